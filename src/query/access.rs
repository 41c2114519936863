//! The choice between reading every object and asking the user's index for those in the zones.

use brknn_engine::{EdgeFilter, Grow, SnapEnvelopes, Solver, Watch};

use super::Solving;
use crate::columns::Field;
use crate::error::Result;
use crate::pg::id::Id;
use crate::pg::plan::PlanEstimate;
use crate::read::{Filter, Locator, Places, Probe};
use crate::settings::{OBJECT_ACCESS, ObjectAccess};

/// A table this small is scanned before a probe could be prepared.
const FEW_ROWS: f64 = 2000.0;
/// One key in a B-tree costs about as much as this many rows of a scan.
const ROWS_PER_KEY: f64 = 14.0;
/// Snapping a point costs about as much as adding this many vertices to a zone.
const VERTICES_PER_POINT: f64 = 0.2;
/// A GiST probe fetches a row at several times the cost of a scan, and a rectangle has many.
const ROWS_PER_RECTANGLE: f64 = 100.0;

/// Which rows to ask for, and which points among them can matter.
pub struct Access {
    pub filter: Filter,
    /// A point outside these cannot matter.
    pub reach: Option<SnapEnvelopes>,
    /// Nor can one that is sure to snap to some other edge.
    pub edges: Option<EdgeFilter>,
}

impl Access {
    pub const ALL: Self = Self { filter: Filter::All, reach: None, edges: None };

    /// The access to the objects with these ids.
    pub fn to_ids(places: &Places, ids: &[Id], watch: &Watch) -> Result<Self> {
        let (chooser, probe) = (Chooser::new(places), Probe::by_id(places.table, Field::Id));
        if !(chooser.may_probe(&probe) && chooser.is_worth(ids.len(), ROWS_PER_KEY)) {
            return Ok(Self::ALL);
        }
        Ok(Self { filter: probe.with_ids(ids.iter().copied(), watch)?, ..Self::ALL })
    }

    /// The access to the objects that can belong to the solver's batch.
    pub fn to_zones(places: &Places, locator: &Locator, solving: &mut Solving, watch: &Watch) -> Result<Self> {
        let chooser = Chooser::new(places);
        let field = match places.table.position {
            [field @ (Field::EdgeId | Field::VertexId), ..] => *field,
            _ => return chooser.by_reach(locator, solving, watch),
        };
        let probe = Probe::by_id(places.table, field);
        // A flood also tests the vertices around a zone, so it is allowed two for each key.
        if !(chooser.may_probe(&probe) && chooser.has_zones(solving, 2.0 / ROWS_PER_KEY)?) {
            return Ok(Self::ALL);
        }
        let keys = zone_keys(field, locator, &mut solving.solver, watch)?;
        Ok(if chooser.is_worth(keys.len(), ROWS_PER_KEY) {
            let codes = if field == Field::VertexId { locator.ids.vertices } else { locator.ids.edges };
            Self { filter: probe.with_ids(keys.into_iter().map(|code| codes.id(code)), watch)?, ..Self::ALL }
        } else {
            Self::ALL
        })
    }
}

struct Chooser<'a> {
    places: &'a Places<'a>,
    setting: ObjectAccess,
    scan: PlanEstimate,
}

impl<'a> Chooser<'a> {
    fn new(places: &'a Places<'a>) -> Self {
        let scan = places.estimate(None);
        let setting = match OBJECT_ACCESS.get() {
            ObjectAccess::Auto if scan.rows < FEW_ROWS => ObjectAccess::Scan,
            setting => setting,
        };
        Self { places, setting, scan }
    }

    fn may_probe(&self, probe: &Probe) -> bool {
        match self.setting {
            ObjectAccess::Auto => self.places.has_index_for(probe, &self.scan),
            forced => forced == ObjectAccess::Probe,
        }
    }

    fn is_worth(&self, keys: usize, rows_per_key: f64) -> bool {
        self.setting == ObjectAccess::Probe || keys as f64 * rows_per_key < self.scan.rows
    }

    /// Finds the zones, unless they have too many vertices for the size of the table.
    fn has_zones(&self, solving: &mut Solving, vertices_per_row: f64) -> Result<bool> {
        let Some(expected) = solving.expected_zone else { return Ok(true) };
        let budget =
            if self.setting == ObjectAccess::Probe { u64::MAX } else { (self.scan.rows * vertices_per_row) as u64 };
        // Facilities in a crowd have smaller zones than expected.
        Ok(expected / 4 <= budget && solving.solver.find_zones(budget)?)
    }

    fn by_reach(&self, locator: &Locator, solving: &mut Solving, watch: &Watch) -> Result<Access> {
        let (Some(snapper), Some(coordinates)) = (&locator.snapper, locator.roads.coordinates()) else {
            return Ok(Access::ALL);
        };
        if self.setting == ObjectAccess::Scan {
            return Ok(Access::ALL);
        }
        let has_zones = self.has_zones(solving, VERTICES_PER_POINT)?;
        let scan = Access { edges: solving.solver.edge_filter(self.scan.rows as usize)?, ..Access::ALL };
        if !has_zones {
            return Ok(scan);
        }
        let Some(reach) = SnapEnvelopes::around(&locator.roads, snapper, &solving.solver.zone_edges()?, watch)? else {
            return Ok(scan);
        };
        let probe = Probe::by_rectangle(self.places.table, coordinates)?;
        let probe =
            probe.filter(|probe| self.is_worth(reach.rectangles().len(), ROWS_PER_RECTANGLE) && self.may_probe(probe));
        Ok(Access {
            filter: probe.and_then(|probe| probe.within(&reach)).unwrap_or(Filter::All),
            reach: Some(reach),
            ..scan
        })
    }
}

/// The ids of the zones' vertices or edges, sorted, since a B-tree is read fastest in order.
fn zone_keys(field: Field, locator: &Locator, solver: &mut Solver, watch: &Watch) -> Result<Vec<i64>> {
    let mut keys = Vec::new();
    if field == Field::VertexId {
        for &vertex in solver.zone_vertices()? {
            watch.spend(1)?;
            keys.try_push(locator.roads.vertex_id(vertex))?;
        }
    } else {
        for id in solver.zone_edges()?.into_iter().flat_map(|edge| locator.roads.edge_ids(edge)) {
            watch.spend(1)?;
            keys.try_push(id)?;
        }
    }
    brknn_engine::sort(&mut keys, watch)?;
    // A plain line is many edges.
    keys.dedup();
    Ok(keys)
}

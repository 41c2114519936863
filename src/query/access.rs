//! The choice between reading every object and asking the user's index for those that can matter.

use brknn_engine::{Distance, EdgeFilter, EdgeIx, Grow, NearestObjects, SnapEnvelopes, VertexIx, Watch};

use super::plan::Solving;
use crate::columns::Field;
use crate::error::Result;
use crate::input::{Codes, Filter, Locator, Places, Probe};
use crate::pg::sql::plan::PlanEstimate;
use crate::pg::value::id::Id;
use crate::settings::{OBJECT_ACCESS, ObjectAccess};

/// A table this small is scanned before a probe could be prepared.
const FEW_ROWS: f64 = 2000.0;
/// One key in a B-tree costs about as much as this many rows of a scan.
const ROWS_PER_KEY: f64 = 14.0;
/// Snapping a point costs about as much as adding this many vertices to a zone.
const VERTICES_PER_POINT: f64 = 0.2;
/// A GiST probe fetches a row at several times the cost of a scan, and a rectangle has many.
const ROWS_PER_RECTANGLE: f64 = 100.0;
/// A search that has reached more of the network than one part in so many is served better by a scan.
const PARTS_OF_NETWORK: usize = 4;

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
        if field == Field::VertexId {
            chooser.at_vertices(probe, &solving.solver.zone_vertices()?, locator, watch)
        } else {
            chooser.on_edges(probe, &solving.solver.zone_edges()?, locator, watch)
        }
    }

    /// The access to the objects that a search has reached. If they can be probed for, the search first goes as far as
    /// `k` objects are likely to be.
    pub fn to_reached(
        places: &Places,
        locator: &Locator,
        search: &mut NearestObjects,
        k: usize,
        watch: &Watch,
    ) -> Result<Self> {
        let (chooser, field, roads) = (Chooser::new(places), places.table.position[0], &locator.roads);
        let probe = match (field, roads.topology.lines.coordinates()) {
            (Field::EdgeId | Field::VertexId, _) => Some(Probe::by_id(places.table, field)),
            (_, Some(coordinates)) => Probe::by_rectangle(places.table, coordinates)?,
            (_, None) => None,
        };
        let Some(probe) = probe.filter(|probe| chooser.may_probe(probe)) else { return Ok(Self::ALL) };
        // Among evenly spread objects, two standard deviations to spare make a second round rare.
        let objects = k as f64 + 2.0 * (k as f64).sqrt() + 2.0;
        let likely = (objects * roads.topology.adjacency.vertex_count() as f64 / chooser.scan.rows).ceil() as usize;
        let most = roads.topology.adjacency.vertex_count() / PARTS_OF_NETWORK;
        search.advance(likely.min(most + 1), Distance::MAX)?;
        if search.vertices().len() > most && chooser.setting != ObjectAccess::Probe {
            return Ok(Self::ALL);
        }
        match (field, &locator.snapper) {
            (Field::VertexId, _) => chooser.at_vertices(probe, search.vertices(), locator, watch),
            (Field::EdgeId, _) => chooser.on_edges(probe, search.edges(), locator, watch),
            (_, None) => Ok(Self::ALL),
            (_, Some(snapper)) => {
                let reach = SnapEnvelopes::around(&roads.topology.lines, snapper, search.edges(), watch)?;
                let reach = reach.filter(|reach| chooser.is_worth(reach.rectangles().len(), ROWS_PER_RECTANGLE));
                Ok(Self { filter: reach.map_or(Ok(Filter::All), |reach| probe.within(&reach))?, ..Self::ALL })
            }
        }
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
        let (Some(snapper), Some(coordinates)) = (&locator.snapper, locator.roads.topology.lines.coordinates()) else {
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
        let Some(reach) =
            SnapEnvelopes::around(&locator.roads.topology.lines, snapper, &solving.solver.zone_edges()?, watch)?
        else {
            return Ok(scan);
        };
        let probe = Probe::by_rectangle(self.places.table, coordinates)?;
        let probe =
            probe.filter(|probe| self.is_worth(reach.rectangles().len(), ROWS_PER_RECTANGLE) && self.may_probe(probe));
        Ok(Access { filter: probe.map_or(Ok(Filter::All), |probe| probe.within(&reach))?, reach: Some(reach), ..scan })
    }

    fn at_vertices(&self, probe: Probe, vertices: &[VertexIx], locator: &Locator, watch: &Watch) -> Result<Access> {
        self.by_keys(
            probe,
            vertices.iter().map(|&vertex| locator.roads.topology.ids.of_vertex(vertex)),
            locator.ids.vertices,
            watch,
        )
    }

    fn on_edges(&self, probe: Probe, edges: &[EdgeIx], locator: &Locator, watch: &Watch) -> Result<Access> {
        self.by_keys(
            probe,
            edges.iter().flat_map(|&edge| locator.roads.topology.edge_ids(edge)),
            locator.ids.edges,
            watch,
        )
    }

    /// The keys are sorted, since a B-tree is read fastest in order.
    fn by_keys(&self, probe: Probe, keys: impl Iterator<Item = i64>, codes: Codes, watch: &Watch) -> Result<Access> {
        let mut sorted = Vec::new();
        for key in keys {
            watch.spend(1)?;
            sorted.try_push(key)?;
        }
        brknn_engine::sort(&mut sorted, watch)?;
        // A plain line is many edges.
        sorted.dedup();
        if !self.is_worth(sorted.len(), ROWS_PER_KEY) {
            return Ok(Access::ALL);
        }
        Ok(Access { filter: probe.with_ids(sorted.into_iter().map(|code| codes.id(code)), watch)?, ..Access::ALL })
    }
}

//! From what a row says of its position to a place on the network.

use brknn_engine::{
    EdgeFilter, Grow, Headings, Misplaced, Place, Position, Roads, SnapOutcome, Snapper, Stop, Topology, Watch,
};

use super::chunk::{Chunk, PlaceRow, RawPosition};
use crate::error::Result;
use crate::input::{PostGis, RoadIds};
use crate::pg::room;

/// A heading leads to no road that is more than this many metres farther away than the nearest.
const MAX_DETOUR: f64 = 25.0;

/// A position that has been put on the network.
#[derive(Debug, Clone, Copy)]
pub struct Located {
    /// With its delay, its off-road cost and its heading.
    pub stop: Stop,
    /// `None` for a row that names a vertex.
    pub position: Option<Position>,
    pub snap_distance: f64,
}

impl Located {
    /// Its position, also where that is a vertex, which is an end of one of its edges.
    #[inline]
    pub fn on_edge(&self, topology: &Topology) -> Option<Position> {
        match self.stop.place() {
            Place::Vertex(vertex) => self.position.or_else(|| topology.at_vertex(vertex)),
            Place::Edge(..) => self.position,
        }
    }
}

/// Where a row is, or why it is left out.
pub type Placing = std::result::Result<Located, Misplaced>;

/// The roads and the snapper, which together put positions on the network.
#[derive(Clone, Copy)]
pub struct Locator<'a> {
    pub roads: Roads<'a>,
    pub ids: RoadIds<'a>,
    pub snapper: Option<Snapper<'a>>,
}

impl Locator<'_> {
    /// Calls `found` with each row of the chunk and where it is, in the order of the rows.
    pub fn locate_in_order(
        &self,
        chunk: &Chunk,
        watch: &Watch,
        mut found: impl FnMut(&PlaceRow, Placing) -> Result<()>,
    ) -> Result<()> {
        chunk.iter().zip(self.placings(chunk, watch)?).try_for_each(|(row, placing)| found(row, placing))
    }

    /// Where each row of the chunk is.
    pub fn placings(&self, chunk: &Chunk, watch: &Watch) -> Result<Vec<Placing>> {
        let mut placings = Vec::new();
        placings.make_room(chunk.len())?;
        placings.resize(chunk.len(), Err(Misplaced::NullPosition));
        self.locate(chunk, None, watch, |n, placing| placings[n] = placing)?;
        Ok(placings)
    }

    #[inline(always)]
    fn on_edge(&self, position: Position, snap_distance: f64) -> Placing {
        Ok(Located { stop: self.roads.place(position)?.into(), position: Some(position), snap_distance })
    }

    #[inline(always)]
    fn on_road(&self, snapped: SnapOutcome) -> Placing {
        let snapped = snapped?;
        let located = self.on_edge(snapped.position, snapped.distance)?;
        let stop = snapped.heads_forward.map_or(located.stop, |is_forward| located.stop.heading_for(is_forward.into()));
        Ok(Located { stop, ..located })
    }

    /// Adds what it costs to start or end a trip at row `n`.
    #[inline(always)]
    fn charged(&self, chunk: &Chunk, n: usize, placing: Placing) -> Result<Placing> {
        let (Ok(located), extras) = (placing, chunk.extras().get(n).copied().unwrap_or_default()) else {
            return Ok(placing);
        };
        let snap_distance = located.snap_distance + extras.snap_distance;
        Ok(Ok(Located { stop: self.roads.charge(located.stop, extras.delay, snap_distance)?, ..located }))
    }

    /// The heading of each of these rows, or none if they do not count.
    fn headings(&self, chunk: &Chunk, rows: &[u32]) -> Result<Vec<f64>> {
        if !self.roads.starts_trips(chunk.role) || chunk.extras().iter().all(|extras| extras.heading.is_none()) {
            return Ok(Vec::new());
        }
        let heading = |n: usize| chunk.extras()[n].heading.filter(|_| matches!(chunk[n].raw, RawPosition::Point(_)));
        Ok(room::collect(rows.iter().map(|&n| heading(n as usize).unwrap_or(f64::NAN)))?)
    }

    /// A number of metres in the unit of snapping. A plane with no known unit is taken to be in metres.
    pub fn in_snap_units(&self, metres: f64) -> Result<f64> {
        let coordinates = self.roads.topology.lines.coordinates().unwrap_or_default();
        if coordinates.geographic || coordinates.is_web_mercator() || coordinates.srid == 0 {
            return Ok(metres);
        }
        Ok(metres / PostGis::find()?.metres_per_unit(coordinates.srid)?.unwrap_or(1.0))
    }

    /// Calls `found` with the position of each row in the chunk and where it is, in any order. Points
    /// that are sure to snap to an edge that `wanted` refuses may be skipped.
    ///
    /// Many rows are located at once, apart from their reading, so that their cache misses overlap.
    #[inline]
    pub fn locate(
        &self,
        chunk: &Chunk,
        wanted: Option<&EdgeFilter>,
        watch: &Watch,
        mut found: impl FnMut(usize, Placing),
    ) -> Result<()> {
        let roads = &self.roads;
        let (mut point_rows, mut points) = (Vec::new(), Vec::new());
        if self.snapper.is_some() {
            point_rows.make_room(chunk.len())?;
            points.make_room(chunk.len())?;
        }
        watch.spend(chunk.len())?;
        roads.topology.ids.prefetch_edges(chunk.iter().filter_map(|row| match row.raw {
            RawPosition::Fraction(edge, _) | RawPosition::Offset(edge, _) => Some(edge),
            _ => None,
        }));
        for (n, &PlaceRow { id, raw }) in chunk.iter().enumerate() {
            let placing = match raw {
                RawPosition::Nothing(reason) => Err(reason),
                _ if id.is_none() => Err(Misplaced::NullId),
                RawPosition::Fraction(edge, fraction) => match roads.topology.at_fraction(edge, fraction) {
                    Ok(position) => self.on_edge(position, 0.0),
                    Err(reason) => Err(reason),
                },
                RawPosition::Offset(edge, offset) => roads.at_offset(edge, offset).and_then(|at| self.on_edge(at, 0.0)),
                RawPosition::Vertex(vertex) => roads.topology.find_vertex(vertex).map(|vertex| Located {
                    stop: Place::Vertex(vertex).into(),
                    position: None,
                    snap_distance: 0.0,
                }),
                RawPosition::Point(point) | RawPosition::Entrance(point, _) | RawPosition::Polygon(point, _) => {
                    point_rows.push(n as u32);
                    points.push(point);
                    continue;
                }
            };
            found(n, if chunk.extras().is_empty() { placing } else { self.charged(chunk, n, placing)? });
        }

        let Some(snapper) = &self.snapper else { return Ok(()) };
        let degrees = self.headings(chunk, &point_rows)?;
        let headings = Headings {
            detour: if degrees.is_empty() { 0.0 } else { self.in_snap_units(MAX_DETOUR)? },
            degrees: &degrees,
        };
        let is_free = roads.off_road_cost == 0.0 && chunk.extras().is_empty();
        // Points come back in the order of the map, so each look-up by their position would miss the cache.
        let has_only_points = points.len() == chunk.len();
        let mut outcomes = Vec::new();
        snapper.snap(roads, chunk.role, (&points, headings), wanted, watch, &mut outcomes)?;
        for (point, mut snapped) in outcomes {
            let n = if has_only_points { point } else { point_rows[point] as usize };
            if let Err(reason @ (Misplaced::TooFar | Misplaced::SwappedAxes)) = snapped
                && let Some(outline) = chunk.outline(&chunk[n])
            {
                snapped = snapper.snap_outline(roads, chunk.role, outline, watch)?.ok_or(reason);
            }
            let placing = self.on_road(snapped);
            found(n, if is_free { placing } else { self.charged(chunk, n, placing)? });
        }
        Ok(())
    }
}

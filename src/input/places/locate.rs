//! From what a row says of its position to a place on the network.

use brknn_engine::{EdgeFilter, Grow, Misplaced, Place, Position, Roads, Snapped, Snapper, Watch};

use super::chunk::{Chunk, PlaceRow, RawPosition};
use crate::error::Result;
use crate::input::RoadIds;

/// A position that has been put on the network.
#[derive(Debug, Clone, Copy)]
pub struct Located {
    pub place: Place,
    /// `None` for a row that names a vertex.
    pub position: Option<Position>,
    pub snap_distance: f64,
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
        Ok(Located { place: self.roads.place(position)?, position: Some(position), snap_distance })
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
                    place: Place::Vertex(vertex),
                    position: None,
                    snap_distance: 0.0,
                }),
                RawPosition::Point(point) | RawPosition::Entrance(point, _) | RawPosition::Polygon(point, _) => {
                    point_rows.push(n as u32);
                    points.push(point);
                    continue;
                }
            };
            found(n, placing);
        }

        let Some(snapper) = &self.snapper else { return Ok(()) };
        let on_road = |snapped: Snapped| self.on_edge(snapped.position, snapped.distance);
        // Points come back in the order of the map, so each look-up by their position would miss the cache.
        let has_only_points = points.len() == chunk.len();
        let mut outcomes = Vec::new();
        snapper.snap(roads, chunk.role, &points, wanted, watch, &mut outcomes)?;
        for (point, snapped) in outcomes {
            let n = if has_only_points { point } else { point_rows[point] as usize };
            if let Err(reason @ (Misplaced::TooFar | Misplaced::SwappedAxes)) = snapped
                && let Some(outline) = chunk.outline(&chunk[n])
            {
                found(n, snapper.snap_outline(roads, chunk.role, outline, watch)?.ok_or(reason).and_then(on_road));
            } else {
                found(n, snapped.and_then(on_road));
            }
        }
        Ok(())
    }
}

//! From what a row says of its position to a place on the network.

use brknn_engine::{EdgeIx, Grow, Misplaced, Place, Position, Roads, Snapped, Snapper, Watch};

use super::RoadIds;
use super::chunk::{Chunk, PlaceRow, RawPosition};
use crate::cache::Lease;
use crate::error::Result;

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

impl<'a> Locator<'a> {
    pub fn open(roads: &'a Lease, snapper: Option<&'a Lease>) -> Result<Self> {
        let snapper = snapper.map(|lease| Snapper::open(lease.bytes())).transpose()?;
        Ok(Self { roads: super::open_roads(roads)?, ids: RoadIds::open(roads.bytes())?, snapper })
    }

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
        self.locate(chunk, |_| true, watch, |n, placing| placings[n] = placing)?;
        Ok(placings)
    }

    #[inline(always)]
    fn on_edge(&self, position: Position, snap_distance: f64) -> Placing {
        Ok(Located { place: self.roads.place(position)?, position: Some(position), snap_distance })
    }

    /// Calls `found` with the position of each row in the chunk and where it is, in any order. Points
    /// that are sure to snap to an edge that `matters` refuses may be skipped.
    ///
    /// Many rows are located at once, apart from their reading, so that their cache misses overlap.
    #[inline]
    pub fn locate(
        &self,
        chunk: &Chunk,
        matters: impl Fn(EdgeIx) -> bool,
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
        roads.expect_edges(chunk.iter().filter_map(|row| match row.raw {
            RawPosition::Fraction(edge, _) | RawPosition::Offset(edge, _) => Some(edge),
            _ => None,
        }));
        for (n, &PlaceRow { id, raw }) in chunk.iter().enumerate() {
            let placing = match raw {
                RawPosition::Nothing(reason) => Err(reason),
                _ if id.is_none() => Err(Misplaced::NullId),
                RawPosition::Fraction(edge, fraction) => match roads.at_fraction(edge, fraction) {
                    Ok(position) => self.on_edge(position, 0.0),
                    Err(reason) => Err(reason),
                },
                RawPosition::Offset(edge, offset) => roads.at_offset(edge, offset).and_then(|at| self.on_edge(at, 0.0)),
                RawPosition::Vertex(vertex) => roads.find_vertex(vertex).map(|vertex| Located {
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
        let mut far_polygons = Vec::new();
        far_polygons.make_room(chunk.polygon_count())?;
        // Points come back in the order of the map, so each look-up by their position would miss the cache.
        let has_only_points = points.len() == chunk.len();
        snapper.snap(
            roads,
            chunk.role,
            &points,
            matters,
            watch,
            #[inline(always)]
            |point, snapped| {
                let n = if has_only_points { point } else { point_rows[point] as usize };
                if let Err(reason @ (Misplaced::TooFar | Misplaced::SwappedAxes)) = snapped
                    && let Some(outline) = chunk.outline(&chunk[n])
                {
                    far_polygons.push((n, outline, reason));
                } else {
                    found(n, snapped.and_then(on_road));
                }
            },
        )?;
        for (n, outline, reason) in far_polygons {
            found(n, snapper.snap_outline(roads, chunk.role, outline, watch)?.ok_or(reason).and_then(on_road));
        }
        Ok(())
    }
}

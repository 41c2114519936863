//! Puts points on the nearest road.
//!
//! The layer holds the lines' points in space, and a quadtree of their segments on a flat map. The
//! tree only narrows down the segments; the spot and its distance are always measured in space, so
//! they do not depend on the tree. The layer knows nothing of costs: which edges take points is
//! asked of the roads at each search, so it outlives a change of costs.

mod batch;
pub mod envelopes;
mod land;
mod map;
mod outline;
mod pack;
mod quadtree;
mod search;
#[cfg(test)]
mod tests;

use bytemuck::{Pod, Zeroable};

use self::map::FlatMap;
use self::pack::Pack;
use self::quadtree::{Cell, Descent, Quadtree, Segment};
use self::search::SpotSearch;
use crate::base::image::layer;
use crate::base::{EdgeIx, Grow, Image, Result, Watch};
use crate::geo::Point;
use crate::geo::space::{Space, Vector};
use crate::roads::{Position, Roads, SnapRole};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    /// The farthest that a point may be from its road.
    max_distance: f64,
    map: FlatMap,
}

/// A point of a line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Corner {
    at: Vector,
    /// How far along its edge the point is.
    fraction: f64,
}

layer! {
    /// The lines that points are put on. A layer of its own, since many networks never need it.
    Snapper from SnapperParts {
        header: Header,
        /// The points of each edge's line, edge after edge.
        corners: [Corner],
        cells: [Cell],
        shortcuts: [Descent],
        packs: [Pack],
        /// Those of each leaf, in the order of its packs' lanes.
        segments: [Segment],
    }
}

/// Where a point was put.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Snapped {
    /// The nearest spot.
    pub position: Position,
    /// How far away it is: in metres for longitude and latitude, else in the coordinates' unit.
    pub distance: f64,
}

impl Snapper<'_> {
    /// Builds the layer from the lines of all edges, open or closed.
    pub fn build(roads: &Roads, max_distance: f64, watch: &Watch) -> Result<Image> {
        watch.begin("measuring lines", roads.edge_count())?;
        let space = Space::new(roads.frame());
        let (mut corners, mut segments) = (Vec::<Corner>::new(), Vec::new());
        for edge in (0..roads.edge_count()).map(EdgeIx::new) {
            let (line, first) = (roads.line(edge), corners.len());
            watch.advance(1)?;
            let mut total = 0.0;
            for (at, length) in space.measure(&line) {
                watch.spend(8)?;
                if corners.len() > first {
                    segments.try_push(Segment { start: corners.len() as u32 - 1, edge })?;
                }
                corners.try_push(Corner { at, fraction: length })?;
                total = length;
            }
            for corner in corners[first..].iter_mut().filter(|_| total > 0.0) {
                corner.fraction /= total;
            }
        }
        let map = FlatMap::around(&corners, &segments, &space, watch)?;
        let Quadtree { cells, packs, segments } = Quadtree::build(&corners, segments, &map, &space, watch)?;
        let shortcuts = quadtree::shortcuts(&cells, watch)?;
        Ok(SnapperParts { header: Header { max_distance, map }, corners, cells, shortcuts, packs, segments }.into())
    }

    /// The farthest that a point may be from its road.
    pub fn max_distance(&self) -> f64 {
        self.header.max_distance
    }

    /// The nearest spot that takes this role, however far it is.
    pub fn nearest_road(&self, roads: &Roads, role: SnapRole, point: Point, watch: &Watch) -> Result<Option<Snapped>> {
        SpotSearch::new(self, roads, watch).near_point(point, f64::INFINITY, |edge| roads.takes(edge, role))
    }

    /// The nearest spot within `max_distance` that only `min_component_size` keeps from this role.
    pub fn passed_over_road(
        &self,
        roads: &Roads,
        role: SnapRole,
        point: Point,
        max_distance: f64,
        watch: &Watch,
    ) -> Result<Option<Snapped>> {
        SpotSearch::new(self, roads, watch).near_point(point, max_distance, |edge| roads.passes_over(edge, role))
    }

    #[inline]
    fn ends(&self, segment: Segment) -> [&Corner; 2] {
        segment.ends(self.corners)
    }
}

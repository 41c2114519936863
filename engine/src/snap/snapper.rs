//! The layer of lines that points are put on.

use bytemuck::{Pod, Zeroable};

use super::map::FlatMap;
use super::pack::Pack;
use super::quadtree::{self, Cell, Descent, Quadtree};
use super::segment::{Corner, Segment};
use crate::base::image::{Reader, layer};
use crate::base::{Grow, Image, Result, Watch};
use crate::geo::space::Space;
use crate::topology::{Position, Topology};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub map: FlatMap,
}

layer! {
    /// The lines that points are put on. A layer of its own, since many networks never need it.
    Snapper from SnapperParts with Header {
        /// The points of each edge's line, edge after edge.
        pub(super) corners: [Corner],
        pub(super) cells: [Cell],
        pub(super) shortcuts: [Descent],
        pub(super) packs: [Pack],
        /// Those of each leaf, in the order of its packs' lanes.
        pub(super) segments: [Segment],
    }
    and max_distance: f64
}

/// Where a point was put.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Snapped {
    /// The nearest spot.
    pub position: Position,
    /// How far away it is: in metres for longitude and latitude and for Web Mercator, else in the coordinates' unit.
    pub distance: f64,
    /// Set where the point's heading counts. It is true if a trip sets out toward the edge's target.
    pub heads_forward: Option<bool>,
}

impl<'a> Snapper<'a> {
    /// Builds the layer from the lines of all edges, open or closed.
    pub fn build(Topology { adjacency, lines, .. }: &Topology, watch: &Watch) -> Result<Image> {
        watch.begin("measuring lines", adjacency.edge_count())?;
        let space = Space::new(lines.frame());
        let (mut corners, mut segments) = (Vec::<Corner>::new(), Vec::new());
        for edge in adjacency.edges() {
            let (line, first) = (lines.line(edge), corners.len());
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
        let mut image = Image::default();
        SnapperParts { header: Header { map }, corners, cells, shortcuts, packs, segments }.write(&mut image);
        Ok(image)
    }

    /// Views the bytes of that image, for points that may be up to `max_distance` from their road.
    pub fn open(bytes: &'a [u8], max_distance: f64) -> Result<Self> {
        Self::read(&mut Reader(bytes), max_distance)
    }

    /// The farthest that a point may be from its road.
    pub fn max_distance(&self) -> f64 {
        self.max_distance
    }

    #[inline]
    pub(super) fn ends(&self, segment: Segment) -> [&Corner; 2] {
        segment.ends(self.corners)
    }
}

//! The pieces that lines are cut into.

use bytemuck::{Pod, Zeroable};

use crate::base::EdgeIx;
use crate::geo::space::Vector;

/// A point of a line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Corner {
    pub at: Vector,
    /// How far along its edge the point is.
    pub fraction: f64,
}

/// Two neighbouring points of an edge's line.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Segment {
    /// The first of the two corners.
    pub start: u32,
    pub edge: EdgeIx,
}

impl Segment {
    #[inline]
    pub fn ends(self, corners: &[Corner]) -> [&Corner; 2] {
        [&corners[self.start as usize], &corners[self.start as usize + 1]]
    }
}

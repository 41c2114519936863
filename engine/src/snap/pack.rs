//! A leaf's coarse copy of its segments.
//!
//! Snapping waits for memory far more than it computes. So each segment is cut to the leaf and
//! rounded to a grid of bytes, and sixteen of them share a cache line. The compiler measures them
//! with vector instructions, and the grid's slack covers what the rounding has lost.

use bytemuck::{Pod, Zeroable};

use super::map::{Square, larger, smaller};
use crate::geo::Point;

pub const LANES: usize = 16;

type Step = u8;
const STEPS: f64 = Step::MAX as f64;

/// The coordinates of one leaf's packs.
#[derive(Clone, Copy)]
pub struct LeafGrid {
    low: Point,
    /// Steps in a unit of the map.
    pub scale: f64,
    /// How wrong a distance from a point on the grid to a packed segment can be, in steps.
    pub slack: f64,
}

impl LeafGrid {
    /// A grid for segments that come within `margin` of the square, and bulge by at most `bulge`.
    #[inline]
    pub fn new(square: Square, margin: f64, bulge: f64) -> Self {
        let scale = STEPS / (square.side + 2.0 * (margin + bulge));
        // Rounding moves an end by half a diagonal. A distance in space leaves the straight line
        // by the bulge once for the spot, and twice for its height.
        Self {
            low: square.low.map(|low| low - margin - bulge),
            scale,
            slack: 0.71 + 2e-6 * STEPS + 3.0 * bulge * scale,
        }
    }

    /// A point of the map, in steps.
    #[inline]
    pub fn steps(&self, point: Point) -> Point {
        [0, 1].map(|axis| (point[axis] - self.low[axis]) * self.scale)
    }

    /// The leaf lists every segment that is within this many steps of a point, which is in steps too.
    #[inline]
    pub fn listed_radius(&self, [x, y]: Point) -> f64 {
        smaller(smaller(x, STEPS - x), smaller(y, STEPS - y)) - self.slack
    }

    /// The part of a line on the map that is on the grid, if any is.
    pub fn clip(&self, ends: [Point; 2]) -> Option<[[Step; 2]; 2]> {
        let [start, end] = ends.map(|end| self.steps(end));
        let (mut from, mut to) = (0f64, 1f64);
        for axis in 0..2 {
            let run = end[axis] - start[axis];
            if run != 0.0 {
                let [first, second] = [0.0, STEPS].map(|side| (side - start[axis]) / run);
                (from, to) = (from.max(first.min(second)), to.min(first.max(second)));
            } else if !(0.0..=STEPS).contains(&start[axis]) {
                return None;
            }
        }
        let at = |part: f64| [0, 1].map(|axis| (start[axis] + part * (end[axis] - start[axis]) + 0.5) as Step);
        (from <= to).then(|| [at(from), at(to)])
    }
}

/// Segments of a leaf, by end, axis and lane.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Pack([[[Step; LANES]; 2]; 2]);

impl Pack {
    /// The same segment in every lane, so that spare lanes change no least distance.
    pub fn filled_with(ends: [[Step; 2]; 2]) -> Self {
        Self(ends.map(|end| end.map(|step| [step; LANES])))
    }

    pub fn set(&mut self, lane: usize, ends: [[Step; 2]; 2]) {
        self.0.as_flattened_mut().iter_mut().zip(ends.as_flattened()).for_each(|(lanes, &step)| lanes[lane] = step);
    }

    /// Reads one byte, which brings the pack into the cache.
    #[inline]
    pub fn touch(&self) -> Step {
        self.0[0][0][0] ^ self.0[1][1][0]
    }

    /// From a point, which is in steps, to each lane.
    #[inline]
    pub fn squared_distances(&self, [x, y]: [f32; 2]) -> [f32; LANES] {
        let [[x0, y0], [x1, y1]] = &self.0;
        let mut squared = [0.0; LANES];
        for lane in 0..LANES {
            let [x0, y0, x1, y1] = [x0[lane], y0[lane], x1[lane], y1[lane]].map(f32::from);
            let (dx, dy, x, y) = (x1 - x0, y1 - y0, x - x0, y - y0);
            let part = smaller(larger((x * dx + y * dy) / larger(dx * dx + dy * dy, 1.0), 0.0), 1.0);
            let (x, y) = (x - part * dx, y - part * dy);
            squared[lane] = x * x + y * y;
        }
        squared
    }
}

//! The flat map that the quadtree divides.
//!
//! It is the view from straight above the network's centre, so a distance on it is never more than
//! the distance in space. Near the centre it is hardly less either.

use bytemuck::{Pod, Zeroable};

use super::segment::{Corner, Segment};
use crate::base::{Result, Watch};
use crate::geo::Point;
use crate::geo::space::{Space, Vector};

/// Ground that leans further from the map's vertical, by this cosine, is too foreshortened to bound.
const MIN_UPRIGHTNESS: f64 = 0.3;

/// Puts the network in the unit square.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct FlatMap {
    low: Point,
    /// Units of the map in one of the ground.
    pub scale: f64,
    /// No road leans further from the map's vertical, by this cosine, so the map shortens a distance
    /// among the roads by at most this factor. Infinite where roads reach too far round the globe.
    pub uprightness: f64,
}

impl FlatMap {
    pub(super) fn around(corners: &[Corner], segments: &[Segment], space: &Space, watch: &Watch) -> Result<Self> {
        let (mut low, mut high, mut uprightness) = ([f64::MAX; 2], [f64::MIN; 2], 1f64);
        for segment in segments {
            watch.spend(2)?;
            let ends = segment.ends(corners).map(|corner| corner.at);
            for at in ends {
                for axis in 0..2 {
                    low[axis] = low[axis].min(at[axis] - space.bulge(ends));
                    high[axis] = high[axis].max(at[axis] + space.bulge(ends));
                }
                uprightness = uprightness.min(space.least_uprightness(at));
            }
        }
        let side = (high[0] - low[0]).max(high[1] - low[1]).max(1e-9) * 1.001;
        let uprightness = if uprightness >= MIN_UPRIGHTNESS { uprightness } else { f64::INFINITY };
        Ok(Self { low: if segments.is_empty() { [0.0; 2] } else { low }, scale: 1.0 / side, uprightness })
    }

    #[inline]
    pub fn flatten(&self, at: Vector) -> Point {
        [(at[0] - self.low[0]) * self.scale, (at[1] - self.low[1]) * self.scale]
    }

    /// The ground between two points in space, on the map.
    #[inline]
    pub fn stroke(&self, ends: [Vector; 2], space: &Space) -> MapStroke {
        let ends_on_map = ends.map(|at| self.flatten(at));
        let run = [0, 1].map(|axis| ends_on_map[1][axis] - ends_on_map[0][axis]);
        let length = (run[0] * run[0] + run[1] * run[1]).sqrt().max(1e-100);
        MapStroke {
            ends: ends_on_map,
            normal: [run[1] / length, -run[0] / length],
            bulge: space.bulge(ends) * self.scale,
        }
    }
}

/// A segment on the map. The ground between its ends is within `bulge` of the straight line.
pub struct MapStroke {
    pub ends: [Point; 2],
    normal: Point,
    pub bulge: f64,
}

/// The part of the map that a cell covers. Sides are powers of two, so corners are exact.
#[derive(Clone, Copy)]
pub struct Square {
    pub low: Point,
    pub side: f64,
}

impl Square {
    pub const ROOT: Self = Self { low: [0.0; 2], side: 1.0 };

    #[inline]
    pub fn quarter(self, quarter: usize) -> Self {
        let side = self.side / 2.0;
        Self { low: [0, 1].map(|axis| self.low[axis] + (quarter >> axis & 1) as f64 * side), side }
    }

    #[inline]
    pub fn distance_to(&self, point: Point) -> f64 {
        let [x, y] = [0, 1].map(|axis| self.gap(axis, point[axis], point[axis]));
        (x * x + y * y).sqrt()
    }

    /// At most the distance to a stroke: the widest gap along an axis or across the stroke.
    #[inline]
    pub fn least_distance_to(&self, &MapStroke { ends: [a, b], normal, bulge }: &MapStroke) -> f64 {
        let [x, y] = [0, 1].map(|axis| self.gap(axis, smaller(a[axis], b[axis]), larger(a[axis], b[axis])));
        let half = self.side / 2.0;
        let centre_across = normal[0] * (self.low[0] + half - a[0]) + normal[1] * (self.low[1] + half - a[1]);
        larger(larger(x, y), centre_across.abs() - half * (normal[0].abs() + normal[1].abs())) - bulge
    }

    #[inline]
    fn gap(&self, axis: usize, from: f64, to: f64) -> f64 {
        larger(larger(self.low[axis] - to, from - self.low[axis] - self.side), 0.0)
    }
}

/// As `max`, but one instruction, since it does not mind NaN.
#[inline]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

#[inline]
pub fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

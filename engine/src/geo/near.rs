//! Finds the points that lie near a segment, as a drawing shows them.
//!
//! A segment is straight in its own coordinates here, also in longitude and latitude. That is where
//! an editor puts a point that it snaps to a line, and a great circle can pass centimetres away.

use super::Point;
use super::frame::Frame;
use super::kd_tree::{self, Bounds, KdNode};
use crate::base::buffer::collect;
use crate::base::{Result, Watch};

/// More points than this, all within the radius of each other, are a crowd.
const MAX_UNCROWDED: usize = 16;

/// The coordinates of `point`, with longitudes that do not jump inside the network.
#[inline]
pub fn unwrapped(frame: &Frame, [x, y]: Point) -> Point {
    [if frame.is_geographic() { frame.east_of(frame.centre[0], x) } else { x }, y]
}

/// The length of one unit along each axis, in metres for degrees. It errs by less than a thousandth.
fn unit_lengths(frame: &Frame, y: f64) -> Point {
    if !frame.is_geographic() {
        return [1.0; 2];
    }
    let cos = y.to_radians().cos();
    [(111_694.0 - 375.0 * cos * cos) * cos, 111_694.0 - 1120.0 * cos * cos]
}

/// A segment between [`unwrapped`] points, measured by the scale at its middle.
#[derive(Clone, Copy)]
pub struct Stroke {
    start: Point,
    scale: Point,
    run: Point,
    pub bounds: Bounds,
    /// Lengths near the segment that differ by less are equal but for rounding.
    pub rounding: f64,
}

impl Stroke {
    #[inline]
    pub fn new(frame: &Frame, a: Point, b: Point) -> Self {
        let (start, step) = (unwrapped(frame, a), [frame.east_of(a[0], b[0]), b[1] - a[1]]);
        let scale = unit_lengths(frame, a[1].midpoint(b[1]));
        let magnitude = (a[0].abs() + a[1].abs() + step[0].abs() + step[1].abs()) * scale[1];
        Self {
            start,
            scale,
            run: [step[0] * scale[0], step[1] * scale[1]],
            bounds: Bounds::between(start, [start[0] + step[0], b[1]]),
            rounding: magnitude * 1e-13,
        }
    }

    pub fn length(&self) -> f64 {
        (self.run[0] * self.run[0] + self.run[1] * self.run[1]).sqrt()
    }

    #[inline]
    fn offset(&self, point: Point) -> Point {
        [(point[0] - self.start[0]) * self.scale[0], (point[1] - self.start[1]) * self.scale[1]]
    }

    /// How far along the segment its nearest spot to an unwrapped point is, from 0 to 1.
    #[inline]
    pub fn foot(&self, point: Point) -> f64 {
        let ([x, y], [dx, dy]) = (self.offset(point), self.run);
        let along = x * dx + y * dy;
        if along > 0.0 { (along / (dx * dx + dy * dy)).min(1.0) } else { 0.0 }
    }

    /// The distance from an unwrapped point to the spot that is `part` of the way along.
    #[inline]
    pub fn gap(&self, point: Point, part: f64) -> f64 {
        let [x, y] = self.offset(point);
        let [dx, dy] = [x - part * self.run[0], y - part * self.run[1]];
        (dx * dx + dy * dy).sqrt()
    }

    /// The segment's rectangle, grown by a length.
    #[inline]
    pub fn surroundings(&self, radius: f64) -> Bounds {
        let (Bounds(low, high), [dx, dy]) = (self.bounds, self.scale.map(|scale| radius / scale));
        Bounds([low[0] - dx, low[1] - dy], [high[0] + dx, high[1] + dy])
    }

    /// False if nothing in `bounds` is within `radius` of the segment, whose `surroundings` are given.
    /// The rectangle of a long diagonal holds much that its line passes by.
    #[inline]
    pub fn may_reach(&self, surroundings: Bounds, Bounds(low, high): Bounds, radius: f64) -> bool {
        let Bounds(from, to) = surroundings;
        if (low[0] > to[0]) | (high[0] < from[0]) | (low[1] > to[1]) | (high[1] < from[1]) {
            return false;
        }
        let (low, high, [dx, dy]) = (self.offset(low), self.offset(high), self.run);
        let aside = dx * (low[1] + high[1]) - dy * (low[0] + high[0]);
        aside.abs() <= dx.abs() * (high[1] - low[1] + 2.0 * radius) + dy.abs() * (high[0] - low[0] + 2.0 * radius)
    }
}

/// A point that is near a segment.
#[derive(Clone, Copy)]
pub struct Near {
    /// The point's position in the slice that the tree was made from.
    pub index: usize,
    /// How far along the segment the nearest spot is, from 0 to 1.
    pub part: f64,
    /// The distance to that spot.
    pub gap: f64,
    /// Whether the segment's start and end are near the point too.
    pub near_ends: [bool; 2],
}

/// Points, to be found within one radius of many segments.
pub struct PointTree {
    frame: Frame,
    radius: f64,
    points: Vec<(Point, u32)>,
    nodes: Vec<KdNode>,
    is_crowd: Vec<bool>,
}

impl PointTree {
    /// `radius` is in metres for longitude and latitude.
    pub fn new(points: &[Point], frame: &Frame, radius: f64, watch: &Watch) -> Result<Self> {
        let mut points = collect(points.iter().map(|&point| unwrapped(frame, point)).zip(0u32..), watch)?;
        let nodes = kd_tree::build(&mut points, |&(point, _)| Bounds(point, point), watch)?;
        let is_crowd = |node: &KdNode| {
            let Bounds(low, high) = node.bounds;
            let diagonal = |scale: Point| ((high[0] - low[0]) * scale[0]).hypot((high[1] - low[1]) * scale[1]);
            node.items().len() > MAX_UNCROWDED && diagonal(unit_lengths(frame, low[1])) <= radius
        };
        let is_crowd = collect(nodes.iter().map(is_crowd), watch)?;
        Ok(Self { frame: *frame, radius, points, nodes, is_crowd })
    }

    /// Pairs of points that link up each crowd.
    pub fn crowded_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let crowds = self.nodes.iter().zip(&self.is_crowd).filter(|&(_, &is_crowd)| is_crowd);
        let pairs = crowds.flat_map(|(node, _)| self.points[node.items()].windows(2));
        pairs.map(|pair| [pair[0].1 as usize, pair[1].1 as usize])
    }

    /// Calls `found` for the points within the radius of the segment from `a` to `b`. It names only one
    /// point of a crowd, or many lines that end at nearly one point would take quadratic time.
    #[inline]
    pub fn near_segment(
        &self,
        a: Point,
        b: Point,
        watch: &Watch,
        mut found: impl FnMut(Near) -> Result<()>,
    ) -> Result<()> {
        let stroke = Stroke::new(&self.frame, a, b);
        let radius = self.radius + stroke.rounding;
        let surroundings = stroke.surroundings(radius);
        let (mut next, mut after_crowd, mut steps) = (0, 0, 0);
        while let Some(node) = self.nodes.get(next) {
            steps += 1;
            if !stroke.may_reach(surroundings, node.bounds, radius) {
                next = node.after();
                continue;
            }
            if self.is_crowd[next] {
                after_crowd = after_crowd.max(node.after());
            }
            let is_in_crowd = next < after_crowd;
            next += 1;
            if !node.is_leaf() {
                continue;
            }
            for &(point, index) in &self.points[node.items()] {
                if !stroke.may_reach(surroundings, Bounds(point, point), radius) {
                    continue;
                }
                let part = stroke.foot(point);
                let gap = stroke.gap(point, part);
                if gap <= radius {
                    let near_ends = [0.0, 1.0].map(|end| stroke.gap(point, end) <= radius);
                    found(Near { index: index as usize, part, gap, near_ends })?;
                    if is_in_crowd {
                        next = after_crowd;
                        break;
                    }
                }
            }
        }
        watch.spend(steps)
    }
}

//! The part of the map from which a point can snap to some edges.

use super::snapper::Snapper;
use crate::base::buffer::{collect, sort_by};
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::frame::Frame;
use crate::geo::space::{SHORTEST_DEGREE, bulge_in_degrees};
use crate::geo::tree::{self, Node};
use crate::topology::Lines;

/// Nearer the poles, rectangles in longitude and latitude are of no use.
const MAX_LATITUDE: f64 = 85.0;
/// As geography, the sides of a wider rectangle bend further than [`Rectangle::bulge`] allows for.
const MAX_WIDTH_IN_DEGREES: f64 = 20.0;

/// A rectangle in the network's coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rectangle {
    /// The corner with the least coordinates.
    pub low: Point,
    /// The opposite corner.
    pub high: Point,
}

impl Rectangle {
    fn join(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1].map(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    fn grown(self, by: Point) -> Self {
        Self { low: [0, 1].map(|axis| self.low[axis] - by[axis]), high: [0, 1].map(|axis| self.high[axis] + by[axis]) }
    }

    /// How far, in degrees, a great circle between two of its points can leave the rectangle.
    fn bulge(self) -> f64 {
        bulge_in_degrees(self.high[0] - self.low[0])
    }
}

/// Rectangles that hold every point that snaps to one of some edges, and other points too.
pub struct SnapEnvelopes {
    rectangles: Vec<Rectangle>,
    nodes: Vec<Node>,
    frame: Frame,
}

impl SnapEnvelopes {
    /// The envelopes around `edges`, or `None` where rectangles cannot describe them.
    pub fn around(lines: &Lines, snapper: &Snapper, edges: &[EdgeIx], watch: &Watch) -> Result<Option<Self>> {
        let frame = lines.frame();
        let distance =
            frame.plan_reach(snapper.max_distance(), [-1.0, 1.0].map(|side| frame.centre[1] + side * frame.half_side));
        let geographic = frame.is_geographic();
        let margin =
            if geographic { distance / SHORTEST_DEGREE + 1e-9 } else { distance * 1.001 + frame.half_side * 1e-9 };
        if margin > 1e15 {
            return Ok(None);
        }

        // Lines that start in one cell share a rectangle, so that a GiST index is probed with few.
        let cell_size = (2.0 * margin).max(frame.half_side / 256.0);
        let mut cells = Vec::new();
        for &edge in edges {
            let line = lines.line(edge);
            watch.spend(1 + line.len())?;
            let Some(&first) = line.first() else { continue };
            let mut x = if geographic { frame.centre[0] + frame.east_of(frame.centre[0], first[0]) } else { first[0] };
            let corners = line.iter().map(|point| {
                x = if geographic { x + frame.east_of(x, point[0]) } else { point[0] };
                Rectangle { low: [x, point[1]], high: [x, point[1]] }
            });
            let cell = frame.plan(first).map(|value| (value / cell_size).floor() as i32);
            if let Some(bounds) = corners.reduce(Rectangle::join) {
                cells.try_push((cell, bounds))?;
            }
        }
        sort_by(&mut cells, &|a, b| a.0.cmp(&b.0), watch)?;

        let mut rectangles = Vec::new();
        for cell in cells.chunk_by(|a, b| a.0 == b.0) {
            let bounds = cell.iter().fold(cell[0].1, |bounds, (_, other)| bounds.join(*other));
            let grown = if geographic { grow_on_globe(bounds, margin) } else { Some(bounds.grown([margin; 2])) };
            let Some(grown) = grown else { return Ok(None) };
            rectangles.try_push(grown)?;
        }
        let mut envelopes = Self { rectangles, nodes: Vec::new(), frame: *frame };
        let leaves = envelopes.spellings().map(|rectangle| Node::covering(rectangle.low, rectangle.high, 0));
        envelopes.nodes = tree::build(collect(leaves, watch)?, watch)?;
        Ok(Some(envelopes))
    }

    /// The rectangles, each once. Their longitudes may run on past the antimeridian.
    pub fn rectangles(&self) -> &[Rectangle] {
        &self.rectangles
    }

    /// The rectangles in every way of writing their longitudes from -360 to 360.
    pub fn spellings(&self) -> impl Iterator<Item = Rectangle> {
        let shifts: &[f64] = if self.frame.is_geographic() { &[0.0, 360.0, -360.0, -720.0] } else { &[0.0] };
        let shifted = shifts.iter().flat_map(|shift| {
            self.rectangles.iter().map(move |&Rectangle { low, high }| Rectangle {
                low: [low[0] + shift, low[1]],
                high: [high[0] + shift, high[1]],
            })
        });
        shifted.filter(|shifted| !self.frame.is_geographic() || (shifted.low[0] <= 360.0 && shifted.high[0] >= -360.0))
    }

    /// Whether a rectangle holds `point`. If none does, the point snaps to none of the edges.
    pub fn may_hold(&self, point: Point) -> bool {
        tree::has_leaf_within(&self.nodes, point, 0.0)
    }

    /// Whether `point` is outside the network's extent. It is then snapped anyway, so that swapped axes
    /// and a wrong SRID are reported.
    pub fn is_off_the_map(&self, point: Point) -> bool {
        !(self.frame.admits(point) && self.frame.plan(point).iter().all(|offset| offset.abs() <= self.frame.half_side))
    }
}

/// Grows a rectangle by `margin` degrees of latitude on the ground, unless it is too wide or too near a pole.
fn grow_on_globe(bounds: Rectangle, margin: f64) -> Option<Rectangle> {
    let tall = bounds.grown([0.0, margin + bounds.bulge()]);
    let latitude = tall.low[1].abs().max(tall.high[1].abs());
    let wide = tall.grown([margin / latitude.to_radians().cos(), 0.0]);
    // As geography the rectangle's own sides are great circles, which bulge too.
    let grown = wide.grown([0.0, wide.bulge()]);
    (latitude <= MAX_LATITUDE && wide.high[0] - wide.low[0] <= MAX_WIDTH_IN_DEGREES).then_some(grown)
}

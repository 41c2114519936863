//! Puts a moving point on a road that runs its way.

use super::search::{Spot, SpotSearch};
use super::segment::Segment;
use super::snapper::Snapped;
use crate::base::Result;
use crate::geo::space::{Lifted, Vector, alignment};
use crate::metric::cost::CLOSED;
use crate::roads::SnapRole;
use crate::topology::Place;

/// The cosine of the widest angle between a heading and its road, 60 degrees, less any rounding.
const LEAST_ALIGNMENT: f64 = 0.5 - 1e-9;

/// The headings of some points that start trips.
#[derive(Debug, Clone, Copy, Default)]
pub struct Headings<'a> {
    /// In degrees clockwise from north, for each point or for none. One that is not finite is unknown.
    pub degrees: &'a [f64],
    /// A heading leads to no spot that is more than this much farther away than the nearest, in the unit of snapping.
    pub detour: f64,
}

impl Headings<'_> {
    #[inline]
    pub(super) fn of(&self, point: usize) -> Option<f64> {
        self.degrees.get(point).copied().filter(|degrees| degrees.is_finite())
    }
}

impl SpotSearch<'_> {
    /// Where a point with a heading goes, given the `nearest` spot of all. `near` finds the nearest spot within a distance
    /// on the plan, on a segment that a closure accepts.
    #[inline]
    pub fn follow_heading(
        &mut self,
        (point, role): (&Lifted, SnapRole),
        nearest: Spot,
        (degrees, detour): (f64, f64),
        near: impl FnOnce(&mut Self, f64, &dyn Fn(Segment) -> bool) -> Result<Option<Spot>>,
    ) -> Result<Snapped> {
        let (snapper, roads, heading) = (self.snapper, self.roads, self.space.heading(point, degrees));
        let (plain, frame) = (self.snapped(nearest, point.at), roads.topology.lines.frame());
        let direction = |segment: Segment| {
            let [start, end] = snapper.ends(segment);
            let is_forward = runs_along(heading, [start.at, end.at])?;
            (roads.metric.arcs.edge(segment.edge).costs[usize::from(!is_forward)] != CLOSED).then_some(is_forward)
        };
        let (mut headed, mut heads_forward) = (plain, direction(nearest.segment));
        if heads_forward.is_none() {
            let limit = (plain.distance + detour).min(snapper.max_distance());
            let reach = frame.plan_reach(limit, [frame.centre[1] + point.at[1]; 2]);
            let accepts = |segment: Segment| roads.takes(segment.edge, role) && direction(segment).is_some();
            let Some(spot) = near(self, reach, &accepts)? else { return Ok(plain) };
            (headed, heads_forward) = (self.snapped(spot, point.at), direction(spot.segment));
            if !self.is_within(&headed, limit) {
                return Ok(plain);
            }
        }
        let is_inside = matches!(roads.place(headed.position), Ok(Place::Edge(..)));
        Ok(if is_inside { Snapped { heads_forward, ..headed } } else { plain })
    }
}

/// Whether a heading follows a segment or runs against it, if it does either.
#[inline]
fn runs_along(heading: Vector, ends: [Vector; 2]) -> Option<bool> {
    let cosine = alignment(heading, ends);
    (cosine.abs() >= LEAST_ALIGNMENT).then_some(cosine > 0.0)
}

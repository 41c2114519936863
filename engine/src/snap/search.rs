//! The search for one spot, from the root of the quadtree outward. It serves any point.

use super::map::Square;
use super::quadtree::Cell;
use super::segment::Segment;
use super::snapper::{Snapped, Snapper};
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::space::{Lifted, Space, Vector};
use crate::roads::{Roads, SnapRole};
use crate::topology::Position;

/// The error of a distance in 32-bit floats, as a part of the largest coordinate in it.
const ROUNDING: f64 = 1e-6;

impl Snapper<'_> {
    /// The nearest spot that takes this role, however far it is.
    pub fn nearest_road(&self, roads: &Roads, role: SnapRole, point: Point, watch: &Watch) -> Result<Option<Snapped>> {
        SpotSearch::new(self, roads, watch).snap(point, f64::INFINITY, |edge| roads.takes(edge, role))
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
        SpotSearch::new(self, roads, watch).snap(point, max_distance, |edge| roads.passes_over(edge, role))
    }
}

/// A spot on a segment. On Web Mercator its distance is still that on the plan.
#[derive(Clone, Copy)]
pub struct Spot {
    pub position: Position,
    pub distance: f64,
    pub segment: Segment,
    part: f64,
}

/// Collects spots, and picks the nearest. Its buffers serve one search after another.
pub struct SpotSearch<'a> {
    pub snapper: &'a Snapper<'a>,
    pub roads: &'a Roads<'a>,
    pub space: Space,
    pub watch: &'a Watch<'a>,
    max_distance: f64,
    /// No spot that is farther in a straight line can win, or tie.
    horizon: f64,
    /// Each was within the horizon when it was found.
    spots: Vec<Spot>,
    /// Cells still to open, with their distances on the map.
    stack: Vec<(f64, usize, Square)>,
    /// For each segment of the leaf that is open.
    squared_distances: Vec<f32>,
}

impl<'a> SpotSearch<'a> {
    pub fn new(snapper: &'a Snapper, roads: &'a Roads, watch: &'a Watch) -> Self {
        let (spots, stack, squared_distances) = Default::default();
        let space = Space::new(roads.topology.lines.frame());
        Self { snapper, roads, space, watch, max_distance: 0.0, horizon: 0.0, spots, stack, squared_distances }
    }

    /// The nearest spot on an edge that `accepts`, within `max_distance` in the unit of snapping.
    pub fn snap(
        &mut self,
        point: Point,
        max_distance: f64,
        accepts: impl Fn(EdgeIx) -> bool,
    ) -> Result<Option<Snapped>> {
        let frame = self.roads.topology.lines.frame();
        if !frame.admits(point) {
            return Ok(None);
        }
        let (lifted, reach) = (self.space.lift(point), frame.plan_reach(max_distance, [point[1]; 2]));
        let spot = self.near_point(&lifted, reach, |segment| accepts(segment.edge))?;
        Ok(spot.map(|spot| self.snapped(spot, lifted.at)).filter(|snapped| self.is_within(snapped, max_distance)))
    }

    /// A spot as the place of a point, with its distance in the unit of snapping.
    #[inline(always)]
    pub fn snapped(&self, spot: Spot, point: Vector) -> Snapped {
        let distance = self.space.in_metres_if_mercator(spot.distance, || [point, self.foot(spot)]);
        Snapped { position: spot.position, distance, heads_forward: None }
    }

    #[inline]
    pub fn is_within(&self, snapped: &Snapped, max_distance: f64) -> bool {
        snapped.distance <= max_distance + self.space.tolerance
    }

    /// Where a spot is on a plane.
    pub fn foot(&self, Spot { segment, part, .. }: Spot) -> Vector {
        let [start, end] = self.snapper.ends(segment).map(|corner| corner.at);
        [0, 1, 2].map(|axis| start[axis] + part * (end[axis] - start[axis]))
    }

    /// The nearest spot on a segment that `accepts`, within `max_distance` on the plan.
    pub fn near_point(
        &mut self,
        point: &Lifted,
        max_distance: f64,
        accepts: impl Fn(Segment) -> bool,
    ) -> Result<Option<Spot>> {
        let flat = self.snapper.header.map.flatten(point.at);
        self.start(max_distance);
        self.visit_leaves(
            |square| square.distance_to(flat),
            |search, leaf, square| search.measure_leaf(point, leaf, square, &accepts),
        )?;
        Ok(self.finish())
    }

    /// As [`Self::near_point`], where only these segments can be the nearest.
    #[inline]
    pub fn near_among(
        &mut self,
        point: &Lifted,
        max_distance: f64,
        mut segments: impl Iterator<Item = Segment>,
    ) -> Result<Option<Spot>> {
        self.start(max_distance);
        segments.try_for_each(|segment| self.measure(point, segment))?;
        Ok(self.finish())
    }

    #[inline]
    pub fn start(&mut self, max_distance: f64) {
        self.spots.clear();
        (self.max_distance, self.horizon) = (max_distance, max_distance + 2.0 * self.space.tolerance);
    }

    /// Makes [`Self::visit_leaves`] open no more leaves.
    pub fn stop(&mut self) {
        self.stack.clear();
    }

    /// Opens the leaves within the horizon, by a lower bound on their distance on the map.
    pub fn visit_leaves(
        &mut self,
        distance_to: impl Fn(&Square) -> f64,
        mut open: impl FnMut(&mut Self, Cell, Square) -> Result<()>,
    ) -> Result<()> {
        self.stack.clear();
        self.stack.push((distance_to(&Square::ROOT), 0, Square::ROOT));
        while let Some((distance, index, square)) = self.stack.pop() {
            let (cell, horizon) = (self.snapper.cells[index], self.horizon_on_map());
            if distance > horizon {
                continue;
            }
            self.watch.spend(4)?;
            let Some(first) = cell.quarters() else {
                open(self, cell, square)?;
                continue;
            };
            let mut quarters = [0, 1, 2, 3].map(|n| (distance_to(&square.quarter(n)), first + n, square.quarter(n)));
            // The nearest goes on top, so that the horizon closes in at once.
            quarters.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            self.stack.extend(quarters.into_iter().filter(|quarter| quarter.0 <= horizon));
        }
        Ok(())
    }

    fn horizon_on_map(&self) -> f64 {
        self.horizon * self.snapper.header.map.scale * (1.0 + ROUNDING) + 4.0 * f64::EPSILON
    }

    /// Measures a leaf's segments on the map. The closure that it returns gives the horizon in the same terms.
    #[inline]
    fn measure_on_map(
        &mut self,
        point: &Lifted,
        leaf: Cell,
        square: Square,
    ) -> Result<impl Fn(&Self) -> f32 + use<'a>> {
        self.watch.spend(leaf.segments(self.snapper.segments).len())?;
        let grid = leaf.grid(square);
        let steps = grid.steps(self.snapper.header.map.flatten(point.at));
        self.squared_distances.clear();
        for pack in leaf.packs(self.snapper.packs) {
            self.squared_distances.try_extend(&pack.squared_distances(steps.map(|value| value as f32)))?;
        }
        let slack = grid.slack + ROUNDING * (steps[0].abs() + steps[1].abs());
        Ok(move |search: &Self| (search.horizon_on_map() * grid.scale + slack).powi(2) as f32)
    }

    /// Calls `each` with the segments of a leaf that may be within the horizon.
    #[inline]
    pub fn sift_leaf(
        &mut self,
        point: &Lifted,
        leaf: Cell,
        square: Square,
        mut each: impl FnMut(Segment) -> Result<()>,
    ) -> Result<()> {
        let limit = self.measure_on_map(point, leaf, square)?(self);
        for (&segment, &squared) in leaf.segments(self.snapper.segments).iter().zip(&self.squared_distances) {
            let is_beyond = squared > limit;
            if !is_beyond {
                each(segment)?;
            }
        }
        Ok(())
    }

    fn measure_leaf(
        &mut self,
        point: &Lifted,
        leaf: Cell,
        square: Square,
        accepts: impl Fn(Segment) -> bool,
    ) -> Result<()> {
        let (segments, squared_limit) =
            (leaf.segments(self.snapper.segments), self.measure_on_map(point, leaf, square)?);
        // The nearest on the map is measured first, which rules out most of the others.
        let nearest = (0..segments.len()).min_by_key(|&lane| self.squared_distances[lane].to_bits());
        let mut limit = squared_limit(self);
        for lane in nearest.into_iter().chain((0..segments.len()).filter(|&lane| Some(lane) != nearest)) {
            let is_beyond = self.squared_distances[lane] > limit;
            if !is_beyond && accepts(segments[lane]) {
                self.measure(point, segments[lane])?;
                limit = squared_limit(self);
            }
        }
        Ok(())
    }

    /// Considers the spot of `segment` that is nearest to `point`.
    #[inline]
    pub fn measure(&mut self, point: &Lifted, segment: Segment) -> Result<()> {
        let [start, end] = self.snapper.ends(segment);
        let (part, distance) = self.space.project(point, start.at, end.at);
        self.consider(segment, part, distance)
    }

    /// Considers the spot at `part` of `segment`, which is `distance` away in a straight line.
    #[inline]
    pub fn consider(&mut self, segment: Segment, part: f64, distance: f64) -> Result<()> {
        debug_assert!((0.0..=1.0).contains(&part) && distance >= 0.0);
        if distance > self.horizon {
            return Ok(());
        }
        if distance + self.space.tolerance < self.horizon {
            self.horizon = distance + self.space.tolerance;
        }
        self.spots.try_push(Spot { position: self.position(segment, part), distance, segment, part })
    }

    #[inline(always)]
    fn position(&self, segment: Segment, part: f64) -> Position {
        let [from, to] = self.snapper.ends(segment).map(|corner| corner.fraction);
        Position { edge: segment.edge, fraction: if part == 1.0 { to } else { from + part * (to - from) } }
    }

    /// The spot of `segment` that is nearest to `point`, for a point that no other segment can be as near to.
    #[inline(always)]
    pub fn measure_only(&self, point: &Lifted, segment: Segment) -> Spot {
        let [start, end] = self.snapper.ends(segment);
        let (part, distance) = self.space.project(point, start.at, end.at);
        Spot { position: self.position(segment, part), distance: self.space.ground_length(distance), segment, part }
    }

    /// The nearest of the spots. Of those that are as near but for rounding, the lowest-named edge wins.
    #[inline]
    pub fn finish(&self) -> Option<Spot> {
        // Costs and fraction settle what names cannot, whatever the order of the rows.
        let rank = |&Spot { position: Position { edge, fraction }, distance, .. }: &Spot| {
            (self.roads.topology.edge_name(edge), self.roads.costs(edge), fraction, distance)
        };
        let ties = self.spots.iter().filter(|spot| spot.distance <= self.horizon);
        let best = *ties.reduce(|best, spot| if rank(spot) < rank(best) { spot } else { best })?;
        let distance = self.space.ground_length(best.distance);
        (distance <= self.max_distance + self.space.tolerance).then_some(Spot { distance, ..best })
    }
}

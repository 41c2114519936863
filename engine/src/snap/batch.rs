//! Snaps many points at once.
//!
//! A point's own leaf nearly always proves which one or two segments can be its nearest. Those are
//! measured, unless none of them matters to the caller. Every other point gets the full search.
//! Each step is a short loop over a group of points, so that the processor overlaps their cache
//! misses, divisions and square roots.

use std::hint::{black_box, select_unpredictable};

use super::heading::Headings;
use super::map::smaller;
use super::pack::{LANES, Pack};
use super::quadtree::{Address, Cell, Descent, MAX_LEAF_LEN};
use super::search::{Spot, SpotSearch};
use super::segment::Segment;
use super::snapper::{Snapped, Snapper};
use crate::base::buffer::{collect, group};
use crate::base::sets::EdgeFilter;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::space::Lifted;
use crate::roads::{Roads, SnapRole};
use crate::topology::Misplaced;

/// Few enough that their leaves are still in the cache when they are read.
const GROUP: usize = 64;
/// The points are ordered by at most this many bits of their position along the curve.
const MAX_ORDER_BITS: u32 = 14;

/// Where a point was put, or why it was not.
pub type SnapOutcome = std::result::Result<Snapped, Misplaced>;

impl Snapper<'_> {
    /// Snaps each of `points`, by its heading if it has one, and fills `outcomes` with its position in that slice and its outcome, in any order.
    ///
    /// A point may get no outcome if it is sure to snap to an edge that `wanted` refuses.
    pub fn snap(
        &self,
        roads: &Roads,
        role: SnapRole,
        (points, headings): (&[Point], Headings),
        wanted: Option<&EdgeFilter>,
        watch: &Watch,
        outcomes: &mut Vec<(usize, SnapOutcome)>,
    ) -> Result<()> {
        outcomes.clear();
        outcomes.make_room(points.len())?;
        let mut outcome = |n: usize, outcome: SnapOutcome| outcomes.push((n, outcome));
        let mut batch = Batch {
            search: SpotSearch::new(self, roads, watch),
            role,
            headings,
            pending: Vec::new(),
            unproven: Vec::new(),
            candidates: Vec::new(),
        };
        for group in along_curve(roads, points, watch)?.chunks(GROUP) {
            watch.spend(8 * group.len())?;
            batch.lift(group);
            batch.find_leaves();
            batch.shortlist();
            batch.gather_candidates(|edge| wanted.is_none_or(|wanted| wanted.admits(edge)));
            batch.measure_candidates(&mut outcome)?;
            while let Some(n) = batch.unproven.pop() {
                outcome(n, batch.search_fully(n, points[n])?);
            }
        }
        Ok(())
    }
}

/// The points with their positions, ordered so that neighbours find each other's leaves in the cache.
fn along_curve(roads: &Roads, points: &[Point], watch: &Watch) -> Result<Vec<(usize, Point)>> {
    let (frame, bits) = (roads.topology.lines.frame(), (points.len() + 1).ilog2().min(MAX_ORDER_BITS));
    let key = |&point: &Point| {
        let position = if frame.admits(point) { frame.curve_position(point) } else { 0 };
        (position >> (62 - bits)).min((1 << bits) - 1) as u16
    };
    let keys = collect(points.iter().map(key), watch)?;
    let keyed = || keys.iter().map(|&key| usize::from(key)).zip(points.iter().copied().enumerate());
    Ok(group(1 << bits, keyed, watch)?.1)
}

/// A point on its way through the steps, each of which fills in some fields.
#[derive(Default)]
struct Pending {
    /// Its position among the caller's points.
    n: usize,
    lifted: Lifted,
    heading: Option<f64>,
    address: Address,
    descent: Descent,
    leaf: Cell,
    /// The point on its leaf's grid. The next three are in steps of that grid too.
    steps: [f32; 2],
    slack: f32,
    /// Within this distance the leaf lists every segment, and none is too far for the point.
    proven_radius: f32,
    tolerance: f32,
    steps_per_unit: f32,
    /// A bit for each segment of the leaf that can be the nearest. None if the leaf cannot tell.
    shortlist: u32,
    /// Likewise for the segments that a heading can lead to, if it has one.
    detours: u32,
    /// Where its part of the group's candidates ends.
    candidates_end: usize,
}

const _: () = assert!(MAX_LEAF_LEN <= u32::BITS as usize && MAX_LEAF_LEN.is_multiple_of(LANES));

struct Batch<'a> {
    search: SpotSearch<'a>,
    role: SnapRole,
    headings: Headings<'a>,
    pending: Vec<Pending>,
    /// The points of the group that need the full search.
    unproven: Vec<usize>,
    /// The segments to be measured in space, for one point after another.
    candidates: Vec<Segment>,
}

impl Batch<'_> {
    /// Starts a group. Where the ground leans too far, the map gives no upper bound on distances.
    #[inline(never)]
    fn lift(&mut self, group: &[(usize, Point)]) {
        let SpotSearch { snapper, roads, space, .. } = &self.search;
        let map = &snapper.header.map;
        self.pending.resize_with(group.len(), Pending::default);
        for (pending, &(n, point)) in self.pending.iter_mut().zip(group) {
            (pending.n, pending.heading) = (n, self.headings.of(n));
            pending.lifted =
                if roads.topology.lines.frame().admits(point) { space.lift(point) } else { Lifted::default() };
        }
        self.pending.retain_mut(|point| {
            let address = Address::of(map.flatten(point.lifted.at)).filter(|_| point.lifted.up[2] >= map.uprightness);
            match address {
                Some(address) => (point.address, point.descent) = (address, address.shortcut(snapper.shortcuts)),
                None => self.unproven.push(point.n),
            }
            address.is_some()
        });
    }

    #[inline(never)]
    fn find_leaves(&mut self) {
        let SpotSearch { snapper, roads, space, .. } = &self.search;
        let [least_scale, _] = roads.topology.lines.frame().plan_per_snap_unit([0.0; 2]);
        let (map, max_chord) = (&snapper.header.map, space.chord(snapper.max_distance()) * least_scale);
        // Few leaves are more than two levels below the shortcuts.
        for _ in 0..2 {
            self.pending.iter_mut().for_each(|point| point.descent = point.address.step(point.descent, snapper.cells));
        }
        for point in &mut self.pending {
            let (leaf, square) = point.address.leaf(point.descent, snapper.cells);
            let grid = leaf.grid(square);
            let (steps, steps_per_unit) = (grid.steps(map.flatten(point.lifted.at)), grid.scale * map.scale);
            (point.leaf, point.steps, point.slack) = (leaf, steps.map(|value| value as f32), grid.slack as f32);
            point.proven_radius = smaller(grid.listed_radius(steps), max_chord * steps_per_unit) as f32;
            point.tolerance = (space.tolerance * steps_per_unit) as f32;
            point.steps_per_unit = steps_per_unit as f32;
        }
        let packs = self.pending.iter().map(|point| point.leaf.packs(snapper.packs));
        black_box(
            packs
                .fold(0, |all, packs| all ^ packs.first().map_or(0, Pack::touch) ^ packs.last().map_or(0, Pack::touch)),
        );
    }

    /// Lists the segments that can be nearest, where the leaf proves that there is no other.
    #[inline(never)]
    fn shortlist(&mut self) {
        let snapper = self.search.snapper;
        let (mut squared, mut limits) = ([[[f32::INFINITY; LANES]; MAX_LEAF_LEN / LANES]; GROUP], [0.0; GROUP]);
        for (point, squared) in self.pending.iter().zip(&mut squared) {
            for (pack, squared) in point.leaf.packs(snapper.packs).iter().zip(squared) {
                *squared = pack.squared_distances(point.steps);
            }
        }
        let stretch = (1.0 / snapper.header.map.uprightness) as f32;
        for ((point, squared), limit) in self.pending.iter().zip(&squared).zip(&mut limits) {
            // The nearest spot and its ties are within the horizon in space.
            let horizon = (least(squared.as_flattened()).sqrt() + 2.0 * point.slack) * stretch + 2.0 * point.tolerance;
            *limit = if horizon <= point.proven_radius { (horizon + point.slack).powi(2) } else { -1.0 };
        }
        for ((point, squared), &limit) in self.pending.iter_mut().zip(&squared).zip(&limits) {
            point.shortlist = lanes_within(squared.as_flattened(), limit, point.leaf.segments(snapper.segments).len());
        }
        if self.headings.degrees.is_empty() {
            return;
        }
        let frame = self.search.roads.topology.lines.frame();
        for ((point, squared), &limit) in self.pending.iter_mut().zip(&squared).zip(&limits) {
            // The scale of Web Mercator depends a little on the direction, and so may rank two spots the other way.
            let (y, slant) = (frame.centre[1] + point.lifted.at[1], if frame.is_web_mercator() { 1.02 } else { 1.0 });
            let detour = frame.plan_reach(self.headings.detour, [y; 2]) as f32 * point.steps_per_unit;
            let horizon = (limit.sqrt() + detour) * slant;
            let limit = if horizon <= point.proven_radius { (horizon + point.slack).powi(2) } else { -1.0 };
            point.detours = lanes_within(squared.as_flattened(), limit, point.leaf.segments(snapper.segments).len());
        }
    }

    /// Turns shortlists into candidates. A shortlist holds only if all of it takes the role.
    #[inline]
    fn gather_candidates(&mut self, matters: impl Fn(EdgeIx) -> bool) {
        let SpotSearch { snapper, roads, .. } = self.search;
        let first_of =
            |point: &Pending, lanes: u32| point.leaf.segments(snapper.segments).get(lanes.trailing_zeros() as usize);
        black_box(
            self.pending
                .iter()
                .filter_map(|point| first_of(point, point.shortlist))
                .fold(0, |all, segment| all ^ segment.start),
        );
        self.candidates.clear();
        for point in &mut self.pending {
            let (start, mut lanes) = (self.candidates.len(), point.shortlist);
            let (mut holds, mut is_wanted) = (lanes != 0, false);
            while lanes != 0
                && let Some(&segment) = first_of(point, lanes)
            {
                self.candidates.push(segment);
                holds &= roads.takes(segment.edge, self.role);
                is_wanted |= matters(segment.edge);
                lanes &= lanes - 1;
            }
            if point.heading.is_some() {
                let mut detours = segments_in(point.leaf.segments(snapper.segments), point.detours);
                is_wanted = is_wanted || point.detours == 0 || detours.any(|segment| matters(segment.edge));
            }
            if !holds {
                self.unproven.push(point.n);
            }
            point.candidates_end = select_unpredictable(holds & is_wanted, self.candidates.len(), start);
            self.candidates.truncate(point.candidates_end);
        }
    }

    #[inline]
    fn measure_candidates(&mut self, outcome: &mut impl FnMut(usize, SnapOutcome)) -> Result<()> {
        let snapper = self.search.snapper;
        let corners = self.candidates.iter().flat_map(|&segment| snapper.ends(segment));
        black_box(corners.fold(0, |all, corner| all ^ corner.fraction.to_bits()));
        if !self.headings.degrees.is_empty() {
            let arcs = &self.search.roads.metric.arcs;
            black_box(self.candidates.iter().fold(0, |all, segment| all ^ arcs.edge(segment.edge).costs[0]));
        }
        let mut start = 0;
        for point in &self.pending {
            let candidates =
                &self.candidates[std::mem::replace(&mut start, point.candidates_end)..point.candidates_end];
            // The shortlist has proved the point near enough.
            let nearest = match *candidates {
                [] => continue,
                [only] => Some(self.search.measure_only(&point.lifted, only)),
                _ => self.search.near_among(&point.lifted, f64::INFINITY, candidates.iter().copied())?,
            };
            let Some((nearest, degrees)) = nearest.zip(point.heading) else {
                outcome(
                    point.n,
                    nearest.map(|spot| self.search.snapped(spot, point.lifted.at)).ok_or(Misplaced::TooFar),
                );
                continue;
            };
            let near = |search: &mut SpotSearch, reach: f64, accepts: &dyn Fn(Segment) -> bool| {
                let detours = segments_in(point.leaf.segments(snapper.segments), point.detours);
                match point.detours {
                    0 => search.near_point(&point.lifted, reach, accepts),
                    _ => search.near_among(&point.lifted, reach, detours.filter(|&segment| accepts(segment))),
                }
            };
            let heading = (degrees, self.headings.detour);
            outcome(point.n, Ok(self.search.follow_heading((&point.lifted, self.role), nearest, heading, near)?));
        }
        Ok(())
    }

    #[inline(never)]
    fn search_fully(&mut self, n: usize, [x, y]: Point) -> Result<SnapOutcome> {
        let Self { search, role, headings, .. } = self;
        let (roads, max_distance) = (search.roads, search.snapper.max_distance());
        let (frame, takes) = (roads.topology.lines.frame(), |edge: EdgeIx| roads.takes(edge, *role));
        if !frame.admits([x, y]) {
            return Ok(Err(Misplaced::CoordinatesOutOfRange));
        }
        let point = search.space.lift([x, y]);
        let nearest =
            search.near_point(&point, frame.plan_reach(max_distance, [y; 2]), |segment| takes(segment.edge))?;
        let is_near = |&spot: &Spot| search.is_within(&search.snapped(spot, point.at), max_distance);
        Ok(match (nearest.filter(is_near), headings.of(n)) {
            (Some(nearest), None) => Ok(search.snapped(nearest, point.at)),
            (Some(nearest), Some(degrees)) => {
                let near = |search: &mut SpotSearch, reach, accepts: &dyn Fn(Segment) -> bool| {
                    search.near_point(&point, reach, accepts)
                };
                Ok(search.follow_heading((&point, *role), nearest, (degrees, headings.detour), near)?)
            }
            _ if frame.is_geographic() && search.snap([y, x], max_distance, takes)?.is_some() => {
                Err(Misplaced::SwappedAxes)
            }
            _ => Err(Misplaced::TooFar),
        })
    }
}

/// A bit for each of a leaf's `len` segments whose squared distance is within `limit`.
#[inline]
fn lanes_within(squared: &[f32], limit: f32, len: usize) -> u32 {
    let within = (0..).zip(squared).fold(0, |within, (lane, &squared)| within | u32::from(squared <= limit) << lane);
    // A leaf that could not be split has segments that were not measured.
    if len <= MAX_LEAF_LEN { within & ((1u64 << len) - 1) as u32 } else { 0 }
}

/// The segments of a leaf that have a bit in `lanes`.
#[inline]
fn segments_in(segments: &[Segment], mut lanes: u32) -> impl Iterator<Item = Segment> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros())?;
        lanes &= lanes - 1;
        segments.get(lane as usize).copied()
    })
}

/// The least of some values that come in fours, which is how vector instructions take them.
#[inline]
fn least(values: &[f32]) -> f32 {
    let fours = values.chunks_exact(4);
    let [a, b, c, d] =
        fours.fold([f32::INFINITY; 4], |least, four| std::array::from_fn(|lane| smaller(least[lane], four[lane])));
    smaller(smaller(a, b), smaller(c, d))
}

//! Snaps many points at once.
//!
//! A point's own leaf nearly always proves which one or two segments can be its nearest. Those are
//! measured, unless none of them matters to the caller. Every other point gets the full search.
//! Leaves and lines are seldom in the cache, so each step is a short loop over a group of points,
//! in which the misses overlap.

use std::hint::black_box;

use super::quadtree::{Cell, LANES, MARGIN, ROUNDING, Segment, Square, leaf_at, smaller};
use super::search::SpotSearch;
use super::{Snapped, Snapper};
use crate::base::buffer::{collect, group};
use crate::base::{EdgeIx, Result, Watch};
use crate::geo::Point;
use crate::geo::space::Lifted;
use crate::roads::{Misplaced, Roads, SnapRole};

/// Few enough that their leaves are still in the cache when they are read.
const GROUP: usize = 48;
/// The points are ordered by at most this many bits of their position along the curve.
const MAX_ORDER_BITS: u32 = 14;
/// A larger leaf, where very many lines meet, is left to the full search.
const MAX_PACKS: usize = 16;

type Outcome = std::result::Result<Snapped, Misplaced>;

impl Snapper<'_> {
    /// Snaps each of `points`, and passes on its position in that slice with the outcome, in any order.
    ///
    /// A point may get no outcome if it is sure to snap to an edge that `matters` refuses.
    pub fn snap(
        &self,
        roads: &Roads,
        role: SnapRole,
        points: &[Point],
        matters: impl Fn(EdgeIx) -> bool,
        watch: &Watch,
        mut outcome: impl FnMut(usize, Outcome),
    ) -> Result<()> {
        let mut batch = Batch { search: SpotSearch::new(self, roads, watch), role, candidates: Vec::new() };
        let (mut located, mut shortlisted) = (Vec::with_capacity(GROUP), Vec::with_capacity(GROUP));
        for group in along_curve(roads, points, watch)?.chunks(GROUP) {
            watch.spend(8 * GROUP)?;
            located.clear();
            for &(n, point) in group {
                match batch.locate(point) {
                    Some(found) => located.push((n, found)),
                    None => outcome(n, batch.search_fully(point)?),
                }
            }
            black_box(located.iter().fold(0, |all, (_, found)| all ^ self.prefetch(found.leaf)));

            shortlisted.clear();
            batch.candidates.clear();
            for (n, found) in &located {
                let first = batch.candidates.len();
                if !batch.shortlist(found) {
                    batch.candidates.truncate(first);
                    outcome(*n, batch.search_fully(points[*n])?);
                } else if batch.candidates[first..].iter().any(|segment| matters(segment.edge)) {
                    shortlisted.push((*n, found.point, batch.candidates.len()));
                } else {
                    batch.candidates.truncate(first);
                }
            }
            let corners = batch.candidates.iter().flat_map(|&segment| self.ends(segment));
            black_box(corners.fold(0, |all, corner| all ^ corner.fraction.to_bits()));

            let mut first = 0;
            for &(n, ref point, end) in &shortlisted {
                outcome(n, batch.measure_candidates(point, first..end)?);
                first = end;
            }
        }
        Ok(())
    }

    #[inline]
    fn prefetch(&self, leaf: Cell) -> u32 {
        let packs = leaf.packs(self.packs).iter().fold(0, |all, pack| all ^ pack.start[0][0].to_bits());
        leaf.segments(self.segments).iter().step_by(8).fold(packs, |all, segment| all ^ segment.start)
    }
}

/// The points with their positions, ordered so that neighbours find each other's leaves in the cache.
fn along_curve(roads: &Roads, points: &[Point], watch: &Watch) -> Result<Vec<(usize, Point)>> {
    let (frame, bits) = (roads.frame(), (points.len() + 1).ilog2().min(MAX_ORDER_BITS));
    let key = |&point: &Point| {
        let position = if frame.admits(point) { frame.curve_position(point) } else { 0 };
        (position >> (62 - bits)).min((1 << bits) - 1) as u16
    };
    let keys = collect(points.iter().map(key), watch)?;
    let keyed = || keys.iter().map(|&key| usize::from(key)).zip(points.iter().copied().enumerate());
    Ok(group(1 << bits, keyed, watch)?.1)
}

/// A point and its leaf.
struct InLeaf {
    point: Lifted,
    leaf: Cell,
    square: Square,
}

struct Batch<'a> {
    search: SpotSearch<'a>,
    role: SnapRole,
    /// The segments that can be nearest, for one point of the group after another.
    candidates: Vec<Segment>,
}

impl Batch<'_> {
    /// `None` for a point where the map says too little about distances on the ground.
    #[inline]
    fn locate(&self, point: Point) -> Option<InLeaf> {
        let SpotSearch { snapper, roads, space, .. } = &self.search;
        let map = &snapper.header.map;
        let point =
            roads.frame().admits(point).then(|| space.lift(point)).filter(|point| point.up[2] >= map.uprightness)?;
        let (leaf, square) = leaf_at(snapper.cells, map.flatten(point.at))?;
        (leaf.packs(snapper.packs).len() <= MAX_PACKS).then_some(InLeaf { point, leaf, square })
    }

    /// Adds the segments that can be nearest to the candidates. Returns whether the leaf proves that
    /// there is no other, and that the point is not too far from them.
    #[inline]
    fn shortlist(&mut self, InLeaf { point, leaf, square }: &InLeaf) -> bool {
        let SpotSearch { snapper, roads, space, .. } = &self.search;
        let map = &snapper.header.map;
        let [x, y] = square.local(map.flatten(point.at));
        let (mut squared, mut least) = ([[0.0; LANES]; MAX_PACKS], [f32::INFINITY; LANES]);
        for (pack, squared) in leaf.packs(snapper.packs).iter().zip(&mut squared) {
            *squared = pack.squared_distances([x as f32, y as f32]);
            least = std::array::from_fn(|lane| smaller(least[lane], squared[lane]));
        }
        let least = smaller(smaller(least[0], least[1]), smaller(least[2], least[3]));

        // All in sides of the leaf. The nearest spot and its ties are within the horizon in space.
        let (side_on_ground, slack) = (square.side / map.scale, f64::from(leaf.slack) + 2.0 * ROUNDING);
        let horizon =
            (f64::from(least.sqrt()) + 2.0 * slack) / map.uprightness + 2.0 * space.tolerance / side_on_ground;
        let listed = MARGIN + smaller(smaller(x, 1.0 - x), smaller(y, 1.0 - y));
        if horizon > listed || space.ground_length(horizon * side_on_ground) > snapper.max_distance() {
            return false;
        }
        let limit = (horizon + slack).powi(2) as f32;
        let mut takes_nearest = false;
        for (&squared, &segment) in squared.as_flattened().iter().zip(leaf.segments(snapper.segments)) {
            if squared <= limit && roads.takes(segment.edge, self.role) {
                takes_nearest |= squared == least;
                self.candidates.push(segment);
            }
        }
        takes_nearest
    }

    #[inline]
    fn measure_candidates(&mut self, point: &Lifted, range: std::ops::Range<usize>) -> Result<Outcome> {
        self.search.start(self.search.snapper.max_distance());
        self.candidates[range].iter().try_for_each(|&segment| self.search.measure(point, segment))?;
        let snapped = self.search.finish();
        debug_assert!(snapped.is_some(), "the shortlist has proved the point near enough");
        Ok(snapped.ok_or(Misplaced::TooFar))
    }

    #[inline(never)]
    fn search_fully(&mut self, [x, y]: Point) -> Result<Outcome> {
        let (roads, role, max_distance) = (self.search.roads, self.role, self.search.snapper.max_distance());
        let mut near = |point: Point| self.search.near_point(point, max_distance, |edge| roads.takes(edge, role));
        Ok(if !roads.frame().admits([x, y]) {
            Err(Misplaced::CoordinatesOutOfRange)
        } else if let Some(snapped) = near([x, y])? {
            Ok(snapped)
        } else if roads.frame().is_geographic() && near([y, x])?.is_some() {
            Err(Misplaced::SwappedAxes)
        } else {
            Err(Misplaced::TooFar)
        })
    }
}

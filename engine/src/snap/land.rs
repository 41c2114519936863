//! The cells of a grid whose centres snap to a given part of the roads.
//!
//! If the middle of a block is at d from a road, and its cells are within r of the middle, they all
//! snap to spots within d + 2r of it. Where those spots are all covered, or none is, the block is
//! settled as a whole; otherwise it is split. So only the cells along an outline are snapped, and the
//! result is the same as if all had been.

use std::cmp::Ordering;

use super::chain::{Chain, Chains};
use super::coverage::Coverage;
use super::map::smaller;
use super::search::SpotSearch;
use super::segment::{Corner, Segment};
use super::snapper::{Snapped, Snapper};
use crate::base::buffer::keep;
use crate::base::sets::BitSet;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::contour::Cells;
use crate::geo::grid::{Block, Grid};
use crate::geo::space::{Lifted, Space, distance};
use crate::roads::{Roads, SnapRole};

/// A block of up to so many cells across lists the roads around it, and its parts narrow that list.
const MAX_LISTING_SIDE: u32 = 16;
/// A larger block beside a finely drawn line lists them too, if they are no more than this.
const MAX_EARLY_LISTING: usize = 256;
/// A line with more points is listed as one chain, and not segment by segment.
const MAX_PLAIN_POINTS: usize = 32;
/// Far more than the rounding of a fraction, or of a distance as a part of itself.
const ROUNDING: f64 = 1e-9;

/// A part of a line that some cell of a block may snap to.
#[derive(Clone, Copy)]
struct Candidate {
    chain: Chain,
    /// How far along the chain's straight line its nearest spot to the block's middle is.
    part: f64,
    distance: f64,
}

/// How far from its road an object may be, where the way to the road has a cost.
pub trait Walk {
    /// The least and the most that is left for that way between two fractions of an edge, in the unit of snapping.
    fn spare(&self, edge: EdgeIx, from: f64, to: f64) -> [f64; 2];

    /// Whether an object that has been put here is near enough.
    fn admits(&self, snapped: Snapped) -> bool;
}

/// What drawing one area after another on the same roads keeps.
#[derive(Default)]
pub struct LandScratch {
    deviations: Vec<f32>,
    /// The first corners of the segments that a block has listed.
    listed: BitSet,
    /// The edges that it has listed as one chain.
    chained_edges: BitSet,
}

pub struct Land<'a> {
    search: SpotSearch<'a>,
    chains: Chains<'a>,
    listed: &'a mut BitSet,
    chained_edges: &'a mut BitSet,
}

impl<'a> Land<'a> {
    pub fn new(snapper: &'a Snapper, roads: &'a Roads, scratch: &'a mut LandScratch, watch: &'a Watch) -> Self {
        let (search, LandScratch { deviations, listed, chained_edges }) =
            (SpotSearch::new(snapper, roads, watch), scratch);
        Self { chains: Chains::new(snapper.corners, search.space, deviations), search, listed, chained_edges }
    }

    /// The cells at whose centres an object would snap to `coverage`, from at most `margin` away and within any `walk`.
    pub fn cells(&mut self, coverage: &Coverage, margin: f64, walk: Option<&dyn Walk>, grid: &Grid) -> Result<Cells> {
        let scales = self.search.roads.topology.lines.frame().plan_per_snap_unit(grid.span());
        let margins = [self.search.space.chord(margin) * scales[0], margin * scales[1]];
        let (candidates, cells) = (Vec::new(), Cells::new(grid)?);
        let mut rasterizer =
            Rasterizer { land: self, coverage, walk, margin, margins, scales, grid, candidates, cells };
        if !grid.cells.is_empty() {
            rasterizer.settle_by_search(grid.cells)?;
        }
        Ok(rasterizer.cells)
    }
}

struct Rasterizer<'a, 'l> {
    land: &'a mut Land<'l>,
    coverage: &'a Coverage,
    walk: Option<&'a dyn Walk>,
    margin: f64,
    /// In a straight line on the plan, all that is nearer than the first is within the margin, and nothing beyond the second.
    margins: [f64; 2],
    /// The least and the most that a unit of snapping measures on the plan.
    scales: [f64; 2],
    grid: &'a Grid,
    /// The candidates of a block follow those of the block that it is a part of.
    candidates: Vec<Candidate>,
    cells: Cells,
}

/// Decides for many cells at once whether they belong to an area.
#[derive(Clone, Copy)]
struct Judge<'a> {
    coverage: &'a Coverage,
    walk: Option<&'a dyn Walk>,
    space: Space,
    scales: [f64; 2],
}

impl Judge<'_> {
    /// Whether all cells belong that snap to a part of an edge, from between two distances away, or none does.
    #[inline]
    fn holds(&self, edge: EdgeIx, [from, to]: [f64; 2], [nearest, farthest]: [f64; 2]) -> Option<bool> {
        let is_covered = self.coverage.covers(edge, from, to);
        let Some(walk) = self.walk.filter(|_| is_covered != Some(false)) else { return is_covered };
        match walk.spare(edge, from, to) {
            [_, most] if most * self.scales[1] < nearest.max(0.0) => Some(false),
            [least, _] => is_covered.filter(|_| least > 0.0 && farthest <= self.space.chord(least) * self.scales[0]),
        }
    }
}

impl<'a> Rasterizer<'a, '_> {
    #[inline]
    fn judge(&self) -> Judge<'a> {
        Judge { coverage: self.coverage, walk: self.walk, space: self.land.search.space, scales: self.scales }
    }

    /// The block's middle and its radius, with room for rounding and for the Earth's curve.
    #[inline]
    fn disc(&self, block: Block) -> (Point, f64) {
        let (middle, radius) = self.grid.disc(block);
        (middle, 1.01 * radius + 8.0 * self.land.search.space.tolerance)
    }

    /// How far from a block's middle its cells can snap, if its nearest road is at `nearest`.
    #[inline]
    fn horizon(&self, nearest: f64, radius: f64) -> f64 {
        (nearest + 2.0 * radius).min(self.margins[1] + radius) * (1.0 + ROUNDING)
    }

    /// Settles a block that has no candidates yet, by searches in the quadtree.
    fn settle_by_search(&mut self, block: Block) -> Result<()> {
        let (roads, (middle, radius)) = (self.land.search.roads, self.disc(block));
        let (lifted, takes) =
            (self.land.search.space.lift(middle), |segment: Segment| roads.takes(segment.edge, SnapRole::Object));
        let Some(nearest) = self.land.search.near_point(&lifted, self.margins[1] + radius, takes)? else {
            return Ok(());
        };
        let horizon = self.horizon(nearest.distance, radius);
        let is_small = block.longer_side() <= MAX_LISTING_SIDE;
        if (is_small || roads.topology.lines.line(nearest.position.edge).len() > MAX_PLAIN_POINTS)
            && self.list_candidates(&lifted, horizon, if is_small { usize::MAX } else { MAX_EARLY_LISTING })?
        {
            return self.settle_by_candidates(block, 0);
        }
        let (judge, away) =
            (self.judge(), [self.land.search.space.chord(nearest.distance) - radius, nearest.distance + radius]);
        let as_a_whole = |edge: EdgeIx| judge.holds(edge, [0.0, 1.0], away);
        if let Some(is_covered) = as_a_whole(nearest.position.edge)
            && (!is_covered || nearest.distance + radius <= self.margins[0])
            && self
                .land
                .search
                .near_point(&lifted, horizon, |other| takes(other) && as_a_whole(other.edge) != Some(is_covered))?
                .is_none()
        {
            return if is_covered { self.add(block) } else { Ok(()) };
        }
        block.split().try_for_each(|part| self.settle_by_search(part))
    }

    /// Starts the candidates anew, with the roads that may be within `horizon` of `point`. Returns false if there are
    /// more than `limit`.
    fn list_candidates(&mut self, point: &Lifted, horizon: f64, limit: usize) -> Result<bool> {
        let Self { land: Land { search, chains, listed, chained_edges }, candidates, .. } = self;
        let SpotSearch { snapper, roads, watch, .. } = *search;
        let (flat, lines) = (snapper.header.map.flatten(point.at), &roads.topology.lines);
        candidates.clear();
        listed.reset(snapper.corners.len())?;
        chained_edges.reset(roads.topology.adjacency.edge_count())?;
        search.start(horizon);
        search.visit_leaves(
            |square| square.distance_to(flat),
            |search, leaf, square| {
                if leaf.segments(snapper.segments).iter().all(|segment| chained_edges.contains(segment.edge.get())) {
                    return Ok(());
                }
                search.sift_leaf(point, leaf, square, |segment| {
                    let edge = segment.edge;
                    if chained_edges.contains(edge.get())
                        || !listed.insert(segment.start as usize)?
                        || !roads.takes(edge, SnapRole::Object)
                    {
                        return Ok(());
                    }
                    let (mut chain, points) = (Chain::of_segment(segment), lines.line(edge).len());
                    if points > MAX_PLAIN_POINTS {
                        chained_edges.insert(edge.get())?;
                        let first = lines.first_point(edge);
                        chain = chains.between(edge, [first, first + points as u32 - 1], watch)?;
                    }
                    candidates.try_push(Candidate { chain, part: 0.0, distance: 0.0 })
                })?;
                if candidates.len() > limit {
                    search.stop();
                }
                Ok(())
            },
        )?;
        Ok(candidates.len() <= limit)
    }

    /// Only a single cell needs the very spot that snapping finds.
    #[inline(always)]
    fn measure(&self, chain: Chain, middle: &Lifted, is_cell: bool) -> Candidate {
        let SpotSearch { snapper, space, .. } = &self.land.search;
        let (start, end) = chain.chord(snapper.corners);
        let (part, distance) = if is_cell {
            space.project(middle, start.at, end.at)
        } else {
            space.project_roughly(middle, start.at, end.at)
        };
        Candidate { chain, part, distance }
    }

    /// Appends those of the candidates from `first` on that `block` can snap to, in as much detail as its size calls
    /// for. Returns a bound on the distance from its middle to the nearest.
    fn narrow_candidates(&mut self, block: Block, first: usize) -> Result<f64> {
        let ((middle, radius), own, watch) = (self.disc(block), self.candidates.len(), self.land.search.watch);
        watch.spend(8 + 4 * (own - first))?;
        let (middle, mut nearest) = (self.land.search.space.lift(middle), f64::INFINITY);
        let (is_cell, mut has_chains) = (block.longer_side() == 1, false);
        self.candidates.make_room(own - first)?;
        self.candidates.extend_from_within(first..own);
        for position in own..self.candidates.len() {
            let candidate = self.measure(self.candidates[position].chain, &middle, is_cell);
            nearest = smaller(nearest, candidate.distance + candidate.chain.deviation);
            has_chains |= candidate.chain.segment().is_none();
            self.candidates[position] = candidate;
        }
        let is_within = |candidate: &Candidate, horizon: f64| candidate.distance - candidate.chain.deviation <= horizon;
        let mut position = if has_chains { own } else { self.candidates.len() };
        while let Some(&candidate) = self.candidates.get(position) {
            if candidate.chain.segment().is_some()
                || !is_within(&candidate, self.horizon(nearest, radius))
                || (!is_cell && self.is_fine_enough(&candidate, radius))
            {
                position += 1;
                continue;
            }
            watch.spend(16)?;
            let [a, b] =
                self.land.chains.halves(candidate.chain, watch)?.map(|half| self.measure(half, &middle, is_cell));
            nearest = nearest.min(a.distance + a.chain.deviation).min(b.distance + b.chain.deviation);
            // The nearer half is looked at first, so that the horizon closes in at once.
            self.candidates[position] = if a.distance < b.distance { a } else { b };
            self.candidates.try_push(if a.distance < b.distance { b } else { a })?;
        }
        let horizon = self.horizon(nearest, radius);
        let kept = keep(&mut self.candidates[own..], |candidate| is_within(candidate, horizon));
        self.candidates.truncate(own + kept);
        if kept > 1 && block.longer_side() > 1 && nearest > 2.0 * radius {
            self.drop_overshadowed(own, &middle, radius);
        }
        Ok(nearest)
    }

    /// Drops the candidates from `first` on that are farther than the nearest from every spot within `radius` of `middle`.
    ///
    /// Far from the roads, two distances change by nearly the same across a block. Their difference changes by no more
    /// than the angle between the two roads allows, which is far less than the horizon must assume.
    fn drop_overshadowed(&mut self, first: usize, middle: &Lifted, radius: f64) {
        let SpotSearch { snapper, space, .. } = self.land.search;
        // The direction of a candidate, its distance, and how much the Earth's curve and its bends can change that.
        let sight = |&Candidate { chain, part, .. }: &Candidate| {
            let (&Corner { at: start, .. }, &Corner { at: end, .. }) = chain.chord(snapper.corners);
            let foot = [0, 1, 2].map(|axis| start[axis] + part * (end[axis] - start[axis]));
            let away = distance(middle.at, foot);
            let error = chain.deviation
                + 2.0 * space.bulge([start, end])
                + space.bulge([middle.at, foot])
                + 8.0 * space.tolerance;
            ([0, 1, 2].map(|axis| (foot[axis] - middle.at[axis]) / away), away, error + away * ROUNDING)
        };
        let candidates = &mut self.candidates[first..];
        let reach = |candidate: &&Candidate| (candidate.distance + candidate.chain.deviation).to_bits();
        let Some((toward, nearest, error)) = candidates.iter().min_by_key(reach).map(sight) else { return };
        let farthest = nearest + error + radius * radius / (2.0 * nearest);
        let kept = keep(candidates, |candidate| {
            let (direction, away, error) = sight(candidate);
            // A NaN keeps the candidate.
            (away - error - distance(direction, toward) * radius).partial_cmp(&farthest) != Some(Ordering::Greater)
        });
        self.candidates.truncate(first + kept);
    }

    /// Whether halving a chain would tell a block of `radius` little more.
    fn is_fine_enough(&self, candidate: &Candidate, radius: f64) -> bool {
        let (start, end) = candidate.chain.chord(self.land.search.snapper.corners);
        candidate.chain.deviation <= radius / 8.0
            && (distance(start.at, end.at) <= radius || self.covers(candidate, radius).is_some())
    }

    /// Settles a block whose cells can only snap to the candidates from `first` on.
    fn settle_by_candidates(&mut self, block: Block, first: usize) -> Result<()> {
        let (roads, (middle, radius), own) = (self.land.search.roads, self.disc(block), self.candidates.len());
        let nearest = self.narrow_candidates(block, first)?;
        let all_are = |is_covered: bool| {
            self.candidates[own..].iter().all(|candidate| self.covers(candidate, radius) == Some(is_covered))
        };
        if all_are(false) {
            // No cell of the block belongs.
        } else if nearest + radius <= self.margins[0] && all_are(true) {
            self.add(block)?;
        } else if block.longer_side() > 1 {
            block.split().try_for_each(|part| self.settle_by_candidates(part, own))?;
        } else {
            self.land.search.start(self.margins[1]);
            // A single cell's chains have been halved down to segments.
            for &Candidate { chain, part, distance } in &self.candidates[own..] {
                chain.segment().map_or(Ok(()), |segment| self.land.search.consider(segment, part, distance))?;
            }
            let search = &self.land.search;
            if let Some(spot) = search.finish().filter(|spot| self.coverage.holds(roads, spot.position))
                && let snapped = search.snapped(spot, search.space.lift(middle).at)
                && search.is_within(&snapped, self.margin)
                && self.walk.is_none_or(|walk| walk.admits(snapped))
            {
                self.add(block)?;
            }
        }
        self.candidates.truncate(own);
        Ok(())
    }

    /// Whether the spots of a candidate that a block of `radius` can snap to are all covered, or none is.
    #[inline]
    fn covers(&self, &Candidate { chain, part, distance: apart }: &Candidate, radius: f64) -> Option<bool> {
        let (judge, away) = (self.judge(), [apart - chain.deviation - radius, apart + chain.deviation + radius]);
        judge.holds(chain.edge, [0.0, 1.0], away).or_else(|| {
            let (start, end) = chain.chord(self.land.search.snapper.corners);
            // Any spot of a longer chain may be the nearest. The clamp cuts an infinite spread.
            let length = if chain.segment().is_some() { distance(start.at, end.at) } else { 0.0 };
            let spread = if length > 0.0 { radius / length } else { f64::INFINITY };
            let [from, to] = [part - spread, part + spread]
                .map(|part| start.fraction + part.clamp(0.0, 1.0) * (end.fraction - start.fraction));
            judge.holds(chain.edge, [(from - ROUNDING).max(0.0), (to + ROUNDING).min(1.0)], away)
        })
    }

    fn add(&mut self, block: Block) -> Result<()> {
        self.land.search.watch.spend(block.longer_side() as usize)?;
        self.cells.add(block)
    }
}

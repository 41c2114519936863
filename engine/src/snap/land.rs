//! The cells of a grid whose centres snap to a given part of the roads.
//!
//! If the middle of a block is at d from a road, and its cells are within r of the middle, they all
//! snap to spots within d + 2r of it. Where those spots are all covered, or none is, the block is
//! settled as a whole; otherwise it is split. So only the cells along an outline are snapped, and the
//! result is the same as if all had been.

use super::chain::{Chain, Chains};
use super::coverage::Coverage;
use super::search::SpotSearch;
use super::snapper::Snapper;
use crate::base::buffer::{keep, sort_by};
use crate::base::sets::BitSet;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::contour::Cells;
use crate::geo::grid::{Block, Grid};
use crate::geo::space::{Lifted, distance};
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

/// What drawing one area after another keeps.
pub struct Land<'a> {
    search: SpotSearch<'a>,
    chains: Chains<'a>,
    chained_edges: BitSet,
    margin: f64,
    margin_chord: f64,
}

impl<'a> Land<'a> {
    /// The land that is at most `margin` from its road.
    pub fn new(snapper: &'a Snapper, roads: &'a Roads, margin: f64, watch: &'a Watch) -> Self {
        let search = SpotSearch::new(snapper, roads, watch);
        let (chains, margin_chord) = (Chains::new(snapper.corners, search.space), search.space.chord(margin));
        Self { search, chains, chained_edges: BitSet::default(), margin, margin_chord }
    }

    /// The cells at whose centres an object would snap to `coverage`.
    pub fn cells(&mut self, coverage: &Coverage, grid: &Grid) -> Result<Cells> {
        let mut rasterizer =
            Rasterizer { land: self, coverage, grid, candidates: Vec::new(), cells: Cells::new(grid)? };
        if !grid.cells.is_empty() {
            rasterizer.settle_by_search(grid.cells)?;
        }
        Ok(rasterizer.cells)
    }
}

struct Rasterizer<'a, 'l> {
    land: &'a mut Land<'l>,
    coverage: &'a Coverage,
    grid: &'a Grid,
    /// The candidates of a block follow those of the block that it is a part of.
    candidates: Vec<Candidate>,
    cells: Cells,
}

impl Rasterizer<'_, '_> {
    /// The block's middle and its radius, with room for rounding and for the Earth's curve.
    #[inline]
    fn disc(&self, block: Block) -> (Point, f64) {
        let (middle, radius) = self.grid.disc(block);
        (middle, 1.01 * radius + 8.0 * self.land.search.space.tolerance)
    }

    /// How far from a block's middle its cells can snap, if its nearest road is at `nearest`.
    #[inline]
    fn horizon(&self, nearest: f64, radius: f64) -> f64 {
        (nearest + 2.0 * radius).min(self.land.margin + radius) * (1.0 + ROUNDING)
    }

    /// Settles a block that has no candidates yet, by searches in the quadtree.
    fn settle_by_search(&mut self, block: Block) -> Result<()> {
        let (roads, coverage, (middle, radius)) = (self.land.search.roads, self.coverage, self.disc(block));
        let takes = |edge: EdgeIx| roads.takes(edge, SnapRole::Object);
        let Some(nearest) = self.land.search.near_point(middle, self.land.margin + radius, takes)? else {
            return Ok(());
        };
        let horizon = self.horizon(nearest.distance, radius);
        let is_small = block.longer_side() <= MAX_LISTING_SIDE;
        if (is_small || roads.topology.lines.line(nearest.position.edge).len() > MAX_PLAIN_POINTS)
            && self.list_candidates(middle, horizon, if is_small { usize::MAX } else { MAX_EARLY_LISTING })?
        {
            return self.settle_by_candidates(block, 0);
        }
        let as_a_whole = |edge: EdgeIx| coverage.covers(edge, 0.0, 1.0);
        if let Some(is_covered) = as_a_whole(nearest.position.edge)
            && (!is_covered || nearest.distance + radius <= self.land.margin)
            && self
                .land
                .search
                .near_point(middle, horizon, |e| as_a_whole(e) != Some(is_covered) && takes(e))?
                .is_none()
        {
            return if is_covered { self.add(block) } else { Ok(()) };
        }
        block.split().try_for_each(|part| self.settle_by_search(part))
    }

    /// Starts the candidates anew, with the roads of the leaves within `horizon` of `point`. Returns false if there
    /// are more than `limit`.
    fn list_candidates(&mut self, point: Point, horizon: f64, limit: usize) -> Result<bool> {
        let Self { land: Land { search, chains, chained_edges, .. }, candidates, .. } = self;
        let SpotSearch { snapper, roads, watch, .. } = *search;
        let (flat, lines) = (snapper.header.map.flatten(search.space.lift(point).at), &roads.topology.lines);
        candidates.clear();
        chained_edges.reset(roads.topology.adjacency.edge_count())?;
        search.start(horizon);
        search.visit_leaves(
            |square| square.distance_to(flat),
            |search, leaf, _| {
                for &segment in leaf.segments(snapper.segments) {
                    let edge = segment.edge;
                    if chained_edges.contains(edge.get()) || !roads.takes(edge, SnapRole::Object) {
                        continue;
                    }
                    let (mut chain, points) = (Chain::of_segment(segment), lines.line(edge).len());
                    if points > MAX_PLAIN_POINTS {
                        chained_edges.insert(edge.get())?;
                        let first = lines.first_point(edge);
                        chain = chains.between(edge, [first, first + points as u32 - 1], watch)?;
                    }
                    candidates.try_push(Candidate { chain, part: 0.0, distance: 0.0 })?;
                }
                if candidates.len() > limit {
                    search.stop();
                }
                Ok(())
            },
        )?;
        let is_complete = candidates.len() <= limit;
        sort_by(candidates, &|a, b| a.chain.ends[0].cmp(&b.chain.ends[0]), watch)?;
        candidates.dedup_by_key(|candidate| candidate.chain.ends[0]);
        Ok(is_complete)
    }

    #[inline]
    fn measure(&self, chain: Chain, middle: &Lifted) -> Candidate {
        let [start, end] = chain.ends.map(|corner| self.land.search.snapper.corners[corner as usize].at);
        let (part, distance) = self.land.search.space.project(middle, start, end);
        Candidate { chain, part, distance }
    }

    /// Appends those of the candidates from `first` on that `block` can snap to, in as much detail as its size calls
    /// for. Returns a bound on the distance from its middle to the nearest.
    fn narrow_candidates(&mut self, block: Block, first: usize) -> Result<f64> {
        let ((middle, radius), own, watch) = (self.disc(block), self.candidates.len(), self.land.search.watch);
        watch.spend(8 + 4 * (own - first))?;
        let (middle, mut nearest) = (self.land.search.space.lift(middle), f64::INFINITY);
        self.candidates.make_room(own - first)?;
        for position in first..own {
            let candidate = self.measure(self.candidates[position].chain, &middle);
            nearest = nearest.min(candidate.distance + candidate.chain.deviation);
            self.candidates.push(candidate);
        }
        let is_within = |candidate: &Candidate, horizon: f64| candidate.distance - candidate.chain.deviation <= horizon;
        let mut position = own;
        while let Some(&candidate) = self.candidates.get(position) {
            if candidate.chain.segment().is_some()
                || !is_within(&candidate, self.horizon(nearest, radius))
                || (block.longer_side() > 1 && self.is_fine_enough(&candidate, radius))
            {
                position += 1;
                continue;
            }
            watch.spend(16)?;
            let [a, b] = self.land.chains.halves(candidate.chain, watch)?.map(|half| self.measure(half, &middle));
            nearest = nearest.min(a.distance + a.chain.deviation).min(b.distance + b.chain.deviation);
            // The nearer half is looked at first, so that the horizon closes in at once.
            self.candidates[position] = if a.distance < b.distance { a } else { b };
            self.candidates.try_push(if a.distance < b.distance { b } else { a })?;
        }
        let horizon = self.horizon(nearest, radius);
        let kept = keep(&mut self.candidates[own..], |candidate| is_within(candidate, horizon));
        self.candidates.truncate(own + kept);
        Ok(nearest)
    }

    /// Whether halving a chain would tell a block of `radius` little more.
    fn is_fine_enough(&self, candidate: &Candidate, radius: f64) -> bool {
        let [start, end] = candidate.chain.ends.map(|corner| self.land.search.snapper.corners[corner as usize].at);
        candidate.chain.deviation <= radius / 8.0
            && (distance(start, end) <= radius || self.covers(candidate, radius).is_some())
    }

    /// Settles a block whose cells can only snap to the candidates from `first` on.
    fn settle_by_candidates(&mut self, block: Block, first: usize) -> Result<()> {
        let (roads, (_, radius), own) = (self.land.search.roads, self.disc(block), self.candidates.len());
        let nearest = self.narrow_candidates(block, first)?;
        let all_are = |is_covered: bool| {
            self.candidates[own..].iter().all(|candidate| self.covers(candidate, radius) == Some(is_covered))
        };
        if all_are(false) {
            // No cell of the block belongs.
        } else if nearest + radius <= self.land.margin_chord && all_are(true) {
            self.add(block)?;
        } else if block.longer_side() > 1 {
            block.split().try_for_each(|part| self.settle_by_candidates(part, own))?;
        } else {
            self.land.search.start(self.land.margin);
            // A single cell's chains have been halved down to segments.
            for &Candidate { chain, part, distance } in &self.candidates[own..] {
                chain.segment().map_or(Ok(()), |segment| self.land.search.consider(segment, part, distance))?;
            }
            if self.land.search.finish().is_some_and(|snapped| self.coverage.holds(roads, snapped.position)) {
                self.add(block)?;
            }
        }
        self.candidates.truncate(own);
        Ok(())
    }

    /// Whether the spots of a candidate that a block of `radius` can snap to are all covered, or none is.
    #[inline]
    fn covers(&self, &Candidate { chain, part, .. }: &Candidate, radius: f64) -> Option<bool> {
        self.coverage.covers(chain.edge, 0.0, 1.0).or_else(|| {
            let [start, end] = chain.ends.map(|corner| &self.land.search.snapper.corners[corner as usize]);
            // Any spot of a longer chain may be the nearest. The clamp cuts an infinite spread.
            let length = if chain.segment().is_some() { distance(start.at, end.at) } else { 0.0 };
            let spread = if length > 0.0 { radius / length } else { f64::INFINITY };
            let [from, to] = [part - spread, part + spread]
                .map(|part| start.fraction + part.clamp(0.0, 1.0) * (end.fraction - start.fraction));
            self.coverage.covers(chain.edge, (from - ROUNDING).max(0.0), (to + ROUNDING).min(1.0))
        })
    }

    fn add(&mut self, block: Block) -> Result<()> {
        self.land.search.watch.spend(block.longer_side() as usize)?;
        self.cells.add(block)
    }
}

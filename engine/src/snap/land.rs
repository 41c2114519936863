//! The cells of a grid whose centres snap to a given part of the roads.
//!
//! If the middle of a block is at d from a road, and its cells are within r of the middle, they all
//! snap to spots within d + 2r of it. Where those spots are all covered, or none is, the block is
//! settled as a whole; otherwise it is split. So only the cells along an outline are snapped, and the
//! result is the same as if all had been.

use super::Snapper;
use super::quadtree::Segment;
use super::search::SpotSearch;
use crate::base::buffer::sort_by;
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::geo::Point;
use crate::geo::contour::Cells;
use crate::geo::grid::{Block, Grid};
use crate::geo::space::distance;
use crate::roads::coverage::Coverage;
use crate::roads::{Roads, SnapRole};

/// A block of up to so many cells across lists the segments around it, and its parts narrow that list.
const MAX_LISTING_SIDE: u32 = 16;
/// Far more than the rounding of a fraction, or of a distance as a part of itself.
const ROUNDING: f64 = 1e-9;

/// A segment that some cell of a block may snap to.
#[derive(Clone, Copy)]
struct Candidate {
    segment: Segment,
    /// How far along the segment its nearest spot to the block's middle is.
    part: f64,
    distance: f64,
}

struct Rasterizer<'a> {
    search: SpotSearch<'a>,
    coverage: &'a Coverage,
    grid: &'a Grid,
    margin: f64,
    margin_chord: f64,
    /// The candidates of a block follow those of the block that it is a part of.
    candidates: Vec<Candidate>,
    cells: Cells,
}

impl Snapper<'_> {
    /// The cells at whose centres an object would snap to `coverage`, from at most `margin` away.
    pub(crate) fn land(
        &self,
        roads: &Roads,
        coverage: &Coverage,
        grid: &Grid,
        margin: f64,
        watch: &Watch,
    ) -> Result<Cells> {
        let search = SpotSearch::new(self, roads, watch);
        let (margin_chord, cells) = (search.space.chord(margin), Cells::new(grid)?);
        let mut rasterizer = Rasterizer { search, coverage, grid, margin, margin_chord, candidates: Vec::new(), cells };
        if !grid.cells.is_empty() {
            rasterizer.settle_by_search(grid.cells)?;
        }
        Ok(rasterizer.cells)
    }
}

impl Rasterizer<'_> {
    /// The block's middle and its radius, with room for rounding and for the Earth's curve.
    #[inline]
    fn disc(&self, block: Block) -> (Point, f64) {
        let (middle, radius) = self.grid.disc(block);
        (middle, 1.01 * radius + 8.0 * self.search.space.tolerance)
    }

    /// How far from a block's middle its cells can snap, if its nearest road is at `nearest`.
    #[inline]
    fn horizon(&self, nearest: f64, radius: f64) -> f64 {
        (nearest + 2.0 * radius).min(self.margin + radius) * (1.0 + ROUNDING)
    }

    /// Settles a block that has no candidates yet, by searches in the quadtree.
    fn settle_by_search(&mut self, block: Block) -> Result<()> {
        let (roads, coverage, (middle, radius)) = (self.search.roads, self.coverage, self.disc(block));
        let takes = |edge: EdgeIx| roads.takes(edge, SnapRole::Object);
        let Some(nearest) = self.search.near_point(middle, self.margin + radius, takes)? else { return Ok(()) };
        let horizon = self.horizon(nearest.distance, radius);
        if block.longer_side() <= MAX_LISTING_SIDE {
            self.list_candidates(middle, horizon)?;
            return self.settle_by_candidates(block, 0);
        }
        let as_a_whole = |edge: EdgeIx| coverage.covers(edge, 0.0, 1.0);
        if let Some(is_covered) = as_a_whole(nearest.position.edge)
            && (!is_covered || nearest.distance + radius <= self.margin)
            && self.search.near_point(middle, horizon, |e| as_a_whole(e) != Some(is_covered) && takes(e))?.is_none()
        {
            return if is_covered { self.add(block) } else { Ok(()) };
        }
        block.split().try_for_each(|part| self.settle_by_search(part))
    }

    /// Starts the candidates anew, with the segments of the leaves within `horizon` of `point`.
    fn list_candidates(&mut self, point: Point, horizon: f64) -> Result<()> {
        let Self { search, candidates, .. } = self;
        let flat = search.snapper.header.map.flatten(search.space.lift(point).at);
        candidates.clear();
        search.start(horizon);
        search.visit_leaves(
            |square| square.distance_to(flat),
            |search, leaf, _| {
                let segments = leaf.segments(search.snapper.segments).iter();
                segments
                    .filter(|segment| search.roads.takes(segment.edge, SnapRole::Object))
                    .try_for_each(|&segment| candidates.try_push(Candidate { segment, part: 0.0, distance: 0.0 }))
            },
        )?;
        sort_by(candidates, &|a, b| a.segment.start.cmp(&b.segment.start), search.watch)?;
        candidates.dedup_by_key(|candidate| candidate.segment.start);
        Ok(())
    }

    /// Settles a block whose cells can only snap to the candidates from `first` on.
    fn settle_by_candidates(&mut self, block: Block, first: usize) -> Result<()> {
        let SpotSearch { snapper, roads, space, watch, .. } = self.search;
        let ((middle, radius), own) = (self.disc(block), self.candidates.len());
        watch.spend(8 + 4 * (own - first))?;
        let (middle, mut nearest) = (space.lift(middle), f64::INFINITY);
        for candidate in &mut self.candidates[first..] {
            let [start, end] = snapper.ends(candidate.segment);
            (candidate.part, candidate.distance) = space.project(&middle, start.at, end.at);
            nearest = nearest.min(candidate.distance);
        }
        let horizon = self.horizon(nearest, radius);
        self.candidates.make_room(own - first)?;
        for position in first..own {
            let candidate = self.candidates[position];
            if candidate.distance <= horizon {
                self.candidates.push(candidate);
            }
        }

        let all_are = |is_covered: bool| {
            self.candidates[own..].iter().all(|candidate| self.covers(candidate, radius) == Some(is_covered))
        };
        if all_are(false) {
            // No cell of the block belongs.
        } else if nearest + radius <= self.margin_chord && all_are(true) {
            self.add(block)?;
        } else if block.longer_side() > 1 {
            block.split().try_for_each(|part| self.settle_by_candidates(part, own))?;
        } else {
            self.search.start(self.margin);
            for &Candidate { segment, part, distance } in &self.candidates[own..] {
                self.search.consider(segment, part, distance)?;
            }
            if self.search.finish().is_some_and(|snapped| self.coverage.holds(roads, snapped.position)) {
                self.add(block)?;
            }
        }
        self.candidates.truncate(own);
        Ok(())
    }

    /// Whether the spots of a candidate that a block of `radius` can snap to are all covered, or none is.
    #[inline]
    fn covers(&self, &Candidate { segment, part, .. }: &Candidate, radius: f64) -> Option<bool> {
        self.coverage.covers(segment.edge, 0.0, 1.0).or_else(|| {
            let [start, end] = self.search.snapper.ends(segment);
            // A segment of no length has an infinite spread, which the clamp cuts.
            let spread = radius / distance(start.at, end.at).max(f64::MIN_POSITIVE);
            let [from, to] = [part - spread, part + spread]
                .map(|part| start.fraction + part.clamp(0.0, 1.0) * (end.fraction - start.fraction));
            self.coverage.covers(segment.edge, (from - ROUNDING).max(0.0), (to + ROUNDING).min(1.0))
        })
    }

    fn add(&mut self, block: Block) -> Result<()> {
        self.search.watch.spend(block.longer_side() as usize)?;
        self.cells.add(block)
    }
}

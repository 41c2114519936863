//! The solver: swaps find good choices, and an ascent raises the bound and suggests where to swap from next.

use super::ascent::Ascent;
use super::problem::{Problem, round_up};
use super::swaps::Swaps;
use super::table::{LANES, Lanes, filled};
use crate::base::buffer::collect;
use crate::base::{Result, Watch};

const STEPS_PER_ROUND: usize = 20;
const MAX_ROUNDS: usize = 150;
/// Even the largest table gets this many rounds, unless its gap closes.
const MIN_ROUNDS: usize = 6;
/// Work is counted in tiles that the ascent reads. Up to this much, the gap is to be closed altogether.
const SMALL_WORK: usize = 50_000_000;
/// Up to this much work, the gap is to be narrowed to [`NARROW_GAP`].
const MAX_WORK: usize = 400_000_000;
/// Gaps, as parts of the cost or of what the sites gain, whichever is less.
const CLOSED_GAP: f64 = 1e-6;
const NARROW_GAP: f64 = 5e-3;

pub struct Solution {
    pub open: Vec<u32>,
    pub cost: f64,
    /// No choice costs less.
    pub bound: f64,
}

impl Problem<'_> {
    /// `start` is a choice to begin with, or empty. The effort depends on the problem alone, never on a clock.
    pub fn solve(&self, start: &[u32], watch: &Watch) -> Result<Solution> {
        watch.begin("choosing sites", 0)?;
        let mut swaps = Swaps::new(self, watch)?;
        let closed_cost = swaps.cost();
        swaps.reopen(start)?;
        swaps.open_greedily()?;
        swaps.descend()?;
        let (mut open, mut cost) = (collect(swaps.open().iter().copied(), watch)?, swaps.cost());
        let mut ascent = Ascent::new(self, swaps.prices()?, watch)?;
        let size = self.columns.iter().map(|column| 1 + column.len()).sum::<usize>() + 4 * self.fallbacks.len();
        for round in 0..MAX_ROUNDS {
            let (gap, work) = (cost - round_up(ascent.estimate(), self.grain), round * STEPS_PER_ROUND * size);
            let wanted = cost.min(closed_cost - cost) * if work > SMALL_WORK { NARROW_GAP } else { CLOSED_GAP };
            if gap <= wanted || round >= MIN_ROUNDS && (work > MAX_WORK || ascent.has_stalled()) {
                break;
            }
            for _ in 0..STEPS_PER_ROUND {
                ascent.step(cost)?;
            }
            swaps.reopen(&ascent.suggestion(round)?)?;
            swaps.descend()?;
            if swaps.cost() < cost {
                cost = swaps.cost();
                open.copy_from_slice(swaps.open());
            }
            watch.advance(1)?;
        }
        Ok(Solution { open, cost, bound: ascent.proven_bound()? })
    }

    /// Each object's least cost among the sites in `open`, without its fallback.
    pub fn costs(&self, open: &[u32], watch: &Watch) -> Result<Vec<Lanes<f32>>> {
        let mut least = filled([f32::INFINITY; LANES], self.fallbacks.len(), watch)?;
        for tile in open.iter().flat_map(|&site| &self.columns[site as usize]) {
            watch.spend(1)?;
            least[tile.block as usize].iter_mut().zip(tile.costs).for_each(|(least, cost)| *least = least.min(cost));
        }
        Ok(least)
    }
}

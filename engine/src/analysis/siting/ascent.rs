//! The Lagrangian bound, and the volume algorithm that raises it.
//!
//! Give each object any *price* up to its fallback. A site *earns* what the prices exceed its costs by.
//! An object's cost is at least its price less what the open sites earn from it, so no choice costs less
//! than all the prices less the n highest earnings. The ascent raises the price of an object that none of
//! those n sites earns from, and lowers that of an object that several do.

use std::array::from_fn;

use super::problem::Problem;
use super::table::{LANES, Lanes, filled, positive};
use crate::base::buffer::collect;
use crate::base::{Result, Watch};

/// The part that the newest slope has in the running means.
const BLEND: f32 = 0.1;
const FIRST_BOLDNESS: f64 = 0.3;
/// Boldness is multiplied by the first after a step that raises the bound, and by the second after some that do not.
const BOLDER: f64 = 1.3;
const MEEKER: f64 = 0.66;
const MAX_FAILURES: usize = 5;
/// Steps that are less bold than this no longer move the bound.
const MIN_BOLDNESS: f64 = 1e-5;

pub struct Ascent<'a> {
    problem: &'a Problem<'a>,
    watch: &'a Watch<'a>,
    /// The fallbacks, which no price exceeds.
    caps: Vec<Lanes<f32>>,
    /// The prices with the highest bound so far, and that bound.
    best: Vec<Lanes<f32>>,
    estimate: f64,
    /// The prices that were tried last, and the slope of the bound there.
    trial: Vec<Lanes<f32>>,
    slope: Vec<Lanes<f32>>,
    /// A running mean of the slopes.
    direction: Vec<Lanes<f32>>,
    /// Earnings and sites at the trial's prices, with the n highest first.
    ranking: Vec<(f64, u32)>,
    /// A running mean of whether each site was among those n.
    shares: Vec<f64>,
    /// The length of a step, as a part of what would close the gap if the bound were linear.
    boldness: f64,
    failures: usize,
}

impl<'a> Ascent<'a> {
    pub fn new(problem: &'a Problem<'a>, prices: Vec<Lanes<f32>>, watch: &'a Watch<'a>) -> Result<Self> {
        let (blocks, sites) = (prices.len(), problem.columns.len());
        let mut ascent = Self {
            problem,
            watch,
            caps: collect(problem.fallbacks.iter().map(|fallbacks| fallbacks.map(|cost| cost as f32)), watch)?,
            best: collect(prices.iter().copied(), watch)?,
            estimate: 0.0,
            trial: prices,
            slope: filled([0.0; LANES], blocks, watch)?,
            direction: filled([0.0; LANES], blocks, watch)?,
            ranking: filled((0.0, 0), sites, watch)?,
            shares: filled(0.0, sites, watch)?,
            boldness: FIRST_BOLDNESS,
            failures: 0,
        };
        ascent.estimate = ascent.try_prices()?;
        ascent.blend(1.0)?;
        Ok(ascent)
    }

    /// The best bound so far, but for the rounding of 32-bit floats.
    pub fn estimate(&self) -> f64 {
        self.estimate.max(0.0)
    }

    pub fn has_stalled(&self) -> bool {
        self.boldness < MIN_BOLDNESS
    }

    /// Tries one step from the best prices. `cost` is that of the best choice that is known.
    pub fn step(&mut self, cost: f64) -> Result<()> {
        self.watch.spend(2 * self.best.len())?;
        let mut norm = [0.0; LANES];
        for block in 0..self.best.len() {
            let (prices, caps, direction) = (self.best[block], self.caps[block], self.direction[block]);
            for lane in 0..LANES {
                let is_stuck = (prices[lane] >= caps[lane]) & (direction[lane] > 0.0);
                let square = self.problem.scales[block][lane] * direction[lane] * direction[lane];
                norm[lane] += if is_stuck { 0.0 } else { square };
            }
        }
        let norm = f64::from(norm.iter().sum::<f32>());
        let length = (self.boldness * (cost - self.estimate).max(0.0) / norm).min(f32::MAX.sqrt().into()) as f32;
        for (block, trial) in self.trial.iter_mut().enumerate() {
            let (prices, caps, direction) = (self.best[block], self.caps[block], self.direction[block]);
            *trial = from_fn(|lane| {
                let price = positive(prices[lane] + length * self.problem.scales[block][lane] * direction[lane]);
                if price < caps[lane] { price } else { caps[lane] }
            });
        }
        let bound = self.try_prices()?;
        self.blend(BLEND)?;
        if bound > self.estimate {
            std::mem::swap(&mut self.best, &mut self.trial);
            (self.estimate, self.failures) = (bound, 0);
            self.boldness = (self.boldness * BOLDER).min(2.0);
        } else {
            self.failures += 1;
            if self.failures == MAX_FAILURES {
                (self.boldness, self.failures) = (self.boldness * MEEKER, 0);
            }
        }
        Ok(())
    }

    /// A choice to swap from: by turns the sites that earned the most over many steps, and at the last.
    pub fn suggestion(&mut self, round: usize) -> Result<Vec<u32>> {
        if round.is_multiple_of(2) {
            self.ranking.iter_mut().for_each(|(value, site)| *value = self.shares[*site as usize]);
            put_highest_first(&mut self.ranking, self.problem.n);
        }
        collect(self.ranking[..self.problem.n].iter().map(|&(_, site)| site), self.watch)
    }

    /// The bound at the best prices, in 64-bit floats, and less all that their rounding can have added.
    pub fn proven_bound(mut self) -> Result<f64> {
        let Problem { columns, fallbacks, n, .. } = self.problem;
        let exact = |block: usize, lane: usize| {
            let (price, fallback) = (self.best[block][lane], fallbacks[block][lane]);
            if price < self.caps[block][lane] { fallback.min(price.into()) } else { fallback }
        };
        let prices: Vec<Lanes<f64>> =
            collect((0..fallbacks.len()).map(|block| from_fn(|lane| exact(block, lane))), self.watch)?;
        for (site, column) in columns.iter().enumerate() {
            self.watch.spend(1 + column.len())?;
            let mut earned = [0.0; LANES];
            for tile in column {
                let prices = &prices[tile.block as usize];
                earned = from_fn(|lane| earned[lane] + positive(prices[lane] - f64::from(tile.costs[lane])));
            }
            self.ranking[site] = (earned.iter().sum(), site as u32);
        }
        let earned = put_highest_first(&mut self.ranking, *n);
        let paid: f64 = prices.as_flattened().iter().sum();
        // A sum of k terms of one sign errs by less than k epsilons. Costs too small for a float may have been rounded up.
        let terms = (LANES * prices.len() + n + 16) as f64;
        Ok((paid - earned - terms * (f64::EPSILON * (paid + earned) + f64::from(f32::MIN_POSITIVE))).max(0.0))
    }

    /// Returns the bound at the trial's prices, and finds its slope.
    fn try_prices(&mut self) -> Result<f64> {
        let Problem { columns, n, .. } = *self.problem;
        for (site, column) in columns.iter().enumerate() {
            self.watch.spend(1 + column.len())?;
            let mut earned = [0.0; LANES];
            for tile in column {
                let prices = &self.trial[tile.block as usize];
                earned = from_fn(|lane| earned[lane] + positive(prices[lane] - tile.costs[lane]));
            }
            self.ranking[site] = (earned.iter().sum::<f32>().into(), site as u32);
        }
        let earned = put_highest_first(&mut self.ranking, n);
        self.slope.fill([1.0; LANES]);
        for &(_, site) in &self.ranking[..n] {
            self.watch.spend(1 + columns[site as usize].len())?;
            for tile in &columns[site as usize] {
                let (prices, slope) = (&self.trial[tile.block as usize], &mut self.slope[tile.block as usize]);
                *slope = from_fn(|lane| slope[lane] - if tile.costs[lane] < prices[lane] { 1.0 } else { 0.0 });
            }
        }
        let paid =
            self.trial.iter().fold([0.0; LANES], |paid, prices| from_fn(|lane| paid[lane] + f64::from(prices[lane])));
        Ok(paid.iter().sum::<f64>() - earned)
    }

    /// Moves the running means toward the last trial by `part`.
    fn blend(&mut self, part: f32) -> Result<()> {
        self.watch.spend(self.direction.len() + self.shares.len())?;
        for (direction, slope) in self.direction.iter_mut().zip(&self.slope) {
            *direction = from_fn(|lane| {
                let mean = direction[lane] + part * (slope[lane] - direction[lane]);
                // Arithmetic on subnormal floats is very slow.
                if mean.abs() > f32::EPSILON { mean } else { 0.0 }
            });
        }
        for (rank, &(_, site)) in self.ranking.iter().enumerate() {
            let share = &mut self.shares[site as usize];
            *share += f64::from(part) * (f64::from(rank < self.problem.n) - *share);
        }
        Ok(())
    }
}

/// Moves the `n` highest values to the front, and returns their sum.
fn put_highest_first(ranking: &mut [(f64, u32)], n: usize) -> f64 {
    ranking.select_nth_unstable_by(n, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    ranking[..n].iter().map(|&(value, _)| value).sum()
}

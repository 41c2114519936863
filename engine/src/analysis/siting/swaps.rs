//! Local search: open one site and close another, for as long as that lowers the cost.
//!
//! Each object keeps its two least costs, and each open site what closing it would lose. One pass over a
//! closed site's column then prices its swap with every open site at once, as in FasterPAM.

use std::array::from_fn;

use super::problem::Problem;
use super::table::{LANES, Lanes, empty_lists, filled, positive};
use crate::base::buffer::collect;
use crate::base::dijkstra::Queue;
use crate::base::sets::BitSet;
use crate::base::{Grow, Result, Watch, zeroed};

/// A descent is nearly always over after a few passes. The limit keeps rounding from making it endless.
const MAX_PASSES: usize = 30;
/// A swap must gain more than this part of the sums that it was priced by, or it may be mere rounding.
const ROUNDING: f64 = 1e-13;

/// The two least costs of a block's objects, among the open sites and their fallbacks.
#[derive(Clone, Copy)]
struct Served {
    first: Lanes<f64>,
    second: Lanes<f64>,
    /// The site of the least cost. For a fallback it is the number of sites, and the two costs are equal.
    site: Lanes<u32>,
}

pub struct Swaps<'a> {
    problem: &'a Problem<'a>,
    watch: &'a Watch<'a>,
    open: Vec<u32>,
    is_open: Vec<bool>,
    /// For each block, the open sites that have a tile in it, and its position in their columns.
    open_tiles: Vec<Vec<(u32, u32)>>,
    served: Vec<Served>,
    /// What closing each site would add to the cost.
    losses: Vec<f64>,
    /// How much of each loss the candidate would take back, and the sites for which that is anything.
    savings: Vec<f64>,
    saved: BitSet,
}

impl<'a> Swaps<'a> {
    /// Starts with every site closed.
    pub fn new(problem: &'a Problem<'a>, watch: &'a Watch<'a>) -> Result<Self> {
        let sites = problem.columns.len();
        let unserved = |&first: &Lanes<f64>| Served { first, second: first, site: [sites as u32; LANES] };
        Ok(Self {
            problem,
            watch,
            open: Vec::new(),
            is_open: zeroed(sites)?,
            open_tiles: empty_lists(problem.fallbacks.len())?,
            served: collect(problem.fallbacks.iter().map(unserved), watch)?,
            losses: zeroed(sites + 1)?,
            savings: zeroed(sites + 1)?,
            saved: BitSet::default(),
        })
    }

    pub fn open(&self) -> &[u32] {
        &self.open
    }

    pub fn cost(&self) -> f64 {
        self.served.iter().map(|served| served.first.iter().sum::<f64>()).sum()
    }

    /// Opens exactly these sites.
    pub fn reopen(&mut self, sites: &[u32]) -> Result<()> {
        self.open_tiles.iter_mut().for_each(Vec::clear);
        self.is_open.fill(false);
        self.open.clear();
        self.open.try_extend(sites)?;
        sites.iter().try_for_each(|&site| self.list_tiles(site))?;
        (0..self.served.len()).try_for_each(|block| self.serve(block))
    }

    /// Opens the site that gains the most, until n are open. Gains only shrink, so stale ones are upper bounds.
    pub fn open_greedily(&mut self) -> Result<()> {
        // Floats that are not negative are in the same order as their bits.
        let key = |gain: f64| !gain.to_bits();
        let mut queue = Queue::default();
        for site in self.closed() {
            queue.push(0, site)?;
        }
        while self.open.len() < self.problem.n
            && let Some((_, site)) = queue.pop()
        {
            let gain = self.gain(site)?;
            if queue.least_distance().is_none_or(|next| key(gain) <= next) {
                self.open.try_push(site)?;
                self.list_tiles(site)?;
                self.serve_column(site)?;
            } else {
                queue.push(key(gain), site)?;
            }
        }
        Ok(())
    }

    /// Swaps until no swap lowers the cost.
    pub fn descend(&mut self) -> Result<()> {
        let sites = self.is_open.len();
        let (mut cheapest, mut since_swap) = (0, 0);
        for turn in 0..MAX_PASSES * sites {
            let site = (turn % sites) as u32;
            if since_swap == sites {
                break;
            } else if site == 0 {
                self.recount_losses()?;
                cheapest = self.cheapest()?;
            }
            since_swap += 1;
            if !self.is_open[site as usize]
                && let Some(leaving) = self.best_swap(site, cheapest)?
            {
                self.swap(site, leaving)?;
                (cheapest, since_swap) = (self.cheapest()?, 0);
            }
        }
        Ok(())
    }

    /// Prices for the ascent to start from. Each lies between the object's two least costs, so that every
    /// open site earns the same: about what one site more would gain, and one fewer would lose.
    pub fn prices(&mut self) -> Result<Vec<Lanes<f32>>> {
        self.recount_losses()?;
        let gain = self.closed().try_fold(0.0, |most: f64, site| self.gain(site).map(|gain| most.max(gain)))?;
        let loss = self.losses[self.cheapest()? as usize];
        let earnings = gain.midpoint(loss).min(2.0 * gain + self.problem.span);
        let price = |served: &Served, lane: usize| {
            let loss = self.losses[served.site[lane] as usize];
            let part = if loss > earnings { earnings / loss } else { 1.0 };
            (served.first[lane] + part * (served.second[lane] - served.first[lane])) as f32
        };
        collect(self.served.iter().map(|served| from_fn(|lane| price(served, lane))), self.watch)
    }

    fn closed(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.is_open).filter(|&(_, is_open)| !is_open).map(|(site, _)| site)
    }

    /// The open site that loses the least by closing.
    fn cheapest(&self) -> Result<u32> {
        self.watch.spend(self.open.len())?;
        let loss = |site: &u32| self.losses[*site as usize];
        Ok(self.open.iter().copied().min_by(|a, b| loss(a).total_cmp(&loss(b))).unwrap_or(0))
    }

    /// What opening `site` would take off the cost.
    fn gain(&self, site: u32) -> Result<f64> {
        let column = &self.problem.columns[site as usize];
        self.watch.spend(1 + column.len())?;
        let mut gains = [0.0; LANES];
        for tile in column {
            let first = &self.served[tile.block as usize].first;
            gains = from_fn(|lane| gains[lane] + positive(first[lane] - f64::from(tile.costs[lane])));
        }
        Ok(gains.iter().sum())
    }

    /// The open site that is best closed for `site`, if that lowers the cost.
    fn best_swap(&mut self, site: u32, cheapest: u32) -> Result<Option<u32>> {
        let column = &self.problem.columns[site as usize];
        self.watch.spend(1 + 2 * column.len())?;
        self.saved.reset(self.savings.len())?;
        let mut gains = [0.0; LANES];
        for tile in column {
            let Served { first, second, site: owners } = &self.served[tile.block as usize];
            let costs = tile.costs.map(f64::from);
            let savings: Lanes<f64> = from_fn(|lane| {
                positive(second[lane] - if costs[lane] > first[lane] { costs[lane] } else { first[lane] })
            });
            gains = from_fn(|lane| gains[lane] + positive(first[lane] - costs[lane]));
            let halves: [f64; LANES / 2] = from_fn(|lane| savings[lane] + savings[lane + LANES / 2]);
            let sum = (halves[0] + halves[2]) + (halves[1] + halves[3]);
            if sum == 0.0 {
                continue;
            }
            // Neighbours mostly share their site.
            let is_shared = *owners == [owners[0]; LANES];
            for (&owner, saving) in owners.iter().zip(if is_shared { std::slice::from_ref(&sum) } else { &savings }) {
                self.saved.insert(owner as usize)?;
                self.savings[owner as usize] += saving;
            }
        }
        let mut best = (self.losses[cheapest as usize], cheapest);
        for &owner in self.saved.members() {
            let loss = self.losses[owner as usize] - std::mem::take(&mut self.savings[owner as usize]);
            if loss < best.0 && self.is_open.get(owner as usize) == Some(&true) {
                best = (loss, owner);
            }
        }
        let gain: f64 = gains.iter().sum();
        Ok((gain > 0.0 && gain - best.0 > ROUNDING * (gain + self.losses[best.1 as usize])).then_some(best.1))
    }

    fn swap(&mut self, entering: u32, leaving: u32) -> Result<()> {
        self.open.iter_mut().filter(|site| **site == leaving).for_each(|site| *site = entering);
        self.is_open[leaving as usize] = false;
        for tile in &self.problem.columns[leaving as usize] {
            let open = &mut self.open_tiles[tile.block as usize];
            self.watch.spend(open.len())?;
            open.retain(|&(site, _)| site != leaving);
        }
        self.list_tiles(entering)?;
        self.serve_column(entering)?;
        self.serve_column(leaving)?;
        self.losses[leaving as usize] = 0.0;
        Ok(())
    }

    fn list_tiles(&mut self, site: u32) -> Result<()> {
        let column = &self.problem.columns[site as usize];
        self.watch.spend(1 + column.len())?;
        self.is_open[site as usize] = true;
        (0..)
            .zip(column)
            .try_for_each(|(position, tile)| self.open_tiles[tile.block as usize].try_push((site, position)))
    }

    /// Serves the blocks again in which `site` is, or was, among an object's best two.
    fn serve_column(&mut self, site: u32) -> Result<()> {
        for tile in &self.problem.columns[site as usize] {
            let block = tile.block as usize;
            if tile.costs.iter().zip(self.served[block].second).any(|(&cost, second)| f64::from(cost) <= second) {
                self.serve(block)?;
            }
        }
        Ok(())
    }

    /// Finds the two least costs of a block's objects again.
    fn serve(&mut self, block: usize) -> Result<()> {
        self.watch.spend(LANES * (1 + self.open_tiles[block].len()))?;
        let fallbacks = self.problem.fallbacks[block];
        let mut now = Served { first: fallbacks, second: fallbacks, site: [self.is_open.len() as u32; LANES] };
        for &(site, position) in &self.open_tiles[block] {
            let costs = self.problem.columns[site as usize][position as usize].costs.map(f64::from);
            for (lane, cost) in costs.into_iter().enumerate() {
                let is_least = cost < now.first[lane];
                let (lower, higher) = if is_least { (cost, now.first[lane]) } else { (now.first[lane], cost) };
                now.second[lane] = if higher < now.second[lane] { higher } else { now.second[lane] };
                now.first[lane] = lower;
                now.site[lane] = if is_least { site } else { now.site[lane] };
            }
        }
        let before = std::mem::replace(&mut self.served[block], now);
        add_losses(&before, -1.0, &mut self.losses);
        add_losses(&now, 1.0, &mut self.losses);
        Ok(())
    }

    /// Sums the losses afresh, which drops the rounding that the swaps have left in them.
    fn recount_losses(&mut self) -> Result<()> {
        self.losses = filled(0.0, self.losses.len(), self.watch)?;
        self.served.iter().try_for_each(|served| {
            add_losses(served, 1.0, &mut self.losses);
            self.watch.spend(LANES)
        })
    }
}

#[inline]
fn add_losses(served: &Served, sign: f64, losses: &mut [f64]) {
    for lane in 0..LANES {
        losses[served.site[lane] as usize] += sign * (served.second[lane] - served.first[lane]);
    }
}

//! Set cover: can so many sites be chosen that each row has one of its own?
//!
//! The instance is reduced, and split into parts that share no site. In each part a local search looks for small covers,
//! a Lagrangian relaxation bounds their size, and branching closes the gap as far as the effort allows.

mod branching;
mod instance;
mod local_search;
mod steps;

use self::branching::{Outcome, branch, least_size, relax};
pub use self::instance::{Instance, Lists};
pub use self::local_search::LocalSearch;
pub use self::steps::Steps;
use crate::base::{Grow, Result};

/// The steps for reducing, and for each of the three passes over the parts.
const REDUCING: u64 = 20_000_000;
const PASSES: [(Method, u64); 3] =
    [(Method::LocalSearch, 4_000_000), (Method::Branching, 60_000_000), (Method::LocalSearch, 20_000_000)];
/// A local search that has gone over its part this often is unlikely to find more.
const SEARCH_STEPS_PER_ENTRY: u64 = 3000;
const ROOT_ITERATIONS: usize = 400;

#[derive(Clone, Copy)]
enum Method {
    LocalSearch,
    Branching,
}

pub struct Verdict {
    /// A cover of at most the size that was asked for, if one was found.
    pub sites: Option<Vec<u32>>,
    /// No cover has fewer sites.
    pub bound: usize,
}

struct Part {
    instance: Instance,
    best: Vec<u32>,
    bound: usize,
}

/// Looks for a cover of at most `size` sites, or for a proof that there is none. With `is_exhaustive` it finds one of them.
pub fn solve(instance: Instance, size: usize, is_exhaustive: bool, steps: &Steps) -> Result<Verdict> {
    let mut taken = Vec::new();
    let Some(instance) = instance.reduced(&mut taken, steps.after(REDUCING), steps)? else {
        return Ok(Verdict { sites: None, bound: usize::MAX });
    };
    let (entries, mut parts) = (instance.entries().max(1), Vec::new());
    let (mut found, mut bound) = (taken.len(), taken.len());
    for mut instance in instance.parts(steps)? {
        let mut search = LocalSearch::new(&instance, &[], steps)?;
        search.reach(usize::MAX, u64::MAX)?;
        let best = search.needed_sites()?;
        instance.guess_prices();
        let least = least_size(relax(&mut instance, best.len(), ROOT_ITERATIONS, steps)?.0);
        (found, bound) = (found + best.len(), bound + least);
        parts.try_push(Part { instance, best, bound: least })?;
    }

    for (method, effort) in PASSES {
        for part in &mut parts {
            let share = (effort as f64 * part.instance.entries() as f64 / entries as f64) as u64;
            let deadline = match method {
                Method::LocalSearch => steps.after(share.min(SEARCH_STEPS_PER_ENTRY * part.instance.entries() as u64)),
                Method::Branching if is_exhaustive => u64::MAX,
                Method::Branching => steps.after(share.max(effort / 100)),
            };
            while found > size && bound <= size && part.bound < part.best.len() {
                let (other_found, other_bound) = (found - part.best.len(), bound - part.bound);
                let wanted = (part.best.len() - 1).min(size - other_bound);
                match part.try_for(wanted, method, deadline, steps)? {
                    Outcome::Found(sites) => part.best = sites,
                    Outcome::Impossible => part.bound = wanted + 1,
                    Outcome::GaveUp => break,
                }
                (found, bound) = (other_found + part.best.len(), other_bound + part.bound);
            }
        }
    }
    parts.iter().try_for_each(|part| taken.try_extend(&part.best))?;
    Ok(Verdict { sites: (found <= size).then_some(taken), bound })
}

impl Part {
    fn try_for(&self, size: usize, method: Method, deadline: u64, steps: &Steps) -> Result<Outcome> {
        match method {
            Method::Branching => branch(self.instance.restricted(|_| true, |_| true, steps)?, size, 0, deadline, steps),
            Method::LocalSearch => {
                let mut search = LocalSearch::new(&self.instance, &self.best, steps)?;
                Ok(if search.reach(size, deadline)? { Outcome::Found(search.needed_sites()?) } else { Outcome::GaveUp })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Watch;

    /// Each size is decided as trying every set decides it, by the whole solver and by branching alone.
    #[test]
    fn every_size_is_decided_rightly() {
        let watch = Watch::never();
        let steps = &Steps::new(&watch);
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (sites, groups) = (rng.u32(4..14), rng.u32(1..3));
            let mut row = |_| {
                let group = rng.u32(..groups);
                (0..rng.u8(2..5)).fold(0u32, |bits, _| bits | 1 << (rng.u32(..sites / groups) * groups + group))
            };
            let rows: Vec<u32> = (0..5 + seed % 40).map(&mut row).collect();
            let covers = |set: u32| rows.iter().all(|row| row & set != 0);
            let least = (0..1u32 << sites).filter(|&set| covers(set)).map(u32::count_ones).min().unwrap() as usize;
            let instance = || {
                let mut lists = Lists::default();
                rows.iter().for_each(|row| lists.push((0..sites).filter(|site| row >> site & 1 == 1)).unwrap());
                Instance::new(lists, sites as usize, steps).unwrap()
            };
            for size in least - 1..=least + 1 {
                let Verdict { sites, bound } = solve(instance(), size, true, steps).unwrap();
                assert!(bound <= least && (size >= least || bound == least), "seed {seed}: {bound} for {least}");
                let branched = match branch(instance(), size, 0, u64::MAX, steps).unwrap() {
                    Outcome::Found(sites) => Some(sites),
                    _ => None,
                };
                for sites in [sites, branched] {
                    let is_cover =
                        |sites: Vec<u32>| sites.len() <= size && covers(sites.iter().map(|site| 1 << site).sum());
                    assert_eq!(sites.map(is_cover), (size >= least).then_some(true), "seed {seed}");
                }
            }
        }
    }
}

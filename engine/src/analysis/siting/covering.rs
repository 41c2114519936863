//! The goals that are about every object, and not about a sum: the shortest longest trip, and the fewest sites.
//!
//! Both bisect on one question: can so many sites bring everyone within a radius? That is answered for a few
//! [witnesses](Witnesses). If they cannot be covered, nor can everyone, which proves a bound. If they can, the choice is measured
//! on the roads, and some of the objects that it misses become witnesses too. So no table of all pairs is needed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cover::{self, LocalSearch, Steps, Verdict};
use super::coverage::{Coverage, search_from};
use super::question::{Goal, Siting};
use super::witnesses::{STEPS_PER_NODE, Witnesses};
use crate::base::buffer::{collect, filled, sort_by};
use crate::base::{Distance, Grow, NodeIx, Result, zeroed};

/// With at most this many sites, the search ends only at a proven optimum.
const EXHAUSTIVE_SITES: usize = 20;
/// Otherwise it ends after this many steps, or after as many as [`MAX_SEARCHES`] of the whole network take if that is more.
const MAX_STEPS: u64 = 1_100_000_000;
const MAX_SEARCHES: usize = 100;
/// The steps for covering new witnesses by a few swaps, which keeps most other objects covered too.
const SWAPPING: u64 = 3_000_000;
/// A round adds as many witnesses as there are sites to choose, and this many more.
const EXTRA_WITNESSES: usize = 4;

/// A choice, and what is proven of it.
pub struct Covering {
    pub open: Vec<u32>,
    pub objective: f64,
    pub bound: f64,
    /// The weight that no facility or site reaches.
    pub left_out: f64,
}

pub fn choose(siting: &mut Siting) -> Result<Covering> {
    let (objects, watch, beyond) = (siting.search.objects, siting.search.watch, siting.beyond);
    watch.begin("finding the nearest sites", 0)?;
    let steps = &Steps::new(watch);
    let mut best_trips = collect(objects.iter().map(|object| object.threshold), watch)?;
    let farthest = best_trips.iter().copied().max().unwrap_or(0);
    let lower = |object: usize, distance: Distance| best_trips[object] = best_trips[object].min(distance);
    search_from(&mut siting.search, siting.sites.iter().copied(), steps, |_, distance| distance < farthest, lower)?;
    let left_out = objects
        .iter()
        .zip(&best_trips)
        .filter(|&(_, &trip)| trip >= beyond)
        .fold(0.0, |sum, (object, _)| sum + object.weight);
    let mut counted = collect((0..objects.len()).filter(|&object| best_trips[object] < beyond), watch)?;
    sort_by(&mut counted, &|&a, &b| best_trips[b].cmp(&best_trips[a]).then(a.cmp(&b)), watch)?;

    let witnesses = Witnesses::new(siting.search.graph, siting.sites, steps)?;
    let coverage = Coverage::new(beyond - 1, objects.len(), siting.sites.len())?;
    let effort = MAX_STEPS.max((MAX_SEARCHES * STEPS_PER_NODE * siting.search.graph.node_count()) as u64);
    let (is_exhaustive, deadline, goal) = (siting.sites.len() <= EXHAUSTIVE_SITES, steps.after(effort), siting.goal);
    let mut coverer = Coverer { siting, steps, best_trips, counted, witnesses, coverage, is_exhaustive, deadline };
    watch.begin("choosing sites", 0)?;
    let (open, [objective, bound]) = if goal == Goal::Fewest { coverer.fewest()? } else { coverer.worst()? };
    Ok(Covering { open, objective, bound, left_out })
}

struct Coverer<'c, 'a> {
    siting: &'c mut Siting<'a>,
    steps: &'c Steps<'c>,
    /// Each object's trip if all sites were open.
    best_trips: Vec<Distance>,
    /// The objects that some facility or site reaches, those with the longest such trip first.
    counted: Vec<usize>,
    witnesses: Witnesses<'c>,
    coverage: Coverage,
    is_exhaustive: bool,
    deadline: u64,
}

impl Coverer<'_, '_> {
    fn worst(&mut self) -> Result<(Vec<u32>, [f64; 2])> {
        let Siting { n, beyond, roads, .. } = *self.siting;
        let mut best = Vec::new();
        let mut longest = self.add_sites(&mut best, n, 0)?;
        // No choice has a trip shorter than `bound`, and none was found below `untried`.
        let mut bound = self.counted.first().map_or(0, |&object| self.best_trips[object]);
        let (mut untried, mut is_first) = (bound, true);
        while untried < longest && !self.is_spent() {
            let radius = if longest == beyond {
                beyond - 1
            } else if std::mem::take(&mut is_first) {
                // Often the most remote object decides.
                untried
            } else {
                untried.midpoint(longest - 1)
            };
            let Verdict { sites, bound: least } = self.attempt(&best, n, [radius, longest - 1])?;
            let found =
                sites.map(|mut sites| self.add_sites(&mut sites, n, 0).map(|trip| (trip, sites))).transpose()?;
            if let Some((trip, sites)) = found.filter(|&(trip, _)| trip < longest) {
                (longest, best) = (trip, sites);
            }
            if longest > radius {
                untried = self.witnesses.next_radius(radius).min(longest);
                bound = if least > n { untried } else { bound };
            }
        }
        // Sites that help nobody make up the number.
        let mut is_open: Vec<bool> = zeroed(self.siting.sites.len())?;
        best.iter().for_each(|&site| is_open[site as usize] = true);
        let spare = (0..is_open.len() as u32).filter(|&site| !is_open[site as usize]);
        spare.take(n - best.len()).try_for_each(|site| best.try_push(site))?;
        Ok((best, [longest, bound].map(|trip| if trip < beyond { roads.metric.report(trip) } else { f64::INFINITY })))
    }

    fn fewest(&mut self) -> Result<(Vec<u32>, [f64; 2])> {
        let (radius, mut best) = (self.siting.beyond - 1, Vec::new());
        self.add_sites(&mut best, usize::MAX, radius)?;
        let mut bound = best.len().min(1);
        let mut untried = bound;
        while untried < best.len() && !self.is_spent() {
            let size = untried.midpoint(best.len() - 1);
            let Verdict { sites, bound: least } = self.attempt(&best, size, [radius; 2])?;
            if let Some(mut sites) = sites {
                self.add_sites(&mut sites, usize::MAX, radius)?;
                best = if sites.len() < best.len() { sites } else { best };
            }
            bound = bound.max(least);
            untried = bound.max(if best.len() > size { size + 1 } else { untried });
        }
        let figures = [best.len(), bound].map(|count| count as f64);
        Ok((best, figures))
    }

    fn is_spent(&self) -> bool {
        !self.is_exhaustive && (self.steps.is_past(self.deadline) || self.witnesses.bytes() > self.siting.room)
    }

    /// Looks for at most `size` sites that bring everyone within `radius`. No later radius is beyond `limit`.
    ///
    /// If the effort runs out first, the sites that it returns still miss some objects.
    fn attempt(&mut self, start: &[u32], size: usize, [radius, limit]: [Distance; 2]) -> Result<Verdict> {
        let (objects, sites, steps) = (self.siting.search.objects, self.siting.sites, self.steps);
        if self.coverage.radius() != radius {
            self.coverage = Coverage::new(radius, objects.len(), sites.len())?;
        }
        let (mut open, mut bound) = (collect(start.iter().copied(), steps.watch)?, 0);
        loop {
            steps.watch.advance(1)?;
            let instance = self.witnesses.instance(radius)?;
            let mut swaps = LocalSearch::new(&instance, &open, steps)?;
            if swaps.reach(size, steps.after(SWAPPING))? {
                open = swaps.sites()?;
            } else {
                let verdict = cover::solve(instance, size, self.is_exhaustive, steps)?;
                bound = bound.max(verdict.bound);
                let Some(sites) = verdict.sites else { return Ok(Verdict { sites: None, bound }) };
                open = sites;
            }
            let is_covered = self.coverage.of(&mut self.siting.search, sites, &open, steps)?;
            let is_missed = |&&object: &&usize| !is_covered[object] && objects[object].threshold > radius;
            let mut missed = self.counted.iter().filter(is_missed).map(|&object| &objects[object]).peekable();
            if missed.peek().is_none() || self.is_spent() {
                return Ok(Verdict { sites: Some(open), bound });
            }
            self.witnesses.add(missed, size + EXTRA_WITNESSES, [radius / 2, limit])?;
        }
    }

    /// Opens the nearest site of whoever has the longest trip, until `n` are open or no trip that can be shortened is longer
    /// than `enough`. Returns the longest trip.
    fn add_sites(&mut self, open: &mut Vec<u32>, n: usize, enough: Distance) -> Result<Distance> {
        let (Siting { search, sites, .. }, steps) = (&mut *self.siting, self.steps);
        let objects = search.objects;
        let mut trips = collect(objects.iter().map(|object| object.threshold), steps.watch)?;
        let mut at_nodes = filled(Distance::MAX, search.graph.node_count())?;
        let mut measure = |new: &[u32], longest: Distance, trips: &mut [Distance]| {
            let is_nearer = |node: NodeIx, distance: Distance| {
                let known = &mut at_nodes[node.get()];
                distance < longest.min(std::mem::replace(known, distance.min(*known)))
            };
            let lower = |object: usize, distance: Distance| trips[object] = trips[object].min(distance);
            search_from(search, new.iter().map(|&site| sites[site as usize]), steps, is_nearer, lower)
        };
        let longest = |trips: &[Distance]| self.counted.iter().map(|&object| trips[object]).max().unwrap_or(0);
        measure(open, longest(&trips), &mut trips)?;

        // Among equally long trips, the most remote object comes first.
        let entries = self.counted.iter().enumerate().map(|(rank, &object)| (trips[object], Reverse(rank)));
        let mut queue =
            BinaryHeap::from(collect(entries.filter(|&(trip, _)| trip > enough && open.len() < n), steps.watch)?);
        while let Some((queued, Reverse(rank))) = queue.pop().filter(|_| open.len() < n) {
            steps.spend(16)?;
            let object = self.counted[rank];
            if trips[object] <= enough.max(self.best_trips[object]) {
                continue;
            }
            if trips[object] < queued {
                queue.push((trips[object], Reverse(rank)));
            } else if let Some(site) = self.witnesses.nearest_site(objects[object].place)? {
                open.try_push(site)?;
                measure(&[site], queued, &mut trips)?;
            }
        }
        Ok(longest(&trips))
    }
}

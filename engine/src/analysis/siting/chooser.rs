//! Chooses sites: solves a table, measures its choice on the roads, and cuts the table farther out if that differs.

use super::covering::{self, Covering};
use super::goals::{self, Floor};
use super::nearest::nearest_sites;
use super::question::{Choice, ChoiceQuestion, Goal, Siting};
use super::site_search::{Demand, SiteSearch};
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::dijkstra::Dijkstra;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Error, Result, Watch, zeroed};
use crate::roads::Roads;
use crate::search::RoutingGraph;
use crate::topology::Stop;

/// A cut table has the sites that are nearer to an object than this many of the good ones.
const CUT_RANK: usize = 3;
const MAX_CUTS: usize = 4;
/// A cut table is good enough if it understates the cost of its best choice by less than this part.
const CUT_TOLERANCE: f64 = 5e-3;

/// Chooses among `sites`, each given by its entrances. An object that is equally near to two goes to the earlier.
/// The order of `demand` has no effect.
pub fn choose_sites(
    roads: &Roads,
    sites: &[&[Stop]],
    demand: Vec<Demand>,
    question: ChoiceQuestion,
    watch: &Watch,
) -> Result<Choice> {
    let ChoiceQuestion { goal, n, max_distance, limits } = question;
    let room = limits.room_beside(demand.len() + sites.len())?;
    let objects = in_map_order(roads, demand, watch)?;
    let (mut bucket_starts, mut search) = (TimestampedMap::default(), Dijkstra::default());
    let max_distance = max_distance.filter(|limit| limit.is_finite());
    Siting {
        roads,
        search: SiteSearch::new(RoutingGraph::of(roads), &objects, &mut bucket_starts, &mut search, watch)?,
        sites,
        n: n.min(sites.len()),
        goal,
        max_distance,
        beyond: roads.metric.longest(max_distance) + 1,
        limits,
        room,
    }
    .choose()
}

/// Sorts the objects that have any weight along the map, and merges those that share a place.
fn in_map_order(roads: &Roads, demand: Vec<Demand>, watch: &Watch) -> Result<Vec<Demand>> {
    watch.begin("ordering objects", 0)?;
    let weighty = demand.into_iter().filter(|object| object.weight > 0.0);
    let mut keyed = collect(weighty.map(|object| (roads.topology.map_order(object.place.place()), object)), watch)?;
    // Floats that are not negative are in the same order as their bits.
    let rest = |object: &Demand| {
        (object.bucket(roads.topology.adjacency.edge_count()), object.place.key(), object.weight.to_bits())
    };
    sort_by(&mut keyed, &|a, b| a.0.cmp(&b.0).then_with(|| rest(&a.1).cmp(&rest(&b.1))), watch)?;
    let merged = keyed.chunk_by(|a, b| a.1.place == b.1.place);
    let objects = collect(
        merged.map(|same| Demand { weight: same.iter().map(|(_, object)| object.weight).sum(), ..same[0].1 }),
        watch,
    )?;
    if objects.iter().map(|object| object.weight).sum::<f64>().is_finite() { Ok(objects) } else { Err(Error::TooHeavy) }
}

/// A choice, as measured on the roads.
struct Outcome {
    sites: Vec<(usize, f64)>,
    objective: f64,
    /// Where the most weight must be served first, the weight that is not. Otherwise 0.
    unserved: f64,
}

impl Siting<'_> {
    fn choose(mut self) -> Result<Choice> {
        let (objects, watch) = (self.search.objects, self.search.watch);
        if self.goal.is_covering() {
            let Covering { open, objective, bound, left_out } = covering::choose(&mut self)?;
            return Ok(Choice { sites: self.measure(&open)?.sites, objective, bound: Some(bound), left_out });
        }
        if self.n == 0 || self.n == self.sites.len() {
            let Outcome { sites, objective, .. } = self.measure(&collect(0..self.n as u32, watch)?)?;
            return Ok(Choice { sites, objective, bound: Some(objective), left_out: 0.0 });
        }
        // The table has the sites that are strictly nearer to an object than its radius.
        let is_covered = |object: &Demand| self.goal == Goal::Coverage && object.threshold < self.beyond;
        let mut radii =
            collect(objects.iter().map(|object| if is_covered(object) { 0 } else { object.threshold }), watch)?;
        let is_cut = self.goal == Goal::Distance
            && self.n > CUT_RANK
            && objects.len().saturating_mul(self.sites.len()) > self.limits.uncut_pairs;
        if is_cut {
            radii.fill(0);
            self.widen(&mut radii, &self.spread_sites()?)?;
        }

        let (mut open, mut floor) = goals::solve(&mut self, &radii, &[])?;
        let mut best = self.measure(&open)?;
        let mut latest = (best.unserved, best.objective);
        for _ in 1..MAX_CUTS {
            if !is_cut || floor.is_faithful_to(latest, CUT_TOLERANCE) {
                break;
            }
            self.widen(&mut radii, &open)?;
            (open, floor) = match goals::solve(&mut self, &radii, &open) {
                Err(Error::ChoiceTooLarge { .. }) => break,
                solved => solved?,
            };
            let outcome = self.measure(&open)?;
            latest = (outcome.unserved, outcome.objective);
            if latest < (best.unserved, best.objective) {
                best = outcome;
            }
        }
        let bound = self.bound(&best, &floor);
        Ok(Choice { sites: best.sites, objective: best.objective, bound, left_out: 0.0 })
    }

    fn bound(&self, best: &Outcome, floor: &Floor) -> Option<f64> {
        let least_cost = floor.least_cost(best.unserved)?;
        if self.goal == Goal::Distance {
            return Some(least_cost.min(best.objective));
        }
        let total = self.search.objects.iter().fold(0.0, |total, object| total + object.weight);
        Some((total - least_cost).max(best.objective))
    }

    /// n sites at even steps along the map.
    fn spread_sites(&self) -> Result<Vec<u32>> {
        let (roads, watch) = (self.roads, self.search.watch);
        let key = |site: &[Stop]| site.iter().map(|&entrance| roads.topology.map_order(entrance.place()).0).min();
        let mut order = collect(self.sites.iter().map(|site| key(site)).zip(0u32..), watch)?;
        sort(&mut order, watch)?;
        collect((0..self.n).map(|step| order[(2 * step + 1) * order.len() / (2 * self.n)].1), watch)
    }

    /// Raises each object's radius to its [`CUT_RANK`]th nearest of `good`, or to its threshold.
    fn widen(&mut self, radii: &mut [Distance], good: &[u32]) -> Result<()> {
        let nearest = nearest_sites::<CUT_RANK>(&mut self.search, self.sites, good)?;
        for ((radius, object), nearest) in radii.iter_mut().zip(self.search.objects).zip(nearest) {
            *radius = nearest[CUT_RANK - 1].0.min(object.threshold).max(*radius);
        }
        Ok(())
    }

    fn measure(&mut self, open: &[u32]) -> Result<Outcome> {
        let (roads, objects, watch) = (self.roads, self.search.objects, self.search.watch);
        let mut weights: Vec<f64> = zeroed(self.sites.len())?;
        let (mut objective, mut unserved) = (0.0, 0.0);
        for (object, [(distance, site)]) in objects.iter().zip(nearest_sites::<1>(&mut self.search, self.sites, open)?)
        {
            watch.spend(1)?;
            let is_won = distance < object.threshold;
            if is_won {
                weights[site as usize] += object.weight;
            }
            let is_served = is_won || object.threshold < self.beyond;
            match (self.goal, self.max_distance) {
                (Goal::Share, _) if is_won => objective += object.weight,
                (Goal::Coverage, _) if is_served => objective += object.weight,
                (Goal::Share | Goal::Coverage, _) => {}
                _ if is_served => objective += object.weight * roads.metric.report(distance.min(object.threshold)),
                (_, Some(limit)) => objective += object.weight * limit,
                (_, None) => unserved += object.weight,
            }
        }
        let mut sites = collect(open.iter().map(|&site| (site as usize, weights[site as usize])), watch)?;
        sort_by(&mut sites, &|a, b| a.0.cmp(&b.0), watch)?;
        Ok(Outcome { sites, objective, unserved })
    }
}

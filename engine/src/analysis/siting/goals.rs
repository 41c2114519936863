//! Turns a goal into costs and fallbacks, and the solver's bound back into the goal's terms.
//!
//! Without a greatest distance the most weight must be served first, so an unserved object pays a
//! *penalty* that outweighs all distances. If a choice leaves the least weight unserved, then for any
//! penalty the bound less that choice's penalties is a bound on the distances of all choices like it.

use super::fill::fill;
use super::problem::{Problem, round_up};
use super::question::{Goal, Siting};
use super::site_search::SiteSearch;
use super::solve::Solution;
use super::table::{LANES, filled, in_blocks};
use crate::base::buffer::collect;
use crate::base::{Distance, EdgeIx, Result};
use crate::metric::cost::CLOSED;

/// The penalty, as a multiple of the distances. A higher one would leave them too few of a float's digits.
const PENALTY: f64 = (1 << 28) as f64;
/// A penalty that is low enough for the bound on the distances to be precise.
const MILD_PENALTY: f64 = (1 << 10) as f64;
/// Sums of weights that are not whole count as equal within this part of all the weight.
const WEIGHT_TOLERANCE: f64 = 1e-8;

/// What a table proves about every choice, in the units of the goal.
#[derive(Default)]
pub struct Floor {
    /// No choice costs less, with `penalty` for each unit of weight that it leaves unserved needlessly.
    cost: f64,
    penalty: f64,
    /// The weight that can reach neither a facility nor any site.
    stranded: f64,
    /// A choice that leaves no more weight unserved than this serves the most.
    least_unserved: f64,
    /// Every cost is a multiple of this; 0 if there is no such number.
    grain: f64,
    /// The unserved weight and the cost of the table's best choice, by the table.
    expected: (f64, f64),
}

impl Floor {
    /// The least cost of the choices that leave this weight unserved, if none leaves less.
    pub fn least_cost(&self, unserved: f64) -> Option<f64> {
        let cost = (self.cost - self.penalty * (unserved - self.stranded).max(0.0)).max(0.0);
        (unserved <= self.least_unserved).then(|| round_up(cost, self.grain))
    }

    /// Whether the table's best choice has nearly the unserved weight and the cost that the table expected.
    pub fn is_faithful_to(&self, (unserved, cost): (f64, f64), tolerance: f64) -> bool {
        unserved <= self.expected.0 && cost <= self.expected.1 * (1.0 + tolerance)
    }
}

/// Fills and solves the table for these radii. `start` is a choice to begin with, or empty.
pub fn solve(siting: &mut Siting, radii: &[Distance], start: &[u32]) -> Result<(Vec<u32>, Floor)> {
    let (metric, watch, objects) = (siting.roads.metric, siting.search.watch, siting.search.objects);
    // Weights are scaled to at most 2, so that costs fit 32-bit floats. A power of two changes no digit.
    let heaviest = objects.iter().map(|object| object.weight).fold(f64::MIN_POSITIVE, f64::max);
    let unit = f64::from_bits(heaviest.to_bits() & f64::INFINITY.to_bits());
    let weights = collect(objects.iter().map(|object| object.weight / unit), watch)?;
    let total: f64 = weights.iter().sum();
    let weight_grain = if objects.iter().all(|object| object.weight.fract() == 0.0) { 1.0 / unit } else { 0.0 };
    let scales = in_blocks(weights.iter().map(|&weight| weight as f32), watch)?;

    if siting.goal != Goal::Distance {
        let columns = &fill(siting, radii, &filled(0.0, objects.len(), watch)?)?;
        let is_open = |object: usize| siting.goal == Goal::Share || radii[object] > 0;
        let fallbacks = (0..objects.len()).map(|object| if is_open(object) { weights[object] } else { 0.0 });
        let fallbacks = in_blocks(fallbacks, watch)?;
        let problem = Problem { columns, fallbacks, scales, n: siting.n, span: total, grain: weight_grain };
        let Solution { open, bound, .. } = problem.solve(start, watch)?;
        return Ok((open, Floor { cost: bound * unit, grain: weight_grain * unit, ..Floor::default() }));
    }

    let columns = &fill(siting, radii, &weights)?;
    let mut highest = filled([f32::NEG_INFINITY; LANES], scales.len(), watch)?;
    for column in columns {
        watch.spend(1 + column.len())?;
        for tile in column {
            for (highest, cost) in highest[tile.block as usize].iter_mut().zip(tile.costs) {
                *highest = if cost < f32::INFINITY && cost > *highest { cost } else { *highest };
            }
        }
    }
    let highest = highest.as_flattened();
    // An object without a fallback has no facility, and its sites were not cut.
    let fallback = |object: usize| (radii[object] < siting.beyond).then(|| weights[object] * radii[object] as f64);
    let is_stranded = |object: usize| radii[object] == CLOSED && highest[object] < 0.0;
    let all = || 0..objects.len();
    let span: f64 = all().map(|object| fallback(object).unwrap_or(highest[object].max(0.0).into())).sum();
    let typical = (span / total).max(highest_cost(siting)? as f64).log2().ceil().exp2();
    let penalty = |multiple: f64| (multiple * typical).min((siting.beyond - 1) as f64);
    let fallbacks = |penalty: f64| {
        let of = |object: usize| {
            let most = if is_stranded(object) { 0.0 } else { penalty * weights[object] };
            fallback(object).map_or(most, |cost| cost.min(most))
        };
        in_blocks(all().map(of), watch)
    };
    let grain = distance_grain(siting)?;
    // The conversion of the solver's costs to the user's.
    let reported = |cost: f64| cost * unit * metric.report(1);

    let severe = if siting.max_distance.is_some() { penalty(PENALTY) } else { PENALTY * typical };
    let (n, solver_grain) = (siting.n, weight_grain * grain as f64);
    let mut problem = Problem { columns, fallbacks: fallbacks(severe)?, scales, n, span, grain: solver_grain };
    let mut best = problem.solve(start, watch)?;
    let mut floor = Floor { cost: reported(best.bound), ..Floor::default() };
    // Objects that count as the greatest distance add its true value, which need be no multiple of anything.
    if siting.max_distance.is_none_or(|limit| limit == metric.report(siting.beyond - 1)) {
        floor.grain = weight_grain * unit * metric.report(grain);
    }
    if siting.max_distance.is_some() {
        floor.expected = (0.0, reported(best.cost));
        return Ok((best.open, floor));
    }

    let parts = |problem: &Problem, open: &[u32]| -> Result<(f64, f64)> {
        let costs = problem.costs(open, watch)?;
        let cost =
            |object: usize| f64::from(costs.as_flattened()[object]).min(fallback(object).unwrap_or(f64::INFINITY));
        let unserved = all().filter(|&object| cost(object).is_infinite() && !is_stranded(object));
        Ok((unserved.map(|object| weights[object]).sum(), all().map(cost).filter(|cost| cost.is_finite()).sum()))
    };
    let mut expected = parts(&problem, &best.open)?;
    let least_unserved = round_up(((best.bound - span) / severe).max(0.0), weight_grain);
    floor.penalty = severe * metric.report(1);
    if expected.0 > 0.0 {
        problem.fallbacks = fallbacks(MILD_PENALTY * typical)?;
        let mild = problem.solve(&best.open, watch)?;
        (floor.cost, floor.penalty) = (reported(mild.bound), MILD_PENALTY * typical * metric.report(1));
        let other = parts(&problem, &mild.open)?;
        if other < expected {
            (best, expected) = (mild, other);
        }
    }
    let tolerance = if weight_grain > 0.0 { 0.0 } else { WEIGHT_TOLERANCE * total * unit };
    floor.stranded = all().filter(|&object| is_stranded(object)).map(|object| objects[object].weight).sum();
    floor.least_unserved = floor.stranded + least_unserved * unit + if least_unserved > 0.0 { tolerance } else { 0.0 };
    floor.expected = (floor.stranded + expected.0 * unit + tolerance, reported(expected.1));
    Ok((best.open, floor))
}

/// The highest cost of an arc, or 1. That in a patched metric's header depends on the changes that led to them.
fn highest_cost(siting: &Siting) -> Result<Distance> {
    let SiteSearch { graph, watch, .. } = siting.search;
    let mut costs = (0..graph.edge_count()).flat_map(|edge| graph.costs(EdgeIx::new(edge)));
    costs.try_fold(1, |highest, cost| watch.spend(1).map(|()| if cost == CLOSED { highest } else { cost.max(highest) }))
}

/// The greatest common divisor of all distances, as far as their parts show it.
fn distance_grain(siting: &Siting) -> Result<Distance> {
    let SiteSearch { graph, objects, watch, .. } = siting.search;
    let places = objects.iter().map(|object| object.place).chain(siting.sites.iter().copied().flatten().copied());
    let gates = places.flat_map(|place| graph.exits(place).into_iter().flatten().chain(graph.entries(place)));
    let arcs = graph.nodes().flat_map(|node| graph.arcs_out(node));
    let thresholds = objects.iter().map(|object| object.threshold).filter(|&threshold| threshold < siting.beyond);
    let limit = siting.max_distance.map(|_| siting.beyond - 1);
    let mut grain = 0;
    for mut part in gates.chain(arcs).map(|(_, cost)| cost).chain(thresholds).chain(limit) {
        watch.spend(4)?;
        while part != 0 {
            (grain, part) = (part, grain % part);
        }
        if grain == 1 {
            break;
        }
    }
    Ok(grain)
}

//! Bounds on the size of a cover, and the exact search that they prune.
//!
//! Give each row any price that is not negative. A column's *reduced cost* is 1 less the prices of its rows. No cover has fewer
//! sites than the sum of the prices and of the negative reduced costs. Subgradient steps raise that sum.

use super::instance::Instance;
use super::steps::Steps;
use crate::base::buffer::{collect, filled, sort_by};
use crate::base::{Grow, Result, zeroed};

const ITERATIONS_PER_BRANCH: usize = 30;
/// It bounds the stack. A deeper search would not end anyway.
const MAX_DEPTH: usize = 100;
/// Far more than the rounding of the sums can add to a bound.
const ROUNDING: f64 = 1e-6;

pub enum Outcome {
    Found(Vec<u32>),
    Impossible,
    GaveUp,
}

/// The least whole size that a bound allows.
pub fn least_size(bound: f64) -> usize {
    (bound - ROUNDING * (1.0 + bound)).ceil() as usize
}

/// Improves the instance's prices, until their bound reaches `target`. Returns that bound and the reduced costs.
pub fn relax(instance: &mut Instance, target: usize, iterations: usize, steps: &Steps) -> Result<(f64, Vec<f64>)> {
    let (columns, row_count, entries) = (&instance.columns, instance.rows.count(), instance.entries());
    let (mut prices, mut slopes) = (collect(instance.prices.iter().copied(), steps.watch)?, zeroed::<f64>(row_count)?);
    let (mut costs, mut best_costs) = (zeroed::<f64>(columns.count())?, filled(1.0, columns.count())?);
    let (mut best, mut pace, mut stalled) = (f64::NEG_INFINITY, 1.0, 0);
    for _ in 0..iterations {
        steps.spend(entries / 2 + 2 * (row_count + columns.count()))?;
        slopes.fill(1.0);
        let mut bound: f64 = prices.iter().sum();
        for (column, cost) in costs.iter_mut().enumerate() {
            *cost = 1.0 - columns.of(column).iter().map(|&row| prices[row as usize]).sum::<f64>();
            if *cost < 0.0 {
                bound += *cost;
                columns.of(column).iter().for_each(|&row| slopes[row as usize] -= 1.0);
            }
        }
        stalled += 1;
        if bound > best {
            (best, stalled) = (bound, 0);
            instance.prices.copy_from_slice(&prices);
            std::mem::swap(&mut costs, &mut best_costs);
        } else if stalled > 2 + iterations / 30 {
            (pace, stalled) = (pace / 2.0, 0);
        }
        let can_move = |(&slope, &price): (&f64, &f64)| if price > 0.0 || slope > 0.0 { slope * slope } else { 0.0 };
        let steepness: f64 = slopes.iter().zip(&prices).map(can_move).sum();
        if least_size(best) >= target || steepness == 0.0 {
            break;
        }
        let step = pace * (target as f64 - bound) / steepness;
        prices.iter_mut().zip(&slopes).for_each(|(price, slope)| *price = (*price + step * slope).clamp(0.0, 1.0));
    }
    Ok((best, best_costs))
}

/// Looks for a cover of at most `size` sites, by trying each site of a row that has few.
pub fn branch(instance: Instance, size: usize, depth: usize, deadline: u64, steps: &Steps) -> Result<Outcome> {
    let mut taken = Vec::new();
    let Some(mut instance) = instance.reduced(&mut taken, deadline, steps)? else { return Ok(Outcome::Impossible) };
    let size = match size.checked_sub(taken.len()) {
        Some(_) if instance.rows.count() == 0 => return Ok(Outcome::Found(taken)),
        Some(size @ 1..) => size,
        _ => return Ok(Outcome::Impossible),
    };
    let (bound, costs) = relax(&mut instance, size + 1, ITERATIONS_PER_BRANCH, steps)?;
    // A cover that has a column is larger than the bound by that column's reduced cost.
    let mut is_allowed = collect(costs.iter().map(|cost| least_size(bound + cost.max(0.0)) <= size), steps.watch)?;
    let allowed =
        |row: usize| instance.rows.of(row).iter().map(|&column| column as usize).filter(|&column| is_allowed[column]);
    steps.spend(instance.entries())?;
    let scarcest = (0..instance.rows.count()).min_by_key(|&row| allowed(row).count()).unwrap_or(0);
    let mut choices = collect(allowed(scarcest), steps.watch)?;
    sort_by(&mut choices, &|&a, &b| costs[a].total_cmp(&costs[b]).then(a.cmp(&b)), steps.watch)?;
    for column in choices {
        if depth == MAX_DEPTH || steps.is_past(deadline) {
            return Ok(Outcome::GaveUp);
        }
        // The later branches are the covers without this column.
        is_allowed[column] = false;
        let is_left = |row: usize| instance.columns.of(column).binary_search(&(row as u32)).is_err();
        let rest = instance.restricted(is_left, |other| is_allowed[other], steps)?;
        match branch(rest, size - 1, depth + 1, deadline, steps)? {
            Outcome::Found(sites) => {
                taken.try_push(instance.sites[column])?;
                taken.try_extend(&sites)?;
                return Ok(Outcome::Found(taken));
            }
            Outcome::Impossible => {}
            Outcome::GaveUp => return Ok(Outcome::GaveUp),
        }
    }
    Ok(Outcome::Impossible)
}

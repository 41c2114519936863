//! Costs that stand for "closed", as in formats that have no negative ones.

use super::units::{lower_median, sampled_edges};
use crate::base::buffer::collect;
use crate::base::{EdgeIx, Result, Watch};
use crate::metric::cost::CLOSED;
use crate::roads::Roads;
use crate::topology::Position;

/// osm2po closes a direction with this cost. Any cost is a marker if it is at least this, and this many times the median.
const HUGE: f64 = 1e6;
/// A round cost is a marker if it is this many times the median.
const ROUND_OVER_MEDIAN: f64 = 1e3;
const LEAST_ROUND: f64 = 999.0;
/// The share of a span is rounded, and so is the cost that is worked back from it. A `real` has no more digits either.
pub const PRECISION: f64 = 1e-6;

/// A direction of an edge whose cost is a marker.
#[derive(Debug, Clone, Copy)]
pub struct Marker {
    /// The edge.
    pub edge: EdgeIx,
    /// The cost, as the edge's whole row has it.
    pub cost: f64,
    /// Its size alone makes it a marker, and so any higher cost is one too.
    pub is_huge: bool,
}

/// Whether a cost is a power of ten, all nines, or the largest `integer`.
fn is_round(cost: f64) -> bool {
    if cost < LEAST_ROUND * (1.0 - PRECISION) {
        return false;
    }
    let power = 10f64.powf(cost.log10().round());
    [power, power - 1.0, i32::MAX.into()].into_iter().any(|round| (cost - round).abs() <= PRECISION * round)
}

/// Finds the markers.
pub fn marker_costs(roads @ Roads { topology, metric, .. }: &Roads, watch: &Watch) -> Result<Vec<Marker>> {
    let row_costs = |edge: EdgeIx| {
        let [from, to] = [0.0, 1.0].map(|fraction| topology.rows.along_row(Position { edge, fraction }));
        let open = roads.costs(edge).into_iter().filter(move |&cost| cost > 0 && cost != CLOSED && from < to);
        open.map(move |cost| metric.report(cost) / (to - from))
    };
    // Most networks have no cost that is anywhere near so far above that of a sample.
    let typical = lower_median(&mut collect(sampled_edges(topology).flat_map(row_costs), watch)?).unwrap_or(0.0);
    let least = (typical * ROUND_OVER_MEDIAN / 10.0).clamp(LEAST_ROUND, HUGE) * (1.0 - PRECISION);
    if !topology.rows.is_plain() && metric.report(metric.header.highest_cost) < least {
        return Ok(Vec::new());
    }
    let all = || topology.adjacency.edges().flat_map(|edge| row_costs(edge).map(move |cost| (edge, cost)));
    let is_at_least = |cost: f64, least: f64| cost >= least * (1.0 - PRECISION);
    let suspects = collect(all().filter(|&(_, cost)| is_at_least(cost, HUGE) || is_round(cost)), watch)?;
    if suspects.is_empty() {
        return Ok(Vec::new());
    }
    let median = lower_median(&mut collect(all().map(|(_, cost)| cost), watch)?).unwrap_or(0.0);
    let markers = suspects.into_iter().filter_map(|(edge, cost)| {
        let is_huge = is_at_least(cost, HUGE * median.max(1.0));
        let is_marker = is_huge || (is_round(cost) && is_at_least(cost, ROUND_OVER_MEDIAN * median));
        is_marker.then_some(Marker { edge, cost, is_huge })
    });
    collect(markers, watch)
}

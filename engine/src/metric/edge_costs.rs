//! From the costs of rows to the costs of edges. A build and a patch share these rules, so they agree.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use super::arcs::Edge;
use super::cost::{CLOSED, Scale};
use crate::base::buffer::collect;
use crate::base::{Distance, Result, Watch};
use crate::geo::Point;
use crate::geo::frame::{Frame, plane_distance};
use crate::import::{Directions, RoadRows, RowCosts};

/// A row's costs from source to target and back.
fn arc_costs(costs: RowCosts, directions: Directions) -> [Option<f64>; 2] {
    let [cost, reverse] = costs.map(|cost| Some(cost).filter(|&cost| cost >= 0.0));
    match directions {
        Directions::Directed => [cost, reverse],
        Directions::Undirected => [cost.into_iter().chain(reverse).reduce(f64::min); 2],
        Directions::ArcList => [cost, None],
    }
}

fn positive_costs(costs: RowCosts, directions: Directions) -> impl Iterator<Item = f64> {
    arc_costs(costs, directions).into_iter().flatten().filter(|&cost| cost > 0.0)
}

/// A cost that does not fit the scale.
pub struct TooLarge {
    pub cost: f64,
    pub is_of_twin: bool,
}

/// The costs of the edge that is made of a row and perhaps its twin.
#[inline]
pub fn edge_costs(
    row: RowCosts,
    twin: Option<RowCosts>,
    directions: Directions,
    scale: Scale,
) -> std::result::Result<[Distance; 2], TooLarge> {
    let units = |cost: Option<f64>, is_of_twin: bool| {
        cost.map_or(Ok(CLOSED), |cost| scale.units(cost).ok_or(TooLarge { cost, is_of_twin }))
    };
    let [there, back] = arc_costs(row, directions);
    let back = twin.map_or(back, |twin| arc_costs(twin, directions)[0]);
    Ok([units(there, false)?, units(back, twin.is_some())?])
}

/// The scale for the median positive cost. It is the lower median, so that a huge cost that marks every
/// reverse direction as one-way does not coarsen the scale of the real costs.
pub fn choose_scale(rows: &RoadRows, directions: Directions, watch: &Watch) -> Result<(Scale, CostCensus)> {
    let all = rows.edges.iter().flat_map(|row| positive_costs(row.row_costs(), directions));
    // Positive floats are in the same order as their bits.
    let mut positive = collect(all.map(f64::to_bits), watch)?;
    let median = positive.len().checked_sub(1).map(|last| f64::from_bits(*positive.select_nth_unstable(last / 2).1));
    let (scale, mut census) = (Scale::for_median(median.unwrap_or(1.0)), CostCensus::zeroed());
    for cost in positive {
        watch.spend(1)?;
        *census.count_of(f64::from_bits(cost), scale) += 1;
    }
    Ok((scale, census))
}

/// How many positive costs are too small, right and too large to be the median at a scale. That is all
/// that a patch needs in order to tell whether a new build would choose the same scale.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct CostCensus([u64; 3]);

impl CostCensus {
    fn count_of(&mut self, cost: f64, scale: Scale) -> &mut u64 {
        match scale.fit_of_median(cost) {
            Ordering::Less => &mut self.0[0],
            Ordering::Equal => &mut self.0[1],
            Ordering::Greater => &mut self.0[2],
        }
    }

    pub fn replace(&mut self, old: RowCosts, new: RowCosts, directions: Directions, scale: Scale) {
        positive_costs(new, directions).for_each(|cost| *self.count_of(cost, scale) += 1);
        positive_costs(old, directions).for_each(|cost| *self.count_of(cost, scale) -= 1);
    }

    /// Whether the median of the counted costs calls for `scale`.
    pub fn keeps(&self, scale: Scale) -> bool {
        let [smaller, right, larger] = self.0;
        match (smaller + right + larger).checked_sub(1) {
            Some(last) => (smaller..smaller + right).contains(&(last / 2)),
            None => scale.fit_of_median(1.0).is_eq(),
        }
    }
}

/// The ratio of an edge's lower cost to the straight distance between its ends. Infinite if it sets no bound.
#[inline]
pub fn cost_per_chord(edge: &Edge, points: &[Point], frame: &Frame) -> f64 {
    let [source, target] = edge.ends.map(|end| frame.plan(points[end.get()]));
    let (cost, chord) = (edge.costs[0].min(edge.costs[1]), plane_distance(source, target));
    if cost != CLOSED && chord > 0.0 { cost as f64 / chord } else { f64::INFINITY }
}

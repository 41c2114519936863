//! Signs that costs, coordinates or directions do not mean what they are taken to mean.

use std::ops::Deref;

use super::cost::CLOSED;
use super::{Edge, Position, Roads};
use crate::base::buffer::collect;
use crate::base::{EdgeIx, Result, Watch};
use crate::geo::frame::{Frame, plane_distance};
use crate::geo::space::Space;
use crate::geo::{Coordinates, Point};

const SAMPLE: usize = 1000;
/// osm2po closes a direction with this cost. A marker is also this many times the median cost.
const MARKER: f64 = 1e6;
/// In hours, the slowest unit in use, a metre costs this little only at 500 km/h.
const LEAST_COST_PER_METRE: f64 = 2e-6;

/// How costs follow from lengths in degrees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DegreeCosts {
    /// They are those lengths.
    Lengths,
    /// They are those lengths over a speed, or times some other factor.
    Scaled,
}

/// A sampled edge's cost, and what a degree and a metre of it cost.
#[derive(Clone, Copy)]
struct Rates {
    cost: f64,
    per_degree: f64,
    per_metre: f64,
}

impl Roads<'_> {
    fn sampled_edges(&self) -> impl Iterator<Item = EdgeIx> + use<> {
        (0..self.edge_count()).step_by(self.edge_count() / SAMPLE + 1).map(EdgeIx::new)
    }

    /// In metres for longitude and latitude, else in the coordinates' unit.
    fn length(&self, edge: EdgeIx, watch: &Watch) -> Result<f64> {
        let line = self.line(edge);
        watch.spend(8 * line.len())?;
        Ok(Space::new(self.frame()).measure(&line).last().map_or(0.0, |(_, length)| length))
    }

    /// The median length of the lines in a sample, or 0 if it has none.
    pub(super) fn median_length(&self, watch: &Watch) -> Result<f64> {
        let mut lengths = self.sampled_edges().map(|edge| self.length(edge, watch)).collect::<Result<Vec<f64>>>()?;
        lengths.retain(|&length| length > 0.0);
        Ok(lower_median(&mut lengths).unwrap_or(0.0))
    }

    /// Whether the coordinates are taken as a plane, though they look like longitudes and latitudes.
    pub fn looks_like_degrees(&self) -> bool {
        let Frame { centre, half_side, .. } = *self.frame();
        let is_in_range = centre[0].abs() <= 360.0 && centre[1].abs() <= 90.0 && half_side <= 180.0;
        let lines = self.sampled_edges().map(|edge| self.line(edge));
        !self.frame().is_geographic() && is_in_range && look_like_degrees(lines)
    }

    /// Whether no direction of any edge is closed.
    pub fn is_all_two_way(&self) -> bool {
        (0..self.edge_count()).all(|edge| !self.edge(EdgeIx::new(edge)).costs.contains(&CLOSED))
    }

    /// Whether most edges have an edge between the same vertices the other way, as the rows of an arc list do.
    pub fn is_mostly_opposed(&self, watch: &Watch) -> Result<bool> {
        let unordered = |edge: &Edge| (edge.ends[0].min(edge.ends[1]), edge.ends[0].max(edge.ends[1]));
        let mut opposed = 0;
        // The edges between two vertices follow each other.
        for parallel in self.edges.chunk_by(|a, b| unordered(a) == unordered(b)) {
            watch.spend(parallel.len())?;
            if parallel.iter().any(|edge| edge.ends != parallel[0].ends) {
                opposed += parallel.len();
            }
        }
        Ok(2 * opposed > self.edge_count())
    }

    /// Whether most costs were worked out from the lines' lengths in degrees.
    pub fn degree_costs(&self, watch: &Watch) -> Result<Option<DegreeCosts>> {
        let mut sample = Vec::new();
        for edge in self.sampled_edges().filter(|_| self.frame().is_geographic()) {
            let degrees: f64 = self.line(edge).windows(2).map(|pair| plane_distance(pair[0], pair[1])).sum();
            let (units, metres) =
                (self.edge(edge).costs.into_iter().min().unwrap_or(CLOSED), self.length(edge, watch)?);
            if metres > 0.0 && units > 0 && units != CLOSED {
                let cost = self.report(units);
                sample.push(Rates { cost, per_degree: cost / degrees, per_metre: cost / metres });
            }
        }
        let is_most = |count: usize| 2 * count > sample.len();
        if is_most(sample.iter().filter(|rates| (rates.per_degree - 1.0).abs() < 0.01).count()) {
            return Ok(Some(DegreeCosts::Lengths));
        }
        let is_too_fast = is_most(sample.iter().filter(|rates| rates.per_metre < LEAST_COST_PER_METRE).count());
        // Roads of one speed cost the same for each degree, whatever their lengths, and so not for each metre.
        let mut sorted = sample.clone();
        sorted.sort_unstable_by(|a, b| a.per_degree.total_cmp(&b.per_degree));
        let classes = sorted.chunk_by(|a, b| b.per_degree / a.per_degree < 1.0 + 1e-5);
        let telling = classes
            .filter(|class| spread(class, |rates| rates.per_metre) > 1.01 && spread(class, |rates| rates.cost) > 1.01);
        Ok((is_too_fast || is_most(telling.map(<[Rates]>::len).sum())).then_some(DegreeCosts::Scaled))
    }

    /// The edges with a cost that stands for "closed", each with that cost as its whole row has it.
    pub fn marker_costs(&self, watch: &Watch) -> Result<Vec<(EdgeIx, f64)>> {
        if !self.is_plain() && self.report(self.highest_cost()) < MARKER {
            return Ok(Vec::new());
        }
        let row_costs = || {
            (0..self.edge_count()).map(EdgeIx::new).flat_map(|edge| {
                let [from, to] = [0.0, 1.0].map(|fraction| self.along_row(Position { edge, fraction }));
                let open =
                    self.edge(edge).costs.into_iter().filter(move |&cost| cost > 0 && cost != CLOSED && from < to);
                open.map(move |cost| (edge, self.report(cost) / (to - from)))
            })
        };
        // The share of a span is rounded, and so is the cost that is worked back from it.
        let mut markers = collect(row_costs().filter(|&(_, cost)| cost >= MARKER * (1.0 - 1e-6)), watch)?;
        if !markers.is_empty() {
            let median = lower_median(&mut collect(row_costs().map(|(_, cost)| cost), watch)?).unwrap_or(0.0);
            markers.retain(|&(_, cost)| cost >= MARKER * median * (1.0 - 1e-6));
        }
        Ok(markers)
    }
}

/// Streets in degrees have short segments. A sketch in small whole numbers is in range too, but has not.
pub(super) fn look_like_degrees<L: Deref<Target = [Point]>>(lines: impl Iterator<Item = L>) -> bool {
    let mut lead_of_short = 0i64;
    for line in lines {
        if !line.iter().all(|&point| Coordinates { srid: 0, geographic: true }.admit(point)) {
            return false;
        }
        let lengths = line.windows(2).map(|pair| plane_distance(pair[0], pair[1])).filter(|&length| length > 0.0);
        lead_of_short += lengths.map(|length| if length < 0.5 { 1 } else { -1 }).sum::<i64>();
    }
    lead_of_short > 0
}

/// The greatest of some positive values over the least.
fn spread(sample: &[Rates], value: fn(&Rates) -> f64) -> f64 {
    sample.iter().map(value).fold(0.0, f64::max) / sample.iter().map(value).fold(f64::INFINITY, f64::min)
}

fn lower_median(values: &mut [f64]) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

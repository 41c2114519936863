//! Signs that costs, coordinates or directions do not mean what they are taken to mean.

use crate::base::{EdgeIx, Result, VertexIx, Watch};
use crate::geo::degrees::look_like_degrees;
use crate::geo::frame::{Frame, plane_distance};
use crate::geo::space::Space;
use crate::metric::cost::CLOSED;
use crate::roads::Roads;
use crate::topology::Topology;

const SAMPLE: usize = 1000;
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

pub(super) fn sampled_edges(Topology { adjacency, .. }: &Topology) -> impl Iterator<Item = EdgeIx> + use<> {
    adjacency.edges().step_by(adjacency.edge_count() / SAMPLE + 1)
}

/// In metres for longitude and latitude, else in the coordinates' unit.
fn length(topology: &Topology, edge: EdgeIx, watch: &Watch) -> Result<f64> {
    let line = topology.lines.line(edge);
    watch.spend(8 * line.len())?;
    Ok(Space::new(topology.lines.frame()).measure(&line).last().map_or(0.0, |(_, length)| length))
}

/// The median length of the lines in a sample, or 0 if it has none.
pub(super) fn median_length(topology: &Topology, watch: &Watch) -> Result<f64> {
    let mut lengths =
        sampled_edges(topology).map(|edge| length(topology, edge, watch)).collect::<Result<Vec<f64>>>()?;
    lengths.retain(|&length| length > 0.0);
    Ok(lower_median(&mut lengths).unwrap_or(0.0))
}

/// Whether the coordinates are taken as a plane, though they look like longitudes and latitudes.
pub fn looks_like_degrees(topology: &Topology) -> bool {
    let Frame { centre, half_side, .. } = *topology.lines.frame();
    let is_in_range = centre[0].abs() <= 360.0 && centre[1].abs() <= 90.0 && half_side <= 180.0;
    let lines = sampled_edges(topology).map(|edge| topology.lines.line(edge));
    !topology.lines.frame().is_geographic() && is_in_range && look_like_degrees(lines)
}

/// Whether no direction of any edge is closed.
pub fn is_all_two_way(roads: &Roads) -> bool {
    roads.topology.adjacency.edges().all(|edge| !roads.costs(edge).contains(&CLOSED))
}

/// Whether some edge is open in just one direction.
pub fn has_one_way_edge(roads: &Roads) -> bool {
    roads
        .topology
        .adjacency
        .edges()
        .map(|edge| roads.costs(edge))
        .any(|[there, back]| (there == CLOSED) != (back == CLOSED))
}

/// Whether some edge is closed both ways.
pub fn has_closed_edge(roads: &Roads) -> bool {
    roads.topology.adjacency.edges().any(|edge| roads.costs(edge) == [CLOSED; 2])
}

/// Whether most edges have an edge between the same vertices the other way, as the rows of an arc list do.
pub fn is_mostly_opposed(topology: &Topology, watch: &Watch) -> Result<bool> {
    let unordered = |&[a, b]: &[VertexIx; 2]| (a.min(b), a.max(b));
    let mut opposed = 0;
    // The edges between two vertices follow each other.
    for parallel in topology.adjacency.ends.chunk_by(|a, b| unordered(a) == unordered(b)) {
        watch.spend(parallel.len())?;
        if parallel.iter().any(|&ends| ends != parallel[0]) {
            opposed += parallel.len();
        }
    }
    Ok(2 * opposed > topology.adjacency.edge_count())
}

/// Whether most costs were worked out from the lines' lengths in degrees.
pub fn degree_costs(roads @ Roads { topology, metric, .. }: &Roads, watch: &Watch) -> Result<Option<DegreeCosts>> {
    let mut sample = Vec::new();
    for edge in sampled_edges(topology).filter(|_| topology.lines.frame().is_geographic()) {
        let degrees: f64 = topology.lines.line(edge).windows(2).map(|pair| plane_distance(pair[0], pair[1])).sum();
        let (units, metres) = (roads.costs(edge).into_iter().min().unwrap_or(CLOSED), length(topology, edge, watch)?);
        if metres > 0.0 && units > 0 && units != CLOSED {
            let cost = metric.report(units);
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

/// The greatest of some positive values over the least.
fn spread(sample: &[Rates], value: fn(&Rates) -> f64) -> f64 {
    sample.iter().map(value).fold(0.0, f64::max) / sample.iter().map(value).fold(f64::INFINITY, f64::min)
}

pub(super) fn lower_median(values: &mut [f64]) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

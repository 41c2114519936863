//! Cheap guesses at the work of each method, as if facilities were spread evenly.
//!
//! Work is counted in vertices settled by a search, each about a tenth of a microsecond.

use super::lists::Staleness;
use super::question::Question;
use crate::facilities::Facilities;
use crate::metric::cost::CLOSED;
use crate::roads::Roads;
use crate::search::RoutingGraph;

/// The work of a count in the R-tree.
const COUNT_WORK: f64 = 20.0;
/// The work of storing a patch of any size.
const PATCH_WORK: f64 = 2000.0;
const BYTES_COPIED_PER_WORK: f64 = 64.0;

/// Guesses for one network and one question.
#[derive(Debug, Clone, Copy)]
pub struct Estimates {
    pub(super) vertices: f64,
    pub(super) facilities: f64,
    /// The question's k, cut to the number of facilities.
    pub(super) k: usize,
    /// The vertices within the question's greatest distance of a place.
    pub(super) ball: f64,
    /// Counts in the R-tree can stand in for searches.
    pub(super) can_count: bool,
    /// k has room for every facility, so a zone needs no verifying.
    pub(super) has_no_rivals: bool,
}

impl Estimates {
    /// Guesses from the sizes of the layers, and a sample of the costs.
    pub fn new(roads: &Roads, facilities: &Facilities, question: &Question) -> Self {
        // A grid has this many vertices within so many edges of one.
        let within = |hops: f64| 1.0 + 2.0 * hops * (hops + 1.0);
        let ball = question.max_distance.zip(typical_cost(roads, question)).map(|(limit, cost)| within(limit / cost));
        Self {
            vertices: RoutingGraph::of(roads).node_count().max(1) as f64,
            facilities: facilities.count().max(1) as f64,
            k: question.k.min(facilities.count()).max(1),
            ball: ball.unwrap_or(f64::INFINITY),
            can_count: question.ablations.quick_verify && roads.metric.header.least_cost_per_chord > 0.0,
            has_no_rivals: question.ablations.quick_verify && question.k >= facilities.count(),
        }
    }

    /// The vertices that list one facility in an index of `depth`.
    fn listing(&self, depth: usize) -> f64 {
        (self.vertices * (depth as f64 / self.facilities).min(1.0)).max(1.0)
    }

    /// The vertices in one zone, which is also how many one search settles.
    fn zone(&self) -> f64 {
        self.listing(self.k).min(self.ball)
    }

    /// The vertices in the zones of `batch` facilities, which overlap.
    pub fn zone_vertices(&self, batch: usize) -> u64 {
        (self.vertices * -(-(batch as f64) * self.zone() / self.vertices).exp_m1()).ceil() as u64
    }

    /// The work of finding the zones of `batch` facilities without an index.
    pub fn expansion(&self, batch: usize) -> u64 {
        if self.has_no_rivals {
            return (2.0 * batch as f64 * self.zone()) as u64;
        }
        // Where far fewer than k facilities are within the greatest distance, counts spare all searches.
        if self.can_count && 4.0 * self.ball < self.listing(self.k) {
            (batch as f64 * self.ball * COUNT_WORK) as u64
        } else {
            (self.zone_vertices(batch) as f64 * self.zone()) as u64
        }
    }

    /// The work of finding the nearest facilities of `places` places without an index.
    pub fn searches(&self, places: u64) -> u64 {
        ((2.0 * places as f64).min(self.vertices) * self.zone()) as u64
    }

    /// The work of building an index of `depth`.
    pub(super) fn build(&self, depth: usize) -> u64 {
        (self.vertices * (4 + depth) as f64) as u64
    }

    /// The work of redoing, to `depth`, the lists that the changes affect.
    pub(super) fn relisting(&self, depth: usize, staleness: Staleness) -> u64 {
        // The shortest ways through an edge come from a wedge of a zone, about as long as its radius.
        let per_edge = 3.0 * self.listing(depth).sqrt();
        let lists = staleness.facilities as f64 * self.listing(depth) + staleness.edges as f64 * per_edge;
        (lists * (2 + depth) as f64) as u64
    }

    /// The work of repairing an index to `depth`, and of storing the result.
    pub(super) fn repair(&self, depth: usize, staleness: Staleness) -> u64 {
        let copied =
            if staleness.is_renumbered { self.vertices * 8.0 * depth as f64 } else { staleness.patch_size as f64 };
        self.relisting(depth, staleness).saturating_add((PATCH_WORK + copied / BYTES_COPIED_PER_WORK) as u64)
    }
}

/// The median of a sample of the positive costs, in the unit of the cost column, if the question needs it.
fn typical_cost(roads: &Roads, question: &Question) -> Option<f64> {
    const SAMPLE: usize = 32;
    question.max_distance?;
    let adjacency = roads.topology.adjacency;
    let edges = adjacency.edges().step_by(adjacency.edge_count() / SAMPLE + 1);
    let lower = edges.map(|edge| roads.costs(edge)).map(|[there, back]| there.min(back));
    let mut costs: Vec<_> = lower.filter(|&cost| cost != 0 && cost != CLOSED).collect();
    costs.sort_unstable();
    costs.get(costs.len() / 2).map(|&cost| roads.metric.report(cost))
}

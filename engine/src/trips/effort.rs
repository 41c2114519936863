//! What searching has cost, and what a hierarchy would. The unit of work is one node that a search settles.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::{Error, Result};
use crate::roads::Roads;
use crate::search::RoutingGraph;

/// The work for each vertex or node, as measured on New York.
const ORDERING: u64 = 14;
const CARRYING_ORDER_OVER: u64 = 2;
const ADDING_SHORTCUTS: u64 = 2;
const CUSTOMIZING: u64 = 5;
/// That of publishing any layer.
const FIXED: u64 = 2000;
/// A matrix has this many pairs for one unit of work.
const PAIRS_PER_UNIT: u64 = 8;

/// The work that a hierarchy would take on some roads.
#[derive(Clone, Copy)]
pub struct TripEstimates {
    vertices: u64,
    nodes: u64,
}

impl TripEstimates {
    /// It takes no time.
    pub fn new(roads: &Roads) -> Self {
        let nodes = RoutingGraph::forward(roads).node_count() as u64;
        Self { vertices: roads.topology.adjacency.vertex_count().max(1) as u64, nodes }
    }

    /// Making an order afresh, or from that of an earlier topology.
    pub fn ordering(&self, has_earlier: bool) -> u64 {
        FIXED + self.vertices * if has_earlier { CARRYING_ORDER_OVER } else { ORDERING }
    }

    /// Making a hierarchy from its order, or from its shortcuts. Split junctions widen the separators too.
    pub fn customizing(&self, has_shortcuts: bool) -> u64 {
        let per_node = CUSTOMIZING + if has_shortcuts { 0 } else { ADDING_SHORTCUTS };
        FIXED + (per_node as f64 * self.nodes as f64 * self.widening()) as u64
    }

    /// Answering for these numbers of origins and destinations from a hierarchy.
    pub fn climbing(&self, [origins, destinations]: [u64; 2]) -> u64 {
        let one_climb = (self.nodes.isqrt() as f64 / 4.0 * self.widening()) as u64;
        (origins + destinations) * one_climb + origins * destinations / PAIRS_PER_UNIT
    }

    /// Answering for them by searches that each reach this many vertices at most.
    pub fn searching(&self, [origins, destinations]: [u64; 2], reach: f64) -> u64 {
        let nodes = reach.min(self.vertices as f64) * self.widening();
        (origins.min(destinations) as f64 * nodes) as u64
    }

    fn widening(&self) -> f64 {
        self.nodes as f64 / self.vertices as f64
    }
}

/// The searches of all threads.
pub struct Effort {
    pub budget: u64,
    searches: AtomicU64,
    settled: AtomicU64,
}

impl Default for Effort {
    fn default() -> Self {
        Self { budget: u64::MAX, searches: AtomicU64::new(0), settled: AtomicU64::new(0) }
    }
}

impl Effort {
    pub fn record(&self, settled: u64) {
        self.searches.fetch_add(1, Relaxed);
        self.settled.fetch_add(settled, Relaxed);
    }

    pub fn totals(&self) -> [u64; 2] {
        [self.searches.load(Relaxed), self.settled.load(Relaxed)]
    }

    /// Refuses a search if the budget is spent, or would be by `planned` searches like those since the first `earlier`.
    pub fn allow(&self, earlier: u64, planned: u64) -> Result<()> {
        let [searches, settled] = self.totals();
        let to_come = (earlier + planned).saturating_sub(searches).saturating_mul(settled / searches.max(1));
        if settled.saturating_add(to_come) > self.budget { Err(Error::OverBudget) } else { Ok(()) }
    }
}

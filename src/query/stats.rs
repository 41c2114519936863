//! What `brknn_stats()` reports.

use brknn_engine::Counters;
use serde::Serialize;

use crate::local::{Local, backend_local};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Stats {
    pub method: Option<&'static str>,
    pub object_access: Option<&'static str>,
    /// The layers that the call had to build.
    pub built: Vec<&'static str>,
    /// The built layers that are only patches.
    pub patched: Vec<&'static str>,
    pub objects_read: u64,
    pub objects_skipped: u64,
    pub objects_snapped: u64,
    pub vertices_expanded: u64,
    pub quick_verified: u64,
    pub searches: u64,
    pub vertices_searched: u64,
    pub cache_hits: u64,
    pub rtree_nodes: u64,
}

backend_local! {
    static LAST: Stats;
}

impl Stats {
    pub fn add(&mut self, counters: Counters) {
        self.vertices_expanded += counters.vertices_expanded;
        self.quick_verified += counters.quick_verified;
        self.searches += counters.searches;
        self.vertices_searched += counters.vertices_searched;
        self.cache_hits += counters.cache_hits;
        self.rtree_nodes += counters.rtree_nodes;
    }
}

pub fn record(stats: Stats) {
    LAST.edit(|last| *last = stats);
}

pub fn last() -> Stats {
    LAST.edit(|last| last.clone())
}

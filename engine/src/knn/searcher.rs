//! The network search for a node's nearest facilities, and the cache that a batch shares.

use super::lists::label::{Packing, Shifted};
use super::node_lists::Lists;
use super::question::{Context, Counters};
use crate::base::dijkstra::{Dijkstra, Queue};
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Error, FacilityIx, Grow, NodeIx, Result};
use crate::search::Gates;

/// The cache starts again when it holds this many labels (256 MB).
const MAX_CACHED: usize = 1 << 24;

/// Where a list starts and ends among the cached labels.
type Extent = [u32; 2];

#[derive(Default)]
pub struct SearcherScratch {
    search: Dijkstra,
    candidates: Queue,
    seen: TimestampedMap<()>,
    cached: TimestampedMap<Extent>,
}

pub struct Searcher<'a> {
    context: Context<'a>,
    scratch: &'a mut SearcherScratch,
    labels: Vec<u128>,
    searches: u64,
    cache_hits: u64,
    pub settled: u64,
    /// Settling more nodes than this, in all, is an error.
    pub budget: u64,
}

impl<'a> Searcher<'a> {
    pub fn new(&context: &Context<'a>, scratch: &'a mut SearcherScratch) -> Result<Self> {
        scratch.seen.reset(context.facilities.number_bound())?;
        scratch.cached.reset(context.graph.node_count())?;
        Ok(Self { context, scratch, labels: Vec::new(), searches: 0, cache_hits: 0, settled: 0, budget: u64::MAX })
    }

    pub fn add_counters(&self, others: Counters) -> Counters {
        Counters { searches: self.searches, cache_hits: self.cache_hits, vertices_searched: self.settled, ..others }
    }

    fn extent(&mut self, node: NodeIx) -> Result<Extent> {
        if let Some(extent) = self.scratch.cached.get(node.get()) {
            self.cache_hits += 1;
            return Ok(extent);
        }
        let start = self.labels.len();
        self.search_from(node)?;
        debug_assert!(self.labels[start..].is_sorted() && self.labels.len() - start <= self.context.k);
        let extent = [start as u32, self.labels.len() as u32];
        self.scratch.cached.set(node.get(), extent);
        Ok(extent)
    }

    /// Appends the list of `origin` to the labels.
    fn search_from(&mut self, origin: NodeIx) -> Result<()> {
        let Context { ref graph, ref facilities, watch, k, max_distance, .. } = self.context;
        let packing = self.packing();
        let SearcherScratch { search, candidates, seen, .. } = &mut *self.scratch;
        self.searches += 1;
        self.labels.make_room(k)?;
        let full = self.labels.len() + k;
        seen.clear();
        candidates.clear();
        search.start(graph.node_count())?;
        search.relax(origin, 0)?;
        loop {
            let next = search.settle().filter(|&(_, distance)| distance <= max_distance);
            // A node at the same distance may still bring a facility with a lower id.
            let horizon = next.map_or(Distance::MAX, |(_, distance)| distance);
            while candidates.least_distance().is_some_and(|least| least < horizon)
                && let Some((distance, facility)) = candidates.pop()
            {
                if distance <= max_distance && seen.set(facility as usize, ()) {
                    self.labels.push(packing.pack(distance, FacilityIx(facility)));
                    if self.labels.len() == full {
                        return Ok(());
                    }
                }
            }
            let Some((node, distance)) = next else { return Ok(()) };
            if self.settled >= self.budget {
                return Err(Error::OverBudget);
            }
            self.settled += 1;
            watch.spend(4 * (1 + graph.degree(node)))?;
            for (facility, offset) in facilities.entered_from(graph, node) {
                watch.spend(4)?;
                candidates.push(distance + offset, facility.0)?;
            }
            for (head, cost) in graph.arcs_out(node) {
                search.relax(head, distance + cost)?;
            }
        }
    }
}

impl Lists for Searcher<'_> {
    type Label = u128;

    fn packing(&self) -> Packing<u128> {
        Packing::new(self.context.facilities.number_bound())
    }

    fn beyond(&mut self, gates: Gates) -> Result<[Shifted<'_, u128>; 2]> {
        if !self.context.ablations.cache || self.labels.len() >= MAX_CACHED {
            self.labels.clear();
            self.scratch.cached.clear();
        }
        let mut found = [([0, 0], 0); 2];
        for (found, gate) in found.iter_mut().zip(gates) {
            if let Some((node, offset)) = gate {
                *found = (self.extent(node)?, offset);
            }
        }
        Ok(found.map(|([start, end], offset)| (&self.labels[start as usize..end as usize], offset)))
    }
}

//! Fills all lists of an index from nothing.
//!
//! Most vertices are eliminated one by one, fewest neighbours first, with shortcuts that keep the
//! distances between the rest. Lists are merged up that order, completed by searches in the core
//! that is left, and merged back down. A road network leaves a small core; a graph that does not
//! thin out leaves a large one and is merely slower.

use super::hierarchy::Hierarchy;
use super::label::{Label, unpadded};
use super::merger::{ListMerger, Sources};
use super::summaries::{BlockSummary, Summarizer};
use super::{RepairScratch, table};
use crate::base::buffer::sort;
use crate::base::id_table::scramble;
use crate::base::search::Search;
use crate::base::{Distance, FacilityIx, Grow, Result, VertexIx};
use crate::roads::cost::CLOSED;

/// Fills `labels` with lists of `depth`, and `summaries`. Returns a bound on the labels' distances.
pub fn build<L: Label>(
    sources: Sources,
    depth: usize,
    labels: &mut [L],
    summaries: &mut [BlockSummary],
    scratch: &mut RepairScratch,
) -> Result<Distance> {
    let Sources { roads, watch, .. } = sources;
    let merger = ListMerger::new(sources, depth, 0, &mut scratch.seen)?;
    let mut builder = IndexBuilder { sources, depth, labels, merger };
    let hierarchy = Hierarchy::contract(roads, watch)?;
    builder.merge_upward(&hierarchy)?;
    builder.search_core(&hierarchy)?;
    builder.merge_downward(&hierarchy)?;

    let IndexBuilder { labels, merger: ListMerger { packing, longest_used, seen, .. }, .. } = builder;
    watch.begin("summarizing the index", summaries.len())?;
    let mut summarizer = Summarizer::new(sources, packing, seen, &mut scratch.visited)?;
    for (block, summary) in summaries.iter_mut().enumerate() {
        watch.advance(1)?;
        *summary = summarizer.summarize(block, |vertex| &labels[table::span(vertex.get(), depth)])?;
    }
    Ok(longest_used)
}

/// A known way from a vertex of the core to a facility.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Seed {
    /// Facilities spread in a shuffled order. In the order of their ids, which may run across the
    /// map, each could displace the one before from every list.
    shuffle_key: u32,
    facility: FacilityIx,
    vertex: VertexIx,
    distance: Distance,
}

struct IndexBuilder<'a, L> {
    sources: Sources<'a>,
    depth: usize,
    labels: &'a mut [L],
    merger: ListMerger<'a, L>,
}

impl<L: Label> IndexBuilder<'_, L> {
    fn merge_upward(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        let Sources { roads, watch, .. } = self.sources;
        watch.begin("listing facilities upward", roads.vertex_count() + hierarchy.order.len())?;
        for (vertex, list) in roads.vertices().zip(self.labels.chunks_exact_mut(self.depth)) {
            watch.advance(self.depth)?;
            list.fill(L::EMPTY);
            let start = self.merger.with_entrances(list, vertex, self.sources)?;
            list[..start.len()].copy_from_slice(start);
        }
        for &vertex in &hierarchy.order {
            watch.advance(1)?;
            if self.labels[vertex.get() * self.depth] != L::EMPTY {
                for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.inward != CLOSED) {
                    self.merge(arc.neighbour, vertex, arc.inward)?;
                }
            }
        }
        Ok(())
    }

    fn merge_downward(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        self.sources.watch.begin("listing facilities downward", hierarchy.order.len())?;
        for &vertex in hierarchy.order.iter().rev() {
            self.sources.watch.advance(1)?;
            for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.outward != CLOSED) {
                self.merge(vertex, arc.neighbour, arc.outward)?;
            }
        }
        Ok(())
    }

    /// Merges the list of `via`, which `vertex` reaches at `cost`, into the list of `vertex`.
    #[inline]
    fn merge(&mut self, vertex: VertexIx, via: VertexIx, cost: Distance) -> Result<()> {
        self.sources.watch.spend(self.depth)?;
        let [own, via] = [vertex, via].map(|vertex| table::span(vertex.get(), self.depth));
        let start = self.merger.with_list(&self.labels[own.clone()], &self.labels[via], cost)?;
        self.labels[own][..start.len()].copy_from_slice(start);
        Ok(())
    }

    /// Searches backward through the core from each facility, for as long as it makes the lists.
    fn search_core(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        let Sources { roads, watch, .. } = self.sources;
        let seeds = self.take_seeds(&hierarchy.core)?;
        let by_facility = || seeds.chunk_by(|a, b| a.facility == b.facility);
        watch.begin("spreading facilities", by_facility().count())?;
        let mut search = Search::default();
        for seeds in by_facility() {
            watch.advance(seeds.len())?;
            search.start(roads.vertex_count())?;
            for seed in seeds {
                search.relax(seed.vertex, seed.distance)?;
            }
            while let Some((vertex, distance)) = search.settle() {
                watch.spend(self.depth)?;
                if !self.merger.label(distance, seeds[0].facility)?.is_some_and(|label| self.insert(vertex, label)) {
                    continue;
                }
                for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.inward != CLOSED) {
                    watch.spend(1)?;
                    let distance = distance.saturating_add(arc.inward);
                    if distance <= self.worst_distance(arc.neighbour) {
                        search.relax(arc.neighbour, distance)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Empties the lists of `core`, and returns their labels by facility.
    fn take_seeds(&mut self, core: &[VertexIx]) -> Result<Vec<Seed>> {
        let mut seeds = Vec::new();
        for &vertex in core {
            self.sources.watch.spend(self.depth)?;
            let list = &mut self.labels[table::span(vertex.get(), self.depth)];
            seeds.make_room(self.depth)?;
            seeds.extend(unpadded(list).iter().map(|&label| {
                let (facility, distance) = (self.merger.packing.facility(label), self.merger.packing.distance(label));
                Seed { shuffle_key: scramble(facility.0.into()) as u32, facility, vertex, distance }
            }));
            list.fill(L::EMPTY);
        }
        sort(&mut seeds, self.sources.watch)?;
        Ok(seeds)
    }

    /// Adds a facility that the list does not have, and says whether it made the list.
    #[inline]
    fn insert(&mut self, vertex: VertexIx, label: L) -> bool {
        let list = &mut self.labels[table::span(vertex.get(), self.depth)];
        debug_assert!(list.is_sorted());
        if label >= list[list.len() - 1] {
            return false;
        }
        let rank = list.partition_point(|&other| other < label);
        list.copy_within(rank..list.len() - 1, rank + 1);
        list[rank] = label;
        true
    }

    #[inline]
    fn worst_distance(&self, vertex: VertexIx) -> Distance {
        let last = self.labels[(vertex.get() + 1) * self.depth - 1];
        if last == L::EMPTY { self.merger.longest_true } else { self.merger.packing.distance(last) }
    }
}

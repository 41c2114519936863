//! Fills all lists of an index from nothing.
//!
//! Most nodes are eliminated one by one, fewest neighbours first, with shortcuts that keep the
//! distances between the rest. Lists are merged up that order, completed by searches in the core
//! that is left, and merged back down. A graph that does not thin out leaves a large core, and is
//! merely slower.

use super::label::Label;
use super::merger::{ListMerger, Sources};
use super::repair::RepairScratch;
use super::spread::spread;
use super::summaries::{BlockSummary, Summarizer};
use super::table;
use crate::base::{Distance, NodeIx, Result};
use crate::hierarchy::Hierarchy;
use crate::metric::cost::CLOSED;

/// Fills `labels` with lists of `depth`, and `summaries`. Returns a bound on the labels' distances.
pub fn build<L: Label>(
    sources: Sources,
    depth: usize,
    labels: &mut [L],
    summaries: &mut [BlockSummary],
    scratch: &mut RepairScratch,
) -> Result<Distance> {
    let Sources { graph, watch, .. } = sources;
    let merger = ListMerger::new(sources, depth, 0, &mut scratch.seen)?;
    let mut builder = IndexBuilder { sources, depth, labels, merger };
    let hierarchy = Hierarchy::contract(graph, depth, watch)?;
    builder.merge_upward(&hierarchy)?;
    spread(sources, &hierarchy, (builder.labels, depth), &mut builder.merger)?;
    builder.merge_downward(&hierarchy)?;

    let IndexBuilder { labels, merger: ListMerger { packing, longest_used, seen, .. }, .. } = builder;
    watch.begin("summarizing the index", summaries.len())?;
    let mut summarizer = Summarizer::new(sources, packing, seen, &mut scratch.visited)?;
    for (block, summary) in summaries.iter_mut().enumerate() {
        watch.advance(1)?;
        *summary = summarizer.summarize(block, |node| &labels[table::span(node.get(), depth)])?;
    }
    Ok(longest_used)
}

struct IndexBuilder<'a, L> {
    sources: Sources<'a>,
    depth: usize,
    labels: &'a mut [L],
    merger: ListMerger<'a, L>,
}

impl<L: Label> IndexBuilder<'_, L> {
    fn merge_upward(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        let Sources { graph, watch, .. } = self.sources;
        watch.begin("listing facilities upward", graph.node_count() + hierarchy.order.len())?;
        for (node, list) in graph.nodes().zip(self.labels.chunks_exact_mut(self.depth)) {
            watch.advance(self.depth)?;
            list.fill(L::EMPTY);
            let start = self.merger.with_entrances(list, node, self.sources)?;
            list[..start.len()].copy_from_slice(start);
        }
        for &node in &hierarchy.order {
            watch.advance(1)?;
            if self.labels[node.get() * self.depth] != L::EMPTY {
                for arc in hierarchy.arcs(node).iter().filter(|arc| arc.inward != CLOSED) {
                    self.merge(arc.neighbour, node, arc.inward)?;
                }
            }
        }
        Ok(())
    }

    fn merge_downward(&mut self, hierarchy: &Hierarchy) -> Result<()> {
        self.sources.watch.begin("listing facilities downward", hierarchy.order.len())?;
        for group in hierarchy.order.rchunks(32) {
            // In a loop of their own, the cache misses of a group's lists overlap.
            let heads = |&node: &NodeIx| hierarchy.arcs(node).iter().map(|arc| arc.neighbour).chain([node]);
            let lists = group.iter().flat_map(heads).map(|node| &self.labels[table::span(node.get(), self.depth)]);
            std::hint::black_box(lists.fold(0, |all, list| all ^ list[0].low_word() ^ list[list.len() - 1].low_word()));
            for &node in group.iter().rev() {
                self.sources.watch.advance(1)?;
                for arc in hierarchy.arcs(node).iter().filter(|arc| arc.outward != CLOSED) {
                    self.merge(node, arc.neighbour, arc.outward)?;
                }
            }
        }
        Ok(())
    }

    /// Merges the list of `via`, which `node` reaches at `cost`, into the list of `node`.
    #[inline]
    fn merge(&mut self, node: NodeIx, via: NodeIx, cost: Distance) -> Result<()> {
        self.sources.watch.spend(self.depth)?;
        let [own, via] = [node, via].map(|node| table::span(node.get(), self.depth));
        let start = self.merger.with_list(&self.labels[own.clone()], &self.labels[via], cost)?;
        self.labels[own][..start.len()].copy_from_slice(start);
        Ok(())
    }
}

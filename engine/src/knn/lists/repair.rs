//! Redoes the lists that some changes affect, and touches no others.
//!
//! First, every label that rested on something that is gone or dearer is taken out. A label rests
//! on a neighbour's if the arc between them accounts for the difference, so the removal follows
//! such arcs backward. What is left are lengths of ways that still exist, or longer. Then each
//! node that lost a label, or is next to something new or cheaper, merges its neighbours' lists
//! again, and a label-correcting search passes every improvement on. Once no arc improves any list,
//! the lists are those of a fresh build.

use super::changes::Changes;
use super::label::{Label, unpadded};
use super::merger::{ListMerger, Sources};
use super::summaries::{BlockSummary, EDGES_PER_BLOCK, Summarizer};
use super::table::{LabelTable, span};
use crate::base::buffer::{collect, sort};
use crate::base::dijkstra::Queue;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, NodeIx, Result};
use crate::metric::cost::CLOSED;

/// Working memory, to be kept from one repair to the next. It suits any network.
#[derive(Default)]
pub struct RepairScratch {
    pub(super) seen: TimestampedMap<()>,
    pub(super) visited: TimestampedMap<()>,
    positions: TimestampedMap<u32>,
    queue: Queue,
}

/// What a repair starts from.
pub struct Damaged<'a, L> {
    pub table: LabelTable<'a, L>,
    /// The depth to repair to.
    pub depth: usize,
    pub longest_used: Distance,
    /// The nodes whose lists in `table` have lost labels already.
    pub shortened: &'a [NodeIx],
}

/// What differs after a repair.
pub struct Repaired<L> {
    /// The nodes whose lists differ, in order, each with its list's position in `labels`.
    pub lists: Vec<(NodeIx, u32)>,
    pub labels: Vec<L>,
    /// New summaries, in the order of their blocks.
    pub summaries: Vec<(u32, BlockSummary)>,
    pub longest_used: Distance,
}

/// Repairs `damaged`, or gives `None` once that has taken about as long as a build would.
pub fn repair<L: Label>(
    sources: Sources,
    damaged: Damaged<L>,
    changes: &Changes,
    scratch: &mut RepairScratch,
) -> Result<Option<Repaired<L>>> {
    let Sources { graph, watch, .. } = sources;
    let Damaged { table, depth, .. } = damaged;
    let RepairScratch { seen, visited, positions, queue } = scratch;
    watch.begin("repairing the index", 0)?;
    positions.reset(graph.node_count())?;
    queue.clear();
    // A build passes over lists for each arc, up and down, and for about as many shortcuts.
    let passes_of_a_build = 8 * graph.edge_count();
    let mut repairer = Repairer {
        sources,
        merger: ListMerger::new(sources, depth, damaged.longest_used, seen)?,
        lists: WorkingLists { table, depth, positions, nodes: Vec::new(), labels: Vec::new() },
        queue,
        queued: Vec::new(),
        lost: Vec::new(),
        steps_left: (passes_of_a_build * (4 + depth)).max(1 << 16),
    };
    damaged.shortened.iter().try_for_each(|&node| repairer.lists.take_up(node).map(drop))?;
    repairer.invalidate(changes)?;
    repairer.refill()?;
    if repairer.steps_left == 0 {
        return Ok(None);
    }

    let Repairer { merger: ListMerger { longest_used, seen, .. }, lists, .. } = repairer;
    let differs = |&(node, _): &(NodeIx, u32)| lists.get(node) != table.padded(node, depth);
    let mut changed = collect(lists.nodes.iter().copied().zip(0..).filter(differs), watch)?;
    sort(&mut changed, watch)?;
    let entered = changes.came.iter().filter_map(|stop| Some(stop.on_edge()?.0));
    let edges = changed.iter().flat_map(|&(node, _)| graph.edges_at(node)).map(|(edge, _)| edge).chain(entered);
    let mut blocks = collect(edges.map(|edge| (edge.get() / EDGES_PER_BLOCK) as u32), watch)?;
    sort(&mut blocks, watch)?;
    blocks.dedup();
    let (mut summarizer, mut summaries) = (Summarizer::new(sources, table.packing, seen, visited)?, Vec::new());
    for block in blocks {
        summaries.try_push((block, summarizer.summarize(block as usize, |node| lists.get(node))?))?;
    }
    Ok(Some(Repaired { lists: changed, labels: lists.labels, summaries, longest_used }))
}

/// The lists of a table, each copied when it is first written.
struct WorkingLists<'a, L> {
    table: LabelTable<'a, L>,
    depth: usize,
    /// Where each copied node is in `nodes`, and its list in `labels`.
    positions: &'a mut TimestampedMap<u32>,
    nodes: Vec<NodeIx>,
    labels: Vec<L>,
}

impl<L: Label> WorkingLists<'_, L> {
    #[inline]
    fn get(&self, node: NodeIx) -> &[L] {
        match self.positions.get(node.get()) {
            Some(position) => &self.labels[span(position as usize, self.depth)],
            None => self.table.padded(node, self.depth),
        }
    }

    /// Copies a node's list unless that is done, and returns its position.
    #[inline]
    fn take_up(&mut self, node: NodeIx) -> Result<usize> {
        if let Some(position) = self.positions.get(node.get()) {
            return Ok(position as usize);
        }
        self.labels.try_extend(self.table.padded(node, self.depth))?;
        self.positions.set(node.get(), self.nodes.len() as u32);
        self.nodes.try_push(node)?;
        Ok(self.nodes.len() - 1)
    }
}

struct Repairer<'a, L> {
    sources: Sources<'a>,
    merger: ListMerger<'a, L>,
    lists: WorkingLists<'a, L>,
    /// Positions of lists whose improvements are yet to be passed on, by the least distance among those.
    queue: &'a mut Queue,
    /// By position, the key under which a list is in the queue, or [`NOT_QUEUED`].
    queued: Vec<Distance>,
    /// Labels that were taken out, and on which others may rest.
    lost: Vec<(NodeIx, L)>,
    steps_left: usize,
}

const NOT_QUEUED: Distance = Distance::MAX;

impl<L: Label> Repairer<'_, L> {
    /// Takes out the labels that may be too short now, and takes up each list that must be merged again.
    fn invalidate(&mut self, changes: &Changes) -> Result<()> {
        let (graph, packing) = (self.sources.graph, self.merger.packing);
        for &(facility, place) in &changes.gone {
            graph.entry_nodes(place).try_for_each(|end| self.remove(end, facility, 0))?;
        }
        changes.edges.iter().try_for_each(|&(edge, costs_before)| self.invalidate_edge(edge, costs_before))?;
        // An arc that has become cheaper accounts for less than the difference, which is no less.
        while let Some((node, label)) = self.lost.pop().filter(|_| self.steps_left > 0) {
            for (tail, cost) in graph.arcs_in(node) {
                self.remove(tail, packing.facility(label), packing.distance(label).saturating_add(cost))?;
            }
        }
        changes
            .came
            .iter()
            .flat_map(|&place| graph.entry_nodes(place))
            .try_for_each(|end| self.lists.take_up(end).map(drop))
    }

    fn invalidate_edge(&mut self, edge: EdgeIx, costs_before: [Distance; 2]) -> Result<()> {
        let Sources { graph, facilities, .. } = self.sources;
        let (table, depth, packing) = (self.lists.table, self.lists.depth, self.merger.packing);
        let (costs, ends) = (graph.costs(edge), graph.arcs.edge(edge).ends);
        for end in [0, 1].into_iter().filter(|&end| costs[end] != costs_before[end]) {
            for tail in graph.nodes_at(ends[end]) {
                self.lists.take_up(tail)?;
                // Offsets are rounded, so one may rise though the cost fell.
                facilities.inside(edge).iter().try_for_each(|inside| self.remove(tail, inside.facility, 0))?;
                if costs[end] > costs_before[end] {
                    debug_assert!(costs_before[end] != CLOSED);
                    for &label in table.list(graph.turn(tail, graph.link(edge, end)).0, depth) {
                        self.remove(tail, packing.facility(label), packing.distance(label) + costs_before[end])?;
                    }
                }
            }
        }
        // Whether a trip may turn round at the edge's ends can have changed, so their arrivals start again.
        if graph.has_forbidden_u_turns() && costs.map(|cost| cost == CLOSED) != costs_before.map(|cost| cost == CLOSED)
        {
            for arrival in ends.into_iter().flat_map(|end| graph.nodes_at(end).skip(1)) {
                self.lists.take_up(arrival)?;
                table
                    .list(arrival, depth)
                    .iter()
                    .try_for_each(|&label| self.remove(arrival, packing.facility(label), 0))?;
            }
        }
        Ok(())
    }

    /// Takes `facility` out of the list of `node`, if its distance there is `at_least` this.
    fn remove(&mut self, node: NodeIx, facility: FacilityIx, at_least: Distance) -> Result<()> {
        self.spend()?;
        let (packing, list) = (self.merger.packing, unpadded(self.lists.get(node)));
        let rank = list.iter().position(|&label| packing.facility(label) == facility);
        if let Some(rank) = rank.filter(|&rank| packing.distance(list[rank]) >= at_least) {
            self.lost.try_push((node, list[rank]))?;
            let position = self.lists.take_up(node)?;
            let list = &mut self.lists.labels[span(position, self.lists.depth)];
            list.copy_within(rank + 1.., rank);
            list[list.len() - 1] = L::EMPTY;
        }
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        let graph = self.sources.graph;
        for position in 0..self.lists.nodes.len() {
            if self.steps_left == 0 {
                return Ok(());
            }
            let node = self.lists.nodes[position];
            self.improve(node, None)?;
            graph.arcs_out(node).try_for_each(|arc| self.improve(node, Some(arc)))?;
        }
        while let Some((distance, position)) = self.queue.pop().filter(|_| self.steps_left > 0) {
            if self.queued[position as usize] == distance {
                self.queued[position as usize] = NOT_QUEUED;
                let node = self.lists.nodes[position as usize];
                graph.arcs_in(node).try_for_each(|(tail, cost)| self.improve(tail, Some((node, cost))))?;
            }
        }
        Ok(())
    }

    /// Merges into the list of `node` that of an arc's head, or with no arc its own entrances.
    fn improve(&mut self, node: NodeIx, arc: Option<(NodeIx, Distance)>) -> Result<()> {
        self.spend()?;
        let (packing, own) = (self.merger.packing, self.lists.get(node));
        let start = match arc {
            Some((head, cost)) => self.merger.with_list(own, self.lists.get(head), cost)?,
            None => self.merger.with_entrances(own, node, self.sources)?,
        };
        let Some((&best, _)) = start.iter().zip(own).find(|(new, old)| new != old) else { return Ok(()) };
        let position = self.lists.take_up(node)?;
        self.lists.labels[span(position, self.lists.depth)][..start.len()].copy_from_slice(start);
        self.queued.make_room(self.lists.nodes.len() - self.queued.len())?;
        self.queued.resize(self.lists.nodes.len(), NOT_QUEUED);
        if packing.distance(best) < self.queued[position] {
            self.queued[position] = packing.distance(best);
            self.queue.push(packing.distance(best), position as u32)?;
        }
        Ok(())
    }

    /// Records one pass over a list.
    #[inline]
    fn spend(&mut self) -> Result<()> {
        self.steps_left = self.steps_left.saturating_sub(4 + self.lists.depth);
        self.sources.watch.spend(4 + self.lists.depth)
    }
}

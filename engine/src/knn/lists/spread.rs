//! Completes the lists of the hierarchy's core, by a backward search from each facility that goes on
//! for as long as the facility makes the lists.
//!
//! Run to its end, an early search would fill far lists that later ones only overwrite. So the
//! searches take turns: each enters a quota of lists, its fair share at first, and saves its
//! frontier for the next round. Facilities go district by district, which keeps the lists in the
//! cache, but shuffled within a district, where each could otherwise displace the one before.

use super::label::{Label, unpadded};
use super::merger::{ListMerger, Sources};
use super::table::span;
use crate::base::buffer::{collect, group, members, sort};
use crate::base::dijkstra::Dijkstra;
use crate::base::id_table::scramble;
use crate::base::{Distance, FacilityIx, Grow, NodeIx, Result, zeroed};
use crate::hierarchy::Hierarchy;
use crate::metric::cost::CLOSED;

/// Nodes are numbered along a curve, so a run of them is a district.
const NODES_PER_DISTRICT: u32 = 1024;

/// A node, by its position in the core, and a distance.
type Reach = (NodeIx, Distance);

/// The searches that are not finished, in the order of their turns.
#[derive(Default)]
struct Round {
    /// Each facility, and where its frontier starts and ends in `frontiers`.
    searches: Vec<(FacilityIx, usize, usize)>,
    frontiers: Vec<Reach>,
}

/// Completes the core's lists in `labels`, which hold what their nodes reach through eliminated ones.
pub fn spread<L: Label>(
    sources: Sources,
    hierarchy: &Hierarchy,
    (labels, depth): (&mut [L], usize),
    merger: &mut ListMerger<L>,
) -> Result<()> {
    let (watch, core) = (sources.watch, &hierarchy.core[..]);
    watch.begin("spreading facilities", 0)?;
    let mut positions: Vec<NodeIx> = zeroed(sources.graph.node_count())?;
    let (mut arc_starts, mut arcs, mut limits) = (vec![0], Vec::new(), Vec::new());
    for (position, node) in core.iter().enumerate() {
        watch.spend(4)?;
        positions[node.get()] = NodeIx::new(position);
        limits.try_push(limit(&labels[span(node.get(), depth)], merger))?;
    }
    for &node in core {
        for arc in hierarchy.arcs(node).iter().filter(|arc| arc.inward != CLOSED) {
            watch.spend(1)?;
            arcs.try_push((positions[arc.neighbour.get()], arc.inward))?;
        }
        arc_starts.try_push(arcs.len())?;
    }
    let search = Dijkstra::default();
    Spreader { sources, core, arc_starts, arcs, limits, depth, labels, merger, search }.run()
}

/// The least distance that is too far for `list`.
#[inline]
fn limit<L: Label>(list: &[L], merger: &ListMerger<L>) -> Distance {
    let last = list[list.len() - 1];
    if last == L::EMPTY { CLOSED } else { merger.packing.distance(last) + 1 }
}

/// Its nodes are positions in `core`, so that what a search reads is packed closely.
struct Spreader<'a, 'm, L> {
    sources: Sources<'a>,
    core: &'a [NodeIx],
    arc_starts: Vec<usize>,
    /// The arcs into each node, by their tails.
    arcs: Vec<Reach>,
    /// Each list's [`limit`].
    limits: Vec<Distance>,
    depth: usize,
    labels: &'a mut [L],
    merger: &'a mut ListMerger<'m, L>,
    search: Dijkstra,
}

impl<L: Label> Spreader<'_, '_, L> {
    fn run(mut self) -> Result<()> {
        let (watch, mut round) = (self.sources.watch, self.first_round()?);
        let mut quota = 8 + self.core.len() * self.depth / round.searches.len().max(1);
        while !round.searches.is_empty() {
            watch.begin("spreading facilities", round.searches.len())?;
            let mut next = Round::default();
            for &(facility, start, end) in &round.searches {
                watch.advance(end - start)?;
                self.take_turn(facility, &round.frontiers[start..end], quota)?;
                let start = next.frontiers.len();
                self.search.frontier().try_for_each(|reach| next.frontiers.try_push(reach))?;
                if next.frontiers.len() > start {
                    next.searches.try_push((facility, start, next.frontiers.len()))?;
                }
            }
            (round, quota) = (next, quota + quota / 2);
        }
        Ok(())
    }

    fn first_round(&self) -> Result<Round> {
        let (Sources { facilities, watch, .. }, packing) = (self.sources, self.merger.packing);
        let labels = || {
            (0..).zip(self.core).flat_map(|(position, node)| {
                let list = unpadded(&self.labels[span(node.get(), self.depth)]).iter();
                list.map(move |&label| (packing.facility(label).get(), (NodeIx(position), packing.distance(label))))
            })
        };
        let (starts, frontiers) = group(facilities.number_bound(), labels, watch)?;
        let turn = |facility: usize| {
            let (node, _) = members(&starts, &frontiers, facility).first()?;
            Some((node.0 / NODES_PER_DISTRICT, scramble(facility as u64) as u32, FacilityIx::new(facility)))
        };
        let mut order = collect((0..facilities.number_bound()).filter_map(turn), watch)?;
        sort(&mut order, watch)?;
        let search =
            |facility: FacilityIx| (facility, starts[facility.get()] as usize, starts[facility.get() + 1] as usize);
        Ok(Round { searches: collect(order.iter().map(|turn| search(turn.2)), watch)?, frontiers })
    }

    /// Goes on with the search of `facility` until it has entered `quota` lists.
    fn take_turn(&mut self, facility: FacilityIx, frontier: &[Reach], mut quota: usize) -> Result<()> {
        self.search.start(self.core.len())?;
        for &(node, distance) in frontier {
            self.search.relax_below(node, distance, self.limits[node.get()])?;
        }
        while quota > 0
            && let Some((node, distance)) = self.search.settle()
        {
            let arcs = self.arc_starts[node.get()]..self.arc_starts[node.get() + 1];
            self.sources.watch.spend(self.depth + arcs.len())?;
            if self.merger.label(distance, facility)?.is_some_and(|label| self.enter(node, label)) {
                quota -= 1;
                for &(tail, cost) in &self.arcs[arcs] {
                    self.search.relax_below(tail, distance.saturating_add(cost), self.limits[tail.get()])?;
                }
            }
        }
        Ok(())
    }

    /// Puts `label` in the list of `node`, and returns true, unless it is too far for the list or
    /// its facility is there at a shorter distance.
    #[inline]
    fn enter(&mut self, node: NodeIx, label: L) -> bool {
        let (list, packing) = (&mut self.labels[span(self.core[node.get()].get(), self.depth)], self.merger.packing);
        debug_assert!(list.is_sorted());
        let is_its_place = |&other: &L| other == L::EMPTY || packing.facility(other) == packing.facility(label);
        let mut rank = list.iter().position(is_its_place).unwrap_or(list.len() - 1);
        if list[rank] < label {
            return false;
        }
        while rank > 0 && list[rank - 1] > label {
            list[rank] = list[rank - 1];
            rank -= 1;
        }
        list[rank] = label;
        self.limits[node.get()] = limit(list, self.merger);
        true
    }
}

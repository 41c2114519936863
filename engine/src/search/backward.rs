//! The search backward from the entrances of one facility or site.
//!
//! It settles the nodes in the order of their distance to the nearest entrance. The caller decides at each whether to
//! go on through it, and may pause and resume.

use super::entrances::Entrances;
use super::graph::RoutingGraph;
use crate::base::dijkstra::Dijkstra;
use crate::base::sets::BitSet;
use crate::base::{Distance, NodeIx, Result, Watch};
use crate::topology::Stop;

/// Working memory, to be kept from one search to the next. It suits any network.
#[derive(Default)]
pub struct SearchScratch {
    pub(crate) dijkstras: [Dijkstra; 2],
    pub(crate) nodes: [BitSet; 2],
    pub(crate) edges: BitSet,
}

pub struct BackwardSearch<'a> {
    pub graph: RoutingGraph<'a>,
    pub watch: &'a Watch<'a>,
    pub entrances: Entrances,
    /// How many nodes all searches so far have gone through.
    pub expanded: u64,
    dijkstra: &'a mut Dijkstra,
    limit: Distance,
    next: Option<(NodeIx, Distance)>,
}

impl<'a> BackwardSearch<'a> {
    pub fn new(graph: RoutingGraph<'a>, dijkstra: &'a mut Dijkstra, watch: &'a Watch<'a>) -> Self {
        Self { graph, watch, entrances: Entrances::default(), expanded: 0, dijkstra, limit: 0, next: None }
    }

    /// Starts anew at `entrances`. Nothing counts that is farther than `limit`.
    pub fn start(&mut self, entrances: &[Stop], limit: Distance) -> Result<()> {
        self.dijkstra.start(self.graph.node_count())?;
        self.entrances.fill(&self.graph, entrances, self.watch)?;
        for (node, offset) in entrances.iter().flat_map(|&entrance| self.graph.entries(entrance)) {
            self.watch.spend(4)?;
            self.dijkstra.relax(node, offset)?;
        }
        self.limit = limit;
        self.skip();
        Ok(())
    }

    /// The nearest node that the search has not yet dealt with, and its final distance.
    #[inline]
    pub fn peek(&self) -> Option<(NodeIx, Distance)> {
        self.next
    }

    /// Goes on without passing through the next node.
    #[inline]
    pub fn skip(&mut self) {
        self.next = self.dijkstra.settle().filter(|&(_, distance)| distance <= self.limit);
    }

    /// Goes on through the next node.
    #[inline]
    pub fn expand(&mut self) -> Result<()> {
        let Some((node, distance)) = self.next else { return Ok(()) };
        self.watch.spend(4 * (1 + self.graph.degree(node)))?;
        self.expanded += 1;
        for (tail, cost) in self.graph.arcs_in(node) {
            self.dijkstra.relax(tail, distance + cost)?;
        }
        self.skip();
        Ok(())
    }

    /// Goes on through the next node along the caller's arcs, such as the shortcuts of a hierarchy.
    #[inline]
    pub fn expand_along(&mut self, arcs_in: impl Iterator<Item = (NodeIx, Distance)>) -> Result<()> {
        let Some((_, distance)) = self.next else { return Ok(()) };
        for (tail, cost) in arcs_in {
            self.dijkstra.relax_below(tail, distance.saturating_add(cost), Distance::MAX)?;
        }
        self.skip();
        Ok(())
    }

    /// Runs to the end, through the nodes that `admits` accepts at their distance.
    #[inline]
    pub fn run(&mut self, mut admits: impl FnMut(NodeIx, Distance) -> Result<bool>) -> Result<()> {
        while let Some((node, distance)) = self.next {
            self.watch.spend(4)?;
            if admits(node, distance)? { self.expand()? } else { self.skip() }
        }
        Ok(())
    }

    /// Runs until the distance from the nearest of `stops` is final, and returns it.
    #[inline]
    pub fn reach(&mut self, stops: &[Stop], admits: impl Fn(NodeIx, Distance) -> bool) -> Result<Option<Distance>> {
        loop {
            self.watch.spend(4 * stops.len())?;
            let best = stops.iter().filter_map(|&stop| self.distance_from(stop)).min();
            // Many stops are measured as much less often.
            for step in 0..stops.len().max(1) {
                match self.next.filter(|&(_, distance)| best.is_none_or(|best| distance <= best)) {
                    Some((node, distance)) if admits(node, distance) => self.expand()?,
                    Some(_) => self.skip(),
                    None if step == 0 => return Ok(best),
                    None => break,
                }
            }
        }
    }

    /// Whether the search has dealt with every node within `distance`.
    pub fn covers(&self, distance: Distance) -> bool {
        self.next.is_none_or(|(_, next)| distance < next)
    }

    /// The length of the best way that is known from `node`. It is final once it is covered.
    #[inline]
    pub fn distance(&self, node: NodeIx) -> Option<Distance> {
        self.dijkstra.distance(node)
    }

    /// The length of the best way that is known from `stop`: by one of its exits, or along its own edge.
    #[inline]
    pub fn distance_from(&self, stop: Stop) -> Option<Distance> {
        let exits = self.graph.exits(stop).into_iter().flatten();
        let by_exits = exits.filter_map(|(node, offset)| Some(self.distance(node)?.saturating_add(offset)));
        by_exits.chain(self.entrances.direct(&self.graph, stop)).min().filter(|&distance| distance <= self.limit)
    }
}

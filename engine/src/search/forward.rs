//! The search forward from one stop, which goes only as far as it is asked to.

use super::graph::RoutingGraph;
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, NodeIx, Result, Watch};
use crate::topology::Stop;

pub struct ForwardSearch<'a> {
    graph: RoutingGraph<'a>,
    watch: &'a Watch<'a>,
    /// How many nodes all searches so far have gone through.
    pub expanded: u64,
    dijkstra: &'a mut Dijkstra,
    next: Option<(NodeIx, Distance)>,
}

impl<'a> ForwardSearch<'a> {
    pub fn new(graph: RoutingGraph<'a>, dijkstra: &'a mut Dijkstra, watch: &'a Watch<'a>) -> Self {
        Self { graph, watch, expanded: 0, dijkstra, next: None }
    }

    pub fn start(&mut self, origin: Stop) -> Result<()> {
        self.dijkstra.start(self.graph.node_count())?;
        self.graph.exits(origin).into_iter().flatten().try_for_each(|(node, cost)| self.dijkstra.relax(node, cost))?;
        self.next = self.dijkstra.settle();
        Ok(())
    }

    /// Runs until the distance from `origin`, where it started, to the nearest of `entrances` is final, and returns it.
    pub fn reach(&mut self, origin: Stop, entrances: &[Stop]) -> Result<Option<Distance>> {
        let edge = |stop: Stop| stop.on_edge().map(|(edge, _)| edge);
        let on_own_edge = entrances.iter().filter(|&&entrance| edge(entrance) == edge(origin));
        let direct = on_own_edge.filter_map(|&entrance| self.graph.direct(origin, entrance)).min();
        loop {
            self.watch.spend(4 * entrances.len())?;
            let entries = entrances.iter().flat_map(|&entrance| self.graph.entries(entrance));
            let by_entries = entries.filter_map(|(node, cost)| Some(self.distance(node)?.saturating_add(cost)));
            let best = by_entries.chain(direct).min();
            // Many entrances are measured as much less often.
            for step in 0..entrances.len().max(1) {
                match self.next.filter(|&(_, distance)| best.is_none_or(|best| distance <= best)) {
                    Some((node, distance)) => self.expand(node, distance)?,
                    None if step == 0 => return Ok(best),
                    None => break,
                }
            }
        }
    }

    /// The length of the best way that is known to `node`.
    #[inline]
    pub fn distance(&self, node: NodeIx) -> Option<Distance> {
        self.dijkstra.distance(node)
    }

    fn expand(&mut self, node: NodeIx, distance: Distance) -> Result<()> {
        self.watch.spend(4 * (1 + self.graph.degree(node)))?;
        self.expanded += 1;
        self.graph.arcs_out(node).try_for_each(|(head, cost)| self.dijkstra.relax(head, distance + cost))?;
        self.next = self.dijkstra.settle();
        Ok(())
    }
}

//! The search backward from the entrances of one facility or site.
//!
//! It settles the nodes in the order of their distance to the nearest entrance. The caller decides at each whether to
//! go on through it, and may pause and resume.

use super::graph::RoutingGraph;
use crate::base::buffer::sort_by;
use crate::base::dijkstra::Dijkstra;
use crate::base::sets::BitSet;
use crate::base::{Distance, EdgeIx, Grow, NodeIx, Result, Watch};
use crate::topology::Place;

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
    pub fn start(&mut self, entrances: &[Place], limit: Distance) -> Result<()> {
        self.dijkstra.start(self.graph.node_count())?;
        self.entrances.fill(entrances, self.watch)?;
        for (node, offset) in entrances.iter().flat_map(|&entrance| self.graph.entries(entrance)).flatten() {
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

    /// Runs until the distance from the nearest of `places` is final, and returns it.
    #[inline]
    pub fn reach(&mut self, places: &[Place], admits: impl Fn(NodeIx, Distance) -> bool) -> Result<Option<Distance>> {
        loop {
            self.watch.spend(4 * places.len())?;
            let best = places.iter().filter_map(|&place| self.distance_from(place)).min();
            // Many places are measured as much less often.
            for step in 0..places.len().max(1) {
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

    /// The length of the best way that is known from `place`: by one of its exits, or along its own edge.
    #[inline]
    pub fn distance_from(&self, place: Place) -> Option<Distance> {
        let exits = self.graph.exits(place).into_iter().flatten();
        let by_exits = exits.filter_map(|(node, offset)| Some(self.distance(node)?.saturating_add(offset)));
        by_exits.chain(self.entrances.direct(&self.graph, place)).min().filter(|&distance| distance <= self.limit)
    }
}

/// The entrances of a site or a facility that are inside edges, by edge and then by fraction.
#[derive(Default)]
pub struct Entrances(Vec<(EdgeIx, f64)>);

impl Entrances {
    /// Replaces the entrances with those among `places`.
    pub fn fill(&mut self, places: &[Place], watch: &Watch) -> Result<()> {
        self.0.clear();
        places.iter().filter_map(|place| place.on_edge()).try_for_each(|inside| self.0.try_push(inside))?;
        sort_by(&mut self.0, &|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)), watch)
    }

    /// The edges that have an entrance, each once.
    pub fn edges(&self) -> impl Iterator<Item = EdgeIx> {
        self.0.chunk_by(|a, b| a.0 == b.0).map(|entrances| entrances[0].0)
    }

    /// The fractions of the next entrance in each direction from a spot. No other on its edge can be the nearest.
    #[inline]
    pub fn next_to(&self, edge: EdgeIx, fraction: f64) -> impl Iterator<Item = f64> {
        let ahead = self.0.partition_point(|&entrance| entrance < (edge, fraction));
        let next = self.0[ahead.saturating_sub(1)..].iter().take(2);
        next.filter_map(move |&(on, at)| (on == edge).then_some(at))
    }

    /// The cost from `place` to the nearest entrance, without leaving its edge.
    #[inline]
    pub fn direct(&self, graph: &RoutingGraph, place: Place) -> Option<Distance> {
        let (edge, from) = place.on_edge()?;
        self.next_to(edge, from).filter_map(|to| graph.direct(edge, from, to)).min()
    }
}

//! The graph that every search runs on.
//!
//! A search sees [nodes and arcs](NodeGraph), and trips always run from an object to a facility. A stop is no node: a trip
//! leaves it through its [exits](RoutingGraph::exits), reaches it through its [entries](RoutingGraph::entries), or
//! [stays on its edge](RoutingGraph::direct). So what it takes to start or end a trip is written here once.

use std::ops::Deref;

use crate::base::{Distance, EdgeIx, NodeIx};
use crate::metric::arcs::Direction;
use crate::metric::cost::{CLOSED, along};
use crate::metric::nodes::NodeGraph;
use crate::roads::Roads;
use crate::topology::{Link, Place, Stop};

/// The nodes through which a stop is left, each with the cost to it. The first is on the side of
/// its edge's source, and the second on that of the target. `None` is a closed side.
pub type Gates = [Option<(NodeIx, Distance)>; 2];

/// A passage along an edge between two different fractions. It runs against the edge where `to` is the lower.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub edge: EdgeIx,
    pub from: f64,
    pub to: f64,
}

impl Leg {
    /// All of the edge of `link`, away from the vertex that has the link.
    pub fn along(link: Link) -> Self {
        Self { edge: link.edge(), from: link.end() as f64, to: 1.0 - link.end() as f64 }
    }
}

#[derive(Clone, Copy)]
pub struct RoutingGraph<'a>(NodeGraph<'a>);

impl<'a> Deref for RoutingGraph<'a> {
    type Target = NodeGraph<'a>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'a> RoutingGraph<'a> {
    #[inline]
    pub fn of(roads: &'a Roads<'a>) -> Self {
        Self(roads.metric.turns.graph(roads.metric.arcs, roads.direction))
    }

    /// The graph in the true direction of travel, whichever way `roads` run.
    #[inline]
    pub fn forward(roads: &'a Roads<'a>) -> Self {
        Self(roads.metric.turns.graph(roads.metric.arcs, Direction::Forward))
    }

    /// The number of edges that places can lie on.
    pub fn edge_count(&self) -> usize {
        self.arcs.base.len()
    }

    /// As [`NodeGraph::arcs_out`], with the stretch of road that each arc stands for.
    pub fn legs_out(&self, node: NodeIx) -> impl Iterator<Item = (Leg, NodeIx, Distance)> {
        let leg = move |&link: &Link| self.follow(node, link).map(|(head, cost)| (Leg::along(link), head, cost));
        self.links_out(node).iter().filter_map(leg)
    }

    /// The nodes from which an arc may lead to `node`, whatever the costs.
    #[inline]
    pub fn possible_tails(&self, node: NodeIx) -> impl Iterator<Item = NodeIx> {
        self.links_in(node).iter().flat_map(|link| self.nodes_at(link.neighbour))
    }

    /// Calls `each` with the nodes that an arc joins to `node`, and the costs to and from them. Those may be [`CLOSED`].
    #[inline]
    pub fn visit_neighbours<E>(
        &self,
        node: NodeIx,
        mut each: impl FnMut(NodeIx, [Distance; 2]) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.turns.is_none() {
            let costs = |link: Link| [self.direction, self.direction.reversed()].map(|way| self.arcs.cost(link, way));
            return self.links_out(node).iter().try_for_each(|&link| each(link.neighbour.into(), costs(link)));
        }
        self.arcs_out(node).try_for_each(|(head, cost)| each(head, [cost, CLOSED]))?;
        self.arcs_in(node).try_for_each(|(tail, cost)| each(tail, [CLOSED, cost]))
    }

    /// The edges whose places may have `node` as an exit, at their ends or inside. Each comes with the node's side: 0 for
    /// the source.
    #[inline]
    pub fn edges_at(&self, node: NodeIx) -> impl Iterator<Item = (EdgeIx, usize)> + use<'a> {
        self.links_in(node).iter().map(|link| (link.edge(), link.end()))
    }

    /// The link by which a trip leaves one end of `edge` along it.
    #[inline]
    pub fn link(&self, edge: EdgeIx, end: usize) -> Link {
        Link::along(edge, self.arcs.edge(edge).ends, end)
    }

    /// The exits of the places inside `edge`, whether or not they are open.
    #[inline]
    pub fn exit_nodes(&self, edge: EdgeIx) -> [NodeIx; 2] {
        let ends = self.arcs.edge(edge).ends;
        [self.first_head(Link::along(edge, ends, 1)), self.first_head(Link::along(edge, ends, 0))]
    }

    /// The exits of the places at the ends of `edge`.
    #[inline]
    pub fn end_nodes(&self, edge: EdgeIx) -> [NodeIx; 2] {
        self.arcs.edge(edge).ends.map(NodeIx::from)
    }

    /// The exits of `stop`, whether or not they are open.
    #[inline]
    pub fn stop_nodes(&self, stop: Stop) -> [NodeIx; 2] {
        match stop.place() {
            Place::Vertex(vertex) => [vertex.into(); 2],
            Place::Edge(edge, _) => self.exit_nodes(edge),
        }
    }

    /// The entries of `stop`, whether or not they are open.
    pub fn entry_nodes(&self, stop: Stop) -> impl Iterator<Item = NodeIx> {
        let vertices = match stop.place() {
            Place::Vertex(vertex) => [Some(vertex), None],
            Place::Edge(edge, _) => self.arcs.edge(edge).ends.map(Some),
        };
        vertices.into_iter().flatten().flat_map(|vertex| self.nodes_at(vertex))
    }

    /// Brings these edges into the processor's cache. A loop this short has many misses under way at once.
    #[inline]
    pub fn prefetch(&self, edges: impl Iterator<Item = EdgeIx>) {
        let edges = edges.filter_map(|edge| self.arcs.base.get(edge.get()));
        // An edge may lie in two cache lines.
        std::hint::black_box(edges.fold(0, |all, edge| all ^ u64::from(edge.ends[0].0) ^ edge.costs[1]));
    }

    /// The first nodes of a trip from `stop`, with the cost to each.
    #[inline]
    pub fn exits(&self, stop: Stop) -> Gates {
        match stop.place() {
            Place::Vertex(vertex) => [Some((vertex.into(), stop.surcharge)), None],
            Place::Edge(edge, fraction) => {
                debug_assert!(0.0 < fraction && fraction < 1.0, "the ends of an edge are vertices");
                let ([there, back], [source, target]) = (self.costs(edge), self.exit_nodes(edge));
                let is_open = |cost: Distance, end: usize| (cost != CLOSED) & stop.may_leave_toward(end);
                [
                    is_open(back, 0).then(|| (source, along(back, fraction) + stop.surcharge)),
                    is_open(there, 1).then(|| (target, there - along(there, fraction) + stop.surcharge)),
                ]
            }
        }
    }

    /// The last nodes of a trip to `stop`, with the cost from each.
    #[inline]
    pub fn entries(&self, stop: Stop) -> impl Iterator<Item = (NodeIx, Distance)> {
        self.entries_by_end(stop).map(|(_, node, cost)| (node, cost))
    }

    /// As [`Self::entries`], each with the end of the stop's edge that it is at.
    #[inline]
    pub fn entries_by_end(&self, stop: Stop) -> impl Iterator<Item = (usize, NodeIx, Distance)> {
        let vertices = match stop.place() {
            Place::Vertex(vertex) => [Some(vertex), None],
            Place::Edge(edge, _) => self.arcs.edge(edge).ends.map(Some),
        };
        (0..2).zip(vertices.into_iter().flatten()).flat_map(move |(end, vertex)| {
            self.nodes_at(vertex).filter_map(move |node| Some((end, node, self.entry(node, end, stop)?)))
        })
    }

    /// The cost to `stop` from a node at its vertex, or at this end of its edge, unless that way is closed.
    #[inline]
    pub fn entry(&self, node: NodeIx, end: usize, stop: Stop) -> Option<Distance> {
        let Some((edge, fraction)) = stop.on_edge() else { return Some(stop.surcharge) };
        let (cost, (_, turn)) = (self.costs(edge)[end], self.turn(node, self.link(edge, end)));
        let part = || if end == 0 { along(cost, fraction) } else { cost - along(cost, fraction) };
        (cost != CLOSED && turn != CLOSED).then(|| turn + part() + stop.surcharge)
    }

    /// Bounds on the cost from the first exit of `stop` to the second, and back. `None` for a stop at a vertex.
    #[inline]
    pub fn between_exits(&self, stop: Stop) -> Option<[Distance; 2]> {
        let (edge, _) = stop.on_edge()?;
        if self.turns.is_none() {
            return Some(self.costs(edge));
        }
        let exits = self.exit_nodes(edge);
        let across = |end: usize| self.follow(exits[end], self.link(edge, end)).filter(|arc| arc.0 == exits[1 - end]);
        Some([0, 1].map(|end| across(end).map_or(CLOSED, |(_, cost)| cost)))
    }

    /// The cost between two stops without leaving their edge. The fractions tell the direction, because on a cheap
    /// edge different spots share one rounded offset.
    #[inline]
    pub fn direct(&self, from: Stop, to: Stop) -> Option<Distance> {
        let ((edge, start), (other, end)) = (from.on_edge()?, to.on_edge()?);
        let (surcharges, cost) = (from.surcharge + to.surcharge, self.costs(edge)[usize::from(end < start)]);
        debug_assert_eq!(edge, other);
        if start == end {
            return Some(surcharges);
        }
        let is_open = cost != CLOSED && from.may_leave_toward(usize::from(start < end));
        is_open.then(|| along(cost, end).abs_diff(along(cost, start)) + surcharges)
    }

    /// The cost of all of `edge`, from its source and from its target.
    #[inline]
    pub fn costs(&self, edge: EdgeIx) -> [Distance; 2] {
        self.arcs.edge(edge).costs_going(self.direction)
    }

    /// The edges that the metric's patch holds, in order.
    pub fn patched_edges(&self) -> &'a [EdgeIx] {
        bytemuck::cast_slice(self.arcs.patch.keys())
    }

    /// As [`Self::costs`], without the patch.
    pub fn base_costs(&self, edge: EdgeIx) -> [Distance; 2] {
        self.arcs.base[edge.get()].costs_going(self.direction)
    }
}

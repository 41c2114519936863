//! The graph that every search runs on.
//!
//! A search sees nodes and arcs, and trips always run from an object to a facility. A place is no node: a trip leaves
//! it through its [exits](RoutingGraph::exits), reaches it through its [entries](RoutingGraph::entries), or
//! [stays on its edge](RoutingGraph::direct). Only this file knows that a node is a vertex and an arc one direction
//! of an edge. So a rule that splits junctions, or adds a cost to them, is written here once.

use crate::base::{Distance, EdgeIx, NodeIx, VertexIx};
use crate::metric::arcs::{Arcs, Direction};
use crate::metric::cost::{CLOSED, along};
use crate::roads::Roads;
use crate::topology::Place;

/// The nodes through which a place is left or reached, each with the cost between the two. The first is on the side of
/// its edge's source, and the second on that of the target. `None` is a closed side.
pub type Gates = [Option<(NodeIx, Distance)>; 2];

/// A passage along an edge between two different fractions. It runs against the edge where `to` is the lower.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub edge: EdgeIx,
    pub from: f64,
    pub to: f64,
}

#[derive(Clone, Copy)]
pub struct RoutingGraph<'a> {
    arcs: Arcs<'a>,
    direction: Direction,
}

impl<'a> RoutingGraph<'a> {
    #[inline]
    pub fn of(roads: &Roads<'a>) -> Self {
        Self { arcs: roads.metric.arcs, direction: roads.direction }
    }

    /// The same nodes with every arc turned round, so that exits become entries.
    pub fn reversed(self) -> Self {
        Self { direction: self.direction.reversed(), ..self }
    }

    pub fn node_count(&self) -> usize {
        self.arcs.adjacency.vertex_count()
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeIx> + use<> {
        (0..self.node_count()).map(NodeIx::new)
    }

    /// The number of edges that places can lie on.
    pub fn edge_count(&self) -> usize {
        self.arcs.base.len()
    }

    /// The junction that a node belongs to.
    #[inline]
    pub fn vertex_of(&self, node: NodeIx) -> VertexIx {
        VertexIx(node.0)
    }

    /// A bound on the work of visiting a node.
    #[inline]
    pub fn degree(&self, node: NodeIx) -> usize {
        self.arcs.degree(self.vertex_of(node))
    }

    /// The head and cost of each open arc that leaves `node`.
    #[inline]
    pub fn arcs_out(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, Distance)> {
        self.arcs.at(self.vertex_of(node), self.direction).map(|(head, cost)| (head.into(), cost))
    }

    /// The tail and cost of each open arc that enters `node`.
    #[inline]
    pub fn arcs_in(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, Distance)> {
        self.arcs.at(self.vertex_of(node), self.direction.reversed()).map(|(tail, cost)| (tail.into(), cost))
    }

    /// As [`Self::arcs_out`], with the stretch of road that each arc stands for.
    pub fn legs_out(&self, node: NodeIx) -> impl Iterator<Item = (Leg, NodeIx, Distance)> {
        self.arcs.adjacency.links(self.vertex_of(node)).iter().filter_map(|&link| {
            let (from, cost) = (link.end() as f64, self.arcs.cost(link, self.direction));
            (cost != CLOSED).then(|| (Leg { edge: link.edge(), from, to: 1.0 - from }, link.neighbour.into(), cost))
        })
    }

    /// The nodes that an arc may join to `node`, either way and whatever the costs.
    #[inline]
    pub fn neighbours(&self, node: NodeIx) -> impl Iterator<Item = NodeIx> + use<'a> {
        self.arcs.adjacency.links(self.vertex_of(node)).iter().map(|link| link.neighbour.into())
    }

    /// Each of [`Self::neighbours`] with the costs to it and from it, which may be [`CLOSED`].
    #[inline]
    pub fn neighbour_costs(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, [Distance; 2])> {
        let (links, ways) =
            (self.arcs.adjacency.links(self.vertex_of(node)), [self.direction, self.direction.reversed()]);
        links.iter().map(move |&link| (link.neighbour.into(), ways.map(|way| self.arcs.cost(link, way))))
    }

    /// The edges whose places can have `node` as an exit. Each comes with the node's side: 0 for the source.
    #[inline]
    pub fn edges_at(&self, node: NodeIx) -> impl Iterator<Item = (EdgeIx, usize)> + use<'a> {
        self.arcs.adjacency.links(self.vertex_of(node)).iter().map(|link| (link.edge(), link.end()))
    }

    /// The exits of the places on `edge`, whether or not they are open.
    #[inline]
    pub fn exit_nodes(&self, edge: EdgeIx) -> [NodeIx; 2] {
        self.arcs.edge(edge).ends.map(NodeIx::from)
    }

    /// The exits and entries of `place`, whether or not they are open.
    #[inline]
    pub fn place_nodes(&self, place: Place) -> [NodeIx; 2] {
        match place {
            Place::Vertex(vertex) => [vertex.into(); 2],
            Place::Edge(edge, _) => self.exit_nodes(edge),
        }
    }

    /// Brings these edges into the processor's cache. A loop this short has many misses under way at once.
    #[inline]
    pub fn prefetch(&self, edges: impl Iterator<Item = EdgeIx>) {
        let edges = edges.filter_map(|edge| self.arcs.base.get(edge.get()));
        // An edge may lie in two cache lines.
        std::hint::black_box(edges.fold(0, |all, edge| all ^ u64::from(edge.ends[0].0) ^ edge.costs[1]));
    }

    /// The first nodes of a trip from `place`, with the cost to each.
    #[inline]
    pub fn exits(&self, place: Place) -> Gates {
        self.gates(place, self.direction.reversed())
    }

    /// The last nodes of a trip to `place`, with the cost from each.
    #[inline]
    pub fn entries(&self, place: Place) -> Gates {
        self.gates(place, self.direction)
    }

    #[inline]
    fn gates(&self, place: Place, direction: Direction) -> Gates {
        match place {
            Place::Vertex(vertex) => [Some((vertex.into(), 0)), None],
            Place::Edge(edge, fraction) => {
                debug_assert!(0.0 < fraction && fraction < 1.0, "the ends of an edge are vertices");
                let edge = self.arcs.edge(edge);
                let [before, after] = edge.costs_going(direction);
                [
                    (before != CLOSED).then(|| (edge.ends[0].into(), along(before, fraction))),
                    (after != CLOSED).then(|| (edge.ends[1].into(), after - along(after, fraction))),
                ]
            }
        }
    }

    /// Bounds on the cost from the first exit of `place` to the second, and back. `None` for a place with one exit.
    #[inline]
    pub fn between_exits(&self, place: Place) -> Option<[Distance; 2]> {
        place.on_edge().map(|(edge, _)| self.costs(edge))
    }

    /// The cost between two fractions without leaving the edge. The fractions tell the direction, because on a cheap
    /// edge different spots share one rounded offset.
    #[inline]
    pub fn direct(&self, edge: EdgeIx, from: f64, to: f64) -> Option<Distance> {
        if from == to {
            return Some(0);
        }
        let cost = self.costs(edge)[usize::from(to < from)];
        (cost != CLOSED).then(|| along(cost, to).abs_diff(along(cost, from)))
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

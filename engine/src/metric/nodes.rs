//! Nodes and arcs: the vertices and edges, with the junctions split as far as [turns](super::turns) need it.

use super::arcs::{Arcs, Direction};
use super::cost::CLOSED;
use super::turns::{Arrival, TurnTable};
use crate::base::{Distance, NodeIx, VertexIx};
use crate::topology::Link;

#[derive(Clone, Copy)]
pub struct NodeGraph<'a> {
    pub arcs: Arcs<'a>,
    pub direction: Direction,
    /// That of `direction`.
    pub turns: Option<&'a TurnTable<'a>>,
}

impl<'a> NodeGraph<'a> {
    /// The graph whose nodes are the vertices.
    pub fn without_turns(arcs: Arcs<'a>, direction: Direction) -> Self {
        Self { arcs, direction, turns: None }
    }

    pub fn node_count(&self) -> usize {
        self.arcs.adjacency.vertex_count() + self.turns.map_or(0, |turns| turns.arrivals.len())
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeIx> + use<> {
        (0..self.node_count()).map(NodeIx::new)
    }

    /// The junction that a node belongs to.
    #[inline]
    pub fn vertex_of(&self, node: NodeIx) -> VertexIx {
        self.arrival(node).map_or(VertexIx(node.0), |(_, arrival)| arrival.vertex)
    }

    /// The vertex whose trips start at `node`, unless only trips from elsewhere come to that.
    #[inline]
    pub fn start_of(&self, node: NodeIx) -> Option<VertexIx> {
        self.arrival(node).is_none().then_some(VertexIx(node.0))
    }

    /// The nodes of a junction, its own first.
    #[inline]
    pub fn nodes_at(&self, vertex: VertexIx) -> impl Iterator<Item = NodeIx> + Clone + use<> {
        std::iter::once(vertex.0).chain(self.turns.map_or(0..0, |turns| turns.arrivals_at(vertex))).map(NodeIx)
    }

    /// A bound on the work of visiting a node.
    #[inline]
    pub fn degree(&self, node: NodeIx) -> usize {
        self.arcs.degree(self.vertex_of(node))
    }

    /// The edges by which a trip may leave `node`.
    #[inline]
    pub fn links_out(&self, node: NodeIx) -> &'a [Link] {
        self.arcs.adjacency.links(self.vertex_of(node))
    }

    /// The edges by which a trip may come to `node`, seen from there.
    #[inline]
    pub fn links_in(&self, node: NodeIx) -> &'a [Link] {
        match self.arrival(node) {
            Some((_, arrival)) => std::slice::from_ref(&arrival.back),
            None => self.arcs.adjacency.links(VertexIx(node.0)),
        }
    }

    /// The node that `link` leads a trip to that starts along it.
    #[inline]
    pub fn first_head(&self, link: Link) -> NodeIx {
        self.turns.and_then(|turns| turns.arrival_by(link.way())).unwrap_or(link.neighbour.into())
    }

    /// The node that `link` leads to from `node`, and the cost of turning into it, which may be [`CLOSED`].
    #[inline]
    pub fn turn(&self, node: NodeIx, link: Link) -> (NodeIx, Distance) {
        let Some((turns, (position, arrival))) = self.turns.zip(self.arrival(node)) else {
            return (self.first_head(link), 0);
        };
        let (head, cost) =
            turns.step(position, link.way()).map_or_else(|| (self.first_head(link), 0), |step| (step.head, step.cost));
        match turns.header.u_turn {
            _ if link.way() != arrival.back.way() => (head, cost),
            CLOSED if !self.has_other_way_out(arrival) => (head, cost),
            u_turn => (head, cost.saturating_add(u_turn)),
        }
    }

    /// The head and cost of the arc that leaves `node` by `link`, if that is open.
    #[inline]
    pub fn follow(&self, node: NodeIx, link: Link) -> Option<(NodeIx, Distance)> {
        let cost = self.arcs.cost(link, self.direction);
        if self.turns.is_none() || cost == CLOSED {
            return (cost != CLOSED).then_some((link.neighbour.into(), cost));
        }
        let (head, turn) = self.turn(node, link);
        (turn != CLOSED).then(|| (head, cost + turn))
    }

    /// The head and cost of each open arc that leaves `node`.
    #[inline]
    pub fn arcs_out(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, Distance)> {
        self.links_out(node).iter().filter_map(move |&link| self.follow(node, link))
    }

    /// The tail and cost of each open arc that enters `node`.
    #[inline]
    pub fn arcs_in(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, Distance)> {
        let (mut links, vertex) = (self.links_in(node).iter(), self.vertex_of(node));
        // The arrivals at the far end of the latest link, and that link as they see it.
        let (mut tails, mut inward, mut cost) = (0..0, Link::default(), 0);
        std::iter::from_fn(move || {
            loop {
                if let Some(tail) = tails.next().map(NodeIx) {
                    match self.turn(tail, inward) {
                        (head, turn) if head == node && turn != CLOSED => return Some((tail, cost + turn)),
                        _ => continue,
                    }
                }
                let &link = links.next()?;
                cost = self.arcs.cost(link, self.direction.reversed());
                if cost == CLOSED {
                    continue;
                }
                if let Some(turns) = self.turns {
                    (tails, inward) = (turns.arrivals_at(link.neighbour), link.seen_from_neighbour(vertex));
                    if self.first_head(inward) != node {
                        continue;
                    }
                }
                return Some((link.neighbour.into(), cost));
            }
        })
    }

    /// Whether closing or opening a road can forbid or allow turning round at its ends.
    pub fn has_forbidden_u_turns(&self) -> bool {
        self.turns.is_some_and(|turns| turns.header.u_turn == CLOSED)
    }

    #[inline]
    fn arrival(&self, node: NodeIx) -> Option<(usize, &'a Arrival)> {
        let turns = self.turns?;
        let position = node.get().checked_sub(self.arcs.adjacency.vertex_count())?;
        Some((position, &turns.arrivals[position]))
    }

    /// This asks about the true direction of travel, in which the way back is the same link either way.
    fn has_other_way_out(&self, arrival: &Arrival) -> bool {
        let mut others =
            self.arcs.adjacency.links(arrival.vertex).iter().filter(|link| link.way() != arrival.back.way());
        others.any(|&link| self.arcs.cost(link, Direction::Forward) != CLOSED)
    }
}

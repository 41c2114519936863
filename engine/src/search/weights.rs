//! The routing graph with a length beside each cost. Among ways of equal cost, the shortest is the best.

use std::convert::Infallible;

use bytemuck::{Pod, Zeroable};

use super::graph::{Leg, RoutingGraph};
use crate::base::{Distance, EdgeIx, NodeIx};
use crate::geo::space::Space;
use crate::metric::arcs::Direction;
use crate::metric::cost::{CLOSED, Scale, along};
use crate::roads::Roads;
use crate::topology::{Lines, Link, Stop, Way};

/// The length of a way that has an edge without a line. Two lengths add up to less than `i64::MAX`.
pub const UNKNOWN_LENGTH: u64 = (1 << 62) - 1;

/// The cost and the length of a way, both in fixed point, and ordered in that order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Weight {
    /// In the metric's units.
    pub cost: Distance,
    pub(crate) length: u64,
}

impl Weight {
    /// That of no way. No sum with a cost of [`CLOSED`] is less.
    pub(crate) const NONE: Self = Self { cost: CLOSED, length: 0 };

    /// A cost that saturates is higher than that of any best way, and counts as closed.
    #[inline(always)]
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { cost: self.cost.saturating_add(other.cost), length: (self.length + other.length).min(UNKNOWN_LENGTH) }
    }

    #[inline(always)]
    pub(crate) fn exists(self) -> bool {
        self.cost != CLOSED
    }

    /// Takes `other` if that is better, and says so.
    #[inline(always)]
    pub(crate) fn improve(&mut self, other: Self) -> bool {
        let is_better = other.cost <= self.cost && (other.cost < self.cost || other.length < self.length);
        if is_better {
            *self = other;
        }
        is_better
    }
}

/// Which end of a trip something belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Origin = 0,
    Destination = 1,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Origin, Self::Destination];

    pub fn other(self) -> Self {
        if self == Self::Origin { Self::Destination } else { Self::Origin }
    }
}

/// The way between a stop and one of its exits or entries.
#[derive(Clone, Copy)]
pub struct Gate {
    pub node: NodeIx,
    pub weight: Weight,
    /// `None` for a stop at a vertex.
    pub leg: Option<Leg>,
}

/// The graph in the true direction of travel, whatever the network's `travel` is.
#[derive(Clone, Copy)]
pub struct WeightedGraph<'a> {
    pub routing: RoutingGraph<'a>,
    lines: &'a Lines<'a>,
    /// `None` where lengths are not known or not wanted. They are all 0 then.
    measure: Option<(Space, Scale)>,
}

impl<'a> WeightedGraph<'a> {
    pub fn new(roads: &'a Roads<'a>) -> Self {
        let lines = &roads.topology.lines;
        let measure = lines.typical_length().map(|typical| (Space::new(lines.frame()), Scale::for_median(typical)));
        Self { routing: RoutingGraph::forward(roads), lines, measure }
    }

    pub fn without_lengths(self) -> Self {
        Self { measure: None, ..self }
    }

    /// The length of a way in the user's unit, if it is known.
    #[inline]
    pub fn report_length(&self, weight: Weight) -> Option<f64> {
        self.measure.as_ref().filter(|_| weight.length < UNKNOWN_LENGTH).map(|(_, scale)| scale.report(weight.length))
    }

    /// The length of a whole edge in one direction.
    #[inline]
    pub fn length(&self, way: Way) -> u64 {
        let Some((space, scale)) = &self.measure else { return 0 };
        self.lines.length(way, space).and_then(|length| scale.units(length)).unwrap_or(UNKNOWN_LENGTH)
    }

    /// The weight of an arc that runs along `link` at `cost`.
    #[inline]
    pub fn weigh(&self, link: Link, cost: Distance) -> Weight {
        Weight { cost, length: self.length(link.way()) }
    }

    /// Calls `each` with the far node, the link and the cost of each open arc that a search from this `side` of a trip
    /// follows from `node`. The link is seen from the arc's tail.
    #[inline(always)]
    pub fn visit_arcs<E>(
        &self,
        node: NodeIx,
        side: Side,
        mut each: impl FnMut(NodeIx, Link, Distance) -> Result<(), E>,
    ) -> Result<(), E> {
        let (graph, vertex) = (&self.routing, self.routing.vertex_of(node));
        if graph.turns.is_none() {
            for &link in graph.links_out(node) {
                let onward = if side == Side::Origin { link } else { link.seen_from_neighbour(vertex) };
                let cost = graph.arcs.cost(onward, Direction::Forward);
                if cost != CLOSED {
                    each(link.neighbour.into(), onward, cost)?;
                }
            }
        } else if side == Side::Origin {
            for &link in graph.links_out(node) {
                graph.follow(node, link).map_or(Ok(()), |(head, cost)| each(head, link, cost))?;
            }
        } else {
            for (tail, link) in self.links_into(node) {
                graph
                    .follow(tail, link)
                    .filter(|arc| arc.0 == node)
                    .map_or(Ok(()), |(_, cost)| each(tail, link, cost))?;
            }
        }
        Ok(())
    }

    /// Calls `each` with the far node and the weight of each open arc between `node` and the nodes that are `wanted`.
    /// The side is that of `node`.
    #[inline(always)]
    pub fn weigh_arcs(
        &self,
        node: NodeIx,
        wanted: impl Fn(NodeIx) -> bool,
        mut each: impl FnMut(NodeIx, Side, Weight),
    ) {
        if self.routing.turns.is_none() && self.lines.given_lengths.is_empty() {
            // A line is measured once for both directions.
            for link in self.routing.links_out(node).iter().filter(|link| wanted(link.neighbour.into())) {
                let (costs, length) = (self.routing.costs(link.edge()), self.length(link.way()));
                for side in Side::BOTH.into_iter().filter(|&side| costs[link.end() ^ side as usize] != CLOSED) {
                    each(link.neighbour.into(), side, Weight { cost: costs[link.end() ^ side as usize], length });
                }
            }
            return;
        }
        for side in Side::BOTH {
            let Ok(()) = self.visit_arcs::<Infallible>(node, side, |other, link, cost| {
                if wanted(other) {
                    each(other, side, self.weigh(link, cost));
                }
                Ok(())
            });
        }
    }

    /// The link of the best arc between two nodes that an open arc joins. Only parallel arcs are measured.
    #[inline]
    pub fn best_link(&self, tail: NodeIx, head: NodeIx) -> Option<Link> {
        let (vertex, graph) = (self.routing.vertex_of(head), &self.routing);
        let links = graph.links_out(tail).iter().filter(|link| link.neighbour == vertex);
        if links.clone().nth(1).is_none() {
            return links.copied().next();
        }
        let weighed = links.filter_map(|&link| {
            Some((self.weigh(link, graph.follow(tail, link).filter(|arc| arc.0 == head)?.1), link))
        });
        weighed.min_by_key(|arc| arc.0).map(|arc| arc.1)
    }

    /// The nodes that an arc joins to `node` in either direction under some costs. They may repeat.
    pub fn possible_neighbours(&self, node: NodeIx) -> impl Iterator<Item = NodeIx> {
        let heads = self.routing.links_out(node).iter().map(move |&link| self.routing.turn(node, link).0);
        let inward = self.links_into(node).take_while(|_| self.routing.turns.is_some());
        heads.chain(inward.filter(move |&(tail, link)| self.routing.turn(tail, link).0 == node).map(|(tail, _)| tail))
    }

    /// Calls `each` with the tail and head of every arc whose weight follows the costs of `edge`.
    pub fn visit_arcs_of<E>(
        &self,
        edge: EdgeIx,
        mut each: impl FnMut(NodeIx, NodeIx) -> Result<(), E>,
    ) -> Result<(), E> {
        let graph = &self.routing;
        for (end, vertex) in graph.arcs.edge(edge).ends.into_iter().enumerate() {
            let own = [graph.link(edge, end)];
            // A closure can make turning round the only way on from any other edge at this end.
            let links = if graph.has_forbidden_u_turns() { graph.links_out(vertex.into()) } else { &own };
            for tail in graph.nodes_at(vertex) {
                links.iter().try_for_each(|&link| each(tail, graph.turn(tail, link).0))?;
            }
        }
        Ok(())
    }

    /// The exits of an origin, or the entries of a destination.
    pub fn gates(&self, stop: Stop, side: Side) -> impl Iterator<Item = Gate> {
        let exits = (side == Side::Origin).then(|| self.routing.exits(stop)).into_iter().flatten();
        let exits = exits.enumerate().filter_map(|(end, exit)| exit.map(|(node, cost)| (end, node, cost)));
        let entries = (side == Side::Destination).then(|| self.routing.entries_by_end(stop)).into_iter().flatten();
        exits.chain(entries).map(move |(end, node, cost)| {
            let leg = stop.on_edge().map(|(edge, fraction)| match side {
                Side::Origin => Leg { edge, from: fraction, to: end as f64 },
                Side::Destination => Leg { edge, from: end as f64, to: fraction },
            });
            Gate { node, weight: Weight { cost, length: leg.map_or(0, |leg| self.leg_length(leg)) }, leg }
        })
    }

    /// The way between two stops that stays inside their edge, if they share one. It has no leg if they are at one spot.
    pub fn direct(&self, origin: Stop, destination: Stop) -> Option<(Weight, Option<Leg>)> {
        let ((edge, from), (other, to)) = origin.on_edge().zip(destination.on_edge())?;
        let cost = (edge == other).then(|| self.routing.direct(origin, destination))??;
        let leg = (from != to).then_some(Leg { edge, from, to });
        Some((Weight { cost, length: leg.map_or(0, |leg| self.leg_length(leg)) }, leg))
    }

    fn leg_length(&self, Leg { edge, from, to }: Leg) -> u64 {
        match self.length(Way::leaving(edge, usize::from(to < from))) {
            UNKNOWN_LENGTH => UNKNOWN_LENGTH,
            whole => {
                let up_to = |fraction: f64| if fraction == 1.0 { whole } else { along(whole, fraction) };
                up_to(from).abs_diff(up_to(to))
            }
        }
    }

    /// Each node that may have an arc to `node`, with the link that it would follow.
    #[inline]
    fn links_into(&self, node: NodeIx) -> impl Iterator<Item = (NodeIx, Link)> {
        let vertex = self.routing.vertex_of(node);
        self.routing.links_in(node).iter().flat_map(move |link| {
            self.routing.nodes_at(link.neighbour).map(move |tail| (tail, link.seen_from_neighbour(vertex)))
        })
    }
}

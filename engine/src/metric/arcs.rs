//! The open directions of edges, with their costs.

use bytemuck::{Pod, Zeroable};

use super::cost::CLOSED;
use crate::base::overlay::Overlay;
use crate::base::{Distance, EdgeIx, VertexIx};
use crate::topology::{Adjacency, Link};

/// An edge's costs, beside a copy of its ends, so that placing an object reads one cache line.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    /// Source and target.
    pub ends: [VertexIx; 2],
    /// The cost of leaving each end along the edge.
    pub costs: [Distance; 2],
}

impl Edge {
    /// The cost of leaving each end along the edge, or going backward that of arriving there.
    #[inline]
    pub fn costs_going(&self, direction: Direction) -> [Distance; 2] {
        [self.costs[direction as usize], self.costs[1 - direction as usize]]
    }
}

/// Whether arcs are followed from tail to head, or the other way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward = 0,
    Backward = 1,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Forward, Self::Backward];

    #[inline]
    pub fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

/// The edges of a base, under those of its patch.
#[derive(Clone, Copy)]
pub struct Arcs<'a> {
    pub adjacency: Adjacency<'a>,
    pub base: &'a [Edge],
    pub patch: Overlay<'a, Edge>,
}

impl<'a> Arcs<'a> {
    #[inline]
    pub fn edge(&self, edge: EdgeIx) -> &'a Edge {
        self.patch.get(edge.get()).unwrap_or_else(|| &self.base[edge.get()])
    }

    /// The cost of following a link, which may be [`CLOSED`].
    #[inline]
    pub fn cost(&self, link: Link, direction: Direction) -> Distance {
        self.edge(link.edge()).costs[link.end() ^ direction as usize]
    }

    /// The far end and the cost of each open arc that leaves `vertex`, or going backward enters it.
    #[inline]
    pub fn at(&self, vertex: VertexIx, direction: Direction) -> impl Iterator<Item = (VertexIx, Distance)> {
        let costed = self.adjacency.links(vertex).iter().map(move |&link| (link.neighbour, self.cost(link, direction)));
        costed.filter(|&(_, cost)| cost != CLOSED)
    }

    /// The number of edges at a vertex, which bounds the work of visiting it.
    #[inline]
    pub fn degree(&self, vertex: VertexIx) -> usize {
        self.adjacency.links(vertex).len()
    }
}

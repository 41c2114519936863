//! The arrivals of the split vertices, and the steps from them that differ from simply going on.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::base::image::Reader;
use crate::base::overlay::{ListOverlay, Overlay};
use crate::base::{Distance, NodeIx, Result, VertexIx};
use crate::topology::{Link, Way};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    /// [`CLOSED`](crate::metric::cost::CLOSED) forbids turning round wherever there is another way out.
    pub u_turn: Distance,
    /// No turn that is allowed costs more.
    pub highest_cost: Distance,
    /// No vertex has more nodes.
    pub most_nodes: u64,
}

/// A node of a split vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Arrival {
    pub vertex: VertexIx,
    /// The edge that the trip came by, seen from the vertex. To follow it is to turn round.
    pub back: Link,
}

/// Going on from an arrival by one way, where a rule has a say in that.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Step {
    pub way: Way,
    pub head: NodeIx,
    /// The sum of the rules that the step completes, or [`CLOSED`](crate::metric::cost::CLOSED).
    pub cost: Distance,
}

#[derive(Clone, Copy)]
pub struct TurnTable<'a> {
    pub header: &'a Header,
    /// In the order of their vertices. Their nodes are numbered on from the vertices.
    pub arrivals: &'a [Arrival],
    /// Where the nodes of each split vertex's arrivals start and end.
    of_vertex: Overlay<'a, [u32; 2]>,
    /// The node that each way leads to if the trip has begun no rule before it, where that is an arrival.
    of_way: Overlay<'a, NodeIx>,
    /// By the arrival's position, and in the order of their ways.
    steps: ListOverlay<'a, Step>,
}

impl<'a> TurnTable<'a> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let (header, arrivals) = (reader.header()?, reader.section()?);
        let (of_vertex, of_way) = (Overlay::read(reader)?, Overlay::read(reader)?);
        Ok(Self { header, arrivals, of_vertex, of_way, steps: ListOverlay::read(reader)? })
    }

    /// The numbers of the nodes that a vertex has besides its own.
    #[inline]
    pub fn arrivals_at(&self, vertex: VertexIx) -> Range<u32> {
        self.of_vertex.get(vertex.get()).map_or(0..0, |&[start, end]| start..end)
    }

    #[inline]
    pub fn arrival_by(&self, way: Way) -> Option<NodeIx> {
        self.of_way.get(way.0 as usize).copied()
    }

    #[inline]
    pub fn step(&self, arrival: usize, way: Way) -> Option<&'a Step> {
        let steps = self.steps.get(arrival)?;
        steps.binary_search_by_key(&way, |step| step.way).ok().map(|position| &steps[position])
    }
}

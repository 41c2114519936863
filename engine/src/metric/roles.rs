//! Which edges take points, and in which role.
//!
//! A point on a stray road would reach nothing, so points go to the large strongly connected
//! components. A road outside them still serves one end of a trip: a trip can start on it if it
//! leads to a large component, and can end on it if it is reached from one.

use bytemuck::{Pod, Zeroable};

use super::arcs::{Arcs, Direction, Edge};
use super::components::Components;
use super::cost::CLOSED;
use super::nodes::NodeGraph;
use crate::base::buffer::collect;
use crate::base::{EdgeIx, Grow, Result, VertexIx, Watch};

/// The end of a trip that a point stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TripEnd {
    /// It must be able to reach a large component.
    Origin = 1,
    /// A large component must be able to reach it.
    Destination = 2,
    Both = 3,
}

/// A bit for each [`TripEnd`] that an edge takes, and one for the user's `snappable`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct EdgeRoles(u8);

impl EdgeRoles {
    const SNAPPABLE: u8 = 4;

    /// The roles of `edge`, given whether each end `leads` to a large component and `is_reached` from one.
    #[inline]
    pub fn of(edge: &Edge, is_snappable: bool, leads: [bool; 2], is_reached: [bool; 2]) -> Self {
        let tails = || (0..2).filter(|&end| edge.costs[end] != CLOSED);
        let takes = [tails().any(|tail| leads[1 - tail]), tails().any(|tail| is_reached[tail])];
        Self(if is_snappable { Self::SNAPPABLE | u8::from(takes[0]) | u8::from(takes[1]) << 1 } else { 0 })
    }

    #[inline]
    pub fn takes(self, end: TripEnd) -> bool {
        self.0 & end as u8 == end as u8
    }

    pub fn is_snappable(self) -> bool {
        self.0 & Self::SNAPPABLE != 0
    }
}

/// The roles of each edge, and whether there is a large component.
pub fn assign(
    arcs: &Arcs,
    min_component_size: u32,
    is_snappable: impl Fn(EdgeIx) -> bool,
    watch: &Watch,
) -> Result<(Vec<EdgeRoles>, bool)> {
    let components = Components::find(&NodeGraph::without_turns(*arcs, Direction::Forward), watch)?;
    // Where no component is large enough, all count as large.
    let has_large = components.sizes.iter().any(|&size| size >= min_component_size);
    let least_size = if has_large { min_component_size } else { 0 };
    let is_large = |vertex: VertexIx| components.sizes[components.component_of(vertex.into())] >= least_size;
    let leads = linked_to_large(arcs, is_large, Direction::Forward, watch)?;
    let is_reached = linked_to_large(arcs, is_large, Direction::Backward, watch)?;
    let roles = arcs.adjacency.edges().map(|index| {
        let edge = arcs.edge(index);
        let at_ends = |linked: &[bool]| edge.ends.map(|end| linked[end.get()]);
        EdgeRoles::of(edge, is_snappable(index), at_ends(&leads), at_ends(&is_reached))
    });
    Ok((collect(roles, watch)?, has_large))
}

/// For each vertex, whether a way runs from it to a large component; going backward, from one to it.
fn linked_to_large(
    arcs: &Arcs,
    is_large: impl Fn(VertexIx) -> bool,
    direction: Direction,
    watch: &Watch,
) -> Result<Vec<bool>> {
    let mut linked = collect(arcs.adjacency.vertices().map(&is_large), watch)?;
    // The flood starts at the rim of the large components, and so never walks through them.
    let is_at_rim =
        |&vertex: &VertexIx| !linked[vertex.get()] && arcs.at(vertex, direction).any(|(next, _)| is_large(next));
    let mut pending = collect(arcs.adjacency.vertices().filter(is_at_rim), watch)?;
    while let Some(vertex) = pending.pop() {
        if !std::mem::replace(&mut linked[vertex.get()], true) {
            watch.spend(1 + arcs.degree(vertex))?;
            arcs.at(vertex, direction.reversed()).try_for_each(|(previous, _)| pending.try_push(previous))?;
        }
    }
    Ok(linked)
}

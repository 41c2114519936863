//! Which edges take points, and in which role.
//!
//! A point on a stray road would reach nothing, so points go to the large strongly connected
//! components. A road outside them still serves one end of a trip: an object can start on it if it
//! leads to a large component, and a facility can be on it if it is reached from one. Costs are
//! stored from object to facility, so this holds for both directions of travel.

use bytemuck::{Pod, Zeroable};

use super::components::Components;
use super::cost::CLOSED;
use super::{Edge, Roads};
use crate::base::buffer::collect;
use crate::base::{EdgeIx, Grow, Result, VertexIx, Watch};

/// The end of a trip that a point stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SnapRole {
    /// An object, which must be able to reach a large component.
    Object,
    /// A facility or a site, which a large component must be able to reach.
    Facility,
}

/// A bit for each [`SnapRole`] that an edge takes, and one for the user's `snappable`.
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

    pub fn is_snappable(self) -> bool {
        self.0 & Self::SNAPPABLE != 0
    }
}

impl Roads<'_> {
    /// Whether a point in this role may be put on `edge`.
    #[inline]
    pub(crate) fn takes(&self, edge: EdgeIx, role: SnapRole) -> bool {
        self.roles(edge).0 >> role as u8 & 1 == 1
    }

    /// Whether `min_component_size` alone keeps points in this role off `edge`.
    pub(crate) fn passes_over(&self, edge: EdgeIx, role: SnapRole) -> bool {
        self.roles(edge).is_snappable() && !self.takes(edge, role) && self.edge(edge).costs != [CLOSED; 2]
    }

    #[inline]
    pub(super) fn roles(&self, edge: EdgeIx) -> EdgeRoles {
        *self.patch.roles.get(edge.get()).unwrap_or_else(|| &self.edge_roles[edge.get()])
    }
}

/// The roles of each edge, and whether there is a large component.
/// There are no roles without coordinates, since nothing can be snapped then.
pub fn assign(
    roads: &Roads,
    min_component_size: u32,
    is_snappable: impl Fn(EdgeIx) -> bool,
    watch: &Watch,
) -> Result<(Vec<EdgeRoles>, bool)> {
    if roads.coordinates().is_none() {
        return Ok((Vec::new(), false));
    }
    let components = Components::find(roads, watch)?;
    // Where no component is large enough, all count as large.
    let has_large = components.sizes.iter().any(|&size| size >= min_component_size);
    let least_size = if has_large { min_component_size } else { 0 };
    let is_large = |vertex: VertexIx| components.sizes[components.component_of(vertex)] >= least_size;
    let leads = linked_to_large(roads, is_large, 0, watch)?;
    let is_reached = linked_to_large(roads, is_large, 1, watch)?;
    let roles = (0..roads.edge_count()).map(EdgeIx::new).map(|index| {
        let edge = roads.edge(index);
        let at_ends = |linked: &[bool]| edge.ends.map(|end| linked[end.get()]);
        EdgeRoles::of(edge, is_snappable(index), at_ends(&leads), at_ends(&is_reached))
    });
    Ok((collect(roles, watch)?, has_large))
}

/// For each vertex, whether a way runs from it to a large component; with `flip` 1, the other way.
fn linked_to_large(
    roads: &Roads,
    is_large: impl Fn(VertexIx) -> bool,
    flip: usize,
    watch: &Watch,
) -> Result<Vec<bool>> {
    let mut linked = collect(roads.vertices().map(&is_large), watch)?;
    // The flood starts at the rim of the large components, and so never walks through them.
    let is_at_rim =
        |&vertex: &VertexIx| !linked[vertex.get()] && roads.arcs(vertex, flip).any(|(next, _)| is_large(next));
    let mut pending = collect(roads.vertices().filter(is_at_rim), watch)?;
    while let Some(vertex) = pending.pop() {
        if !std::mem::replace(&mut linked[vertex.get()], true) {
            watch.spend(1 + roads.links(vertex).len())?;
            roads.arcs(vertex, 1 - flip).try_for_each(|(previous, _)| pending.try_push(previous))?;
        }
    }
    Ok(linked)
}

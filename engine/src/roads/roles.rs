//! Which edges take points, and in which role.
//!
//! A point on a stray road would reach nothing, so points go to the large strongly connected
//! components. A road outside them still serves one end of a trip: an object can start on it if it
//! leads to a large component, and a facility can be on it if it is reached from one. Costs are
//! stored from object to facility, so this holds for both directions of travel.

use bytemuck::{Pod, Zeroable};

use super::Roads;
use super::components::Components;
use super::cost::CLOSED;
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

    fn new(is_snappable: bool, takes: [bool; 2]) -> Self {
        Self(if is_snappable { Self::SNAPPABLE | u8::from(takes[0]) | u8::from(takes[1]) << 1 } else { 0 })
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
        self.roles(edge).0 & EdgeRoles::SNAPPABLE != 0
            && !self.takes(edge, role)
            && self.edge(edge).costs != [CLOSED; 2]
    }

    #[inline]
    fn roles(&self, edge: EdgeIx) -> EdgeRoles {
        self.edge_roles[edge.get()]
    }
}

/// The roles of each edge. There are none without coordinates, since nothing can be snapped then.
pub fn assign(
    roads: &Roads,
    min_component_size: u32,
    is_snappable: impl Fn(EdgeIx) -> bool,
    watch: &Watch,
) -> Result<Vec<EdgeRoles>> {
    if roads.coordinates().is_none() {
        return Ok(Vec::new());
    }
    let components = Components::find(roads, watch)?;
    // Where no component is large enough, all count as large.
    let least_size =
        if components.sizes.iter().any(|&size| size >= min_component_size) { min_component_size } else { 0 };
    let is_large = |vertex: VertexIx| components.sizes[components.component_of(vertex)] >= least_size;
    let leads = linked_to_large(roads, is_large, 0, watch)?;
    let is_reached = linked_to_large(roads, is_large, 1, watch)?;
    let roles = (0..roads.edge_count()).map(EdgeIx::new).map(|index| {
        let edge = roads.edge(index);
        let tails = || (0..2).filter(|&end| edge.costs[end] != CLOSED);
        let takes_objects = tails().any(|tail| leads[edge.ends[1 - tail].get()]);
        let takes_facilities = tails().any(|tail| is_reached[edge.ends[tail].get()]);
        EdgeRoles::new(is_snappable(index), [takes_objects, takes_facilities])
    });
    collect(roles, watch)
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

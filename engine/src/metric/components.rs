//! Strongly connected components, by Tarjan's algorithm with a stack of its own.

use super::arcs::{Arcs, Direction};
use super::cost::CLOSED;
use crate::base::{Grow, Result, VertexIx, Watch, zeroed};

pub struct Components {
    /// Each vertex's component, in reverse topological order: no arc leads to a component with a higher number.
    component_of: Vec<u32>,
    /// The number of vertices in each component.
    pub sizes: Vec<u32>,
}

/// A vertex whose links are being followed.
#[derive(Clone, Copy)]
struct Visit {
    vertex: VertexIx,
    next_link: u32,
    /// The earliest open vertex that it reaches, as a height in the stack of open vertices.
    low: u32,
}

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

impl Components {
    pub fn find(arcs: &Arcs, watch: &Watch) -> Result<Self> {
        watch.begin("finding connected components", arcs.adjacency.vertex_count())?;
        let mut found = Self { component_of: zeroed(arcs.adjacency.vertex_count())?, sizes: Vec::new() };
        let mut heights: Vec<u32> = zeroed(arcs.adjacency.vertex_count())?;
        let (mut open, mut path) = (Vec::new(), Vec::<Visit>::new());
        for root in arcs.adjacency.vertices() {
            let mut entering = (heights[root.get()] == UNSEEN).then_some(root);
            loop {
                if let Some(vertex) = entering.take() {
                    watch.advance(1 + arcs.degree(vertex))?;
                    open.try_push(vertex)?;
                    heights[vertex.get()] = open.len() as u32;
                    path.try_push(Visit { vertex, next_link: 0, low: open.len() as u32 })?;
                }
                let Some(visit) = path.last_mut() else { break };
                if let Some(link) = arcs.adjacency.links(visit.vertex).get(visit.next_link as usize) {
                    visit.next_link += 1;
                    if arcs.cost(*link, Direction::Forward) != CLOSED {
                        match heights[link.neighbour.get()] {
                            UNSEEN => entering = Some(link.neighbour),
                            height => visit.low = visit.low.min(height),
                        }
                    }
                    continue;
                }
                let Visit { vertex, low, .. } = *visit;
                path.pop();
                watch.spend(1)?;
                if low == heights[vertex.get()] {
                    let component = open.drain(low as usize - 1..);
                    let number = found.sizes.len() as u32;
                    found.sizes.try_push(component.len() as u32)?;
                    for member in component {
                        (heights[member.get()], found.component_of[member.get()]) = (FINISHED, number);
                    }
                } else if let Some(parent) = path.last_mut() {
                    parent.low = parent.low.min(low);
                }
            }
        }
        debug_assert!(open.is_empty(), "every vertex belongs to a component");
        Ok(found)
    }

    pub fn component_of(&self, vertex: VertexIx) -> usize {
        self.component_of[vertex.get()] as usize
    }
}

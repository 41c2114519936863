//! Proves, when a metric is built, that no shortest path overflows.
//!
//! A sum that saturates would be a false tie. Once every true distance is known to fit with room
//! to spare, a search may add freely, and whether a query fails cannot depend on its method.

use bytemuck::{Pod, Zeroable};

use super::arcs::{Arcs, Direction};
use super::components::Components;
use super::cost::{CLOSED, Scale};
use crate::base::buffer::{group, members};
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, Error, Result, VertexIx, Watch, zeroed};

/// An upper bound on the shortest path between any two vertices.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PathBound {
    pub longest: Distance,
    /// Whether it counts on the strong components. Otherwise it bounds every path that repeats no vertex.
    is_by_components: u64,
}

impl PathBound {
    /// Whether a bound that has grown by some edges' new costs is still sound and low enough.
    pub fn holds(self, highest_cost: Distance, has_switched_arcs: bool) -> bool {
        self.longest <= limit(highest_cost) && !(has_switched_arcs && self.is_by_components != 0)
    }
}

/// Leaves room for an offset at either end, and for one arc that a search tries and discards.
fn limit(highest_cost: Distance) -> Distance {
    CLOSED - 1 - 3 * highest_cost
}

/// Bounds the shortest paths, or gives an error if one might overflow.
pub fn bound_paths(arcs: &Arcs, highest_cost: Distance, scale: Scale, watch: &Watch) -> Result<PathBound> {
    let limit = limit(highest_cost);
    let mut bound: Distance = 0;
    for vertex in arcs.adjacency.vertices() {
        watch.spend(1 + arcs.degree(vertex))?;
        bound = bound.saturating_add(arcs.at(vertex, Direction::Forward).map(|(_, cost)| cost).max().unwrap_or(0));
    }
    // Many one-way markers add up to too much, though no path takes more than a few of them.
    let is_by_components = bound > limit;
    if is_by_components {
        bound = bound_by_components(arcs, watch)?;
    }
    if bound > limit {
        Err(Error::PathTooLong(scale.report(limit)))
    } else {
        Ok(PathBound { longest: bound, is_by_components: is_by_components.into() })
    }
}

/// A tighter bound. A shortest path crosses each strongly connected component at most once, and at no
/// more cost than a detour through any one vertex of that component.
fn bound_by_components(arcs: &Arcs, watch: &Watch) -> Result<Distance> {
    let components = Components::find(arcs, watch)?;
    let by_component = || arcs.adjacency.vertices().map(|vertex| (components.component_of(vertex), vertex));
    let (starts, vertices) = group(components.sizes.len(), by_component, watch)?;
    let mut longest_from: Vec<Distance> = zeroed(components.sizes.len())?;
    let mut search = Dijkstra::default();
    for component in 0..longest_from.len() {
        let inside = |vertex: VertexIx| components.component_of(vertex) == component;
        let vertices = members(&starts, &vertices, component);
        let mut longest: Distance = 0;
        for &vertex in vertices {
            watch.spend(1 + arcs.degree(vertex))?;
            for (head, cost) in arcs.at(vertex, Direction::Forward).filter(|&(head, _)| !inside(head)) {
                longest = longest.max(cost.saturating_add(longest_from[components.component_of(head)]));
            }
        }
        for direction in Direction::BOTH {
            search.start(arcs.adjacency.vertex_count())?;
            search.relax(vertices[0].into(), 0)?;
            let mut farthest = 0;
            while let Some((node, distance)) = search.settle() {
                let vertex = VertexIx(node.0);
                watch.spend(1 + arcs.degree(vertex))?;
                farthest = distance;
                for (next, cost) in arcs.at(vertex, direction).filter(|&(next, _)| inside(next)) {
                    search.relax(next.into(), distance.saturating_add(cost))?;
                }
            }
            longest = longest.saturating_add(farthest);
        }
        longest_from[component] = longest;
    }
    Ok(longest_from.into_iter().max().unwrap_or(0))
}

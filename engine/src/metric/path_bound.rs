//! Proves, when a metric is built, that no shortest path overflows.
//!
//! A sum that saturates would be a false tie. Once every true distance is known to fit with room
//! to spare, a search may add freely, and whether a query fails cannot depend on its method.

use bytemuck::{Pod, Zeroable};

use super::components::Components;
use super::cost::{CLOSED, MAX_SURCHARGE, Scale};
use super::nodes::NodeGraph;
use crate::base::buffer::{group, members};
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, Error, NodeIx, Result, Watch, zeroed};

/// An upper bound on the shortest path between any two nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PathBound {
    pub longest: Distance,
    /// Whether it counts on the strong components. Otherwise it bounds every path that repeats no node.
    is_by_components: u64,
}

impl PathBound {
    /// Whether a bound that has grown by some edges' new costs is still sound and low enough.
    pub fn holds(self, highest_cost: Distance, has_switched_arcs: bool) -> bool {
        self.max_surcharge(highest_cost) == MAX_SURCHARGE && !(has_switched_arcs && self.is_by_components != 0)
    }

    /// The most that each end of a trip may add to it.
    pub fn max_surcharge(self, highest_cost: Distance) -> Distance {
        (limit(highest_cost).saturating_sub(self.longest) / 2).min(MAX_SURCHARGE)
    }
}

/// Leaves room for an offset at either end, and for one arc that a search tries and discards.
fn limit(highest_cost: Distance) -> Distance {
    CLOSED - 1 - 3 * highest_cost
}

/// Bounds the shortest paths in each of `graphs`, or gives an error if one might overflow.
pub fn bound_paths<'a>(
    graphs: impl Iterator<Item = NodeGraph<'a>> + Clone,
    highest_cost: Distance,
    scale: Scale,
    watch: &Watch,
) -> Result<PathBound> {
    let greatest = |bound: fn(&NodeGraph, &Watch) -> Result<Distance>| {
        graphs.clone().try_fold(0, |greatest, graph| bound(&graph, watch).map(|bound| bound.max(greatest)))
    };
    let mut bound = PathBound { longest: greatest(bound_by_nodes)?, is_by_components: 0 };
    // Many one-way markers add up to too much, though no path takes more than a few of them.
    if !bound.holds(highest_cost, false) {
        bound = PathBound { longest: greatest(bound_by_components)?.min(bound.longest), is_by_components: 1 };
    }
    if bound.longest > limit(highest_cost) {
        Err(Error::PathTooLong(scale.report(limit(highest_cost))))
    } else {
        Ok(bound)
    }
}

/// A shortest path leaves each node at most once. The bound holds whichever turns are allowed.
fn bound_by_nodes(graph: &NodeGraph, watch: &Watch) -> Result<Distance> {
    let turns = graph.turns.map_or(0, |turns| turns.header.highest_cost.saturating_mul(turns.arrivals.len() as u64));
    graph.nodes().try_fold(turns, |bound, node| {
        watch.spend(1 + graph.degree(node))?;
        let costs = graph.arcs.at(graph.vertex_of(node), graph.direction).map(|(_, cost)| cost);
        Ok(bound.saturating_add(costs.max().unwrap_or(0)))
    })
}

/// A tighter bound. A shortest path crosses each strongly connected component at most once, and at no
/// more cost than a detour through any one node of that component.
fn bound_by_components(graph: &NodeGraph, watch: &Watch) -> Result<Distance> {
    let components = Components::find(graph, watch)?;
    let by_component = || graph.nodes().map(|node| (components.component_of(node), node));
    let (starts, nodes) = group(components.sizes.len(), by_component, watch)?;
    let mut longest_from: Vec<Distance> = zeroed(components.sizes.len())?;
    let mut search = Dijkstra::default();
    for component in 0..longest_from.len() {
        let inside = |node: NodeIx| components.component_of(node) == component;
        let nodes = members(&starts, &nodes, component);
        let mut longest: Distance = 0;
        for &node in nodes {
            watch.spend(1 + graph.degree(node))?;
            for (head, cost) in graph.arcs_out(node).filter(|&(head, _)| !inside(head)) {
                longest = longest.max(cost.saturating_add(longest_from[components.component_of(head)]));
            }
        }
        for is_outward in [true, false] {
            search.start(graph.node_count())?;
            search.relax(nodes[0], 0)?;
            let mut farthest = 0;
            while let Some((node, distance)) = search.settle() {
                watch.spend(1 + graph.degree(node))?;
                farthest = distance;
                let (outward, inward) =
                    (is_outward.then(|| graph.arcs_out(node)), (!is_outward).then(|| graph.arcs_in(node)));
                for (next, cost) in outward.into_iter().flatten().chain(inward.into_iter().flatten()) {
                    if inside(next) {
                        search.relax(next, distance.saturating_add(cost))?;
                    }
                }
            }
            longest = longest.saturating_add(farthest);
        }
        longest_from[component] = longest;
    }
    Ok(longest_from.into_iter().max().unwrap_or(0))
}

//! Strongly connected components, by Tarjan's algorithm with a stack of its own.

use super::nodes::NodeGraph;
use crate::base::{Grow, NodeIx, Result, Watch, zeroed};

pub struct Components {
    /// Each node's component, in reverse topological order: no arc leads to a component with a higher number.
    component_of: Vec<u32>,
    /// The number of nodes in each component.
    pub sizes: Vec<u32>,
}

/// A node whose links are being followed.
#[derive(Clone, Copy)]
struct Visit {
    node: NodeIx,
    next_link: u32,
    /// The earliest open node that it reaches, as a height in the stack of open nodes.
    low: u32,
}

const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;

impl Components {
    pub fn find(graph: &NodeGraph, watch: &Watch) -> Result<Self> {
        watch.begin("finding connected components", graph.node_count())?;
        let mut found = Self { component_of: zeroed(graph.node_count())?, sizes: Vec::new() };
        let mut heights: Vec<u32> = zeroed(graph.node_count())?;
        let (mut open, mut path) = (Vec::new(), Vec::<Visit>::new());
        for root in graph.nodes() {
            let mut entering = (heights[root.get()] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    watch.advance(1 + graph.degree(node))?;
                    open.try_push(node)?;
                    heights[node.get()] = open.len() as u32;
                    path.try_push(Visit { node, next_link: 0, low: open.len() as u32 })?;
                }
                let Some(visit) = path.last_mut() else { break };
                if let Some(link) = graph.links_out(visit.node).get(visit.next_link as usize) {
                    visit.next_link += 1;
                    if let Some((head, _)) = graph.follow(visit.node, *link) {
                        match heights[head.get()] {
                            UNSEEN => entering = Some(head),
                            height => visit.low = visit.low.min(height),
                        }
                    }
                    continue;
                }
                let Visit { node, low, .. } = *visit;
                path.pop();
                watch.spend(1)?;
                if low == heights[node.get()] {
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
        debug_assert!(open.is_empty(), "every node belongs to a component");
        Ok(found)
    }

    pub fn component_of(&self, node: NodeIx) -> usize {
        self.component_of[node.get()] as usize
    }
}

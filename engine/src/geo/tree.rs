//! R-trees that rstar bulk-loads, flattened into an array that can be shared.
//!
//! A node's children lie side by side and before it; the root comes last.

use bytemuck::{Pod, Zeroable};
use rstar::{AABB, ParentNode, RStarInsertionStrategy, RTree, RTreeNode, RTreeObject, RTreeParams};

use super::Point;
use crate::base::{Grow, Result, Watch};

/// The most children of a node.
pub const FAN_OUT: usize = 8;

/// The most leaves for one bulk load. rstar neither polls for a cancel nor allocates fallibly.
const LEAVES_PER_LOAD: usize = FAN_OUT.pow(4);

/// A bounding rectangle, with its children or with the item that it bounds.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    pub low: [f32; 2],
    pub high: [f32; 2],
    /// The index of the first child, or of a leaf's item.
    pub first: u32,
    pub child_count: u32,
}

impl Node {
    /// A leaf for a point, which is rounded to 32-bit floats.
    pub fn point(point: Point) -> Self {
        let point = point.map(|value| value as f32);
        Self { low: point, high: point, first: 0, child_count: 0 }
    }

    /// A leaf for a rectangle, which is rounded outward to 32-bit floats.
    pub fn covering(low: Point, high: Point, item: usize) -> Self {
        debug_assert!(low[0] <= high[0] && low[1] <= high[1]);
        Self {
            low: low.map(|value| (value as f32).next_down()),
            high: high.map(|value| (value as f32).next_up()),
            first: item as u32,
            child_count: 0,
        }
    }

    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.child_count == 0
    }

    #[inline]
    pub fn children(&self) -> std::ops::Range<usize> {
        self.first as usize..(self.first + self.child_count) as usize
    }

    /// The squared distance from `point` to the nearest spot of the rectangle.
    #[inline]
    pub fn nearest_squared(&self, point: Point) -> f64 {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let [dx, dy] = [0, 1].map(|axis| {
            let (low, high) = (f64::from(self.low[axis]), f64::from(self.high[axis]));
            larger(larger(low - point[axis], point[axis] - high), 0.0)
        });
        dx * dx + dy * dy
    }

    /// The squared distance from `point` to the farthest corner of the rectangle.
    #[inline]
    pub fn farthest_squared(&self, point: Point) -> f64 {
        let [dx, dy] =
            [0, 1].map(|axis| (point[axis] - f64::from(self.low[axis])).max(f64::from(self.high[axis]) - point[axis]));
        dx * dx + dy * dy
    }
}

impl RTreeObject for Node {
    type Envelope = AABB<[f32; 2]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_corners(self.low, self.high)
    }
}

struct Params;

impl RTreeParams for Params {
    const MIN_SIZE: usize = FAN_OUT / 2;
    const MAX_SIZE: usize = FAN_OUT;
    const REINSERTION_COUNT: usize = 1;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

/// A tree over `leaves`, which should come in a roughly spatial order. No leaves give no nodes.
pub fn build(leaves: Vec<Node>, watch: &Watch) -> Result<Vec<Node>> {
    let mut nodes = Vec::new();
    let mut level = leaves;
    while level.len() > 1 {
        let mut roots = Vec::new();
        for load in level.chunks(LEAVES_PER_LOAD) {
            watch.spend(FAN_OUT * load.len())?;
            let tree = RTree::<Node, Params>::bulk_load_with_params(load.to_vec());
            roots.push(flatten(tree.root(), &mut nodes)?);
        }
        level = roots;
    }
    nodes.try_extend(&level)?;
    debug_assert!(nodes.iter().enumerate().all(|(index, node)| node.is_leaf() || node.children().end <= index));
    Ok(nodes)
}

/// Whether the rectangle of some leaf is within `radius` of `point`.
#[inline]
pub fn has_leaf_within(nodes: &[Node], point: Point, radius: f64) -> bool {
    fn below(nodes: &[Node], node: &Node, point: Point, radius: f64) -> bool {
        node.nearest_squared(point) <= radius * radius
            && (node.is_leaf() || nodes[node.children()].iter().any(|child| below(nodes, child, point, radius)))
    }
    nodes.last().is_some_and(|root| below(nodes, root, point, radius))
}

/// Appends the descendants of `parent` to `nodes`, and returns the node that stands for it.
fn flatten(parent: &ParentNode<Node>, nodes: &mut Vec<Node>) -> Result<Node> {
    let children = parent.children().iter().map(|child| match child {
        RTreeNode::Leaf(leaf) => Ok(*leaf),
        RTreeNode::Parent(parent) => flatten(parent, nodes),
    });
    let children = children.collect::<Result<Vec<Node>>>()?;
    if let [only] = children[..] {
        return Ok(only);
    }
    let (envelope, first) = (parent.envelope(), nodes.len() as u32);
    nodes.try_extend(&children)?;
    Ok(Node { low: envelope.lower(), high: envelope.upper(), first, child_count: children.len() as u32 })
}

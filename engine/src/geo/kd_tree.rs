//! A k-d tree of rectangles in full precision, for work that is done once while roads are built.
//!
//! Nodes are stored depth first, so a search needs no stack: it goes on to the next node to enter a
//! subtree, or to [`KdNode::after`] to pass it by. The tree depends only on the order of its items.

use std::ops::Range;

use super::Point;
use crate::base::{Grow, Result, Watch};

const LEAF_SIZE: usize = 8;

/// A rectangle, as its lowest and its highest corner.
#[derive(Clone, Copy)]
pub struct Bounds(pub Point, pub Point);

impl Bounds {
    /// The rectangle with these opposite corners.
    #[inline]
    pub fn between(a: Point, b: Point) -> Self {
        Self(a, a).with(Self(b, b))
    }

    #[inline]
    fn with(self, other: Self) -> Self {
        let lower = |axis: usize| if self.0[axis] < other.0[axis] { self.0[axis] } else { other.0[axis] };
        let higher = |axis: usize| if self.1[axis] > other.1[axis] { self.1[axis] } else { other.1[axis] };
        Self([lower(0), lower(1)], [higher(0), higher(1)])
    }
}

#[derive(Clone, Copy)]
pub struct KdNode {
    pub bounds: Bounds,
    first_item: u32,
    item_count: u32,
    after: u32,
}

impl KdNode {
    /// The positions of all items below this node.
    #[inline]
    pub fn items(&self) -> Range<usize> {
        self.first_item as usize..(self.first_item + self.item_count) as usize
    }

    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.item_count as usize <= LEAF_SIZE
    }

    /// The first node after this node's subtree.
    #[inline]
    pub fn after(&self) -> usize {
        self.after as usize
    }
}

/// Reorders `items` and returns the nodes over them, the root first.
pub fn build<T>(items: &mut [T], bounds_of: impl Fn(&T) -> Bounds + Copy, watch: &Watch) -> Result<Vec<KdNode>> {
    let mut nodes = Vec::new();
    add_subtree(items, 0, bounds_of, &mut nodes, watch)?;
    Ok(nodes)
}

fn add_subtree<T>(
    items: &mut [T],
    first_item: usize,
    bounds_of: impl Fn(&T) -> Bounds + Copy,
    nodes: &mut Vec<KdNode>,
    watch: &Watch,
) -> Result<()> {
    watch.spend(items.len())?;
    let Some(bounds) = items.iter().map(bounds_of).reduce(Bounds::with) else { return Ok(()) };
    let index = nodes.len();
    nodes.try_push(KdNode { bounds, first_item: first_item as u32, item_count: items.len() as u32, after: 0 })?;
    if !nodes[index].is_leaf() {
        let Bounds(low, high) = bounds;
        let (axis, half) = (usize::from(high[1] - low[1] > high[0] - low[0]), items.len() / 2);
        let middle = |item: &T| bounds_of(item).0[axis] + bounds_of(item).1[axis];
        items.select_nth_unstable_by(half, |a, b| middle(a).total_cmp(&middle(b)));
        let (lower, upper) = items.split_at_mut(half);
        add_subtree(lower, first_item, bounds_of, nodes, watch)?;
        add_subtree(upper, first_item + half, bounds_of, nodes, watch)?;
    }
    nodes[index].after = nodes.len() as u32;
    Ok(())
}

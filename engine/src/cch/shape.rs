//! The tree of nodes, and the arcs and shortcuts from each node up to its ancestors. No cost changes any of it.
//!
//! The nodes of a junction follow each other up the tree. So all the exits of a stop, and all its entries, are on the way up
//! from the lowest of them. An arc names its head by its depth, and a climb needs only one small array, indexed by depth.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::elimination::{Elimination, NO_RANK, max_arcs};
use super::order::Order;
use crate::base::buffer::{collect, members, sort};
use crate::base::image::layer;
use crate::base::{Grow, NodeIx, Result, Watch, zeroed};
use crate::search::weights::WeightedGraph;

/// The number of a node's ancestors. Roads of a continent have a few thousand at most.
pub type Depth = u16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub triangles: u64,
    /// More than any depth.
    pub height: u64,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TreeNode {
    pub parent: u32,
    pub depth: u32,
    /// Its subtree has the ranks from this one up to its own.
    pub first_descendant: u32,
    first_arc: u32,
}

layer! {
    /// The hierarchy without its weights.
    Shape from ShapeParts with Header {
        pub nodes: [NodeIx],
        pub ranks: [u32],
        /// By rank, and one more for the end of the arcs.
        pub tree: [TreeNode],
        /// Each node's arcs lead ever less far up. An arc's position among them is its *slot*.
        head_depths: [Depth],
        lower_starts: [u32],
        /// For each rank, the ranks that have an arc up to it, in order, and the slots of those arcs.
        lower_ranks: [u32],
        lower_slots: [Depth],
    }
}

/// An arc of the hierarchy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub rank: u32,
    pub slot: usize,
}

impl ShapeParts {
    /// `None` if the graph is not road-like, which turns can make it.
    pub fn build(graph: &WeightedGraph, order: &Order, watch: &Watch) -> Result<Option<Self>> {
        let count = graph.routing.node_count();
        watch.begin("adding shortcuts", count)?;
        let nodes = collect(order.vertices.iter().flat_map(|&vertex| graph.routing.nodes_at(vertex)), watch)?;
        let mut ranks: Vec<u32> = zeroed(count)?;
        for (rank, node) in (0..).zip(&nodes) {
            watch.spend(1)?;
            ranks[node.get()] = rank;
        }
        let mut tree = tree_of_nodes(graph, order, &ranks, watch)?;
        let height = tree.iter().map(|node| u64::from(node.depth) + 1).max().unwrap_or(0);
        if height > Depth::MAX.into() {
            return Ok(None);
        }

        let (mut lower_starts, mut lower_ranks) = (zeroed::<u32>(count + 1)?, Vec::new());
        lower_ranks.make_room(order.header.quality.arcs as usize)?;
        let neighbours = |rank: u32| graph.possible_neighbours(nodes[rank as usize]).map(|node| ranks[node.get()]);
        let found = |lower: u32, higher: u32| {
            lower_starts[higher as usize + 1] += 1;
            lower_ranks.try_push(lower)
        };
        let Some(Elimination { degrees: mut filled, triangles, .. }) =
            Elimination::run((count, max_arcs(count)), neighbours, found, watch)?
        else {
            return Ok(None);
        };
        for rank in 0..count {
            lower_starts[rank + 1] += lower_starts[rank];
            tree[rank + 1].first_arc = tree[rank].first_arc + std::mem::take(&mut filled[rank]);
        }

        let (mut head_depths, mut lower_slots) = (zeroed(lower_ranks.len())?, zeroed(lower_ranks.len())?);
        for rank in (0..count).rev() {
            let range = lower_starts[rank] as usize..lower_starts[rank + 1] as usize;
            watch.spend(1)?;
            sort(&mut lower_ranks[range.clone()], watch)?;
            for (&lower, slot) in lower_ranks[range.clone()].iter().zip(&mut lower_slots[range]) {
                let filled = &mut filled[lower as usize];
                head_depths[(tree[lower as usize].first_arc + *filled) as usize] = tree[rank].depth as Depth;
                *slot = *filled as Depth;
                *filled += 1;
            }
        }
        let header = Header { triangles, height };
        Ok(Some(Self { header, nodes, ranks, tree, head_depths, lower_starts, lower_ranks, lower_slots }))
    }
}

/// The order's tree, with a chain of nodes in place of each vertex.
fn tree_of_nodes(graph: &WeightedGraph, order: &Order, ranks: &[u32], watch: &Watch) -> Result<Vec<TreeNode>> {
    let leaf = |rank: u32| TreeNode { parent: rank + 1, depth: 0, first_descendant: rank, first_arc: 0 };
    let (mut tree, mut end) = (collect((0..=ranks.len() as u32).map(leaf), watch)?, 0);
    for (&vertex, &parent) in order.vertices.iter().zip(order.parents) {
        watch.spend(2)?;
        end += graph.routing.nodes_at(vertex).count();
        tree[end - 1].parent = order.vertices.get(parent as usize).map_or(NO_RANK, |parent| ranks[parent.get()]);
    }
    for rank in 0..ranks.len() {
        watch.spend(2)?;
        let TreeNode { parent, first_descendant, .. } = tree[rank];
        if let Some(parent) = tree.get_mut(parent as usize) {
            parent.first_descendant = parent.first_descendant.min(first_descendant);
        }
    }
    for rank in (0..ranks.len()).rev() {
        tree[rank].depth = tree.get(tree[rank].parent as usize).map_or(0, |parent| parent.depth + 1);
    }
    Ok(tree)
}

impl<'a> Shape<'a> {
    pub fn arc_count(&self) -> usize {
        self.head_depths.len()
    }

    pub fn height(&self) -> usize {
        self.header.height as usize
    }

    pub fn triangle_count(&self) -> u64 {
        self.header.triangles
    }

    #[inline]
    pub fn depth(&self, rank: u32) -> usize {
        self.tree[rank as usize].depth as usize
    }

    /// The arcs of these ranks.
    #[inline]
    pub fn arcs(&self, ranks: Range<u32>) -> Range<usize> {
        self.tree[ranks.start as usize].first_arc as usize..self.tree[ranks.end as usize].first_arc as usize
    }

    /// The depths that the arcs of `rank` lead up to.
    #[inline]
    pub fn heads(&self, rank: u32) -> &'a [Depth] {
        &self.head_depths[self.arcs(rank..rank + 1)]
    }

    /// The arc between two ranks, of which one has an arc to the other.
    #[inline]
    pub fn arc_between(&self, lower: u32, higher: u32) -> Slot {
        let (heads, depth) = (self.heads(lower), self.depth(higher));
        let slot = heads.partition_point(|&head| usize::from(head) < depth);
        debug_assert_eq!(usize::from(heads[slot]), depth);
        Slot { rank: lower, slot }
    }

    /// The arcs that lead up to `rank`, from the lowest tail.
    #[inline]
    pub fn arcs_up_to(&self, rank: u32) -> impl ExactSizeIterator<Item = Slot> + use<'a> {
        let (ranks, slots) = self.lower(rank);
        ranks.iter().zip(slots).map(|(&rank, &slot)| Slot { rank, slot: slot.into() })
    }

    /// The first thing that `each` makes of a node that the shortcut between two ranks passes by, from the lowest. It gets the
    /// node's arcs to both.
    #[inline]
    pub fn find_triangle<T>(&self, lower: u32, higher: u32, mut each: impl FnMut([Slot; 2]) -> Option<T>) -> Option<T> {
        const FEW: usize = 24;
        // A few nodes under `lower` are near it in memory, which the long list of `higher` is not.
        if self.arcs_up_to(lower).len() <= FEW {
            let depth = self.depth(higher) as Depth;
            return self.arcs_up_to(lower).find_map(|arc| {
                let slot = self.heads(arc.rank)[..arc.slot].binary_search(&depth).ok()?;
                each([arc, Slot { slot, ..arc }])
            });
        }
        let [(ones, one_slots), (others, other_slots)] = [lower, higher].map(|rank| self.lower(rank));
        let (mut one, mut other) = (0, others.partition_point(|&rank| rank < ones[0]));
        loop {
            let (rank, other_rank) = (*ones.get(one)?, *others.get(other)?);
            if rank == other_rank
                && let found @ Some(_) =
                    each([one_slots[one], other_slots[other]].map(|slot| Slot { rank, slot: slot.into() }))
            {
                return found;
            }
            (one, other) = (one + usize::from(rank <= other_rank), other + usize::from(other_rank <= rank));
        }
    }

    /// The lowest and the highest of the arcs that lead up to `rank`.
    #[inline]
    pub fn outer_arcs_up_to(&self, rank: u32) -> Option<[Slot; 2]> {
        let (ranks, slots) = self.lower(rank);
        Some(
            [0, ranks.len().checked_sub(1)?]
                .map(|position| Slot { rank: ranks[position], slot: slots[position].into() }),
        )
    }

    /// Makes `ancestors` hold the rank at each depth, from the root down to `rank` itself.
    pub fn list_ancestors(&self, mut rank: u32, ancestors: &mut Vec<u32>) -> Result<()> {
        let count = self.depth(rank) + 1;
        ancestors.clear();
        ancestors.make_room(count)?;
        ancestors.resize(count, 0);
        for ancestor in ancestors.iter_mut().rev() {
            (*ancestor, rank) = (rank, self.tree[rank as usize].parent);
        }
        Ok(())
    }

    #[inline]
    fn lower(&self, rank: u32) -> (&'a [u32], &'a [Depth]) {
        let rank = rank as usize;
        (members(self.lower_starts, self.lower_ranks, rank), members(self.lower_starts, self.lower_slots, rank))
    }
}

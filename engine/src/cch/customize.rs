//! Gives every arc and shortcut its weight: that of the best way between its ends through lower nodes.
//!
//! A node's arcs follow from those of its descendants alone, so threads take a subtree each.

use std::ops::Range;

use super::shape::{Depth, Shape, Slot};
use crate::base::buffer::{filled, sort_by};
use crate::base::threads::share;
use crate::base::{Grow, NodeIx, Result, Watch};
use crate::search::weights::{Weight, WeightedGraph};

/// A subtree is not worth a thread below this size.
const MIN_SHARED_SIZE: usize = 4096;

/// The weights of some arcs going up, and going down.
pub type Weights<'a> = [&'a mut [Weight]; 2];

/// Offers `base` plus each arc's weight to the label at its head's depth, and tells of each label that takes it.
#[inline(always)]
pub fn relax(
    labels: &mut [Weight],
    base: Weight,
    (heads, arcs): (&[Depth], &[Weight]),
    mut improved: impl FnMut(usize),
) {
    for (&head, &arc) in heads.iter().zip(arcs) {
        let label = &mut labels[usize::from(head)];
        if base.cost.saturating_add(arc.cost) <= label.cost && label.improve(base.plus(arc)) {
            improved(head.into());
        }
    }
}

/// Fills in the weights of all arcs.
pub fn customize(shape: &Shape, graph: &WeightedGraph, [up, down]: Weights, watch: &Watch) -> Result<()> {
    let count = shape.nodes.len();
    watch.begin("weighing shortcuts", count)?;
    let mut labels = Vec::new();
    for _ in 0..watch.thread_count() {
        labels.try_push([filled(Weight::NONE, shape.height())?, filled(Weight::NONE, shape.height())?])?;
    }
    // Each round completes the subtrees of up to twice the size.
    let size = |rank: u32| (rank - shape.tree[rank as usize].first_descendant) as usize + 1;
    let (mut done, mut largest) =
        (0, if labels.len() == 1 { count } else { MIN_SHARED_SIZE.max(count / (4 * labels.len())) });
    while done < count {
        let (mut tasks, mut end) = (Vec::new(), count as u32);
        let mut rest = [&mut *up, &mut *down];
        while let Some(root) = end.checked_sub(1) {
            watch.spend(1)?;
            end = if size(root) <= largest { root + 1 - size(root) as u32 } else { root };
            let arcs = shape.arcs(end..root + 1);
            let [(up, own_up), (down, own_down)] = rest.map(|weights| weights.split_at_mut(arcs.start));
            rest = [up, down];
            if (done + 1..=largest).contains(&size(root)) {
                tasks.try_push((end..root + 1, [own_up, own_down]))?;
            }
        }
        sort_by(&mut tasks, &|a, b| b.0.len().cmp(&a.0.len()), watch)?;
        let threads = if count <= MIN_SHARED_SIZE { 1 } else { labels.len() };
        share(tasks.into_iter(), &mut labels[..threads], watch, |(ranks, weights), labels, watch| {
            let mut subtree = Subtree { shape, graph, first_arc: shape.arcs(ranks.clone()).start, weights, labels };
            ranks.filter(|&rank| size(rank) > done).try_for_each(|rank| watch.advance(subtree.weigh(rank, watch)?))
        })?;
        (done, largest) = (largest, 2 * largest);
    }
    Ok(())
}

struct Subtree<'a> {
    shape: &'a Shape<'a>,
    graph: &'a WeightedGraph<'a>,
    first_arc: usize,
    weights: Weights<'a>,
    /// The best ways up to each depth and down from it. There are none between two nodes' turns.
    labels: &'a mut [Vec<Weight>; 2],
}

impl Subtree<'_> {
    /// Weighs the arcs of one node, and returns the steps that it has not reported.
    fn weigh(&mut self, rank: u32, watch: &Watch) -> Result<usize> {
        let (shape, graph, node) = (self.shape, self.graph, self.shape.nodes[rank as usize]);
        let rank_of = |other: NodeIx| shape.ranks[other.get()];
        graph.weigh_arcs(
            node,
            |other| rank_of(other) > rank,
            |other, side, weight| {
                self.labels[side as usize][shape.depth(rank_of(other))].improve(weight);
            },
        );

        for Slot { rank: lower, slot } in shape.arcs_up_to(rank) {
            watch.spend(1 + slot)?;
            let (arcs, heads) = (self.arcs(lower), &shape.heads(lower)[..slot]);
            let [up, down] = [&self.weights[0][arcs.clone()], &self.weights[1][arcs]];
            for (labels, (first, onward)) in self.labels.iter_mut().zip([(down[slot], up), (up[slot], down)]) {
                if first.exists() {
                    relax(labels, first, (heads, onward), |_| {});
                }
            }
        }

        let arcs = self.arcs(rank);
        for (weights, labels) in self.weights.iter_mut().zip(self.labels.iter_mut()) {
            for (weight, &head) in weights[arcs.clone()].iter_mut().zip(shape.heads(rank)) {
                *weight = std::mem::replace(&mut labels[usize::from(head)], Weight::NONE);
            }
        }
        Ok(arcs.len() + 16 * graph.routing.degree(node))
    }

    #[inline]
    fn arcs(&self, rank: u32) -> Range<usize> {
        let arcs = self.shape.arcs(rank..rank + 1);
        arcs.start - self.first_arc..arcs.end - self.first_arc
    }
}

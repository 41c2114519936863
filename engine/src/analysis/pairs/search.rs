//! Dijkstra's search with room for several labels at each node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::label::{Label, insert};
use crate::base::buffer::{fallibly, out_of_memory};
use crate::base::{Grow, Result, zeroed};

/// It keeps its buffers from one search to the next, and makes a list only for the nodes that it comes to.
pub struct Search<L> {
    depth: usize,
    /// The number of each node's list, from 1.
    lists: Vec<u32>,
    reached: Vec<u32>,
    labels: Vec<L>,
    queue: BinaryHeap<Reverse<(L, u32)>>,
    /// The steps of all searches so far: one for each offer, and two for each label settled.
    pub work: u64,
}

impl<L: Label> Search<L> {
    pub fn new() -> Self {
        Self { depth: 1, lists: Vec::new(), reached: Vec::new(), labels: Vec::new(), queue: BinaryHeap::new(), work: 0 }
    }

    /// Starts anew in a graph of `node_count` nodes, each of which keeps its best `depth` sources.
    pub fn start(&mut self, node_count: usize, depth: usize) -> Result<()> {
        self.reached.drain(..).for_each(|node| self.lists[node as usize] = 0);
        if self.lists.len() < node_count {
            self.lists = zeroed(node_count)?;
        }
        self.labels.clear();
        self.queue.clear();
        self.depth = depth;
        Ok(())
    }

    /// Queues `label` at `node`, if it makes that node's list.
    #[inline]
    pub fn offer(&mut self, node: u32, label: L) -> Result<()> {
        self.work += 1;
        if self.lists[node as usize] == 0 {
            self.reached.try_push(node)?;
            self.labels.make_room(self.depth)?;
            self.labels.extend(std::iter::repeat_n(L::NONE, self.depth));
            self.lists[node as usize] = self.reached.len() as u32;
        }
        let end = self.lists[node as usize] as usize * self.depth;
        if insert(&mut self.labels[end - self.depth..end], label) {
            if self.queue.len() == self.queue.capacity() {
                fallibly(|| self.queue.try_reserve(1)).map_err(|_| out_of_memory::<(L, u32)>(2 * self.queue.len()))?;
            }
            self.queue.push(Reverse((label, node)));
        }
        Ok(())
    }

    /// Takes the best queued label that is still in its node's list.
    #[inline]
    pub fn settle(&mut self) -> Option<(u32, L)> {
        loop {
            let Reverse((label, node)) = self.queue.pop()?;
            if self.list(node).contains(&label) {
                self.work += 2;
                return Some((node, label));
            }
        }
    }

    /// The list of `node`, which is empty if the search has not come there.
    #[inline]
    pub fn list(&self, node: u32) -> &[L] {
        let end = self.lists[node as usize] as usize * self.depth;
        &self.labels[end.saturating_sub(self.depth)..end]
    }
}

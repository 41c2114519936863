//! The one Dijkstra. It yields a node at a time and knows no graph: the caller decides which arcs
//! to follow, and so all pruning lives outside it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::buffer::{fallibly, out_of_memory};
use super::sets::TimestampedMap;
use super::{NodeIx, Result};

/// A cost in units of the network's scale.
pub type Distance = u64;

/// A min-heap of indexes, ordered by distance and then by index.
#[derive(Default)]
pub struct Queue(BinaryHeap<Reverse<u128>>);

impl Queue {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn push(&mut self, distance: Distance, index: u32) -> Result<()> {
        self.push_ranked(distance, 0, index)
    }

    /// Among equal distances, the lower `rank` comes first.
    #[inline]
    pub fn push_ranked(&mut self, distance: Distance, rank: u32, index: u32) -> Result<()> {
        if self.0.len() == self.0.capacity() {
            fallibly(|| self.0.try_reserve(1)).map_err(|_| out_of_memory::<u128>(2 * self.0.len()))?;
        }
        self.0.push(Reverse(u128::from(distance) << 64 | u128::from(rank) << 32 | u128::from(index)));
        Ok(())
    }

    #[inline]
    pub fn least_distance(&self) -> Option<Distance> {
        self.0.peek().map(|Reverse(key)| (key >> 64) as Distance)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(Distance, u32)> {
        self.0.pop().map(|Reverse(key)| ((key >> 64) as Distance, key as u32))
    }
}

/// The state of one search, which keeps its buffers from one search to the next.
#[derive(Default)]
pub struct Dijkstra {
    distances: TimestampedMap<Distance>,
    queue: Queue,
}

impl Dijkstra {
    /// Starts a new search in a graph of `node_count` nodes.
    pub fn start(&mut self, node_count: usize) -> Result<()> {
        self.queue.clear();
        self.distances.reset(node_count)
    }

    /// Queues `node` at `distance`, unless it is known to be as near already.
    #[inline]
    pub fn relax(&mut self, node: NodeIx, distance: Distance) -> Result<()> {
        if self.distance(node).is_none_or(|known| distance < known) {
            self.distances.set(node.get(), distance);
            self.queue.push(distance, node.0)?;
        }
        Ok(())
    }

    /// As [`Dijkstra::relax`], but only if `distance` is below `limit`. One branch decides both.
    #[inline]
    pub fn relax_below(&mut self, node: NodeIx, distance: Distance, limit: Distance) -> Result<()> {
        if distance < self.distances.get_or(node.get(), Distance::MAX).min(limit) {
            self.distances.set(node.get(), distance);
            self.queue.push(distance, node.0)?;
        }
        Ok(())
    }

    /// Takes the nearest node that is not yet settled. Its distance is final.
    #[inline]
    pub fn settle(&mut self) -> Option<(NodeIx, Distance)> {
        loop {
            let (distance, index) = self.queue.pop()?;
            if self.distances.get(index as usize) == Some(distance) {
                return Some((NodeIx(index), distance));
            }
        }
    }

    /// The nodes that are queued, in no order.
    pub fn frontier(&self) -> impl Iterator<Item = (NodeIx, Distance)> {
        let queued = self.queue.0.iter().map(|&Reverse(key)| (NodeIx(key as u32), (key >> 64) as Distance));
        queued.filter(|&(node, distance)| self.distance(node) == Some(distance))
    }

    /// The shortest distance to `node` found so far.
    #[inline]
    pub fn distance(&self, node: NodeIx) -> Option<Distance> {
        self.distances.get(node.get())
    }
}

//! The one Dijkstra. It yields a vertex at a time and knows no graph: the caller decides which arcs
//! to follow, and so all pruning lives outside it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::buffer::{fallibly, out_of_memory};
use super::sets::TimestampedMap;
use super::{Result, VertexIx};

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
        if self.0.len() == self.0.capacity() {
            fallibly(|| self.0.try_reserve(1)).map_err(|_| out_of_memory::<u128>(2 * self.0.len()))?;
        }
        self.0.push(Reverse(u128::from(distance) << 64 | u128::from(index)));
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

/// The state of a Dijkstra search, which keeps its buffers from one search to the next.
#[derive(Default)]
pub struct Search {
    distances: TimestampedMap<Distance>,
    queue: Queue,
}

impl Search {
    /// Starts a new search in a graph of `vertex_count` vertices.
    pub fn start(&mut self, vertex_count: usize) -> Result<()> {
        self.queue.clear();
        self.distances.reset(vertex_count)
    }

    /// Queues `vertex` at `distance`, unless it is known to be as near already.
    #[inline]
    pub fn relax(&mut self, vertex: VertexIx, distance: Distance) -> Result<()> {
        if self.distance(vertex).is_none_or(|known| distance < known) {
            self.distances.set(vertex.get(), distance);
            self.queue.push(distance, vertex.0)?;
        }
        Ok(())
    }

    /// As [`Search::relax`], but only if `distance` is below `limit`. One branch decides both.
    #[inline]
    pub fn relax_below(&mut self, vertex: VertexIx, distance: Distance, limit: Distance) -> Result<()> {
        if distance < self.distances.get_or(vertex.get(), Distance::MAX).min(limit) {
            self.distances.set(vertex.get(), distance);
            self.queue.push(distance, vertex.0)?;
        }
        Ok(())
    }

    /// Takes the nearest vertex that is not yet settled. Its distance is final.
    #[inline]
    pub fn settle(&mut self) -> Option<(VertexIx, Distance)> {
        loop {
            let (distance, index) = self.queue.pop()?;
            if self.distances.get(index as usize) == Some(distance) {
                return Some((VertexIx(index), distance));
            }
        }
    }

    /// The vertices that are queued, in no order.
    pub fn frontier(&self) -> impl Iterator<Item = (VertexIx, Distance)> {
        let queued = self.queue.0.iter().map(|&Reverse(key)| (VertexIx(key as u32), (key >> 64) as Distance));
        queued.filter(|&(vertex, distance)| self.distance(vertex) == Some(distance))
    }

    /// The shortest distance to `vertex` found so far.
    #[inline]
    pub fn distance(&self, vertex: VertexIx) -> Option<Distance> {
        self.distances.get(vertex.get())
    }
}

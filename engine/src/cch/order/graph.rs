//! The plain undirected graphs that ordering works on.

use crate::base::buffer::members;
use crate::base::{Grow, Result, Watch};

pub const UNSEEN: u32 = u32::MAX;

/// It has no loops and no parallel edges.
pub struct Graph {
    starts: Vec<u32>,
    neighbours: Vec<u32>,
}

impl Graph {
    pub fn with_room(vertices: usize, ends: usize) -> Result<Self> {
        let mut graph = Self { starts: Vec::new(), neighbours: Vec::new() };
        graph.starts.make_room(vertices + 1)?;
        graph.neighbours.make_room(ends)?;
        graph.starts.push(0);
        Ok(graph)
    }

    /// Gives the vertex that is being added a neighbour.
    #[inline]
    pub fn add_neighbour(&mut self, neighbour: u32) -> Result<()> {
        self.neighbours.try_push(neighbour)
    }

    /// Adds the vertex that has the neighbours which were given since the last one.
    #[inline]
    pub fn end_vertex(&mut self) -> Result<()> {
        self.starts.try_push(self.neighbours.len() as u32)
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Twice the number of edges.
    pub fn end_count(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        members(&self.starts, &self.neighbours, vertex as usize)
    }

    /// Fills `hops` with the number of edges from `start` to each vertex, and returns the farthest. The graph is connected.
    pub fn count_hops(&self, start: u32, hops: &mut Vec<u32>, queue: &mut Vec<u32>, watch: &Watch) -> Result<u32> {
        refill(hops, UNSEEN, self.len())?;
        refill(queue, start, self.len() + 1)?;
        hops[start as usize] = 0;
        let mut end = 1;
        for next in 0..self.len() {
            let vertex = queue[next];
            let (neighbours, onward) = (self.neighbours(vertex), hops[vertex as usize] + 1);
            watch.spend(neighbours.len())?;
            // Whether a neighbour is new is a coin toss, so nothing branches on it.
            for &neighbour in neighbours {
                let known = hops[neighbour as usize];
                (hops[neighbour as usize], queue[end]) = (known.min(onward), neighbour);
                end += usize::from(known == UNSEEN);
            }
        }
        Ok(queue[self.len() - 1])
    }
}

/// Makes `items` hold `len` copies of `item`.
pub fn refill<T: Clone>(items: &mut Vec<T>, item: T, len: usize) -> Result<()> {
    items.clear();
    items.make_room(len)?;
    items.resize(len, item);
    Ok(())
}

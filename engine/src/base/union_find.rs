//! Disjoint sets over dense indexes.

use super::buffer::collect;
use super::{Grow, Result, Watch};

/// A union-find structure in which the lowest member of a set stands for it.
pub struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    /// A set of its own for each index below `len`.
    pub fn new(len: usize, watch: &Watch) -> Result<Self> {
        Ok(Self { parents: collect(0..len as u32, watch)? })
    }

    /// Adds a set of one, and returns its member.
    pub fn add(&mut self) -> Result<usize> {
        self.parents.try_push(self.parents.len() as u32)?;
        Ok(self.parents.len() - 1)
    }

    /// The lowest member of the set that holds `member`.
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.parents[member] as usize != member {
            self.parents[member] = self.parents[self.parents[member] as usize];
            member = self.parents[member] as usize;
        }
        member
    }

    /// Merges the sets of `a` and `b`.
    pub fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.parents[a.max(b)] = a.min(b) as u32;
    }
}

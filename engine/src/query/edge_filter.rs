//! The edges on which an object can belong to the batch. A point that is sure to snap to any other
//! edge need not be snapped.

use super::Solver;
use crate::base::buffer::collect;
use crate::base::sets::{bits, has_bit};
use crate::base::{EdgeIx, Result};
use crate::index::summaries::EDGES_PER_BLOCK;

/// A set of edges, kept one by one or in blocks.
pub struct EdgeFilter {
    words: Vec<u64>,
    /// An edge's index, shifted right by this many bits, is the number of its bit.
    shift: u32,
}

impl EdgeFilter {
    /// False only if no object on `edge`, at an end or inside, belongs to the batch.
    #[inline]
    pub fn admits(&self, edge: EdgeIx) -> bool {
        has_bit(&self.words, edge.get() >> self.shift)
    }
}

const _: () = assert!(EDGES_PER_BLOCK.is_power_of_two());

impl Solver<'_> {
    /// The filter for the batch: from its zones if they have been found, or else from the index's block
    /// summaries. `None` if this many objects do not pay for reading those.
    pub fn edge_filter(&mut self, object_count: usize) -> Result<Option<EdgeFilter>> {
        if self.zones.complete {
            return Ok(Some(EdgeFilter { words: bits(self.zone_edges()?.iter().map(|edge| edge.get()))?, shift: 0 }));
        }
        if !(1..2 * object_count).contains(&self.summaries.base.len()) {
            return Ok(None);
        }
        let wanted = self.summaries.iter().map(|summary| summary.may_have_any(&self.zones.wanted));
        let wanted = collect(wanted, self.context.watch)?;
        let words = bits((0..wanted.len()).filter(|&block| wanted[block]))?;
        Ok(Some(EdgeFilter { words, shift: EDGES_PER_BLOCK.ilog2() }))
    }
}

//! For each block of neighbouring edges, the facilities that a place on them can have among its
//! nearest. A batch can then pass over most objects without reading their edges or lists.
//!
//! A summary may name too many facilities, but never too few.

use bytemuck::{Pod, Zeroable};

use super::label::{Label, Packing, unpadded};
use super::merger::Sources;
use crate::base::overlay::Overlay;
use crate::base::sets::{BitSet, TimestampedMap};
use crate::base::{EdgeIx, FacilityIx, NodeIx, Result};

pub const EDGES_PER_BLOCK: usize = 32;
const MAX_NAMED: usize = 31;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BlockSummary {
    /// The number of facilities. Above `MAX_NAMED`, the block may have any facility.
    len: u32,
    facilities: [FacilityIx; MAX_NAMED],
}

impl BlockSummary {
    pub fn may_have_any(&self, wanted: &BitSet) -> bool {
        self.named().is_none_or(|named| named.iter().fold(false, |any, facility| any | wanted.contains(facility.get())))
    }

    /// The summary with each facility's new number, and without those that have none.
    pub fn renumbered(self, numbers: &[Option<FacilityIx>]) -> Self {
        let Some(named) = self.named() else { return self };
        let mut summary = Self::zeroed();
        named.iter().filter_map(|facility| numbers[facility.get()]).for_each(|facility| summary.add(facility));
        summary
    }

    fn named(&self) -> Option<&[FacilityIx]> {
        self.facilities.get(..self.len as usize)
    }

    fn add(&mut self, facility: FacilityIx) {
        if let Some(free) = self.facilities.get_mut(self.len as usize) {
            *free = facility;
        }
        self.len += 1;
    }
}

/// The summaries of a base, under those of its patch.
#[derive(Clone, Copy, Default)]
pub struct Summaries<'a> {
    pub base: &'a [BlockSummary],
    pub patch: Overlay<'a, BlockSummary>,
}

impl<'a> Summaries<'a> {
    /// Each block's summary, in order.
    pub fn iter(self) -> impl ExactSizeIterator<Item = &'a BlockSummary> {
        self.base.iter().enumerate().map(move |(block, summary)| self.patch.get(block).unwrap_or(summary))
    }
}

pub struct Summarizer<'a, L> {
    sources: Sources<'a>,
    packing: Packing<L>,
    named: &'a mut TimestampedMap<()>,
    visited: &'a mut TimestampedMap<()>,
}

impl<'a, L: Label> Summarizer<'a, L> {
    pub fn new(
        sources: Sources<'a>,
        packing: Packing<L>,
        named: &'a mut TimestampedMap<()>,
        visited: &'a mut TimestampedMap<()>,
    ) -> Result<Self> {
        named.reset(sources.facilities.number_bound())?;
        visited.reset(sources.graph.node_count())?;
        Ok(Self { sources, packing, named, visited })
    }

    /// The summary of `block`, given each node's padded list.
    pub fn summarize<'l>(&mut self, block: usize, list: impl Fn(NodeIx) -> &'l [L]) -> Result<BlockSummary> {
        let Sources { graph, facilities, watch, .. } = self.sources;
        self.named.clear();
        self.visited.clear();
        let (mut summary, first) = (BlockSummary::zeroed(), block * EDGES_PER_BLOCK);
        for edge in (first..graph.edge_count().min(first + EDGES_PER_BLOCK)).map(EdgeIx::new) {
            let mut add = |facility: FacilityIx| {
                if self.named.get(facility.get()).is_none() {
                    self.named.set(facility.get(), ());
                    summary.add(facility);
                }
            };
            watch.spend(1 + facilities.inside(edge).len())?;
            facilities.inside(edge).iter().for_each(|inside| add(inside.facility));
            for end in graph
                .exit_nodes(edge)
                .into_iter()
                .chain(graph.end_nodes(edge))
                .filter(|end| self.visited.set(end.get(), ()))
            {
                let list = unpadded(list(end));
                watch.spend(list.len())?;
                list.iter().for_each(|&label| add(self.packing.facility(label)));
            }
            if summary.named().is_none() {
                break;
            }
        }
        Ok(summary)
    }
}

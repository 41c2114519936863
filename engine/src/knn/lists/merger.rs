//! Improves one node's list from a neighbour's, or from the entrances next to it. Building and
//! repairing both come down to this. Lists are sorted, and padded to the index's depth.

use super::label::{Label, Packing, unpadded};
use crate::base::buffer::filled;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Error, FacilityIx, Grow, NodeIx, Result, Watch};
use crate::facilities::Facilities;
use crate::metric::Metric;
use crate::search::RoutingGraph;

/// What an index is made from.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub graph: &'a RoutingGraph<'a>,
    pub metric: &'a Metric<'a>,
    pub facilities: &'a Facilities<'a>,
    pub watch: &'a Watch<'a>,
}

pub struct ListMerger<'a, L> {
    pub packing: Packing<L>,
    /// No facility is farther from a node that reaches it.
    longest_true: Distance,
    /// The longest distance that leaves a query room to add an object's offset.
    longest_packed: Distance,
    /// No label so far has a longer distance.
    pub longest_used: Distance,
    pub seen: &'a mut TimestampedMap<()>,
    entrances: Vec<L>,
    merged: Vec<L>,
}

impl<'a, L: Label> ListMerger<'a, L> {
    /// A merger for lists that hold no distance above `longest_used` yet.
    pub fn new(
        sources: Sources,
        depth: usize,
        longest_used: Distance,
        seen: &'a mut TimestampedMap<()>,
    ) -> Result<Self> {
        let Sources { metric, facilities, .. } = sources;
        let packing = Packing::new(facilities.number_bound());
        let room = packing.capacity().checked_sub(metric.header.highest_cost);
        let longest_packed = room.filter(|&room| room >= longest_used).ok_or(Error::TooNarrow)?;
        let longest_true = metric.header.paths.longest + metric.header.highest_cost + facilities.highest_surcharge();
        seen.reset(facilities.number_bound())?;
        let (entrances, merged) = (Vec::new(), filled(L::EMPTY, depth)?);
        Ok(Self { packing, longest_true, longest_packed, longest_used, seen, entrances, merged })
    }

    /// The label of a way, unless the way is too long to be a shortest one.
    #[inline]
    pub fn label(&mut self, distance: Distance, facility: FacilityIx) -> Result<Option<L>> {
        if distance > self.longest_true {
            Ok(None)
        } else if distance > self.longest_packed {
            Err(Error::TooNarrow)
        } else {
            self.longest_used = self.longest_used.max(distance);
            Ok(Some(self.packing.pack(distance, facility)))
        }
    }

    /// The new start of the list `own`, given that its node reaches that of the list `via` at
    /// `cost`. It is empty where `via` plainly has nothing to add.
    #[inline]
    pub fn with_list(&mut self, own: &[L], via: &[L], cost: Distance) -> Result<&[L]> {
        let (packing, mut incoming) = (self.packing, unpadded(via));
        loop {
            let [rest @ .., last] = incoming else { return Ok(&[]) };
            if self.label(packing.distance(*last).saturating_add(cost), packing.facility(*last))?.is_some() {
                break;
            }
            incoming = rest;
        }
        if own[0] == L::EMPTY {
            self.merged.iter_mut().zip(incoming).for_each(|(merged, &label)| *merged = label + packing.shift(cost));
            return Ok(&self.merged[..incoming.len()]);
        }
        let first = packing.unpack(incoming[0]);
        if packing.pack(first.distance + cost, first.facility) >= own[own.len() - 1] {
            return Ok(&[]);
        }
        let len = packing.merge((unpadded(own), 0), (incoming, cost), self.seen, &mut self.merged);
        Ok(&self.merged[..len])
    }

    /// As [`ListMerger::with_list`], for the entrances that `node` reaches without passing another.
    #[inline]
    pub fn with_entrances(&mut self, own: &[L], node: NodeIx, sources: Sources) -> Result<&[L]> {
        self.entrances.clear();
        for (facility, offset) in sources.facilities.entered_from(sources.graph, node) {
            sources.watch.spend(4)?;
            if let Some(label) = self.label(offset, facility)? {
                self.entrances.try_push(label)?;
            }
        }
        if self.entrances.is_empty() {
            return Ok(&[]);
        }
        self.entrances.sort_unstable();
        let len = self.packing.merge((unpadded(own), 0), (&self.entrances, 0), self.seen, &mut self.merged);
        Ok(&self.merged[..len])
    }
}

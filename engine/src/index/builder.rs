//! The lists of an index while they are being filled. Each is always in order, and padded.

use super::label::{Label, Packing, unpadded};
use super::{IndexShape, Neighbour};
use crate::base::buffer::sort;
use crate::base::id_table::scramble;
use crate::base::search::Search;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Error, FacilityIx, Result, VertexIx, Watch};
use crate::facilities::Facilities;
use crate::roads::Roads;

/// A known way from a vertex to a facility.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seed {
    /// Facilities spread in a shuffled order. In the order of their ids, which may run across the
    /// map, each could displace the one before from every list.
    shuffle_key: u32,
    facility: FacilityIx,
    vertex: VertexIx,
    distance: Distance,
}

impl Seed {
    pub fn new(facility: FacilityIx, vertex: VertexIx, distance: Distance) -> Self {
        Self { shuffle_key: scramble(facility.0.into()) as u32, facility, vertex, distance }
    }
}

pub struct IndexBuilder<'a, L> {
    pub roads: &'a Roads<'a>,
    pub facilities: &'a Facilities<'a>,
    pub watch: &'a Watch<'a>,
    pub depth: usize,
    pub packing: Packing<L>,
    labels: &'a mut [L],
    /// No facility is farther from a vertex that reaches it.
    longest_true: Distance,
    /// The longest distance that leaves a query room to add an object's offset.
    longest_packed: Distance,
    seen: TimestampedMap<()>,
    merged: Vec<L>,
}

impl<'a, L: Label> IndexBuilder<'a, L> {
    pub fn new(
        roads: &'a Roads,
        facilities: &'a Facilities,
        shape: IndexShape,
        labels: &'a mut [L],
        watch: &'a Watch,
    ) -> Result<Self> {
        let packing = Packing::new(facilities.count());
        let longest_packed = packing.capacity().checked_sub(roads.highest_cost()).ok_or(Error::TooNarrow)?;
        let longest_true = roads.longest_path() + roads.highest_cost();
        let mut seen = TimestampedMap::default();
        seen.reset(facilities.count())?;
        let (depth, merged) = (shape.depth, vec![L::EMPTY; shape.depth]);
        Ok(Self { roads, facilities, watch, depth, packing, labels, longest_true, longest_packed, seen, merged })
    }

    #[inline]
    fn list(&self, vertex: VertexIx) -> &[L] {
        &self.labels[vertex.get() * self.depth..][..self.depth]
    }

    #[inline]
    pub fn list_mut(&mut self, vertex: VertexIx) -> &mut [L] {
        &mut self.labels[vertex.get() * self.depth..][..self.depth]
    }

    pub fn neighbours(&self, vertex: VertexIx) -> impl Iterator<Item = Neighbour> {
        unpadded(self.list(vertex)).iter().map(|&label| self.packing.unpack(label))
    }

    pub fn clear(&mut self, vertex: VertexIx) {
        self.list_mut(vertex).fill(L::EMPTY);
    }

    /// The label of a way, unless the way is too long to be a shortest one.
    #[inline]
    pub fn label(&self, distance: Distance, facility: FacilityIx) -> Result<Option<L>> {
        if distance > self.longest_true {
            Ok(None)
        } else if distance > self.longest_packed {
            Err(Error::TooNarrow)
        } else {
            Ok(Some(self.packing.pack(distance, facility)))
        }
    }

    /// Starts a list with the facilities that its vertex reaches without passing another.
    pub fn list_own_facilities(&mut self, vertex: VertexIx) -> Result<()> {
        self.clear(vertex);
        // A facility on a loop is entered from both ends, one after the other.
        for ways in self.facilities.entered_from(vertex).chunk_by(|a, b| a.facility == b.facility) {
            self.watch.spend(1)?;
            let offset = ways[0].offset.min(ways[ways.len() - 1].offset);
            if let Some(label) = self.label(offset, ways[0].facility)? {
                self.insert(vertex, label);
            }
        }
        Ok(())
    }

    /// Adds a facility that the list does not have, and says whether it made the list.
    #[inline]
    fn insert(&mut self, vertex: VertexIx, label: L) -> bool {
        let list = self.list_mut(vertex);
        if label >= list[list.len() - 1] {
            return false;
        }
        debug_assert!(list.is_sorted());
        let rank = list.partition_point(|&other| other < label);
        list.copy_within(rank..list.len() - 1, rank + 1);
        list[rank] = label;
        true
    }

    /// Merges the list of `via`, which `vertex` reaches at `cost`, into the list of `vertex`.
    #[inline]
    pub fn merge(&mut self, vertex: VertexIx, via: VertexIx, cost: Distance) -> Result<()> {
        self.watch.spend(self.depth)?;
        let (depth, packing) = (self.depth, self.packing);
        let mut incoming = unpadded(&self.labels[via.get() * depth..][..depth]);
        let own = &self.labels[vertex.get() * depth..][..depth];
        loop {
            let [rest @ .., last] = incoming else { return Ok(()) };
            let last = packing.unpack(*last);
            if self.label(last.distance.saturating_add(cost), last.facility)?.is_some() {
                break;
            }
            incoming = rest;
        }
        let first = packing.unpack(incoming[0]);
        if packing.pack(first.distance + cost, first.facility) >= own[depth - 1] {
            return Ok(());
        }
        let len = packing.merge((unpadded(own), 0), (incoming, cost), &mut self.seen, &mut self.merged);
        self.labels[vertex.get() * depth..][..len].copy_from_slice(&self.merged[..len]);
        Ok(())
    }

    /// Searches backward from each facility's seeds along `arcs_in`, for as long as the facility
    /// makes the lists. None of the lists that it reaches may have that facility yet.
    pub fn spread<I: Iterator<Item = (VertexIx, Distance)>>(
        &mut self,
        mut seeds: Vec<Seed>,
        arcs_in: impl Fn(VertexIx) -> I,
    ) -> Result<()> {
        sort(&mut seeds, self.watch)?;
        let by_facility = || seeds.chunk_by(|a, b| a.facility == b.facility);
        self.watch.begin("spreading facilities", by_facility().count())?;
        let mut search = Search::default();
        for seeds in by_facility() {
            self.watch.advance(seeds.len())?;
            let facility = seeds[0].facility;
            search.start(self.roads.vertex_count())?;
            for seed in seeds {
                search.relax(seed.vertex, seed.distance)?;
            }
            while let Some((vertex, distance)) = search.settle() {
                self.watch.spend(self.depth)?;
                if !self.label(distance, facility)?.is_some_and(|label| self.insert(vertex, label)) {
                    continue;
                }
                for (tail, cost) in arcs_in(vertex) {
                    self.watch.spend(1)?;
                    let distance = distance.saturating_add(cost);
                    if distance <= self.worst_distance(tail) {
                        search.relax(tail, distance)?;
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn worst_distance(&self, vertex: VertexIx) -> Distance {
        let last = self.labels[(vertex.get() + 1) * self.depth - 1];
        if last == L::EMPTY { self.longest_true } else { self.packing.distance(last) }
    }
}

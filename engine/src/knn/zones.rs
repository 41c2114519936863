//! The batch: which facilities are asked about, and where their objects can be.
//!
//! If k facilities come before q at a node, they do so for everything whose best way to q passes
//! that node. So the nodes that have q among their k nearest, its zone, are connected to q's
//! entrances, and q's objects lie on the edge of an entrance or on an edge that touches its zone.

use super::lists::Neighbour;
use super::lists::label::{Label, Packing, Shifted};
use super::node_lists::{Lists, Stored};
use super::question::{Context, Counters};
use crate::base::buffer::collect;
use crate::base::sets::{BitSet, TimestampedMap};
use crate::base::{EdgeIx, Error, FacilityIx, Grow, NodeIx, Result};
use crate::search::Gates;
use crate::topology::Stop;

/// The most pairs of a facility and a node of its zone that the paper's method keeps: 2.4 GB of them.
const MAX_ZONE_MEMBERS: usize = 100_000_000;

#[derive(Default)]
pub struct Zones {
    /// The facilities of the batch.
    pub wanted: BitSet,
    pub sieve: Sieve,
    /// Each wanted facility's position in the batch.
    slots: TimestampedMap<u32>,
    /// The union of the zones, if `complete`.
    pub nodes: BitSet,
    pub complete: bool,
    /// The nodes that a flood has queued: those of the zones, and their neighbours.
    tested: BitSet,
    edges: BitSet,
    /// Only filled without an index.
    pub members: ZoneMembers,
}

impl Zones {
    pub fn reset(&mut self, context: &Context) -> Result<()> {
        self.complete = false;
        self.wanted.members().iter().for_each(|&facility| self.sieve.set(FacilityIx(facility), false));
        self.wanted.reset(context.facilities.number_bound())?;
        self.slots.reset(context.facilities.number_bound())?;
        self.nodes.reset(context.graph.node_count())
    }

    /// Gives `facility` the next slot, unless it has one.
    pub fn add(&mut self, facility: FacilityIx) -> Result<bool> {
        debug_assert!(!self.complete, "the zones were found for a smaller batch");
        let slot = self.wanted.members().len() as u32;
        let is_new = self.wanted.insert(facility.get())?;
        if is_new {
            self.slots.set(facility.get(), slot);
            self.sieve.set(facility, true);
        }
        Ok(is_new)
    }

    #[inline]
    pub fn slot(&self, facility: FacilityIx) -> Option<usize> {
        self.slots.get(facility.get()).map(|slot| slot as usize)
    }

    pub fn batch(&self) -> impl Iterator<Item = FacilityIx> {
        self.wanted.members().iter().map(|&index| FacilityIx(index))
    }

    /// Floods all zones at once, testing each node once. Gives up after `budget` nodes.
    pub fn flood<L: Label>(
        &mut self,
        context: &Context,
        lists: Stored<L>,
        budget: u64,
        counters: &mut Counters,
    ) -> Result<bool> {
        let Context { ref graph, ref facilities, watch, k, max_distance, .. } = *context;
        let (table, packing) = (lists.0, lists.0.packing);
        self.tested.reset(graph.node_count())?;
        for &facility in self.wanted.members() {
            for (node, _) in facilities.places(FacilityIx(facility)).flat_map(|place| graph.entries(place)) {
                watch.spend(2)?;
                self.tested.insert(node.get())?;
            }
        }
        let mut next = 0;
        while let Some(&index) = self.tested.members().get(next) {
            next += 1;
            if next as u64 > budget {
                return Ok(false);
            }
            counters.vertices_expanded += 1;
            let node = NodeIx(index);
            watch.spend(k + graph.degree(node))?;
            let first_wanted =
                table.list(node, k).iter().find(|&&label| self.wanted.contains(packing.facility(label).get()));
            if first_wanted.is_some_and(|&label| packing.distance(label) <= max_distance) {
                self.nodes.insert(node.get())?;
                graph.possible_tails(node).try_for_each(|tail| self.tested.insert(tail.get()).map(drop))?;
            }
        }
        Ok(true)
    }

    /// The edges of the batch's entrances, and those that touch a zone.
    pub fn edges(&mut self, Context { graph, facilities, watch, .. }: &Context) -> Result<Vec<EdgeIx>> {
        self.edges.reset(graph.edge_count())?;
        let entrances = self.wanted.members().iter().flat_map(|&facility| facilities.places(FacilityIx(facility)));
        let touching = self.nodes.members().iter().flat_map(|&node| graph.edges_at(NodeIx(node)));
        for edge in entrances.filter_map(Stop::on_edge).map(|on| on.0).chain(touching.map(|at| at.0)) {
            watch.spend(1)?;
            self.edges.insert(edge.get())?;
        }
        collect(self.edges.members().iter().map(|&edge| EdgeIx(edge)), watch)
    }
}

const SIEVE_SIZE: usize = 1 << 14;

/// Lets the facilities of the batch pass, and a few others. A test is one load from the processor's nearest cache.
pub struct Sieve(Box<[bool; SIEVE_SIZE]>);

impl Default for Sieve {
    fn default() -> Self {
        Self(Box::new([false; SIEVE_SIZE]))
    }
}

impl Sieve {
    fn set(&mut self, facility: FacilityIx, passes: bool) {
        self.0[facility.get() % SIEVE_SIZE] = passes;
    }

    /// Copies the labels that pass to `room`, list after list, and returns how many there are of each.
    #[inline]
    pub fn pass<L: Label>(&self, [first, second]: [&[L]; 2], packing: Packing<L>, room: &mut [L]) -> [usize; 2] {
        let mut len = 0;
        let mut sift = |list: &[L]| {
            for &label in list {
                room[len] = label;
                len += usize::from(self.0[packing.facility(label).get() % SIEVE_SIZE]);
            }
            len
        };
        let of_first = sift(first);
        [of_first, sift(second) - of_first]
    }
}

/// For each node, the facilities of the batch whose zones hold it.
#[derive(Default)]
pub struct ZoneMembers {
    /// Where each node's list starts in `chained`.
    latest: TimestampedMap<u32>,
    /// A linked list for each node: a facility, and the position of the node's previous one.
    chained: Vec<(Neighbour, Option<u32>)>,
}

impl ZoneMembers {
    pub fn reset(&mut self, node_count: usize) -> Result<()> {
        self.chained = Vec::new();
        self.latest.reset(node_count)
    }

    pub fn add(&mut self, node: NodeIx, neighbour: Neighbour) -> Result<()> {
        if self.chained.len() == MAX_ZONE_MEMBERS {
            return Err(Error::ZonesTooLarge(MAX_ZONE_MEMBERS));
        }
        let position = self.chained.len() as u32;
        self.chained.try_push((neighbour, self.latest.get(node.get())))?;
        self.latest.set(node.get(), position);
        Ok(())
    }

    pub fn at(&self, node: NodeIx) -> impl Iterator<Item = Neighbour> {
        let entry = |position: Option<u32>| Some(self.chained[position? as usize]);
        std::iter::successors(entry(self.latest.get(node.get())), move |&(_, before)| entry(before))
            .map(|(member, _)| member)
    }
}

/// Lists that hold the facilities of the batch alone, which is enough where [there are no rivals](Context::has_no_rivals).
pub struct MemberLists<'a> {
    pub members: &'a ZoneMembers,
    pub packing: Packing<u128>,
    pub lists: [Vec<u128>; 2],
}

impl Lists for MemberLists<'_> {
    type Label = u128;

    fn packing(&self) -> Packing<u128> {
        self.packing
    }

    fn beyond(&mut self, gates: Gates) -> Result<[Shifted<'_, u128>; 2]> {
        for (list, gate) in self.lists.iter_mut().zip(gates) {
            list.clear();
            for member in gate.into_iter().flat_map(|(node, _)| self.members.at(node)) {
                list.try_push(self.packing.pack(member.distance, member.facility))?;
            }
            list.sort_unstable();
        }
        Ok([0, 1].map(|side| (&self.lists[side][..], gates[side].map_or(0, |(_, offset)| offset))))
    }
}

//! The batch: which facilities are asked about, and where their objects can be.
//!
//! If k facilities come before q at a vertex, they do so for everything whose best way to q passes
//! that vertex. So the vertices that have q among their k nearest, its zone, are connected to q's
//! entrances, and q's objects lie on the edge of an entrance or on an edge that touches its zone.

use super::light::ZoneMembers;
use super::lists::{Source, Stored};
use super::{Context, Solver};
use crate::base::buffer::collect;
use crate::base::sets::{BitSet, TimestampedMap};
use crate::base::{EdgeIx, FacilityIx, Result, VertexIx};
use crate::index::label::Label;
use crate::roads::Place;

#[derive(Default)]
pub struct Zones {
    /// The facilities of the batch.
    pub wanted: BitSet,
    /// Each wanted facility's position in the batch.
    slots: TimestampedMap<u32>,
    /// The union of the zones, if `complete`.
    pub vertices: BitSet,
    pub complete: bool,
    /// The vertices that a flood has queued: those of the zones, and their neighbours.
    tested: BitSet,
    edges: BitSet,
    /// Only filled without an index.
    pub members: ZoneMembers,
}

impl Zones {
    pub(super) fn reset(&mut self, context: &Context) -> Result<()> {
        self.complete = false;
        self.wanted.reset(context.facilities.number_bound())?;
        self.slots.reset(context.facilities.number_bound())?;
        self.vertices.reset(context.roads.vertex_count())
    }

    #[inline]
    pub fn slot(&self, facility: FacilityIx) -> Option<usize> {
        self.slots.get(facility.get()).map(|slot| slot as usize)
    }

    pub fn batch(&self) -> impl Iterator<Item = FacilityIx> {
        self.wanted.members().iter().map(|&index| FacilityIx(index))
    }

    /// Floods all zones at once, testing each vertex once. Gives up after `budget` vertices.
    fn flood<L: Label>(&mut self, context: &Context, lists: Stored<L>, budget: u64) -> Result<bool> {
        let Context { roads, facilities, watch, k, max_distance, .. } = *context;
        let (table, packing) = (lists.0, lists.0.packing);
        self.tested.reset(roads.vertex_count())?;
        for &facility in self.wanted.members() {
            for (vertex, _) in facilities.places(FacilityIx(facility)).flat_map(|place| roads.entries(place)).flatten()
            {
                watch.spend(2)?;
                self.tested.insert(vertex.get())?;
            }
        }
        let mut next = 0;
        while let Some(&index) = self.tested.members().get(next) {
            next += 1;
            if next as u64 > budget {
                return Ok(false);
            }
            let vertex = VertexIx(index);
            watch.spend(k + roads.links(vertex).len())?;
            let first_wanted =
                table.list(vertex, k).iter().find(|&&label| self.wanted.contains(packing.facility(label).get()));
            if first_wanted.is_some_and(|&label| packing.distance(label) <= max_distance) {
                self.vertices.insert(vertex.get())?;
                for link in roads.links(vertex) {
                    self.tested.insert(link.neighbour.get())?;
                }
            }
        }
        Ok(true)
    }
}

impl Solver<'_> {
    /// Adds a facility to the batch, before any object. Returns false if it is there already;
    /// otherwise its slot is the number of facilities that were added before it.
    pub fn ask_about(&mut self, facility: FacilityIx) -> Result<bool> {
        debug_assert!(!self.zones.complete, "the zones were found for a smaller batch");
        let slot = self.zones.wanted.members().len() as u32;
        let is_new = self.zones.wanted.insert(facility.get())?;
        if is_new {
            self.zones.slots.set(facility.get(), slot);
        }
        Ok(is_new)
    }

    /// Finds the zones of the batch, unless that means visiting more than `budget` vertices.
    ///
    /// With an index this is optional, and tells the caller which objects are worth reading. Without
    /// one it is the paper's expansion.
    pub fn find_zones(&mut self, budget: u64) -> Result<bool> {
        self.zones.vertices.reset(self.context.roads.vertex_count())?;
        self.zones.complete = match self.source {
            Source::Narrow(lists) => self.zones.flood(&self.context, lists, budget)?,
            Source::Wide(lists) => self.zones.flood(&self.context, lists, budget)?,
            Source::Searched(_) => self.expand(budget)?,
        };
        if self.has_index() {
            self.counters.vertices_expanded += budget.min(self.zones.tested.members().len() as u64);
        }
        Ok(self.zones.complete)
    }

    pub(super) fn require_zones(&mut self) -> Result<()> {
        if !self.zones.complete {
            self.find_zones(u64::MAX)?;
        }
        Ok(())
    }

    /// The only vertices at which an object can belong to the batch.
    pub fn zone_vertices(&mut self) -> Result<&[VertexIx]> {
        self.require_zones()?;
        Ok(bytemuck::cast_slice(self.zones.vertices.members()))
    }

    /// The only edges on which an object can belong to the batch, at their ends or inside.
    pub fn zone_edges(&mut self) -> Result<Vec<EdgeIx>> {
        self.require_zones()?;
        let Context { roads, facilities, watch, .. } = self.context;
        let Zones { wanted, vertices, edges, .. } = &mut *self.zones;
        edges.reset(roads.edge_count())?;
        for place in wanted.members().iter().flat_map(|&facility| facilities.places(FacilityIx(facility))) {
            watch.spend(1)?;
            if let Place::Edge(edge, _) = place {
                edges.insert(edge.get())?;
            }
        }
        for link in vertices.members().iter().flat_map(|&vertex| roads.links(VertexIx(vertex))) {
            watch.spend(1)?;
            edges.insert(link.edge().get())?;
        }
        collect(edges.members().iter().map(|&edge| EdgeIx(edge)), watch)
    }
}

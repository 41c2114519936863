//! The distances from all objects to several sites at once, by one pass down the index's hierarchy.
//!
//! Some shortest way from any vertex to a site climbs the hierarchy and then descends. A small search from
//! the site finds the descents. A pass from the top down then adds the climbs, with no queue, and only for
//! the vertices above an object. This is known as RPHAST.

use super::limits::SearchLimits;
use super::table::filled;
use crate::base::buffer::{collect, members};
use crate::base::search::Search;
use crate::base::{Distance, Grow, Result, Watch, zeroed};
use crate::index::hierarchy::Hierarchy;
use crate::query::site_search::{Demand, start_at};
use crate::roads::cost::CLOSED;
use crate::roads::{Place, Roads};

/// A vertex's distances to this many sites fill one cache line.
pub const SITES_PER_SWEEP: usize = 8;

type Distances = [Distance; SITES_PER_SWEEP];

/// A way to the vertex in a slot, and its cost.
type Way = (u32, Distance);

pub struct Sweeper<'a> {
    roads: Roads<'a>,
    watch: &'a Watch<'a>,
    hierarchy: Hierarchy,
    search: Search,
    /// Each vertex's position in `distances`, from the top down. Slot 0 reaches no site, and stands for
    /// every vertex that is above no object.
    slots: Vec<u32>,
    climb_starts: Vec<u32>,
    climbs: Vec<Way>,
    /// Each object's ways off its edge.
    exits: Vec<[Way; 2]>,
    distances: Vec<Distances>,
}

impl<'a> Sweeper<'a> {
    pub fn new(roads: Roads<'a>, objects: &[Demand], watch: &'a Watch<'a>) -> Result<Self> {
        // Each site searches the core, so it is made as small as for the deepest index.
        let hierarchy = Hierarchy::contract(&roads, usize::MAX, watch)?;
        let upward = |vertex| hierarchy.arcs(vertex).iter().filter(|arc| arc.outward != CLOSED);
        let mut is_needed: Vec<bool> = zeroed(roads.vertex_count())?;
        for (vertex, _) in objects.iter().flat_map(|object| roads.exits(object.place)).flatten() {
            watch.spend(1)?;
            is_needed[vertex.get()] = true;
        }
        for &vertex in &hierarchy.order {
            watch.spend(1 + hierarchy.arcs(vertex).len())?;
            if is_needed[vertex.get()] {
                upward(vertex).for_each(|arc| is_needed[arc.neighbour.get()] = true);
            }
        }

        let mut slots: Vec<u32> = zeroed(roads.vertex_count())?;
        let (mut climb_starts, mut climbs) = (vec![0, 0], Vec::new());
        for (rank, &vertex) in hierarchy.core.iter().chain(hierarchy.order.iter().rev()).enumerate() {
            watch.spend(1 + hierarchy.arcs(vertex).len())?;
            if is_needed[vertex.get()] {
                slots[vertex.get()] = climb_starts.len() as u32 - 1;
                // The search from a site settles the core by itself.
                for arc in upward(vertex).filter(|_| rank >= hierarchy.core.len()) {
                    climbs.try_push((slots[arc.neighbour.get()], arc.outward))?;
                }
                climb_starts.try_push(climbs.len() as u32)?;
            }
        }
        let exits = objects.iter().map(|object| {
            roads.exits(object.place).map(|way| way.map_or((0, 0), |(vertex, offset)| (slots[vertex.get()], offset)))
        });
        let exits = collect(exits, watch)?;
        let distances = filled([CLOSED; SITES_PER_SWEEP], climb_starts.len() - 1, watch)?;
        Ok(Self { roads, watch, hierarchy, search: Search::default(), slots, climb_starts, climbs, exits, distances })
    }

    /// Calls `found` with each object's position and its distances to `sites`, by the ends of its edge.
    /// They are exact within the radii of `limits`, and never too short.
    pub fn sweep<'s>(
        &mut self,
        sites: impl Iterator<Item = &'s [Place]>,
        limits: &SearchLimits,
        mut found: impl FnMut(usize, Distances),
    ) -> Result<()> {
        let watch = self.watch;
        self.distances.fill([CLOSED; SITES_PER_SWEEP]);
        for (lane, site) in sites.enumerate() {
            start_at(site, &self.roads, &mut self.search, watch)?;
            while let Some((vertex, distance)) = self.search.settle() {
                watch.spend(1 + self.hierarchy.arcs(vertex).len())?;
                if !limits.admits(vertex, distance) {
                    continue;
                }
                self.distances[self.slots[vertex.get()] as usize][lane] = distance;
                for arc in self.hierarchy.arcs(vertex) {
                    let through = distance.saturating_add(arc.inward);
                    if through != CLOSED {
                        self.search.relax(arc.neighbour, through)?;
                    }
                }
            }
        }
        self.distances[0] = [CLOSED; SITES_PER_SWEEP];
        for slot in 1..self.distances.len() {
            let climbs = members(&self.climb_starts, &self.climbs, slot);
            watch.spend(1 + climbs.len())?;
            self.distances[slot] = self.shortest(self.distances[slot], climbs);
        }
        for (object, exits) in self.exits.iter().enumerate() {
            watch.spend(SITES_PER_SWEEP)?;
            found(object, self.shortest([CLOSED; SITES_PER_SWEEP], exits));
        }
        Ok(())
    }

    #[inline]
    fn shortest(&self, mut known: Distances, ways: &[Way]) -> Distances {
        for &(slot, cost) in ways {
            for (known, onward) in known.iter_mut().zip(&self.distances[slot as usize]) {
                *known = onward.saturating_add(cost).min(*known);
            }
        }
        known
    }
}

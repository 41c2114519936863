//! The distances from all objects to several sites at once, by one pass down a hierarchy.
//!
//! Some shortest way from any node to a site climbs the hierarchy and then descends. A small search from
//! the site finds the descents. A pass from the top down then adds the climbs, with no queue, and only for
//! the nodes above an object. This is known as RPHAST.

use super::limits::SearchLimits;
use super::site_search::Demand;
use super::table::filled;
use crate::base::buffer::{collect, members};
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, Grow, Result, Watch, zeroed};
use crate::hierarchy::Hierarchy;
use crate::metric::cost::CLOSED;
use crate::search::{BackwardSearch, RoutingGraph};
use crate::topology::Stop;

/// A node's distances to this many sites fill one cache line.
pub const SITES_PER_SWEEP: usize = 8;

type Distances = [Distance; SITES_PER_SWEEP];

/// An arc to the node in a slot, and its cost.
type Climb = (u32, Distance);

pub struct Sweeper<'a> {
    graph: RoutingGraph<'a>,
    watch: &'a Watch<'a>,
    hierarchy: Hierarchy,
    dijkstra: Dijkstra,
    /// Each node's position in `distances`, from the top down. Slot 0 reaches no site, and stands for
    /// every node that is above no object.
    slots: Vec<u32>,
    climb_starts: Vec<u32>,
    climbs: Vec<Climb>,
    /// Each object's exits.
    exits: Vec<[Climb; 2]>,
    distances: Vec<Distances>,
}

impl<'a> Sweeper<'a> {
    pub fn new(graph: RoutingGraph<'a>, objects: &[Demand], watch: &'a Watch<'a>) -> Result<Self> {
        // Each site searches the core, so it is made as small as for the deepest index.
        let hierarchy = Hierarchy::contract(&graph, usize::MAX, watch)?;
        let upward = |node| hierarchy.arcs(node).iter().filter(|arc| arc.outward != CLOSED);
        let mut is_needed: Vec<bool> = zeroed(graph.node_count())?;
        for (node, _) in objects.iter().flat_map(|object| graph.exits(object.place)).flatten() {
            watch.spend(1)?;
            is_needed[node.get()] = true;
        }
        for &node in &hierarchy.order {
            watch.spend(1 + hierarchy.arcs(node).len())?;
            if is_needed[node.get()] {
                upward(node).for_each(|arc| is_needed[arc.neighbour.get()] = true);
            }
        }

        let mut slots: Vec<u32> = zeroed(graph.node_count())?;
        let (mut climb_starts, mut climbs) = (vec![0, 0], Vec::new());
        for (rank, &node) in hierarchy.core.iter().chain(hierarchy.order.iter().rev()).enumerate() {
            watch.spend(1 + hierarchy.arcs(node).len())?;
            if is_needed[node.get()] {
                slots[node.get()] = climb_starts.len() as u32 - 1;
                // The search from a site settles the core by itself.
                for arc in upward(node).filter(|_| rank >= hierarchy.core.len()) {
                    climbs.try_push((slots[arc.neighbour.get()], arc.outward))?;
                }
                climb_starts.try_push(climbs.len() as u32)?;
            }
        }
        let exits = objects.iter().map(|object| {
            graph.exits(object.place).map(|gate| gate.map_or((0, 0), |(node, offset)| (slots[node.get()], offset)))
        });
        let exits = collect(exits, watch)?;
        let distances = filled([CLOSED; SITES_PER_SWEEP], climb_starts.len() - 1, watch)?;
        Ok(Self {
            graph,
            watch,
            hierarchy,
            dijkstra: Dijkstra::default(),
            slots,
            climb_starts,
            climbs,
            exits,
            distances,
        })
    }

    /// Calls `found` with each object's position and its distances to `sites`, by the ends of its edge.
    /// They are exact within the radii of `limits`, and never too short.
    pub fn sweep<'s>(
        &mut self,
        sites: impl Iterator<Item = &'s [Stop]>,
        limits: &SearchLimits,
        mut found: impl FnMut(usize, Distances),
    ) -> Result<()> {
        let watch = self.watch;
        self.distances.fill([CLOSED; SITES_PER_SWEEP]);
        let mut search = BackwardSearch::new(self.graph, &mut self.dijkstra, watch);
        for (lane, site) in sites.enumerate() {
            search.start(site, CLOSED)?;
            while let Some((node, distance)) = search.peek() {
                watch.spend(1 + self.hierarchy.arcs(node).len())?;
                if limits.admits(node, distance) {
                    self.distances[self.slots[node.get()] as usize][lane] = distance;
                    search.expand_along(self.hierarchy.arcs(node).iter().map(|arc| (arc.neighbour, arc.inward)))?;
                } else {
                    search.skip();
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
    fn shortest(&self, mut known: Distances, climbs: &[Climb]) -> Distances {
        for &(slot, cost) in climbs {
            for (known, onward) in known.iter_mut().zip(&self.distances[slot as usize]) {
                *known = onward.saturating_add(cost).min(*known);
            }
        }
        known
    }
}

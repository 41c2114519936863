//! The objects nearest to one facility, whatever other facilities there are.
//!
//! A search runs backward from the facility's entrances, and can be paused. An object that is nearer than the next
//! vertex to be settled lies at a settled vertex, on an edge that touches one, or on an entrance's edge. So only those
//! places need to be read, until the k-th object found is nearer than that vertex.

use super::site_search::{Entrances, start_at};
use crate::base::buffer::collect;
use crate::base::search::Search;
use crate::base::sets::BitSet;
use crate::base::{Distance, EdgeIx, Result, VertexIx, Watch};
use crate::roads::{Place, Roads};

/// Each widening multiplies the settled vertices by at most this, so all earlier rounds cost less than the last.
const GROWTH: usize = 4;

/// Working memory, to be kept from one [`Outward`] search to the next. It suits any network.
#[derive(Default)]
pub struct OutwardScratch {
    search: Search,
    vertices: BitSet,
    edges: BitSet,
    flooded: BitSet,
}

/// A search for the ways to one facility, which goes only as far as it is asked to.
pub struct Outward<'a> {
    roads: Roads<'a>,
    watch: &'a Watch<'a>,
    scratch: &'a mut OutwardScratch,
    inside: Entrances,
    max_distance: Distance,
    /// The nearest vertex that is not yet settled, unless none is within `max_distance`.
    next: Option<(VertexIx, Distance)>,
}

impl<'a> Outward<'a> {
    /// Starts at `entrances`. `max_distance` is in the unit of the cost column.
    pub fn new(
        roads: Roads<'a>,
        entrances: &[Place],
        max_distance: Option<f64>,
        scratch: &'a mut OutwardScratch,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        start_at(entrances, &roads, &mut scratch.search, watch)?;
        scratch.vertices.reset(roads.vertex_count())?;
        scratch.edges.reset(roads.edge_count())?;
        for &entrance in entrances {
            if let Place::Edge(edge, _) = entrance {
                scratch.edges.insert(edge.get())?;
            }
        }
        let inside = Entrances::of(entrances.iter().copied(), watch)?;
        let max_distance = roads.scale().longest(max_distance);
        let next = scratch.search.settle().filter(|&(_, distance)| distance <= max_distance);
        Ok(Self { roads, watch, scratch, inside, max_distance, next })
    }

    /// The settled vertices.
    pub fn vertices(&self) -> &[VertexIx] {
        bytemuck::cast_slice(self.scratch.vertices.members())
    }

    /// The edges of the entrances, and those that touch a settled vertex.
    pub fn edges(&self) -> &[EdgeIx] {
        bytemuck::cast_slice(self.scratch.edges.members())
    }

    /// Whether every place within `distance` is among [`Self::vertices`] or on [`Self::edges`].
    pub fn covers(&self, distance: Distance) -> bool {
        self.next.is_none_or(|(_, next)| distance < next)
    }

    /// Goes on until `vertex_count` vertices are settled, or `distance` is covered.
    pub fn advance(&mut self, vertex_count: usize, distance: Distance) -> Result<()> {
        let OutwardScratch { search, vertices, edges, .. } = &mut *self.scratch;
        while let Some((vertex, reached)) = self.next
            && reached <= distance
            && vertices.members().len() < vertex_count
        {
            let links = self.roads.links(vertex);
            self.watch.spend(4 * (1 + links.len()))?;
            vertices.insert(vertex.get())?;
            for link in links {
                edges.insert(link.edge().get())?;
            }
            for (tail, cost) in self.roads.arcs_in(vertex) {
                search.relax(tail, reached + cost)?;
            }
            self.next = search.settle().filter(|&(_, next)| next <= self.max_distance);
        }
        Ok(())
    }

    /// Goes one round farther, but no farther than it takes to cover `distance`.
    pub fn widen(&mut self, distance: Distance) -> Result<()> {
        self.advance(GROWTH * self.vertices().len().max(1), distance)
    }

    /// A distance within which `k` of `places` are known to be, or else the greatest there is.
    pub fn kth_distance(&self, places: &[Place], k: usize) -> Result<Distance> {
        Ok(kth(&mut self.reached(places)?, k).unwrap_or(Distance::MAX))
    }

    /// The `k` nearest of `places` and all that tie with the last, as distances and positions, in no order.
    /// The search goes on as far as that takes.
    pub fn nearest(&mut self, places: &[Place], k: usize) -> Result<Vec<(Distance, usize)>> {
        loop {
            let mut found = self.reached(places)?;
            let bound = match kth(&mut found, k) {
                Some(distance) => distance,
                None if self.are_the_rest_cut_off(places)? => found.iter().map(|found| found.0).max().unwrap_or(0),
                None => Distance::MAX,
            };
            if self.covers(bound) {
                found.retain(|&(distance, _)| distance <= bound);
                return Ok(found);
            }
            self.widen(bound)?;
        }
    }

    fn reached(&self, places: &[Place]) -> Result<Vec<(Distance, usize)>> {
        self.watch.spend(places.len())?;
        collect(places.iter().enumerate().filter_map(|(n, &place)| Some((self.distance(place)?, n))), self.watch)
    }

    /// The length of the best way that is known from `place`. It is final once it is covered.
    #[inline]
    fn distance(&self, place: Place) -> Option<Distance> {
        let OutwardScratch { search, edges, .. } = &*self.scratch;
        let best = match place {
            Place::Vertex(vertex) => search.distance(vertex),
            Place::Edge(edge, _) if !edges.contains(edge.get()) => None,
            Place::Edge(edge, fraction) => {
                let exits = self.roads.exits(place).into_iter().flatten();
                let by_ends =
                    exits.filter_map(|(vertex, offset)| Some(search.distance(vertex)?.saturating_add(offset)));
                by_ends.chain(self.inside.direct(&self.roads, edge, fraction)).min()
            }
        };
        best.filter(|&distance| distance <= self.max_distance)
    }

    /// Whether the places that have no known way are sure to have none, which spares searching the whole network for
    /// a few objects on an island. It floods forward from them, for no more vertices than the search has settled.
    fn are_the_rest_cut_off(&mut self, places: &[Place]) -> Result<bool> {
        let budget = self.vertices().len();
        self.scratch.flooded.reset(self.roads.vertex_count())?;
        for &place in places {
            self.watch.spend(1)?;
            if self.distance(place).is_none() {
                for (vertex, _) in self.roads.exits(place).into_iter().flatten() {
                    self.scratch.flooded.insert(vertex.get())?;
                }
                if self.scratch.flooded.members().len() > budget {
                    return Ok(false);
                }
            }
        }
        let (OutwardScratch { search, flooded, .. }, mut next) = (&mut *self.scratch, 0);
        while let Some(vertex) = flooded.members().get(next).copied().map(VertexIx) {
            next += 1;
            if next > budget || search.distance(vertex).is_some() {
                return Ok(false);
            }
            self.watch.spend(1 + self.roads.links(vertex).len())?;
            for (head, _) in self.roads.arcs_out(vertex) {
                flooded.insert(head.get())?;
            }
        }
        Ok(true)
    }
}

fn kth(found: &mut [(Distance, usize)], k: usize) -> Option<Distance> {
    (1..=found.len()).contains(&k).then(|| found.select_nth_unstable(k - 1).1.0)
}

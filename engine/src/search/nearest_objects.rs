//! The objects nearest to one facility, whatever other facilities there are.
//!
//! A search runs backward from the facility's entrances, and can be paused. An object that is nearer than the next
//! vertex to be settled lies at a settled vertex, on an edge that touches one, or on an entrance's edge. So only those
//! places need to be read, until the k-th object found is nearer than that vertex.

use super::backward::{BackwardSearch, SearchScratch};
use super::graph::RoutingGraph;
use crate::base::buffer::collect;
use crate::base::sets::BitSet;
use crate::base::{Distance, EdgeIx, NodeIx, Result, VertexIx, Watch};
use crate::roads::Roads;
use crate::topology::Stop;

/// Each widening multiplies the settled vertices by at most this, so all earlier rounds cost less than the last.
const GROWTH: usize = 4;

/// A search for the ways to one facility, which goes only as far as it is asked to.
pub struct NearestObjects<'a> {
    search: BackwardSearch<'a>,
    vertices: &'a mut BitSet,
    edges: &'a mut BitSet,
    flooded: &'a mut BitSet,
}

impl<'a> NearestObjects<'a> {
    /// Starts at `entrances`. `max_distance` is in the unit of the cost column.
    pub fn new(
        roads: &'a Roads<'a>,
        entrances: &[Stop],
        max_distance: Option<f64>,
        scratch: &'a mut SearchScratch,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        let SearchScratch { dijkstras: [dijkstra, _], nodes: [vertices, flooded], edges } = scratch;
        let mut search = BackwardSearch::new(RoutingGraph::of(roads), dijkstra, watch);
        search.start(entrances, roads.metric.longest(max_distance))?;
        vertices.reset(roads.topology.adjacency.vertex_count())?;
        edges.reset(search.graph.edge_count())?;
        search.entrances.edges().try_for_each(|edge| edges.insert(edge.get()).map(drop))?;
        Ok(Self { search, vertices, edges, flooded })
    }

    /// The settled vertices.
    pub fn vertices(&self) -> &[VertexIx] {
        bytemuck::cast_slice(self.vertices.members())
    }

    /// The edges of the entrances, and those that touch a settled vertex.
    pub fn edges(&self) -> &[EdgeIx] {
        bytemuck::cast_slice(self.edges.members())
    }

    /// Whether every place within `distance` is among [`Self::vertices`] or on [`Self::edges`].
    pub fn covers(&self, distance: Distance) -> bool {
        self.search.covers(distance)
    }

    /// Goes on until `vertex_count` vertices are settled, or `distance` is covered.
    pub fn advance(&mut self, vertex_count: usize, distance: Distance) -> Result<()> {
        while let Some((node, reached)) = self.search.peek()
            && reached <= distance
            && self.vertices().len() < vertex_count
        {
            self.vertices.insert(self.search.graph.vertex_of(node).get())?;
            for (edge, _) in self.search.graph.edges_at(node) {
                self.edges.insert(edge.get())?;
            }
            self.search.expand()?;
        }
        Ok(())
    }

    /// Goes one round farther, but no farther than it takes to cover `distance`.
    pub fn widen(&mut self, distance: Distance) -> Result<()> {
        self.advance(GROWTH * self.vertices().len().max(1), distance)
    }

    /// A distance within which `k` of `places` are known to be, or else the greatest there is.
    pub fn kth_distance(&self, places: &[Stop], k: usize) -> Result<Distance> {
        Ok(kth(&mut self.reached(places)?, k).unwrap_or(Distance::MAX))
    }

    /// The `k` nearest of `places` and all that tie with the last, as distances and positions, in no order.
    /// The search goes on as far as that takes.
    pub fn nearest(&mut self, places: &[Stop], k: usize) -> Result<Vec<(Distance, usize)>> {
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

    fn reached(&self, places: &[Stop]) -> Result<Vec<(Distance, usize)>> {
        self.search.watch.spend(places.len())?;
        let reached = places.iter().enumerate().filter_map(|(n, &place)| Some((self.distance(place)?, n)));
        collect(reached, self.search.watch)
    }

    /// The length of the best way that is known from `place`. The set of edges spares most places a cache miss.
    #[inline]
    fn distance(&self, place: Stop) -> Option<Distance> {
        let is_near = place.on_edge().is_none_or(|(edge, _)| self.edges.contains(edge.get()));
        if is_near { self.search.distance_from(place) } else { None }
    }

    /// Whether the places that have no known way are sure to have none, which spares searching the whole network for
    /// a few objects on an island. It floods forward from them, for no more nodes than the search has settled.
    fn are_the_rest_cut_off(&mut self, places: &[Stop]) -> Result<bool> {
        let (budget, BackwardSearch { graph, watch, .. }) = (self.vertices().len(), &self.search);
        self.flooded.reset(graph.node_count())?;
        for &place in places {
            watch.spend(1)?;
            if self.distance(place).is_none() {
                for (node, _) in graph.exits(place).into_iter().flatten() {
                    self.flooded.insert(node.get())?;
                }
                if self.flooded.members().len() > budget {
                    return Ok(false);
                }
            }
        }
        let mut next = 0;
        while let Some(node) = self.flooded.members().get(next).copied().map(NodeIx) {
            next += 1;
            if next > budget || self.search.distance(node).is_some() {
                return Ok(false);
            }
            watch.spend(1 + graph.degree(node))?;
            for (head, _) in graph.arcs_out(node) {
                self.flooded.insert(head.get())?;
            }
        }
        Ok(true)
    }
}

fn kth(found: &mut [(Distance, usize)], k: usize) -> Option<Distance> {
    (1..=found.len()).contains(&k).then(|| found.select_nth_unstable(k - 1).1.0)
}

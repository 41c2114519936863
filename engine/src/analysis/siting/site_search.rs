//! The backward search from a site, which finds the objects that reach it and how far they are.

use crate::base::buffer::{collect, sort};
use crate::base::dijkstra::Dijkstra;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Grow, NodeIx, Result, Watch};
use crate::search::{BackwardSearch, Entrances, RoutingGraph};
use crate::topology::{Place, Stop};

/// An object that sites compete for.
#[derive(Debug, Clone, Copy)]
pub struct Demand {
    /// Where it is.
    pub place: Stop,
    /// How many objects it counts as. Finite, and not negative.
    pub weight: f64,
    /// A site wins the object if it is strictly nearer than this.
    pub threshold: Distance,
}

impl Demand {
    /// The index of the object's edge, or that of its vertex after all the edges.
    pub(crate) fn bucket(&self, edge_count: usize) -> usize {
        match self.place.place() {
            Place::Edge(edge, _) => edge.get(),
            Place::Vertex(vertex) => edge_count + vertex.get(),
        }
    }
}

pub struct SiteSearch<'a> {
    pub graph: RoutingGraph<'a>,
    pub watch: &'a Watch<'a>,
    /// The objects of one [bucket](Demand::bucket) are next to each other.
    pub objects: &'a [Demand],
    bucket_starts: &'a TimestampedMap<u32>,
    dijkstra: &'a mut Dijkstra,
}

impl<'a> SiteSearch<'a> {
    pub fn new(
        graph: RoutingGraph<'a>,
        objects: &'a [Demand],
        bucket_starts: &'a mut TimestampedMap<u32>,
        dijkstra: &'a mut Dijkstra,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        bucket_starts.reset(graph.edge_count() + graph.node_count())?;
        for (position, object) in objects.iter().enumerate().rev() {
            watch.spend(1)?;
            bucket_starts.set(object.bucket(graph.edge_count()), position as u32);
        }
        Ok(Self { graph, watch, objects, bucket_starts, dijkstra })
    }

    /// Searches from a site's entrances through the nodes that `admits` accepts at their distance, and
    /// calls `found` at most once for an object, with its position and the length of a way to the site.
    /// That way is the shortest if all the nodes of a shortest way were admitted.
    #[inline]
    pub fn run(
        &mut self,
        site: &[Stop],
        mut admits: impl FnMut(NodeIx, Distance) -> Result<bool>,
        mut found: impl FnMut(usize, Distance),
    ) -> Result<()> {
        let (graph, watch, buckets) = (self.graph, self.watch, self.buckets());
        let mut search = BackwardSearch::new(graph, self.dijkstra, watch);
        search.start(site, Distance::MAX)?;
        let mut edges = collect(search.entrances.edges(), watch)?;
        search.run(|node, distance| {
            if !admits(node, distance)? {
                return Ok(false);
            }
            for (position, object) in
                graph.start_of(node).into_iter().flat_map(|at| buckets.objects_in(graph.edge_count() + at.get()))
            {
                watch.spend(1)?;
                found(position, distance + object.place.surcharge);
            }
            let mut occupied = graph.edges_at(node).filter(|(edge, _)| buckets.starts.get(edge.get()).is_some());
            occupied.try_for_each(|(edge, _)| edges.try_push(edge)).map(|()| true)
        })?;
        sort(&mut edges, watch)?;
        edges.dedup();
        for (position, object) in edges.into_iter().flat_map(|edge| buckets.objects_in(edge.get())) {
            watch.spend(1)?;
            search.distance_from(object.place).into_iter().for_each(|distance| found(position, distance));
        }
        Ok(())
    }

    /// Calls `found` for each object that can reach an entrance of `site` without leaving its edge.
    pub fn on_own_edges(&self, site: &[Stop], mut found: impl FnMut(usize, Distance)) -> Result<()> {
        let mut entrances = Entrances::default();
        entrances.fill(&self.graph, site, self.watch)?;
        for (position, object) in entrances.edges().flat_map(|edge| self.buckets().objects_in(edge.get())) {
            self.watch.spend(1)?;
            entrances.direct(&self.graph, object.place).into_iter().for_each(|distance| found(position, distance));
        }
        Ok(())
    }

    fn buckets(&self) -> Buckets<'a> {
        Buckets { objects: self.objects, starts: self.bucket_starts, edge_count: self.graph.edge_count() }
    }
}

#[derive(Clone, Copy)]
struct Buckets<'a> {
    objects: &'a [Demand],
    starts: &'a TimestampedMap<u32>,
    edge_count: usize,
}

impl<'a> Buckets<'a> {
    /// The objects of a bucket, with their positions.
    #[inline]
    fn objects_in(self, bucket: usize) -> impl Iterator<Item = (usize, &'a Demand)> {
        let start = self.starts.get(bucket).map_or(self.objects.len(), |start| start as usize);
        (start..).zip(&self.objects[start..]).take_while(move |(_, object)| object.bucket(self.edge_count) == bucket)
    }
}

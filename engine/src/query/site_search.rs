//! The backward search from a site, which finds the objects that reach it and how far they are.

use crate::base::buffer::{collect, sort, sort_by};
use crate::base::search::Search;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, EdgeIx, Grow, Result, VertexIx, Watch};
use crate::roads::{Place, Roads};

/// An object that sites compete for.
#[derive(Debug, Clone, Copy)]
pub struct Demand {
    /// Where it is.
    pub place: Place,
    /// How many objects it counts as. Finite, and not negative.
    pub weight: f64,
    /// A site wins the object if it is strictly nearer than this.
    pub threshold: Distance,
}

impl Demand {
    /// The index of the object's edge, or that of its vertex after all the edges.
    pub(crate) fn bucket(&self, roads: &Roads) -> usize {
        match self.place {
            Place::Edge(edge, _) => edge.get(),
            Place::Vertex(vertex) => roads.edge_count() + vertex.get(),
        }
    }

    pub(crate) fn fraction(&self) -> f64 {
        if let Place::Edge(_, fraction) = self.place { fraction } else { 0.0 }
    }
}

pub struct SiteSearch<'a> {
    pub roads: Roads<'a>,
    pub watch: &'a Watch<'a>,
    /// The objects of one [bucket](Demand::bucket) are next to each other.
    pub objects: &'a [Demand],
    bucket_starts: &'a TimestampedMap<u32>,
    search: &'a mut Search,
}

impl<'a> SiteSearch<'a> {
    pub fn new(
        roads: Roads<'a>,
        objects: &'a [Demand],
        bucket_starts: &'a mut TimestampedMap<u32>,
        search: &'a mut Search,
        watch: &'a Watch<'a>,
    ) -> Result<Self> {
        bucket_starts.reset(roads.edge_count() + roads.vertex_count())?;
        for (position, object) in objects.iter().enumerate().rev() {
            watch.spend(1)?;
            bucket_starts.set(object.bucket(&roads), position as u32);
        }
        Ok(Self { roads, watch, objects, bucket_starts, search })
    }

    /// Searches from a site's entrances through the vertices that `admits` accepts at their distance, and
    /// calls `found` at most once for an object, with its position and the length of a way to the site.
    /// That way is the shortest if all the vertices of a shortest way were admitted.
    #[inline]
    pub fn run(
        &mut self,
        site: &[Place],
        mut admits: impl FnMut(VertexIx, Distance) -> Result<bool>,
        mut found: impl FnMut(usize, Distance),
    ) -> Result<()> {
        let (roads, watch) = (self.roads, self.watch);
        start_at(site, &roads, self.search, watch)?;
        let inside = Entrances::of(site.iter().copied(), watch)?;
        let mut edges = collect(inside.0.iter().map(|&(edge, _)| edge), watch)?;
        while let Some((vertex, distance)) = self.search.settle() {
            watch.spend(4 * (1 + roads.links(vertex).len()))?;
            if !admits(vertex, distance)? {
                continue;
            }
            for (position, _) in self.objects_in(roads.edge_count() + vertex.get()) {
                watch.spend(1)?;
                found(position, distance);
            }
            for link in roads.links(vertex) {
                if self.bucket_starts.get(link.edge().get()).is_some() {
                    edges.try_push(link.edge())?;
                }
            }
            for (tail, cost) in roads.arcs_in(vertex) {
                self.search.relax(tail, distance + cost)?;
            }
        }
        sort(&mut edges, watch)?;
        edges.dedup();
        for edge in edges {
            for (position, object) in self.objects_in(edge.get()) {
                watch.spend(1)?;
                let exits = roads.exits(object.place).into_iter().flatten();
                let by_ends = exits.filter_map(|(end, offset)| Some(self.search.distance(end)?.saturating_add(offset)));
                if let Some(distance) = by_ends.chain(inside.direct(&roads, edge, object.fraction())).min() {
                    found(position, distance);
                }
            }
        }
        Ok(())
    }

    /// Calls `found` for each object that can reach an entrance of `site` without leaving its edge.
    pub fn on_own_edges(&self, site: &[Place], mut found: impl FnMut(usize, Distance)) -> Result<()> {
        let inside = Entrances::of(site.iter().copied(), self.watch)?;
        for edge in inside.0.chunk_by(|a, b| a.0 == b.0).map(|entrances| entrances[0].0) {
            for (position, object) in self.objects_in(edge.get()) {
                self.watch.spend(1)?;
                if let Some(distance) = inside.direct(&self.roads, edge, object.fraction()) {
                    found(position, distance);
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn objects_in(&self, bucket: usize) -> impl Iterator<Item = (usize, &Demand)> {
        let start = self.bucket_starts.get(bucket).map_or(self.objects.len(), |start| start as usize);
        (start..).zip(&self.objects[start..]).take_while(move |(_, object)| object.bucket(&self.roads) == bucket)
    }
}

/// Starts `search` at the vertices from which a site's entrances are entered.
pub fn start_at(site: &[Place], roads: &Roads, search: &mut Search, watch: &Watch) -> Result<()> {
    search.start(roads.vertex_count())?;
    for (vertex, offset) in site.iter().flat_map(|&entrance| roads.entries(entrance)).flatten() {
        watch.spend(4)?;
        search.relax(vertex, offset)?;
    }
    Ok(())
}

/// The entrances of a site or a facility that are inside edges, by edge and then by fraction.
#[derive(Default)]
pub struct Entrances(Vec<(EdgeIx, f64)>);

impl Entrances {
    pub fn of(places: impl Iterator<Item = Place>, watch: &Watch) -> Result<Self> {
        let mut inside = collect(places.filter_map(Place::on_edge), watch)?;
        sort_by(&mut inside, &|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)), watch)?;
        Ok(Self(inside))
    }

    /// The fractions of the next entrance in each direction from a spot. No other on its edge can be the nearest.
    #[inline]
    pub fn next_to(&self, edge: EdgeIx, fraction: f64) -> impl Iterator<Item = f64> {
        let ahead = self.0.partition_point(|&entrance| entrance < (edge, fraction));
        let next = self.0[ahead.saturating_sub(1)..].iter().take(2);
        next.filter_map(move |&(on, at)| (on == edge).then_some(at))
    }

    /// The cost from a spot to the nearest entrance of the same edge.
    #[inline]
    pub fn direct(&self, roads: &Roads, edge: EdgeIx, fraction: f64) -> Option<Distance> {
        self.next_to(edge, fraction).filter_map(|to| roads.edge(edge).direct(fraction, to)).min()
    }
}

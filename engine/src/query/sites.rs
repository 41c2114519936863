//! How many objects would a new facility win?
//!
//! A site loses ties, so it wins a place exactly where it is strictly nearer than that place's k-th
//! facility. The same test at vertices prunes the search from the site.

use super::lists::{Lists, with_lists};
use super::nearest::Merger;
use super::{Context, Solver};
use crate::base::buffer::{collect, sort_by};
use crate::base::search::Search;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Grow, Result, VertexIx};
use crate::roads::Place;

/// An object, with the distance that a site must beat.
#[derive(Clone, Copy)]
struct Contested {
    /// An edge's index, or a vertex's after all the edges.
    bucket: u32,
    fraction: f64,
    threshold: Distance,
}

impl Solver<'_> {
    /// Adds to `counts` how many of `objects` each of `sites` would win, if it opened alone. A site is
    /// given by its entrances. After an error, `counts` is as it was.
    pub fn count_won<'s>(
        &mut self,
        sites: impl IntoIterator<Item = &'s [Place]>,
        objects: &[Place],
        counts: &mut [u64],
    ) -> Result<()> {
        let (context, mut won) = (self.context, Vec::new());
        with_lists!(&mut self.source, |lists| {
            let mut contest = Contest {
                context,
                merger: Merger::new(context, lists, self.seen),
                objects: Vec::new(),
                bucket_starts: self.positions,
            };
            contest.enter(objects)?;
            for site in sites {
                won.try_push(contest.won_by(site, self.search, &mut self.counters.vertices_expanded)?)?;
            }
        });
        counts.iter_mut().zip(won).for_each(|(count, won)| *count += won);
        Ok(())
    }
}

struct Contest<'a, S: Lists> {
    context: Context<'a>,
    merger: Merger<'a, S>,
    /// In the order of their buckets.
    objects: Vec<Contested>,
    /// Where each bucket's objects start.
    bucket_starts: &'a mut TimestampedMap<u32>,
}

impl<S: Lists> Contest<'_, S> {
    fn enter(&mut self, places: &[Place]) -> Result<()> {
        let Context { roads, watch, k, max_distance, .. } = self.context;
        self.objects.make_room(places.len())?;
        for &place in places {
            let kth = self.merger.nearest(place)?.nth(k - 1).filter(|_| !self.context.has_vacancy);
            let (bucket, fraction) = match place {
                Place::Edge(edge, fraction) => (edge.0, fraction),
                Place::Vertex(vertex) => (self.bucket_of(vertex), 0.0),
            };
            self.objects.push(Contested {
                bucket,
                fraction,
                threshold: kth.map_or(max_distance + 1, |kth| kth.distance),
            });
        }
        sort_by(&mut self.objects, &|a, b| a.bucket.cmp(&b.bucket), watch)?;
        self.bucket_starts.reset(roads.edge_count() + roads.vertex_count())?;
        for (position, object) in self.objects.iter().enumerate().rev() {
            self.bucket_starts.set(object.bucket as usize, position as u32);
        }
        Ok(())
    }

    fn bucket_of(&self, vertex: VertexIx) -> u32 {
        self.context.roads.edge_count() as u32 + vertex.0
    }

    fn objects_at(&self, bucket: u32) -> impl Iterator<Item = &Contested> {
        let onward = self.bucket_starts.get(bucket as usize).map_or(&[][..], |start| &self.objects[start as usize..]);
        onward.iter().take_while(move |object| object.bucket == bucket)
    }

    fn won_by(&mut self, site: &[Place], search: &mut Search, expanded: &mut u64) -> Result<u64> {
        let Context { roads, watch, k, max_distance, .. } = self.context;
        let packing = self.merger.lists.packing();
        search.start(roads.vertex_count())?;
        for (vertex, offset) in site.iter().flat_map(|&entrance| roads.entries(entrance)).flatten() {
            watch.spend(4)?;
            search.relax(vertex, offset)?;
        }
        let on_edge = |&entrance: &Place| if let Place::Edge(edge, at) = entrance { Some((edge, at)) } else { None };
        let mut inside = collect(site.iter().filter_map(on_edge), watch)?;
        sort_by(&mut inside, &|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)), watch)?;
        let mut won = 0;
        // Distances that are not final, or belong to pruned vertices, are still those of real ways,
        // so an object that beats its threshold by one of them is rightly counted.
        let mut edges = collect(inside.iter().map(|&(edge, _)| edge), watch)?;
        while let Some((vertex, distance)) = search.settle().filter(|&(_, distance)| distance <= max_distance) {
            watch.spend(4 * (1 + roads.links(vertex).len()))?;
            *expanded += 1;
            let kth = self.merger.lists.of(vertex)?.get(k - 1).filter(|_| !self.context.has_vacancy);
            if kth.is_some_and(|&kth| packing.distance(kth) <= distance) {
                continue;
            }
            won += self.objects_at(self.bucket_of(vertex)).count() as u64;
            for link in roads.links(vertex) {
                if self.bucket_starts.get(link.edge().get()).is_some() {
                    edges.try_push(link.edge())?;
                }
            }
            for (tail, cost) in roads.arcs_in(vertex) {
                search.relax(tail, distance + cost)?;
            }
        }
        edges.sort_unstable();
        edges.dedup();
        for edge in edges {
            for object in self.objects_at(edge.0) {
                watch.spend(1)?;
                let exits = roads.exits(Place::Edge(edge, object.fraction)).into_iter().flatten();
                let by_ends =
                    exits.filter_map(|(vertex, offset)| Some(search.distance(vertex)?.saturating_add(offset)));
                // Of the entrances on the object's own edge, only the next in each direction can be the nearest.
                let ahead = inside.partition_point(|&entrance| entrance < (edge, object.fraction));
                let next = inside[ahead.saturating_sub(1)..].iter().take(2).filter(|entrance| entrance.0 == edge);
                let direct = next.filter_map(|entrance| roads.edge(edge).direct(object.fraction, entrance.1));
                won += u64::from(by_ends.chain(direct).any(|distance| distance < object.threshold));
            }
        }
        Ok(won)
    }
}

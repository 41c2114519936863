//! BRkNN-Light: expand from each facility of the batch, and verify what the expansion meets.
//!
//! Verifying first counts the facilities within the straight-line distance that the road distance
//! allows. If there are at most k, none can push the facility out; otherwise a search decides.

use super::lists::{Lists, Source};
use super::nearest::Merger;
use super::{Context, Counters, Solver};
use crate::base::buffer::collect;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Error, Grow, Result, VertexIx};
use crate::geo::counted::RangeCount;
use crate::index::Neighbour;
use crate::roads::Place;

/// For each vertex, the facilities of the batch whose zones hold it.
#[derive(Default)]
pub struct ZoneMembers {
    /// Where each vertex's list starts in `chained`.
    latest: TimestampedMap<u32>,
    /// A linked list for each vertex: a facility, and the position of the vertex's previous one.
    chained: Vec<(Neighbour, Option<u32>)>,
}

impl ZoneMembers {
    fn reset(&mut self, vertex_count: usize) -> Result<()> {
        self.chained = Vec::new();
        self.latest.reset(vertex_count)
    }

    fn add(&mut self, vertex: VertexIx, neighbour: Neighbour) -> Result<()> {
        let position = u32::try_from(self.chained.len()).map_err(|_| Error::TooMany("vertices in zones"))?;
        self.chained.try_push((neighbour, self.latest.get(vertex.get())))?;
        self.latest.set(vertex.get(), position);
        Ok(())
    }

    fn at(&self, vertex: VertexIx) -> impl Iterator<Item = Neighbour> {
        let entry = |position: Option<u32>| Some(self.chained[position? as usize]);
        std::iter::successors(entry(self.latest.get(vertex.get())), move |&(_, before)| entry(before))
            .map(|(member, _)| member)
    }
}

impl Solver<'_> {
    /// Finds the zones of the batch. Returns false once its [work](Counters::work) exceeds `budget`.
    pub(super) fn expand(&mut self, budget: u64) -> Result<bool> {
        let Self { context, source: Source::Searched(searcher), search, zones, counters, .. } = self else {
            return Ok(false);
        };
        let Context { roads, facilities, watch, max_distance, .. } = *context;
        let packing = searcher.packing();
        zones.members.reset(roads.vertex_count())?;
        for facility in collect(zones.batch(), watch)? {
            search.start(roads.vertex_count())?;
            for (vertex, offset) in facilities.places(facility).flat_map(|place| roads.entries(place)).flatten() {
                search.relax(vertex, offset)?;
            }
            while let Some((vertex, distance)) = search.settle().filter(|&(_, distance)| distance <= max_distance) {
                watch.spend(context.k + roads.links(vertex).len())?;
                counters.vertices_expanded += 1;
                if searcher.add_counters(*counters).work() > budget {
                    return Ok(false);
                }
                if quick_verify(context, Place::Vertex(vertex), distance, counters)
                    || searcher.of(vertex)?.binary_search(&packing.pack(distance, facility)).is_ok()
                {
                    zones.vertices.insert(vertex.get())?;
                    zones.members.add(vertex, Neighbour { distance, facility })?;
                    for (tail, cost) in roads.arcs_in(vertex) {
                        search.relax(tail, distance + cost)?;
                    }
                }
            }
        }
        Ok(true)
    }

    /// Calls `found` with a position in `places`, a slot of the batch and their distance, for each match.
    pub(super) fn verify(&mut self, places: &[Place], mut found: impl FnMut(usize, usize, Distance)) -> Result<()> {
        let Self { context, source: Source::Searched(searcher), seen, zones, counters, .. } = self else {
            return Ok(());
        };
        let Context { roads, facilities, watch, max_distance, ablations, .. } = *context;
        let mut merger = Merger::new(*context, searcher, seen)?;
        let (mut candidates, mut nearest) = (Vec::new(), Vec::new());
        for (position, &place) in places.iter().enumerate() {
            candidates.clear();
            for (vertex, offset) in roads.exits(place).into_iter().flatten() {
                if zones.vertices.contains(vertex.get()) {
                    for member in zones.members.at(vertex) {
                        candidates.try_push((member.facility, member.distance + offset))?;
                    }
                }
            }
            if let Place::Edge(edge, fraction) = place {
                for inside in facilities.inside(edge) {
                    watch.spend(1)?;
                    let direct = roads.edge(edge).direct(fraction, inside.fraction);
                    if let Some(distance) = direct.filter(|_| zones.wanted.contains(inside.facility.get())) {
                        candidates.try_push((inside.facility, distance))?;
                    }
                }
            }
            watch.spend(1 + candidates.len() * context.k)?;
            candidates.sort_unstable();
            candidates.dedup_by_key(|(facility, _)| *facility);

            let mut searched = false;
            for &(facility, distance) in candidates.iter().filter(|&&(_, distance)| distance <= max_distance) {
                let mut is_near = !searched && quick_verify(context, place, distance, counters);
                if !is_near {
                    if !searched {
                        nearest.clear();
                        merger.nearest(place)?.try_for_each(|near| nearest.try_push(near))?;
                        // Without the cache, each facility is answered as if it were alone.
                        searched = ablations.cache;
                    }
                    is_near = nearest.binary_search(&Neighbour { distance, facility }).is_ok();
                }
                if let Some(slot) = zones.slot(facility).filter(|_| is_near) {
                    found(position, slot, distance);
                }
            }
        }
        Ok(())
    }
}

/// True if at most k facilities can be within `distance` of `place`; false says nothing.
/// The trees count entrances, of which there are at least as many as facilities.
fn quick_verify(context: &Context, place: Place, distance: Distance, counters: &mut Counters) -> bool {
    let roads = &context.roads;
    if !context.ablations.quick_verify || roads.least_cost_per_chord() == 0.0 {
        return false;
    }
    // Both end offsets were rounded by up to half a unit, and the tree's points to 32 bits.
    let rounding = roads.frame().half_side * 4.0 * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE);
    let radius = (distance as f64 + 1.0) / roads.least_cost_per_chord() * (1.0 + 1e-9) + rounding;
    let use_circles = context.ablations.circle_bounds;
    let mut range = RangeCount {
        centre: roads.plan_point(place),
        radius,
        limit: context.k,
        use_circles,
        count: 0,
        nodes_opened: 0,
    };
    context.facilities.trees().for_each(|tree| tree.count(&mut range));
    counters.rtree_nodes += range.nodes_opened;
    counters.quick_verified += u64::from(range.count <= context.k);
    range.count <= context.k
}

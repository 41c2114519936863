//! BRkNN-Light: expand from each facility of the batch, and verify what the expansion meets.
//!
//! Verifying first counts the facilities within the straight-line distance that the road distance
//! allows. If there are at most k, none can push the facility out; otherwise a search decides.

use super::lists::Neighbour;
use super::node_lists::Lists;
use super::place_lists::Merger;
use super::question::{Context, Counters, Match, MatchSink};
use super::searcher::Searcher;
use super::zones::Zones;
use crate::base::buffer::collect;
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, Grow, Result};
use crate::geo::counted::RangeCount;
use crate::search::BackwardSearch;
use crate::topology::{Place, Stop};

/// Finds the zones of the batch. Returns false once its [work](Counters::work) exceeds `budget`.
pub fn expand(
    context: &Context,
    searcher: &mut Searcher,
    dijkstra: &mut Dijkstra,
    zones: &mut Zones,
    counters: &mut Counters,
    budget: u64,
) -> Result<bool> {
    let Context { graph, facilities, watch, k, max_distance, .. } = context;
    let (mut search, packing) = (BackwardSearch::new(*graph, dijkstra, watch), searcher.packing());
    zones.members.reset(graph.node_count())?;
    for facility in collect(zones.batch(), watch)? {
        search.start(&collect(facilities.places(facility), watch)?, *max_distance)?;
        while let Some((node, distance)) = search.peek() {
            watch.spend(*k)?;
            counters.vertices_expanded += 1;
            if searcher.add_counters(*counters).work() > budget {
                return Ok(false);
            }
            if quick_verify(context, Place::Vertex(graph.vertex_of(node)), distance, counters)
                || searcher.of(node)?.binary_search(&packing.pack(distance, facility)).is_ok()
            {
                zones.nodes.insert(node.get())?;
                zones.members.add(node, Neighbour { distance, facility })?;
                search.expand()?;
            } else {
                search.skip();
            }
        }
    }
    Ok(true)
}

/// Calls `found` with the matches of each object, once [`expand`] has found the zones.
pub fn verify(
    mut merger: Merger<Searcher>,
    zones: &Zones,
    counters: &mut Counters,
    (ids, places): (&[i64], &[Stop]),
    found: MatchSink,
) -> Result<()> {
    let (context, packing) = (merger.context, merger.lists.packing());
    let (mut candidates, mut nearest, mut matches) = (Vec::new(), Vec::new(), Vec::new());
    for (&object, stop) in ids.iter().zip(places) {
        let (place, surcharge) = (stop.on_road(), stop.surcharge);
        candidates.clear();
        for (node, offset) in context.graph.exits(place).into_iter().flatten() {
            if zones.nodes.contains(node.get()) {
                for member in zones.members.at(node) {
                    candidates.try_push((member.facility, member.distance + offset))?;
                }
            }
        }
        if place.on_edge().is_some_and(|(edge, _)| !context.facilities.inside(edge).is_empty()) {
            for near in merger.along_edge(place)?.iter().map(|&label| packing.unpack(label)) {
                if zones.wanted.contains(near.facility.get()) {
                    candidates.try_push((near.facility, near.distance))?;
                }
            }
        }
        context.watch.spend(1 + candidates.len() * context.k)?;
        candidates.sort_unstable();
        candidates.dedup_by_key(|(facility, _)| *facility);

        let mut searched = false;
        for &(facility, distance) in
            candidates.iter().filter(|&&(_, distance)| distance + surcharge <= context.max_distance)
        {
            let mut is_near = !searched && quick_verify(context, place.place(), distance, counters);
            if !is_near {
                if !searched {
                    nearest.clear();
                    merger.nearest(place)?.try_for_each(|near| nearest.try_push(near))?;
                    // Without the cache, each facility is answered as if it were alone.
                    searched = context.ablations.cache;
                }
                is_near = nearest.binary_search(&Neighbour { distance, facility }).is_ok();
            }
            if let Some(slot) = zones.slot(facility).filter(|_| is_near) {
                matches.try_push(Match { object, slot, distance: distance + surcharge })?;
            }
        }
        if !matches.is_empty() {
            found(&matches)?;
            matches.clear();
        }
    }
    Ok(())
}

/// True if at most k facilities can be within `distance` of `place`; false says nothing.
/// The trees count entrances, of which there are at least as many as facilities.
fn quick_verify(context: &Context, place: Place, distance: Distance, counters: &mut Counters) -> bool {
    if context.has_no_rivals() {
        counters.quick_verified += 1;
        return true;
    }
    let (lines, least_cost_per_chord) =
        (&context.roads.topology.lines, context.roads.metric.header.least_cost_per_chord);
    if !context.ablations.quick_verify || least_cost_per_chord == 0.0 {
        return false;
    }
    // Both end offsets were rounded by up to half a unit, and the tree's points to 32 bits.
    let rounding = lines.frame().half_side * 4.0 * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE);
    let radius = (distance as f64 + 1.0) / least_cost_per_chord * (1.0 + 1e-9) + rounding;
    let use_circles = context.ablations.circle_bounds;
    let mut range = RangeCount {
        centre: lines.plan_point(place),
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

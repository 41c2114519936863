//! Finds the batch's objects in the index.
//!
//! Nearly every read of an edge or a list misses the cache. Each step is therefore a
//! short loop of its own over a group of objects, in which the misses overlap.

use super::lists::label::{Label, unpadded};
use super::lists::summaries::Summaries;
use super::node_lists::Stored;
use super::partitioner::{Object, ObjectPartitioner};
use super::place_lists::Merger;
use super::question::{Context, Match, MatchSink};
use super::zones::Zones;
use crate::base::buffer::{filled, keep};
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, FacilityIx, Grow, NodeIx, Result};
use crate::topology::Place;

/// Objects answered together: few enough that their lists are still in the cache when they are merged.
const GROUP: usize = 96;
/// Matches are passed on once there are this many.
const MATCHES_PER_CALL: usize = 256;

pub struct LookUp<'a> {
    pub context: &'a Context<'a>,
    pub zones: &'a Zones,
    pub summaries: Summaries<'a>,
    pub seen: &'a mut TimestampedMap<()>,
    pub positions: &'a mut TimestampedMap<u32>,
    pub partitioner: &'a mut ObjectPartitioner,
}

impl LookUp<'_> {
    /// Answers from the index for `objects`, as ids and places, or with `None` for those held back.
    pub fn run<L: Label>(
        self,
        mut lists: Stored<L>,
        objects: Option<(&[i64], &[Place])>,
        found: MatchSink,
    ) -> Result<()> {
        let Context { graph, facilities, watch, k, max_distance, .. } = *self.context;
        let (zones, table) = (self.zones, lists.0);
        let packing = table.packing;
        let is_selective = !zones.complete && zones.wanted.members().len() < facilities.count();
        let any_inside = facilities.any_inside();
        let shares_edge =
            |place: Place| any_inside && matches!(place, Place::Edge(edge, _) if !facilities.inside(edge).is_empty());
        let in_zone = |node: NodeIx| zones.nodes.contains(node.get());
        // Padding may pass for a facility, which at worst keeps an object for nothing.
        let is_wanted = |label: L| zones.wanted.contains(packing.facility(label).get());
        let has_wanted = |list: &[L]| list.iter().fold(false, |any, &label| any | is_wanted(label));
        let mut merger = Merger::new(self.context, &mut lists, self.seen)?;
        let (mut candidates, mut room) = (Vec::with_capacity(GROUP), filled(L::EMPTY, 2 * k + 1)?);
        let mut listed: Vec<(usize, [&[L]; 2])> = Vec::with_capacity(GROUP);
        let mut matches = Vec::new();
        matches.make_room(MATCHES_PER_CALL + k)?;
        self.positions.reset(facilities.number_bound())?;

        let mut answer = |group: &[Object]| {
            watch.spend(GROUP * k)?;
            candidates.clear();
            candidates.extend((0..).zip(group).map(|(position, &(_, place))| (position, graph.place_nodes(place))));
            if zones.complete {
                let kept = keep(&mut candidates, |&mut (n, [a, b]): &mut (usize, _)| {
                    in_zone(a) | in_zone(b) | shares_edge(group[n].1)
                });
                candidates.truncate(kept);
            }
            // Each list is found once, in the patch or in the base.
            listed.clear();
            listed.extend(candidates.iter().map(|&(n, [a, b])| (n, [table.padded(a, k), table.padded(b, k)])));
            let touched = listed.iter().flat_map(|(_, at_ends)| at_ends);
            std::hint::black_box(touched.fold(0, |all, list| all ^ list[0].low_word() ^ list[k - 1].low_word()));
            if is_selective {
                let kept =
                    keep(&mut listed, |&mut (n, [a, b])| has_wanted(a) | has_wanted(b) | shares_edge(group[n].1));
                listed.truncate(kept);
            }

            for &(position, at_ends) in &listed {
                let (object, place) = group[position];
                let mut report = |distance: Distance, facility: FacilityIx| {
                    if let Some(slot) = zones.slot(facility).filter(|_| distance <= max_distance) {
                        matches.push(Match { object, slot, distance });
                    }
                };
                if shares_edge(place) {
                    merger.nearest(place)?.for_each(|neighbour| report(neighbour.distance, neighbour.facility));
                } else {
                    let exits = graph.exits(place);
                    let beyond =
                        |end: usize| exits[end].map_or((&[][..], 0), |(_, cost)| (unpadded(at_ends[end]), cost));
                    for &label in packing.unite([beyond(0), beyond(1)], k, self.positions, &mut room) {
                        report(packing.distance(label), packing.facility(label));
                    }
                }
                if matches.len() >= MATCHES_PER_CALL {
                    found(&matches)?;
                    matches.clear();
                }
            }
            Ok(())
        };
        let answer_part = |part: &[Object]| part.chunks(GROUP).try_for_each(&mut answer);
        match objects {
            None => self.partitioner.drain(answer_part)?,
            Some((ids, places)) => {
                watch.spend(places.len())?;
                self.partitioner.prepare(places.len(), self.summaries, &zones.wanted, watch)?;
                self.partitioner.add(ids, places, answer_part)?;
            }
        }
        found(&matches)
    }
}

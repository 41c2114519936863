//! Finds the batch's objects in the index.
//!
//! Nearly every read of an edge or a list misses the cache. Each step is therefore a
//! short loop of its own over a group of objects, in which the misses overlap.

use super::lists::label::{Label, Packing, unpadded};
use super::lists::summaries::Summaries;
use super::node_lists::Stored;
use super::partitioner::{Object, ObjectPartitioner};
use super::place_lists::Merger;
use super::question::{Context, Match, MatchSink};
use super::zones::Zones;
use crate::base::buffer::{filled, keep};
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, FacilityIx, Grow, NodeIx, Result};
use crate::topology::Stop;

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
        objects: Option<(&[i64], &[Stop])>,
        found: MatchSink,
    ) -> Result<()> {
        let Context { graph, facilities, watch, k, max_distance, .. } = *self.context;
        let (zones, table) = (self.zones, lists.0);
        let packing = table.packing;
        let is_selective = !zones.complete && zones.wanted.members().len() < facilities.count();
        let any_inside = facilities.any_inside();
        let shares_edge =
            |place: Stop| any_inside && place.on_edge().is_some_and(|(edge, _)| !facilities.inside(edge).is_empty());
        let in_zone = |node: NodeIx| zones.nodes.contains(node.get());
        let mut merger = Merger::new(self.context, &mut lists, self.seen)?;
        let (mut candidates, mut room) = (Vec::with_capacity(GROUP), filled(L::EMPTY, 2 * k + 1)?);
        let mut listed: Vec<(usize, [&[L]; 2])> = Vec::with_capacity(GROUP);
        let mut matches = Vec::new();
        matches.make_room(MATCHES_PER_CALL + k)?;
        self.positions.reset(facilities.number_bound())?;

        let mut answer = |group: &[Object]| {
            watch.spend(GROUP * k)?;
            graph.prefetch(group.iter().filter_map(|object| Some(object.1.on_edge()?.0)));
            candidates.clear();
            candidates.extend((0..).zip(group).map(|(position, &(_, place))| (position, graph.stop_nodes(place))));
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

            for &(position, at_ends) in &listed {
                let (object, surcharge, place) =
                    (group[position].0, group[position].1.surcharge, group[position].1.on_road());
                let mut report = |distance: Distance, facility: FacilityIx| {
                    let distance = distance + surcharge;
                    if let Some(slot) = zones.slot(facility).filter(|_| distance <= max_distance) {
                        matches.push(Match { object, slot, distance });
                    }
                };
                if shares_edge(place) {
                    merger.nearest(place)?.for_each(|neighbour| report(neighbour.distance, neighbour.facility));
                } else {
                    let wanted = is_selective.then(|| zones.sieve.pass(at_ends, packing, &mut room));
                    if wanted == Some([0, 0]) {
                        continue;
                    }
                    let exits = graph.exits(place);
                    let is_settled = wanted.zip(graph.between_exits(place)).and_then(|(counts, between)| {
                        let costs = [exits[0]?.1, exits[1]?.1];
                        settle(&mut room, counts, costs, bounds(at_ends, costs, between, packing)?, packing)
                    });
                    let beyond =
                        |end: usize| exits[end].map_or((&[][..], 0), |(_, cost)| (unpadded(at_ends[end]), cost));
                    let labels = match is_settled {
                        Some(count) => &room[..count],
                        None => packing.unite([beyond(0), beyond(1)], k, self.positions, &mut room),
                    };
                    labels.iter().for_each(|&label| report(packing.distance(label), packing.facility(label)));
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

/// Distances from a place: every facility that is nearer than the first is among its k nearest, and none that is farther
/// than the second. `None` unless both exits have full lists.
///
/// What the place reaches by one exit, the other reaches by way of the first. So a facility that is near enough to the
/// place is nearer to that other exit than its k-th, and there are fewer than k of those.
#[inline]
fn bounds<L: Label>(
    lists: [&[L]; 2],
    costs: [Distance; 2],
    between: [Distance; 2],
    packing: Packing<L>,
) -> Option<[Distance; 2]> {
    let last = |end: usize| lists[end].last().filter(|&&last| last != L::EMPTY).map(|&last| packing.distance(last));
    let kth = [last(0)?, last(1)?];
    let sure = |end: usize| (kth[end] + costs[end]).min((kth[end] + costs[1 - end]).saturating_sub(between[end]));
    Some([sure(0).max(sure(1)), (kth[0] + costs[0]).min(kth[1] + costs[1])])
}

/// Turns a few labels from each exit's list, which `labels` starts with, into those of the place's k nearest. Returns how
/// many these are, or `None` if the `bounds` do not decide.
#[inline]
fn settle<L: Label>(
    labels: &mut [L],
    [first, second]: [usize; 2],
    costs: [Distance; 2],
    [sure, possible]: [Distance; 2],
    packing: Packing<L>,
) -> Option<usize> {
    const FEW: usize = 8;
    if first + second > FEW {
        return None;
    }
    let mut len = first;
    labels[..first].iter_mut().for_each(|label| *label = *label + packing.shift(costs[0]));
    for position in first..first + second {
        let label = labels[position] + packing.shift(costs[1]);
        match labels[..first].iter_mut().find(|known| packing.facility(**known) == packing.facility(label)) {
            Some(known) => *known = label.min(*known),
            None => (labels[len], len) = (label, len + 1),
        }
    }
    let len = keep(&mut labels[..len], |label| packing.distance(*label) <= possible);
    labels[..len].iter().all(|&label| packing.distance(label) < sure).then_some(len)
}

//! Finds the batch's objects.
//!
//! With an index, nearly every read of an edge or a list misses the cache. Each step is therefore a
//! short loop of its own over a group of objects, in which the misses overlap.

use super::lists::{Source, Stored};
use super::nearest::Merger;
use super::partitioner::Object;
use super::{Context, Solver};
use crate::base::buffer::{filled, keep};
use crate::base::{Distance, FacilityIx, Result, VertexIx};
use crate::index::label::{Label, unpadded};
use crate::roads::Place;

/// Objects answered together: few enough that their lists are still in the cache when they are merged.
const GROUP: usize = 96;

impl Solver<'_> {
    /// Calls `found` for each object and each facility of the batch that is among its k nearest, with
    /// the object's id, the facility's slot, and the distance. Some objects are held back for a later
    /// call, or for [`Solver::finish_objects`].
    pub fn add_objects(
        &mut self,
        ids: &[i64],
        places: &[Place],
        mut found: impl FnMut(i64, usize, Distance),
    ) -> Result<()> {
        match self.source {
            Source::Narrow(lists) => self.look_up(lists, Some((ids, places)), found),
            Source::Wide(lists) => self.look_up(lists, Some((ids, places)), found),
            Source::Searched(_) => {
                self.require_zones()?;
                self.verify(places, |position, slot, distance| found(ids[position], slot, distance))
            }
        }
    }

    /// Answers for the objects that [`Solver::add_objects`] has held back.
    pub fn finish_objects(&mut self, found: impl FnMut(i64, usize, Distance)) -> Result<()> {
        match self.source {
            Source::Narrow(lists) => self.look_up(lists, None, found),
            Source::Wide(lists) => self.look_up(lists, None, found),
            Source::Searched(_) => Ok(()),
        }
    }

    /// Answers from the index for `objects`, as ids and places, or with `None` for those held back.
    fn look_up<L: Label>(
        &mut self,
        mut lists: Stored<L>,
        objects: Option<(&[i64], &[Place])>,
        mut found: impl FnMut(i64, usize, Distance),
    ) -> Result<()> {
        let Context { roads, facilities, watch, k, max_distance, .. } = self.context;
        let (zones, table) = (&*self.zones, lists.0);
        let packing = table.packing;
        let is_selective = !zones.complete && zones.wanted.members().len() < facilities.count();
        let any_inside = facilities.any_inside();
        let shares_edge =
            |place: Place| any_inside && matches!(place, Place::Edge(edge, _) if !facilities.inside(edge).is_empty());
        let in_zone = |vertex: VertexIx| zones.vertices.contains(vertex.get());
        // Padding may pass for a facility, which at worst keeps an object for nothing.
        let is_wanted = |label: L| zones.wanted.contains(packing.facility(label).get());
        let has_wanted = |list: &[L]| list.iter().fold(false, |any, &label| any | is_wanted(label));
        let mut merger = Merger::new(self.context, &mut lists, self.seen)?;
        let (mut candidates, mut room) = (Vec::with_capacity(GROUP), filled(L::EMPTY, 2 * k + 1)?);
        let mut listed: Vec<(usize, [&[L]; 2])> = Vec::with_capacity(GROUP);
        self.positions.reset(facilities.number_bound())?;

        let mut answer = |group: &[Object]| {
            watch.spend(GROUP * k)?;
            candidates.clear();
            candidates.extend((0..).zip(group).map(|(position, &(_, place))| (position, roads.ends(place))));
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
                let (id, place) = group[position];
                let mut report = |distance: Distance, facility: FacilityIx| {
                    if let Some(slot) = zones.slot(facility).filter(|_| distance <= max_distance) {
                        found(id, slot, distance);
                    }
                };
                if shares_edge(place) {
                    merger.nearest(place)?.for_each(|neighbour| report(neighbour.distance, neighbour.facility));
                } else {
                    let ways = roads.exits(place);
                    let beyond =
                        |end: usize| ways[end].map_or((&[][..], 0), |(_, cost)| (unpadded(at_ends[end]), cost));
                    for &label in packing.unite([beyond(0), beyond(1)], k, self.positions, &mut room) {
                        report(packing.distance(label), packing.facility(label));
                    }
                }
            }
            Ok(())
        };
        let answer_part = |part: &[Object]| part.chunks(GROUP).try_for_each(&mut answer);
        let Some((ids, places)) = objects else { return self.partitioner.drain(answer_part) };
        watch.spend(places.len())?;
        self.partitioner.prepare(places.len(), self.summaries, &zones.wanted, watch)?;
        self.partitioner.add(ids, places, answer_part)
    }
}

//! A place's k nearest facilities, from the lists at its edge's ends.

use super::Context;
use super::lists::Lists;
use crate::base::buffer::filled;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Grow, Result};
use crate::facilities::locations::Inside;
use crate::index::Neighbour;
use crate::index::label::{Label, Packing};
use crate::roads::Place;

/// Merges vertices' lists into places' lists, in buffers that it reuses.
pub struct Merger<'a, S: Lists> {
    context: Context<'a>,
    pub lists: &'a mut S,
    pub seen: &'a mut TimestampedMap<()>,
    merged: Vec<S::Label>,
    by_ends: Vec<S::Label>,
    direct: Vec<S::Label>,
}

impl<'a, S: Lists> Merger<'a, S> {
    pub(super) fn new(context: Context<'a>, lists: &'a mut S, seen: &'a mut TimestampedMap<()>) -> Result<Self> {
        let room = || filled(S::Label::EMPTY, context.k);
        Ok(Self { context, lists, seen, merged: room()?, by_ends: room()?, direct: Vec::new() })
    }

    /// The k nearest facilities of `place` within the question's greatest distance, nearest first.
    #[inline]
    pub fn nearest(&mut self, place: Place) -> Result<impl Iterator<Item = Neighbour>> {
        let Context { ref roads, watch, k, max_distance, .. } = self.context;
        watch.spend(k)?;
        let packing = self.lists.packing();
        let [by_source, by_target] = self.lists.beyond(roads.exits(place))?;
        let mut len = packing.merge(by_source, by_target, self.seen, &mut self.merged);
        if let Place::Edge(edge, fraction) = place
            && let inside @ [_, ..] = self.context.facilities.inside(edge)
        {
            let edge = roads.edge(edge);
            let (behind, ahead) = inside.split_at(inside.partition_point(|facility| facility.fraction < fraction));
            let cost = |facility: &Inside| edge.direct(fraction, facility.fraction);
            self.direct.clear();
            take_nearest(behind.iter().rev(), cost, (&self.context, packing), self.seen, &mut self.direct)?;
            take_nearest(ahead.iter(), cost, (&self.context, packing), self.seen, &mut self.direct)?;
            self.direct.sort_unstable();
            std::mem::swap(&mut self.merged, &mut self.by_ends);
            len = packing.merge((&self.by_ends[..len], 0), (&self.direct, 0), self.seen, &mut self.merged);
        }
        let neighbours = self.merged[..len].iter().map(move |&label| packing.unpack(label));
        Ok(neighbours.take_while(move |neighbour| neighbour.distance <= max_distance))
    }
}

/// Appends the first `k` facilities along one direction of an edge, and all that tie with the last,
/// each at its first entrance.
pub(super) fn take_nearest<'a, L: Label>(
    entrances: impl Iterator<Item = &'a Inside>,
    cost: impl Fn(&Inside) -> Option<Distance>,
    (context, packing): (&Context, Packing<L>),
    seen: &mut TimestampedMap<()>,
    labels: &mut Vec<L>,
) -> Result<()> {
    let (full, mut previous) = (labels.len() + context.k, 0);
    seen.clear();
    for entrance in entrances {
        context.watch.spend(1)?;
        let Some(distance) = cost(entrance).filter(|&distance| labels.len() < full || distance == previous) else {
            break;
        };
        if seen.set(entrance.facility.get(), ()) {
            labels.try_push(packing.pack(distance, entrance.facility))?;
            previous = distance;
        }
    }
    Ok(())
}

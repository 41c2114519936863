//! A place's k nearest facilities, from the lists at its edge's ends.

use super::lists::Neighbour;
use super::lists::label::{Label, Packing};
use super::node_lists::Lists;
use super::question::Context;
use crate::base::buffer::filled;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, EdgeIx, Grow, Result};
use crate::facilities::locations::{Inside, lowest_first};
use crate::topology::Place;

/// Merges nodes' lists into places' lists, in buffers that it reuses.
pub struct Merger<'a, S: Lists> {
    pub context: &'a Context<'a>,
    pub lists: &'a mut S,
    pub seen: &'a mut TimestampedMap<()>,
    merged: Vec<S::Label>,
    by_ends: Vec<S::Label>,
    direct: Vec<S::Label>,
}

impl<'a, S: Lists> Merger<'a, S> {
    pub fn new(context: &'a Context<'a>, lists: &'a mut S, seen: &'a mut TimestampedMap<()>) -> Result<Self> {
        let room = || filled(S::Label::EMPTY, context.k);
        Ok(Self { context, lists, seen, merged: room()?, by_ends: room()?, direct: Vec::new() })
    }

    /// The k nearest facilities of `place` within the question's greatest distance, nearest first.
    #[inline]
    pub fn nearest(&mut self, place: Place) -> Result<impl Iterator<Item = Neighbour>> {
        let Context { ref graph, watch, k, max_distance, .. } = *self.context;
        watch.spend(k)?;
        let packing = self.lists.packing();
        let [by_source, by_target] = self.lists.beyond(graph.exits(place))?;
        let mut len = packing.merge(by_source, by_target, self.seen, &mut self.merged);
        if let Place::Edge(edge, fraction) = place
            && !self.context.facilities.inside(edge).is_empty()
        {
            self.along_edge(edge, fraction)?;
            std::mem::swap(&mut self.merged, &mut self.by_ends);
            len = packing.merge((&self.by_ends[..len], 0), (&self.direct, 0), self.seen, &mut self.merged);
        }
        let neighbours = self.merged[..len].iter().map(move |&label| packing.unpack(label));
        Ok(neighbours.take_while(move |neighbour| neighbour.distance <= max_distance))
    }

    /// Labels, in order, that include the k nearest facilities that a spot reaches without leaving its edge.
    pub fn along_edge(&mut self, edge: EdgeIx, fraction: f64) -> Result<&[S::Label]> {
        let (context, inside) = (self.context, self.context.facilities.inside(edge));
        let passed = inside.partition_point(|entrance| entrance.fraction < fraction);
        let cost = |entrance: &Inside| context.graph.direct(edge, fraction, entrance.fraction);
        self.direct.clear();
        for side in [Side::Behind(passed), Side::Ahead(passed)] {
            take_nearest((inside, side), cost, (context, self.lists.packing()), self.seen, &mut self.direct)?;
        }
        self.direct.sort_unstable();
        Ok(&self.direct)
    }
}

/// The entrances of an edge that come before a position in its list, or from there on.
#[derive(Clone, Copy)]
pub enum Side {
    Behind(usize),
    Ahead(usize),
}

/// Appends the first k facilities on one side, each at its first entrance. Of the rest that tie with the last, it
/// appends the k lowest, since those may win the tie.
pub fn take_nearest<L: Label>(
    (entrances, side): (&[Inside], Side),
    cost: impl Fn(&Inside) -> Option<Distance>,
    (context, packing): (&Context, Packing<L>),
    seen: &mut TimestampedMap<()>,
    labels: &mut Vec<L>,
) -> Result<()> {
    let (mut rest, is_ahead) = match side {
        Side::Behind(end) => (0..end, false),
        Side::Ahead(start) => (start..entrances.len(), true),
    };
    let (full, mut last) = (labels.len() + context.k, 0);
    seen.clear();
    while labels.len() < full {
        context.watch.spend(1)?;
        let next = if is_ahead { rest.next() } else { rest.next_back() }.map(|position| &entrances[position]);
        let Some((entrance, distance)) = next.and_then(|next| Some((next, cost(next)?))) else { return Ok(()) };
        if seen.set(entrance.facility.get(), ()) {
            labels.try_push(packing.pack(distance, entrance.facility))?;
            last = distance;
        }
    }
    let split =
        rest.start + entrances[rest.clone()].partition_point(|entrance| (cost(entrance) == Some(last)) == is_ahead);
    lowest_first(entrances, if is_ahead { rest.start..split } else { split..rest.end }, |facility| {
        context.watch.spend(16)?;
        if seen.set(facility.get(), ()) {
            labels.try_push(packing.pack(last, facility))?;
        }
        Ok(labels.len() < full + context.k)
    })
}

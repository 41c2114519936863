//! A place's k nearest facilities, from the lists at its edge's ends.

use super::lists::Neighbour;
use super::lists::label::{Label, Packing};
use super::node_lists::Lists;
use super::question::Context;
use crate::base::buffer::filled;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, Grow, Result};
use crate::facilities::inside::{Inside, Side, nearest_first};
use crate::topology::Stop;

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

    /// The k nearest facilities of `stop` within the question's greatest distance, nearest first.
    #[inline]
    pub fn nearest(&mut self, stop: Stop) -> Result<impl Iterator<Item = Neighbour>> {
        let Context { ref graph, watch, k, max_distance, .. } = *self.context;
        watch.spend(k)?;
        // The surcharge changes no rank, and a label may have no room for it.
        let (packing, on_road) = (self.lists.packing(), stop.on_road());
        let [by_source, by_target] = self.lists.beyond(graph.exits(on_road))?;
        let mut len = packing.merge(by_source, by_target, self.seen, &mut self.merged);
        if stop.on_edge().is_some_and(|(edge, _)| !self.context.facilities.inside(edge).is_empty()) {
            self.along_edge(on_road)?;
            std::mem::swap(&mut self.merged, &mut self.by_ends);
            len = packing.merge((&self.by_ends[..len], 0), (&self.direct, 0), self.seen, &mut self.merged);
        }
        let neighbours = self.merged[..len].iter().map(move |&label| packing.unpack(label).farther_by(stop.surcharge));
        Ok(neighbours.take_while(move |neighbour| neighbour.distance <= max_distance))
    }

    /// Labels, in order, that include the k nearest facilities that a stop with no surcharge reaches without leaving its edge.
    pub fn along_edge(&mut self, stop: Stop) -> Result<&[S::Label]> {
        let Some((edge, fraction)) = stop.on_edge() else { return Ok(&[]) };
        let (context, inside) = (self.context, self.context.facilities.inside(edge));
        let passed = inside.partition_point(|entrance| entrance.fraction < fraction);
        let cost = |entrance: &Inside| context.graph.direct(stop, entrance.on_road(edge));
        self.direct.clear();
        for side in [Side::Behind(passed), Side::Ahead(passed)] {
            take_nearest((inside, side), cost, (context, self.lists.packing()), self.seen, &mut self.direct)?;
        }
        self.direct.sort_unstable();
        Ok(&self.direct)
    }
}

/// Appends labels that include the k nearest facilities on one side. `cost` is that of the road to an entrance.
pub fn take_nearest<L: Label>(
    (entrances, side): (&[Inside], Side),
    cost: impl Fn(&Inside) -> Option<Distance>,
    (context, packing): (&Context, Packing<L>),
    seen: &mut TimestampedMap<()>,
    labels: &mut Vec<L>,
) -> Result<()> {
    const FEW: usize = 8;
    let (on_side, full) = (&entrances[side.range(entrances.len())], labels.len() + context.k);
    if on_side.len() <= context.k + FEW {
        context.watch.spend(on_side.len())?;
        let label = |entrance: &Inside| Some(packing.pack(cost(entrance)? + entrance.surcharge, entrance.facility));
        return on_side.iter().filter_map(label).try_for_each(|label| labels.try_push(label));
    }
    seen.clear();
    nearest_first(entrances, side, cost, |distance, facility| {
        context.watch.spend(16)?;
        if seen.set(facility.get(), ()) {
            labels.try_push(packing.pack(distance, facility))?;
        }
        Ok(labels.len() < full)
    })
}

//! The best ways between one facility and any number of objects.
//!
//! One search runs backward from the facility, and goes on only as far as each object needs. It keeps distances and
//! no predecessors. A way is read off afterwards, along *tight* arcs: those that account for their tail's distance.
//! Every vertex that is as near as the object is settled by then, and ties go by the edges' names. So the way depends
//! neither on the other objects nor on how the roads are numbered.

use std::cmp::Ordering;

use super::Scratch;
use super::site_search::Entrances;
use crate::base::buffer::sort_by;
use crate::base::search::Search;
use crate::base::sets::TimestampedMap;
use crate::base::{Distance, FacilityIx, Grow, Result, VertexIx, Watch};
use crate::facilities::Facilities;
use crate::roads::cost::CLOSED;
use crate::roads::route::{Leg, Route};
use crate::roads::{Link, Place, Roads, Travel};

/// The last part of a way, from a vertex to an entrance.
#[derive(Clone, Copy)]
struct Entry {
    vertex: VertexIx,
    offset: Distance,
    /// `None` for an entrance at the vertex itself.
    leg: Option<Leg>,
}

/// A way from a vertex that comes nearer to the facility, or reaches it.
#[derive(Clone, Copy)]
enum Step {
    Enter(Option<Leg>),
    Follow(Link),
}

/// Finds routes, for one facility after another.
pub struct Router<'a> {
    roads: Roads<'a>,
    travel: Travel,
    watch: &'a Watch<'a>,
    search: &'a mut Search,
    seen: &'a mut TimestampedMap<()>,
    /// Every vertex that is nearer than this is settled. `None` once all are that reach the facility.
    horizon: Option<Distance>,
    /// The best entry from each vertex that has one, in the order of the vertices.
    entries: Vec<Entry>,
    inside: Entrances,
    legs: Vec<Leg>,
    settled: u64,
}

impl<'a> Router<'a> {
    /// A router that has no facility yet. `travel` must be what the roads were built with.
    pub fn new(roads: Roads<'a>, travel: Travel, scratch: &'a mut Scratch, watch: &'a Watch<'a>) -> Result<Self> {
        let Scratch { search, seen, .. } = scratch;
        search.start(roads.vertex_count())?;
        let (entries, inside, legs) = Default::default();
        Ok(Self { roads, travel, watch, search, seen, horizon: None, entries, inside, legs, settled: 0 })
    }

    /// Starts the search that all routes of `facility` share.
    pub fn start(&mut self, facilities: &Facilities, facility: FacilityIx) -> Result<()> {
        let roads = &self.roads;
        self.search.start(roads.vertex_count())?;
        self.horizon = Some(0);
        self.entries.clear();
        self.inside = Entrances::of(facilities.places(facility), self.watch)?;
        for entrance in facilities.places(facility) {
            self.watch.spend(8)?;
            for (from, way) in [0.0, 1.0].into_iter().zip(roads.entries(entrance)) {
                let Some((vertex, offset)) = way else { continue };
                self.search.relax(vertex, offset)?;
                self.entries.try_push(Entry {
                    vertex,
                    offset,
                    leg: entrance.on_edge().map(|(edge, to)| Leg { edge, from, to }),
                })?;
            }
        }
        let order = |a: &Entry, b: &Entry| {
            (a.vertex, a.offset).cmp(&(b.vertex, b.offset)).then_with(|| match (a.leg, b.leg) {
                (Some(a), Some(b)) => rank(roads, a, b),
                (a, b) => a.is_some().cmp(&b.is_some()),
            })
        };
        sort_by(&mut self.entries, &order, self.watch)?;
        self.entries.dedup_by_key(|entry| entry.vertex);
        Ok(())
    }

    /// The best way between `object` and the facility's nearest entrance, if there is any.
    pub fn route(&mut self, object: Place) -> Result<Option<Route<'_>>> {
        self.watch.spend(8)?;
        let direct = self.direct(object);
        let limit = direct.map_or(Distance::MAX, |(distance, _)| distance);
        while let Some(horizon) = self.horizon
            && horizon <= self.best_exit(object).map_or(limit, |(distance, ..)| distance.min(limit))
        {
            self.horizon = self.settle_next()?;
        }
        self.legs.clear();
        let distance = match (self.best_exit(object).filter(|&(distance, ..)| distance < limit), direct) {
            (Some((distance, end, vertex)), _) => {
                self.add(object.on_edge().map(|(edge, from)| Leg { edge, from, to: end.into() }))?;
                self.trace(vertex)?;
                distance
            }
            (None, Some((distance, leg))) => {
                self.add(Some(leg).filter(|leg| leg.from != leg.to))?;
                distance
            }
            (None, None) => return Ok(None),
        };
        // Roads that are travelled from the facility are stored reversed.
        if self.travel == Travel::FromFacility {
            self.legs.reverse();
            self.legs.iter_mut().for_each(|leg| std::mem::swap(&mut leg.from, &mut leg.to));
        }
        Ok(Some(Route { distance, legs: &self.legs, object }))
    }

    /// How many vertices all searches have settled.
    pub fn settled(&self) -> u64 {
        self.settled
    }

    /// The best way that stays on the object's edge.
    fn direct(&self, object: Place) -> Option<(Distance, Leg)> {
        let (edge, from) = object.on_edge()?;
        let ways = self
            .inside
            .next_to(edge, from)
            .filter_map(|to| Some((self.roads.edge(edge).direct(from, to)?, Leg { edge, from, to })));
        ways.min_by_key(|&(distance, leg)| (distance, leg.from != leg.to))
    }

    /// The least distance so far by an end of the object's edge, with that end and its vertex.
    #[inline]
    fn best_exit(&self, object: Place) -> Option<(Distance, u8, VertexIx)> {
        let exits = [0, 1].into_iter().zip(self.roads.exits(object));
        let by_end = |(end, way): (u8, Option<(VertexIx, Distance)>)| {
            let (vertex, offset) = way?;
            Some((self.search.distance(vertex)? + offset, end, vertex))
        };
        exits.filter_map(by_end).min()
    }

    /// Settles one more vertex, and returns its distance.
    #[inline]
    fn settle_next(&mut self) -> Result<Option<Distance>> {
        let Some((vertex, distance)) = self.search.settle() else { return Ok(None) };
        self.watch.spend(4 * (1 + self.roads.links(vertex).len()))?;
        self.settled += 1;
        for (tail, cost) in self.roads.arcs_in(vertex) {
            self.search.relax(tail, distance + cost)?;
        }
        Ok(Some(distance))
    }

    /// Adds the legs from a settled vertex to the facility.
    fn trace(&mut self, mut vertex: VertexIx) -> Result<()> {
        loop {
            let step = match self.step_from(vertex)? {
                Some(step) => step,
                None => self.cross_free_arcs(vertex)?,
            };
            match step {
                Step::Enter(leg) => return self.add(leg),
                Step::Follow(link) => {
                    self.add(Some(whole(link)))?;
                    vertex = link.neighbour;
                }
            }
        }
    }

    /// `None` if all tight arcs of `vertex` are free, since those could lead round in a circle.
    fn step_from(&self, vertex: VertexIx) -> Result<Option<Step>> {
        self.watch.spend(4 * (1 + self.roads.links(vertex).len()))?;
        let entry = self.entries.binary_search_by_key(&vertex, |entry| entry.vertex).ok().map(|at| self.entries[at]);
        if let Some(entry) = entry.filter(|entry| Some(entry.offset) == self.search.distance(vertex)) {
            return Ok(Some(Step::Enter(entry.leg)));
        }
        let nearer = self.tight_arcs(vertex).filter_map(|(link, cost)| (cost > 0).then_some(link));
        Ok(nearer.min_by(|&a, &b| rank(&self.roads, whole(a), whole(b))).map(Step::Follow))
    }

    /// Adds the fewest free arcs that lead from `start` to a vertex with a step, and returns that step.
    #[cold]
    fn cross_free_arcs(&mut self, start: VertexIx) -> Result<Step> {
        self.seen.reset(self.roads.vertex_count())?;
        self.seen.set(start.get(), ());
        // A breadth-first search. Each link comes with the position of the link before it.
        let (mut queue, mut free) = (Vec::<(Link, Option<usize>)>::new(), Vec::new());
        let (mut vertex, mut position) = (start, None);
        let step = loop {
            if let Some(step) = self.step_from(vertex)? {
                break step;
            }
            free.clear();
            self.tight_arcs(vertex).try_for_each(|(link, _)| free.try_push(link))?;
            sort_by(&mut free, &|&a, &b| rank(&self.roads, whole(a), whole(b)), self.watch)?;
            for &link in &free {
                if self.seen.set(link.neighbour.get(), ()) {
                    queue.try_push((link, position))?;
                }
            }
            // The search's own way from `start` is tight, so the queue cannot run out.
            let next = position.map_or(0, |position| position + 1);
            (vertex, position) = (queue[next].0.neighbour, Some(next));
        };
        free.clear();
        std::iter::successors(position, |&at| queue[at].1).try_for_each(|at| free.try_push(queue[at].0))?;
        free.into_iter().rev().try_for_each(|link| self.add(Some(whole(link))))?;
        Ok(step)
    }

    /// The tight arcs that leave a settled vertex, with their costs.
    fn tight_arcs(&self, vertex: VertexIx) -> impl Iterator<Item = (Link, Distance)> {
        let distance = self.search.distance(vertex);
        self.roads.links(vertex).iter().filter_map(move |&link| {
            let (cost, onward) =
                (self.roads.edge(link.edge()).costs[link.end()], self.search.distance(link.neighbour)?);
            (cost != CLOSED && Some(onward + cost) == distance).then_some((link, cost))
        })
    }

    fn add(&mut self, leg: Option<Leg>) -> Result<()> {
        match (self.legs.last_mut(), leg) {
            // On a free edge, leaving by the far end and coming back is a tie, but no way to go.
            (Some(last), Some(leg)) if (last.edge, last.to) == (leg.edge, leg.from) => last.to = leg.to,
            _ => self.legs.try_extend(leg.as_slice())?,
        }
        Ok(())
    }
}

fn whole(link: Link) -> Leg {
    let from = link.end() as f64;
    Leg { edge: link.edge(), from, to: 1.0 - from }
}

/// The order that breaks ties between legs from one vertex. Lines tell apart parallel edges that have no ids.
fn rank(roads: &Roads, a: Leg, b: Leg) -> Ordering {
    let by_line = || roads.line(a.edge)[..].partial_cmp(&roads.line(b.edge)[..]).unwrap_or(Ordering::Equal);
    let by_name = roads.edge_name(a.edge).cmp(&roads.edge_name(b.edge));
    by_name.then_with(by_line).then(a.from.total_cmp(&b.from)).then(a.to.total_cmp(&b.to))
}

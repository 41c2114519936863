//! The best ways between one facility and many objects, or one object and many facilities.
//!
//! One search runs backward from the facility, and goes on only as far as each object needs. It keeps distances and
//! no predecessors. A way is read off afterwards, along *tight* arcs: those that account for their tail's distance.
//! Every node that is as near as the object is settled by then, and ties go by the edges' names. So the way depends
//! neither on the other objects nor on how the roads are numbered.
//!
//! For one object, a search runs forward from it instead. Each facility's search then keeps to the nodes that lie on a
//! shortest way, so it costs next to nothing and finds the same tight arcs.

use std::cmp::Ordering;

use super::backward::{BackwardSearch, SearchScratch};
use super::forward::ForwardSearch;
use super::graph::{Leg, RoutingGraph};
use super::route::Route;
use crate::base::buffer::sort_by;
use crate::base::sets::BitSet;
use crate::base::{Distance, Grow, NodeIx, Result, Watch};
use crate::metric::arcs::Direction;
use crate::roads::Roads;
use crate::topology::{Stop, Topology};

/// The last part of a way, from a node to an entrance.
#[derive(Clone, Copy)]
struct Entry {
    node: NodeIx,
    offset: Distance,
    /// `None` for an entrance at a vertex.
    leg: Option<Leg>,
}

/// A way from a node that comes nearer to the facility, or reaches it.
#[derive(Clone, Copy)]
enum Step {
    Enter(Option<Leg>),
    Follow(Leg, NodeIx),
}

/// Finds routes, for one facility or object after another.
pub struct Router<'a> {
    roads: &'a Roads<'a>,
    from_facility: BackwardSearch<'a>,
    from_object: ForwardSearch<'a>,
    seen: &'a mut BitSet,
    /// The best entry from each node that has one, in the order of the nodes.
    entries: Vec<Entry>,
    legs: Vec<Leg>,
}

impl<'a> Router<'a> {
    /// A router that has not started a search.
    pub fn new(roads: &'a Roads<'a>, scratch: &'a mut SearchScratch, watch: &'a Watch<'a>) -> Self {
        let SearchScratch { dijkstras: [backward, forward], nodes: [seen, _], .. } = scratch;
        let graph = RoutingGraph::of(roads);
        let from_facility = BackwardSearch::new(graph, backward, watch);
        let from_object = ForwardSearch::new(graph, forward, watch);
        Self { roads, from_facility, from_object, seen, entries: Vec::new(), legs: Vec::new() }
    }

    /// Starts the search that all routes of the facility with these entrances share.
    pub fn start_at_facility(&mut self, entrances: &[Stop]) -> Result<()> {
        self.from_facility.start(entrances, Distance::MAX)?;
        let (BackwardSearch { graph, watch, .. }, topology) = (&self.from_facility, &self.roads.topology);
        self.entries.clear();
        for &entrance in entrances {
            watch.spend(8)?;
            for (end, node, offset) in graph.entries_by_end(entrance) {
                let leg = entrance.on_edge().map(|(edge, to)| Leg { edge, from: end as f64, to });
                self.entries.try_push(Entry { node, offset, leg })?;
            }
        }
        let order = |a: &Entry, b: &Entry| {
            (a.node, a.offset).cmp(&(b.node, b.offset)).then_with(|| match (a.leg, b.leg) {
                (Some(a), Some(b)) => rank(topology, a, b),
                (a, b) => a.is_some().cmp(&b.is_some()),
            })
        };
        sort_by(&mut self.entries, &order, watch)?;
        self.entries.dedup_by_key(|entry| entry.node);
        Ok(())
    }

    /// The best way between `object` and the facility that was started at, if there is any.
    pub fn route_of_object(&mut self, object: Stop) -> Result<Option<Route<'_>>> {
        let distance = self.from_facility.reach(&[object], |_, _| true)?;
        distance.map(|distance| self.read_route(object, distance)).transpose()
    }

    /// Starts the search that all routes of `object` share.
    pub fn start_at_object(&mut self, object: Stop) -> Result<()> {
        self.from_object.start(object)
    }

    /// The best way between `object`, which was started at, and the facility with these entrances, if there is any.
    pub fn route_of_facility(&mut self, object: Stop, entrances: &[Stop]) -> Result<Option<Route<'_>>> {
        let Some(total) = self.from_object.reach(object, entrances)? else { return Ok(None) };
        self.start_at_facility(entrances)?;
        let is_on_a_best_way =
            |node, rest: Distance| self.from_object.distance(node).is_some_and(|so_far| so_far + rest <= total);
        let distance = self.from_facility.reach(&[object], is_on_a_best_way)?;
        debug_assert_eq!(distance, Some(total));
        self.read_route(object, total).map(Some)
    }

    /// How many nodes all searches have settled.
    pub fn settled(&self) -> u64 {
        self.from_facility.expanded + self.from_object.expanded
    }

    /// Reads off the way from `object`, whose final distance this is. A way that stays on its edge wins a tie.
    fn read_route(&mut self, object: Stop, distance: Distance) -> Result<Route<'_>> {
        self.legs.clear();
        if let Some(leg) = self.direct_leg(object, distance) {
            self.add(Some(leg).filter(|leg| leg.from != leg.to))?;
        } else if let Some((to, node)) = self.tight_exit(object, distance) {
            self.add(object.on_edge().map(|(edge, from)| Leg { edge, from, to }))?;
            self.trace(node)?;
            // On a free edge, leaving by one end and coming back is a tie, but no way to go.
            if let [first, second, ..] = &mut self.legs[..]
                && object.on_edge().is_some()
                && (first.edge, first.to) == (second.edge, second.from)
                && object.may_leave_toward(usize::from(second.from < second.to))
            {
                first.to = second.to;
                self.legs.remove(1);
            }
        }
        // The graph runs from the object, also where the trip starts at the facility.
        if self.roads.direction == Direction::Backward {
            self.legs.reverse();
            self.legs.iter_mut().for_each(|leg| std::mem::swap(&mut leg.from, &mut leg.to));
        }
        Ok(Route { distance, legs: &self.legs, object: object.place() })
    }

    /// The way of this length that stays on the object's edge, if there is one.
    fn direct_leg(&self, object: Stop, distance: Distance) -> Option<Leg> {
        let ((edge, from), BackwardSearch { graph, entrances, .. }) = (object.on_edge()?, &self.from_facility);
        let tight =
            entrances.next_to((edge, from)).filter(|&entrance| graph.direct(object, entrance) == Some(distance));
        tight.filter_map(Stop::on_edge).min_by_key(|&(_, to)| to != from).map(|(_, to)| Leg { edge, from, to })
    }

    /// The first exit that accounts for the object's distance, with its fraction of the object's edge.
    fn tight_exit(&self, object: Stop, distance: Distance) -> Option<(f64, NodeIx)> {
        [0.0, 1.0].into_iter().zip(self.from_facility.graph.exits(object)).find_map(|(fraction, gate)| {
            let (node, offset) = gate?;
            (self.from_facility.distance(node)? + offset == distance).then_some((fraction, node))
        })
    }

    /// Adds the legs from a settled node to the facility.
    fn trace(&mut self, mut node: NodeIx) -> Result<()> {
        loop {
            let step = match self.step_from(node)? {
                Some(step) => step,
                None => self.cross_free_arcs(node)?,
            };
            match step {
                Step::Enter(leg) => return self.add(leg),
                Step::Follow(leg, head) => {
                    self.add(Some(leg))?;
                    node = head;
                }
            }
        }
    }

    /// `None` if all tight arcs of `node` are free, since those could lead round in a circle.
    fn step_from(&self, node: NodeIx) -> Result<Option<Step>> {
        let search = &self.from_facility;
        search.watch.spend(4 * (1 + search.graph.degree(node)))?;
        let entry = self.entries.binary_search_by_key(&node, |entry| entry.node).ok().map(|at| self.entries[at]);
        if let Some(entry) = entry.filter(|entry| Some(entry.offset) == search.distance(node)) {
            return Ok(Some(Step::Enter(entry.leg)));
        }
        let nearer = self.tight_arcs(node).filter(|&(.., cost)| cost > 0);
        Ok(nearer.min_by(|a, b| rank(&self.roads.topology, a.0, b.0)).map(|(leg, head, _)| Step::Follow(leg, head)))
    }

    /// Adds the fewest free arcs that lead from `start` to a node with a step, and returns that step.
    #[cold]
    fn cross_free_arcs(&mut self, start: NodeIx) -> Result<Step> {
        self.seen.reset(self.from_facility.graph.node_count())?;
        self.seen.insert(start.get())?;
        // A breadth-first search. Each arc comes with the position of the arc before it.
        let (mut queue, mut free) = (Vec::<(Leg, NodeIx, Option<usize>)>::new(), Vec::new());
        let (mut node, mut position) = (start, None);
        let step = loop {
            if let Some(step) = self.step_from(node)? {
                break step;
            }
            free.clear();
            self.tight_arcs(node).try_for_each(|arc| free.try_push(arc))?;
            sort_by(&mut free, &|a, b| rank(&self.roads.topology, a.0, b.0), self.from_facility.watch)?;
            for &(leg, head, _) in &free {
                if self.seen.insert(head.get())? {
                    queue.try_push((leg, head, position))?;
                }
            }
            // The search's own way from `start` is tight, so the queue cannot run out.
            let next = position.map_or(0, |position| position + 1);
            (node, position) = (queue[next].1, Some(next));
        };
        let mut legs = Vec::new();
        std::iter::successors(position, |&at| queue[at].2).try_for_each(|at| legs.try_push(queue[at].0))?;
        legs.into_iter().rev().try_for_each(|leg| self.add(Some(leg)))?;
        Ok(step)
    }

    /// The tight arcs that leave a settled node.
    fn tight_arcs(&self, node: NodeIx) -> impl Iterator<Item = (Leg, NodeIx, Distance)> {
        let (search, distance) = (&self.from_facility, self.from_facility.distance(node));
        let arcs = search.graph.legs_out(node);
        arcs.filter(move |&(_, head, cost)| search.distance(head).is_some_and(|rest| Some(rest + cost) == distance))
    }

    fn add(&mut self, leg: Option<Leg>) -> Result<()> {
        self.legs.try_extend(leg.as_slice())
    }
}

/// The order that breaks ties between legs from one node. Lines tell apart parallel edges that have no ids.
fn rank(topology: &Topology, a: Leg, b: Leg) -> Ordering {
    let line = |leg: Leg| topology.lines.line(leg.edge);
    let by_line = || line(a)[..].partial_cmp(&line(b)[..]).unwrap_or(Ordering::Equal);
    let by_name = topology.edge_name(a.edge).cmp(&topology.edge_name(b.edge));
    by_name.then_with(by_line).then(a.from.total_cmp(&b.from)).then(a.to.total_cmp(&b.to))
}

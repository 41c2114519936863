//! Finds every arrival that a trip can come to, and the steps between them.

use std::collections::HashMap;
use std::ops::Range;

use super::rules::Rules;
use super::table::{Arrival, Header, Step};
use crate::base::buffer::{collect, fallibly, out_of_memory, sort, sort_by};
use crate::base::overlay::{ListOverlay, Overlay};
use crate::base::{Distance, Error, Grow, Image, NodeIx, Result, Watch, zeroed};
use crate::metric::cost::{CLOSED, MAX_COST, Scale};
use crate::topology::{Topology, Way};

/// The arrivals, their begun rules and their steps may number this many in all, and eight more for each edge.
const MAX_ENTRIES: usize = 10_000_000;
/// The split vertices may have this many arcs in all, and 64 more for each edge. A vertex has its degree squared.
const MAX_ARCS: usize = 20_000_000;

/// A rule, and how many rows of its path a trip has just travelled. That one row is travelled follows from the way.
type Begun = (u32, u32);

/// An arrival, while the table is built.
struct State {
    way: Way,
    /// A part of [`Automaton::begun`].
    begun: Range<u32>,
}

/// A step between states. Without a head, it leads where its way leads a trip that has no past.
type StateStep = (u32, Way, Option<u32>, Distance);

struct Automaton<'a> {
    rules: &'a Rules,
    topology: &'a Topology<'a>,
    watch: &'a Watch<'a>,
    states: Vec<State>,
    begun: Vec<Begun>,
    /// The longest begun rule tells what the trip has travelled, and so all the others.
    by_longest: HashMap<(Way, Begun), u32>,
    steps: Vec<StateStep>,
}

/// Appends the table of `rules` to `image`.
pub fn write_table(
    rules: &Rules,
    topology: &Topology,
    u_turn: Distance,
    scale: Scale,
    image: &mut Image,
    watch: &Watch,
) -> Result<()> {
    watch.begin("splitting junctions", 0)?;
    let (states, begun, by_longest, steps) = Default::default();
    let mut automaton = Automaton { rules, topology, watch, states, begun, by_longest, steps };
    automaton.add_first_arrivals(u_turn != 0)?;
    let mut state = 0;
    while state < automaton.states.len() {
        automaton.add_steps(state)?;
        state += 1;
    }
    let costs = automaton.steps.iter().map(|step| step.3).filter(|&cost| cost != CLOSED);
    let highest_cost = costs.max().unwrap_or(0).saturating_add(if u_turn == CLOSED { 0 } else { u_turn });
    if highest_cost > MAX_COST {
        return Err(scale.too_large("a turn", scale.report(highest_cost)));
    }
    automaton.write(u_turn, highest_cost, image)
}

impl Automaton<'_> {
    /// Adds a state for each way that can begin a rule, or for every way.
    fn add_first_arrivals(&mut self, are_all_needed: bool) -> Result<()> {
        let (rules, topology, watch) = (self.rules, self.topology, self.watch);
        let mut ways = Vec::new();
        if are_all_needed {
            ways = collect((0..2 * topology.adjacency.edge_count() as u32).map(Way), watch)?;
        }
        for row in rules.first_rows().take_while(|_| !are_all_needed) {
            for way in topology.rows.ways_of(row as usize).flat_map(|way| [way, way.reversed()]) {
                let links = topology.adjacency.links(topology.adjacency.head(way));
                watch.spend(16 * links.len())?;
                let begins = |next: Way| {
                    let mut starting = rules.starting_with(&[row, rules.row_of(topology, next)]);
                    starting.any(|rule| rules.goes_on(topology, (rule, 1), way, next))
                };
                if rules.row_of(topology, way) == row && links.iter().any(|link| begins(link.way())) {
                    ways.try_push(way)?;
                }
            }
        }
        sort(&mut ways, watch)?;
        self.states.make_room(ways.len())?;
        self.states.extend(ways.into_iter().map(|way| State { way, begun: 0..0 }));
        Ok(())
    }

    fn add_steps(&mut self, state: usize) -> Result<()> {
        let (rules, topology, watch) = (self.rules, self.topology, self.watch);
        let (way, begun) = (self.states[state].way, self.states[state].begun.clone());
        let (row, mut onward) = (rules.row_of(topology, way), Vec::new());
        watch.spend(4)?;
        if begun.is_empty() && rules.starting_with(&[row]).is_empty() {
            return Ok(());
        }
        for next in topology.adjacency.links(topology.adjacency.head(way)).iter().map(|link| link.way()) {
            let (next_row, mut cost) = (rules.row_of(topology, next), 0);
            let begun = &self.begun[begun.start as usize..begun.end as usize];
            watch.spend(16 + begun.len())?;
            onward.clear();
            if topology.rows.is_plain() && next_row == row && next != way.reversed() {
                onward.try_extend(begun)?;
            } else {
                let all = begun.iter().copied().chain(rules.starting_with(&[row, next_row]).map(|rule| (rule, 1)));
                for (rule, count) in all.filter(|&begun| rules.goes_on(topology, begun, way, next)) {
                    watch.spend(4)?;
                    match rules.get(rule) {
                        done if count + 1 == done.len && cost.max(done.cost) == CLOSED => cost = CLOSED,
                        done if count + 1 == done.len => cost = cost.saturating_add(done.cost).min(CLOSED - 1),
                        _ if self.can_go_on((rule, count + 1), next)? => onward.try_push((rule, count + 1))?,
                        _ => {}
                    }
                }
            }
            let head = if cost == CLOSED { None } else { self.state_of(next, &onward)? };
            if cost > 0 || head.is_some() {
                self.steps.try_push((state as u32, next, head, cost))?;
            }
            let limit = MAX_ENTRIES + 8 * topology.adjacency.edge_count();
            if self.states.len() + self.begun.len() + self.steps.len() > limit.min(1 << 30) {
                return Err(Error::TooManyTurns);
            }
        }
        Ok(())
    }

    /// Whether a rule that is begun can still be completed after `way`. On a plain line that may be further on.
    fn can_go_on(&self, begun: Begun, way: Way) -> Result<bool> {
        let Self { rules, topology, .. } = *self;
        let links = topology.adjacency.links(topology.adjacency.head(way));
        self.watch.spend(links.len())?;
        Ok(topology.rows.is_plain() || links.iter().any(|link| rules.goes_on(topology, begun, way, link.way())))
    }

    /// The state of a trip that has come by `way`, if it has `begun` any rule before that.
    fn state_of(&mut self, way: Way, begun: &[Begun]) -> Result<Option<u32>> {
        let Some(&longest) = begun.iter().max_by_key(|&&(rule, count)| (count, rule)) else { return Ok(None) };
        if self.by_longest.len() == self.by_longest.capacity() {
            let refused = out_of_memory::<((Way, Begun), u32)>(2 * self.by_longest.len());
            fallibly(|| self.by_longest.try_reserve(1)).map_err(|_| refused)?;
        }
        let state = *self.by_longest.entry((way, longest)).or_insert(self.states.len() as u32);
        if state as usize == self.states.len() {
            let start = self.begun.len() as u32;
            self.begun.try_extend(begun)?;
            self.states.try_push(State { way, begun: start..self.begun.len() as u32 })?;
        }
        Ok(Some(state))
    }

    /// Numbers the states by vertex, and writes the sections that [`TurnTable`](super::TurnTable) reads.
    fn write(self, u_turn: Distance, highest_cost: Distance, image: &mut Image) -> Result<()> {
        let (adjacency, watch) = (&self.topology.adjacency, self.watch);
        let mut order = collect(self.states.iter().map(|state| adjacency.head(state.way)).zip(0u32..), watch)?;
        sort(&mut order, watch)?;
        let first_node = adjacency.vertex_count() as u32;
        let (mut nodes, mut of_vertex) = (zeroed::<NodeIx>(order.len())?, Vec::new());
        let (mut next, mut arcs, mut most_nodes) = (first_node, 0, 1);
        for at_vertex in order.chunk_by(|a, b| a.0 == b.0) {
            watch.spend(at_vertex.len())?;
            (next..).zip(at_vertex).for_each(|(node, &(_, state))| nodes[state as usize] = NodeIx(node));
            of_vertex.try_push((at_vertex[0].0.0, [next, next + at_vertex.len() as u32]))?;
            next += at_vertex.len() as u32;
            arcs += at_vertex.len() * adjacency.links(at_vertex[0].0).len();
            most_nodes = most_nodes.max(1 + at_vertex.len() as u64);
        }
        if arcs > MAX_ARCS + 64 * adjacency.edge_count() || next as usize > 1 << 31 {
            return Err(Error::TooManyTurns);
        }

        let firsts = self.states.iter().zip(&nodes).take_while(|(state, _)| state.begun.is_empty());
        let of_way = collect(firsts.map(|(state, &node)| (state.way.0, node)), watch)?;
        let step = |&(state, way, head, cost): &StateStep| {
            let first = of_way.binary_search_by_key(&way.0, |entry| entry.0).ok().map(|position| of_way[position].1);
            let head = head.map(|head| nodes[head as usize]).or(first).unwrap_or(adjacency.head(way).into());
            (nodes[state as usize].0 - first_node, Some(Step { way, head, cost }))
        };
        let mut steps = collect(self.steps.iter().map(step), watch)?;
        let key = |&(arrival, step): &(u32, Option<Step>)| (arrival, step.map(|step| step.way));
        sort_by(&mut steps, &|a, b| key(a).cmp(&key(b)), watch)?;
        let arrival = |&(vertex, state): &(_, u32)| Arrival {
            vertex,
            back: adjacency.link(self.states[state as usize].way.reversed()),
        };

        image.push(vec![Header { u_turn, highest_cost, most_nodes }]);
        image.push(collect(order.iter().map(arrival), watch)?);
        Overlay::write(&of_vertex, image, watch)?;
        Overlay::write(&of_way, image, watch)?;
        ListOverlay::write(&steps, image, watch)
    }
}

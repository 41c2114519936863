//! Trips that obey turns, and whose ends may cost something.
//!
//! No junction is split. The search carries the list of what a trip has just travelled, and at each step compares the end
//! of that list with every row of turns.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

use crate::{At, Edge};

/// A row of the table of turns. A negative cost forbids its path.
#[derive(Debug, Clone, PartialEq)]
pub struct Turn {
    pub path: Vec<i64>,
    pub cost: f64,
    pub via: Option<i64>,
}

/// All that decides what turning costs.
#[derive(Debug, Clone, Default)]
pub struct Turning {
    pub turns: Vec<Turn>,
    /// Negative forbids it, except where there is no other way out.
    pub u_turn_cost: f64,
    /// The id that paths use for an edge, forward or not, where that is not its own: a row of an arc list, or a plain line.
    pub names: HashMap<(i64, bool), i64>,
    /// Set for plain lines. It holds the vertices that are mere points along one, where no trip turns round.
    pub bends: Option<HashSet<i64>>,
}

/// One end of a trip.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    pub at: At,
    /// Its delay and its off-road cost.
    pub surcharge: f64,
    /// Whether a trip from inside an edge must set out toward the target, or toward the source.
    pub heads_forward: Option<bool>,
}

impl From<At> for Stop {
    fn from(at: At) -> Self {
        Self { at, surcharge: 0.0, heads_forward: None }
    }
}

/// The position of an edge, and whether it is travelled forward.
type Way = (usize, bool);

/// Travelling one row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Passage {
    name: i64,
    /// `None` for the edge that the trip starts inside, and where no row of turns names the vertex.
    entered_at: Option<i64>,
    is_u_turn: bool,
}

/// A trip that has come to a vertex.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct State {
    vertex: i64,
    came_by: Option<Way>,
    recent: Vec<Passage>,
    /// How much of the itinerary it has travelled, if there is one.
    done: usize,
}

/// The least costs from one start.
#[derive(Default)]
struct Reached {
    vertices: HashMap<i64, f64>,
    /// Up to the start of each way, with the turn into it.
    ways: HashMap<Way, f64>,
}

pub struct Trips<'a> {
    pub edges: &'a [Edge],
    pub turning: &'a Turning,
    /// As in [`Rules`](crate::Rules).
    pub whole_offsets: bool,
}

impl Trips<'_> {
    /// The distance from each origin to each destination.
    pub fn table(&self, origins: &[Stop], destinations: &[Stop]) -> Vec<Vec<Option<f64>>> {
        let mut searches = HashMap::new();
        let mut row = |&from: &Stop| destinations.iter().map(|&to| self.trip(from, to, None, &mut searches)).collect();
        origins.iter().map(&mut row).collect()
    }

    pub fn distance(&self, from: Stop, to: Stop) -> Option<f64> {
        self.trip(from, to, None, &mut HashMap::new())
    }

    /// The least cost of a trip that travels just these rows, in this order.
    pub fn cost_along(&self, from: Stop, itinerary: &[i64], to: Stop) -> Option<f64> {
        self.trip(from, to, Some(itinerary), &mut HashMap::new())
    }

    fn trip(
        &self,
        from: Stop,
        to: Stop,
        itinerary: Option<&[i64]>,
        searches: &mut HashMap<State, Reached>,
    ) -> Option<f64> {
        let (start, end) = (self.locate(from.at)?, self.locate(to.at)?);
        let allows = |names: &[i64]| itinerary.is_none_or(|itinerary| itinerary == names);
        let mut costs = Vec::from_iter((start == end && allows(&[])).then_some(0.0));
        let mut starts = Vec::new();
        match start {
            Err(vertex) => starts.push((State { vertex, came_by: None, recent: Vec::new(), done: 0 }, 0.0)),
            Ok((edge, fraction)) => {
                let is_taken =
                    |&way: &Way| self.is_open(way) && from.heads_forward.is_none_or(|forward| forward == way.1);
                for way in [(edge, true), (edge, false)].into_iter().filter(is_taken) {
                    let name = self.name(way);
                    let ahead = end.ok().filter(|&(on, at)| on == edge && at != fraction && (at > fraction) == way.1);
                    costs.extend(ahead.filter(|_| allows(&[name])).map(|(_, at)| self.part(way, fraction, at)));
                    if itinerary.is_none_or(|itinerary| itinerary.first() == Some(&name)) {
                        let recent = vec![Passage { name, entered_at: None, is_u_turn: false }];
                        let state = State {
                            vertex: self.head(way),
                            came_by: Some(way),
                            recent,
                            done: itinerary.is_some().into(),
                        };
                        starts.push((state, self.part(way, fraction, f64::from(u8::from(way.1)))));
                    }
                }
            }
        }
        for (state, lead) in starts {
            let reached = searches.entry(state.clone()).or_insert_with(|| self.search(state, itinerary));
            match end {
                Err(vertex) => costs.extend(reached.vertices.get(&vertex).map(|cost| lead + cost)),
                Ok((edge, fraction)) => costs.extend([(edge, true), (edge, false)].into_iter().filter_map(|way| {
                    Some(lead + reached.ways.get(&way)? + self.part(way, f64::from(u8::from(!way.1)), fraction))
                })),
            }
        }
        costs.into_iter().min_by(f64::total_cmp).map(|cost| from.surcharge + cost + to.surcharge)
    }

    fn search(&self, start: State, itinerary: Option<&[i64]>) -> Reached {
        let is_complete = |state: &State| state.done == itinerary.map_or(0, <[i64]>::len);
        let (mut reached, mut settled) = (Reached::default(), HashSet::new());
        // Floats that are not negative are in the same order as their bits.
        let mut queue = BinaryHeap::from([Reverse((0u64, start))]);
        while let Some(Reverse((bits, state))) = queue.pop() {
            if !settled.insert(state.clone()) {
                continue;
            }
            let cost = f64::from_bits(bits);
            if is_complete(&state) {
                reached.vertices.entry(state.vertex).or_insert(cost);
            }
            for way in self.ways_out(state.vertex) {
                let Some((next, turn)) = self.step(&state, way, itinerary) else { continue };
                if is_complete(&next) {
                    let least = reached.ways.entry(way).or_insert(f64::INFINITY);
                    *least = least.min(cost + turn);
                }
                if !settled.contains(&next) {
                    queue.push(Reverse(((cost + turn + self.cost(way)).to_bits(), next)));
                }
            }
        }
        reached
    }

    /// Where going on by `way` leads, and what the turn costs, unless it is forbidden.
    fn step(&self, state: &State, way: Way, itinerary: Option<&[i64]>) -> Option<(State, f64)> {
        let Turning { turns, u_turn_cost, bends, .. } = self.turning;
        let (name, is_u_turn) = (self.name(way), state.came_by == Some((way.0, !way.1)));
        let mut next = State { vertex: self.head(way), came_by: Some(way), ..state.clone() };
        if bends.is_some() && !is_u_turn && state.came_by.is_some_and(|last| self.name(last) == name) {
            return Some((next, 0.0));
        }
        let mut cost = 0.0;
        if is_u_turn {
            let is_bend = bends.as_ref().is_some_and(|bends| bends.contains(&state.vertex));
            if is_bend || (*u_turn_cost < 0.0 && self.ways_out(state.vertex).any(|other| other != way)) {
                return None;
            }
            cost = u_turn_cost.max(0.0);
        }
        if let Some(itinerary) = itinerary {
            itinerary.get(state.done).filter(|&&wanted| wanted == name)?;
            next.done += 1;
        }
        let entered_at = Some(state.vertex).filter(|&vertex| turns.iter().any(|turn| turn.via == Some(vertex)));
        next.recent.push(Passage { name, entered_at, is_u_turn });
        for turn in turns.iter().filter(|turn| turn.path.len() >= 2) {
            let Some(last) = next.recent.len().checked_sub(turn.path.len()).map(|first| &next.recent[first..]) else {
                continue;
            };
            let is_travelled = last.iter().map(|passage| passage.name).eq(turn.path.iter().copied())
                && last.windows(2).all(|pair| pair[0].name != pair[1].name || pair[1].is_u_turn)
                && turn.via.is_none_or(|via| last[1].entered_at == Some(via));
            if is_travelled {
                cost += Some(turn.cost).filter(|&cost| cost >= 0.0)?;
            }
        }
        // What no path starts with is forgotten, so that there are only so many states.
        let starts_a_path = |recent: &[Passage]| {
            let names = || recent.iter().map(|passage| &passage.name);
            turns.iter().any(|turn| turn.path.len() > recent.len() && names().eq(&turn.path[..recent.len()]))
        };
        while !next.recent.is_empty() && !starts_a_path(&next.recent) {
            next.recent.remove(0);
        }
        Some((next, cost))
    }

    /// An edge's position and a fraction inside it, or else a vertex. `None` for a place that is not on the network.
    fn locate(&self, at: At) -> Option<Result<(usize, f64), i64>> {
        match at {
            At::Vertex(id) => self.edges.iter().any(|edge| edge.source == id || edge.target == id).then_some(Err(id)),
            At::Edge(id, fraction) => {
                let edge = self.edges.iter().position(|edge| edge.id == id)?;
                match fraction {
                    0.0 | 1.0 => Some(Err(self.head((edge, fraction == 1.0)))),
                    _ => (self.is_open((edge, true)) || self.is_open((edge, false))).then_some(Ok((edge, fraction))),
                }
            }
        }
    }

    fn ways_out(&self, vertex: i64) -> impl Iterator<Item = Way> {
        let ways = (0..self.edges.len()).flat_map(|edge| [(edge, true), (edge, false)]);
        ways.filter(move |&way| self.head((way.0, !way.1)) == vertex && self.is_open(way))
    }

    fn head(&self, (edge, is_forward): Way) -> i64 {
        if is_forward { self.edges[edge].target } else { self.edges[edge].source }
    }

    fn cost(&self, (edge, is_forward): Way) -> f64 {
        if is_forward { self.edges[edge].cost } else { self.edges[edge].reverse_cost }
    }

    fn is_open(&self, way: Way) -> bool {
        self.cost(way) >= 0.0
    }

    fn name(&self, (edge, is_forward): Way) -> i64 {
        let id = self.edges[edge].id;
        self.turning.names.get(&(id, is_forward)).copied().unwrap_or(id)
    }

    /// The cost of a way between two fractions.
    fn part(&self, way: Way, from: f64, to: f64) -> f64 {
        let offset = |fraction: f64| fraction * self.cost(way);
        if self.whole_offsets { offset(to).round() - offset(from).round() } else { offset(to) - offset(from) }.abs()
    }
}

#[test]
fn a_banned_turn_is_got_round_by_turning_back() {
    // Three streets meet at vertex 0, and each is a dead end.
    let edges: Vec<Edge> = (1..=3).map(|id| Edge { id, source: 0, target: id, cost: 8.0, reverse_cost: 8.0 }).collect();
    let distance = |turns: &[(&[i64], f64)], u_turn_cost: f64, from: Stop| {
        let turns = turns.iter().map(|&(path, cost)| Turn { path: path.into(), cost, via: None }).collect();
        let turning = Turning { turns, u_turn_cost, ..Turning::default() };
        Trips { edges: &edges, turning: &turning, whole_offsets: false }.distance(from, At::Edge(2, 0.5).into())
    };
    let (inside, banned) = (Stop::from(At::Edge(1, 0.5)), (&[1, 2][..], -1.0));
    assert_eq!(distance(&[], 0.0, inside), Some(8.0));
    assert_eq!(distance(&[(&[1, 2], 3.0), (&[1, 2], 1.0)], 0.0, inside), Some(12.0));
    assert_eq!(distance(&[banned], 5.0, inside), Some(29.0));
    assert_eq!(distance(&[banned], -1.0, inside), Some(24.0));
    assert_eq!(distance(&[banned, (&[1, 3, 3], -1.0)], 0.0, inside), None);
    assert_eq!(distance(&[banned], 0.0, At::Vertex(0).into()), Some(4.0));
    assert_eq!(distance(&[], 5.0, Stop { surcharge: 1.0, heads_forward: Some(true), ..inside }), Some(22.0));
}

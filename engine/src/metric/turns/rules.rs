//! From the user's rows of turns to rules over the rows of the topology.

use crate::base::buffer::{collect, sort, sort_by};
use crate::base::{Distance, Grow, Result, Watch};
use crate::import::{Directions, TurnRow, TurnRows};
use crate::metric::arcs::Direction;
use crate::metric::cost::{CLOSED, Scale};
use crate::topology::{Topology, Way};

/// Why a row of turns is left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TurnFlaw {
    /// Its path has fewer than two edges.
    TooShort,
    /// No edge has the id at this position of its path.
    NoSuchEdge(usize),
    /// No trip can go on to the edge at this position from those before it.
    DoNotMeet(usize),
}

/// Whether a row of turns turns round, or why it is left out.
pub type TurnCheck = std::result::Result<bool, TurnFlaw>;

#[derive(Clone, Copy)]
pub struct Rule {
    /// Where its rows start in [`Rules::rows`].
    start: u32,
    pub len: u32,
    /// [`CLOSED`] forbids it.
    pub cost: Distance,
    via: Option<i64>,
}

/// Rules in the order of their rows, for one direction of following arcs.
pub struct Rules {
    rules: Vec<Rule>,
    rows: Vec<u32>,
    direction: Direction,
}

/// A cost of turning, in the metric's units.
pub fn units(cost: f64, scale: Scale) -> Result<Distance> {
    scale.units(cost).ok_or_else(|| scale.too_large("a turn", cost))
}

pub fn check_turn(topology: &Topology, directions: Directions, turn: TurnRow, watch: &Watch) -> Result<TurnCheck> {
    trace(topology, directions, turn, &mut Vec::new(), watch)
}

/// Appends the rows of a path, and says whether it turns round.
fn trace(
    topology: &Topology,
    directions: Directions,
    turn: TurnRow,
    rows: &mut Vec<u32>,
    watch: &Watch,
) -> Result<TurnCheck> {
    let (adjacency, first) = (&topology.adjacency, rows.len());
    for (position, &id) in turn.path.iter().enumerate() {
        watch.spend(4)?;
        let Ok(row) = topology.ids.find_row(id) else { return Ok(Err(TurnFlaw::NoSuchEdge(position))) };
        rows.try_push(row as u32)?;
    }
    let path @ [start, _, ..] = &rows[first..] else { return Ok(Err(TurnFlaw::TooShort)) };
    let ways_of = |row: u32| {
        let ways = topology.rows.ways_of(row as usize);
        ways.flat_map(|way| [Some(way), (directions != Directions::ArcList).then_some(way.reversed())]).flatten()
    };
    let is_via = |way: &Way| turn.via.is_none_or(|via| topology.ids.of_vertex(adjacency.head(*way)) == via);
    // The ways by which a trip can have travelled the path so far, each with its head.
    let with_head = |way: Way| (adjacency.head(way), way);
    let (mut arrived, mut turns_round) = (collect(ways_of(*start).filter(is_via).map(with_head), watch)?, false);
    for (position, pair) in (1..).zip(path.windows(2)) {
        sort(&mut arrived, watch)?;
        let is_u_turn = |way: &Way| arrived.binary_search(&with_head(way.reversed())).is_ok();
        let follows = |way: &Way| {
            let tail = adjacency.head(way.reversed());
            if pair[0] == pair[1] { is_u_turn(way) } else { arrived.binary_search_by_key(&tail, |by| by.0).is_ok() }
        };
        let entered = collect(ways_of(pair[1]).filter(follows), watch)?;
        if entered.is_empty() {
            return Ok(Err(TurnFlaw::DoNotMeet(position)));
        }
        turns_round |= entered.iter().any(is_u_turn);
        // A trip may leave a plain line at any of its junctions.
        let onward = ways_of(pair[1]).filter(|way| topology.rows.is_plain() || entered.contains(way));
        arrived = collect(onward.map(with_head), watch)?;
    }
    Ok(Ok(turns_round))
}

impl Rules {
    /// The rules, and how many rows are left out.
    pub fn resolve(
        turns: &TurnRows,
        topology: &Topology,
        directions: Directions,
        scale: Scale,
        watch: &Watch,
    ) -> Result<(Self, usize)> {
        let (mut rules, mut rows, mut left_out) = (Vec::new(), Vec::new(), 0);
        for turn in turns.iter() {
            let start = rows.len();
            if trace(topology, directions, turn, &mut rows, watch)?.is_err() {
                rows.truncate(start);
                left_out += 1;
                continue;
            }
            let cost = turn.open_cost().map_or(Ok(CLOSED), |cost| units(cost, scale))?;
            if cost > 0 {
                rules.try_push(Rule { start: start as u32, len: turn.path.len() as u32, cost, via: turn.via })?;
            }
        }
        Ok((Self { rules, rows, direction: Direction::Forward }, left_out))
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Makes the paths run in `direction`, and sorts the rules, so that the table does not depend on the order of rows.
    pub fn turn_to(&mut self, direction: Direction, watch: &Watch) -> Result<()> {
        if std::mem::replace(&mut self.direction, direction) != direction {
            self.rules.iter().for_each(|rule| self.rows[rule.start as usize..][..rule.len as usize].reverse());
        }
        let key = |rule: &Rule| (&self.rows[rule.start as usize..][..rule.len as usize], rule.via, rule.cost);
        sort_by(&mut self.rules, &|a, b| key(a).cmp(&key(b)), watch)
    }

    pub fn get(&self, rule: u32) -> &Rule {
        &self.rules[rule as usize]
    }

    /// The row that is travelled by following `way` in this direction.
    #[inline]
    pub fn row_of(&self, topology: &Topology, way: Way) -> u32 {
        topology.rows.row_of_way(if self.direction == Direction::Forward { way } else { way.reversed() }) as u32
    }

    /// The distinct rows that paths start with.
    pub fn first_rows(&self) -> impl Iterator<Item = u32> {
        let first = |rule: &Rule| self.rows[rule.start as usize];
        self.rules.chunk_by(move |a, b| first(a) == first(b)).map(move |rules| first(&rules[0]))
    }

    /// The rules whose paths start with one or two rows.
    pub fn starting_with(&self, rows: &[u32]) -> std::ops::Range<u32> {
        let prefix = |rule: &Rule| &self.rows[rule.start as usize..][..rows.len()];
        let start = self.rules.partition_point(|rule| prefix(rule) < rows);
        start as u32..(start + self.rules[start..].partition_point(|rule| prefix(rule) == rows)) as u32
    }

    /// Whether a trip that has travelled `count` rows of a rule's path, the last by `way`, adds one by going on to `next`.
    pub fn goes_on(&self, topology: &Topology, (rule, count): (u32, u32), way: Way, next: Way) -> bool {
        let rule = self.get(rule);
        let (last, wanted) = (self.rows[(rule.start + count - 1) as usize], self.rows[(rule.start + count) as usize]);
        let is_at_via = count == if self.direction == Direction::Forward { 1 } else { rule.len - 1 };
        self.row_of(topology, next) == wanted
            && (last != wanted || next == way.reversed())
            && rule.via.is_none_or(|via| !is_at_via || topology.ids.of_vertex(topology.adjacency.head(way)) == via)
    }
}

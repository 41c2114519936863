//! Turns, delays and headings for the random cases: overlapping and long paths, paths that do not meet, and U-turns.

use brknn_engine::{RoadRows, TurnRow};
use brknn_oracle::{At, Edge, Located, Stop, Turn, Turning};
use fastrand::Rng;

/// Gives some places delays and headings. They follow from a place's id and position, so any list of places has them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Extras {
    /// `None` for no delays and no headings.
    pub seed: Option<u64>,
    /// Whole numbers of this.
    pub unit: f64,
}

impl Extras {
    pub fn stop(self, (id, at): Located, starts_trip: bool) -> Stop {
        let Some(seed) = self.seed else { return at.into() };
        let (place, fraction) = match at {
            At::Vertex(vertex) => (vertex, 0.0),
            At::Edge(edge, fraction) => (edge, fraction),
        };
        let mix = |seed: u64, word: u64| Rng::with_seed(seed ^ word).u64(..);
        let mut rng = Rng::with_seed([id as u64, place as u64, fraction.to_bits()].into_iter().fold(seed, mix));
        let surcharge = self.unit * rng.choice([0.0, 0.0, 1.0, 2.0, 3.0, 8.0, 21.0]).unwrap();
        let is_inside = matches!(at, At::Edge(_, fraction) if 0.0 < fraction && fraction < 1.0);
        Stop { at, surcharge, heads_forward: Some(rng.bool()).filter(|_| rng.bool() && starts_trip && is_inside) }
    }
}

/// Most paths are random walks over `edges`, so that their edges meet. `name` gives the id of an edge in one direction.
pub fn random_turning(edges: &[Edge], name: impl Fn(&Edge, bool) -> i64, has_via: bool, rng: &mut Rng) -> Turning {
    let ways = || edges.iter().flat_map(|edge| [(edge, true), (edge, false)]);
    let head = |(edge, is_forward): (&Edge, bool)| if is_forward { edge.target } else { edge.source };
    let mut turns: Vec<Turn> = Vec::new();
    for _ in 0..rng.choice([0, 1, 3, 6, 2 * edges.len().min(15)]).unwrap() {
        let mut walk = vec![rng.choice(ways().collect::<Vec<_>>()).unwrap()];
        for _ in 0..rng.choice([1, 1, 1, 2, 2, 3, 5]).unwrap() {
            let (vertex, is_broken) = (head(walk[walk.len() - 1]), rng.u8(..30) == 0);
            let onward = ways().filter(|&(edge, is_forward)| is_broken || head((edge, !is_forward)) == vertex);
            // Most steps are those that a shortest way could take.
            let (all, last): (Vec<_>, _) = (onward.collect(), walk[walk.len() - 1].0);
            let is_likely = |&(edge, is_forward): &(&Edge, bool)| {
                edge.id != last.id
                    && edge.source != edge.target
                    && [edge.reverse_cost, edge.cost][usize::from(is_forward)] >= 0.0
            };
            let likely: Vec<_> = all.iter().copied().filter(is_likely).collect();
            walk.push(rng.choice(likely).filter(|_| rng.u8(..5) > 0).or(rng.choice(all)).unwrap());
        }
        let via = (has_via && rng.u8(..4) == 0).then(|| head(walk[usize::from(rng.u8(..5) == 0)]));
        let mut path: Vec<i64> = walk.iter().map(|&(edge, is_forward)| name(edge, is_forward)).collect();
        // Some paths are a part of an earlier one, or all of it.
        if let Some(earlier) = turns.last().filter(|_| rng.u8(..5) == 0) {
            let first = rng.usize(..earlier.path.len() - 1);
            path = earlier.path[first..rng.usize(first + 2..=earlier.path.len())].to_vec();
        }
        turns.push(Turn { path, cost: rng.choice([-1.0, -1.0, -1.0, 0.0, 1.0, 2.0, 7.0]).unwrap(), via });
    }
    Turning { turns, u_turn_cost: rng.choice([0.0, 0.0, -1.0, 1.0, 6.0]).unwrap(), ..Turning::default() }
}

pub fn with_turns(mut rows: RoadRows, turning: &Turning) -> RoadRows {
    for Turn { path, cost, via } in &turning.turns {
        rows.add_turn(TurnRow { path, cost: *cost, via: *via }).unwrap();
    }
    rows
}

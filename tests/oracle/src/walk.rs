//! The ways to travel given edges in a given order.

use crate::{At, Edge, Rules};

/// One such way.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Walk {
    pub cost: f64,
    /// The fraction of each edge that is travelled.
    pub shares: Vec<f64>,
}

/// Every way from `start` to `end` along some of each of `edges` in turn, by open directions only. There are none if the
/// edges do not join up, and may be several over loops and parallel edges.
pub fn walks(start: At, edges: &[Edge], end: At, all: &[Edge], rules: Rules) -> Vec<Walk> {
    let [start, end] = [start, end].map(|at| as_vertex(at, all));
    let Some((edge, rest)) = edges.split_first() else {
        return (start == end).then(Walk::default).into_iter().collect();
    };
    let fractions = |at: At| match at {
        At::Edge(id, fraction) => [(id == edge.id).then_some(fraction), None],
        At::Vertex(id) => [(id == edge.source).then_some(0.0), (id == edge.target).then_some(1.0)],
    };
    let stops = if rest.is_empty() { fractions(end) } else { [Some(0.0), Some(1.0)] };
    let mut found = Vec::new();
    for (from, to) in fractions(start).into_iter().flat_map(|from| stops.map(|to| from.zip(to))).flatten() {
        let cost = if from < to { edge.cost } else { edge.reverse_cost };
        if from == to || cost < 0.0 {
            continue;
        }
        let offset = |fraction: f64| if rules.whole_offsets { (fraction * cost).round() } else { fraction * cost };
        for mut walk in walks(At::Edge(edge.id, to), rest, end, all, rules) {
            walk.cost += (offset(to) - offset(from)).abs();
            walk.shares.insert(0, (to - from).abs());
            found.push(walk);
        }
    }
    found
}

fn as_vertex(at: At, edges: &[Edge]) -> At {
    let At::Edge(id, fraction @ (0.0 | 1.0)) = at else { return at };
    let edge = edges.iter().find(|edge| edge.id == id);
    edge.map_or(at, |edge| At::Vertex(if fraction == 0.0 { edge.source } else { edge.target }))
}

#[test]
fn a_walk_joins_up_and_keeps_to_open_directions() {
    let edge = |id, reverse_cost| Edge { id, source: id, target: id + 1, cost: 8.0, reverse_cost };
    let all @ [a, b, c] = [edge(1, 16.0), edge(2, 16.0), edge(3, -1.0)];
    let ways = |start, edges: &[Edge], end| walks(start, edges, end, &all, Rules::default());
    assert_eq!(ways(At::Edge(1, 0.25), &all, At::Edge(3, 0.5)), [Walk { cost: 18.0, shares: vec![0.75, 1.0, 0.5] }]);
    assert_eq!(ways(At::Edge(3, 0.0), &[b, a], At::Edge(1, 0.5)), [Walk { cost: 24.0, shares: vec![1.0, 0.5] }]);
    assert_eq!(ways(At::Edge(1, 1.0), &[], At::Vertex(2)), [Walk::default()]);
    assert_eq!(ways(At::Edge(1, 0.25), &[a, c], At::Edge(3, 0.5)), []);
    assert_eq!(ways(At::Edge(3, 0.5), &[c], At::Vertex(3)), []);
    assert_eq!(ways(At::Edge(1, 1.0), &[a, b], At::Vertex(3)), []);
}

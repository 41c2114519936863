//! Graphs that are large enough to leave a core, and not like roads.

use std::cell::Cell;
use std::ops::ControlFlow;

use brknn_engine::{Error, Index, Watch};
use brknn_oracle::{At, Edge, Located, Oracle, Rules};

use crate::network::{Network, PLANAR, edge, question, road_rows};

/// A generator of numbers below a bound, from a fixed seed.
fn random_numbers() -> impl FnMut(i64) -> i64 {
    let mut state = 1u64;
    move |bound| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as i64 % bound
    }
}

fn edges_between(ends: impl Iterator<Item = (i64, i64)>) -> Vec<Edge> {
    let mut below = random_numbers();
    (0..)
        .zip(ends)
        .map(|(id, (source, target))| edge(id, source, target, below(9) as f64, below(9) as f64 - 1.0))
        .collect()
}

fn grid(side: i64) -> Vec<Edge> {
    let right = (0..side * side).filter(|n| n % side > 0).map(|n| (n - 1, n));
    edges_between(right.chain((side..side * side).map(|n| (n - side, n))))
}

fn scattered(edges: &[Edge], count: i64, below: &mut impl FnMut(i64) -> i64) -> Vec<Located> {
    (0..count).map(|id| (id, At::Edge(below(edges.len() as i64), below(5) as f64 / 4.0))).collect()
}

fn check(edges: &[Edge]) {
    let mut below = random_numbers();
    for (count, k) in [(3, 5), (60, 1), (300, 12), (100, 17)] {
        let (mut facilities, objects) = (scattered(edges, count, &mut below), scattered(edges, 40, &mut below));
        let mut network = Network::new(road_rows(edges, &[]), PLANAR, &facilities);
        let index = network.index(network.shape(k));
        let rows = network.solve(Some(&index), question(k), |solver| network.nearest_rows(solver, &objects));
        assert_eq!(rows, Oracle::new(edges, &facilities, &objects, Rules::default()).rows(k));

        facilities[1].1 = objects[0].1;
        network.set_facilities(&facilities);
        let earlier = Index::open(index.bytes(), None).unwrap();
        let (repaired, was_repaired) = network.try_index(network.shape(k), Some(&earlier), &Watch::never()).unwrap();
        assert!(was_repaired || count == 3);
        assert!(network.lists(&repaired, edges, k) == network.lists(&network.index(network.shape(k)), edges, k));
    }
}

#[test]
fn a_large_grid() {
    check(&grid(150));
}

#[test]
fn a_star() {
    check(&edges_between((1..60_000).map(|leaf| (0, leaf))));
}

#[test]
fn a_wheel_with_two_hubs() {
    check(&edges_between((2..5000).flat_map(|rim| [(0, rim), (rim, 1), (rim, rim + 1)])));
}

#[test]
fn random_graphs_dense_and_sparse() {
    for (vertices, edges) in [(400, 30_000), (5000, 20_000)] {
        let mut below = random_numbers();
        check(&edges_between((0..edges).map(|_| (below(vertices), below(vertices)))));
    }
}

#[test]
fn a_build_stops_at_whichever_poll_is_refused() {
    let edges = grid(60);
    let network = Network::new(road_rows(&edges, &[]), PLANAR, &scattered(&edges, 50, &mut random_numbers()));
    let build = |allowed: u32| {
        let polls = Cell::new(0);
        let poll = |_| {
            if polls.replace(polls.get() + 1) < allowed { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        (network.try_index(network.shape(10), None, &Watch::new(&poll)).err(), polls.get())
    };
    let (error, polls) = build(u32::MAX);
    assert!(error.is_none() && polls > 10);
    for allowed in 0..polls {
        assert_eq!(build(allowed), (Some(Error::Cancelled), allowed + 1));
    }
}

#[test]
fn a_batch_over_many_objects_drops_none_of_its_own() {
    let (edges, mut below) = (grid(40), random_numbers());
    let (facilities, mut objects) = (scattered(&edges, 90, &mut below), scattered(&edges, 4000, &mut below));
    // These objects crowd one corner, so that they fill the partitioner's part several times.
    objects.extend(scattered(&edges[..4], 5000, &mut below));
    let network = Network::new(road_rows(&edges, &[]), PLANAR, &facilities);
    let all = Oracle::new(&edges, &facilities, &objects, Rules::default()).rows(3);
    for (depth, step) in [(3, 1), (3, 4), (3, 29), (40, 4)] {
        let batch: Vec<i64> = (0..90).step_by(step).collect();
        let rows = network.solve(Some(&network.index(network.shape(depth))), question(3), |solver| {
            let slots = network.ask_about(solver, &batch);
            network.reverse_rows(solver, &slots, &objects)
        });
        assert!(rows.iter().eq(all.iter().filter(|row| batch.contains(&row.0))));
    }
}

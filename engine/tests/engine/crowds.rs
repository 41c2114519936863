//! Many facilities that tie on one edge: the lowest ids win, and the work does not follow their number squared.

use std::cell::Cell;
use std::ops::ControlFlow;

use brknn_engine::*;
use brknn_oracle::{At, Located, Oracle, Rules};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, question, road_rows};

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn the_lowest_ids_win_a_tie_of_any_length(
        spots in vec((0..60i64, prop_oneof![3 => Just(4u8), 1 => 1..8u8]), 1..90),
        costs in (prop_oneof![Just(0.0), Just(8.0), Just(-1.0)], prop_oneof![Just(0.0), Just(8.0)]),
        k in 1..5usize,
    ) {
        let edges = [edge(1, 1, 2, costs.0, costs.1), edge(2, 2, 1, 3.0, 3.0)];
        let facilities: Vec<Located> = spots.iter().map(|&(id, eighths)| (id, At::Edge(1, f64::from(eighths) / 8.0))).collect();
        let objects: Vec<Located> = (0..=16).map(|n| (n, At::Edge(1, n as f64 / 16.0))).collect();
        let expected = Oracle::new(&edges, &facilities, &objects, Rules::default()).rows(k);
        let network = Network::new(road_rows(&edges, &[]), PLANAR, &facilities);
        for index in [None, Some(&network.index(network.shape(k)))] {
            network.solve(index, question(k), |solver| {
                assert_eq!(network.nearest_rows(solver, &objects), expected);
                let slots = network.ask_about(solver, &(0..60).collect::<Vec<_>>());
                assert_eq!(network.reverse_rows(solver, &slots, &objects), expected);
            });
        }
    }
}

#[test]
fn ten_times_the_crowd_takes_about_ten_times_the_work() {
    // On a free edge, facilities tie wherever they are.
    for (cost, is_spread) in [(100.0, false), (0.0, true)] {
        let [few, many] = [2000, 20_000].map(|count: i64| {
            let along = |id: i64| (id, At::Edge(1, (id * 7919 % count + 1) as f64 / (count + 1) as f64));
            let facilities: Vec<_> =
                (0..count).map(|id| if is_spread { along(id) } else { (id, At::Edge(1, 0.5)) }).collect();
            let network = Network::new(road_rows(&[edge(1, 1, 2, cost, cost)], &[]), PLANAR, &facilities);
            let (roads, polls, mut scratch) = (network.roads(), Cell::new(0), Scratch::default());
            let poll = |_| {
                polls.set(polls.get() + 1);
                ControlFlow::Continue(())
            };
            let watch = Watch::new(&poll);
            let mut solver =
                Solver::new(&roads, network.facilities(), None, question(3), &mut scratch, &watch).unwrap();
            let slots = network.ask_about(&mut solver, &(0..count).collect::<Vec<_>>());
            let rows = network.reverse_rows(&mut solver, &slots, &(0..count).map(along).collect::<Vec<_>>());
            assert!(rows.len() as i64 == 3 * count && rows.iter().all(|row| row.0 < 3));
            let mut winners = Vec::new();
            stretches(&mut solver, |stretch| winners.try_push(slots[stretch.slot])).unwrap();
            winners.sort_unstable();
            assert_eq!(winners, [0, 1, 2]);
            polls.get()
        });
        assert!(many <= 13 * few, "{few} polls, and {many} for ten times the crowd");
    }
}

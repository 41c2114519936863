//! Every method gives the brute force's rows.

use brknn_engine::{Ablations, Place, Question, Watch};
use brknn_oracle::{At, Located};
use proptest::prelude::*;

use crate::cases::{Case, any_costs, cases, some_with_turns};
use crate::network::{Network, PLANAR, Version, edge, question, road_rows};

fn expected_for_batch(case: &Case) -> Vec<brknn_oracle::Row> {
    let mut rows = case.expected(&case.facilities, &case.objects);
    rows.retain(|row| case.batch.contains(&row.0));
    rows
}

proptest! {
    #![proptest_config(crate::seeded(12_000))]

    #[test]
    fn light_is_exact_under_every_ablation(case in some_with_turns(cases(any_costs()))) {
        let (network, expected) = (case.network(), expected_for_batch(&case));
        for switches in 0..8 {
            let ablations = Ablations { quick_verify: switches & 1 == 0, cache: switches & 2 == 0, circle_bounds: switches & 4 == 0 };
            let rows = network.solve(None, Question { ablations, ..case.question() }, |solver| {
                let slots = network.ask_about(solver, &case.batch);
                network.reverse_rows(solver, &slots, &case.objects)
            });
            prop_assert_eq!(&rows, &expected, "{:?}", ablations);
        }
    }

    #[test]
    fn the_index_is_exact_in_both_widths_and_for_smaller_k(case in some_with_turns(cases(any_costs())), budget in 0..20u64) {
        let (network, expected) = (case.network(), expected_for_batch(&case));
        for shape in [network.shape(case.k), network.shape(case.k + 3), network.shape(case.k).widened()] {
            let rows = network.solve(Some(&network.index(shape)), case.question(), |solver| {
                let slots = network.ask_about(solver, &case.batch);
                solver.find_zones(budget).unwrap();
                network.reverse_rows(solver, &slots, &case.objects)
            });
            prop_assert_eq!(&rows, &expected, "{:?}", shape);
        }
    }

    /// Two-way streets and deep lists, where bounds decide for most objects whether they belong to a small batch.
    #[test]
    fn a_small_batch_is_exact_among_many_facilities(
        costs in proptest::collection::vec((0..6u8, 0..6u8), 12),
        spots in proptest::collection::vec(0..9i64, 6..24),
        k in 1..7usize,
    ) {
        let ends = (0..9).flat_map(|from| [(from, from + 1), (from, from + 3)]).filter(|&(from, to)| to < 9 && (to - from == 3 || to % 3 > 0));
        let edges: Vec<_> = (0..).zip(ends).zip(costs).map(|((id, (from, to)), (there, back))| edge(id, from, to, there.into(), back.into())).collect();
        let facilities: Vec<Located> = (0..).zip(spots.into_iter().map(At::Vertex)).collect();
        let objects: Vec<Located> = (0..36).map(|n| (n, At::Edge(n / 3, (n % 3 + 1) as f64 / 4.0))).collect();
        let mut expected = brknn_oracle::Oracle::new(&edges, &facilities, &objects, Default::default()).rows(k);
        expected.retain(|row| [1, 4].contains(&row.0));
        let network = Network::new(road_rows(&edges, &[]), PLANAR, &facilities);
        let rows = network.solve(Some(&network.index(network.shape(k))), question(k), |solver| {
            let slots = network.ask_about(solver, &[1, 4]);
            network.reverse_rows(solver, &slots, &objects)
        });
        prop_assert_eq!(rows, expected);
    }

    #[test]
    fn nearest_is_exact_with_and_without_the_index(case in some_with_turns(cases(any_costs()))) {
        let (network, expected) = (case.network(), case.expected(&case.facilities, &case.objects));
        for index in [None, Some(&network.index(network.shape(case.k)))] {
            prop_assert_eq!(&network.solve(index, case.question(), |solver| network.nearest_rows(solver, &case.objects)), &expected);
        }
    }

    #[test]
    fn zones_name_every_edge_and_vertex_with_an_answer(case in some_with_turns(cases(any_costs()))) {
        let (network, expected) = (case.network(), expected_for_batch(&case));
        for index in [None, Some(&network.index(network.shape(case.k)))] {
            let rows = network.solve(index, case.question(), |solver| {
                let slots = network.ask_about(solver, &case.batch);
                let edges: Vec<i64> = solver.zone_edges().unwrap().iter().flat_map(|&edge| network.roads().topology.edge_ids(edge)).collect();
                let vertices = solver.zone_vertices().unwrap();
                let in_zone = |&(_, at): &Located| match (at, network.place(at)) {
                    (At::Edge(id, _), _) => edges.contains(&id),
                    (_, place) => matches!(place.map(|stop| stop.place()), Ok(Place::Vertex(vertex)) if vertices.contains(&vertex)),
                };
                network.reverse_rows(solver, &slots, &case.objects.iter().copied().filter(in_zone).collect::<Vec<_>>())
            });
            prop_assert_eq!(&rows, &expected);
        }
    }

    #[test]
    fn a_k_with_room_for_every_facility_searches_only_from_the_batch(case in some_with_turns(cases(any_costs()))) {
        let case = Case { k: case.facilities.len().max(1), ..case };
        let network = case.network();
        network.solve(None, case.question(), |solver| {
            let slots = network.ask_about(solver, &case.batch);
            assert_eq!(network.reverse_rows(solver, &slots, &case.objects), expected_for_batch(&case));
            assert_eq!(solver.counters().searches, 0);
        });
    }

    #[test]
    fn the_topology_depends_neither_on_costs_nor_on_the_order_of_rows(case in some_with_turns(cases(any_costs())), cost in 0..9u8) {
        let others: Vec<_> = case.edges.iter().rev().map(|row| edge(row.id, row.source, row.target, cost.into(), -1.0)).collect();
        let other = Network::new(road_rows(&others, &case.points), PLANAR, &[]);
        prop_assert!(case.network().topology.bytes() == other.topology.bytes());
    }

    #[test]
    fn a_repaired_index_equals_a_new_one(case in some_with_turns(cases(any_costs())), changes in proptest::collection::vec((0..14usize, 0..3u8), 0..3)) {
        let mut network = case.network();
        let earlier: Version = network.index(network.shape(case.k + 1)).into();
        let mut facilities = case.facilities.clone();
        for (n, (which, change)) in changes.into_iter().enumerate() {
            let (elsewhere, which) = (case.objects[which % case.objects.len()].1, which % facilities.len().max(1));
            match (change, facilities.get_mut(which)) {
                (0, Some(facility)) => facility.1 = elsewhere,
                (1, Some(_)) => drop(facilities.remove(which)),
                _ => facilities.push((n as i64 * 200 - 100, elsewhere)),
            }
        }
        network.set_facilities(&facilities);
        let (repaired, _) = network.try_index(network.shape(case.k), Some(&earlier.index()), &Watch::never()).unwrap();
        prop_assert_eq!(network.lists(&repaired, &case.edges, case.k), network.lists(&network.index(network.shape(case.k)), &case.edges, case.k));
    }
}

#[test]
fn each_part_of_the_method_saves_work() {
    let edges: Vec<_> = (0..400).map(|n| edge(n, n, n + 1, 10.0, 10.0)).collect();
    let points: Vec<_> = (0..=400).map(|n| (n, [n as f64, n as f64])).collect();
    let facilities: Vec<_> = (0..100).map(|n| (n, At::Vertex(4 * n))).collect();
    let network = Network::new(road_rows(&edges, &points), PLANAR, &facilities);
    let counters = |change: fn(&mut Ablations)| {
        let mut question = question(2);
        change(&mut question.ablations);
        network.solve(None, question, |solver| {
            network.ask_about(solver, &[50, 51, 52, 53]);
            solver.find_zones(u64::MAX).unwrap();
            solver.counters()
        })
    };
    let full = counters(|_| {});
    // Pruning: each zone has 8 of the 401 vertices, and the expansion looks at one more each way.
    assert_eq!(full.vertices_expanded, 4 * 10);
    assert!(full.quick_verified > 0 && full.rtree_nodes > 0 && full.cache_hits > 0);
    assert!(counters(|ablations| ablations.quick_verify = false).searches > full.searches);
    assert!(counters(|ablations| ablations.cache = false).searches > full.searches);
    assert_eq!(counters(|ablations| ablations.circle_bounds = false).searches, full.searches);
}

//! How rows become roads: the range of costs, and arc lists.

use brknn_engine::*;
use brknn_oracle::{At, Edge, Oracle, Row, Rules};
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, question, road_rows, row};

const ARC_LIST: RoadOptions = RoadOptions { directions: Directions::ArcList, ..PLANAR };

fn build_error(edges: &[Edge]) -> Option<Error> {
    Roads::build(road_rows(edges, &[]), PLANAR, &Watch::never()).err()
}

fn nearest(network: &Network, index: Option<&Buffer>, k: usize, from: At) -> Vec<Row> {
    network.solve(index, question(k), |solver| network.nearest_rows(solver, &[(0, from)]))
}

/// Short streets in a row, one-way by a marker, as osm2po writes them.
fn marked_chain(length: i64) -> Vec<Edge> {
    (0..length).map(|n| edge(n, n, n + 1, 0.001, 1e6)).collect()
}

#[test]
fn markers_on_every_edge_are_fine_while_paths_can_avoid_them() {
    let mut ring = marked_chain(20_000);
    ring.push(edge(-1, 20_000, 0, 0.001, 1e6));
    let network = Network::new(road_rows(&ring, &[]), PLANAR, &[(7, At::Vertex(0))]);
    for index in [None, Some(&network.index(network.shape(1)))] {
        assert_eq!(nearest(&network, index, 1, At::Vertex(1)), [(7, 0, 20.0)]);
    }
}

#[test]
fn a_path_that_could_overflow_is_refused() {
    assert!(matches!(build_error(&marked_chain(20_000)), Some(Error::PathTooLong(_))));
    let edges = [edge(1, 1, 2, 1.0, 1.0), edge(2, 2, 3, 1.0, 1e300)];
    assert!(matches!(build_error(&edges), Some(Error::CostTooLarge { edge: EdgeName { id: Some(2), .. }, .. })));
}

#[test]
fn long_distances_among_many_facilities_need_the_wide_index() {
    let facilities: Vec<_> = (0..64).map(|id| (id, At::Vertex(0))).collect();
    let network = Network::new(road_rows(&marked_chain(100), &[]), PLANAR, &facilities);
    assert_eq!(network.try_index(network.shape(2), None, &Watch::never()).err(), Some(Error::TooNarrow));
    let wide = network.index(network.shape(2).widened());
    assert_eq!(nearest(&network, Some(&wide), 2, At::Vertex(100)), [(0, 0, 1e8), (1, 0, 1e8)]);
}

#[test]
fn a_rounded_tie_is_not_verified_by_the_straight_line() {
    // Offsets are whole here, so 2 and 1 are both at distance 0, though 1 is farther in the plane.
    let edges = [edge(1, 1, 2, 1.0, 1.0), edge(2, 1, 1, 2e6, 2e6), edge(3, 1, 1, 2e6, 2e6)];
    let facilities = [(1, At::Edge(1, 0.4)), (2, At::Edge(1, 0.1))];
    let network = Network::new(road_rows(&edges, &[(1, [0.0, 0.0]), (2, [1.0, 0.0])]), PLANAR, &facilities);
    let rows = network.solve(None, question(1), |solver| {
        let slots = network.ask_about(solver, &[1, 2]);
        network.reverse_rows(solver, &slots, &[(9, At::Edge(1, 0.1))])
    });
    assert_eq!(rows, [(1, 9, 0.0)]);
}

#[test]
fn opposite_rows_pair_only_along_one_line() {
    let mut rows = RoadRows::new(true);
    let (straight, bent) = ([[0.0, 0.0], [8.0, 0.0]], [[8.0, 0.0], [4.0, 3.0], [0.0, 0.0]]);
    rows.add_edge(row(&edge(5, 1, 2, 8.0, -1.0)), &straight).unwrap();
    rows.add_edge(row(&edge(4, 2, 1, 8.0, -1.0)), &bent).unwrap();
    rows.add_edge(row(&edge(3, 2, 1, 16.0, -1.0)), &[straight[1], straight[0]]).unwrap();
    let network = Network::new(rows, ARC_LIST, &[(1, At::Edge(5, 0.25))]);
    let roads = network.roads();
    let position = roads.at_offset(5, 2.0).unwrap();
    assert_eq!((roads.topology.adjacency.edge_count(), position.fraction), (2, 0.75));
    assert_eq!(
        roads.topology.edge_name(position.edge),
        EdgeName { id: Some(3), source: 2, target: 1, is_plain: false }
    );
    assert_eq!(roads.topology.edge_ids(position.edge).collect::<Vec<_>>(), [3, 5]);
    assert_eq!(nearest(&network, None, 1, At::Edge(5, 0.5)), [(1, 0, 4.0)]);
    assert_eq!(nearest(&network, None, 1, At::Edge(4, 0.5)), [(1, 0, 6.0)]);
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn an_arc_list_in_any_order_is_its_two_way_streets(
        streets in proptest::collection::vec((0..4i64, 1..4i64, any::<bool>()), 1..9),
        rotation in 0..16usize,
        spots in proptest::collection::vec((0..9usize, 0..=4u8, any::<bool>()), 6),
    ) {
        // Parallel streets differ in cost, which tells their rows apart.
        let edges: Vec<Edge> = (1..).zip(streets).map(|(n, (source, step, two_way))| {
            edge(2 * n, source, (source + step) % 4, n as f64, if two_way { n as f64 } else { -1.0 })
        }).collect();
        prop_assume!(!edges.iter().any(|a| edges.iter().any(|b| {
            a.reverse_cost < 0.0 && b.reverse_cost < 0.0 && (a.source, a.target) == (b.target, b.source)
        })));
        let mut arcs = edges.clone();
        arcs.extend(edges.iter().filter(|e| e.reverse_cost >= 0.0).map(|e| edge(e.id + 1, e.target, e.source, e.cost, -1.0)));
        let rotation = rotation % arcs.len();
        arcs.rotate_left(rotation);
        let (on_streets, on_arcs): (Vec<_>, Vec<_>) = (0..).zip(spots).map(|(id, (which, quarters, opposite))| {
            let (street, fraction) = (edges[which % edges.len()], f64::from(quarters) / 4.0);
            let at = At::Edge(street.id, fraction);
            ((id, at), (id, if opposite && street.reverse_cost >= 0.0 { At::Edge(street.id + 1, 1.0 - fraction) } else { at }))
        }).unzip();
        let network = Network::new(road_rows(&arcs, &[]), ARC_LIST, &on_arcs[..3]);
        let rows = network.solve(None, question(2), |solver| network.nearest_rows(solver, &on_arcs[3..]));
        prop_assert_eq!(rows, Oracle::new(&edges, &on_streets[..3], &on_streets[3..], Rules::default()).rows(2));
    }

    #[test]
    fn distances_err_by_a_millionth_of_the_median_an_edge(
        costs in proptest::collection::vec(0.0005..0.002f64, 3..12),
        unit in -6..9i32,
        fractions in [0.0..1.0f64, 0.0..1.0f64],
        last in 0..3i64,
    ) {
        let unit = 10f64.powi(unit);
        let edges: Vec<Edge> = (0..).zip(&costs).map(|(n, cost)| edge(n, n, n + 1, cost * unit, 1e6 * unit)).collect();
        let (from, to) = (At::Edge(0, fractions[0].min(fractions[1])), At::Edge(last, fractions[0].max(fractions[1])));
        let network = Network::new(road_rows(&edges, &[]), PLANAR, &[(1, to)]);
        let exact = Oracle::new(&edges, &[(1, to)], &[(0, from)], Rules::default()).rows(1)[0].2;
        let median = costs.iter().copied().fold(0.0, f64::max) * unit;
        prop_assert!((nearest(&network, None, 1, from)[0].2 - exact).abs() <= median * 1e-6 * (last + 1) as f64);
    }
}

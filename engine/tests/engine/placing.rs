//! Which roads take points, and where outlines meet them, each against a brute force.

use brknn_engine::*;
use brknn_oracle::{At, Edge, Oracle, Rules};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, row};
use crate::snapping::{GLOBE, lines, nearest_on, network, on_globe, origins, snap, snapper};

const VERTICES: i64 = 9;

/// Whether the oracle finds a way from the first vertex to the second.
fn ways(edges: &[Edge]) -> impl Fn(i64, i64) -> bool + use<> {
    let vertices: Vec<_> = (0..VERTICES).map(|id| (id, At::Vertex(id))).collect();
    let rows = Oracle::new(edges, &vertices, &vertices, Rules::default()).rows(VERTICES as usize);
    move |from, to| rows.iter().any(|row| (row.1, row.0) == (from, to))
}

/// The distance between two segments on a lattice, whose products are exact.
fn apart(first: &[Point], second: &[Point]) -> f64 {
    let side = |line: &[Point], [x, y]: Point| {
        (line[1][0] - line[0][0]) * (y - line[0][1]) - (line[1][1] - line[0][1]) * (x - line[0][0])
    };
    let straddles = |line: &[Point], other: &[Point]| side(line, other[0]) * side(line, other[1]) < 0.0;
    if straddles(first, second) && straddles(second, first) {
        return 0.0;
    }
    let to_ends = |line: &[Point], other: &[Point]| nearest_on(line, other[0]).0.min(nearest_on(line, other[1]).0);
    to_ends(first, second).min(to_ends(second, first))
}

fn lines_apart(first: &[Point], second: &[Point]) -> f64 {
    first.windows(2).flat_map(|a| second.windows(2).map(move |b| apart(a, b))).fold(f64::INFINITY, f64::min)
}

/// Short lines all over a lattice, so that the quadtree has several levels.
fn streets() -> impl Strategy<Value = Vec<Vec<Point>>> {
    let street = ([0..60i8, 0..60i8], vec([-3..4i8, -3..4i8], 2..4));
    vec(
        street.prop_map(|([x, y], steps)| steps.iter().map(|step| [x + step[0], y + step[1]].map(f64::from)).collect()),
        1..90,
    )
}

fn snap_outline(network: &Network, max_distance: f64, rings: &[Vec<Point>]) -> Option<Snapped> {
    let (roads, outline) = (network.roads(), rings.join(&[f64::NAN; 2]));
    let snapper = snapper(&roads, max_distance);
    snapper.open().snap_outline(&roads, SnapRole::Facility, &outline, &Watch::never()).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(600))]

    #[test]
    fn a_road_takes_the_end_of_a_trip_that_it_can_serve(
        rows in vec((0..VERTICES, 0..VERTICES, 0..8u8, proptest::bool::weighted(0.9)), 1..14),
        min_component_size in 0..6u32,
        from_facility in any::<bool>(),
    ) {
        let costs = |kind: u8| [[-1.0, -1.0], [1.0, 1.0], [1.0, 1.0], [-1.0, 1.0]].get(usize::from(kind)).copied().unwrap_or([1.0, -1.0]);
        let edges: Vec<Edge> = (0..).zip(&rows).map(|(id, &(from, to, kind, _))| edge(id, from, to, costs(kind)[0], costs(kind)[1])).collect();
        let mut drawn = RoadRows::new(true);
        for (edge, &(.., is_snappable)) in edges.iter().zip(&rows) {
            drawn.add_edge(row(edge), &[[0.0, edge.id as f64], [1.0, edge.id as f64]]).unwrap();
            if !is_snappable {
                drawn.mark_unsnappable().unwrap();
            }
        }
        let travel = if from_facility { Travel::FromFacility } else { Travel::ToFacility };
        let network = Network::going(travel, drawn, RoadOptions { min_component_size, ..PLANAR }, &[]);
        let (roads, watch) = (network.roads(), Watch::never());
        let stored = snapper(&roads, 0.25);
        let snapper = stored.open();

        let way = ways(&edges);
        let size = |vertex: i64| (0..VERTICES).filter(|&other| way(vertex, other) && way(other, vertex)).count() as u32;
        let large: Vec<i64> = (0..VERTICES).filter(|&vertex| size(vertex) >= min_component_size.max(1)).collect();
        for (edge, &(.., is_snappable)) in edges.iter().zip(&rows) {
            let arcs = [(edge.source, edge.target, edge.cost), (edge.target, edge.source, edge.reverse_cost)];
            let open = || arcs.iter().filter(|arc| arc.2 >= 0.0 && is_snappable);
            let starts = open().any(|arc| large.is_empty() || large.iter().any(|&hub| way(arc.1, hub)));
            let ends = open().any(|arc| large.is_empty() || large.iter().any(|&hub| way(hub, arc.0)));
            let point = [0.5, edge.id as f64];
            for role in [SnapRole::Object, SnapRole::Facility] {
                let takes = if (role == SnapRole::Object) != from_facility { starts } else { ends };
                let outcome = Some(snap(&roads, role, &stored, &[point])[0].is_ok());
                prop_assert_eq!(outcome, Some(takes));
                let nearest = snapper.nearest_road(&roads, role, point, &watch).unwrap();
                prop_assert!(nearest.is_none_or(|nearest| (nearest.distance == 0.0) == takes));
                let passed_over = snapper.passed_over_road(&roads, role, point, 0.25, &watch).unwrap();
                prop_assert_eq!(passed_over.is_some(), !takes && open().count() > 0);
            }
        }
    }

    #[test]
    fn an_outline_enters_where_it_is_nearest_to_a_road(
        streets in streets(),
        rings in vec(vec([-20..80i8, -20..80i8].prop_map(|point| point.map(f64::from)), 2..4), 1..3),
    ) {
        let network = network(&streets, PLANAR);
        let from_rings = |line: &[Point]| rings.iter().map(|ring| lines_apart(ring, line)).fold(f64::INFINITY, f64::min);
        let least = streets.iter().map(|street| from_rings(street)).fold(f64::INFINITY, f64::min);
        let snapped = snap_outline(&network, 7.3, &rings);
        prop_assert_eq!(snapped.is_some(), least <= 7.3);
        if let Some(Snapped { position, distance, .. }) = snapped {
            let first = streets.iter().position(|street| from_rings(street) < least + 1e-9).unwrap();
            prop_assert_eq!(network.roads().topology.edge_name(position.edge).id, Some(first as i64));
            let mut before = Vec::new();
            network.roads().topology.lines.cut(position.edge, 0.0, position.fraction, &mut before).unwrap();
            let spot = *before.last().unwrap();
            let to_spot = rings.iter().map(|ring| nearest_on(ring, spot).0).fold(f64::INFINITY, f64::min);
            prop_assert!((distance - least).abs() < 1e-9 && (to_spot - least).abs() < 1e-9);
            // No earlier spot of that edge is as near.
            network.roads().topology.lines.cut(position.edge, 0.0, (position.fraction - 1e-3).max(0.0), &mut before).unwrap();
            prop_assert!(position.fraction < 1e-3 || from_rings(&before) > least + 1e-12);
        }
    }

    #[test]
    fn closures_move_no_point_whose_footprint_they_miss(
        streets in streets(),
        closed in [vec(0..90i64, 0..6), vec(0..90i64, 0..6)],
        points in vec([-9.0..69.0, -9.0..69.0], 60),
        origin in proptest::option::of(origins()),
    ) {
        let located = |&point: &Point| origin.map_or(point, |origin| on_globe(origin, point));
        let versions = closed.map(|closed| {
            let mut rows = RoadRows::new(true);
            for (id, street) in (0..).zip(&streets) {
                let cost = if closed.contains(&id) { -1.0 } else { 1.0 };
                rows.add_edge(row(&edge(id, 2 * id, 2 * id + 1, cost, cost)), &street.iter().map(located).collect::<Vec<_>>()).unwrap();
            }
            Network::new(rows, if origin.is_some() { GLOBE } else { PLANAR }, &[])
        });
        let ([before, after], watch) = (versions.each_ref().map(Network::roads), Watch::never());
        let edges: Vec<EdgeIx> = (0..streets.len() as i64).map(|id| before.topology.at_fraction(id, 0.0).unwrap().edge).collect();
        let changes = RoadChanges::new(&before, &after, &edges, &watch).unwrap();
        let snapper = snapper(&before, 6.0);
        let snapper = snapper.open();
        for pair in points.iter().map(located).collect::<Vec<_>>().windows(2) {
            let [was, is] = [&before, &after].map(|roads| snapper.nearest_road(roads, SnapRole::Facility, pair[0], &watch).unwrap());
            let reach = was.map_or(f64::INFINITY, |snapped| snapped.distance);
            prop_assert!(was == is || changes.may_move(Footprint::around(&before.topology.lines, pair[0], &[], reach)));
            let [was, is] = [&before, &after].map(|roads| snapper.snap_outline(roads, SnapRole::Facility, pair, &watch).unwrap());
            prop_assert!(was == is || changes.may_move(Footprint::around(&before.topology.lines, pair[0], pair, 6.0)));
        }
        prop_assert!(!changes.may_move(Footprint::around(&before.topology.lines, located(&[90.0, 30.0]), &[], 20.0)));
        prop_assert!(changes.may_move(Footprint::on_edge(0)) && !changes.may_move(Footprint::on_edge(90)));
    }

    #[test]
    fn an_outline_is_measured_in_metres_on_the_globe(
        origin in origins(),
        streets in lines([-400.0..0.0, -400.0..400.0]),
        ring in vec([-100.0..500.0, -500.0..500.0], 2..5),
    ) {
        let located = |line: &Vec<Point>| line.iter().map(|&point| on_globe(origin, point)).collect::<Vec<_>>();
        let network = network(&streets.iter().map(located).collect::<Vec<_>>(), GLOBE);
        let least = streets.iter().map(|street| lines_apart(street, &ring)).fold(f64::INFINITY, f64::min);
        let distance = snap_outline(&network, 2000.0, &[located(&ring)]).unwrap().distance;
        prop_assert!((distance - least).abs() < 0.002 * least + 0.2, "{} for {}", distance, least);
    }
}

#[test]
fn many_lines_through_one_point_take_bounded_memory() {
    let spokes: Vec<Vec<Point>> =
        (0..10_000).map(|n| f64::from(n).sin_cos()).map(|(x, y)| vec![[x, y], [-x, -y]]).collect();
    let network = network(&spokes, PLANAR);
    let snapper = snapper(&network.roads(), 1.0);
    assert!(snapper.0.bytes().len() < 400 * spokes.len());
    let at_hub = snapper.open().nearest_road(&network.roads(), SnapRole::Object, [0.0; 2], &Watch::never());
    assert_eq!(network.roads().topology.edge_name(at_hub.unwrap().unwrap().position.edge).id, Some(0));
}

//! The quadtree against measuring every segment, which must agree to the last bit.

use super::heading::Headings;
use super::search::SpotSearch;
use super::segment::Segment;
use super::snapper::Snapper;
use crate::base::id_table::scramble;
use crate::base::sets::EdgeFilter;
use crate::base::{EdgeIx, Watch};
use crate::geo::{Coordinates, Point};
use crate::import::{Directions, EdgeRow, RoadOptions, RoadRows};
use crate::roads::{Roads, SnapRole, Travel};

/// Draws towns of any size within `width` of `centre`, on a lattice for the sake of ties, with a few
/// long roads among them and some closed ones. Then snaps points near to and far from the roads.
fn check(seed: u64, centre: Point, width: f64, geographic: bool, max_distance: f64) -> usize {
    let mut state = seed << 32;
    let mut roll = |bound: u64| {
        state += 1;
        scramble(state) % bound
    };
    let mut near = |[x, y]: Point, reach: f64| {
        let [east, north] = [0; 2].map(|_| (roll(65) as f64 / 32.0 - 1.0) * reach);
        [x + east, if geographic { (y + north).clamp(-90.0, 90.0) } else { y + north }]
    };
    let (mut rows, mut points, watch) = (RoadRows::new(true), Vec::new(), Watch::never());
    for town in 0..5 {
        let (middle, size) = (near(centre, width), width / 4f64.powi(town));
        for id in (0..150).map(|n| i64::from(town) + 5 * n) {
            let (start, length) = (near(middle, size / 2.0), if id % 49 == 0 { width / 2.0 } else { size / 32.0 });
            let line = [start, near(start, length), near(start, length)];
            let cost = if id % 7 == 3 { -1.0 } else { 1.0 };
            rows.add_edge(EdgeRow { id, source: 2 * id, target: 2 * id + 1, cost, reverse_cost: cost }, &line).unwrap();
            points.extend([line[1], near(start, size / 256.0), near(line[2], size / 32.0), near(centre, 1.5 * width)]);
        }
    }
    let coordinates = Coordinates { srid: 0, geographic };
    let options =
        RoadOptions { directions: Directions::Directed, coordinates, min_component_size: 0, u_turn_cost: 0.0 };
    let images = Roads::build(rows, options, &watch).unwrap();
    let [topology, metric] = [images.topology, images.metric].map(|image| image.into_buffer(&watch).unwrap());
    let roads = Roads::open(topology.bytes(), metric.bytes(), None, Travel::ToFacility).unwrap();
    let snapper = Snapper::build(&roads.topology, &watch).unwrap().into_buffer(&watch).unwrap();
    let snapper = Snapper::open(snapper.bytes(), max_distance).unwrap();

    let wanted = EdgeFilter::new((0..roads.topology.adjacency.edge_count()).filter(|edge| edge % 100 < 50), 1).unwrap();
    let [all, some] = [None, Some(&wanted)].map(|wanted| {
        let (mut outcomes, mut by_point) = (Vec::new(), vec![None; points.len()]);
        snapper.snap(&roads, SnapRole::Object, (&points, Headings::default()), wanted, &watch, &mut outcomes).unwrap();
        outcomes.into_iter().for_each(|(n, found)| by_point[n] = Some(found.ok()));
        by_point
    });
    let mut scan = SpotSearch::new(&snapper, &roads, &watch);
    for (n, &point) in points.iter().enumerate().step_by(3) {
        let lifted = scan.space.lift(point);
        scan.start(max_distance);
        for edge in (0..roads.topology.adjacency.edge_count())
            .map(EdgeIx::new)
            .filter(|&edge| roads.takes(edge, SnapRole::Object))
        {
            (0..2).for_each(|part| scan.measure(&lifted, Segment { start: 3 * edge.0 + part, edge }).unwrap());
        }
        let expected = scan.finish().map(|spot| scan.snapped(spot, lifted.at));
        assert_eq!(all[n], Some(expected), "seed {seed}, {point:?}");
        let may_be_skipped = expected.is_some_and(|snapped| !wanted.admits(snapped.position.edge));
        assert!(some[n] == all[n] || (some[n].is_none() && may_be_skipped), "seed {seed}, {point:?}");
    }
    some.iter().filter(|outcome| outcome.is_none()).count()
}

#[test]
fn the_tree_finds_what_a_scan_finds_in_the_plane() {
    for (seed, (centre, width)) in
        (0..).zip([([0.0, 0.0], 1.0), ([5e5, 5.5e6], 4096.0), ([-1e12, 3.3], 777.7), ([0.0, 1e-9], 1e-12)])
    {
        for max_distance in [0.0, width / 100.0] {
            check(seed, centre, width, false, max_distance);
        }
        check(seed + 10, centre, width, false, f64::INFINITY);
    }
    assert!(check(20, [5e5, 5.5e6], 4096.0, false, 1000.0) > 300, "points that cannot matter are skipped");
}

#[test]
fn the_tree_finds_what_a_scan_finds_on_the_globe() {
    for (seed, centre) in (0..).zip([[10.7, 60.0], [-58.4, -34.6], [180.0, -16.8], [0.0, 89.0]]) {
        for (width, max_distance) in [(0.01, 30.0), (0.5, 1000.0), (20.0, f64::INFINITY), (90.0, 1e6)] {
            check(seed, centre, width, true, max_distance);
        }
    }
    assert!(check(20, [-74.0, 40.7], 0.1, true, 1000.0) > 300, "points that cannot matter are skipped");
}

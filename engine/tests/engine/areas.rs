//! Areas against snapping every cell and asking the brute force.

use std::cell::Cell;
use std::ops::ControlFlow;

use brknn_engine::*;
use brknn_oracle::{At, Located};
use geo_types::LineString;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::cases::{Case, Costs, cases, some_with_turns};
use crate::network::{Cores, Network, PLANAR, edge, question, road_rows, row};
use crate::snapping::{StoredSnapper, snap, snapper};

/// Twice the area of a ring, which is negative for a clockwise one.
fn signed_area(ring: &LineString) -> f64 {
    ring.lines().map(|line| line.determinant()).sum()
}

fn encloses(ring: &LineString, [x, y]: Point) -> bool {
    let crossing = ring.lines().filter(|line| (line.start.y > y) != (line.end.y > y));
    crossing.filter(|line| x < line.start.x + (y - line.start.y) / line.dy() * line.dx()).count() % 2 == 1
}

/// How many of the polygons hold the point. A hole that was given to the wrong shell shows here.
fn holders(area: &MultiPolygon, point: Point) -> usize {
    let holding = area.iter().filter(|polygon| encloses(polygon.exterior(), point));
    holding.filter(|polygon| !polygon.interiors().iter().any(|hole| encloses(hole, point))).count()
}

fn draw(areas: &mut Areas, catchment: Catchment, resolution: f64) -> MultiPolygon {
    draw_each(areas, &[catchment], resolution).remove(0)
}

fn draw_each(areas: &mut Areas, catchments: &[Catchment], resolution: f64) -> Vec<MultiPolygon> {
    let mut drawn = Vec::new();
    areas.draw(catchments, resolution, &mut |area| drawn.try_push(area.clone())).unwrap();
    drawn
}

fn placed(network: &Network, id: i64) -> Option<FacilityIx> {
    if let Lookup::Placed(facility) = network.facilities().find(id) { Some(facility) } else { None }
}

/// The cells' centres that snap to a road, each with its position among `centres` as its id.
fn snapped(roads: &Roads, snapper: &StoredSnapper, centres: &[Point]) -> Vec<(i64, brknn_oracle::Stop)> {
    let located = |(n, outcome): (i64, SnapOutcome)| {
        let Snapped { position, distance, .. } = outcome.ok()?;
        // With few binary digits the brute force's sums are exact, so that it sees a tie as a tie.
        let fraction = (position.fraction * 2f64.powi(40)).round() / 2f64.powi(40);
        let surcharge = (roads.off_road_cost * distance * 2f64.powi(30)).round() / 2f64.powi(30);
        let at = At::Edge(roads.topology.edge_name(position.edge).id.unwrap(), fraction);
        Some((n, brknn_oracle::Stop { surcharge, ..at.into() }))
    };
    (0..).zip(snap(roads, SnapRole::Object, snapper, centres)).filter_map(located).collect()
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn an_area_holds_exactly_the_cells_whose_centres_have_the_facility(
        case in some_with_turns(cases(prop_oneof![Just(Costs::Unrelated), Just(Costs::ByChord(1.0))])),
        shifts in vec([0.0..0.9, 0.0..0.9], 14),
        margin in 0.05..1.5,
        is_isochrone in proptest::bool::weighted(0.3),
        off_road_cost in prop_oneof![Just(0.0), 0.3..9.0],
    ) {
        const STEP: f64 = 0.125;
        // Off the lattice, no centre lies just where a stretch ends. Lines still coincide.
        let shifted = case.points.iter().zip(shifts).map(|(&(id, [x, y]), [dx, dy])| (id, [x + dx, y + dy]));
        let case = Case { points: shifted.collect(), k: if is_isochrone { 99 } else { case.k }, ..case };
        let (mut network, watch) = (case.network(), Watch::never());
        network.off_road_cost = off_road_cost;
        let (roads, bytes) = (network.roads(), snapper(&network.roads(), margin));
        let snapper = bytes.open();
        let centres: Vec<Point> =
            (-13..60).flat_map(|x| (-13..44).map(move |y| [x, y].map(|n| (f64::from(n) + 0.5) * STEP))).collect();
        // The brute force's time grows faster than its objects, so they are given a few at a time.
        let objects = snapped(&roads, &bytes, &centres);
        let rows = objects.chunks(32).flat_map(|objects| case.expected_of_stops(&case.facilities, objects));
        let mut expected: Vec<(i64, i64)> = rows.map(|row| (row.0, row.1)).collect();
        expected.sort_unstable();

        let batch: Vec<_> = case.batch.iter().filter_map(|&id| Some((id, placed(&network, id)?))).take(3).collect();
        let entrances: Vec<Vec<Stop>> = batch.iter().map(|&(_, facility)| network.facilities().places(facility).collect()).collect();
        let draw_all = |solver: Option<&mut Solver>, watch: &Watch| {
            let catchments: Vec<Catchment> = match solver {
                Some(_) => batch.iter().map(|&(_, facility)| Catchment::Nearest(facility)).collect(),
                None => entrances.iter().map(|entrances| Catchment::Within(entrances, case.max_distance)).collect(),
            };
            draw_each(&mut Areas::new(&roads, &snapper, solver, 2.0, watch).unwrap(), &catchments, STEP)
        };
        let (areas, shared) = (network.solve(None, case.question(), |solver| draw_all(Some(solver), &watch)), Watch::never().with_threads(&Cores(2)));
        let other_way = match is_isochrone {
            true => draw_all(None, &shared),
            false => network.solve(Some(&network.index(network.shape(case.k))), case.question(), |solver| draw_all(Some(solver), &shared)),
        };
        prop_assert_eq!(&areas, &other_way);
        for (&(id, _), area) in batch.iter().zip(&areas) {
            for (n, &centre) in (0..).zip(&centres) {
                let has_it = expected.binary_search(&(id, n)).is_ok();
                prop_assert_eq!(holders(area, centre), usize::from(has_it), "{} at {:?}", id, centre);
            }
            for polygon in area {
                prop_assert!(signed_area(polygon.exterior()) > 0.0 && polygon.interiors().iter().all(|hole| signed_area(hole) < 0.0));
            }
        }
    }
}

#[test]
fn the_work_of_an_area_follows_its_outline() {
    let rows = road_rows(&[edge(1, 1, 2, 1.0, 1.0)], &[(1, [0.0, 0.0]), (2, [300.0, 400.0])]);
    let network = Network::new(rows, PLANAR, &[(7, At::Vertex(1))]);
    let (bytes, polls) = (snapper(&network.roads(), 1000.0), Cell::new(0));
    let count = |_| {
        polls.set(polls.get() + 1);
        ControlFlow::Continue(())
    };
    let (watch, entrances) = (Watch::new(&count), [network.place(At::Vertex(1)).unwrap()]);
    let (roads, snapper) = (network.roads(), bytes.open());
    let mut areas = Areas::new(&roads, &snapper, None, 1000.0, &watch).unwrap();
    let [coarse, fine] = [1.0, 0.25].map(|resolution| {
        let area = draw(&mut areas, Catchment::Within(&entrances, None), resolution);
        let exact = 500.0 * 2000.0 + std::f64::consts::PI * 1e6;
        assert!((signed_area(area.0[0].exterior()) / 2.0 / exact - 1.0).abs() < 1e-4);
        polls.take()
    });
    assert!(coarse > 5 && fine < 5 * coarse, "{coarse} polls, and {fine} for 16 times the cells");
}

/// A wavy road of 5 km and a short one beside it, drawn with `points` points, and five facilities along the first.
fn wavy_roads(points: i32, locate: impl Fn(Point) -> Point, coordinates: Coordinates) -> Network {
    let along = |n: i32| f64::from(n) / f64::from(points);
    let wave = |n: i32| locate([5000.0 * along(n), 200.0 * (20.0 * along(n)).sin()]);
    let arc = |n: i32| locate([2000.0 + 300.0 * (6.0 * along(n)).cos(), 700.0 + 300.0 * (6.0 * along(n)).sin()]);
    let mut rows = RoadRows::new(true);
    rows.add_edge(row(&edge(1, 1, 2, 64.0, 64.0)), &(0..=points).map(wave).collect::<Vec<_>>()).unwrap();
    rows.add_edge(row(&edge(2, 3, 4, 8.0, 8.0)), &(0..=points).map(arc).collect::<Vec<_>>()).unwrap();
    let facilities: Vec<_> = (1..=5).map(|n| (n, At::Edge(1, n as f64 / 5.7))).collect();
    Network::new(rows, RoadOptions { coordinates, ..PLANAR }, &facilities)
}

#[test]
fn finely_drawn_lines_give_the_cells_that_snapping_gives() {
    const STEP: f64 = 32.0;
    for points in [33, 100, 1000, 4097] {
        let (network, watch) = (wavy_roads(points, |point| point, PLANAR.coordinates), Watch::never());
        let (roads, bytes) = (network.roads(), snapper(&network.roads(), 600.0));
        let centres: Vec<Point> =
            (-25..180).flat_map(|x| (-30..50).map(move |y| [x, y].map(|n| (f64::from(n) + 0.5) * STEP))).collect();
        let objects: Vec<Located> = snapped(&roads, &bytes, &centres).iter().map(|&(id, stop)| (id, stop.at)).collect();
        let expected = network.solve(None, question(1), |solver| network.nearest_rows(solver, &objects));
        network.solve(None, question(1), |solver| {
            let snapper = bytes.open();
            let mut areas = Areas::new(&roads, &snapper, Some(solver), 600.0, &watch).unwrap();
            for id in 1..=5 {
                let area = draw(&mut areas, Catchment::Nearest(placed(&network, id).unwrap()), STEP);
                let held = (0..).zip(&centres).filter(|&(_, &centre)| holders(&area, centre) == 1).map(|cell| cell.0);
                let wanted: Vec<i64> = expected.iter().filter(|row| row.0 == id).map(|row| row.1).collect();
                assert!(wanted.len() > 500 && held.eq(wanted), "facility {id}, {points} points");
            }
        });
    }
}

#[test]
fn the_work_of_an_area_does_not_follow_the_points_of_its_lines() {
    let on_globe = |[x, y]: Point| [10.0 + x / 55_800.0, 60.0 + y / 111_400.0];
    for geographic in [false, true] {
        let [coarse, fine] = [250, 25_000].map(|points| {
            let locate = |point| if geographic { on_globe(point) } else { point };
            let (network, polls) = (wavy_roads(points, locate, Coordinates { srid: 0, geographic }), Cell::new(0));
            let count = |_| {
                polls.set(polls.get() + 1);
                ControlFlow::Continue(())
            };
            let (roads, bytes, watch) = (network.roads(), snapper(&network.roads(), 1000.0), Watch::new(&count));
            network.solve(None, question(1), |solver| {
                let snapper = bytes.open();
                let mut areas = Areas::new(&roads, &snapper, Some(solver), 1000.0, &watch).unwrap();
                (1..=5).for_each(|id| drop(draw(&mut areas, Catchment::Nearest(placed(&network, id).unwrap()), 5.0)));
            });
            polls.get()
        });
        // Each point is still read a few times, for the window and for the deviations of the chains.
        assert!(fine < 5 * coarse, "{coarse} polls, and {fine} for 100 times the points");
    }
}

//! Plain lines: where they join, what users see of them, and how the work grows.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use brknn_engine::*;
use brknn_oracle::{At, Located, Oracle, Rules};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::drawings::{Drawn, drawings, plain_rows, spot, unit_edges};
use crate::network::{Network, PLANAR, edge, question, row};

const CROSSING: Joining = Joining { tolerance: None, crossings: true, ends_only: false };

fn within(tolerance: f64) -> Joining {
    Joining { tolerance: Some(tolerance), crossings: false, ends_only: false }
}

fn spots(drawing: &[Drawn], picks: &[(usize, usize)]) -> (Vec<Located>, Vec<Located>) {
    let located = |(id, &(row, halves)): (i64, &(usize, usize))| spot(drawing, row, 4 * halves).map(|at| (id, at));
    (0..).zip(picks).map(located).map(|[on_row, on_unit]| (on_row, on_unit)).unzip()
}

/// Two-way lines that cost their length, with ids from 0.
fn rows_of(lines: &[Vec<Point>], joining: Joining) -> RoadRows {
    let mut rows = RoadRows::plain(true, joining);
    for (id, line) in (0..).zip(lines) {
        let length = line.windows(2).map(|pair| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1])).sum();
        rows.add_edge(row(&edge(id, 0, 0, length, length)), line).unwrap();
    }
    rows
}

/// The distance from the start of the first line to the end of the last.
fn end_to_end(lines: &[Vec<Point>], joining: Joining, options: RoadOptions) -> Option<f64> {
    let network = Network::new(rows_of(lines, joining), options, &[(1, At::Edge(lines.len() as i64 - 1, 1.0))]);
    let rows = network.solve(None, question(1), |solver| network.nearest_rows(solver, &[(1, At::Edge(0, 0.0))]));
    rows.first().map(|row| row.2)
}

proptest! {
    #![proptest_config(crate::seeded(2500))]

    #[test]
    fn a_drawing_in_any_order_answers_as_its_topology(
        drawing in drawings(),
        picks in vec((0..9usize, 0..200usize), 12),
        crossings: bool,
        rotation in 0..9usize,
    ) {
        let (on_rows, on_units) = spots(&drawing, &picks);
        let order = (0..drawing.len()).rev().map(|row| (row + rotation) % drawing.len());
        let network = Network::new(plain_rows(&drawing, order, Joining { tolerance: None, crossings, ends_only: false }), PLANAR, &on_rows[..5]);
        let expected = Oracle::new(&unit_edges(&drawing, crossings), &on_units[..5], &on_units[5..], Rules::default()).rows(3);
        for index in [None, Some(&network.index(network.shape(3)))] {
            let rows = network.solve(index, question(3), |solver| {
                let slots = network.ask_about(solver, &[0, 1, 2, 3, 4]);
                network.reverse_rows(solver, &slots, &on_rows[5..])
            });
            prop_assert_eq!(&rows, &expected);
        }
    }

    #[test]
    fn a_reported_fraction_names_the_same_place(
        drawing in drawings(),
        picks in vec((0..9usize, 0.0..1.0, prop_oneof![Just(0.0), Just(1.0), 0.0..1.0]), 20),
    ) {
        let network = Network::new(plain_rows(&drawing, 0..drawing.len(), CROSSING), PLANAR, &[]);
        let roads = network.roads();
        for (row, somewhere, fraction) in picks {
            let id = (row % drawing.len()) as i64;
            let position = Position { fraction, ..roads.topology.at_fraction(id, somewhere).unwrap() };
            prop_assert_eq!(roads.topology.edge_name(position.edge).id, Some(id));
            prop_assert_eq!(network.place(At::Edge(id, roads.topology.rows.row_fraction(position))), roads.place(position).map(Into::into));
        }
    }

    #[test]
    fn stretches_run_along_whole_rows(drawing in drawings(), picks in vec((0..9usize, 0..200usize), 3)) {
        let (on_rows, on_units) = spots(&drawing, &picks);
        let network = Network::new(plain_rows(&drawing, 0..drawing.len(), CROSSING), PLANAR, &on_rows);
        let (roads, mut stretches, mut line) = (network.roads(), Vec::new(), Vec::new());
        network.solve(None, question(2), |solver| {
            network.ask_about(solver, &[0, 1, 2]);
            brknn_engine::stretches(solver, |RowStretch { slot, from, to }| {
                roads.topology.cut_row(from, to, &mut line)?;
                let row = roads.topology.edge_name(from.edge).id.unwrap() as usize;
                stretches.push((slot as i64, row, roads.topology.rows.along_row(from), roads.topology.rows.along_row(to), line.clone()));
                Result::Ok(())
            }).unwrap();
        });
        for (_, row, from, to, line) in &stretches {
            let length: f64 = line.windows(2).map(|pair| (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1])).sum();
            prop_assert!((length - (to - from) * drawing[*row].length() as f64).abs() < 1e-9);
        }
        let all = (0..drawing.len()).flat_map(|row| (1..8 * drawing[row].length()).step_by(3).map(move |at| (row, at)));
        let samples: Vec<[At; 2]> = all.map(|(row, eighths)| spot(&drawing, row, eighths)).collect();
        let objects: Vec<Located> = (0..).zip(samples.iter().map(|sample| sample[1])).collect();
        let expected = Oracle::new(&unit_edges(&drawing, true), &on_units, &objects, Rules::default()).rows(2);
        for (facility, (object, sample)) in (0..3).flat_map(|id| (0..).zip(&samples).map(move |sample| (id, sample))) {
            let [At::Edge(row, at), At::Edge(_, on_unit)] = *sample else { unreachable!() };
            let touching: Vec<_> = stretches.iter()
                .filter(|s| (s.0, s.1) == (facility, row as usize) && s.2 <= at + 1e-9 && at - 1e-9 <= s.3).collect();
            let has_it = expected.iter().any(|found| (found.0, found.1) == (facility, object));
            match touching[..] {
                [one] if one.2 + 1e-9 < at && at < one.3 - 1e-9 && on_unit < 1.0 => prop_assert!(has_it),
                [_, _] if drawing[row as usize].parts.len() == 1 => prop_assert!(!has_it, "{:?} meet", touching),
                // A facility can win single points, which make no stretch, but not at odd eighths.
                [] if (8.0 * on_unit) % 2.0 == 1.0 => prop_assert!(!has_it),
                _ => {}
            }
        }
    }
}

#[test]
fn an_end_joins_a_line_only_within_the_tolerance() {
    let lines = |gap: f64| [vec![[0.0, 0.0], [1000.0, 0.0]], vec![[300.0, gap], [300.0, gap + 200.0]]];
    assert_eq!(end_to_end(&lines(0.01), Joining::default(), PLANAR), Some(500.0));
    assert_eq!(end_to_end(&lines(-0.005), Joining::default(), PLANAR), Some(500.0));
    assert_eq!(end_to_end(&lines(0.011), Joining::default(), PLANAR), None);
    assert_eq!(end_to_end(&lines(2.0), within(2.0), PLANAR), Some(500.0));
    assert_eq!(end_to_end(&lines(0.0), within(0.0), PLANAR), Some(500.0));
    assert_eq!(end_to_end(&lines(-50.0), Joining::default(), PLANAR), None);
    assert_eq!(end_to_end(&lines(-50.0), CROSSING, PLANAR), Some(450.0));
}

#[test]
fn the_tolerance_is_in_metres_on_the_globe_and_small_for_bare_degrees() {
    let globe = RoadOptions { coordinates: Coordinates { srid: 4326, geographic: true }, ..PLANAR };
    // At 60 degrees north, 1e-7 degrees are 5.6 mm eastward and 11.1 mm northward.
    for west in [10.0, 179.99] {
        let beside = [vec![[west, 60.0], [west, 60.02]], vec![[west + 1e-7, 60.01], [west + 0.02, 60.01]]];
        let east = |by: f64| (west + by + 180.0) % 360.0 - 180.0;
        let above =
            |gap: f64| [vec![[west, 60.0], [east(0.04), 60.0]], vec![[east(0.02), 60.0 + gap], [east(0.02), 60.01]]];
        let is_joined = |lines: &[Vec<Point>]| end_to_end(lines, Joining::default(), globe).is_some();
        assert_eq!([is_joined(&beside), is_joined(&above(0.8e-7)), is_joined(&above(1e-7))], [true, true, false]);
    }
    let bare = |gap: f64| [vec![[10.0, 60.0], [10.01, 60.0]], vec![[10.01 + gap, 60.0], [10.02, 60.0]]];
    assert_eq!([5e-8, 1e-3].map(|gap| end_to_end(&bare(gap), Joining::default(), PLANAR).is_some()), [true, false]);
}

#[test]
fn lines_shorter_than_the_tolerance_keep_their_length() {
    let street: Vec<_> = (0..500).map(|n| vec![[f64::from(2 * n), 0.0], [f64::from(2 * n + 2), 0.0]]).collect();
    assert_eq!(end_to_end(&street, within(5.0), PLANAR), Some(1000.0));
}

#[test]
fn a_ring_with_a_gap_is_closed() {
    let ring = [vec![[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [0.0, 100.0], [0.0, 0.001]]];
    assert_eq!(end_to_end(&ring, Joining::default(), PLANAR), Some(0.0));
}

#[test]
fn opposite_lines_of_an_arc_list_are_one_street() {
    let lines = [vec![[0.0, 0.0], [4.0, 0.0], [8.0, 0.0]], vec![[8.0, 0.0], [4.0, 0.0], [0.0, 0.0]]];
    let options = RoadOptions { directions: Directions::ArcList, ..PLANAR };
    let network = Network::new(rows_of(&lines, Joining::default()), options, &[(1, At::Edge(1, 0.875))]);
    let rows = network.solve(None, question(1), |solver| network.nearest_rows(solver, &[(1, At::Edge(0, 0.25))]));
    assert_eq!((network.roads().topology.adjacency.edge_count(), rows), (2, vec![(1, 1, 1.0)]));
}

/// How often a build polls its watch, which it does in proportion to its work.
fn polls(lines: &[Vec<Point>], joining: Joining, allowed: u32) -> (Option<Error>, u32) {
    let count = Cell::new(0);
    let poll =
        |_| if count.replace(count.get() + 1) < allowed { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    (Roads::build(rows_of(lines, joining), PLANAR, &Watch::new(&poll)).err(), count.get())
}

/// Lines around one point, each drawn through the spots at these distances from it.
fn star(count: u32, radii: &[f64]) -> Vec<Vec<Point>> {
    let line = |n: u32| {
        let (sin, cos) = (std::f64::consts::PI * f64::from(n) / f64::from(count)).sin_cos();
        radii.iter().map(|radius| [500_000.0 + radius * cos, 5_500_000.0 + radius * sin]).collect()
    };
    (0..count).map(line).collect()
}

#[test]
fn many_lines_through_one_point_take_no_quadratic_work() {
    for radii in [&[-900.0, 0.0, 900.0][..], &[900.0, 0.0], &[900.0, 0.003], &[-900.0, 900.0]] {
        let [few, many] = [2000, 20_000].map(|count| polls(&star(count, radii), CROSSING, u32::MAX).1);
        assert!(many < 15 * few, "{few} and {many} polls for {radii:?}");
        let distance = end_to_end(&star(10_000, radii), CROSSING, PLANAR).unwrap();
        assert!((distance - 900.0 - radii[radii.len() - 1]).abs() < 0.02, "{distance} for {radii:?}");
    }
}

#[test]
fn a_long_line_takes_no_quadratic_work_and_heeds_a_cancel() {
    let zigzag = |points: u32| [(0..points).map(|n| [f64::from(n), f64::from(n % 2)]).collect()];
    let [few, many] = [30_000, 300_000].map(|points| polls(&zigzag(points), CROSSING, u32::MAX).1);
    assert!(many < 15 * few, "{few} and {many} polls");
    for allowed in (0..few).step_by(few as usize / 12) {
        assert_eq!(polls(&zigzag(30_000), CROSSING, allowed), (Some(Error::Cancelled), allowed + 1));
    }
}

#[test]
fn joining_reports_each_of_its_phases() {
    let phases = RefCell::new(Vec::new());
    let poll = |progress: Progress| {
        phases.borrow_mut().push(progress.phase);
        ControlFlow::Continue(())
    };
    Roads::build(rows_of(&star(10, &[-900.0, 900.0]), CROSSING), PLANAR, &Watch::new(&poll)).unwrap();
    for words in ["shared points", "nearby lines", "that cross", "at junctions"] {
        assert!(phases.borrow().iter().any(|phase| phase.ends_with(words)), "{phases:?}");
    }
}

//! Where plain lines on several levels join, against the rule applied to every two of their spots.

use brknn_engine::*;
use brknn_oracle::At;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, question, row};

/// A straight line between two points of a lattice.
#[derive(Debug, Clone)]
struct Street {
    points: Vec<Point>,
    levels: Levels,
}

/// Each row and each column of the lattice has one or two streets, end to end.
fn streets() -> impl Strategy<Value = Vec<Street>> {
    let level = || prop_oneof![3 => Just(0.0), 2 => Just(1.0), 1 => Just(-1.0)];
    let levels = (level(), level(), level(), any::<bool>());
    (vec((0..2u8, 1..6u8, 4..6u8, vec(levels, 2)), 8), any::<[bool; 2]>()).prop_map(|(axes, [has_line, has_ends])| {
        let mut streets = Vec::new();
        for (axis, (from, cut, to, levels)) in (0u8..).zip(axes) {
            let across = f64::from(1 + axis / 2);
            let cut = cut.min(to);
            for ((from, to), (line, first, last, is_reversed)) in [(from, cut), (cut, to)].into_iter().zip(levels) {
                let point = |along: u8| if axis % 2 == 0 { [along.into(), across] } else { [across, along.into()] };
                let mut points: Vec<Point> = (from..=to).map(point).collect();
                if is_reversed {
                    points.reverse();
                }
                let levels = Levels {
                    line: if has_line { line } else { 0.0 },
                    ends: if has_ends { [first, last] } else { [0.0; 2] },
                };
                streets.extend((from < to).then_some(Street { points, levels }));
            }
        }
        streets
    })
}

/// The distances between the first points of the streets.
fn brute_force(streets: &[Street], ends_only: bool) -> Vec<Vec<f64>> {
    let spots: Vec<(usize, usize)> =
        (0..streets.len()).flat_map(|s| (0..streets[s].points.len()).map(move |n| (s, n))).collect();
    let end_level = |(s, n): (usize, usize)| {
        [0, streets[s].points.len() - 1].iter().position(|&end| end == n).map(|end| streets[s].levels.ends[end])
    };
    let passes = |s: usize, level: f64| {
        let Levels { line, ends: [first, last] } = streets[s].levels;
        (first - level) * (last - level) <= 0.0 || (level != 0.0 && level == line)
    };
    let step = |a: (usize, usize), b: (usize, usize)| {
        let is_joined = match (end_level(a), end_level(b)) {
            _ if a.0 == b.0 => return a.1.abs_diff(b.1) as f64,
            (Some(level), Some(other)) => level == other,
            (Some(level), None) => passes(b.0, level),
            (None, Some(level)) => passes(a.0, level),
            (None, None) => !ends_only && streets[a.0].levels.line == streets[b.0].levels.line,
        };
        if is_joined && streets[a.0].points[a.1] == streets[b.0].points[b.1] { 0.0 } else { f64::INFINITY }
    };
    let mut all: Vec<Vec<f64>> = spots.iter().map(|&a| spots.iter().map(|&b| step(a, b)).collect()).collect();
    for via in 0..spots.len() {
        let onward = all[via].clone();
        for from in &mut all {
            let there = from[via];
            from.iter_mut().zip(&onward).for_each(|(known, onward)| *known = known.min(there + onward));
        }
    }
    let firsts = || (0..spots.len()).filter(|&spot| spots[spot].1 == 0);
    firsts().map(|a| firsts().map(|b| all[a][b]).collect()).collect()
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn lines_join_as_their_levels_say_at_shared_points_and_at_crossings(streets in streets(), crossings: bool, ends_only: bool) {
        let mut rows = RoadRows::plain(true, Joining { tolerance: None, crossings, ends_only });
        for (id, Street { points, levels }) in (0..).zip(&streets) {
            let (length, tips) = ((points.len() - 1) as f64, [points[0], points[points.len() - 1]]);
            rows.add_edge(row(&edge(id, 0, 0, length, length)), if crossings { &tips } else { points }).unwrap();
            rows.set_levels(*levels).unwrap();
        }
        let starts: Vec<_> = (0..streets.len() as i64).map(|id| (id, At::Edge(id, 0.0))).collect();
        let network = Network::new(rows, PLANAR, &starts);
        let found = network.solve(None, question(starts.len()), |solver| network.nearest_rows(solver, &starts));
        let expected = brute_force(&streets, ends_only);
        prop_assert_eq!(found.len(), expected.iter().flatten().filter(|distance| distance.is_finite()).count());
        for (facility, object, distance) in found {
            prop_assert!((distance - expected[object as usize][facility as usize]).abs() < 1e-4, "{} to {}", object, facility);
        }
    }
}

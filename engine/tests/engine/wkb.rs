//! The parser takes every dialect, and any bytes at all.

use brknn_engine::Point;
use brknn_engine::wkb::{Part, Shape, parse, parts, write_line};
use proptest::collection::vec;
use proptest::prelude::*;

/// A line inside `wrappers` one-part multi-lines, with `extra` more ordinates in each point.
fn encode(points: &[Point], big_endian: bool, iso: bool, extra: usize, wrappers: usize) -> Vec<u8> {
    let word = |value: u32| if big_endian { value.to_be_bytes() } else { value.to_le_bytes() };
    let dimensions = if iso { [0, 2000, 3000][extra] } else { [0, 1 << 31, 3 << 30][extra] };
    let mut bytes = Vec::new();
    for (kind, count) in std::iter::repeat_n((5, 1), wrappers).chain([(2, points.len() as u32)]) {
        bytes.push(u8::from(!big_endian));
        bytes.extend([word(kind + dimensions), word(count)].concat());
    }
    for value in points.iter().flat_map(|point| point.iter().chain(&[7.0, 8.0][..extra])) {
        bytes.extend(if big_endian { value.to_be_bytes() } else { value.to_le_bytes() });
    }
    bytes
}

fn encodings() -> impl Strategy<Value = (Vec<Point>, Vec<u8>)> {
    (vec([-1e9..1e9, -1e9..1e9], 1..6), any::<[bool; 2]>(), 0..3usize, 0..3usize).prop_map(
        |(points, [big_endian, iso], extra, wrappers)| {
            let bytes = encode(&points, big_endian, iso, extra, wrappers);
            (points, bytes)
        },
    )
}

fn line(bytes: &[u8]) -> Option<Vec<Point>> {
    match parse(bytes)?.shape {
        Shape::Line(points) => Some(points.collect()),
        _ => None,
    }
}

/// A little-endian geometry of this type that is a count and its `members`.
fn collection(kind: u32, members: &[Vec<u8>]) -> Vec<u8> {
    [&[1][..], &kind.to_le_bytes(), &(members.len() as u32).to_le_bytes(), &members.concat()].concat()
}

fn flattened(bytes: &[u8]) -> Vec<(&'static str, Vec<Point>)> {
    let named = parts(bytes).map(|part| match part {
        Part::Point(point) => ("point", vec![point]),
        Part::Line(points) => ("line", points.collect()),
        Part::Ring(points) => ("ring", points.collect()),
        Part::Other => ("other", Vec::new()),
        Part::Malformed => ("malformed", Vec::new()),
    });
    named.collect()
}

proptest! {
    #![proptest_config(crate::seeded(30_000))]

    #[test]
    fn every_dialect_gives_the_same_line((points, bytes) in encodings(), srid in 0..5000) {
        prop_assert_eq!(line(&bytes), Some(points.clone()));
        prop_assert_eq!(parse(&bytes[..bytes.len() - 1]), None);
        let mut written = Vec::new();
        write_line(&points, srid, &mut written).unwrap();
        prop_assert_eq!((line(&written), parse(&written).unwrap().srid), (Some(points), srid));
    }

    #[test]
    fn a_collection_gives_its_lines_in_order(members in vec(encodings(), 0..4)) {
        let (lines, encoded): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let bytes = collection(7, &encoded);
        let expected: Vec<_> = lines.into_iter().map(|line| ("line", line)).collect();
        prop_assert_eq!(flattened(&bytes), expected);
        prop_assert_eq!(parts(&bytes[..bytes.len() - 1]).last(), Some(Part::Malformed));
    }

    #[test]
    fn damaged_bytes_never_yield_more_than_they_hold((_, mut bytes) in encodings(), damage in vec((0..40usize, any::<u8>()), 1..5), len in 0..200usize) {
        for (position, byte) in damage {
            let position = position % bytes.len();
            bytes[position] = byte;
        }
        bytes.truncate(len);
        prop_assert!(line(&bytes).is_none_or(|points| 16 * points.len() < bytes.len()));
        prop_assert!(16 * flattened(&bytes).iter().map(|(_, points)| points.len()).sum::<usize>() <= bytes.len());
    }
}

#[test]
fn deep_nesting_needs_no_stack() {
    assert_eq!(line(&encode(&[[1.0, 2.0]], false, false, 0, 1_000_000)), Some(vec![[1.0, 2.0]]));
}

#[test]
fn points_and_rings_are_parts_and_empty_ones_are_not() {
    let point = |x: f64, y: f64| [&[1, 1, 0, 0, 0][..], &x.to_le_bytes(), &y.to_le_bytes()].concat();
    let ring = |points: &[Point]| encode(points, false, false, 0, 0)[5..].to_vec();
    let (shell, hole) = (vec![[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [0.0, 0.0]], vec![[1.0, 1.0]; 4]);
    let polygons = collection(6, &[collection(3, &[]), collection(3, &[ring(&shell), ring(&[]), ring(&hole)])]);
    let points = collection(4, &[point(f64::NAN, f64::NAN), point(1.0, 2.0)]);
    let with_curve = collection(7, &[points, polygons, collection(8, &[]), point(3.0, 4.0)]);
    assert_eq!(
        flattened(&with_curve),
        [("point", vec![[1.0, 2.0]]), ("ring", shell), ("ring", hole), ("other", Vec::new())]
    );
}

//! The parser takes every dialect, and any bytes at all.

use brknn_engine::Point;
use brknn_engine::wkb::{Shape, parse, write_line};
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
    fn damaged_bytes_never_yield_more_than_they_hold((_, mut bytes) in encodings(), damage in vec((0..40usize, any::<u8>()), 1..5), len in 0..200usize) {
        for (position, byte) in damage {
            let position = position % bytes.len();
            bytes[position] = byte;
        }
        bytes.truncate(len);
        prop_assert!(line(&bytes).is_none_or(|points| 16 * points.len() < bytes.len()));
    }
}

#[test]
fn deep_nesting_needs_no_stack() {
    assert_eq!(line(&encode(&[[1.0, 2.0]], false, false, 0, 1_000_000)), Some(vec![[1.0, 2.0]]));
}

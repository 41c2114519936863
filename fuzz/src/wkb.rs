//! Well-known binary: the three readers agree with each other, and what they read survives being written.

#![no_main]

use brknn_engine::Point;
use brknn_engine::wkb::{self, Geometry, Part, Shape};

/// NaNs compare equal as bits.
fn bits(points: impl IntoIterator<Item = Point>) -> Vec<[u64; 2]> {
    points.into_iter().map(|point| point.map(f64::to_bits)).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parts: Vec<Part> = wkb::parts(bytes).collect();
    let is_last = |part: &Part| matches!(part, Part::Other | Part::Malformed);
    assert!(!parts.iter().rev().skip(1).any(is_last), "nothing follows a part of unknown length");
    let count = |part: &Part| match *part {
        Part::Point(_) => 1,
        Part::Line(points) | Part::Ring(points) => points.count().checked_sub(1).expect("no part is empty") + 1,
        _ => 0,
    };
    assert!(16 * parts.iter().map(count).sum::<usize>() <= bytes.len(), "each point has bytes of its own");

    let mut written = Vec::new();
    match (wkb::parse(bytes), &parts[..]) {
        (Some(Geometry { srid, shape: Shape::Point(point) }), &[Part::Point(part)]) => {
            assert_eq!(bits([point]), bits([part]));
            wkb::write_point(point, srid, &mut written).unwrap();
            let Some(Geometry { srid: same, shape: Shape::Point(again) }) = wkb::parse(&written) else { panic!() };
            assert_eq!((same, bits([again])), (srid, bits([point])));
            assert_eq!(wkb::after_point(&written), None);
            assert_eq!(wkb::after_point(&[&written, bytes].concat()), Some(bytes));
        }
        (Some(Geometry { srid, shape: Shape::Line(line) }), &[Part::Line(part)]) => {
            assert_eq!(bits(line), bits(part));
            assert_eq!(bits(line.with_heights().map(|(point, _)| point)), bits(line));
            let heights = line.with_heights().filter(|(_, z)| z.is_some()).count();
            assert!(
                heights == 0 || (heights == line.count() && 24 * heights <= bytes.len()),
                "all points have Z, or none"
            );
            wkb::write_line(&Vec::from_iter(line), srid, &mut written).unwrap();
            let Some(Geometry { srid: same, shape: Shape::Line(again) }) = wkb::parse(&written) else { panic!() };
            assert_eq!((same, bits(again)), (srid, bits(line)));
        }
        (Some(Geometry { shape: Shape::Empty, .. }), []) | (None, [Part::Malformed]) => {}
        (Some(Geometry { shape: Shape::Parts(2..) | Shape::Other, .. }), _) => {}
        disagreement => panic!("{disagreement:?}"),
    }

    if let Some(rest) = wkb::after_point(bytes) {
        let point = bytes.strip_suffix(rest).expect("the rest is the end of the bytes");
        assert!(matches!(wkb::parse(point).unwrap().shape, Shape::Point(_) | Shape::Empty));
        assert_eq!(wkb::parse(&point[..point.len() - 1]), None, "the point ends where the rest begins");
    }
});

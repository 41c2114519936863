//! PostGIS's stored points: any bytes are safe to read, and a point comes back from every form of its header.

#![no_main]

use brknn_engine::wkb::{Geometry, Shape};
use brknn_formats::stored_point;

/// NaNs compare equal as bits.
fn comparable(geometry: Geometry) -> (i32, Result<[u64; 2], bool>) {
    match geometry.shape {
        Shape::Point(point) => (geometry.srid, Ok(point.map(f64::to_bits))),
        shape => (geometry.srid, Err(shape == Shape::Empty)),
    }
}

/// Writes a point as PostGIS's `gserialized1.c` and `gserialized2.c` do.
fn stored(srid: u32, flags: u8, point: [u64; 2], filler: u8) -> Vec<u8> {
    let [has_z, has_m, has_box, is_geodetic, is_extended, _, is_second_version, _] =
        std::array::from_fn(|bit| flags >> bit & 1 == 1);
    let dimensions = 2 + usize::from(has_z) + usize::from(has_m);
    let box_size = usize::from(has_box) * 8 * if is_geodetic { 3 } else { dimensions };
    let mut bytes = [&srid.to_be_bytes()[1..], &[flags]].concat();
    bytes.extend(vec![filler; 8 * usize::from(is_second_version && is_extended) + box_size]);
    bytes.extend([1u32, 1].map(u32::to_ne_bytes).as_flattened());
    bytes.extend(point.map(u64::to_ne_bytes).as_flattened());
    bytes.extend(vec![filler; 8 * (dimensions - 2)]);
    bytes
}

libfuzzer_sys::fuzz_target!(|input: (u32, u8, [u64; 2], u8, &[u8])| {
    let (srid, flags, point, filler, bytes) = input;
    let whole = stored_point(bytes).map(comparable);
    for length in 0..bytes.len().min(80) {
        let cut = stored_point(&bytes[..length]).map(comparable);
        assert!(cut.is_none() || cut == whole, "a value that is cut short never reads as another");
    }

    let (srid, is_empty) = (srid % 1_000_000, point.iter().all(|&bits| f64::from_bits(bits).is_nan()));
    let expected = (srid as i32, if is_empty { Err(true) } else { Ok(point) });
    assert_eq!(stored_point(&stored(srid, flags, point, filler)).map(comparable), Some(expected));
});

//! Points as PostGIS stores them.

use brknn_engine::Point;
use brknn_engine::wkb::{Geometry, Shape};

/// Reads a value of a column that is declared to hold points, as PostGIS stores it.
///
/// Having PostGIS convert each point costs more than reading its row. The stored form is as stable
/// as well-known binary, since `pg_upgrade` keeps it: three bytes of SRID and one of flags, optional
/// further flags, an optional box, the type, the number of points, and their coordinates.
#[inline]
pub fn stored_point(bytes: &[u8]) -> Option<Geometry<'static>> {
    const POINT: u32 = 1;
    const HAS_BOX: u8 = 0x04;
    const IS_GEOGRAPHY: u8 = 0x08;
    // The first version of the form has no further flags, and uses that bit for something else.
    const HAS_FURTHER_FLAGS: u8 = 0x40 | 0x10;
    let (&[high, middle, low, flags], mut rest) = bytes.split_first_chunk()?;
    if flags & HAS_FURTHER_FLAGS == HAS_FURTHER_FLAGS {
        rest = rest.get(8..)?;
    }
    if flags & HAS_BOX != 0 {
        // The two lowest flags are for Z and M.
        let dimensions = if flags & IS_GEOGRAPHY != 0 { 3 } else { 2 + (flags & 3).count_ones() as usize };
        rest = rest.get(2 * dimensions * size_of::<f32>()..)?;
    }
    let shape = match bytemuck::pod_read_unaligned::<[u32; 2]>(rest.get(..8)?) {
        [_, 0] => Shape::Empty,
        [POINT, 1] => match bytemuck::pod_read_unaligned::<Point>(rest.get(8..24)?) {
            [x, y] if x.is_nan() && y.is_nan() => Shape::Empty,
            point => Shape::Point(point),
        },
        _ => Shape::Other,
    };
    Some(Geometry { srid: i32::from_be_bytes([0, high & 0x1f, middle, low]), shape })
}

//! The little of well-known binary that roads need: points and lines in, lines out.
//!
//! Both PostGIS's extended flags and ISO's type codes are read. Z and M values are skipped. No
//! count is believed before the bytes for it have been seen.

use super::Point;
use crate::base::{Grow, Result};

const POINT: u32 = 1;
const LINE: u32 = 2;
const MULTI_POINT: u32 = 4;
const MULTI_LINE: u32 = 5;
const COLLECTION: u32 = 7;
const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

/// What a geometry turned out to be. A collection of one part counts as that part.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape<'a> {
    /// One point.
    Point(Point),
    /// One line.
    Line(LinePoints<'a>),
    /// A point, line or collection with nothing in it.
    Empty,
    /// A collection with this many parts.
    Parts(u32),
    /// A polygon, a curve or the like.
    Other,
}

/// A geometry and its SRID, which is 0 where it has none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Geometry<'a> {
    /// The spatial reference system.
    pub srid: i32,
    /// The shape.
    pub shape: Shape<'a>,
}

/// The points of a line, decoded as they are taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LinePoints<'a>(Cursor<'a>);

impl Iterator for LinePoints<'_> {
    type Item = Point;

    fn next(&mut self) -> Option<Point> {
        self.0.point()
    }
}

/// Reads a geometry, or gives `None` for bytes that are not one.
pub fn parse(bytes: &[u8]) -> Option<Geometry<'_>> {
    let mut cursor = Cursor { bytes, little_endian: true, dimensions: 2 };
    let mut srid = 0;
    loop {
        let kind = cursor.header(&mut srid)?;
        let shape = match kind {
            POINT => match cursor.point()? {
                [x, y] if x.is_nan() && y.is_nan() => Shape::Empty,
                point => Shape::Point(point),
            },
            LINE => match cursor.word()? as usize {
                0 => Shape::Empty,
                count => {
                    let bytes = cursor.bytes.get(..count.checked_mul(8 * cursor.dimensions)?)?;
                    Shape::Line(LinePoints(Cursor { bytes, ..cursor }))
                }
            },
            MULTI_POINT | MULTI_LINE | COLLECTION => match cursor.word()? {
                0 => Shape::Empty,
                1 => continue,
                parts => Shape::Parts(parts),
            },
            _ => Shape::Other,
        };
        return Some(Geometry { srid, shape });
    }
}

/// Replaces `bytes` with a line in PostGIS's extended form.
pub fn write_line(points: &[Point], srid: i32, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.clear();
    bytes.make_room(13 + 16 * points.len())?;
    bytes.push(1);
    if srid == 0 {
        bytes.extend(LINE.to_le_bytes());
    } else {
        bytes.extend((LINE | HAS_SRID).to_le_bytes());
        bytes.extend(srid.to_le_bytes());
    }
    bytes.extend((points.len() as u32).to_le_bytes());
    for value in points.as_flattened() {
        bytes.extend(value.to_le_bytes());
    }
    Ok(())
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Cursor<'a> {
    bytes: &'a [u8],
    little_endian: bool,
    dimensions: usize,
}

impl Cursor<'_> {
    fn header(&mut self, srid: &mut i32) -> Option<u32> {
        self.little_endian = match self.take()? {
            [0] => false,
            [1] => true,
            _ => return None,
        };
        let word = self.word()?;
        let code = word & !(HAS_Z | HAS_M | HAS_SRID);
        let iso_extra = *[0, 1, 1, 2].get(code as usize / 1000)?;
        self.dimensions = 2 + (word & (HAS_Z | HAS_M)).count_ones().max(iso_extra) as usize;
        if word & HAS_SRID != 0 {
            *srid = self.word()? as i32;
        }
        Some(code % 1000)
    }

    /// The next bytes, least significant first.
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (&(mut taken), rest) = self.bytes.split_first_chunk::<N>()?;
        self.bytes = rest;
        if !self.little_endian {
            taken.reverse();
        }
        Some(taken)
    }

    fn word(&mut self) -> Option<u32> {
        self.take().map(u32::from_le_bytes)
    }

    fn point(&mut self) -> Option<Point> {
        let point = [self.take()?, self.take()?].map(f64::from_le_bytes);
        self.bytes = self.bytes.get(8 * (self.dimensions - 2)..)?;
        Some(point)
    }
}

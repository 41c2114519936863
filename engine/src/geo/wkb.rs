//! The little of well-known binary that roads need: points, lines and rings in, lines and polygons out.
//!
//! Both PostGIS's extended flags and ISO's type codes are read. Z is skipped unless it is asked for, and M
//! always. No count is believed before the bytes for it have been seen.

use std::ops::Deref;

use geo_types::MultiPolygon;

use super::Point;
use crate::base::{Grow, Result};

const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const MULTI_POINT: u32 = 4;
const MULTI_LINE: u32 = 5;
const MULTI_POLYGON: u32 = 6;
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
    /// A collection with this many parts, which [`parts`] reads.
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

impl<'a> LinePoints<'a> {
    /// Each point with its Z, if the line has that.
    pub fn with_heights(self) -> impl Iterator<Item = (Point, Option<f64>)> + Clone + use<'a> {
        let Self(cursor) = self;
        let height = move |bytes: &'a [u8]| Cursor { bytes: &bytes[16..], ..cursor }.take().filter(|_| cursor.has_z);
        self.zip(
            cursor.bytes.chunks_exact(8 * cursor.dimensions).map(move |bytes| height(bytes).map(f64::from_le_bytes)),
        )
    }
}

/// Reads a geometry, or gives `None` for bytes that are not one.
pub fn parse(bytes: &[u8]) -> Option<Geometry<'_>> {
    let mut cursor = Cursor::new(bytes);
    let mut srid = 0;
    loop {
        let kind = cursor.header(&mut srid)?;
        let shape = match kind {
            POINT => unless_empty(cursor.point()?).map_or(Shape::Empty, Shape::Point),
            LINE => cursor.line()?.map_or(Shape::Empty, Shape::Line),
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

/// What follows the point at the start of `bytes`, if anything does.
#[inline]
pub fn after_point(bytes: &[u8]) -> Option<&[u8]> {
    let mut cursor = Cursor::new(bytes);
    cursor.header(&mut 0).filter(|&kind| kind == POINT)?;
    cursor.point()?;
    (!cursor.bytes.is_empty()).then_some(cursor.bytes)
}

/// A simple part of a geometry.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part<'a> {
    /// A point.
    Point(Point),
    /// A line.
    Line(LinePoints<'a>),
    /// The outer ring of a polygon, or one of its holes.
    Ring(LinePoints<'a>),
    /// A curve or the like. Its length is not known, so nothing follows it.
    Other,
    /// The bytes are not a geometry. Nothing follows this either.
    Malformed,
}

/// The parts of a geometry that are not empty, in order, however deeply its collections nest.
pub fn parts(bytes: &[u8]) -> impl Iterator<Item = Part<'_>> + Clone {
    Parts { cursor: Cursor::new(bytes), geometries_left: 1, rings_left: 0 }
}

/// Members follow their collection's header, so a count does the job of a stack.
#[derive(Clone)]
struct Parts<'a> {
    cursor: Cursor<'a>,
    geometries_left: u64,
    rings_left: u32,
}

impl<'a> Parts<'a> {
    /// Reads one ring, or one geometry without its members. The outer `None` is for malformed bytes.
    fn step(&mut self) -> Option<Option<Part<'a>>> {
        if self.rings_left > 0 {
            self.rings_left -= 1;
            return Some(self.cursor.line()?.map(Part::Ring));
        }
        self.geometries_left -= 1;
        match self.cursor.header(&mut 0)? {
            POINT => return Some(unless_empty(self.cursor.point()?).map(Part::Point)),
            LINE => return Some(self.cursor.line()?.map(Part::Line)),
            POLYGON => self.rings_left = self.cursor.word()?,
            MULTI_POINT | MULTI_LINE | MULTI_POLYGON | COLLECTION => {
                self.geometries_left = self.geometries_left.checked_add(self.cursor.word()?.into())?;
            }
            _ => return Some(Some(Part::Other)),
        }
        Some(None)
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Part<'a>;

    fn next(&mut self) -> Option<Part<'a>> {
        while self.geometries_left > 0 || self.rings_left > 0 {
            let Some(part) = self.step().unwrap_or(Some(Part::Malformed)) else { continue };
            if matches!(part, Part::Other | Part::Malformed) {
                (self.geometries_left, self.rings_left) = (0, 0);
            }
            return Some(part);
        }
        None
    }
}

/// An empty point is written as two NaNs.
fn unless_empty(point: Point) -> Option<Point> {
    (!point.iter().all(|value| value.is_nan())).then_some(point)
}

/// Replaces `bytes` with a line in PostGIS's extended form.
pub fn write_line(points: &[Point], srid: i32, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.clear();
    append_line(points, srid, bytes)
}

/// Replaces `bytes` with a point in PostGIS's extended form.
pub fn write_point(point: Point, srid: i32, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.clear();
    append_header(POINT, srid, bytes)?;
    bytes.try_extend(point.map(f64::to_le_bytes).as_flattened())
}

/// Replaces `bytes` with a multi-line in PostGIS's extended form, or with nothing if there are no lines.
pub fn write_lines<L: Deref<Target = [Point]>>(
    lines: impl Iterator<Item = L> + Clone,
    srid: i32,
    bytes: &mut Vec<u8>,
) -> Result<()> {
    let mut lines = lines.filter(|line| line.len() > 1);
    let count = lines.clone().count() as u32;
    bytes.clear();
    if count > 0 {
        append_header(MULTI_LINE, srid, bytes)?;
        bytes.try_extend(&count.to_le_bytes())?;
    }
    lines.try_for_each(|line| append_line(&line, 0, bytes))
}

/// Replaces `bytes` with a multipolygon in PostGIS's extended form.
pub fn write_polygons(polygons: &MultiPolygon, srid: i32, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.clear();
    append_header(MULTI_POLYGON, srid, bytes)?;
    bytes.try_extend(&(polygons.0.len() as u32).to_le_bytes())?;
    for polygon in polygons {
        append_header(POLYGON, 0, bytes)?;
        bytes.try_extend(&(1 + polygon.interiors().len() as u32).to_le_bytes())?;
        for ring in [polygon.exterior()].into_iter().chain(polygon.interiors()) {
            append_points(ring.0.iter().map(|&point| point.into()), bytes)?;
        }
    }
    Ok(())
}

fn append_header(kind: u32, srid: i32, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.make_room(9)?;
    bytes.push(1);
    if srid == 0 {
        bytes.extend(kind.to_le_bytes());
    } else {
        bytes.extend((kind | HAS_SRID).to_le_bytes());
        bytes.extend(srid.to_le_bytes());
    }
    Ok(())
}

fn append_line(points: &[Point], srid: i32, bytes: &mut Vec<u8>) -> Result<()> {
    append_header(LINE, srid, bytes)?;
    append_points(points.iter().copied(), bytes)
}

fn append_points(points: impl ExactSizeIterator<Item = Point>, bytes: &mut Vec<u8>) -> Result<()> {
    bytes.make_room(4 + 16 * points.len())?;
    bytes.extend((points.len() as u32).to_le_bytes());
    for value in points.flatten() {
        bytes.extend(value.to_le_bytes());
    }
    Ok(())
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Cursor<'a> {
    bytes: &'a [u8],
    little_endian: bool,
    dimensions: usize,
    has_z: bool,
}

impl<'a> Cursor<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, little_endian: true, dimensions: 2, has_z: false }
    }

    /// A count and that many points. The inner `None` is for an empty line.
    fn line(&mut self) -> Option<Option<LinePoints<'a>>> {
        let size = (self.word()? as usize).checked_mul(8 * self.dimensions)?;
        let bytes = self.bytes.split_off(..size)?;
        Some((size > 0).then_some(LinePoints(Cursor { bytes, ..*self })))
    }

    /// Reads the byte order, the type and any SRID, and returns the type without its dimensions.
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
        self.has_z = word & HAS_Z != 0 || code / 1000 % 2 == 1;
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

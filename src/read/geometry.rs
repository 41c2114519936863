//! Geometries as they arrive in rows, in well-known binary.

use brknn_engine::wkb::{self, Geometry};
use brknn_engine::{Misplaced, Point};

use crate::error::{Error, Result};
use crate::pg::row::Row;

#[inline]
pub fn parse<'a>(row: &'a Row, column: usize) -> Result<Option<Geometry<'a>>> {
    row.bytes(column)?.map(|bytes| wkb::parse(bytes).ok_or(Error::MalformedGeometry)).transpose()
}

#[inline]
pub fn point_of(geometry: Geometry) -> std::result::Result<Point, Misplaced> {
    match geometry.shape {
        wkb::Shape::Point(point) => Ok(point),
        wkb::Shape::Empty => Err(Misplaced::EmptyGeometry),
        _ => Err(Misplaced::NotAPoint),
    }
}

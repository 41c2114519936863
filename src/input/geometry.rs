//! Geometries as they arrive in rows, in well-known binary.

use brknn_engine::wkb::{self, Geometry};

use crate::error::{Error, Result};
use crate::pg::value::row::Row;

#[inline]
pub fn parse<'a>(row: &'a Row, column: usize) -> Result<Option<Geometry<'a>>> {
    row.bytes(column)?.map(|bytes| wkb::parse(bytes).ok_or(Error::MalformedGeometry)).transpose()
}

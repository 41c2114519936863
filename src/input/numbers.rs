//! Reads a field's number from a column that may be text.

use brknn_engine::Misplaced;

use super::hints;
use crate::columns::number::{self, PADDING, Parsed};
use crate::columns::{Field, FieldKind};
use crate::error::{Error, Result, ValueProblem};
use crate::network::table::Table;
use crate::network::types::is_text;
use crate::pg::value::row::Row;
use crate::pg::value::text::{quote_identifier, quote_literal};

type Placed<T> = std::result::Result<T, Misplaced>;

/// A number of an edge, which `name` names. A blank is NULL.
#[inline]
pub fn of_edge(
    table: &Table,
    field: Field,
    row: &Row,
    column: usize,
    name: &dyn Fn() -> String,
) -> Result<Option<f64>> {
    if !row.is_text(column) {
        return Ok(row.number(column)?);
    }
    of_edge_as_text(table, field, row.bytes(column)?.unwrap_or_default(), name)
}

pub fn of_edge_as_text(table: &Table, field: Field, text: &[u8], name: &dyn Fn() -> String) -> Result<Option<f64>> {
    match number::parse(field, text) {
        Parsed::Number(number) => Ok(Some(number)),
        Parsed::Blank => Ok(None),
        Parsed::Ambiguous => Err(ambiguous(table, field, text, Some(name()))),
        Parsed::NotANumber => {
            Err(hints::error(table, field, Some(name()), ValueProblem::NotANumber(hints::shown(text))))
        }
    }
}

/// The number that is part `part` of a place's position.
#[inline(always)]
pub fn of_place(table: &Table, part: usize, row: &Row, column: usize) -> Result<Placed<f64>> {
    if row.is_text(column) {
        return of_place_as_text(table, table.position[part], row.bytes(column)?.unwrap_or_default());
    }
    Ok(row.number(column)?.ok_or(Misplaced::NullPosition))
}

/// The two numbers of a place's position, from `column` on.
#[inline(always)]
pub fn point(table: &Table, row: &Row, column: usize) -> Result<Placed<[f64; 2]>> {
    Ok(match (of_place(table, 0, row, column)?, of_place(table, 1, row, column + 1)?) {
        (Ok(x), Ok(y)) => Ok([x, y]),
        (Ok(_) | Err(Misplaced::NullPosition), Err(reason)) | (Err(reason), _) => Err(reason),
    })
}

#[inline(never)]
fn of_place_as_text(table: &Table, field: Field, text: &[u8]) -> Result<Placed<f64>> {
    match number::parse(field, text) {
        Parsed::Number(number) if number.is_finite() => Ok(Ok(number)),
        Parsed::Blank => Ok(Err(Misplaced::NullPosition)),
        Parsed::Ambiguous => Err(ambiguous(table, field, text, None)),
        _ => Ok(Err(Misplaced::NotANumber)),
    }
}

/// A number of a place that is no part of its position, or `None` for NULL. `name` names the place.
#[inline]
pub fn optional(
    table: &Table,
    field: Field,
    row: &Row,
    column: usize,
    name: &dyn Fn() -> Option<String>,
) -> Result<Placed<Option<f64>>> {
    if !row.is_text(column) {
        return Ok(Ok(row.number(column)?));
    }
    let text = row.bytes(column)?.unwrap_or_default();
    match number::parse(field, text) {
        Parsed::Number(number) => Ok(Ok(Some(number))),
        Parsed::Blank => Ok(Ok(None)),
        Parsed::Ambiguous => Err(ambiguous(table, field, text, name())),
        Parsed::NotANumber => Ok(Err(Misplaced::NotANumber)),
    }
}

/// The same for a weight, a delay or the like, which is finite and not negative. NULL is 0.
#[inline]
pub fn amount(
    table: &Table,
    field: Field,
    row: &Row,
    column: usize,
    name: &dyn Fn() -> Option<String>,
) -> Result<Placed<f64>> {
    match optional(table, field, row, column, name)?.map(Option::unwrap_or_default) {
        Ok(amount) if !(0.0..f64::INFINITY).contains(&amount) => {
            Err(hints::error(table, field, name(), ValueProblem::NotAnAmount(field, amount)))
        }
        amount => Ok(amount),
    }
}

/// The fields whose numbers are text.
fn text_fields(table: &Table) -> Vec<Field> {
    let is_text_number = |field: &Field| field.kind() == FieldKind::Number && table.column(*field).is_some_and(is_text);
    table.role.fields().into_iter().filter(is_text_number).collect()
}

fn has_text_position(table: &Table) -> bool {
    table.position.iter().any(|&field| table.column(field).is_some_and(is_text))
}

/// SQL for what `bytes` makes of a longitude and a latitude, where PostGIS needs them as numbers. It is NULL where a
/// text is no number, and is followed by the two columns themselves, for [`why_no_point`].
pub fn lon_lat_in_sql(table: &Table, bytes: impl FnOnce(&str, &str) -> String) -> String {
    let [lon, lat] = [Field::Lon, Field::Lat].map(|field| table.sql(field));
    if !has_text_position(table) {
        return bytes(&lon, &lat);
    }
    let number = |column: &str| {
        let padding = quote_literal(&String::from_iter(PADDING));
        let text = format!("pg_catalog.btrim(pg_catalog.replace({column}::text COLLATE \"C\", ',', '.'), {padding})");
        // The limits keep a cast from failing on overflow.
        let pattern = "'^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9][0-9]?)?$'";
        format!(
            "CASE WHEN pg_catalog.length({text}) < 200 AND {text} OPERATOR(pg_catalog.~) {pattern} THEN {text}::float8 END"
        )
    };
    let numbers = format!("SELECT {} AS lon, {} AS lat OFFSET 0", number(&lon), number(&lat));
    format!("(SELECT {} FROM ({numbers}) numbers), {lon}, {lat}", bytes("numbers.lon", "numbers.lat"))
}

/// Why a row's geometry is NULL. Any columns that [`lon_lat_in_sql`] has added start at `column`.
pub fn why_no_point(table: &Table, row: &Row, column: usize) -> Result<Misplaced> {
    if !has_text_position(table) {
        return Ok(Misplaced::NullPosition);
    }
    Ok(point(table, row, column)?.err().unwrap_or(Misplaced::NotANumber))
}

#[cold]
fn ambiguous(table: &Table, field: Field, text: &[u8], row: Option<String>) -> Error {
    let with_point =
        |field: Field| Some((field, format!("replace({}, ',', '.')", quote_identifier(&table.column(field)?.name))));
    let expressions: Vec<_> = text_fields(table).into_iter().filter_map(with_point).collect();
    let view = hints::view(table, "numbers", &expressions, &[]);
    hints::error(table, field, row, ValueProblem::AmbiguousNumber(hints::shown(text), view))
}

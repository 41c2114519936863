//! Notices a table that lacks its columns because its CSV file had a title or a `sep=` line above the header.
//!
//! `ogr2ogr` then names the columns after that first line, and the real header becomes one of the first rows.

use super::types::is_text;
use crate::columns::number::{self, Parsed};
use crate::columns::spelling::{END_NAMES, is_spelled};
use crate::columns::{Field, Role};
use crate::error::{ColumnProblem, Error, Preamble};
use crate::pg::backend;
use crate::pg::catalog::names;
use crate::pg::catalog::relation::{Column, Kind, Relation};
use crate::pg::sql::spi::Select;
use crate::pg::transaction::subtransaction::dry_run;
use crate::pg::value::text::quote_identifier;

/// The column in which `ogr2ogr` numbers the rows.
const ROW_NUMBER: &str = "ogc_fid";
/// The header is looked for in this many rows, and in this many characters of each.
const MAX_ROWS: usize = 20;
const MAX_LENGTH: usize = 2000;

/// Adds the cause to an error about columns that `relation` lacks, if this is it.
#[cold]
pub fn explained(mut error: Error, relation: &Relation) -> Error {
    if let Error::Columns(error) = &mut error
        && let ColumnProblem::Missing(tables) = &mut error.problem
    {
        tables.iter_mut().for_each(|table| table.preamble = find(table.role, relation));
    }
    error
}

fn find(role: Role, relation: &Relation) -> Option<Preamble> {
    let columns = relation.columns();
    let is_separator = columns.iter().any(|column| is_spelled(&column.name, "sep="));
    let is_imported = relation.kind == Kind::Table && columns.iter().any(|column| column.name == ROW_NUMBER);
    // The caller may not be allowed to read the rows.
    let counted = is_imported.then(|| dry_run(|| lines_above_header(role, relation, &columns))).flatten();
    let lines = counted.or(is_separator.then_some(1))?;
    let (schema, table) = names::relation_name(relation.oid)?;
    Some(Preamble { is_separator, lines, database: names::database_name(backend::database())?, schema, table })
}

/// How many lines of the file came before the row that looks like a header.
fn lines_above_header(role: Role, relation: &Relation, columns: &[Column]) -> Option<usize> {
    // A function takes at most 100 arguments.
    let texts = columns.iter().filter(|column| is_text(column)).take(90);
    let cells: String = texts.map(|column| format!(", {}", quote_identifier(&column.name))).collect();
    let sql = format!(
        "SELECT pg_catalog.left(pg_catalog.concat_ws(';', ''{cells}), {MAX_LENGTH}) FROM {} \
         ORDER BY {ROW_NUMBER} LIMIT {MAX_ROWS}",
        relation.name
    );
    let lines = Select::collect(&sql, &[], |row| Ok(row.text(0)?.unwrap_or_default())).ok()?;
    let header = lines.iter().position(|line| is_header(role, line))?;
    // GDAL takes a first line that has a number for a row, and then numbers all columns.
    let is_numbered = columns.iter().all(|column| column.name == ROW_NUMBER || column.name.starts_with("field_"));
    Some(header + usize::from(!(is_numbered && has_number(&lines[0]))))
}

/// The first line decided the separator, so a column may hold a whole line.
fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split([',', ';', '\t', '|']).map(|cell| cell.trim_matches('"'))
}

fn has_number(line: &str) -> bool {
    cells(line).any(|cell| matches!(number::parse(Field::Lon, cell.as_bytes()), Parsed::Number(_)))
}

/// A header has no number, and has the name of a field.
fn is_header(role: Role, line: &str) -> bool {
    let has = |name: &str| cells(line).any(|cell| is_spelled(cell, name));
    let names_of = |field: Field| field.other_names().concat().into_iter().chain([field.key()]);
    // One letter alone may as well be a value, such as Y for yes.
    let has_name = role.fields().into_iter().flat_map(names_of).any(|name| name.len() > 1 && has(name))
        || END_NAMES.iter().chain(&[["x", "y"]]).any(|pair| pair.iter().all(|name| has(name)));
    has_name && !has_number(line)
}

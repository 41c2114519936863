//! Looks at what a build does not read in a table of edges: its other columns, and the heights of its lines.

use brknn_engine::Watch;
use brknn_engine::wkb::{self, LinePoints, Part};

use crate::columns::Field;
use crate::columns::lookalikes::MAX_VALUES;
use crate::error::Result;
use crate::input::hints;
use crate::input::postgis::PostGis;
use crate::network::spatial::may_have_heights;
use crate::network::table::Table;
use crate::pg::catalog::relation::Column;
use crate::pg::sql::spi::Select;
use crate::pg::value::text::quote_identifier;

/// The rows that show whether a column is worth reading in full.
const SAMPLE_ROWS: usize = 1000;

/// Distinct values as a message shows them. There are more than [`MAX_VALUES`] only if the column has.
pub type Values = Vec<Option<String>>;

fn as_text(column: &Column) -> String {
    format!("{}::text COLLATE \"C\"", quote_identifier(&column.name))
}

/// The values of a column in the rows that meet `condition`, in order.
pub fn distinct_values(edges: &Table, column: &Column, condition: &str) -> Result<Values> {
    let (value, table, limit) = (as_text(column), edges.name(), MAX_VALUES + 1);
    let sql = format!("SELECT DISTINCT {value} FROM {table} WHERE {condition} ORDER BY 1 LIMIT {limit}");
    Ok(Select::collect(&sql, &[], |row| Ok(row.bytes(0)?.map(hints::shown)))?)
}

/// The values of each column in the first rows.
pub fn sampled_values(edges: &Table, columns: &[&Column], watch: &Watch) -> Result<Vec<Values>> {
    let mut all = vec![Values::new(); columns.len()];
    if columns.is_empty() {
        return Ok(all);
    }
    let list: Vec<String> = columns.iter().copied().map(as_text).collect();
    let sql = format!("SELECT {} FROM {} LIMIT {SAMPLE_ROWS}", list.join(", "), edges.name());
    Select::new(&sql, &[]).read(&[], |row| -> Result<()> {
        watch.spend(8 * columns.len())?;
        for (column, values) in all.iter_mut().enumerate().filter(|(_, values)| values.len() <= MAX_VALUES) {
            let value = row.bytes(column)?.map(hints::shown);
            if !values.contains(&value) {
                values.push(value);
            }
        }
        Ok(())
    })?;
    Ok(all)
}

/// Whether any of the first lines has Z.
pub fn has_heights(edges: &Table) -> Result<bool> {
    let mut is_found = false;
    read_lines(edges, "LIMIT 100", &mut |line| {
        is_found |= line.with_heights().next().is_some_and(|(_, z)| z.is_some());
        Ok(())
    })?;
    Ok(is_found)
}

/// Gives `each` the lines of the rows that `clauses` select, unless the column's type rules out Z.
pub fn read_lines(edges: &Table, clauses: &str, each: &mut dyn FnMut(LinePoints) -> Result<()>) -> Result<()> {
    let Some(column) = edges.column(Field::Geom).filter(|column| may_have_heights(column)) else { return Ok(()) };
    let sql = format!("SELECT {} FROM {} {clauses}", PostGis::find()?.line_bytes(column), edges.name());
    Select::new(&sql, &[]).read(&[], |row| {
        let mut parts = row.bytes(0)?.into_iter().flat_map(wkb::parts);
        parts.try_for_each(|part| if let Part::Line(line) = part { each(line) } else { Ok(()) })
    })
}

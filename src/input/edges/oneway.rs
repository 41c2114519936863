//! Checks that the values of a `oneway` column leave no doubt.

use crate::columns::Field;
use crate::columns::flags::{self, Oneway, is_code};
use crate::error::{ColumnProblem, Doubts, Result, UnclearOneway};
use crate::input::hints;
use crate::network::table::Table;
use crate::pg::sql::spi::Select;

/// No more values are looked at before the rows are read.
const MAX_VALUES: usize = 200;

/// What a value means, by the user's lists or else by the usual codes.
#[inline]
pub fn meaning(edges: &Table, value: Option<&[u8]>) -> Option<Oneway> {
    edges.code_lists().map_or_else(|| flags::oneway(value.unwrap_or_default()), |lists| lists.meaning(value))
}

/// The problem of the column's unclear values, if it has any.
pub fn check(edges: &Table) -> Result<Option<ColumnProblem>> {
    let column = edges.sql(Field::Oneway);
    let sql = format!("SELECT DISTINCT {column} COLLATE \"C\" FROM {} ORDER BY 1 LIMIT {MAX_VALUES}", edges.name());
    let found = Select::collect(&sql, &[], |row| {
        let value = row.bytes(0)?;
        Ok((value.map(hints::shown), edges.code_lists().and_then(|lists| lists.meaning(value))))
    })?;
    let values: Vec<_> = found.into_iter().filter(|(_, listed)| listed.is_none()).map(|(value, _)| value).collect();
    let doubts = if edges.code_lists().is_some() {
        Doubts { unknown: values.clone(), ..Doubts::default() }
    } else {
        doubts(&values)
    };
    Ok((!doubts.are_none()).then(|| problem(edges, None, doubts, values)))
}

/// Whether these are all the values of a column that could be named with no lists.
pub fn are_codes_clear(values: &[Option<String>]) -> bool {
    doubts(values).are_none()
}

/// Some of the usual codes are unclear only beside, or without, others.
fn doubts(values: &[Option<String>]) -> Doubts {
    let such = |is_wanted: &dyn Fn(&[u8]) -> bool| -> Vec<Option<String>> {
        values.iter().filter(|value| is_wanted(value.as_deref().unwrap_or_default().as_bytes())).cloned().collect()
    };
    let having = |codes: &[&str]| such(&|value| codes.iter().any(|code| is_code(value, code)));
    Doubts {
        unknown: such(&|value| flags::oneway(value).is_none()),
        maybe_boolean: if having(&["b"]).is_empty() { having(&["f", "t"]) } else { Vec::new() },
        maybe_closed: if having(&["ft", "tf"]).is_empty() { Vec::new() } else { having(&["n"]) },
    }
}

/// The problem of a value that is no code, and that has been written since the load.
#[cold]
pub fn unknown(edges: &Table, row: String, value: Option<&[u8]>) -> ColumnProblem {
    let values = vec![value.map(hints::shown)];
    problem(edges, Some(row), Doubts { unknown: values.clone(), ..Doubts::default() }, values)
}

fn problem(edges: &Table, row: Option<String>, doubts: Doubts, unlisted: Vec<Option<String>>) -> ColumnProblem {
    let column = edges.column(Field::Oneway).map(|column| column.name.clone()).unwrap_or_default();
    ColumnProblem::UnclearOneway(UnclearOneway { column, row, doubts, unlisted, lists: edges.code_lists().cloned() })
}

//! Checks that the values of a `oneway` column leave no doubt.

use crate::columns::Field;
use crate::columns::flags::{self, is_code};
use crate::error::{Error, Result, UnclearOneway, ValueProblem};
use crate::input::hints;
use crate::network::table::Table;
use crate::pg::sql::spi::Select;
use crate::pg::value::text::quote_literal;

/// A column with more values than this has some that are no codes.
const MAX_VALUES: usize = 200;

/// The error for the column's unclear values, if it has any. Some codes are unclear only beside, or without, others.
pub fn check(edges: &Table) -> Result<Option<Error>> {
    let column = edges.sql(Field::Oneway);
    let sql = format!("SELECT DISTINCT {column} COLLATE \"C\" FROM {} ORDER BY 1 LIMIT {MAX_VALUES}", edges.name());
    let values = Select::collect(&sql, &[], |row| Ok(hints::shown(row.bytes(0)?.unwrap_or_default())))?;
    let such = |is_wanted: &dyn Fn(&[u8]) -> bool| -> Vec<String> {
        values.iter().filter(|value| is_wanted(value.as_bytes())).cloned().collect()
    };
    let having = |codes: &[&str]| such(&|value| codes.iter().any(|code| is_code(value, code)));
    let unclear = UnclearOneway {
        unknown: such(&|value| flags::oneway(value).is_none()),
        maybe_boolean: if having(&["b"]).is_empty() { having(&["f", "t"]) } else { Vec::new() },
        maybe_closed: if having(&["ft", "tf"]).is_empty() { Vec::new() } else { having(&["n"]) },
    };
    let is_clear =
        [&unclear.unknown, &unclear.maybe_boolean, &unclear.maybe_closed].iter().all(|values| values.is_empty());
    Ok((!is_clear).then(|| error(edges, None, unclear)))
}

/// The error for a value that is no code, and that has been written since the load.
#[cold]
pub fn unknown(edges: &Table, row: String, value: &[u8]) -> Error {
    let unknown = vec![hints::shown(value)];
    error(edges, Some(row), UnclearOneway { unknown, maybe_boolean: Vec::new(), maybe_closed: Vec::new() })
}

fn error(edges: &Table, row: Option<String>, unclear: UnclearOneway) -> Error {
    let column = edges.sql(Field::Oneway);
    let case = |value: &String| {
        let likely =
            [("t", "yes"), ("reversed", "reverse")].into_iter().find(|(code, _)| is_code(value.as_bytes(), code));
        format!(" WHEN {} THEN '{}'", quote_literal(value), likely.map_or("no", |(_, meaning)| meaning))
    };
    let cases: String = unclear.unknown.iter().chain(&unclear.maybe_boolean).map(case).collect();
    let recoded = (!cases.is_empty()).then(|| (Field::Oneway, format!("CASE {column}{cases} ELSE {column} END")));
    let leave_out = |value: &String| format!("{column} IS DISTINCT FROM {}", quote_literal(value));
    let conditions: Vec<String> = unclear.maybe_closed.iter().map(leave_out).collect();
    let view = hints::view(edges, "oneway", recoded.as_slice(), &conditions);
    hints::error(edges, Field::Oneway, row, ValueProblem::UnclearOneway(unclear, view))
}

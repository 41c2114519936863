//! The words for values of `oneway` that do not say which way a street runs.

use pgrx::PgSqlErrorCode::ERRCODE_DATA_EXCEPTION;
use serde_json::Value as Json;

use super::statements::listed;
use crate::columns::code_lists::CodeLists;
use crate::pg::report::Report;

#[derive(Debug)]
pub struct UnclearOneway {
    pub column: String,
    /// The row, as in "edge 7", where one is to blame.
    pub row: Option<String>,
    pub doubts: Doubts,
    /// The values that are known to be in none of the user's `lists`.
    pub unlisted: Vec<Option<String>>,
    pub lists: Option<CodeLists>,
}

#[derive(Debug, Default)]
pub struct Doubts {
    pub unknown: Vec<Option<String>>,
    /// `F` or `T`, in a column that has no `B`.
    pub maybe_boolean: Vec<Option<String>>,
    /// `N`, beside `FT` or `TF`.
    pub maybe_closed: Vec<Option<String>>,
}

impl Doubts {
    pub fn are_none(&self) -> bool {
        self.unknown.is_empty() && self.maybe_boolean.is_empty() && self.maybe_closed.is_empty()
    }
}

fn as_json(values: &[Option<String>]) -> String {
    listed(&values.iter().map(|value| Json::from(value.as_deref()).to_string()).collect::<Vec<_>>())
}

/// Asks for the lists of a form to be filled in with these values.
pub fn sort_into_lists(values: &[Option<String>]) -> String {
    format!("Put each of its values in one list, where forward is the way that a line is drawn: {}.", as_json(values))
}

impl UnclearOneway {
    /// `argument` is the call's `columns` with the form to fill in.
    pub(super) fn report(&self, table: &str, argument: &str) -> Report {
        let Doubts { unknown, maybe_boolean, maybe_closed } = &self.doubts;
        let usual = "The usual codes are yes, true, Y, 1, F, FT; -1, reverse, T, TF; and no, false, N, 0, B.";
        let readings = [
            (unknown, if self.lists.is_some() { "A value must be in one of the lists of codes." } else { usual }),
            (maybe_boolean, "F and T may be booleans, or the directions FT and TF."),
            (maybe_closed, "N may mean that the road is closed, or that it is two-way."),
        ];
        let readings = readings.iter().filter(|(values, _)| !values.is_empty()).map(|&(_, words)| words);
        let within = self.row.as_ref().map(|row| format!("{row} in ")).unwrap_or_default();
        let values = as_json(&[unknown.as_slice(), maybe_boolean, maybe_closed].concat());
        let message =
            format!("column \"{}\" of {within}{table} does not say which way a street runs with {values}", self.column);
        Report::new(ERRCODE_DATA_EXCEPTION, message)
            .detail(readings.collect::<Vec<_>>().join(" "))
            .hint(format!("Say what the values mean. {} Then load with {argument}.", sort_into_lists(&self.unlisted)))
    }
}

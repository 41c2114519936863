//! The words for values that cannot be read as a number, a direction or a flag.

use pgrx::PgSqlErrorCode::ERRCODE_DATA_EXCEPTION;

use super::columns::in_quotes;
use crate::columns::{Field, Role};
use crate::pg::report::Report;
use crate::pg::value::text::quote_literal;

#[derive(Debug)]
pub struct ValueError {
    pub table: String,
    pub column: String,
    /// The row, as in "edge 7", where one is to blame.
    pub row: Option<String>,
    pub problem: ValueProblem,
}

#[derive(Debug)]
pub enum ValueProblem {
    NotANumber(String),
    NotAFlag(String),
    /// A weight, a delay or the like that is negative or not finite.
    NotAnAmount(Field, f64),
    ViaOnPlainLines,
    AmbiguousNumber(String, View),
    UnclearOneway(UnclearOneway, View),
    /// The SRID of lines that have a speed.
    UnknownUnit(i32),
}

/// The values of a `oneway` column that do not say which way a street runs.
#[derive(Debug)]
pub struct UnclearOneway {
    pub unknown: Vec<String>,
    /// `F` or `T`, in a column that has no `B`.
    pub maybe_boolean: Vec<String>,
    /// `N`, beside `FT` or `TF`.
    pub maybe_closed: Vec<String>,
}

/// A view that can be loaded in place of a table.
#[derive(Debug)]
pub struct View {
    pub role: Role,
    /// Quoted.
    pub name: String,
    pub query: String,
}

impl View {
    /// The view reads with its caller's privileges and row security. So everyone may be granted it, and whoever could
    /// query the table can go on.
    pub fn statement(&self) -> String {
        let Self { name, query, .. } = self;
        format!("CREATE VIEW {name} WITH (security_invoker) AS {query};\nGRANT SELECT ON {name} TO PUBLIC;")
    }

    fn in_words(&self) -> String {
        format!("{} => {}:\n{}", self.role.key(), quote_literal(&self.name), self.statement())
    }
}

impl ValueError {
    pub(super) fn report(&self) -> Report {
        let within = self.row.as_ref().map(|row| format!("{row} in ")).unwrap_or_default();
        let column = format!("column \"{}\" of {within}{}", self.column, self.table);
        let unreadable = |message: String| Report::new(ERRCODE_DATA_EXCEPTION, message);
        match &self.problem {
            ValueProblem::NotANumber(value) => unreadable(format!("{column} is not a number: \"{value}\""))
                .hint("Write a plain number there, with no unit and no separator of thousands."),
            ValueProblem::NotAFlag(value) => unreadable(format!("{column} is not true or false: \"{value}\""))
                .hint("Write false where no point may be put on the edge, and true or NULL elsewhere."),
            ValueProblem::ViaOnPlainLines => {
                unreadable(format!("{column} names a vertex, but plain lines have no vertex ids"))
                    .hint("Write NULL there. A row then applies wherever its lines meet.")
            }
            ValueProblem::NotAnAmount(field, value) => {
                unreadable(format!("{column} is not a {}: {value}", field.key()))
                    .hint("Write a finite number that is not negative there, or NULL, which counts as 0.")
            }
            ValueProblem::AmbiguousNumber(value, view) => unreadable(format!(
                "{column} has the ambiguous number \"{value}\""
            ))
            .detail("Its comma may be a decimal comma, or may separate thousands.")
            .hint(format!(
                "This view reads decimal commas; for thousands, write '' in place of '.'. Create it, and pass {}",
                view.in_words()
            )),
            ValueProblem::UnclearOneway(UnclearOneway { unknown, maybe_boolean, maybe_closed }, view) => {
                let values = in_quotes(&[unknown.as_slice(), maybe_boolean, maybe_closed].concat());
                let readings = [
                    (unknown, "The codes are yes, true, Y, 1, F, FT; -1, reverse, T, TF; and no, false, N, 0, B."),
                    (maybe_boolean, "F and T may be booleans, as the view takes them, or the directions FT and TF."),
                    (maybe_closed, "N may mean that the road is closed, as the view takes it, or that it is two-way."),
                ];
                let readings = readings.iter().filter(|(values, _)| !values.is_empty()).map(|&(_, words)| words);
                unreadable(format!("{column} does not say which way a street runs with {values}"))
                    .detail(readings.collect::<Vec<_>>().join(" "))
                    .hint(format!("Say what the values mean in a view, and pass {}", view.in_words()))
            }
            ValueProblem::UnknownUnit(srid) => {
                unreadable(format!("a speed needs a unit of length, but {column} has SRID {srid}"))
                    .hint("Give the lines their SRID with UpdateGeometrySRID, or with ST_SetSRID in a view.")
            }
        }
    }
}

//! The words for values that cannot be read as a number or a flag.

use pgrx::PgSqlErrorCode::ERRCODE_DATA_EXCEPTION;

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
    /// The SRID of lines that have a speed.
    UnknownUnit(i32),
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
            ValueProblem::NotAnAmount(Field::Capacity, value) => {
                unreadable(format!("{column} is not a capacity: {value}"))
                    .hint("Write a number that is not negative there, or NULL for no limit.")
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
            ValueProblem::UnknownUnit(srid) => {
                unreadable(format!("a speed needs a unit of length, but {column} has SRID {srid}"))
                    .hint("Give the lines their SRID with UpdateGeometrySRID, or with ST_SetSRID in a view.")
            }
        }
    }
}

//! The words of the errors about `brknn_sync`'s table.

use pgrx::PgSqlErrorCode::*;

use crate::pg::catalog::names;
use crate::pg::report::Report;

#[derive(Debug)]
pub struct MembersError {
    pub table: String,
    pub problem: MembersProblem,
    /// The call is of the `_text` twin.
    pub has_text_ids: bool,
}

#[derive(Debug)]
pub enum MembersProblem {
    NotATable,
    MissingColumn(&'static str),
    WrongType {
        column: &'static str,
        found: String,
    },
    ReadByNetwork(String),
    Misfit {
        column: &'static str,
        id: String,
        /// The column holds numbers, but none so large.
        needs_bigint: bool,
    },
    NullId,
    /// The facility and the object.
    Repeated([String; 2]),
    Hidden,
    NotKept,
    Changed,
}

impl MembersError {
    pub(super) fn report(&self) -> Report {
        let (table, id_type) = (&self.table, if self.has_text_ids { "text" } else { "bigint" });
        let unsuitable = |code, message: String| {
            Report::new(code, message).hint(format!(
                "Give members a table of its own, such as this:\n\
                 CREATE TABLE {} (facility_id {id_type}, object_id {id_type}, PRIMARY KEY (facility_id, object_id));",
                free_name()
            ))
        };
        match &self.problem {
            MembersProblem::NotATable => unsuitable(ERRCODE_WRONG_OBJECT_TYPE, format!("{table} is not a table"))
                .detail("Members cannot be kept in a view or in a foreign table."),
            MembersProblem::MissingColumn(column) => {
                unsuitable(ERRCODE_UNDEFINED_COLUMN, format!("members table {table} has no column {column}"))
            }
            MembersProblem::WrongType { column, found } => unsuitable(
                ERRCODE_DATATYPE_MISMATCH,
                format!("column {column} of members table {table} has type {found}, which is no type for ids"),
            ),
            MembersProblem::ReadByNetwork(network) => unsuitable(
                ERRCODE_INVALID_PARAMETER_VALUE,
                format!("members table {table} holds roads, facilities or objects of network \"{network}\""),
            ),
            MembersProblem::Misfit { column, id, needs_bigint } => Report::new(
                ERRCODE_DATATYPE_MISMATCH,
                format!("column {column} of members table {table} cannot hold id {id} as it is"),
            )
            .hint(format!(
                "Give it a type that holds the ids:\nALTER TABLE {table} ALTER {column} TYPE {};",
                if *needs_bigint { "bigint" } else { "text" }
            )),
            MembersProblem::NullId => {
                Report::new(ERRCODE_NULL_VALUE_NOT_ALLOWED, format!("members table {table} has a row with a null id")).hint(format!(
                    "If this is the right table, delete such rows:\n\
                     DELETE FROM {table} WHERE facility_id IS NULL OR object_id IS NULL;"
                ))
            }
            MembersProblem::Repeated([facility, object]) => Report::new(
                ERRCODE_UNIQUE_VIOLATION,
                format!("members table {table} has facility {facility} with object {object} more than once"),
            )
            .hint(format!(
                "If this is the right table, keep one row of each pair:\n\
                 DELETE FROM {table} a USING {table} b WHERE (a.facility_id, a.object_id) = (b.facility_id, b.object_id) \
                 AND (a.tableoid, a.ctid) > (b.tableoid, b.ctid);"
            )),
            MembersProblem::Hidden => {
                unsuitable(ERRCODE_INSUFFICIENT_PRIVILEGE, format!("row security hides rows of members table {table}"))
                    .detail("Every row must be seen to tell which pairs enter and exit.")
            }
            MembersProblem::NotKept => unsuitable(
                ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                format!("members table {table} does not keep what is written to it"),
            )
            .detail("A trigger, a rule or a policy skips or alters the writes, or a column's type rounds or cuts an id."),
            MembersProblem::Changed => Report::new(
                ERRCODE_T_R_SERIALIZATION_FAILURE,
                format!("members table {table} was changed by a concurrent transaction"),
            )
            .hint("Retry the transaction."),
        }
    }
}

/// A name for a new table that no relation on the search path has.
fn free_name() -> String {
    let numbered = (2..).map(|number: u64| format!("members_{number}"));
    let mut candidates = std::iter::once("members".to_owned()).chain(numbered);
    candidates.find(|name| names::relation_on_search_path(name).is_none()).unwrap_or_default()
}

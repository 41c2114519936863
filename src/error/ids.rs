//! The words of the errors about ids.

use pgrx::PgSqlErrorCode::{
    ERRCODE_DATA_EXCEPTION, ERRCODE_DATATYPE_MISMATCH, ERRCODE_INVALID_PARAMETER_VALUE, ERRCODE_NULL_VALUE_NOT_ALLOWED,
};

use crate::columns::Role;
use crate::pg::report::Report;

/// The `_text` twin of a function whose ids are `bigint`.
#[derive(Debug, Clone, Copy)]
pub struct Twin {
    /// The name of the plain function.
    pub of: &'static str,
    /// False until `ALTER EXTENSION brknn UPDATE`.
    pub is_installed: bool,
}

/// `id` is `None` where the column's type is `uuid`.
pub(super) fn needs_twin(Twin { of, is_installed }: Twin, role: Role, id: Option<&str>) -> Report {
    let message = match id {
        Some(id) => format!("{} id {id} is not a whole number, as {of} needs", role.singular()),
        None => format!("{} ids are uuids, but {of} needs whole numbers", role.singular()),
    };
    let report = Report::new(ERRCODE_DATATYPE_MISMATCH, message);
    if is_installed {
        // An untyped literal cannot be passed as `anyarray`.
        let cast = if of == "brknn_routes" { " Its first array needs a type, as in '{1}'::text[]." } else { "" };
        report.hint(format!("Call {of}_text, which takes ids of any type and returns them as text.{cast}"))
    } else {
        report.hint(format!("Call {of}_text, after updating the extension:\nALTER EXTENSION brknn UPDATE;"))
    }
}

fn bad_number(value: &str, table: Option<&str>, fault: &str) -> Report {
    let place = table.map(|table| format!(" in {table}")).unwrap_or_default();
    Report::new(ERRCODE_DATA_EXCEPTION, format!("id {value}{place} {fault}"))
}

pub(super) fn not_whole(value: &str, table: Option<&str>) -> Report {
    bad_number(value, table, "is not a whole number that fits bigint")
        .hint("Text can hold any id: cast these with ::text, and call the functions that end in _text.")
}

pub(super) fn inexact_float(value: &str, table: Option<&str>) -> Report {
    bad_number(value, table, "is a float too large to be exact")
        .detail("Several whole numbers round to it, so its last digits may have been lost.")
        .hint("Import the ids again as bigint or text. If they are right as they are, cast them with ::bigint.")
}

pub(super) fn not_an_id_array(argument: &str, found: &str) -> Report {
    Report::new(ERRCODE_DATATYPE_MISMATCH, format!("{argument} is an array of {found}, which is no type for ids"))
        .hint("Cast the array with ::text[].")
}

pub(super) fn null_in_pair(argument: &str, position: usize) -> Report {
    Report::new(ERRCODE_NULL_VALUE_NOT_ALLOWED, format!("element {position} of {argument} is null"))
        .hint("Leave out the whole pair: WHERE facility_id IS NOT NULL AND object_id IS NOT NULL.")
}

pub(super) fn unequal_arrays(facilities: usize, objects: usize) -> Report {
    let message = format!("facility_ids and object_ids must have the same length, not {facilities} and {objects}");
    Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message)
        .detail("The elements at each position make a pair, so an id may come many times.")
        .hint("Collect both from the same rows: array_agg(facility_id), array_agg(object_id).")
}

pub(super) fn unsteady() -> Report {
    Report::new(ERRCODE_DATA_EXCEPTION, "ids of the edges differ from one reading to the next")
        .detail("Ids that are text or uuids are read twice, and a view may compute them anew each time.")
        .hint("Store the view's rows in a table, and load that.")
}

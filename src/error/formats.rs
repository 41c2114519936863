//! The words for an argument that is null, is out of range or cannot be parsed.

use brknn_formats::Error as Format;
use pgrx::PgSqlErrorCode::{
    ERRCODE_INVALID_PARAMETER_VALUE, ERRCODE_NULL_VALUE_NOT_ALLOWED, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
};

use super::statements::mapping_example;
use crate::columns::{Field, Role};
use crate::pg::report::Report;

pub(super) fn report(error: &Format) -> Report {
    let invalid = |message: String| Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message);
    let with_example = |report: Report| {
        report.hint(format!("Write it as in {}.", mapping_example(Role::Objects, Field::Id, "courier_id")))
    };
    match error {
        Format::UnknownTravel(travel) => invalid(format!("unknown travel \"{travel}\""))
            .hint("Use travel => 'to_facility' or travel => 'from_facility'."),
        Format::TooManyValues(limit) => {
            Report::new(ERRCODE_PROGRAM_LIMIT_EXCEEDED, format!("JSON argument has more than {limit} values"))
        }
        Format::MappingShape { key, expected } => with_example(invalid(format!("{key} must be {expected}"))),
        Format::WrongForm { field, fault, example } => {
            invalid(format!("\"{}\" in \"edges\" of columns {fault}", field.key()))
                .hint(format!("Give that key a column's name, or an object such as {example}."))
        }
        Format::UnknownKey { key, within, known } => {
            let within = within.map_or("columns".into(), |role| format!("\"{}\" of columns", role.key()));
            with_example(invalid(format!("unknown key \"{key}\" in {within}")).listing("The keys here", known))
        }
        Format::OptionsShape => invalid("options must be a JSON object".into())
            .hint("Write the options as in options => '{\"max_snap_distance\": 200}'."),
        Format::UnknownOption { key, known } => {
            invalid(format!("unknown option \"{key}\"")).listing("The options", known)
        }
        Format::NullOption(option) => null_argument(option),
        Format::OptionOutOfRange { option, value, range } => out_of_range(option, value, range),
    }
}

pub(super) fn null_argument(argument: &str) -> Report {
    Report::new(ERRCODE_NULL_VALUE_NOT_ALLOWED, format!("{argument} must not be null"))
}

pub(super) fn out_of_range(argument: &str, value: &str, range: &str) -> Report {
    Report::new(ERRCODE_INVALID_PARAMETER_VALUE, format!("{argument} must be {range}, not {value}"))
}

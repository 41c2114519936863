//! The words for directions, levels and speeds that seem to be misread.
//!
//! A `load` is one or more statements, each on a line of its own. One that would take a guess has blanks, and fails until
//! they are filled in.

use super::messages::{counted, warning};
use crate::columns::{Field, Role};
use crate::error::{in_quotes, sort_into_lists};
use crate::input::unread::Values;
use crate::pg::report::Report;

/// How to name a column as `oneway`.
pub enum Naming {
    /// Its codes are the usual ones.
    Name(String),
    Form {
        values: Values,
        load: String,
    },
}

impl Naming {
    fn in_words(&self, column: &str) -> String {
        match self {
            Self::Name(load) => format!("name \"{column}\" as oneway:\n{load}"),
            Self::Form { values, load } => format!("name \"{column}\" as oneway. {}\n{load}", sort_into_lists(values)),
        }
    }
}

pub fn unread_direction(table: &str, column: &str, naming: Naming) -> Report {
    warning(format!("column \"{column}\" of {table} looks like a direction of travel, but is not read"))
        .detail("Every road is open both ways. If that is meant, pass \"oneway\": null for the edges in columns.")
        .hint(format!("If it marks one-way streets, {}", naming.in_words(column)))
}

pub fn oneway_passed_over(table: &str, column: &str, naming: Naming) -> Report {
    warning(format!("column \"{column}\" of {table} closes directions that the costs leave open, but is not read"))
        .detail("Only the costs count. If that is meant, pass \"oneway\": null for the edges in columns.")
        .hint(format!("To close those directions too, {}", naming.in_words(column)))
}

pub fn zeros_and_ones(table: &str, column: &str, naming: Naming) -> Report {
    warning(format!("column \"{column}\" of {table} has only 0 and 1, which are read as two-way and forward"))
        .detail("Some formats write 0 for forward and 1 for backward.")
        .hint(format!("To leave no doubt, {}", naming.in_words(column)))
}

pub fn unread_levels(table: &str, columns: &[(Field, &str)], load: String) -> Report {
    let names = in_quotes(&columns.iter().map(|(_, name)| name.to_string()).collect::<Vec<_>>());
    let keys = columns.iter().map(|(field, _)| field.key()).collect::<Vec<_>>().join(" and ");
    let fact = match columns {
        [_] => format!("column {names} of {table} looks like a level, but is not read"),
        _ => format!("columns {names} of {table} look like levels, but are not read"),
    };
    warning(fact)
        .detail(
            "Roads are joined whatever their levels. If that is meant, pass \"level\": null for the edges in columns.",
        )
        .hint(format!("To keep bridges apart from the roads below, name {names} as {keys}:\n{load}"))
}

/// One junction in doubt, which `edge` is at.
pub fn overpass(edge: &str, heights: Option<[f64; 2]>) -> String {
    match heights.map(|heights| heights.map(|z| (10.0 * z).round() / 10.0)) {
        Some([low, high]) => format!("A junction of {edge} joins lines whose Z there is {low} and {high}."),
        None => format!("A junction of {edge} is an end of none of its lines."),
    }
}

fn junctions(count: usize, [one, many]: [&str; 2]) -> String {
    if count == 1 { format!("1 junction {one}") } else { format!("{count} junctions {many}") }
}

pub fn steps_in_height(count: usize, table: &str, geom: &str, first: &str, is_plain: bool, load: String) -> Report {
    let others = if is_plain { " For lines that only cross, name a level, or set join_at to \"ends\"." } else { "" };
    warning(format!("{} lines that differ in Z by metres in {table}", junctions(count, ["joins", "join"])))
        .detail(format!("{first} If such junctions are real, pass \"level\": null for the edges in columns."))
        .hint(format!(
            "The Z of \"{geom}\" keeps no lines apart.{others} Give each end's level a column, and fill those in as \
             source_level and target_level:\n{load}"
        ))
}

pub fn bridges(count: usize, table: &str, first: &str, alter: String) -> Report {
    warning(format!("{} in {table}", junctions(count, ["is probably a bridge", "are probably bridges"])))
        .detail(format!("{first} Nearly all others are ends of all their lines."))
        .hint(format!(
            "If lines are cut at every real junction, set join_at to \"ends\". If not, set it to \"points\".\n{alter}"
        ))
}

pub fn miles(table: &str, field: Field, column: &str, load: String) -> Report {
    warning(format!("column \"{column}\" of {table} is named as if in miles, but is read as km/h")).hint(format!(
        "If \"{column}\" is in miles an hour, give {} that unit. If not, write \"km/h\" there.\n{load}",
        field.key()
    ))
}

pub fn zero_speeds(count: u64, column: &str, first: &str, load: String) -> Report {
    warning(format!("{} closed by a speed of 0", counted(Role::Edges, count, ["is", "are"])))
        .detail(format!("The first is {first}. A negative speed closes a road with no warning."))
        .hint(format!("If 0 in \"{column}\" means that no speed is recorded, fill in a default for speed:\n{load}"))
}

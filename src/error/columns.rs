//! The words for columns that are missing, ambiguous or at odds, and for those that were guessed.

use brknn_formats::form::Form;
use brknn_formats::mapping::Keyed;
use pgrx::PgSqlErrorCode::{self, *};
use serde_json::Value as Json;

use super::statements::listed;
use super::{Preamble, Topic, UnclearOneway};
use crate::columns::{Field, Role};
use crate::pg::report::{Level, Report};
use crate::pg::value::text::{quote_identifier, quote_literal};

#[derive(Debug)]
pub struct ColumnError {
    pub role: Role,
    pub table: String,
    pub problem: ColumnProblem,
    /// The call's `columns`, which a hint must repeat to work as it is written.
    pub given: Keyed,
}

#[derive(Debug)]
pub enum ColumnProblem {
    /// What each table lacks.
    Missing(Vec<Missing>),
    /// `partner` is the target that goes with the first of several sources.
    EquallyGood {
        field: Field,
        names: Vec<String>,
        partner: Option<String>,
    },
    WrongType {
        field: Field,
        name: String,
        found: String,
    },
    ReverseCostAlone(String),
    /// The weight, delay or heading that the network was loaded with.
    NoStoredColumn(Field, String),
    SpeedBesideCost,
    ReverseSpeedAlone,
    LevelBesideEnds,
    OnewayBesideUndirected,
    UnclearOneway(UnclearOneway),
    RepeatedEdgeId(String),
}

#[derive(Debug, Clone)]
pub struct Missing {
    pub role: Role,
    pub table: String,
    /// Each field, with the name that was looked for.
    pub columns: Vec<(Field, String)>,
    pub lacks_position: bool,
    pub known: Vec<String>,
    pub preamble: Option<Preamble>,
}

const PLACEHOLDER: Option<&str> = Some("your_column");

impl ColumnError {
    fn turns_report(&self, table: &str) -> Report {
        let report = match &self.problem {
            ColumnProblem::WrongType { field, name, found } => {
                Report::new(ERRCODE_DATATYPE_MISMATCH, format!("column \"{name}\" of {table} has type {found}"))
                    .detail(format!("As {} it must be {}.", field.key(), field.kind().in_words()))
            }
            ColumnProblem::Missing(tables) => {
                let names = tables.iter().flat_map(|table| &table.columns).map(|(_, name)| name.clone());
                let message = format!("column {} of {table} does not exist", in_quotes(&names.collect::<Vec<_>>()));
                Report::new(ERRCODE_UNDEFINED_COLUMN, message)
            }
            _ => Report::new(
                ERRCODE_AMBIGUOUS_COLUMN,
                format!("the columns of {table} differ only in their letter case"),
            ),
        };
        report.hint("Turns need an array of edge ids called path, and may have a cost and a via. Name a view with those columns as turns.")
    }

    pub(super) fn report(&self) -> Report {
        let table = format!("{} table {}", self.role.key(), self.table);
        let with = |names: &[(Field, Option<&str>)]| {
            self.argument(names.iter().map(|&(field, name)| (self.role, field, name.into())))
        };
        // The columns of turns have fixed names, so no argument can help.
        if self.role == Role::Turns {
            return self.turns_report(&table);
        }
        let conflict = |message: &str| Report::new(ERRCODE_INVALID_PARAMETER_VALUE, message);
        match &self.problem {
            ColumnProblem::Missing(tables) => self.missing_report(tables),
            ColumnProblem::EquallyGood { field, names, partner } => {
                let mut first = vec![(*field, Some(names[0].as_str()))];
                first.extend(partner.as_deref().map(|name| (Field::Target, Some(name))));
                let message = format!("columns {} of {table} could each be its {}", in_quotes(names), field.key());
                Report::new(ERRCODE_AMBIGUOUS_COLUMN, message)
                    .hint(format!("Choose one of them, as in {}.", with(&first)))
            }
            ColumnProblem::WrongType { field, name, found } => {
                Report::new(ERRCODE_DATATYPE_MISMATCH, format!("column \"{name}\" of {table} has type {found}"))
                    .detail(format!("As {} it must be {}.", field.key(), field.kind().in_words()))
                    .hint(format!(
                        "Name another column with {}, or convert this one in a view.",
                        with(&[(*field, PLACEHOLDER)])
                    ))
            }
            ColumnProblem::ReverseCostAlone(name) => {
                Report::new(ERRCODE_UNDEFINED_COLUMN, format!("{table} has the reverse cost \"{name}\", but no cost"))
                    .detail("A cost that is worked out from the line may be in another unit.")
                    .hint(format!(
                        "Ignore the reverse cost with {}, or else name a cost.",
                        with(&[(Field::Cost, None), (Field::ReverseCost, None)])
                    ))
            }
            ColumnProblem::NoStoredColumn(field, name) => {
                let (key, without) = (field.key(), with(&[(*field, None)]));
                let effect = if *field == Field::Weight { "Count each row once" } else { "Do without it" };
                Report::new(ERRCODE_UNDEFINED_COLUMN, format!("column \"{name}\" of {table} does not exist"))
                    .detail(format!("The network was loaded with that column as the {key} of its objects."))
                    .hint(format!("{effect} with {without}, or else name its {key}."))
            }
            ColumnProblem::SpeedBesideCost => conflict("\"edges\" of columns names both a cost and a speed").hint(
                format!("For times from the speed, pass {}.", with(&[(Field::Cost, None), (Field::ReverseCost, None)])),
            ),
            ColumnProblem::ReverseSpeedAlone => conflict("\"edges\" of columns names a reverse_speed, but no speed")
                .hint(format!(
                    "Name the speed from source to target too, as in {}.",
                    with(&[(Field::Speed, PLACEHOLDER)])
                )),
            ColumnProblem::LevelBesideEnds => {
                conflict(&format!("\"edges\" of columns names a level, but {table} has a source and a target"))
                    .detail("Such edges join only at their ends, whose levels are source_level and target_level.")
                    .hint(format!(
                        "To join the lines by their shapes and levels, pass {}.",
                        with(&[(Field::Source, None), (Field::Target, None)])
                    ))
            }
            ColumnProblem::UnclearOneway(unclear) => {
                let form = Form::Codes(unclear.lists.clone().unwrap_or_default()).to_json(Some(&unclear.column));
                unclear.report(&self.table, &self.argument([(self.role, Field::Oneway, form)].into_iter()))
            }
            ColumnProblem::OnewayBesideUndirected => {
                conflict("\"edges\" of columns names oneway, but directed is false")
                    .hint("Pass directed => true to heed one-way streets, or do not name oneway.")
            }
            ColumnProblem::RepeatedEdgeId(id) => {
                Report::new(ERRCODE_UNIQUE_VIOLATION, format!("edge id {id} is repeated")).hint(format!(
                    "Edges need no id unless a place names one: load with {}. Otherwise mend the rows.",
                    with(&[(Field::Id, None)])
                ))
            }
        }
    }

    fn missing_report(&self, tables: &[Missing]) -> Report {
        let each = |words: fn(&Missing) -> String, separator: &str| {
            tables.iter().map(words).collect::<Vec<_>>().join(separator)
        };
        let mut detail = match tables {
            [only] => format!("Its columns: {}.", only.known_columns()),
            _ => each(|table| format!("The columns of {}: {}.", table.table, table.known_columns()), " "),
        };
        let report = Report::new(ERRCODE_UNDEFINED_COLUMN, each(Missing::in_words, "; "));
        if let Some(preamble) = tables.iter().find_map(|table| table.preamble.as_ref()) {
            return preamble.explain(report, &detail);
        }
        // GDAL numbers the columns that the first line of a file leaves unnamed.
        if tables.iter().any(|table| table.known.iter().any(|name| name == "field_2")) {
            detail += " If this came from a CSV file, its first line was not the header.";
        }
        let wanted = tables.iter().flat_map(|table| {
            let position = if table.lacks_position { &[Field::Lon, Field::Lat][..] } else { &[] };
            let fields = table.columns.iter().map(|&(field, _)| field).chain(position.iter().copied());
            fields.map(|field| (table.role, field, PLACEHOLDER.into()))
        });
        let others = match tables.iter().find(|table| table.lacks_position) {
            Some(table) => format!(" A position is one of these: {}.", table.role.positions_in_words()),
            None => String::new(),
        };
        report.detail(detail).hint(format!("Name what is missing with {}.{others}", self.argument(wanted)))
    }

    /// The call's `columns` with these keys changed, as an argument.
    fn argument(&self, changes: impl Iterator<Item = (Role, Field, Json)>) -> String {
        let mut columns = self.given.clone();
        for (role, field, value) in changes {
            columns.entry(role).or_default().insert(field, value);
        }
        columns.retain(|_, names| !names.is_empty());
        format!("columns => {}", quote_literal(&serde_json::to_string(&columns).unwrap_or_default()))
    }
}

impl Missing {
    fn in_words(&self) -> String {
        let table = format!("{} table {}", self.role.key(), self.table);
        let names = in_quotes(&self.columns.iter().map(|(_, name)| name.clone()).collect::<Vec<_>>());
        match (self.columns.len(), self.lacks_position) {
            (0, _) => format!("{table} has no columns that give a position"),
            (_, true) => format!("{table} has no column {names}, and no columns that give a position"),
            (1, _) => format!("column {names} of {table} does not exist"),
            _ => format!("columns {names} of {table} do not exist"),
        }
    }

    fn known_columns(&self) -> String {
        listed(&self.known.iter().map(|name| quote_identifier(name)).collect::<Vec<_>>())
    }
}

/// `"a", "b" and "c"`.
pub fn in_quotes(names: &[String]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("\"{name}\"")).collect();
    match quoted.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => quoted.concat(),
    }
}

/// What a load has concluded about a table of edges, beyond the names of its columns.
#[derive(Debug, Clone)]
pub enum Conclusion {
    EmptyEnds([String; 2]),
    EndsDoNotMeet([String; 2]),
    UnusableId(String),
    ArcList,
    CostIsLength,
}

impl Conclusion {
    fn in_words(&self) -> String {
        match self {
            Self::EmptyEnds(names) => format!("{} are not used, since they are empty", in_quotes(names)),
            Self::EndsDoNotMeet(names) => {
                format!("{} are not used, since lines that share a value do not meet there", in_quotes(names))
            }
            Self::UnusableId(name) => format!("\"{name}\" is not used, since it repeats or is null"),
            Self::ArcList => "each row is one direction, since most have an opposite row".into(),
            Self::CostIsLength => "the cost is the line's length".into(),
        }
    }
}

/// Says what was guessed about a table, if anything was.
pub fn tell_guesses(network: &str, role: Role, table: &str, columns: &[(Field, String)], conclusions: &[Conclusion]) {
    let named = columns.iter().map(|(field, name)| format!("{} is read from \"{name}\"", field.key()));
    let guesses: Vec<String> = named.chain(conclusions.iter().map(Conclusion::in_words)).collect();
    if !guesses.is_empty() {
        let message = format!("guessed for {} table {table}: {}", role.key(), guesses.join("; "));
        let report = Report::new(PgSqlErrorCode::ERRCODE_SUCCESSFUL_COMPLETION, message);
        Topic { network, kind: &format!("guessed {}", role.key()), table }.tell(Level::Notice, &report);
    }
}

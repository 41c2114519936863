//! Adds to an error about some table's rows the statements that get round it.
//!
//! Such an error is raised deep in reading, where the network that a statement must spell out is not at hand.

use brknn_engine::Error as Engine;

use super::hints::{closing_view, relabelled, with_view};
use crate::columns::Field;
use crate::error::Error;
use crate::input::hints;
use crate::network::Network;
use crate::network::table::Table;
use crate::network::types::is_text;
use crate::pg::catalog::system::prefix_of;

/// `tables` are those that the call has read, besides the network's sources.
#[cold]
pub fn with_hint(network: &Network, tables: &[&Table], error: Error) -> Error {
    match remedy_for(network, tables, &error) {
        Some(remedy) => Error::WithRemedy { cause: Box::new(error), remedy },
        None => error,
    }
}

fn remedy_for(network: &Network, tables: &[&Table], error: &Error) -> Option<String> {
    let (edges, load, gis) = (&network.edges, network.stored.load_call(), prefix_of("postgis"));
    let all = || network.source_tables().into_iter().chain(tables.iter().copied());
    let named = |name: &str| all().find(|table| table.relation.name == name);
    let geom = |table: &Table| format!("{}::{gis}geometry", table.sql(Field::Geom));
    let without_nulls = |table: &Table, fields: &[Field]| {
        let present = fields.iter().filter(|&&field| table.column(field).is_some());
        let conditions: Vec<String> = present.map(|&field| is_filled(table, field)).collect();
        with_view(load.clone(), &hints::view(table, "complete", &[], &conditions))
    };
    let transformed = |table: &Table, srid: i32| {
        let geom = geom(table);
        let moved = format!(
            "CASE {gis}ST_SRID({geom}) WHEN 0 THEN {gis}ST_SetSRID({geom}, {srid}) ELSE {gis}ST_Transform({geom}, {srid}) END"
        );
        with_view(load.clone(), &hints::view(table, &srid.to_string(), &[(Field::Geom, moved)], &[]))
    };
    Some(match error {
        Error::NullInEdge { .. } => without_nulls(edges, &[Field::Id, Field::Source, Field::Target]),
        Error::NullFacilityId { .. } => without_nulls(network.facilities.as_ref()?, &[Field::Id]),
        Error::NotALine { parts: Some(_), .. } => {
            network.stored.load_as_plain_lines(network.stored.definition.has_turned_lines)?.to_string()
        }
        Error::NotALine { parts: None, .. } => {
            let is_line = format!("coalesce({gis}ST_Dimension({}), 1) = 1", geom(edges));
            with_view(load, &hints::view(edges, "lines", &[], &[is_line]))
        }
        Error::MixedSrids { table, first, other } => {
            transformed(named(table)?, if *first == 0 { *other } else { *first })
        }
        Error::NotInDegrees(_) => transformed(all().find(|table| table.column(Field::Geom).is_some())?, 4326),
        Error::MissingSrid { table, theirs: 0, ours } => relabelled(network, &[named(table)?], [0, *ours], false)?,
        Error::MissingSrid { theirs, .. } => relabelled(network, &network.source_tables(), [0, *theirs], false)?,
        Error::Engine(cause) | Error::Renamed { cause, .. } if edges.column(Field::Cost).is_some() => match *cause {
            Engine::CostTooLarge { limit, .. } => with_view(load, &closing_view(edges, Some(limit), &[])),
            // Only a path of a million such edges could still be too long.
            Engine::PathTooLong(limit) => with_view(load, &closing_view(edges, Some(limit / 1e6), &[])),
            _ => return None,
        },
        Error::NotTableOwner(_) => load.untracked().to_string(),
        _ => return None,
    })
}

/// The condition that a column has a value. Blank text is read as NULL.
fn is_filled(table: &Table, field: Field) -> String {
    let sql = table.sql(field);
    if table.column(field).is_some_and(is_text) { format!("btrim({sql}) <> ''") } else { format!("{sql} IS NOT NULL") }
}

//! From the arguments of `brknn_load` to a network's definition.

use std::collections::BTreeMap;

use super::arguments;
use crate::error::{Error, Result};
use crate::network::definition::{Definition, Travel};
use crate::network::mapping::{Field, Mapping, Role};
use crate::network::table::Table;
use crate::pg::row::Row;
use crate::pg::spi::Select;
use crate::pg::{names, session};

/// The definition, with no tables yet, and the tables.
pub fn from_arguments(arguments: &Row) -> Result<(Definition, Vec<Table>)> {
    let given = arguments::mapping(arguments, 5, &Role::STORED)?;
    let travel = Travel::parse(arguments.text(7)?.ok_or(Error::NullArgument("travel"))?)?;
    let track_changes = arguments.boolean(8).ok_or(Error::NullArgument("track_changes"))?;
    let max_snap_distance =
        arguments::distance(arguments, 9, "max_snap_distance")?.filter(|distance| distance.is_finite());
    let size = arguments.integer(10)?.ok_or(Error::NullArgument("min_component_size"))?;
    let min_component_size = u32::try_from(size).map_err(|_| Error::OutOfRange {
        argument: "min_component_size",
        value: size.to_string(),
        range: "0 or more",
    })?;

    let tables = tables(arguments, &given)?;
    let definition = Definition {
        tables: BTreeMap::new(),
        pinned: Mapping(tables.iter().map(|table| (table.role, table.pinned())).collect()),
        given,
        directed: arguments.boolean(6).unwrap_or(tables[0].column(Field::ReverseCost).is_some()),
        travel,
        track_changes,
        max_snap_distance,
        min_component_size,
        search_path: session::lasting_search_path(),
    };
    Ok((definition, tables))
}

/// The edges come first.
fn tables(arguments: &Row, given: &Mapping) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    let usual = [
        (Role::Edges, "edges"),
        (Role::Facilities, "facilities"),
        (Role::Objects, "moving_objects"),
        (Role::Vertices, "vertices"),
    ];
    for (position, (role, usual_name)) in usual.into_iter().enumerate() {
        let named = arguments.oid(position);
        let is_sought = role != Role::Vertices || arguments.oid(0).is_none();
        let Some(oid) = named.or_else(|| names::relation_on_search_path(usual_name).filter(|_| is_sought)) else {
            if matches!(role, Role::Edges | Role::Facilities) {
                return Err(Error::UnknownTable { role, name: usual_name.into(), known: visible_tables()? });
            }
            continue;
        };
        match Table::resolve(role, &Table::lock(role, oid)?, &given.of(role)) {
            // Coordinates are optional, and nobody asked for this table.
            Err(Error::NoPosition { .. }) if role == Role::Vertices && named.is_none() => {}
            table => tables.push(table?),
        }
    }
    Ok(tables)
}

fn visible_tables() -> Result<Vec<String>> {
    let sql = "SELECT pg_catalog.quote_ident(relname) FROM pg_catalog.pg_class c \
               WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND c.oid >= 16384 \
               AND pg_catalog.pg_table_is_visible(c.oid) AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend \
               WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e') ORDER BY relname";
    Select::collect(sql, &[], |row| Ok(row.text(0)?.unwrap_or_default()))
}

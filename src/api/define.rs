//! From the arguments of `brknn_load` to a network's definition.

use std::collections::{BTreeMap, BTreeSet};

use super::arguments;
use super::find_columns::{Load, Source};
use crate::catalog::definition::{Definition, Travel};
use crate::catalog::mapping::Mapping;
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::network::table::Table;
use crate::pg::arguments::Arguments;
use crate::pg::spi::Select;
use crate::pg::{guc, names};

/// The definition and its tables. The caller fills in the tables' names.
pub fn from_arguments(network: &str, arguments: &Arguments) -> Result<(Definition, Vec<Table>)> {
    let given = arguments::mapping(arguments, &Role::STORED)?;
    let travel = Travel::parse(arguments.text("travel")?.ok_or(Error::NullArgument("travel"))?)?;
    let track_changes = arguments.boolean("track_changes")?.ok_or(Error::NullArgument("track_changes"))?;
    let max_snap_distance =
        arguments::distance(arguments, "max_snap_distance")?.filter(|distance| distance.is_finite());
    let size = arguments.integer("min_component_size")?.ok_or(Error::NullArgument("min_component_size"))?;
    let min_component_size = u32::try_from(size).map_err(|_| Error::OutOfRange {
        argument: "min_component_size",
        value: size.to_string(),
        range: "0 or more",
    })?;

    let search_path = guc::lasting_search_path();
    let load = Load { network, given: &given, directed: arguments.boolean("directed")?, search_path: &search_path };
    let (tables, directed) = load.tables(&relations(arguments)?)?;
    let definition = Definition {
        tables: BTreeMap::new(),
        pinned: Mapping(tables.iter().map(|table| (table.role, table.pinned())).collect()),
        given,
        directed,
        is_direction_guessed: arguments.boolean("directed")?.is_none(),
        travel,
        track_changes,
        max_snap_distance,
        min_component_size,
        join_tolerance: None,
        join_crossings: false,
        altered: BTreeSet::new(),
        search_path,
        has_turned_lines: false,
        radii: Vec::new(),
    };
    Ok((definition, tables))
}

/// The tables that are named or have their usual names, edges first.
fn relations(arguments: &Arguments) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    let usual = [
        (Role::Edges, "edges"),
        (Role::Facilities, "facilities"),
        (Role::Objects, "moving_objects"),
        (Role::Vertices, "vertices"),
    ];
    for (role, usual_name) in usual {
        let named = arguments.oid(role.key())?;
        let is_sought = role != Role::Vertices || arguments.oid("edges")?.is_none();
        let Some(oid) = named.or_else(|| names::relation_on_search_path(usual_name).filter(|_| is_sought)) else {
            if matches!(role, Role::Edges | Role::Facilities) {
                return Err(Error::UnknownTable { role, name: usual_name.into(), known: visible_tables()? });
            }
            continue;
        };
        sources.push(Source { role, relation: Table::lock(role, oid)?, is_named: named.is_some() });
    }
    Ok(sources)
}

fn visible_tables() -> Result<Vec<String>> {
    let sql = "SELECT pg_catalog.quote_ident(relname) FROM pg_catalog.pg_class c \
               WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND c.oid >= 16384 \
               AND pg_catalog.pg_table_is_visible(c.oid) AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend \
               WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e') ORDER BY relname";
    Ok(Select::collect(sql, &[], |row| Ok(row.text(0)?.unwrap_or_default()))?)
}

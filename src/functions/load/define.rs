//! From the arguments of a load to a network's definition.

use std::collections::{BTreeMap, BTreeSet};

use super::find_columns::{self, Load, Source};
use crate::catalog::definition::{Definition, JoinAt, Travel};
use crate::catalog::mapping::Mapping;
use crate::catalog::{StoredNetwork, usual_table};
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::functions::arguments;
use crate::network::finder::{self, Finder};
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::call::arguments::Arguments;
use crate::pg::catalog::names;
use crate::pg::guc;
use crate::pg::sql::spi::Select;

/// The definition and its tables. The caller fills in the tables' names.
pub fn from_arguments(network: &str, arguments: &Arguments) -> Result<(Definition, Vec<Table>)> {
    let given = arguments::mapping(arguments, &Role::LOADED)?;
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
        join_at: JoinAt::default(),
        off_road_cost: 0.0,
        u_turn_cost: None,
        exit_margin: 0.0,
        altered: BTreeSet::new(),
        search_path,
        has_turned_lines: false,
        radii: Vec::new(),
        roads_read_at: 0,
    };
    Ok((definition, tables))
}

/// The same for `brknn_load_like`: the roads and options of `original`, with other facilities and objects.
pub fn like(original: &StoredNetwork, network: &str, arguments: &Arguments) -> Result<(Definition, Vec<Table>)> {
    const PLACES: [Role; 2] = [Role::Facilities, Role::Objects];
    let mut given = arguments::mapping(arguments, &PLACES)?;
    let search_path = guc::lasting_search_path();
    let mut definition = Definition { tables: BTreeMap::new(), search_path, ..original.definition.clone() };
    definition.travel = arguments.text("travel")?.map_or(Ok(definition.travel), Travel::parse)?;

    let mut tables = Vec::new();
    for role in Role::ROADS.into_iter().filter(|&role| original.has(role)) {
        tables.push(finder::resolve(role, &original.same_relation(role)?, &definition.pinned.of(role))?);
    }
    for role in PLACES {
        let Some(oid) = arguments.oid(role.key())?.filter(|&oid| oid != Oid::INVALID) else { continue };
        let (relation, names) = (Table::lock(role, oid)?, given.of(role));
        let table = find_columns::places(&Finder::new(role, &relation, &names), &names)?;
        tables.push(table.announced(network));
    }
    definition.pinned.0.retain(|role, _| Role::ROADS.contains(role));
    definition
        .pinned
        .0
        .extend(tables.iter().filter(|table| PLACES.contains(&table.role)).map(|table| (table.role, table.pinned())));
    given.0.extend(definition.given.0.into_iter().filter(|(role, _)| Role::ROADS.contains(role)));
    Ok((Definition { given, ..definition }, tables))
}

/// The tables that are named or have their usual names, edges first.
fn relations(arguments: &Arguments) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    for role in [Role::Edges, Role::Facilities, Role::Objects, Role::Vertices] {
        let (named, usual_name) = (arguments.oid(role.key())?, usual_table(role));
        // This is '-' as a regclass, which says that there is none.
        if named == Some(Oid::INVALID) && matches!(role, Role::Facilities | Role::Objects) {
            continue;
        }
        let is_sought = role != Role::Vertices || arguments.oid("edges")?.is_none();
        let Some(oid) = named.or_else(|| names::relation_on_search_path(usual_name).filter(|_| is_sought)) else {
            if role == Role::Edges {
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

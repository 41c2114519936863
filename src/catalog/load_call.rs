//! The statement that loads a network again, for hints that ask for one change to it.

use std::collections::BTreeMap;
use std::fmt;

use super::StoredNetwork;
use super::definition::Travel;
use super::mapping::Keyed;
use crate::columns::{Field, Role};
use crate::error::{alter_statement, function};
use crate::pg::catalog::names;
use crate::pg::catalog::relation::Column;
use crate::pg::value::text::quote_literal;

/// The table that a load looks for if none is named.
pub fn usual_table(role: Role) -> &'static str {
    if role == Role::Objects { "moving_objects" } else { role.key() }
}

/// Displays as `SELECT brknn_load(…);`, with every argument that is not at its default. A load resets the
/// options that it has no arguments for, so a call of `brknn_alter` follows where those have been changed.
#[derive(Clone)]
pub struct LoadCall<'a> {
    stored: &'a StoredNetwork,
    tables: BTreeMap<Role, String>,
    columns: Keyed,
    directed: Option<bool>,
    track_changes: bool,
}

impl StoredNetwork {
    pub fn load_call(&self) -> LoadCall<'_> {
        let definition = &self.definition;
        let tables = self.with_current_names().tables.into_iter().filter(|(role, _)| Role::LOADED.contains(role));
        let tables = tables.map(|(role, table)| (role, names::qualified(&table.schema, &table.name)));
        // A load would otherwise take up a table with the usual name that the network does not have.
        let is_unwanted = |&role: &Role| !self.has(role) && names::relation_on_search_path(usual_table(role)).is_some();
        let tables = tables
            .chain([Role::Facilities, Role::Objects].into_iter().filter(is_unwanted).map(|role| (role, "-".into())));
        let has_two_costs = definition.pinned.of(Role::Edges).have_two_costs();
        let directed = Some(definition.directed).filter(|&directed| !(directed && has_two_costs));
        LoadCall {
            stored: self,
            tables: tables.collect(),
            columns: definition.given.keyed(),
            directed,
            track_changes: definition.track_changes,
        }
    }

    /// The load of the same tables as plain lines, unless that would fail or change what their rows mean.
    ///
    /// Plain lines have no vertices that a place could name. Their costs and fractions follow the drawing.
    pub fn load_as_plain_lines(&self, has_turned_lines: bool) -> Option<LoadCall<'_>> {
        let pinned = &self.definition.pinned;
        let is_used = |field: Field| pinned.0.values().any(|names| names.0.contains_key(&field));
        let has_lines = matches!(pinned.of(Role::Edges).0.get(&Field::Geom), Some(Some(_)));
        let would_turn = has_turned_lines && (self.definition.directed || is_used(Field::EdgeId));
        let load =
            || self.load_call().column(Role::Edges, Field::Source, None).column(Role::Edges, Field::Target, None);
        (has_lines && !is_used(Field::VertexId) && !would_turn).then(load)
    }
}

impl LoadCall<'_> {
    /// `name` is quoted.
    pub fn table(mut self, role: Role, name: &str) -> Self {
        self.tables.insert(role, name.into());
        self
    }

    /// Names a column, or says with `None` that there is none.
    pub fn column(self, role: Role, field: Field, name: Option<&str>) -> Self {
        self.key(role, field, name.into())
    }

    /// Gives a key of `columns` any value.
    pub fn key(mut self, role: Role, field: Field, value: serde_json::Value) -> Self {
        self.columns.entry(role).or_default().insert(field, value);
        self
    }

    /// Names the columns of a position, in place of any that the load named.
    pub fn position(mut self, role: Role, columns: &[(Field, &Column)]) -> Self {
        self.columns.entry(role).or_default().retain(|field, _| !field.gives_position());
        columns.iter().fold(self, |call, (field, column)| call.column(role, *field, Some(&column.name)))
    }

    /// For a role that does not own the tables.
    pub fn untracked(self) -> Self {
        Self { track_changes: false, ..self }
    }

    /// Leaves out `directed` if the load did, so that the columns decide it again.
    pub fn with_directions_guessed(self) -> Self {
        Self { directed: self.directed.filter(|_| !self.stored.definition.is_direction_guessed), ..self }
    }

    pub fn directed(self, directed: bool) -> Self {
        Self { directed: Some(directed), ..self }
    }
}

impl fmt::Display for LoadCall<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, definition) = (&self.stored.name, &self.stored.definition);
        let columns = serde_json::to_string(&self.columns).map_err(|_| fmt::Error)?;
        let snap_distance = definition.max_snap_distance.map_or("NULL".into(), |distance| distance.to_string());
        let tables = self.tables.iter().map(|(role, table)| (role.key(), Some(quote_literal(table))));
        let options = [
            ("network", (name != "default").then(|| quote_literal(name))),
            ("columns", (!self.columns.is_empty()).then(|| quote_literal(&columns))),
            ("directed", self.directed.map(|directed| directed.to_string())),
            (
                "travel",
                matches!(definition.travel, Travel::FromFacility).then(|| quote_literal(definition.travel.key())),
            ),
            ("track_changes", (!self.track_changes).then(|| "false".into())),
            ("max_snap_distance", Some(snap_distance).filter(|distance| distance != "1000")),
            ("min_component_size", Some(definition.min_component_size.to_string()).filter(|size| size != "50")),
        ];
        let arguments: Vec<String> =
            tables.chain(options).filter_map(|(name, value)| Some(format!("{name} => {}", value?))).collect();
        write!(f, "SELECT {}({});", function("brknn_load"), arguments.join(", "))?;
        let options = self.stored.with_current_names().options_beside_a_load();
        if !options.is_empty() {
            write!(f, "\n{}", alter_statement(name, serde_json::Value::Object(options)))?;
        }
        Ok(())
    }
}

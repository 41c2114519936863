//! From a network's name to its tables, as they are now and as the caller may read them.

use brknn_engine::Directions;

use super::preamble;
use super::spatial::SpatialType;
use super::table::Table;
use crate::catalog::mapping::{Mapping, Names};
use crate::catalog::{self, StoredNetwork};
use crate::columns::{Field, Role};
use crate::error::{ColumnError, ColumnProblem, Error, Result};
use crate::extension::Extension;
use crate::network::finder;
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::catalog::names;
use crate::pg::catalog::relation::{Column, Kind, Relation};
use crate::pg::transaction::snapshot;
use crate::pg::{Oid, roles};
use crate::{store, tracking};

pub struct Network {
    pub extension: Extension,
    pub stored: StoredNetwork,
    pub edges: Table,
    pub vertices: Option<Table>,
    pub turns: Option<Table>,
    pub facilities: Option<Table>,
    is_newer_than_snapshot: bool,
}

impl Network {
    /// The network as the caller's snapshot has it.
    pub fn open(name: &str) -> Result<Self> {
        let extension = Extension::current()?;
        store::sweep(&extension)?;
        let stored = catalog::find(&extension, name, SnapshotKind::Snapshot)?;
        let generation = stored.generation;
        Self::of(extension.clone(), stored).or_else(|error| {
            // The call may have waited for a job that swapped a table in and refreshed the network.
            let latest = catalog::find(&extension, name, SnapshotKind::Latest).ok();
            let latest = latest.filter(|latest| latest.generation != generation && !snapshot::is_repeatable());
            Ok(Self { is_newer_than_snapshot: true, ..Self::of(extension, latest.ok_or(error)?)? })
        })
    }

    /// Locks all that the network and `tables` read, and runs `body` with a snapshot that sees their rows.
    pub fn with_usable_snapshot<T>(&self, tables: &[&Table], body: impl FnOnce() -> Result<T>) -> Result<T> {
        let sources = self.source_oids().into_iter().filter(|_| self.stored.is_tracked);
        let is_replaced =
            tracking::lock_and_find_replaced(sources.chain(tables.iter().map(|table| table.relation.oid)))?;
        if (is_replaced || self.is_newer_than_snapshot) && !snapshot::is_repeatable() {
            snapshot::as_latest(body)
        } else {
            body()
        }
    }

    pub fn of(extension: Extension, stored: StoredNetwork) -> Result<Self> {
        let source = |role: Role| {
            let table = finder::resolve(role, &stored.same_relation(role)?, &stored.definition.pinned.of(role))?;
            // The check of a view would lock its tables without telling whether it waited for them.
            if stored.is_tracked && table.relation.kind == Kind::View {
                tracking::lock_and_find_replaced([table.relation.oid])?;
            }
            let table = if role == Role::Facilities { stored.with_walks(table) } else { table };
            table.require_readable().map(|()| table)
        };
        let edges = source(Role::Edges)?;
        let vertices = stored.has(Role::Vertices).then(|| source(Role::Vertices)).transpose()?;
        let facilities = stored.has(Role::Facilities).then(|| source(Role::Facilities)).transpose()?;
        let turns = stored.has(Role::Turns).then(|| source(Role::Turns)).transpose()?;
        Ok(Self { extension, stored, edges, vertices, turns, facilities, is_newer_than_snapshot: false })
    }

    /// The objects for one call: those of `other`, or else the network's own.
    pub fn objects(&self, other: Option<Oid>, names: &Names) -> Result<Table> {
        self.objects_with(&[Field::Delay, Field::Heading], other, &Mapping([(Role::Objects, names.clone())].into()))
    }

    /// The same objects, for a call in which each counts as its weight.
    pub fn weighed_objects(&self, other: Option<Oid>, mapping: &Mapping) -> Result<Table> {
        self.objects_with(&[Field::Weight, Field::Delay, Field::Heading], other, mapping)
    }

    /// The objects with the columns that the load named for `fields`, unless `mapping` names others or none.
    fn objects_with(&self, fields: &[Field], other: Option<Oid>, mapping: &Mapping) -> Result<Table> {
        let (role, names) = (Role::Objects, mapping.of(Role::Objects));
        let (table, stored) = (self.find_objects(other, &names)?, self.stored.definition.given.of(role));
        let mut added = Names::default();
        // Only a point has a heading, so stored spots need none.
        let applies =
            |field: &&Field| !names.0.contains_key(field) && (**field != Field::Heading || table.has_points());
        for (&field, name) in
            fields.iter().filter(applies).filter_map(|field| Some((field, stored.0.get(field)?.clone()?)))
        {
            if table.relation.columns().iter().all(|column| column.name != name) {
                let (table, problem) = (table.name(), ColumnProblem::NoStoredColumn(field, name));
                return Err(Error::Columns(Box::new(ColumnError { role, table, problem, given: mapping.keyed() })));
            }
            added.0.insert(field, Some(name));
        }
        if added.0.is_empty() {
            return Ok(self.stored.with_walks(table));
        }
        added.0.extend(table.pinned().0);
        finder::resolve(role, &table.relation, &added).map(|table| self.stored.with_walks(table))
    }

    /// Finds the id and the position of the objects, and the other columns in `names`.
    fn find_objects(&self, other: Option<Oid>, names: &Names) -> Result<Table> {
        let (role, definition) = (Role::Objects, &self.stored.definition);
        let relation = match other {
            Some(other) => Table::lock(role, other)?,
            None if self.stored.has(role) => self.stored.relation_by_name(role)?,
            None => return Err(Error::NoObjectsTable(self.stored.name.clone())),
        };
        let resolve = |stored: &Names| {
            let mut stored = stored.clone();
            stored.0.retain(|field, _| *field == Field::Id || field.gives_position());
            finder::resolve(role, &relation, &names.over(&stored))
        };
        let pinned = match resolve(&definition.pinned.of(role)) {
            Ok(table) if table.guessed.is_empty() => return Ok(table),
            outcome => outcome,
        };
        let given = resolve(&definition.given.of(role));
        let mut outcomes = if pinned.is_ok() { vec![pinned, given] } else { vec![given, pinned] };
        // A stored result of `brknn_snap` has the usual names, whatever the network's are.
        outcomes.extend(other.map(|_| resolve(&Names::default())));
        // The network's own objects keep their columns, so nothing is guessed unless the call asks for others.
        let may_guess = other.is_some() || !names.0.is_empty();
        let rank = |outcome: &Result<Table>| match outcome {
            Ok(table) if table.guessed.is_empty() => 0,
            Ok(_) if may_guess => 1,
            Err(_) => 2,
            Ok(_) => 3,
        };
        outcomes.sort_by_key(rank);
        self.announce(outcomes.swap_remove(0), &relation)
    }

    /// Any table of places or sites. One of the network's own is read by the names that it was loaded with.
    pub fn places(&self, role: Role, oid: Oid, names: &Names) -> Result<Table> {
        let is_own = |&role: &Role| self.stored.table(role) == oid || self.stored.namesake(role) == Some(oid);
        let own = [Role::Facilities, Role::Objects].into_iter().find(is_own);
        let stored = own.map(|role| self.stored.definition.pinned.of(role)).unwrap_or_default();
        self.places_as_named(role, oid, &names.over(&stored))
    }

    /// Any table of places, to which none of the network's stored names apply.
    pub fn places_as_named(&self, role: Role, oid: Oid, names: &Names) -> Result<Table> {
        let relation = Table::lock(role, oid)?;
        let table = self.announce(finder::resolve(role, &relation, names), &relation)?;
        Ok(self.stored.with_walks(table))
    }

    /// Tells of the columns that were guessed, or of why none were found.
    fn announce(&self, outcome: Result<Table>, relation: &Relation) -> Result<Table> {
        outcome.map(|table| table.announced(&self.stored.name)).map_err(|error| preamble::explained(error, relation))
    }

    /// How the costs of the edges' rows become directions of travel.
    pub fn directions(&self) -> Directions {
        let has_two_costs = Field::SECOND_COSTS.into_iter().any(|field| self.edges.has_value(field));
        match (self.stored.definition.directed, has_two_costs) {
            (false, _) => Directions::Undirected,
            (true, true) => Directions::Directed,
            (true, false) => Directions::ArcList,
        }
    }

    /// The error for a problem with the edges' columns that shows only in their rows.
    pub fn edges_error(&self, problem: ColumnProblem) -> Error {
        let given = self.stored.definition.given.keyed();
        Error::Columns(Box::new(ColumnError { role: Role::Edges, table: self.edges.name(), problem, given }))
    }

    /// The tables that the roads are built from.
    pub fn road_tables(&self) -> Vec<&Table> {
        std::iter::once(&self.edges).chain(&self.vertices).chain(&self.turns).collect()
    }

    /// The tables of the roads and of the facilities.
    pub fn source_tables(&self) -> Vec<&Table> {
        self.road_tables().into_iter().chain(&self.facilities).collect()
    }

    pub fn source_oids(&self) -> Vec<Oid> {
        self.source_tables().into_iter().map(|table| table.relation.oid).collect()
    }

    /// Runs `body`, which reads `table`, so that nothing about the caller changes what it reads.
    pub fn as_owner<T>(&self, table: &Table, body: impl FnOnce() -> Result<T>) -> Result<T> {
        read_as(self.stored.owner, &self.stored.definition.search_path, &table.relation, table.columns(), body)
    }

    pub(super) fn reader_of(&self, table: &Table) -> Oid {
        reader(self.stored.owner, &table.relation)
    }
}

/// Runs `body`, which reads these columns of `relation` for a network that belongs to `owner`.
pub fn read_as<'c, T>(
    owner: Oid,
    search_path: &str,
    relation: &Relation,
    columns: impl IntoIterator<Item = &'c Column>,
    body: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let reader = reader(owner, relation);
    let spatial = columns.into_iter().filter(|column| SpatialType::of(column).is_some());
    for schema in spatial.map(|column| names::schema_of_type(column.base_type)).chain([relation.schema]) {
        require_usage(reader, schema, relation)?;
    }
    roles::as_role(reader, search_path, body)
}

/// Requires that `reader` may use a schema which it needs to read `relation`. The error names that role, where
/// PostgreSQL's own would seem to blame the caller.
pub fn require_usage(reader: Oid, schema: Oid, relation: &Relation) -> Result<()> {
    if roles::may_use_schema(reader, schema) {
        return Ok(());
    }
    Err(Error::ReaderLacksUsage {
        reader: names::role_name(reader).unwrap_or_default(),
        schema: names::schema_name(schema).unwrap_or_default(),
        table: relation.name.clone(),
    })
}

/// The role that reads a table for a build.
///
/// A table's owner can redefine it and so cause a rebuild. If the network's owner is the more
/// powerful of the two, that must not run their code with more rights than they have.
fn reader(owner: Oid, relation: &Relation) -> Oid {
    // The role may have been dropped, or be missing from the cluster that a dump was restored to.
    let yields = names::role_name(owner).is_none() || roles::has_rights_of(owner, relation.owner);
    if yields { relation.owner } else { owner }
}

impl StoredNetwork {
    pub fn has(&self, role: Role) -> bool {
        self.definition.tables.contains_key(&role)
    }

    /// A table of places, with the distances of its stored spots from their points if those cost anything.
    pub fn with_walks(&self, places: Table) -> Table {
        if self.definition.off_road_cost > 0.0 { places.with_snap_distance() } else { places }
    }

    /// The relation that now has the table's stored name.
    fn namesake(&self, role: Role) -> Option<Oid> {
        self.definition.tables.get(&role).and_then(|stored| names::relation_named(&stored.schema, &stored.name))
    }

    /// The relation that now has the table's stored name, or else the table under its new name.
    pub fn relation_by_name(&self, role: Role) -> Result<Relation> {
        let stored = self.definition.tables.get(&role);
        loop {
            // Waiting for the lock may outlast a swap.
            let found = self.namesake(role);
            let relation = Relation::lock(found.unwrap_or(self.table(role)));
            if self.namesake(role) == found {
                let table = stored.map(|stored| names::qualified(&stored.schema, &stored.name)).unwrap_or_default();
                return relation.ok_or_else(|| Error::TableGone { role, table, network: self.name.clone() });
            }
        }
    }

    /// The owners of its roads and facilities, each once. Together they stand in for an owner that no longer exists.
    pub fn heirs(&self) -> Vec<Oid> {
        let sources = Role::STORED.into_iter().filter(|&role| role.is_shared() && self.has(role));
        let mut owners: Vec<Oid> = sources.filter_map(|role| Some(self.relation_by_name(role).ok()?.owner)).collect();
        owners.sort_unstable_by_key(|&owner| u32::from(owner));
        owners.dedup();
        owners
    }

    /// The table that was loaded, and no namesake. Another table has no triggers, and may not be the owner's to share.
    pub fn same_relation(&self, role: Role) -> Result<Relation> {
        let relation = self.relation_by_name(role)?;
        if relation.oid == self.table(role) {
            Ok(relation)
        } else {
            Err(Error::TableReplaced { role, table: relation.name, network: self.name.clone() })
        }
    }
}

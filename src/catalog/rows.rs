//! The table `brknn_catalog`, which has a row for each network.

use std::collections::BTreeMap;

use brknn_engine::LAYOUT_VERSION;
use brknn_formats::definition::{Definition, TableName};
use bytemuck::{Pod, Zeroable};

use crate::columns::Role;
use crate::error::{Error, Result};
use crate::extension::{Extension, fingerprint};
use crate::local::{Local, backend_local};
use crate::pg::catalog::heap::{self, ScanKeys, SnapshotKind, Tuple};
use crate::pg::catalog::memo::{Memo, recall};
use crate::pg::catalog::{heap_write, names};
use crate::pg::transaction::snapshot;
use crate::pg::value::Value;
use crate::pg::value::row::Row;
use crate::pg::{self, Oid, backend, room};

// Where the columns are.
const NETWORK: usize = 0;
const GENERATION: usize = 1;
const OWNER: usize = 2;
const TRACKED: usize = 7;
const DEFINITION: usize = 8;
const COUNTS: usize = 9;
const LOADED_AT: usize = 12;
/// In the order of `Role::STORED`. The catalogs of earlier releases lack the last.
const TABLES: [usize; 5] = [3, 4, 5, 6, 13];

backend_local! {
    /// Definitions with their stored bytes, by name, since printing and parsing one costs more than a small query.
    static PARSED: Memo<String, (Vec<u8>, Definition)>;
    /// Each load's [`StoredNetwork::road_source`], since every call asks for those of all networks.
    static SOURCES: BTreeMap<u64, Option<u64>>;
}

/// Whom a layer belongs to: one load of one network, or all networks with one [source](StoredNetwork::road_source).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Owner {
    pub database: u32,
    /// An untracked network cannot be rebuilt as it was, so its roads and facilities are never evicted.
    pub is_frozen: u32,
    /// A hash of the network's name, which every load under that name shares.
    pub name: u64,
    /// 0 for a layer that lasts as long as other layers need it.
    pub load: u64,
}

impl Owner {
    /// The owner of a layer that any network of this database may use.
    pub fn nobody(name: u64) -> Self {
        Self { database: backend::database().into(), is_frozen: 0, name, load: 0 }
    }
}

/// A row of the catalog.
#[derive(Debug, Clone)]
pub struct StoredNetwork {
    pub name: String,
    /// A random number that is drawn anew at each load and refresh.
    pub generation: u64,
    pub owner: Oid,
    /// By [`Role`]. OID 0 where there is none, or it was missing in a restore.
    pub tables: [Oid; 5],
    pub is_tracked: bool,
    pub definition: Definition,
    /// Vertices, edges and facilities at the load.
    pub counts: [i64; 3],
    pub loaded_at: i64,
}

impl StoredNetwork {
    fn read(row: &Row) -> Result<Self> {
        let name = name_of(row)?;
        let parse = || -> Result<Definition> {
            serde_json::from_str(&row.text(DEFINITION)?.unwrap_or_default())
                .map_err(|cause| Error::UnreadableDefinition { network: name.clone(), cause: cause.to_string() })
        };
        let bytes = row.bytes(DEFINITION)?.unwrap_or_default();
        let with_bytes = || parse().map(|definition| (bytes.to_vec(), definition));
        let (_, definition) = recall(&PARSED, name.clone(), |(known, _)| known == bytes, with_bytes)?;
        let mut stored = Self {
            name,
            generation: row.word(GENERATION),
            owner: oid_in(row, OWNER),
            tables: TABLES.map(|column| oid_in(row, column)),
            is_tracked: row.boolean(TRACKED) == Some(true),
            definition,
            counts: std::array::from_fn(|n| row.word(COUNTS + n) as i64),
            loaded_at: row.word(LOADED_AT) as i64,
        };
        stored.find_late_materialized_views();
        Ok(stored)
    }

    /// A restore creates a materialized view that groups by a primary key only after the catalog's rows, which then
    /// lack its OID. No trigger is missed by taking it up, since such a view is never tracked.
    fn find_late_materialized_views(&mut self) {
        for (&role, name) in &self.definition.tables {
            let is_untracked = !self.is_tracked || role == Role::Objects;
            if let Some(oid) = self.tables.get_mut(role as usize).filter(|oid| **oid == Oid::INVALID && is_untracked) {
                let namesake = names::relation_named(&name.schema, &name.name);
                *oid = namesake.filter(|&namesake| names::is_materialized_view(namesake)).unwrap_or(Oid::INVALID);
            }
        }
    }

    pub fn table(&self, role: Role) -> Oid {
        self.tables[role as usize]
    }

    /// The definition, with the names that its tables have now.
    pub fn with_current_names(&self) -> Definition {
        let mut definition = self.definition.clone();
        for (&role, stored) in &mut definition.tables {
            if let Some((schema, name)) = names::relation_name(self.table(role)) {
                *stored = TableName { schema, name };
            }
        }
        definition
    }

    /// A hash of all in the definition that decides what the roads are. `None` if they are not tracked, and so have
    /// an age of their own.
    pub fn road_source(&self, extension: &Extension) -> Option<u64> {
        let Definition {
            pinned,
            directed,
            min_component_size,
            join_tolerance,
            join_crossings,
            join_at,
            u_turn_cost,
            ..
        } = &self.definition;
        let tables = Role::ROADS.map(|role| (self.table(role), pinned.of(role).keyed()));
        let joining = (join_tolerance.map(f64::to_bits), join_crossings, join_at);
        let options = (directed, min_component_size, joining, u_turn_cost.unwrap_or(0.0).to_bits());
        self.is_tracked.then(|| fingerprint((extension.catalog, LAYOUT_VERSION, tables, options)))
    }

    pub fn key(&self, extension: &Extension) -> Owner {
        Owner {
            database: backend::database().into(),
            is_frozen: (!self.is_tracked).into(),
            name: fingerprint(&self.name),
            load: load_of(extension, self.generation),
        }
    }
}

fn name_of(row: &Row) -> Result<String> {
    Ok(row.text(NETWORK)?.unwrap_or_default())
}

fn oid_in(row: &Row, column: usize) -> Oid {
    (column <= row.last_column()).then(|| row.oid(column)).flatten().unwrap_or(Oid::INVALID)
}

/// A restore repeats the generation, but in a new catalog.
fn load_of(extension: &Extension, generation: u64) -> u64 {
    fingerprint((extension.catalog, generation, LAYOUT_VERSION))
}

fn rows<T>(extension: &Extension, kind: SnapshotKind, each: impl Fn(&Row) -> Result<Option<T>>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    for item in heap::scan(extension.catalog, ScanKeys::All, kind, |tuple| Ok(each(&tuple.row).transpose()))? {
        room::push(&mut items, item?)?;
    }
    Ok(items)
}

fn named<T>(
    extension: &Extension,
    name: &str,
    kind: SnapshotKind,
    read: impl Fn(&Row) -> Result<T>,
) -> Result<Option<T>> {
    Ok(rows(extension, kind, |row| (name_of(row)? == name).then(|| read(row)).transpose())?.pop())
}

pub fn all(extension: &Extension) -> Result<Vec<StoredNetwork>> {
    let mut entries = rows(extension, SnapshotKind::Snapshot, |row| StoredNetwork::read(row).map(Some))?;
    entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}

pub fn find(extension: &Extension, name: &str, kind: SnapshotKind) -> Result<StoredNetwork> {
    named(extension, name, kind, StoredNetwork::read)?.ok_or_else(|| unknown(extension, name, kind))
}

pub fn unknown(extension: &Extension, name: &str, kind: SnapshotKind) -> Error {
    match rows(extension, kind, |row| name_of(row).map(Some)) {
        Ok(known) => Error::UnknownNetwork { name: name.into(), known },
        Err(error) => error,
    }
}

/// The owner as of now, if there is such a network.
pub fn owner(extension: &Extension, name: &str) -> Result<Option<Oid>> {
    named(extension, name, SnapshotKind::Latest, |row| Ok(oid_in(row, OWNER)))
}

/// Every [`Owner::load`] that some network has.
pub fn loads(extension: &Extension, kind: SnapshotKind) -> Result<Vec<u64>> {
    let of_row = |row: &Row| {
        // A load may write its row twice, but with the same source.
        let load = load_of(extension, row.word(GENERATION));
        let source = SOURCES.edit(|sources| sources.get(&load).copied()).unwrap_or_else(|| {
            let source = StoredNetwork::read(row).ok().and_then(|stored| stored.road_source(extension));
            SOURCES.edit(|sources| sources.insert(load, source));
            source
        });
        Ok(Some([Some(load), source]))
    };
    let loads = rows(extension, kind, of_row)?;
    // Forget the loads that have been replaced, once they are most of those that are remembered.
    SOURCES.edit(|sources| (sources.len() > 2 * loads.len() + 16).then(|| sources.clear()));
    Ok(room::collect(loads.into_iter().flatten().flatten())?)
}

/// When the latest load or refresh that the snapshot sees was made.
pub fn latest_load(extension: &Extension) -> Result<i64> {
    let times = rows(extension, SnapshotKind::Snapshot, |row| Ok(Some(row.word(LOADED_AT) as i64)))?;
    Ok(times.into_iter().max().unwrap_or(0))
}

/// The edges, vertices, turns and facilities of tracked networks.
pub fn tracked_tables(extension: &Extension, kind: SnapshotKind) -> Result<Vec<Oid>> {
    let table = |row: &Row, role: Role| role.is_shared().then(|| oid_in(row, TABLES[role as usize]));
    let of_row =
        |row: &Row| Ok((row.boolean(TRACKED) == Some(true)).then(|| Role::STORED.map(|role| table(row, role))));
    Ok(room::collect(rows(extension, kind, of_row)?.into_iter().flatten().flatten())?)
}

/// Adds or replaces a row.
pub fn write(extension: &Extension, stored: &StoredNetwork) -> Result<()> {
    let definition = serde_json::to_string(&stored.definition).map_err(|_| Error::UnexpectedType)?;
    let mut values = vec![Value::Text(&stored.name), Value::BigInt(stored.generation as i64), Value::Oid(stored.owner)];
    values.extend(Role::LOADED.map(|role| Value::Oid(stored.table(role))));
    values.extend([Value::Boolean(stored.is_tracked), Value::Json(&definition)]);
    values.extend(stored.counts.map(Value::BigInt));
    values.push(Value::Time(stored.loaded_at));
    values.push(Value::Oid(stored.table(Role::Turns)));
    if !change(extension, &stored.name, |tuple| tuple.try_replace(&values))? {
        heap_write::insert(extension.catalog, &values)?;
    }
    snapshot::end_command();
    Ok(())
}

pub fn delete(extension: &Extension, name: &str) -> Result<()> {
    change(extension, name, |tuple| Ok(tuple.try_delete()))?;
    snapshot::end_command();
    Ok(())
}

/// Changes the network's row, and says whether there was one. The caller holds the lock on its name.
///
/// This bypasses SQL, since the role that installed the extension may have lost its privileges.
fn change(extension: &Extension, name: &str, apply: impl Fn(&Tuple) -> pg::Result<bool>) -> Result<bool> {
    let is_named = |tuple: &Tuple| Ok::<bool, pg::Error>(tuple.row.text(NETWORK)?.as_deref() == Some(name));
    let versions = |kind: SnapshotKind| {
        heap::scan(extension.catalog, ScanKeys::All, kind, |tuple| {
            Ok(is_named(tuple)?.then(|| tuple.version().identity))
        })
    };
    let latest = versions(SnapshotKind::Latest)?;
    let is_current = snapshot::as_new_statement(|| versions(SnapshotKind::Snapshot))? == latest;
    let apply_once =
        |tuple: &Tuple| (is_current && latest.contains(&tuple.version().identity)).then(|| apply(tuple)).transpose();
    let outcomes = heap::scan(extension.catalog, ScanKeys::All, SnapshotKind::Latest, apply_once)?;
    if is_current && !outcomes.contains(&false) {
        Ok(!latest.is_empty())
    } else {
        Err(Error::NewerThanSnapshot(name.into()))
    }
}

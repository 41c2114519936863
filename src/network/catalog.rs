//! The table `brknn_catalog`, which has a row for each network.

use brknn_engine::LAYOUT_VERSION;

use super::definition::Definition;
use super::mapping::Role;
use crate::cache::NetworkKey;
use crate::error::{Error, Result};
use crate::extension::{Extension, fingerprint};
use crate::pg::heap::{self, Among, Sight};
use crate::pg::row::Row;
use crate::pg::value::Value;
use crate::pg::{Oid, session, spi};

// Where the columns are. Tables are in the order of `Role::STORED`.
const NETWORK: usize = 0;
const GENERATION: usize = 1;
const OWNER: usize = 2;
const TABLES: usize = 3;
const TRACKED: usize = 7;
const DEFINITION: usize = 8;
const COUNTS: usize = 9;
const LOADED_AT: usize = 12;

#[derive(Debug, Clone)]
pub struct Entry {
    pub name: String,
    /// Drawn anew at each load and refresh.
    pub generation: u64,
    pub owner: Oid,
    /// By [`Role`]. OID 0 where there is none, or it was missing in a restore.
    pub tables: [Oid; 4],
    pub is_tracked: bool,
    pub definition: Definition,
    /// Vertices, edges and facilities at the load.
    pub counts: [i64; 3],
    pub loaded_at: i64,
}

impl Entry {
    fn read(row: &Row) -> Result<Self> {
        let (name, oid) = (name_of(row)?, |column: usize| row.oid(column).unwrap_or(Oid::INVALID));
        let definition = serde_json::from_str(&row.text(DEFINITION)?.unwrap_or_default())
            .map_err(|cause| Error::UnreadableDefinition { network: name.clone(), cause: cause.to_string() })?;
        Ok(Self {
            name,
            generation: row.word(GENERATION),
            owner: oid(OWNER),
            tables: std::array::from_fn(|n| oid(TABLES + n)),
            is_tracked: row.boolean(TRACKED) == Some(true),
            definition,
            counts: std::array::from_fn(|n| row.word(COUNTS + n) as i64),
            loaded_at: row.word(LOADED_AT) as i64,
        })
    }

    pub fn table(&self, role: Role) -> Oid {
        self.tables[role as usize]
    }

    pub fn key(&self, extension: &Extension) -> NetworkKey {
        NetworkKey {
            database: session::database().into(),
            is_frozen: (!self.is_tracked).into(),
            name: fingerprint(&self.name),
            load: load_of(extension, self.generation),
        }
    }
}

fn name_of(row: &Row) -> Result<String> {
    Ok(row.text(NETWORK)?.unwrap_or_default())
}

/// A restore repeats the generation, but in a new catalog.
fn load_of(extension: &Extension, generation: u64) -> u64 {
    fingerprint((extension.catalog, generation, LAYOUT_VERSION))
}

fn rows<T>(extension: &Extension, sight: Sight, each: impl Fn(&Row) -> Result<Option<T>>) -> Result<Vec<T>> {
    heap::scan(extension.catalog, Among::All, sight, |tuple| each(&tuple.row))
}

fn named<T>(extension: &Extension, name: &str, sight: Sight, read: impl Fn(&Row) -> Result<T>) -> Result<Option<T>> {
    Ok(rows(extension, sight, |row| (name_of(row)? == name).then(|| read(row)).transpose())?.pop())
}

pub fn all(extension: &Extension) -> Result<Vec<Entry>> {
    let mut entries = rows(extension, Sight::Snapshot, |row| Entry::read(row).map(Some))?;
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}

pub fn find(extension: &Extension, name: &str, sight: Sight) -> Result<Entry> {
    named(extension, name, sight, Entry::read)?.ok_or_else(|| unknown(extension, name, sight))
}

pub fn unknown(extension: &Extension, name: &str, sight: Sight) -> Error {
    match rows(extension, sight, |row| name_of(row).map(Some)) {
        Ok(known) => Error::UnknownNetwork { name: name.into(), known },
        Err(error) => error,
    }
}

/// The owner as of now, if there is such a network.
pub fn owner(extension: &Extension, name: &str) -> Result<Option<Oid>> {
    named(extension, name, Sight::Latest, |row| Ok(row.oid(OWNER).unwrap_or(Oid::INVALID)))
}

/// The [`NetworkKey::load`] of each network.
pub fn loads(extension: &Extension, sight: Sight) -> Result<Vec<u64>> {
    rows(extension, sight, |row| Ok(Some(load_of(extension, row.word(GENERATION)))))
}

/// The edges, vertices and facilities of tracked networks.
pub fn tracked_tables(extension: &Extension, sight: Sight) -> Result<Vec<Oid>> {
    let of_row = |row: &Row| Ok((row.boolean(TRACKED) == Some(true)).then(|| [0, 1, 2].map(|n| row.oid(TABLES + n))));
    Ok(rows(extension, sight, of_row)?.into_iter().flatten().flatten().collect())
}

/// Adds or replaces a row.
pub fn write(extension: &Extension, entry: &Entry) -> Result<()> {
    let definition = serde_json::to_string(&entry.definition).map_err(|_| Error::UnexpectedType)?;
    let mut values = vec![Value::Text(&entry.name), Value::BigInt(entry.generation as i64), Value::Oid(entry.owner)];
    values.extend(entry.tables.map(Value::Oid));
    values.extend([Value::Boolean(entry.is_tracked), Value::Json(&definition)]);
    values.extend(entry.counts.map(Value::BigInt));
    values.push(Value::Time(entry.loaded_at));
    let parameters = "$1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13";
    let sql = format!(
        "INSERT INTO {} VALUES ({parameters}) ON CONFLICT (network) DO UPDATE SET (network, generation, owner, edges, \
         vertices, facilities, objects, tracked, definition, vertex_count, edge_count, facility_count, loaded_at) = ({parameters})",
        extension.qualify("brknn_catalog")
    );
    session::as_role(extension.owner, "pg_catalog", || spi::execute(&sql, &values));
    Ok(())
}

pub fn delete(extension: &Extension, name: &str) -> Result<()> {
    let sql = format!("DELETE FROM {} WHERE network = $1", extension.qualify("brknn_catalog"));
    session::as_role(extension.owner, "pg_catalog", || spi::execute(&sql, &[Value::Text(name)]));
    // A row that is newer than the transaction's snapshot is passed over in silence.
    owner(extension, name)?.map_or(Ok(()), |_| Err(Error::NewerThanSnapshot(name.into())))
}

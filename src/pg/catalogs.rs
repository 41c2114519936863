//! Rows of the system catalogs, as the planner sees them.

use std::collections::HashSet;

use pgrx::pg_sys::{self, Oid};

use super::Result;
use super::heap::{RowVersion, ScanKeys, SnapshotKind, Tuple, scan};

/// A catalog, an index on it, and the index's first column. These OIDs are fixed.
struct Lookup(u32, u32, u32);

const CLASS: Lookup = Lookup(1259, pg_sys::ClassOidIndexId, pg_sys::Anum_pg_class_oid);
const FUNCTION: Lookup = Lookup(1255, pg_sys::ProcedureOidIndexId, pg_sys::Anum_pg_proc_oid);
const TRIGGERS: Lookup = Lookup(2620, pg_sys::TriggerRelidNameIndexId, pg_sys::Anum_pg_trigger_tgrelid);
const CHILDREN: Lookup = Lookup(2611, 2187, 2);
const RULES: Lookup = Lookup(2618, 2693, 3);
const COLUMNS: Lookup = Lookup(1249, 2659, 1);
const DEFAULTS: Lookup = Lookup(2604, 2656, 2);

impl Lookup {
    fn rows<T>(&self, key: Oid, each: impl Fn(&Tuple) -> Result<Option<T>>) -> Result<Vec<T>> {
        scan(self.0.into(), ScanKeys::Index(self.1, &[(self.2, key)]), SnapshotKind::Catalog, each)
    }

    /// The first column of each row, with the row's version.
    fn versions(&self, key: Oid) -> Result<Vec<(Oid, RowVersion)>> {
        self.rows(key, |row| Ok(Some((row.oid(1), row.version()))))
    }
}

/// Whether PostgreSQL itself made this object.
pub fn is_built_in(object: Oid) -> bool {
    u32::from(object) < pg_sys::FirstNormalObjectId
}

pub fn class_version(relation: Oid) -> Result<Option<RowVersion>> {
    Ok(CLASS.versions(relation)?.pop().map(|(_, version)| version))
}

/// Partitions and inheriting tables.
pub fn children(parent: Oid) -> Result<Vec<(Oid, RowVersion)>> {
    CHILDREN.versions(parent)
}

/// The rows that say what a relation computes: generated columns, the values of added columns, a
/// view's rule, and the functions that the rule calls, as far as PostgreSQL records that.
pub fn definition_versions(relation: Oid) -> Result<Vec<RowVersion>> {
    let has_stand_in =
        |column: &Tuple| column.row.boolean(pg_sys::Anum_pg_attribute_atthasmissing as usize - 1) == Some(true);
    let mut rows = COLUMNS.rows(relation, |column| Ok(has_stand_in(column).then(|| (relation, column.version()))))?;
    rows.extend(DEFAULTS.versions(relation)?);
    let mut functions: Vec<Oid> = Vec::new();
    for (rule, version) in RULES.versions(relation)? {
        rows.push((rule, version));
        functions.extend(functions_called_by(&RULES, rule)?);
    }
    let mut visited = HashSet::new();
    while let Some(function) = functions.pop() {
        if visited.insert(function) {
            rows.extend(FUNCTION.versions(function)?);
            functions.extend(functions_called_by(&FUNCTION, function)?);
        }
    }
    Ok(rows.into_iter().map(|(_, version)| version).collect())
}

/// These relations and all that they read, through views and children. It waits for no lock.
pub fn with_sources(relations: impl IntoIterator<Item = Oid>) -> Result<HashSet<Oid>> {
    let (mut waiting, mut found) = (Vec::from_iter(relations), HashSet::new());
    while let Some(relation) = waiting.pop() {
        if found.insert(relation) {
            waiting.extend(children(relation)?.into_iter().map(|(child, _)| child));
            // Only a view's rule is for SELECT.
            let selects = RULES.rows(relation, |rule| Ok((rule.row.word(3) as u8 == b'1').then(|| rule.oid(1))))?;
            for rule in selects {
                waiting.extend(dependencies(&RULES, rule, |class, read| {
                    (class == pg_sys::RelationRelationId).then_some(read)
                })?);
            }
        }
    }
    Ok(found)
}

fn functions_called_by(catalog: &Lookup, object: Oid) -> Result<Vec<Oid>> {
    dependencies(catalog, object, |class, called| match class {
        pg_sys::ProcedureRelationId => Some(called),
        // SAFETY: It returns OID 0 for a missing operator.
        pg_sys::OperatorRelationId => Some(unsafe { pg_sys::get_opcode(called) }),
        _ => None,
    })
}

/// What `each` makes of the catalog and OID of everything that an object depends on.
fn dependencies(catalog: &Lookup, object: Oid, each: impl Fn(Oid, Oid) -> Option<Oid>) -> Result<Vec<Oid>> {
    const DEPEND: u32 = 2608;
    const BY_DEPENDER: u32 = 2673;
    let depender = [(1, catalog.0.into()), (2, object)];
    scan(DEPEND.into(), ScanKeys::Index(BY_DEPENDER, &depender), SnapshotKind::Catalog, |row| {
        Ok(each(row.oid(4), row.oid(5)))
    })
}

#[derive(Debug, Clone)]
pub struct Trigger {
    pub oid: Oid,
    pub table: Oid,
    pub name: String,
    /// The trigger on a partitioned table that this one is a clone of.
    pub parent: Option<Oid>,
    pub is_for_each_row: bool,
    /// It fires whatever `session_replication_role` is.
    pub fires_always: bool,
    pub version: RowVersion,
}

/// The triggers that call `function`, on one table or on all.
pub fn triggers(function: Oid, table: Option<Oid>) -> Result<Vec<Trigger>> {
    let each = |tuple: &Tuple| {
        if tuple.oid(pg_sys::Anum_pg_trigger_tgfoid) != function {
            return Ok(None);
        }
        let word = |number: u32| tuple.row.word(number as usize - 1);
        Ok(Some(Trigger {
            oid: tuple.oid(pg_sys::Anum_pg_trigger_oid),
            table: tuple.oid(pg_sys::Anum_pg_trigger_tgrelid),
            name: tuple.row.text(pg_sys::Anum_pg_trigger_tgname as usize - 1)?.unwrap_or_default(),
            parent: Some(tuple.oid(pg_sys::Anum_pg_trigger_tgparentid)).filter(|&parent| parent != Oid::INVALID),
            is_for_each_row: word(pg_sys::Anum_pg_trigger_tgtype) as u32 & pg_sys::TRIGGER_TYPE_ROW != 0,
            fires_always: word(pg_sys::Anum_pg_trigger_tgenabled) as u8 == pg_sys::TRIGGER_FIRES_ALWAYS,
            version: tuple.version(),
        }))
    };
    match table {
        Some(table) => TRIGGERS.rows(table, each),
        None => scan(pg_sys::TriggerRelationId, ScanKeys::All, SnapshotKind::Catalog, each),
    }
}

pub struct Installed {
    pub owner: Oid,
    pub schema: Oid,
    pub version: String,
}

pub fn extension(name: &str) -> Result<Option<Installed>> {
    let text =
        |tuple: &Tuple, number: u32| Ok::<_, super::Error>(tuple.row.text(number as usize - 1)?.unwrap_or_default());
    let mut found = scan(pg_sys::ExtensionRelationId, ScanKeys::All, SnapshotKind::Catalog, |tuple| {
        if text(tuple, pg_sys::Anum_pg_extension_extname)? != name {
            return Ok(None);
        }
        Ok(Some(Installed {
            owner: tuple.oid(pg_sys::Anum_pg_extension_extowner),
            schema: tuple.oid(pg_sys::Anum_pg_extension_extnamespace),
            version: text(tuple, pg_sys::Anum_pg_extension_extversion)?,
        }))
    })?;
    Ok(found.pop())
}

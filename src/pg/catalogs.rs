//! Rows of the system catalogs, as the planner sees them.

use pgrx::pg_sys::{self, Oid};

use super::heap::{Among, RowVersion, Sight, Tuple, scan};
use crate::error::Result;

/// A catalog, an index on it, and the index's first column. These OIDs are fixed.
struct Lookup(u32, u32, u32);

const CLASS: Lookup = Lookup(1259, pg_sys::ClassOidIndexId, pg_sys::Anum_pg_class_oid);
const FUNCTION: Lookup = Lookup(1255, pg_sys::ProcedureOidIndexId, pg_sys::Anum_pg_proc_oid);
const TRIGGERS: Lookup = Lookup(2620, pg_sys::TriggerRelidNameIndexId, pg_sys::Anum_pg_trigger_tgrelid);
const CHILDREN: Lookup = Lookup(2611, 2187, 2);
const RULES: Lookup = Lookup(2618, 2693, 3);
const DEFAULTS: Lookup = Lookup(2604, 2656, 2);

impl Lookup {
    fn rows<T>(&self, key: Oid, each: impl Fn(&Tuple) -> Result<Option<T>>) -> Result<Vec<T>> {
        scan(self.0.into(), Among::Index(self.1, &[(self.2, key)]), Sight::Catalog, each)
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

/// The rows that say what a relation computes: generated columns, a view's rule, and the functions
/// that the rule calls.
pub fn definition_versions(relation: Oid) -> Result<Vec<RowVersion>> {
    let mut rows = DEFAULTS.versions(relation)?;
    for (rule, version) in RULES.versions(relation)? {
        rows.push((rule, version));
        for function in functions_called_by(rule)? {
            rows.extend(FUNCTION.versions(function)?);
        }
    }
    Ok(rows.into_iter().map(|(_, version)| version).collect())
}

fn functions_called_by(rule: Oid) -> Result<Vec<Oid>> {
    const DEPEND: u32 = 2608;
    const BY_DEPENDER: u32 = 2673;
    let depender = [(1, RULES.0.into()), (2, rule)];
    scan(DEPEND.into(), Among::Index(BY_DEPENDER, &depender), Sight::Catalog, |row| {
        Ok(match (row.oid(4), row.oid(5)) {
            (pg_sys::ProcedureRelationId, function) => Some(function),
            // SAFETY: It returns OID 0 for a missing operator.
            (pg_sys::OperatorRelationId, operator) => Some(unsafe { pg_sys::get_opcode(operator) }),
            _ => None,
        })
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
        None => scan(pg_sys::TriggerRelationId, Among::All, Sight::Catalog, each),
    }
}

pub struct Installed {
    pub owner: Oid,
    pub schema: Oid,
    pub version: String,
}

pub fn extension(name: &str) -> Result<Option<Installed>> {
    let text = |tuple: &Tuple, number: u32| {
        Ok::<_, crate::error::Error>(tuple.row.text(number as usize - 1)?.unwrap_or_default())
    };
    let mut found = scan(pg_sys::ExtensionRelationId, Among::All, Sight::Catalog, |tuple| {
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

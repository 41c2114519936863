//! Rows of the system catalogs, as the planner sees them.

use std::collections::HashSet;

use pgrx::pg_sys::{self, Oid};

use super::Result;
use super::heap::{RowVersion, ScanKeys, SnapshotKind, Tuple, scan};
use super::memo::{Memo, recall};
use super::text::decode;
use crate::local::backend_local;

backend_local! {
    /// By catalog and relation.
    static VERSIONS: Memo<(Oid, Oid), Vec<RowVersion>>;
}

/// A catalog, an index on it, and the index's first column.
struct Lookup(Oid, u32, u32);

const CLASS: Lookup = Lookup(pg_sys::RelationRelationId, pg_sys::ClassOidIndexId, pg_sys::Anum_pg_class_oid);
const FUNCTION: Lookup = Lookup(pg_sys::ProcedureRelationId, pg_sys::ProcedureOidIndexId, pg_sys::Anum_pg_proc_oid);
const TRIGGERS: Lookup =
    Lookup(pg_sys::TriggerRelationId, pg_sys::TriggerRelidNameIndexId, pg_sys::Anum_pg_trigger_tgrelid);
const COLUMNS: Lookup =
    Lookup(pg_sys::AttributeRelationId, pg_sys::AttributeRelidNumIndexId, pg_sys::Anum_pg_attribute_attrelid);
// pgrx has no names for the rest. These OIDs are the same in every version of PostgreSQL.
/// `pg_inherits` by `inhparent`.
const CHILDREN: Lookup = Lookup(Oid::from_u32(2611), 2187, 2);
/// `pg_rewrite` by `ev_class`.
const RULES: Lookup = Lookup(Oid::from_u32(2618), 2693, 3);
/// `pg_attrdef` by `adrelid`.
const DEFAULTS: Lookup = Lookup(Oid::from_u32(2604), 2656, 2);
/// `pg_depend` by `classid`, which `objid` follows.
const DEPENDENCIES: Lookup = Lookup(Oid::from_u32(2608), 2673, 1);

impl Lookup {
    fn rows<T>(&self, key: Oid, each: impl Fn(&Tuple) -> Result<Option<T>>) -> Result<Vec<T>> {
        self.rows_as_of(SnapshotKind::Catalog, key, each)
    }

    fn rows_as_of<T>(
        &self,
        kind: SnapshotKind,
        key: Oid,
        each: impl Fn(&Tuple) -> Result<Option<T>>,
    ) -> Result<Vec<T>> {
        scan(self.0, ScanKeys::Index(self.1, &[(self.2, key)]), kind, each)
    }

    /// The first column of each row, with the row's version.
    fn versions(&self, key: Oid) -> Result<Vec<(Oid, RowVersion)>> {
        self.rows(key, |row| Ok(Some((row.oid(1), row.version()))))
    }

    /// The versions of a locked relation's rows, which every call asks for.
    fn kept_versions(&self, relation: Oid) -> Result<Vec<RowVersion>> {
        self.kept(relation, || self.rows(relation, |row| Ok(Some(row.version()))))
    }

    fn kept(&self, relation: Oid, read: impl FnOnce() -> Result<Vec<RowVersion>>) -> Result<Vec<RowVersion>> {
        recall(&VERSIONS, (self.0, relation), |rows| rows.iter().all(RowVersion::is_still_in_snapshot), read)
    }
}

/// Whether PostgreSQL itself made this object.
pub fn is_built_in(object: Oid) -> bool {
    u32::from(object) < pg_sys::FirstNormalObjectId
}

pub fn class_version(relation: Oid) -> Result<Option<RowVersion>> {
    Ok(CLASS.kept_versions(relation)?.pop())
}

/// Whether another transaction has created, renamed, truncated or rewritten the relation since the
/// active snapshot was taken, or has redefined it as a view.
pub fn is_replaced_since_snapshot(relation: Oid) -> Result<bool> {
    if RULES.kept_versions(relation)?.iter().any(RowVersion::is_unseen) {
        return Ok(true);
    } else if !class_version(relation)?.is_some_and(|class| class.is_unseen()) {
        return Ok(false);
    }
    // A `GRANT` also writes the row, and replaces nothing.
    let identity = |class: &Tuple| {
        let name = class.row.text(pg_sys::Anum_pg_class_relname as usize - 1)?;
        Ok(Some((name, class.oid(pg_sys::Anum_pg_class_relnamespace), class.oid(pg_sys::Anum_pg_class_relfilenode))))
    };
    Ok(CLASS.rows(relation, identity)? != CLASS.rows_as_of(SnapshotKind::Snapshot, relation, identity)?)
}

/// A table's partitions and inheriting tables, each with the row that links it.
pub fn children(parent: Oid) -> Result<Vec<(Oid, RowVersion)>> {
    CHILDREN.versions(parent)
}

/// The rows that say what a relation computes: generated columns, the values of added columns, a
/// view's rule, and the functions that the rule calls, as far as PostgreSQL records that.
pub fn definition_versions(relation: Oid) -> Result<Vec<RowVersion>> {
    COLUMNS.kept(relation, || read_definition_versions(relation))
}

fn read_definition_versions(relation: Oid) -> Result<Vec<RowVersion>> {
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
                waiting.extend(dependencies(&RULES, rule, |class, read, _| {
                    (class == pg_sys::RelationRelationId).then_some(read)
                })?);
            }
        }
    }
    Ok(found)
}

/// The columns that a view's query mentions, by relation and number.
pub fn columns_mentioned_by(view: Oid) -> Result<Vec<(Oid, i16)>> {
    let mut columns = Vec::new();
    for (rule, _) in RULES.versions(view)? {
        columns.extend(dependencies(&RULES, rule, |class, read, column| {
            (class == pg_sys::RelationRelationId).then_some((read, column))
        })?);
    }
    Ok(columns)
}

fn functions_called_by(catalog: &Lookup, object: Oid) -> Result<Vec<Oid>> {
    dependencies(catalog, object, |class, called, _| match class {
        pg_sys::ProcedureRelationId => Some(called),
        // SAFETY: It returns OID 0 for a missing operator.
        pg_sys::OperatorRelationId => Some(unsafe { pg_sys::get_opcode(called) }),
        _ => None,
    })
}

/// What `each` makes of the catalog, OID and column of everything that an object depends on.
fn dependencies<T>(catalog: &Lookup, object: Oid, each: impl Fn(Oid, Oid, i16) -> Option<T>) -> Result<Vec<T>> {
    let Lookup(table, index, class) = DEPENDENCIES;
    let depender = [(class, catalog.0), (class + 1, object)];
    scan(table, ScanKeys::Index(index, &depender), SnapshotKind::Catalog, |row| {
        Ok(each(row.oid(4), row.oid(5), row.row.word(5) as i16))
    })
}

pub struct Function {
    pub name: String,
    pub is_immutable: bool,
    /// The types of its arguments and of its result.
    pub types: Vec<Oid>,
    /// The text of its body.
    pub source: String,
    /// The functions that its body calls, as far as PostgreSQL records that.
    pub calls: Vec<Oid>,
}

pub fn function(oid: Oid) -> Result<Option<Function>> {
    let describe = |tuple: &Tuple| {
        let (mut arguments, mut count) = (std::ptr::null_mut(), 0);
        // SAFETY: The function exists, and the array that comes back has `count` types.
        let types = unsafe {
            let result = pg_sys::get_func_signature(oid, &raw mut arguments, &raw mut count);
            (0..count as usize).map(|n| *arguments.add(n)).chain([result]).collect()
        };
        // SAFETY: It takes a function's OID, and returns text, or NULL for a quoted body.
        let body: Option<&[u8]> =
            unsafe { pgrx::direct_function_call(pg_sys::pg_get_function_sqlbody, &[Some(oid.into())]) };
        let source = body.or(tuple.row.bytes(pg_sys::Anum_pg_proc_prosrc as usize - 1)?);
        Ok(Some(Function {
            name: tuple.row.text(pg_sys::Anum_pg_proc_proname as usize - 1)?.unwrap_or_default(),
            is_immutable: tuple.row.word(pg_sys::Anum_pg_proc_provolatile as usize - 1) as u8
                == pg_sys::PROVOLATILE_IMMUTABLE,
            types,
            source: decode(source.unwrap_or_default()),
            calls: functions_called_by(&FUNCTION, oid)?,
        }))
    };
    Ok(FUNCTION.rows(oid, describe)?.pop())
}

/// What a trigger fires for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Level {
    Row,
    Statement,
}

#[derive(Debug, Clone)]
pub struct Trigger {
    pub oid: Oid,
    pub table: Oid,
    pub name: String,
    /// The trigger on a partitioned table that this one is a clone of.
    pub parent: Option<Oid>,
    pub level: Level,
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
            level: match word(pg_sys::Anum_pg_trigger_tgtype) as u32 & pg_sys::TRIGGER_TYPE_ROW {
                0 => Level::Statement,
                _ => Level::Row,
            },
            fires_always: word(pg_sys::Anum_pg_trigger_tgenabled) as u8 == pg_sys::TRIGGER_FIRES_ALWAYS,
            version: tuple.version(),
        }))
    };
    match table {
        Some(table) => TRIGGERS.rows(table, each),
        None => scan(pg_sys::TriggerRelationId, ScanKeys::All, SnapshotKind::Catalog, each),
    }
}

impl Trigger {
    /// Drops the trigger and its clones, whoever owns the table.
    pub fn remove(&self) {
        let address = pg_sys::ObjectAddress { classId: pg_sys::TriggerRelationId, objectId: self.oid, objectSubId: 0 };
        let flags = pg_sys::PERFORM_DELETION_INTERNAL as i32;
        // SAFETY: The call takes the locks that it needs, and raises an error if the trigger is gone.
        unsafe { pg_sys::performDeletion(&raw const address, pg_sys::DropBehavior::DROP_RESTRICT, flags) }
    }
}

pub struct Installed {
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
            schema: tuple.oid(pg_sys::Anum_pg_extension_extnamespace),
            version: text(tuple, pg_sys::Anum_pg_extension_extversion)?,
        }))
    })?;
    Ok(found.pop())
}

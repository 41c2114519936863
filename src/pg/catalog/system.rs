//! Rows of the system catalogs, as the planner sees them.

use std::collections::HashSet;

use pgrx::pg_sys::{self, Oid};

use super::heap::{RowVersion, ScanKeys, SnapshotKind, Tuple, scan};
use super::memo::{Memo, recall};
use super::names::schema_name;
use super::oids::is_built_in;
use crate::local::backend_local;
use crate::pg::value::text::quote_identifier;
use crate::pg::{Result, room};

backend_local! {
    /// By catalog and relation.
    static VERSIONS: Memo<(Oid, Oid), Vec<RowVersion>>;
    /// By relation, one row for each transaction that wrote its columns or its definition.
    static AUTHORS: Memo<Oid, Vec<RowVersion>>;
}

/// A catalog, an index on it, and the index's first column.
pub(in crate::pg) struct Lookup(Oid, u32, u32);

const CLASS: Lookup = Lookup(pg_sys::RelationRelationId, pg_sys::ClassOidIndexId, pg_sys::Anum_pg_class_oid);
pub(in crate::pg) const FUNCTION: Lookup =
    Lookup(pg_sys::ProcedureRelationId, pg_sys::ProcedureOidIndexId, pg_sys::Anum_pg_proc_oid);
const TRIGGERS: Lookup =
    Lookup(pg_sys::TriggerRelationId, pg_sys::TriggerRelidNameIndexId, pg_sys::Anum_pg_trigger_tgrelid);
const COLUMNS: Lookup =
    Lookup(pg_sys::AttributeRelationId, pg_sys::AttributeRelidNumIndexId, pg_sys::Anum_pg_attribute_attrelid);
const LABELS: Lookup = Lookup(pg_sys::EnumRelationId, pg_sys::EnumTypIdLabelIndexId, pg_sys::Anum_pg_enum_enumtypid);
// pgrx has no names for the rest. These OIDs are the same in every version of PostgreSQL.
/// `pg_inherits` by `inhparent`.
const CHILDREN: Lookup = Lookup(Oid::from_u32(2611), 2187, 2);
/// `pg_rewrite` by `ev_class`.
const RULES: Lookup = Lookup(Oid::from_u32(2618), 2693, 3);
/// `pg_attrdef` by `adrelid`.
const DEFAULTS: Lookup = Lookup(Oid::from_u32(2604), 2656, 2);
/// `pg_policy` by `polrelid`.
const POLICIES: Lookup = Lookup(Oid::from_u32(3256), 3258, 3);
/// `pg_depend` by `classid`, which `objid` follows.
const DEPENDENCIES: Lookup = Lookup(Oid::from_u32(2608), 2673, 1);

impl Lookup {
    pub(in crate::pg) fn rows<T>(&self, key: Oid, each: impl Fn(&Tuple) -> Result<Option<T>>) -> Result<Vec<T>> {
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

pub fn class_version(relation: Oid) -> Result<Option<RowVersion>> {
    Ok(CLASS.kept_versions(relation)?.pop())
}

/// Whether another transaction has created, renamed, truncated or rewritten the relation since the
/// active snapshot was taken, or has changed its columns or its definition.
pub fn is_replaced_since_snapshot(relation: Oid) -> Result<bool> {
    if authors(relation)?.iter().any(RowVersion::is_unseen) {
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

fn authors(relation: Oid) -> Result<Vec<RowVersion>> {
    let read = || {
        let mut rows = COLUMNS.rows(relation, |column| Ok(Some(column.version())))?;
        room::extend(&mut rows, definition_versions(relation)?)?;
        rows.sort_unstable_by_key(|row| row.identity);
        rows.dedup_by_key(|row| row.identity.0);
        Ok(rows)
    };
    recall(&AUTHORS, relation, |rows| rows.iter().all(RowVersion::is_still_in_snapshot), read)
}

/// Each of a table's row-security policies, with the relations that it reads.
pub fn policies(table: Oid) -> Result<Vec<(RowVersion, Vec<Oid>)>> {
    POLICIES.rows(table, |policy| Ok(Some((policy.version(), relations_read_by(&POLICIES, policy.oid(1))?))))
}

/// A table's partitions and inheriting tables, each with the row that links it.
pub fn children(parent: Oid) -> Result<Vec<(Oid, RowVersion)>> {
    CHILDREN.versions(parent)
}

/// The rows that say what a relation computes: generated columns, the values of added columns, the labels of
/// enums, a view's rule, and the functions that the rule calls, as far as PostgreSQL records that.
pub fn definition_versions(relation: Oid) -> Result<Vec<RowVersion>> {
    COLUMNS.kept(relation, || read_definition_versions(relation))
}

fn read_definition_versions(relation: Oid) -> Result<Vec<RowVersion>> {
    let has_stand_in =
        |column: &Tuple| column.row.boolean(pg_sys::Anum_pg_attribute_atthasmissing as usize - 1) == Some(true);
    let mut rows = COLUMNS.rows(relation, |column| Ok(has_stand_in(column).then(|| (relation, column.version()))))?;
    room::extend(&mut rows, DEFAULTS.versions(relation)?)?;
    let mut enums = COLUMNS.rows(relation, |column| Ok(enum_in(column.oid(pg_sys::Anum_pg_attribute_atttypid))))?;
    enums.sort_unstable_by_key(|&kind| u32::from(kind));
    enums.dedup();
    for kind in enums {
        // Each change to the labels writes a row, so one row of each other transaction tells all states apart.
        let mut labels = LABELS.versions(kind)?;
        labels.sort_unstable_by_key(|(_, label)| label.identity);
        labels.dedup_by(|(_, label), (_, kept)| label.identity.0 == kept.identity.0 && !label.is_own);
        room::extend(&mut rows, labels)?;
    }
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

/// The enum that a type is, or is a domain over.
fn enum_in(kind: Oid) -> Option<Oid> {
    // SAFETY: The type exists. A dropped column's has OID 0, which counts as built in.
    unsafe { (!is_built_in(kind)).then(|| pg_sys::getBaseType(kind)).filter(|&base| pg_sys::type_is_enum(base)) }
}

/// These relations and all that they read, through views and children. It waits for no lock.
pub fn with_sources(relations: impl IntoIterator<Item = Oid>) -> Result<HashSet<Oid>> {
    let (mut waiting, mut found) = (Vec::from_iter(relations), HashSet::new());
    while let Some(relation) = waiting.pop() {
        if room::insert(&mut found, relation)? {
            room::extend(&mut waiting, children(relation)?.into_iter().map(|(child, _)| child))?;
            // Only a view's rule is for SELECT.
            let selects = RULES.rows(relation, |rule| Ok((rule.row.word(3) as u8 == b'1').then(|| rule.oid(1))))?;
            for rule in selects {
                room::extend(&mut waiting, relations_read_by(&RULES, rule)?)?;
            }
        }
    }
    Ok(found)
}

/// The columns that a view's query mentions, by relation and number.
pub fn columns_mentioned_by(view: Oid) -> Result<Vec<(Oid, i16)>> {
    let mut columns = Vec::new();
    for (rule, _) in RULES.versions(view)? {
        let mentioned = |class, read, column| (class == pg_sys::RelationRelationId).then_some((read, column));
        room::extend(&mut columns, dependencies(&RULES, rule, mentioned)?)?;
    }
    Ok(columns)
}

fn relations_read_by(catalog: &Lookup, object: Oid) -> Result<Vec<Oid>> {
    dependencies(catalog, object, |class, read, _| (class == pg_sys::RelationRelationId).then_some(read))
}

pub(in crate::pg) fn functions_called_by(catalog: &Lookup, object: Oid) -> Result<Vec<Oid>> {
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
    /// Its condition notes a write to another table, since it was copied from there.
    pub is_copied: bool,
    pub version: RowVersion,
}

/// The triggers that call `function`, on one table or on all.
pub fn triggers(function: Oid, table: Option<Oid>) -> Result<Vec<Trigger>> {
    let each = |tuple: &Tuple| {
        if tuple.oid(pg_sys::Anum_pg_trigger_tgfoid) != function {
            return Ok(None);
        }
        let word = |number: u32| tuple.row.word(number as usize - 1);
        let table = tuple.oid(pg_sys::Anum_pg_trigger_tgrelid);
        let parent = Some(tuple.oid(pg_sys::Anum_pg_trigger_tgparentid)).filter(|&parent| parent != Oid::INVALID);
        // A clone's condition rightly names the partitioned table.
        let condition =
            if parent.is_none() { tuple.row.tree(pg_sys::Anum_pg_trigger_tgqual as usize - 1)? } else { None };
        Ok(Some(Trigger {
            oid: tuple.oid(pg_sys::Anum_pg_trigger_oid),
            table,
            name: tuple.row.text(pg_sys::Anum_pg_trigger_tgname as usize - 1)?.unwrap_or_default(),
            parent,
            level: match word(pg_sys::Anum_pg_trigger_tgtype) as u32 & pg_sys::TRIGGER_TYPE_ROW {
                0 => Level::Statement,
                _ => Level::Row,
            },
            fires_always: word(pg_sys::Anum_pg_trigger_tgenabled) as u8 == pg_sys::TRIGGER_FIRES_ALWAYS,
            is_copied: condition.and_then(|call| call.table_argument()).is_some_and(|noted| noted != table),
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
    let text = |tuple: &Tuple, number: u32| {
        Ok::<_, crate::pg::Error>(tuple.row.text(number as usize - 1)?.unwrap_or_default())
    };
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

/// What must come before the name of an extension's function or type: nothing, if its schema is on the search path.
pub fn prefix_of(name: &str) -> String {
    let schema = extension(name).ok().flatten().map(|installed| installed.schema);
    // SAFETY: It returns a new list of OIDs.
    let searched =
        unsafe { crate::pg::cells(pg_sys::fetch_search_path(true)).iter().any(|cell| Some(cell.oid_value) == schema) };
    schema.filter(|_| !searched).and_then(schema_name).map_or_else(String::new, |name| quote_identifier(&name) + ".")
}

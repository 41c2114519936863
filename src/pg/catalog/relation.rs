//! What the relation cache knows of a table or view.

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Oid};

use super::names::{qualified, schema_name};
use crate::pg::cells;
use crate::pg::transaction::waits;
use crate::pg::value::text::from_c;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Table,
    Partitioned,
    View,
    Materialized,
    Foreign,
    /// An index, a sequence or the like.
    Other,
}

/// A relation that is locked against schema changes until the transaction ends.
#[derive(Debug, Clone)]
pub struct Relation {
    pub oid: Oid,
    /// The name, quoted and with its schema.
    pub name: String,
    pub schema: Oid,
    pub kind: Kind,
    pub owner: Oid,
    /// The file number, which changes when the table is rewritten or truncated.
    pub file: Oid,
    pub is_temporary: bool,
    pub may_have_children: bool,
    pub has_row_security: bool,
}

#[derive(Debug, Clone)]
pub struct Column {
    pub name: String,
    pub number: i16,
    /// For a domain, the type that it is over.
    pub base_type: Oid,
    pub modifier: i32,
}

impl Relation {
    /// `None` if there is no such relation.
    pub fn lock(oid: Oid) -> Option<Self> {
        let mode = pg_sys::AccessShareLock as i32;
        // SAFETY: Any OID can be locked. The fields are copied while the relation is open.
        unsafe {
            if !pg_sys::ConditionalLockRelationOid(oid, mode) {
                waits::note();
                pg_sys::LockRelationOid(oid, mode);
            }
            let open = pg_sys::try_relation_open(oid, pg_sys::NoLock as i32);
            if open.is_null() {
                pg_sys::UnlockRelationOid(oid, mode);
                return None;
            }
            let class = *(*open).rd_rel;
            pg_sys::relation_close(open, pg_sys::NoLock as i32);
            Some(Self {
                oid,
                name: qualified(&schema_name(class.relnamespace)?, &from_c(class.relname.data.as_ptr())?),
                schema: class.relnamespace,
                kind: match class.relkind as u8 {
                    pg_sys::RELKIND_RELATION => Kind::Table,
                    pg_sys::RELKIND_PARTITIONED_TABLE => Kind::Partitioned,
                    pg_sys::RELKIND_VIEW => Kind::View,
                    pg_sys::RELKIND_MATVIEW => Kind::Materialized,
                    pg_sys::RELKIND_FOREIGN_TABLE => Kind::Foreign,
                    _ => Kind::Other,
                },
                owner: class.relowner,
                file: class.relfilenode,
                is_temporary: class.relpersistence as u8 == pg_sys::RELPERSISTENCE_TEMP,
                may_have_children: class.relhassubclass,
                has_row_security: class.relrowsecurity,
            })
        }
    }

    pub(in crate::pg) fn with_open<T>(&self, body: impl FnOnce(pg_sys::Relation) -> T) -> T {
        // SAFETY: It is locked here; an abort closes it if `body` unwinds.
        unsafe {
            let open = pg_sys::relation_open(self.oid, pg_sys::AccessShareLock as i32);
            let result = body(open);
            pg_sys::relation_close(open, pg_sys::NoLock as i32);
            result
        }
    }

    pub fn columns(&self) -> Vec<Column> {
        // SAFETY: The description belongs to the open relation, and its names are C strings.
        self.with_open(|open| unsafe {
            let description = PgTupleDesc::from_pg_unchecked((*open).rd_att);
            let columns = description.iter().filter(|column| !column.attisdropped).map(|column| {
                let mut modifier = column.atttypmod;
                let base_type = pg_sys::getBaseTypeAndTypmod(column.atttypid, &raw mut modifier);
                let name = from_c(column.attname.data.as_ptr()).unwrap_or_default();
                Column { name, number: column.attnum, base_type, modifier }
            });
            // Exact room for the 1,600 columns that a table may have is still a small allocation.
            let mut all = Vec::with_capacity(description.len());
            all.extend(columns);
            all
        })
    }

    /// The number of the primary key's column, if it has just one.
    pub fn key_column(&self) -> Option<i16> {
        // SAFETY: Each index is read while it is open, and has at least one column.
        self.with_open(|open| unsafe {
            // `rd_pkindex` would leave out a deferrable key.
            cells(pg_sys::RelationGetIndexList(open)).iter().find_map(|cell| {
                let index = pg_sys::try_relation_open(cell.oid_value, pg_sys::AccessShareLock as i32);
                let key = index.as_ref()?.rd_index;
                let is_key = (*key).indisprimary && (*key).indnkeyatts == 1;
                let column = is_key.then(|| (&raw const (*key).indkey.values).cast::<i16>().read());
                pg_sys::relation_close(index, pg_sys::AccessShareLock as i32);
                column
            })
        })
    }

    pub fn may_have_triggers_or_rules(&self) -> bool {
        // SAFETY: The relation is open.
        self.with_open(|open| unsafe { (*(*open).rd_rel).relhastriggers || (*(*open).rd_rel).relhasrules })
    }

    pub fn has_pages(&self) -> bool {
        let main = pg_sys::ForkNumber::MAIN_FORKNUM;
        // SAFETY: A plain table has storage.
        self.kind == Kind::Table
            && self.with_open(|open| unsafe { pg_sys::RelationGetNumberOfBlocksInFork(open, main) }) > 0
    }

    /// Raises an error if a statement that is still running reads or writes the relation.
    pub fn require_unused(&self) {
        // SAFETY: The relation is open.
        self.with_open(|open| unsafe { pg_sys::CheckTableNotInUse(open, c"track".as_ptr()) });
    }
}

//! Writes our own two tables, without SQL and without privileges.
//!
//! They have only plain indexes, and no constraints that need checking.

use pgrx::pg_sys::{self, HeapTuple, Oid, Relation};

use super::heap::Tuple;
use crate::pg::Result;
use crate::pg::catalog::oids::is_built_in;
use crate::pg::output::tuple::form;
use crate::pg::value::Value;
use crate::pg::value::row::column_types;

const WRITE_LOCK: i32 = pg_sys::RowExclusiveLock as i32;

impl Tuple<'_> {
    /// Replaces the row and returns true, unless that would mean waiting for another transaction.
    pub fn try_replace(&self, values: &[Value]) -> Result<bool> {
        // SAFETY: The table is open, and the row is locked before it is updated.
        unsafe {
            let replacement = form_for(self.table, values)?;
            Ok(self
                .try_lock()
                .map(|mut place| pg_sys::CatalogTupleUpdate(self.table, &raw mut place, replacement))
                .is_some())
        }
    }

    /// Deletes the row and returns true, unless that would mean waiting for another transaction.
    pub fn try_delete(&self) -> bool {
        // SAFETY: As above.
        self.try_lock().map(|mut place| unsafe { pg_sys::CatalogTupleDelete(self.table, &raw mut place) }).is_some()
    }

    fn try_lock(&self) -> Option<pg_sys::ItemPointerData> {
        // SAFETY: The table is open, and the scan keeps the tuple valid.
        unsafe {
            pg_sys::LockRelationOid((*self.table).rd_id, WRITE_LOCK);
            let mut locked = pg_sys::HeapTupleData { t_self: (*self.tuple).t_self, ..Default::default() };
            let (mut buffer, mut failure) = (0, pg_sys::TM_FailureData::default());
            let outcome = pg_sys::heap_lock_tuple(
                self.table,
                &raw mut locked,
                pg_sys::GetCurrentCommandId(true),
                pg_sys::LockTupleMode::LockTupleExclusive,
                pg_sys::LockWaitPolicy::LockWaitSkip,
                false,
                &raw mut buffer,
                &raw mut failure,
            );
            pg_sys::ReleaseBuffer(buffer);
            (outcome == pg_sys::TM_Result::TM_Ok).then_some(locked.t_self)
        }
    }
}

pub fn insert(table: Oid, values: &[Value]) -> Result<()> {
    // SAFETY: The tuple is formed for the open table.
    unsafe {
        let table = pg_sys::table_open(table, WRITE_LOCK);
        let inserted = form_for(table, values).map(|tuple| pg_sys::CatalogTupleInsert(table, tuple));
        pg_sys::table_close(table, pg_sys::NoLock as i32);
        inserted
    }
}

/// # Safety
///
/// `table` must be open.
unsafe fn form_for(table: Relation, values: &[Value]) -> Result<HeapTuple> {
    // SAFETY: The caller's promise.
    unsafe {
        // `brknn_relation` and `brknn_role` are laid out as `oid`.
        let is_like_oid = |kind: Oid| !is_built_in(kind) && pg_sys::get_typbyval(kind) && pg_sys::get_typlen(kind) == 4;
        let types =
            column_types((*table).rd_att).into_iter().map(|kind| if is_like_oid(kind) { pg_sys::OIDOID } else { kind });
        let types: Vec<Oid> = types.collect();
        // The tables of earlier releases lack the last columns.
        form((*table).rd_att, &types, values.get(..types.len()).unwrap_or(values))
    }
}

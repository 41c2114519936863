//! Tells SERIALIZABLE transactions of the reads that the cache spares them.

use std::ptr::null_mut;

use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, BlockNumber, ItemPointer, Snapshot, TransactionId};

use super::snapshot;
use crate::pg::catalog::heap::Tuple;
use crate::pg::catalog::relation::Relation;

// pgrx has no bindings for `storage/predicate.h`.
unsafe extern "C-unwind" {
    fn PredicateLockRelation(relation: pg_sys::Relation, snapshot: Snapshot);
    fn CheckForSerializableConflictIn(relation: pg_sys::Relation, tuple: ItemPointer, block: BlockNumber);
    fn CheckForSerializableConflictOut(relation: pg_sys::Relation, writer: TransactionId, snapshot: Snapshot);
}

pub fn is_on() -> bool {
    // SAFETY: A backend has one thread.
    unsafe { pg_sys::XactIsoLevel == pg_sys::XACT_SERIALIZABLE as i32 }
}

/// Records a read of the whole relation, which later writers then conflict with.
pub fn note_read(relation: &Relation) {
    let snapshot = snapshot::active();
    // SAFETY: The relation is open, and the closure has nothing to drop.
    relation.with_open(|open| unsafe { pg_guard_ffi_boundary(|| PredicateLockRelation(open, snapshot)) });
}

/// Records a conflict with each transaction that has read the whole relation.
pub fn note_write(relation: &Relation) {
    // SAFETY: As above. Without a tuple and a block, only locks on the whole relation count.
    relation.with_open(|open| unsafe {
        pg_guard_ffi_boundary(|| CheckForSerializableConflictIn(open, null_mut(), pg_sys::InvalidBlockNumber))
    });
}

/// Records a conflict with the tuple's writer, if the active snapshot does not see that writer's work.
pub fn note_unseen_writer(tuple: &Tuple) {
    if tuple.version().is_unseen() {
        let (table, snapshot) = (tuple.table, snapshot::active());
        // SAFETY: The scan keeps the tuple valid. Its writer is no older than the snapshot, as
        // `pg_subtrans` requires. The closure has nothing to drop.
        unsafe {
            let writer = pg_sys::SubTransGetTopmostTransaction(pg_sys::HeapTupleHeaderGetXmin((*tuple.tuple).t_data));
            pg_guard_ffi_boundary(|| CheckForSerializableConflictOut(table, writer, snapshot));
        }
    }
}

//! The table `brknn_changes`: one token for each transaction and table that it writes.
//!
//! A writer replaces a committed token that nobody else is replacing, or else adds one. So it never
//! waits, and a table has no more tokens than it ever had writers at once.

use super::Dependencies;
use crate::error::Result;
use crate::extension::Extension;
use crate::pg::heap::{self, ScanKeys, SnapshotKind, Step};
use crate::pg::value::Value;
use crate::pg::{Oid, backend, heap_write, serializable};

// Where the columns are.
const RELATION: usize = 0;
const SLOT: usize = 1;
const TOKEN: usize = 2;

pub(super) fn leave(extension: &Extension, table: Oid) -> Result<()> {
    let token = backend::random() as i64;
    let row = |slot: i64| [Value::Oid(table), Value::BigInt(slot), Value::BigInt(token)];
    let mut is_left = false;
    heap::scan_key_backward(extension.changes, table, SnapshotKind::Latest, |tuple| {
        is_left = tuple.try_replace(&row(tuple.row.word(SLOT) as i64))?;
        Ok(if is_left { Step::Stop } else { Step::NextKey })
    })?;
    if !is_left {
        heap_write::insert(extension.changes, &row(token))?;
    }
    Ok(())
}

/// The table's tokens that the active snapshot sees, in the order of their slots.
pub(super) fn visible(extension: &Extension, table: Oid) -> Result<Vec<u64>> {
    let mut tokens = Vec::new();
    heap::scan_key_backward(extension.changes, table, SnapshotKind::Snapshot, |tuple| {
        tokens.push(tuple.row.word(TOKEN));
        Ok(Step::NextKey)
    })?;
    Ok(tokens)
}

/// Deletes the tokens of tables that are no longer tracked.
pub(super) fn delete_unless(extension: &Extension, is_tracked: impl Fn(Oid) -> bool) -> Result<()> {
    heap::scan(extension.changes, ScanKeys::All, SnapshotKind::Latest, |tuple| {
        Ok((!tuple.row.oid(RELATION).is_some_and(&is_tracked)).then(|| tuple.try_delete()))
    })?;
    Ok(())
}

/// Under SERIALIZABLE, gives this transaction the conflicts that scanning the sources would.
///
/// Later writers meet its predicate locks. Earlier ones that it does not see are known by their tokens.
pub fn note_read(extension: &Extension, dependencies: &Dependencies) -> Result<()> {
    for source in dependencies.tables().filter(|_| serializable::is_on()) {
        serializable::note_read(&source.relation);
        heap::scan_key_backward(extension.changes, source.relation.oid, SnapshotKind::Any, |tuple| {
            serializable::note_unseen_writer(tuple);
            Ok(Step::NextVersion)
        })?;
    }
    Ok(())
}

//! The table `brknn_changes`: one token for each transaction and table that it writes.
//!
//! A writer replaces a committed token that nobody else is replacing, or else adds one. So it never
//! waits. As it commits, it deletes the tokens that a burst of writers has left, which its own then stands for.

use std::collections::HashSet;

use brknn_engine::Grow;
use bytemuck::{Pod, Zeroable};

use super::Dependencies;
use crate::error::Result;
use crate::extension::Extension;
use crate::pg::catalog::heap::{self, ScanKeys, SnapshotKind, Step};
use crate::pg::catalog::heap_write;
use crate::pg::transaction::{serializable, snapshot};
use crate::pg::value::Value;
use crate::pg::{Oid, backend};

// Where the columns are.
const RELATION: usize = 0;
const SLOT: usize = 1;
const TOKEN: usize = 2;

/// A merge leaves this many tokens of others, so that a few steady writers update rows in place.
const SPARE_TOKENS: usize = 2;
/// A merge takes a record of the change log for each token.
const MAX_MERGED: usize = 1024;

/// A transaction's token, and the one that it replaced.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub token: u64,
    /// 0 if the transaction added a slot.
    pub replaced: u64,
}

impl Link {
    pub fn replaced(self) -> Option<u64> {
        Some(self.replaced).filter(|&token| token != 0)
    }
}

pub(super) fn leave(extension: &Extension, table: Oid) -> Result<Link> {
    let (token, mut replaced) = (backend::random(), None);
    let row = |slot: u64| [Value::Oid(table), Value::BigInt(slot as i64), Value::BigInt(token as i64)];
    heap::scan_key_backward(extension.changes, table, SnapshotKind::Latest, |tuple| {
        replaced = tuple.try_replace(&row(tuple.row.word(SLOT)))?.then(|| tuple.row.word(TOKEN));
        Ok(if replaced.is_some() { Step::Stop } else { Step::NextKey })
    })?;
    if replaced.is_none() {
        heap_write::insert(extension.changes, &row(token))?;
    }
    Ok(Link { token, replaced: replaced.unwrap_or(0) })
}

/// Deletes the table's surplus tokens, and returns them. `own` is this transaction's.
pub(super) fn merge(extension: &Extension, table: Oid, own: u64) -> Result<Vec<u64>> {
    let (mut others, mut merged) = (0, Vec::new());
    heap::scan_key_backward(extension.changes, table, SnapshotKind::Latest, |tuple| {
        let token = tuple.row.word(TOKEN);
        others += usize::from(token != own);
        if token != own && others > SPARE_TOKENS && tuple.try_delete() {
            merged.push(token);
        }
        Ok(if merged.len() < MAX_MERGED { Step::NextKey } else { Step::Stop })
    })?;
    Ok(merged)
}

/// The tokens of other transactions that the active snapshot sees, by table and slot.
pub(super) fn committed(extension: &Extension, dependencies: &Dependencies) -> Result<Vec<u64>> {
    let (mut tokens, mut visited) = (Vec::new(), HashSet::new());
    snapshot::without_own_work(|| {
        let mut tables = dependencies.tables().map(|source| source.relation.oid).filter(|&table| visited.insert(table));
        tables.try_for_each(|table| {
            heap::scan_key_backward(extension.changes, table, SnapshotKind::Snapshot, |tuple| {
                tokens.try_push(tuple.row.word(TOKEN))?;
                Ok(Step::NextKey)
            })
        })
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

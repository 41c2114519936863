//! The system catalogs and our own two tables, without SQL and without privileges.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, HeapTuple, Oid, Relation};

use super::Result;
use super::output::form;
use super::row::{Row, column_types};
use super::snapshot;
use super::value::Value;

/// Which versions of rows a scan sees.
#[derive(Clone, Copy)]
pub enum SnapshotKind {
    /// What the planner sees of a system catalog.
    Catalog,
    /// What the active snapshot sees.
    Snapshot,
    /// What is committed by now, and this transaction's work. It takes no predicate locks.
    Latest,
    /// The same, and also rows that others are inserting or deleting.
    Pending,
}

/// Which rows a scan visits. Keys are values for `oid` columns, which count from 1.
#[derive(Clone, Copy)]
pub enum ScanKeys<'a> {
    All,
    Index(u32, &'a [(u32, Oid)]),
    /// Those with this value in the table's first column, which leads its primary key.
    PrimaryKey(Oid),
}

/// One version of a row.
#[derive(Debug, Clone, Copy)]
pub struct RowVersion {
    /// Differs from that of every other version.
    pub identity: (u32, u64),
    /// This transaction wrote it.
    pub is_own: bool,
    /// The active snapshot would see it.
    pub is_in_snapshot: bool,
}

pub struct Tuple<'a> {
    pub row: Row<'a>,
    table: Relation,
    tuple: HeapTuple,
    types: &'a [Oid],
}

/// What `each` makes of the rows, where it makes anything.
pub fn scan<T>(
    table: Oid,
    scan_keys: ScanKeys,
    kind: SnapshotKind,
    mut each: impl FnMut(&Tuple) -> Result<Option<T>>,
) -> Result<Vec<T>> {
    let lock = pg_sys::AccessShareLock as i32;
    let mut pending =
        pg_sys::SnapshotData { snapshot_type: pg_sys::SnapshotType::SNAPSHOT_DIRTY, ..Default::default() };
    // SAFETY: The table is open for the whole scan, each tuple is used before the next is fetched,
    // and the keys and the snapshot outlive the scan.
    unsafe {
        let table = pg_sys::table_open(table, lock);
        let (index, mut keys) = match scan_keys {
            ScanKeys::All => (Oid::INVALID, Vec::new()),
            ScanKeys::Index(index, keys) => {
                (index.into(), keys.iter().map(|&(column, oid)| equal(column, oid)).collect())
            }
            ScanKeys::PrimaryKey(oid) => {
                pg_sys::list_free(pg_sys::RelationGetIndexList(table));
                ((*table).rd_pkindex, vec![equal(1, oid)])
            }
        };
        let snapshot = match kind {
            SnapshotKind::Catalog => null_mut(),
            SnapshotKind::Snapshot => snapshot::active(),
            SnapshotKind::Latest => &raw mut pg_sys::SnapshotSelfData,
            SnapshotKind::Pending => &raw mut pending,
        };
        let types = column_types((*table).rd_att);
        let (mut datums, mut nulls) = (vec![Datum::null(); types.len()], vec![true; types.len()]);
        let scan = pg_sys::systable_beginscan(
            table,
            index,
            index != Oid::INVALID,
            snapshot,
            keys.len() as i32,
            keys.as_mut_ptr(),
        );
        let next = || {
            let tuple = pg_sys::systable_getnext(scan);
            (!tuple.is_null()).then(|| {
                pg_sys::heap_deform_tuple(tuple, (*table).rd_att, datums.as_mut_ptr(), nulls.as_mut_ptr());
                each(&Tuple { row: Row::new(&datums, &nulls, &types), table, tuple, types: &types })
            })
        };
        let found = std::iter::from_fn(next).filter_map(Result::transpose).collect();
        pg_sys::systable_endscan(scan);
        pg_sys::table_close(table, lock);
        found
    }
}

fn equal(column: u32, value: Oid) -> pg_sys::ScanKeyData {
    let (mut key, strategy) = (pg_sys::ScanKeyData::default(), pg_sys::BTEqualStrategyNumber as u16);
    // SAFETY: Comparing as an `oid` reads nothing through the datum, whatever the column's type.
    unsafe { pg_sys::ScanKeyInit(&raw mut key, column as i16, strategy, pg_sys::F_OIDEQ.into(), value.into()) };
    key
}

impl Tuple<'_> {
    /// An `oid` column of a catalog, by its `Anum`.
    pub fn oid(&self, number: u32) -> Oid {
        self.row.oid(number as usize - 1).unwrap_or(Oid::INVALID)
    }

    pub fn version(&self) -> RowVersion {
        // SAFETY: The scan keeps the tuple's page pinned. Only our own tuples have a command id.
        unsafe {
            let header = (*self.tuple).t_data;
            let writer = pg_sys::HeapTupleHeaderGetXmin(header);
            let is_own = pg_sys::TransactionIdIsCurrentTransactionId(writer);
            let is_in_snapshot = if is_own {
                pg_sys::HeapTupleHeaderGetCmin(header) < snapshot::command()
            } else {
                !pg_sys::XidInMVCCSnapshot(writer, snapshot::active())
            };
            let place = pgrx::itemptr::item_pointer_to_u64((*self.tuple).t_self);
            RowVersion { identity: ((*header).t_choice.t_heap.t_xmin.into(), place), is_own, is_in_snapshot }
        }
    }

    /// Replaces the row and returns true, unless that would mean waiting for another transaction.
    pub fn try_replace(&self, values: &[Value]) -> Result<bool> {
        // SAFETY: The table is locked for writing, and the row before it is updated.
        unsafe {
            pg_sys::LockRelationOid((*self.table).rd_id, pg_sys::RowExclusiveLock as i32);
            let replacement = form((*self.table).rd_att, self.types, values)?;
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
            if outcome == pg_sys::TM_Result::TM_Ok {
                pg_sys::CatalogTupleUpdate(self.table, &raw mut locked.t_self, replacement);
            }
            Ok(outcome == pg_sys::TM_Result::TM_Ok)
        }
    }
}

/// Inserts into a table that has only plain indexes, and no constraints that need checking.
pub fn insert(table: Oid, values: &[Value]) -> Result<()> {
    // SAFETY: The tuple is formed for the open table.
    unsafe {
        let table = pg_sys::table_open(table, pg_sys::RowExclusiveLock as i32);
        let tuple = form((*table).rd_att, &column_types((*table).rd_att), values);
        let inserted = tuple.map(|tuple| pg_sys::CatalogTupleInsert(table, tuple));
        pg_sys::table_close(table, pg_sys::NoLock as i32);
        inserted
    }
}

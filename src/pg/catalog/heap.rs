//! Reads the system catalogs and our own two tables, without SQL and without privileges.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, HeapTuple, Oid, Relation};

use crate::pg::transaction::snapshot;
use crate::pg::value::row::{Row, column_types};
use crate::pg::{Result, room};

const READ_LOCK: i32 = pg_sys::AccessShareLock as i32;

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
    /// Every version that has not been vacuumed away.
    Any,
}

/// Which rows a scan visits. Keys are values for `oid` columns, which count from 1.
#[derive(Clone, Copy)]
pub enum ScanKeys<'a> {
    All,
    Index(u32, &'a [(u32, Oid)]),
}

/// One version of a row.
#[derive(Debug, Clone, Copy)]
pub struct RowVersion {
    /// The writer and the place, which together differ from those of every other version.
    pub identity: (u32, u64),
    /// This transaction wrote it.
    pub is_own: bool,
    /// The active snapshot would see it.
    pub is_in_snapshot: bool,
    writer: pg_sys::TransactionId,
}

impl RowVersion {
    /// Whether another transaction wrote it, and had not committed when the active snapshot was taken.
    pub fn is_unseen(&self) -> bool {
        !self.is_own && !self.is_in_snapshot
    }

    /// Whether it was another transaction's committed work when it was read, and is for the snapshot that is active now.
    pub(in crate::pg) fn is_still_in_snapshot(&self) -> bool {
        // SAFETY: It only compares the id with those in the snapshot.
        !self.is_own && self.is_in_snapshot && !unsafe { pg_sys::XidInMVCCSnapshot(self.writer, snapshot::active()) }
    }
}

pub struct Tuple<'a> {
    pub row: Row<'a>,
    pub(in crate::pg) table: Relation,
    pub(in crate::pg) tuple: HeapTuple,
}

/// What `each` makes of the rows, where it makes anything.
pub fn scan<T>(
    table: Oid,
    scan_keys: ScanKeys,
    kind: SnapshotKind,
    mut each: impl FnMut(&Tuple) -> Result<Option<T>>,
) -> Result<Vec<T>> {
    let (index, mut keys) = match scan_keys {
        ScanKeys::All => (Oid::INVALID, Vec::new()),
        ScanKeys::Index(index, keys) => (index.into(), keys.iter().map(|&(column, oid)| equal(column, oid)).collect()),
    };
    // SAFETY: Each tuple is used before the next is fetched, and the keys outlive the scan.
    with_reader(table, kind, |reader| unsafe {
        let (uses_index, count) = (index != Oid::INVALID, keys.len() as i32);
        let scan =
            pg_sys::systable_beginscan(reader.table, index, uses_index, reader.snapshot, count, keys.as_mut_ptr());
        let next = || reader.tuple(pg_sys::systable_getnext(scan)).map(|tuple| each(&tuple));
        let mut found = Vec::new();
        let outcome = std::iter::from_fn(next).try_for_each(|item| room::extend(&mut found, item?));
        pg_sys::systable_endscan(scan);
        outcome.map(|()| found)
    })
}

/// What a scan of the primary key does after a row.
pub enum Step {
    NextVersion,
    /// Skips the older versions of this row, of which a held snapshot can keep any number.
    NextKey,
    Stop,
}

/// Visits the rows whose key `(oid, bigint)` starts with `first`, backward and so newest first.
pub fn scan_key_backward(
    table: Oid,
    first: Oid,
    kind: SnapshotKind,
    mut each: impl FnMut(&Tuple) -> Result<Step>,
) -> Result<()> {
    // SAFETY: As in `scan`. The table is one of ours, whose key has those two columns.
    with_reader(table, kind, |reader| unsafe {
        pg_sys::list_free(pg_sys::RelationGetIndexList(reader.table));
        let index = pg_sys::index_open((*reader.table).rd_pkindex, READ_LOCK);
        let (mut below, mut outcome): (Option<u64>, _) = (None, Ok(Step::NextKey));
        while let Ok(Step::NextKey) = outcome {
            let less = |bound: u64| scan_key(2, pg_sys::BTLessStrategyNumber, pg_sys::F_INT8LT, bound.into());
            let mut keys: Vec<_> = std::iter::once(equal(1, first)).chain(below.map(less)).collect();
            let scan = pg_sys::systable_beginscan_ordered(
                reader.table,
                index,
                reader.snapshot,
                keys.len() as i32,
                keys.as_mut_ptr(),
            );
            outcome = Ok(Step::NextVersion);
            while let Ok(Step::NextVersion) = outcome {
                let found = pg_sys::systable_getnext_ordered(scan, pg_sys::ScanDirection::BackwardScanDirection);
                outcome = reader.tuple(found).map_or(Ok(Step::Stop), |tuple| {
                    below = Some(tuple.row.word(1));
                    each(&tuple)
                });
            }
            pg_sys::systable_endscan_ordered(scan);
        }
        pg_sys::index_close(index, READ_LOCK);
        outcome.map(drop)
    })
}

/// An open table, a snapshot, and room for one row.
struct Reader {
    table: Relation,
    snapshot: pg_sys::Snapshot,
    types: Vec<Oid>,
    datums: Vec<Datum>,
    nulls: Vec<bool>,
}

impl Reader {
    /// # Safety
    ///
    /// `tuple` must be null, or a row of the table that stays valid while the result is in use.
    unsafe fn tuple(&mut self, tuple: HeapTuple) -> Option<Tuple<'_>> {
        let Self { table, types, datums, nulls, .. } = self;
        // SAFETY: The caller's promise. The arrays have room for every column.
        (!tuple.is_null()).then(|| unsafe {
            pg_sys::heap_deform_tuple(tuple, (**table).rd_att, datums.as_mut_ptr(), nulls.as_mut_ptr());
            Tuple { row: Row::new(datums, nulls, types), table: *table, tuple }
        })
    }
}

fn with_reader<T>(table: Oid, kind: SnapshotKind, body: impl FnOnce(&mut Reader) -> T) -> T {
    let mut pending =
        pg_sys::SnapshotData { snapshot_type: pg_sys::SnapshotType::SNAPSHOT_DIRTY, ..Default::default() };
    let snapshot = match kind {
        SnapshotKind::Catalog => null_mut(),
        SnapshotKind::Snapshot => snapshot::active(),
        SnapshotKind::Latest => &raw mut pg_sys::SnapshotSelfData,
        SnapshotKind::Pending => &raw mut pending,
        SnapshotKind::Any => &raw mut pg_sys::SnapshotAnyData,
    };
    // SAFETY: The table is open, and the snapshot alive, for all of `body`.
    unsafe {
        let table = pg_sys::table_open(table, READ_LOCK);
        let types = column_types((*table).rd_att);
        let (datums, nulls) = (vec![Datum::null(); types.len()], vec![true; types.len()]);
        let result = body(&mut Reader { table, snapshot, types, datums, nulls });
        pg_sys::table_close(table, READ_LOCK);
        result
    }
}

fn equal(column: u32, value: Oid) -> pg_sys::ScanKeyData {
    scan_key(column, pg_sys::BTEqualStrategyNumber, pg_sys::F_OIDEQ, value.into())
}

fn scan_key(column: u32, strategy: u32, function: u32, value: Datum) -> pg_sys::ScanKeyData {
    let mut key = pg_sys::ScanKeyData::default();
    // SAFETY: The callers' functions compare values that are passed by value, so they follow no pointer.
    unsafe { pg_sys::ScanKeyInit(&raw mut key, column as i16, strategy as u16, function.into(), value) };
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
            RowVersion { identity: ((*header).t_choice.t_heap.t_xmin.into(), place), is_own, is_in_snapshot, writer }
        }
    }
}

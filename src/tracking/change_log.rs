//! The latest transactions' changes to tracked tables, in shared memory.
//!
//! A writer appends its token, the tokens that it replaced, and what it changed. A reader follows those
//! links from its own tokens and from a cached layer's until they meet, and has then passed every write
//! that only one of the two sees. The log is only a shortcut: where a link is missing, as on a standby or
//! after the ring has wrapped, the reader reads the table and compares.

use std::collections::HashSet;

use bytemuck::{Pod, Zeroable};
use once_cell::unsync::OnceCell;

use super::change::{Change, ColumnSet, IdColumn};
use super::tokens::Link;
use crate::pg::shmem::shared::{IfMissing, Shared};
use crate::pg::{Oid, backend};

const MAX_INTERESTS: usize = 1024;
const MAX_RECORDS: usize = 8192;
const ID_RING_BYTES: usize = 440 << 10;
/// Ids are kept for this many columns of a table, which different networks may have as their ids.
const MAX_ID_COLUMNS: usize = 2;

/// Some layer is built from this table, with its ids in this column, or 0 behind a view.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Interest {
    database: u32,
    table: u32,
    id_column: i32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    link: Link,
    columns: ColumnSet,
    /// Where its ids start, counted over all bytes ever put in the ring of ids.
    ids_start: u64,
    table: u32,
    /// 0 where there is no such column.
    id_columns: [i16; MAX_ID_COLUMNS],
    id_bytes: [u32; MAX_ID_COLUMNS],
}

/// Three rings, each with the number of items that it has ever taken.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Log {
    interest_count: usize,
    record_count: usize,
    id_byte_count: u64,
    interests: [Interest; MAX_INTERESTS],
    records: [Record; MAX_RECORDS],
    ids: [u8; ID_RING_BYTES],
}

thread_local! {
    static LOG: OnceCell<Shared<Log>> = const { OnceCell::new() };
}

fn edit<T>(if_missing: IfMissing, body: impl FnOnce(&mut Log) -> T) -> Option<T> {
    let log = LOG.with(|cell| cell.get_or_try_init(|| Shared::attach(c"brknn changes 2", if_missing)).copied());
    Some(log.ok()?.edit(body))
}

/// Asks the table's writers to log their changes, with the ids in this column if there is one.
pub fn watch(table: Oid, id_column: Option<i16>) {
    let interest = Interest {
        database: backend::database().into(),
        table: table.into(),
        id_column: id_column.unwrap_or(0).into(),
    };
    edit(IfMissing::Create, |log| {
        if !log.interests().any(|&known| known == interest) {
            log.interests[log.interest_count % MAX_INTERESTS] = interest;
            log.interest_count += 1;
        }
    });
}

/// The id columns that the table's writers should log, or `None` if nobody would read their log.
pub fn id_columns_of(table: Oid) -> Option<Vec<i16>> {
    let wanted = (u32::from(backend::database()), u32::from(table));
    let columns: Vec<i16> = edit(IfMissing::Fail, |log| {
        let ours = log.interests().filter(|interest| (interest.database, interest.table) == wanted);
        ours.map(|interest| interest.id_column as i16).collect()
    })?;
    (!columns.is_empty()).then(|| columns.into_iter().filter(|&column| column != 0).take(MAX_ID_COLUMNS).collect())
}

/// Logs a transaction's change. This must precede its commit, after which its token can be replaced.
///
/// Each `merged` token gets a record with no change, right before the transaction's own.
pub fn append(table: Oid, link: Link, merged: &[u64], change: &Change) {
    edit(IfMissing::Fail, |log| {
        for &replaced in merged {
            log.push(Record { link: Link { replaced, ..link }, ..Record::zeroed() });
        }
        let mut record = Record {
            link,
            columns: change.columns,
            ids_start: log.id_byte_count,
            table: table.into(),
            ..Record::zeroed()
        };
        for (n, IdColumn { number, printed }) in change.ids.iter().enumerate() {
            (record.id_columns[n], record.id_bytes[n]) = (*number, printed.len() as u32);
            for &byte in printed {
                log.ids[log.id_byte_count as usize % ID_RING_BYTES] = byte;
                log.id_byte_count += 1;
            }
        }
        log.push(record);
    });
}

/// Gives `each` the changes that lie between two sets of tokens, under the log's lock. False if some are not in the log.
pub fn between(ours: &[u64], theirs: &[u64], mut each: impl FnMut(Oid, &Change)) -> bool {
    // These are the loose ends of the chains. A token that both sides have reached drops out.
    let mut ends = HashSet::new();
    let toggle = |ends: &mut HashSet<u64>, token: u64| _ = ends.remove(&token) || ends.insert(token);
    ours.iter().chain(theirs).for_each(|&token| toggle(&mut ends, token));
    let mut passed = None;
    let has_met = edit(IfMissing::Fail, |log| {
        for record in newest_first(&log.records, log.record_count) {
            let token = record.link.token;
            if passed != Some(token) {
                if ends.is_empty() {
                    return true;
                } else if !ends.remove(&token) {
                    continue;
                }
                passed = Some(token);
                each(record.table.into(), &log.change_of(record));
            }
            record.link.replaced().inspect(|&replaced| toggle(&mut ends, replaced));
        }
        // Once the ring has wrapped, its oldest transaction may have lost some of its records.
        ends.is_empty() && log.record_count <= MAX_RECORDS
    });
    has_met.unwrap_or(ends.is_empty())
}

impl Log {
    fn push(&mut self, record: Record) {
        self.records[self.record_count % MAX_RECORDS] = record;
        self.record_count += 1;
    }

    fn interests(&self) -> impl Iterator<Item = &Interest> {
        newest_first(&self.interests, self.interest_count)
    }

    fn change_of(&self, record: &Record) -> Change {
        let (mut ids, mut start) = (Vec::new(), record.ids_start as usize);
        let is_overwritten = self.id_byte_count - record.ids_start > ID_RING_BYTES as u64;
        for (&number, len) in
            record.id_columns.iter().zip(record.id_bytes).filter(|&(&number, _)| number != 0 && !is_overwritten)
        {
            let end = start + len as usize;
            ids.push(IdColumn { number, printed: (start..end).map(|at| self.ids[at % ID_RING_BYTES]).collect() });
            start = end;
        }
        Change { columns: record.columns, ids }
    }
}

fn newest_first<T>(ring: &[T], count: usize) -> impl Iterator<Item = &T> {
    (count.saturating_sub(ring.len())..count).rev().map(|n| &ring[n % ring.len()])
}

//! This transaction's own writes to tracked tables.
//!
//! The row trigger's condition notes each write at once, before any user's trigger can call brknn. It
//! cannot see the row, so it also lets the trigger fire, which describes the write when the statement ends.

use std::collections::HashMap;

use brknn_engine::Grow;

use super::change::Change;
use super::change_log;
use super::tokens::{self, Link};
use crate::error::{Error, Result};
use crate::extension::Extension;
use crate::local::{Local, backend_local};
use crate::pg::call::trigger::RowWrite;
use crate::pg::catalog::relation::Relation;
use crate::pg::catalog::{names, system};
use crate::pg::report::Report;
use crate::pg::transaction::hooks::{self, Event};
use crate::pg::transaction::snapshot::{self, Writer};
use crate::pg::transaction::{lock, serializable};
use crate::pg::{Oid, backend};

/// Further rows are not described, so that a bulk write queues no trigger event for each.
const MAX_DESCRIBED_ROWS: u32 = 10_000;
const MAX_MARKS: usize = 16;

/// A point in this transaction's writes, which is the number of the latest write before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mark(pub u64);

impl Mark {
    /// Before any write.
    pub const START: Self = Self(0);

    /// The point after all writes so far, if the active snapshot sees them all and all have been described.
    ///
    /// A layer that is read now needs only the rows that are written after it.
    pub fn now() -> Option<Self> {
        LOG.edit(|Log { tables, marks, .. }| {
            tables.retain(|_, written| written.stands());
            let latest = tables.values().filter_map(|written| written.writes.last()).max_by_key(|last| last.serial);
            let Some(&latest) = latest else { return Some(Self::START) };
            if snapshot::command() <= latest.last_command || tables.values().any(|written| written.undescribed > 0) {
                return None;
            } else if marks.iter().all(|mark| mark.serial != latest.serial) {
                let oldest = (marks.len() == MAX_MARKS).then(|| Self(marks.remove(0).serial));
                marks.push(latest);
                for written in tables.values_mut() {
                    written.tallies.retain(|tally| Some(tally.since) != oldest);
                    written.tallies.push(Tally::new(Self(latest.serial), written.id_columns.as_deref()));
                }
            }
            Some(Self(latest.serial))
        })
    }

    /// Whether the active snapshot sees every write before the mark, and the writes after it are still known.
    pub fn stands(self) -> bool {
        let stands = |mark: &Writes| mark.writer.stands() && snapshot::command() > mark.last_command;
        self == Self::START || LOG.edit(|log| log.marks.iter().any(|mark| mark.serial == self.0 && stands(mark)))
    }
}

/// The writes to one table, up to the latest by one subtransaction.
#[derive(Clone, Copy)]
struct Writes {
    writer: Writer,
    /// The number of the latest write. It never repeats in this backend, even after a rollback.
    serial: u64,
    first_command: u32,
    last_command: u32,
}

/// What the writes to one table after some mark changed.
struct Tally {
    since: Mark,
    /// `None` if nobody would use it, or some write will not be described.
    change: Option<Change>,
    rows: u32,
}

impl Tally {
    fn new(since: Mark, id_columns: Option<&[i16]>) -> Self {
        Self { since, change: id_columns.map(Change::collecting), rows: 0 }
    }
}

struct WrittenTable {
    link: Link,
    /// One for each subtransaction that has written. Those that were rolled back are always the latest.
    writes: Vec<Writes>,
    /// `None` if no layer is built from the table.
    id_columns: Option<Vec<i16>>,
    /// The first has all writes, and the others those after each mark since the first write.
    tallies: Vec<Tally>,
    /// The rows whose trigger is yet to fire.
    undescribed: u32,
}

impl WrittenTable {
    /// Forgets the writes that have been rolled back, and says whether any are left.
    fn stands(&mut self) -> bool {
        while self.writes.pop_if(|latest| !latest.writer.stands()).is_some() {}
        !self.writes.is_empty()
    }

    /// What the writes after `mark` changed, if that is known.
    fn change_since(&self, mark: Mark) -> Option<&Change> {
        let tally = self.tallies.iter().find(|tally| tally.since == mark).unwrap_or(&self.tallies[0]);
        tally.change.as_ref().filter(|_| self.undescribed == 0)
    }
}

#[derive(Default)]
struct Log {
    serial: u64,
    tables: HashMap<Oid, WrittenTable>,
    /// The latest write before each mark, oldest first.
    marks: Vec<Writes>,
}

impl Log {
    /// The table's record, unless it has no writes or all have been rolled back.
    fn standing(&mut self, table: Oid) -> Option<&mut WrittenTable> {
        self.tables.get_mut(&table).and_then(|written| written.stands().then_some(written))
    }
}

backend_local! {
    static LOG: Log;
}

/// Records that a row of `table`, or of one of its partitions, has just been written. Returns whether
/// [`describe`] should be called for it.
pub fn note(table: Oid) -> Result<bool> {
    if LOG.edit(|log| log.standing(table).is_none()) {
        // A trigger that was copied to another table still names this one, and must not fail that table's writes.
        if snapshot::top_transaction() != 0 && !is_being_written(table)? {
            return Ok(false);
        }
        begin_writing(table)?;
    }
    let (writer, first_command, last_command) = (Writer::current(), snapshot::command(), snapshot::latest_command());
    LOG.edit(|Log { serial, tables, .. }| {
        let written = tables.get_mut(&table).ok_or(Error::NotFromTrigger)?;
        let first_command =
            written.writes.last().map_or(first_command, |earlier| earlier.first_command.min(first_command));
        *serial += 1;
        written.writes.pop_if(|earlier| earlier.writer == writer);
        written.writes.try_push(Writes { writer, serial: *serial, first_command, last_command })?;
        for tally in &mut written.tallies {
            tally.rows = tally.rows.saturating_add(1);
            tally.change.take_if(|_| tally.rows > MAX_DESCRIBED_ROWS);
        }
        let is_wanted = written.tallies.iter().any(|tally| tally.change.is_some());
        written.undescribed += u32::from(is_wanted);
        Ok(is_wanted)
    })
}

/// The number of this backend's latest write to any tracked table.
pub fn latest() -> u64 {
    LOG.edit(|log| log.serial)
}

/// Adds what a noted write changed.
pub fn describe(write: &RowWrite) {
    let awaited = |written: &mut WrittenTable| written.id_columns.clone().filter(|_| written.undescribed > 0);
    let Some(id_columns) = LOG.edit(|log| log.standing(write.table).and_then(awaited)) else { return };
    let change = Change::of_row(write, &id_columns);
    LOG.edit(|log| {
        if let Some(written) = log.standing(write.table) {
            written.tallies.iter_mut().filter_map(|tally| tally.change.as_mut()).for_each(|sum| sum.add(&change));
            written.undescribed -= 1;
        }
    });
}

fn begin_writing(table: Oid) -> Result<()> {
    // A temporary table can be written in a read-only transaction.
    if !names::is_temporary(table) {
        backend::require_writable(c"brknn_note_write()");
    }
    if !is_being_written(table)? {
        return Err(Error::NotFromTrigger);
    }
    let link = tokens::leave(&Extension::any_version()?.ok_or(Error::NotInstalled)?, table)?;
    // A reader may have looked at the tokens between the row's write and now.
    if serializable::is_on() {
        Relation::lock(table).inspect(serializable::note_write);
    }
    hooks::listen(on_event);
    let id_columns = change_log::id_columns_of(table);
    let tallies = vec![Tally::new(Mark::START, id_columns.as_deref())];
    let written = WrittenTable { link, writes: Vec::new(), id_columns, tallies, undescribed: 0 };
    LOG.edit(|log| log.tables.insert(table, written));
    Ok(())
}

/// Anyone may call the trigger's function. This refuses plain misuse; the rest only costs a rebuild.
fn is_being_written(table: Oid) -> Result<bool> {
    let mut waiting = vec![table];
    while let Some(table) = waiting.pop() {
        if lock::is_held_for_writing(table) {
            return Ok(true);
        }
        waiting.extend(system::children(table)?.into_iter().map(|(child, _)| child));
    }
    Ok(false)
}

fn on_event(event: Event) -> std::result::Result<(), Report> {
    if event.ends_transaction() {
        LOG.edit(|log| (log.tables.clear(), log.marks.clear()));
        return Ok(());
    }
    let tables: Vec<Oid> = LOG.edit(|log| log.tables.keys().copied().collect());
    // The transaction may have dropped the extension since it wrote.
    let extension = if tables.is_empty() { None } else { Extension::any_version()? };
    for table in tables {
        let whole = |written: &mut WrittenTable| (written.link, written.change_since(Mark::START).cloned());
        let Some((link, change)) = LOG.edit(|log| log.standing(table).map(whole)) else { continue };
        let merged = extension.as_ref().map(|extension| tokens::merge(extension, table, link.token)).transpose()?;
        change.inspect(|change| change_log::append(table, link, &merged.unwrap_or_default(), change));
    }
    Ok(())
}

/// Tells apart the states of this transaction's own writes, if the active snapshot sees any.
pub(super) fn own_visible(table: Oid) -> Option<(u64, u32)> {
    let (writes, command) = (LOG.edit(|log| log.standing(table)?.writes.last().copied())?, snapshot::command());
    (command > writes.first_command).then(|| (writes.serial, command.min(writes.last_command + 1)))
}

/// A change that covers this transaction's writes after `mark`, if the active snapshot sees any write of it.
pub(super) fn own_change(table: Oid, mark: Mark) -> Option<Change> {
    own_visible(table)?;
    Some(LOG.edit(|log| log.standing(table)?.change_since(mark).cloned()).unwrap_or(Change::UNKNOWN))
}

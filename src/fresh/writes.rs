//! This transaction's own writes to tracked tables.
//!
//! The row trigger's condition notes each write at once, before any user's trigger can call brknn. It
//! cannot see the row, so it also lets the trigger fire, which describes the write when the statement ends.

use std::collections::HashMap;

use super::change::Change;
use super::change_log;
use super::tokens::{self, Link};
use crate::error::{Error, Result};
use crate::extension::Extension;
use crate::local::{Local, backend_local};
use crate::pg::hooks::{self, Event};
use crate::pg::relation::Relation;
use crate::pg::report::Report;
use crate::pg::snapshot::{self, Writer};
use crate::pg::trigger::RowWrite;
use crate::pg::{Oid, backend, catalogs, lock, names, serializable};

/// Further rows of a transaction are not described, so that a bulk write queues no trigger event for each.
const MAX_DESCRIBED_ROWS: u32 = 10_000;

/// The writes to one table, up to the latest by one subtransaction.
#[derive(Clone, Copy)]
struct Writes {
    writer: Writer,
    /// The number of the latest write. It never repeats in this backend, even after a rollback.
    serial: u64,
    first_command: u32,
    last_command: u32,
}

struct WrittenTable {
    link: Link,
    /// One for each subtransaction that has written. Those that were rolled back are always the latest.
    writes: Vec<Writes>,
    /// What the described writes changed. `None` if nobody would use it, or some write will not be described.
    change: Option<Change>,
    noted: u32,
    described: u32,
}

impl WrittenTable {
    /// What all the writes changed, if that is known.
    fn whole_change(&self) -> Option<&Change> {
        self.change.as_ref().filter(|_| self.noted == self.described)
    }
}

#[derive(Default)]
struct Log {
    is_listening: bool,
    serial: u64,
    tables: HashMap<Oid, WrittenTable>,
}

impl Log {
    /// The table's record, unless it has no writes or all have been rolled back.
    fn standing(&mut self, table: Oid) -> Option<&mut WrittenTable> {
        let written = self.tables.get_mut(&table)?;
        while written.writes.pop_if(|latest| !latest.writer.stands()).is_some() {}
        (!written.writes.is_empty()).then_some(written)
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
        written.writes.push(Writes { writer, serial: *serial, first_command, last_command });
        written.noted = written.noted.saturating_add(1);
        written.change.take_if(|_| written.noted > MAX_DESCRIBED_ROWS);
        Ok(written.change.is_some())
    })
}

/// Adds what a noted write changed.
pub fn describe(write: &RowWrite) {
    let collected =
        |log: &mut Log| Some(log.standing(write.table)?.change.as_ref()?.ids.iter().map(|ids| ids.number).collect());
    let Some::<Vec<i16>>(id_columns) = LOG.edit(collected) else { return };
    let change = Change::of_row(write, &id_columns);
    LOG.edit(|log| {
        if let Some(WrittenTable { change: Some(so_far), described, .. }) = log.standing(write.table) {
            so_far.add(&change);
            *described += 1;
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
    if !LOG.edit(|log| std::mem::replace(&mut log.is_listening, true)) {
        hooks::listen(on_event);
    }
    let change = change_log::id_columns_of(table).map(|columns| Change::collecting(&columns));
    LOG.edit(|log| log.tables.insert(table, WrittenTable { link, writes: Vec::new(), change, noted: 0, described: 0 }));
    Ok(())
}

/// Anyone may call the trigger's function. This refuses plain misuse; the rest only costs a rebuild.
fn is_being_written(table: Oid) -> Result<bool> {
    let mut waiting = vec![table];
    while let Some(table) = waiting.pop() {
        if lock::is_held_for_writing(table) {
            return Ok(true);
        }
        waiting.extend(catalogs::children(table)?.into_iter().map(|(child, _)| child));
    }
    Ok(false)
}

fn on_event(event: Event) -> std::result::Result<(), Report> {
    if event.ends_transaction() {
        LOG.edit(|log| log.tables.clear());
        return Ok(());
    }
    let tables: Vec<Oid> = LOG.edit(|log| log.tables.keys().copied().collect());
    for table in tables {
        let whole = |written: &mut WrittenTable| Some((written.link, written.whole_change()?.clone()));
        if let Some((link, change)) = LOG.edit(|log| log.standing(table).and_then(whole)) {
            change_log::append(table, link, &change);
        }
    }
    Ok(())
}

/// Tells apart the states of this transaction's own writes, if the active snapshot sees any.
pub(super) fn own_visible(table: Oid) -> Option<(u64, u32)> {
    let (writes, command) = (LOG.edit(|log| log.standing(table)?.writes.last().copied())?, snapshot::command());
    (command > writes.first_command).then(|| (writes.serial, command.min(writes.last_command + 1)))
}

/// A change that covers the writes of this transaction that the active snapshot sees, if it sees any.
pub(super) fn own_change(table: Oid) -> Option<Change> {
    own_visible(table)?;
    Some(LOG.edit(|log| log.standing(table)?.whole_change().cloned()).unwrap_or(Change::UNKNOWN))
}

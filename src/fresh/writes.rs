//! This transaction's own writes to tracked tables.

use std::collections::HashMap;

use super::tokens;
use crate::error::{Error, Result};
use crate::extension::Extension;
use crate::local::{Local, backend_local};
use crate::pg::relation::Relation;
use crate::pg::snapshot::{self, Writer};
use crate::pg::{Oid, backend, catalogs, lock, names, serializable};

/// This transaction's writes to one table, up to the latest by one subtransaction.
#[derive(Clone, Copy)]
struct Writes {
    writer: Writer,
    /// The number of the latest write. It never repeats in this backend, even after a rollback.
    serial: u64,
    first_command: u32,
    last_command: u32,
}

#[derive(Default)]
struct Log {
    transaction: u64,
    serial: u64,
    tables: HashMap<Oid, Vec<Writes>>,
}

impl Log {
    /// The writes to `table` that have not been rolled back. Those that have are always the latest.
    fn standing(&mut self, table: Oid) -> &mut Vec<Writes> {
        let transaction = snapshot::top_transaction();
        if std::mem::replace(&mut self.transaction, transaction) != transaction {
            self.tables.clear();
        }
        let writes = self.tables.entry(table).or_default();
        while writes.pop_if(|latest| !latest.writer.stands()).is_some() {}
        writes
    }
}

backend_local! {
    static LOG: Log;
}

/// Records that a row of `table`, or of one of its partitions, has just been written.
pub fn note(table: Oid) -> Result<()> {
    let earlier = LOG.edit(|log| log.standing(table).last().copied());
    if earlier.is_none() {
        leave_token(table)?;
    }
    let (writer, last_command) = (Writer::current(), snapshot::latest_command());
    let first_command = snapshot::command().min(earlier.map_or(u32::MAX, |earlier| earlier.first_command));
    LOG.edit(|log| {
        log.serial += 1;
        let latest = Writes { writer, serial: log.serial, first_command, last_command };
        let writes = log.standing(table);
        writes.pop_if(|earlier| earlier.writer == writer);
        writes.push(latest);
    });
    Ok(())
}

fn leave_token(table: Oid) -> Result<()> {
    // A temporary table can be written in a read-only transaction.
    if !names::is_temporary(table) {
        backend::require_writable(c"brknn_note_write()");
    }
    if !is_being_written(table)? {
        return Err(Error::NotFromTrigger);
    }
    tokens::leave(&Extension::any_version()?.ok_or(Error::NotInstalled)?, table)?;
    // A reader may have looked at the tokens between the row's write and now.
    if serializable::is_on() {
        Relation::lock(table).inspect(serializable::note_write);
    }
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

/// Tells apart the states of this transaction's own writes, if the active snapshot sees any.
pub(super) fn own_visible(table: Oid) -> Option<(u64, u32)> {
    let (writes, command) = (LOG.edit(|log| log.standing(table).last().copied())?, snapshot::command());
    (command > writes.first_command).then(|| (writes.serial, command.min(writes.last_command + 1)))
}

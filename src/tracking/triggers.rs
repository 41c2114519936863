//! Puts the tracking triggers on tables, and takes them off again.
//!
//! The row trigger notes a write in its WHEN clause, so each row is noted before any user's trigger can
//! see it. PostgreSQL clones it to every partition. The triggers are those of 1.0.0, whose library may
//! still be loaded in a writer's connection.

use std::collections::HashSet;

use super::dependencies::Source;
use super::{Dependencies, tokens};
use crate::catalog;
use crate::error::{Error, Result};
use crate::extension::{self, Extension};
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::catalog::system::{self, Level, Trigger};
use crate::pg::sql::spi;
use crate::pg::transaction::lock;
use crate::pg::value::text::{quote_identifier, quote_literal};
use crate::pg::{Oid, roles, room};

/// Checks that the caller may track these relations, and says whether any trigger is missing.
pub fn are_missing(dependencies: &Dependencies) -> Result<bool> {
    let mut are_missing = false;
    for source in dependencies.tables() {
        if !roles::acts_for(source.relation.owner) {
            return Err(Error::NotTableOwner(source.relation.name.clone()));
        } else if source.lacks_a_trigger() {
            // A write that is under way has already looked for its triggers.
            source.relation.require_unused();
            are_missing = true;
        }
    }
    Ok(are_missing)
}

/// Adds the missing triggers. That keeps writers out of their tables until the transaction ends.
pub fn install(extension: &Extension, roots: &[Oid]) -> Result<()> {
    for source in Dependencies::of(extension, roots)?.tables().filter(|source| source.lacks_a_trigger()) {
        lock::exclude_writers(source.relation.oid);
    }
    // Another load may have added them while this one waited.
    let (dependencies, mut done) = (Dependencies::of(extension, roots)?, HashSet::new());
    if are_missing(&dependencies)? {
        for source in dependencies.tables().filter(|source| source.lacks_a_trigger()) {
            for level in [Level::Row, Level::Statement] {
                let is_cloned = level == Level::Row && source.is_partition && source.trigger(level).is_none();
                if !source.is_watched_at(level) && !is_cloned && room::insert(&mut done, (source.relation.oid, level))?
                {
                    add_or_enable(extension, source, level);
                }
            }
        }
    }
    Ok(())
}

/// These statements fire the user's event triggers, so they run under the caller's settings, with
/// every name qualified.
fn add_or_enable(extension: &Extension, source: &Source, level: Level) {
    let (table, oid) = (&source.relation.name, u32::from(source.relation.oid));
    let name = match source.trigger(level) {
        Some(disabled) => quote_identifier(&disabled.name),
        None => {
            let (note_write, literal) = (extension.qualify("brknn_note_write"), quote_literal(table));
            let (name, event) = match level {
                // The OID keeps the name apart from a clone's, if the table is or becomes a partition.
                Level::Row => (
                    format!("brknn_track_{oid}"),
                    format!(
                        "INSERT OR UPDATE OR DELETE ON {table} FOR EACH ROW WHEN ({note_write}({literal}::pg_catalog.regclass))"
                    ),
                ),
                Level::Statement => ("brknn_track_truncate".into(), format!("TRUNCATE ON {table} FOR EACH STATEMENT")),
            };
            spi::execute(&format!(
                "CREATE TRIGGER {name} AFTER {event} EXECUTE FUNCTION {}()",
                extension.qualify("brknn_track")
            ));
            spi::execute(&format!("ALTER TRIGGER {name} ON {table} DEPENDS ON EXTENSION {}", extension::NAME));
            name
        }
    };
    spi::execute(&format!("ALTER TABLE {table} ENABLE ALWAYS TRIGGER {name}"));
}

/// What to do about a table that another transaction is using.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfBusy {
    Wait,
    Skip,
}

/// Drops the triggers that no network needs, with their tokens.
pub fn remove_unused(extension: &Extension, if_busy: IfBusy) -> Result<()> {
    let mut locked = HashSet::new();
    for trigger in unused(extension)? {
        let mut partitions = room::collect(system::with_sources([trigger.table])?)?;
        partitions.sort_unstable_by_key(|&table| (table != trigger.table, u32::from(table)));
        if partitions.iter().all(|&table| lock::exclude_everyone(table, if_busy == IfBusy::Wait)) {
            locked.insert(trigger.table);
        }
    }
    // A load that was under way has committed by now, and may need some of them.
    let doomed = if locked.is_empty() { Vec::new() } else { unused(extension)? };
    doomed.iter().filter(|trigger| locked.contains(&trigger.table)).for_each(Trigger::remove);
    let triggers = system::triggers(extension.trigger_function()?, None)?;
    tokens::delete_unless(extension, |table| triggers.iter().any(|trigger| trigger.table == table))
}

fn unused(extension: &Extension) -> Result<Vec<Trigger>> {
    let needed = system::with_sources(catalog::tracked_tables(extension, SnapshotKind::Pending)?)?;
    let mut triggers = system::triggers(extension.trigger_function()?, None)?;
    triggers.retain(|trigger| trigger.parent.is_none() && !needed.contains(&trigger.table));
    Ok(triggers)
}

//! Puts the tracking triggers on tables, and takes them off again.
//!
//! The row trigger does its work in its WHEN clause and never fires. So each row is noted before any
//! user's trigger can see it, no event is queued, and PostgreSQL clones it to every partition.

use std::collections::HashSet;

use super::Dependencies;
use super::dependencies::Source;
use crate::catalog;
use crate::error::{Error, Result};
use crate::extension::{self, Extension};
use crate::pg::catalogs::{self, Trigger};
use crate::pg::heap::SnapshotKind;
use crate::pg::relation::Relation;
use crate::pg::text::{quote_identifier, quote_literal};
use crate::pg::value::Value;
use crate::pg::{Oid, lock, roles, spi};

/// Adds what is missing. Triggers that are there are reused, since adding one blocks writers.
pub fn install(extension: &Extension, roots: &[Oid]) -> Result<()> {
    let mut is_locked = false;
    for source in
        Dependencies::of(extension, roots.iter().copied())?.sources.iter().filter(|source| source.can_have_triggers())
    {
        if !roles::acts_for(source.relation.owner) {
            return Err(Error::NotTableOwner(source.relation.name.clone()));
        }
        if !(source.has_trigger(true) && source.has_trigger(false)) {
            // A write that is under way has already looked for its triggers.
            source.relation.require_unused();
            lock::exclude_writers(source.relation.oid);
            is_locked = true;
        }
    }
    // Another load may have added them while this one waited.
    if is_locked {
        let mut done = HashSet::new();
        for source in Dependencies::of(extension, roots.iter().copied())?
            .sources
            .iter()
            .filter(|source| source.can_have_triggers())
        {
            for for_each_row in [true, false] {
                let is_cloned = for_each_row
                    && source.is_partition
                    && source.triggers.iter().all(|trigger| !trigger.is_for_each_row);
                if !source.has_trigger(for_each_row) && !is_cloned && done.insert((source.relation.oid, for_each_row)) {
                    add_or_enable(extension, source, for_each_row);
                }
            }
        }
    }
    Ok(())
}

fn add_or_enable(extension: &Extension, source: &Source, for_each_row: bool) {
    let (table, oid) = (&source.relation.name, u32::from(source.relation.oid));
    let run = |sql: String| roles::as_role(roles::current(), "pg_catalog", || spi::execute(&sql, &[]));
    let name = match source.triggers.iter().find(|trigger| trigger.is_for_each_row == for_each_row) {
        Some(disabled) => quote_identifier(&disabled.name),
        None => {
            let (note_write, literal) = (extension.qualify("brknn_note_write"), quote_literal(table));
            // The OID keeps the name apart from a clone's, if the table is or becomes a partition.
            let (name, event) = if for_each_row {
                (
                    format!("brknn_track_{oid}"),
                    format!(
                        "INSERT OR UPDATE OR DELETE ON {table} FOR EACH ROW WHEN ({note_write}({literal}::regclass))"
                    ),
                )
            } else {
                ("brknn_track_truncate".into(), format!("TRUNCATE ON {table} FOR EACH STATEMENT"))
            };
            run(format!("CREATE TRIGGER {name} AFTER {event} EXECUTE FUNCTION {}()", extension.qualify("brknn_track")));
            run(format!("ALTER TRIGGER {name} ON {table} DEPENDS ON EXTENSION {}", extension::NAME));
            name
        }
    };
    run(format!("ALTER TABLE {table} ENABLE ALWAYS TRIGGER {name}"));
}

/// Drops the triggers that no network needs, with their tokens. Unless it may `wait`, it leaves
/// those on tables that are in use.
pub fn remove_unused(extension: &Extension, wait: bool) -> Result<()> {
    let mut locked = HashSet::new();
    for trigger in unused(extension)? {
        let mut partitions = Vec::from_iter(catalogs::with_sources([trigger.table])?);
        partitions.sort_unstable_by_key(|&table| (table != trigger.table, u32::from(table)));
        if partitions.iter().all(|&table| lock::exclude_everyone(table, wait)) {
            locked.insert(trigger.table);
        }
    }
    // A load that was under way has committed by now, and may need some of them.
    let doomed = if locked.is_empty() { Vec::new() } else { unused(extension)? };
    for trigger in doomed.iter().filter(|trigger| locked.contains(&trigger.table)) {
        if let Some(table) = Relation::lock(trigger.table) {
            let sql = format!("DROP TRIGGER {} ON {}", quote_identifier(&trigger.name), table.name);
            roles::as_role(extension.owner, "pg_catalog", || spi::execute(&sql, &[]));
        }
    }
    let changes = extension.qualify("brknn_changes");
    let sql = format!(
        "DELETE FROM {changes} WHERE ctid = ANY (ARRAY(SELECT ctid FROM {changes} \
         WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = relation AND tgfoid = $1) FOR UPDATE SKIP LOCKED))"
    );
    let function = extension.trigger_function()?;
    roles::as_role(extension.owner, "pg_catalog", || spi::execute(&sql, &[Value::Oid(function)]));
    Ok(())
}

fn unused(extension: &Extension) -> Result<Vec<Trigger>> {
    let needed = catalogs::with_sources(catalog::tracked_tables(extension, SnapshotKind::Pending)?)?;
    let mut triggers = catalogs::triggers(extension.trigger_function()?, None)?;
    triggers.retain(|trigger| trigger.parent.is_none() && !needed.contains(&trigger.table));
    Ok(triggers)
}

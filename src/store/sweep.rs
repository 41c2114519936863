//! Frees the layers of networks that no longer exist.
//!
//! No code of ours runs at `DROP DATABASE`, on a standby's replay or at `COMMIT PREPARED`, so every
//! call looks for such layers. A transaction that removes a network also frees it as it commits.

use brknn_engine::Grow;

use super::mappings::forget_freed;
use super::{control, eviction};
use crate::catalog::{self, Owner};
use crate::error::Result;
use crate::extension::Extension;
use crate::local::{Local, backend_local};
use crate::pg::backend;
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::catalog::names;
use crate::pg::report::Report;
use crate::pg::transaction::hooks::{self, Event};
use crate::pg::transaction::snapshot;
use crate::settings;

#[derive(Default)]
struct Pending {
    may_have_removed: bool,
    /// The networks to free if the transaction aborts.
    created: Vec<Owner>,
    /// The networks to free if it commits.
    removed: Vec<Owner>,
}

backend_local! {
    static PENDING: Pending;
}

/// Notes that this transaction may have dropped or replaced a network, or dropped the extension.
pub fn note_removal() {
    hooks::listen(on_event);
    PENDING.edit(|pending| pending.may_have_removed = true);
}

/// Notes that this transaction has defined a network, and is about to build it over roads with this owner.
pub fn note_created(network: Owner, roads: Owner) -> Result<()> {
    control::create()?;
    note_removal();
    let are_roads_new = control::registry(|registry| registry.entries().all(|entry| entry.key.owner != roads));
    PENDING.edit(|pending| pending.created.extend([network].into_iter().chain(are_roads_new.then_some(roads))));
    Ok(())
}

pub fn sweep(extension: &Extension) -> Result<()> {
    let (mut here, mut elsewhere) = resident_networks()?;
    elsewhere.retain(|network| !names::database_exists(network.database.into()));
    keep_missing(&mut here, extension, SnapshotKind::Pending)?;
    // What this transaction has replaced comes back if it aborts.
    if !here.is_empty() {
        snapshot::as_committed(|| keep_missing(&mut here, extension, SnapshotKind::Snapshot))?;
    }
    here.try_extend(&elsewhere)?;
    retire(&here);
    control::registry(|registry| eviction::shrink(registry, settings::max_memory()));
    forget_freed();
    Ok(())
}

fn on_event(event: Event) -> std::result::Result<(), Report> {
    if event.ends_transaction() {
        let pending = PENDING.edit(std::mem::take);
        match event {
            Event::Committed => retire(&pending.removed),
            Event::Aborted | Event::Exiting => retire(&pending.created),
            _ => {}
        }
    } else if event == Event::AboutToCommit && PENDING.edit(|pending| pending.may_have_removed) {
        let (mut removed, _) = resident_networks()?;
        if let Some(extension) = Extension::any_version()? {
            keep_missing(&mut removed, &extension, SnapshotKind::Pending)?;
        }
        PENDING.edit(|pending| pending.removed = removed);
    }
    Ok(())
}

/// The networks in memory, of this database and of the others. This list must be made before the catalog is read: a
/// network's row is written before any of its layers.
fn resident_networks() -> Result<(Vec<Owner>, Vec<Owner>)> {
    let (database, mut here, mut elsewhere) = (u32::from(backend::database()), Vec::new(), Vec::new());
    let listed =
        control::registry(|registry| {
            Some(registry.entries().map(|entry| entry.key.owner).try_for_each(|owner| {
                if owner.database == database { &mut here } else { &mut elsewhere }.try_push(owner)
            }))
        });
    listed.transpose()?;
    for networks in [&mut here, &mut elsewhere] {
        networks.sort_unstable_by_key(|network| (network.load, network.name, network.database));
        networks.dedup();
    }
    Ok((here, elsewhere))
}

/// Keeps only the networks that the catalog does not have.
fn keep_missing(networks: &mut Vec<Owner>, extension: &Extension, kind: SnapshotKind) -> Result<()> {
    let mut existing = catalog::loads(extension, kind)?;
    existing.sort_unstable();
    networks.retain(|network| network.load != 0 && existing.binary_search(&network.load).is_err());
    Ok(())
}

fn retire(networks: &[Owner]) {
    if !networks.is_empty() {
        control::registry(|registry| registry.retire(|entry| networks.contains(&entry.key.owner)));
    }
}

//! Frees the layers of networks that no longer exist.
//!
//! No code of ours runs at `DROP DATABASE`, on a standby's replay or at `COMMIT PREPARED`, so every
//! call looks for such layers. A transaction that removes a network also frees it as it commits.

use super::control;
use super::lease::forget_freed;
use crate::catalog::{self, NetworkKey};
use crate::error::Result;
use crate::extension::Extension;
use crate::local::{Local, backend_local};
use crate::pg::heap::SnapshotKind;
use crate::pg::hooks::Event;
use crate::pg::{backend, names, snapshot};
use crate::settings;

#[derive(Default)]
struct Pending {
    may_have_removed: bool,
    /// The networks to free if the transaction aborts.
    created: Vec<NetworkKey>,
    /// The networks to free if it commits.
    removed: Vec<NetworkKey>,
}

backend_local! {
    static PENDING: Pending;
}

/// Notes that this transaction may have dropped or replaced a network, or dropped the extension.
pub fn note_removal() {
    super::listen();
    PENDING.edit(|pending| pending.may_have_removed = true);
}

/// Notes that this transaction has defined a network, and is about to build it.
pub fn note_created(network: NetworkKey) -> Result<()> {
    control::create()?;
    note_removal();
    PENDING.edit(|pending| pending.created.push(network));
    Ok(())
}

pub fn sweep(extension: &Extension) -> Result<()> {
    let (mut here, mut elsewhere) = resident_networks();
    elsewhere.retain(|network| !names::database_exists(network.database.into()));
    keep_missing(&mut here, extension, SnapshotKind::Pending)?;
    // What this transaction has replaced comes back if it aborts.
    if !here.is_empty() {
        snapshot::as_committed(|| keep_missing(&mut here, extension, SnapshotKind::Snapshot))?;
    }
    here.extend(elsewhere);
    retire(&here);
    control::registry(|registry| registry.shrink(settings::max_memory(), None));
    forget_freed();
    Ok(())
}

pub(super) fn on_event(event: Event) -> Result<()> {
    if event.ends_transaction() {
        let pending = PENDING.edit(std::mem::take);
        match event {
            Event::Committed => retire(&pending.removed),
            Event::Aborted | Event::Exiting => retire(&pending.created),
            _ => {}
        }
    } else if event == Event::AboutToCommit && PENDING.edit(|pending| pending.may_have_removed) {
        let (mut removed, _) = resident_networks();
        if let Some(extension) = Extension::any_version()? {
            keep_missing(&mut removed, &extension, SnapshotKind::Pending)?;
        }
        PENDING.edit(|pending| pending.removed = removed);
    }
    Ok(())
}

/// The networks in memory, of this database and of the others. This list must be made before the catalog is read: a
/// network's row is written before any of its layers.
fn resident_networks() -> (Vec<NetworkKey>, Vec<NetworkKey>) {
    let mut networks: Vec<NetworkKey> =
        control::registry(|registry| registry.entries().map(|entry| entry.key.network).collect());
    networks.sort_unstable_by_key(|network| network.load);
    networks.dedup();
    networks.into_iter().partition(|network| network.database == u32::from(backend::database()))
}

/// Keeps only the networks that the catalog does not have.
fn keep_missing(networks: &mut Vec<NetworkKey>, extension: &Extension, kind: SnapshotKind) -> Result<()> {
    let existing = catalog::loads(extension, kind)?;
    networks.retain(|network| !existing.contains(&network.load));
    Ok(())
}

fn retire(networks: &[NetworkKey]) {
    if !networks.is_empty() {
        control::registry(|registry| registry.retire(|entry| networks.contains(&entry.key.network)));
    }
}

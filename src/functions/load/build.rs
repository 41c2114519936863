//! Stores a network's definition, and builds its first layers.

use std::ffi::CStr;

use brknn_engine::sample_radii;

use crate::catalog::definition::{Definition, TableName};
use crate::catalog::{self, StoredNetwork};
use crate::columns::Role;
use crate::diagnose::{self, Occasion};
use crate::error::{Error, Result, Warning, about_network};
use crate::extension::{Extension, Release, fingerprint};
use crate::layers::{BuildReport, Layers, road_owner};
use crate::network::Network;
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::catalog::names;
use crate::pg::transaction::lock::{Lock, Purpose};
use crate::pg::transaction::snapshot;
use crate::pg::{Oid, backend, guc, roles};
use crate::store::{self, progress};
use crate::tracking::Dependencies;
use crate::tracking::triggers::{self, IfBusy};

/// Takes the right to change the network with this name, and says whether there is one.
pub fn claim(name: &str, command: &CStr) -> Result<(Extension, bool)> {
    backend::require_writable(command);
    let extension = Extension::current()?;
    store::sweep(&extension)?;
    Lock::acquire(Purpose::Definition, fingerprint(name));
    match catalog::owner(&extension, name)? {
        Some(owner) => require_owner(&extension, name, owner).map(|()| (extension, true)),
        None => Ok((extension, false)),
    }
}

/// `REASSIGN OWNED` does not know of networks. So once the owner has been dropped, those of its tables count instead.
fn require_owner(extension: &Extension, name: &str, owner: Oid) -> Result<()> {
    if roles::acts_for(owner) {
        return Ok(());
    }
    let owner = names::role_name(owner);
    let orphan = owner.is_none().then(|| catalog::find(extension, name, SnapshotKind::Latest).ok()).flatten();
    let heirs = orphan.map(|stored| stored.heirs()).unwrap_or_default();
    if !heirs.is_empty() && heirs.iter().copied().all(roles::acts_for) {
        return Ok(());
    }
    Err(Error::NotNetworkOwner {
        network: name.into(),
        owner,
        heirs: heirs.into_iter().filter_map(names::role_name).collect(),
    })
}

pub fn new_stored(name: String, owner: Oid, tables: [Oid; 5], mut definition: Definition) -> StoredNetwork {
    for (role, oid) in Role::STORED.into_iter().zip(tables) {
        definition.tables.extend(names::relation_name(oid).map(|(schema, name)| (role, TableName { schema, name })));
    }
    StoredNetwork {
        name,
        generation: backend::random(),
        owner,
        tables,
        is_tracked: false,
        definition,
        counts: [0; 3],
        loaded_at: backend::now(),
    }
}

/// Stores a network once more, with the tables that now have its tables' names.
pub fn store_again(extension: Extension, earlier: StoredNetwork) -> Result<Network> {
    let mut tables = [Oid::INVALID; 5];
    for role in Role::STORED.into_iter().filter(|&role| earlier.has(role)) {
        tables[role as usize] = match earlier.relation_by_name(role) {
            // Queries can name another table, or say that this one is gone.
            Err(Error::TableGone { .. }) if role == Role::Objects => Oid::INVALID,
            relation => relation?.oid,
        };
    }
    let owner = names::role_name(earlier.owner).map_or_else(roles::current, |_| earlier.owner);
    store(extension, new_stored(earlier.name, owner, tables, earlier.definition), Occasion::Rebuild)
}

/// Writes the definition, builds the roads and facilities, and puts the triggers in place.
pub fn store(extension: Extension, stored: StoredNetwork, occasion: Occasion) -> Result<Network> {
    about_network(&stored.name.clone(), || write_and_build(extension, stored, occasion))
}

fn write_and_build(extension: Extension, mut stored: StoredNetwork, occasion: Occasion) -> Result<Network> {
    if !stored.has(Role::Facilities) {
        extension.require(Release::V1_2, "a network without facilities")?;
    }
    // No roads in memory were read after this time, so they are read again.
    if occasion != Occasion::LoadLike {
        stored.definition.roads_read_at = stored.loaded_at.max(catalog::latest_load(&extension)?.saturating_add(1));
    }
    let mut network = Network::of(extension, stored)?;
    // This locks every source, so that none is truncated between the build's snapshot and its reading.
    let dependencies = Dependencies::of(&network.extension, &network.source_oids())?;
    if network.stored.definition.track_changes {
        match &dependencies.untrackable {
            Some(untrackable) => Warning::Untracked { network: &network.stored.name, untrackable }.send(),
            None => network.stored.is_tracked = true,
        }
    }
    let needs_triggers = network.stored.is_tracked
        && triggers::are_missing(&dependencies).map_err(|error| diagnose::with_hint(&network, &[], error))?;
    // The row comes first, since layers and triggers that have none are swept away.
    catalog::write(&network.extension, &network.stored)?;
    store::note_created(network.stored.key(&network.extension), road_owner(&network)?)?;

    let has_inherited_turns = occasion == Occasion::LoadLike && network.stored.definition.has_turned_lines;
    let mut report = BuildReport::default();
    let (layers, built_under) = guc::without_jit(|| match needs_triggers {
        true => Layers::before_tracking(&network, &mut report).map(|(layers, seen)| (layers, Some(seen))),
        false => Layers::first(&network, &mut report).map(|layers| (layers, None)),
    })
    .map_err(|error| diagnose::with_hint(&network, &[], error))?;
    snapshot::as_new_statement(|| diagnose::warn_of_network(&layers, &mut report, occasion))?;
    let (roads, facilities) = (layers.roads.version.meta(), layers.facility_lease.meta());
    let radii = progress::watched(|watch| Ok::<_, Error>(sample_radii(&layers.roads.open()?.0, watch)?))?;
    // Adding triggers keeps writers out until the transaction ends, so it comes after all that takes time.
    if let Some(built_under) = built_under {
        triggers::install(&network.extension, &network.source_oids())?;
        layers.adopt(&built_under)?;
    }
    network.stored.definition.radii = radii.iter().filter_map(|radius| format!("{radius:.0e}").parse().ok()).collect();
    network.stored.definition.has_turned_lines = report.turned_lines > 0 || has_inherited_turns;
    network.stored.counts = [roads.count, roads.edge_count, facilities.count].map(i64::from);
    network.stored.loaded_at = facilities.built_at.max(network.stored.definition.roads_read_at);
    catalog::write(&network.extension, &network.stored)?;
    triggers::remove_unused(&network.extension, IfBusy::Skip)?;
    Ok(network)
}

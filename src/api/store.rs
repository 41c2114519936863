//! Stores a network's definition, and builds its first layers.

use std::ffi::CStr;

use crate::cache::{self, progress};
use crate::catalog::definition::{Definition, TableName};
use crate::catalog::{self, StoredNetwork};
use crate::columns::Role;
use crate::error::{Error, Result, Warning};
use crate::extension::{Extension, fingerprint};
use crate::fresh::{Dependencies, triggers};
use crate::layers::{BuildReport, Layers};
use crate::network::Network;
use crate::pg::lock::{Lock, Purpose};
use crate::pg::{Oid, backend, guc, names, roles};

/// Takes the right to change the network with this name, and says whether there is one.
pub fn claim(name: &str, command: &CStr) -> Result<(Extension, bool)> {
    backend::require_writable(command);
    let extension = Extension::current()?;
    cache::sweep(&extension)?;
    Lock::acquire(Purpose::Definition, fingerprint(name));
    match catalog::owner(&extension, name)? {
        Some(owner) if !roles::acts_for(owner) => Err(Error::NotNetworkOwner(name.into())),
        owner => Ok((extension, owner.is_some())),
    }
}

pub fn new_stored(name: String, owner: Oid, tables: [Oid; 4], mut definition: Definition) -> StoredNetwork {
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

/// Writes the definition, puts the triggers in place and builds the roads and facilities.
pub fn store(extension: Extension, stored: StoredNetwork) -> Result<(Network, BuildReport)> {
    let mut network = Network::of(extension, stored)?;
    if network.stored.definition.track_changes {
        match Dependencies::of(&network.extension, network.source_oids())?.untrackable {
            Some(untrackable) => Warning::Untracked { network: &network.stored.name, untrackable: &untrackable }.send(),
            None => network.stored.is_tracked = true,
        }
    }
    // The row comes first, since layers and triggers that have none are swept away.
    catalog::write(&network.extension, &network.stored)?;
    cache::note_created(network.stored.key(&network.extension));
    if network.stored.is_tracked {
        triggers::install(&network.extension, &network.source_oids())?;
    }

    let mut report = BuildReport::default();
    let layers = guc::without_jit(|| Layers::first(&network, &mut report))?;
    let (roads, facilities) = (layers.roads()?, layers.facilities()?);
    let counts = [roads.vertex_count(), roads.edge_count(), facilities.count()].map(|count| count as i64);
    let radii = progress::watched(|watch| roads.sample_radii(watch))?;
    (network.stored.counts, network.stored.loaded_at) = (counts, layers.facility_lease.built_at());
    network.stored.definition.radii = radii.iter().filter_map(|radius| format!("{radius:.0e}").parse().ok()).collect();
    report.left_out.warn();
    catalog::write(&network.extension, &network.stored)?;
    triggers::remove_unused(&network.extension, false)?;
    Ok((network, report))
}

//! `brknn_load`, `brknn_refresh` and `brknn_drop`.

use std::ffi::CStr;

use super::{arguments, define, status};
use crate::cache;
use crate::error::{Error, Result, Warning};
use crate::extension::{Extension, fingerprint};
use crate::fresh::{Survey, triggers};
use crate::network::catalog::{self, Entry};
use crate::network::definition::{Definition, TableName};
use crate::network::mapping::{Field, Role};
use crate::network::{Journal, Layers, Network};
use crate::pg::call::{Call, Reply};
use crate::pg::heap::Sight;
use crate::pg::lock::{Lock, Purpose};
use crate::pg::{Oid, names, session};

/// A network's name is the key of a B-tree, which takes only so much.
const LONGEST_NAME: usize = 255;

pub fn load(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments, 4)?;
    if name.chars().count() > LONGEST_NAME {
        return Err(Error::OutOfRange {
            argument: "network",
            value: name.chars().count().to_string(),
            range: "at most 255 bytes long",
        });
    }
    let (extension, _) = claim(&name, c"brknn_load()")?;
    let (definition, tables) = define::from_arguments(&call.arguments)?;
    let oids = Role::STORED
        .map(|role| tables.iter().find(|table| table.role == role).map_or(Oid::INVALID, |table| table.relation.oid));
    let (network, journal) = store(extension, new_entry(name, session::role(), oids, definition))?;

    let findings = journal.findings.unwrap_or_default();
    if call.arguments.boolean(6).is_none() && !network.entry.definition.directed {
        Warning::Undirected { mostly_opposed: findings.mostly_opposed }.send();
    }
    if findings.costs_in_degrees {
        Warning::CostsInDegrees.send();
    }
    if let Some(edge) = findings.backward_line {
        Warning::BackwardLine(edge).send();
    }
    warn_of_unmapped_reverse_cost(&network);
    call.reply_row(&status::network_row(&network.extension, &network.entry))
}

pub fn refresh(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments, 0)?;
    let (extension, _) = claim(&name, c"brknn_refresh()")?;
    let earlier = catalog::find(&extension, &name, Sight::Latest)?;
    let mut tables = [Oid::INVALID; 4];
    for role in Role::STORED.into_iter().filter(|&role| earlier.has(role)) {
        tables[role as usize] = match earlier.relation_by_name(role) {
            // Queries can name another table, or say that this one is gone.
            Err(Error::TableGone { .. }) if role == Role::Objects => Oid::INVALID,
            relation => relation?.oid,
        };
    }
    let owner = names::role_name(earlier.owner).map_or_else(session::role, |_| earlier.owner);
    let (network, _) = store(extension, new_entry(name, owner, tables, earlier.definition))?;
    call.reply_row(&status::network_row(&network.extension, &network.entry))
}

pub fn drop(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments, 0)?;
    let (extension, exists) = claim(&name, c"brknn_drop()")?;
    if !exists {
        return Err(catalog::unknown(&extension, &name, Sight::Latest));
    }
    catalog::delete(&extension, &name)?;
    cache::note_removal();
    triggers::remove_unused(&extension, true)?;
    Ok(call.done())
}

/// Takes the right to change the network with this name, and says whether there is one.
fn claim(name: &str, command: &CStr) -> Result<(Extension, bool)> {
    session::require_writable(command);
    let extension = Extension::current()?;
    cache::sweep(&extension)?;
    Lock::acquire(Purpose::Definition, fingerprint(name));
    match catalog::owner(&extension, name)? {
        Some(owner) if !session::acts_for(owner) => Err(Error::NotNetworkOwner(name.into())),
        owner => Ok((extension, owner.is_some())),
    }
}

fn new_entry(name: String, owner: Oid, tables: [Oid; 4], mut definition: Definition) -> Entry {
    for (role, oid) in Role::STORED.into_iter().zip(tables) {
        definition.tables.extend(names::relation_name(oid).map(|(schema, name)| (role, TableName { schema, name })));
    }
    Entry {
        name,
        generation: session::random(),
        owner,
        tables,
        is_tracked: false,
        definition,
        counts: [0; 3],
        loaded_at: session::now(),
    }
}

/// Writes the definition, puts the triggers in place and builds the roads and facilities.
fn store(extension: Extension, entry: Entry) -> Result<(Network, Journal)> {
    let mut network = Network::of(extension, entry)?;
    if network.entry.definition.track_changes {
        match Survey::of(&network.extension, network.source_oids())?.obstacle {
            Some(obstacle) => Warning::Untracked { network: &network.entry.name, obstacle: &obstacle }.send(),
            None => network.entry.is_tracked = true,
        }
    }
    // The row comes first, since layers and triggers that have none are swept away.
    catalog::write(&network.extension, &network.entry)?;
    cache::note_created(network.entry.key(&network.extension));
    if network.entry.is_tracked {
        triggers::install(&network.extension, &network.source_oids())?;
    }

    let mut journal = Journal::default();
    let layers = session::without_jit(|| Layers::first(&network, &mut journal))?;
    let (roads, facilities) = (layers.roads()?, layers.facilities()?);
    let counts = [roads.vertex_count(), roads.edge_count(), facilities.count()].map(|count| count as i64);
    (network.entry.counts, network.entry.loaded_at) = (counts, layers.facility_lease.built_at());
    journal.left_out.warn();
    catalog::write(&network.extension, &network.entry)?;
    triggers::remove_unused(&network.extension, false)?;
    Ok((network, journal))
}

/// Naming `cost_s` or `length_m` alone would mix its unit with that of `reverse_cost`.
fn warn_of_unmapped_reverse_cost(network: &Network) {
    let given = network.entry.definition.given.of(Role::Edges).0;
    if let Some(Some(cost)) = given.get(&Field::Cost)
        && cost != Field::Cost.key()
        && !given.contains_key(&Field::ReverseCost)
        && network.edges.column(Field::ReverseCost).is_some()
    {
        let (likely, columns) = (format!("reverse_{cost}"), network.edges.relation.columns());
        let has = |name: &str| columns.iter().any(|column| column.name == name);
        if has(&likely) || has(Field::Cost.key()) {
            Warning::UnmappedReverseCost { cost, likely: if has(&likely) { &likely } else { "your_column" } }.send();
        }
    }
}

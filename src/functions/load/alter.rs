//! `brknn_alter`, and what a later load says of its options.

use super::build::{claim, store_again};
use crate::catalog::definition::TableName;
use crate::catalog::mapping::Names;
use crate::catalog::{self, StoredNetwork};
use crate::columns::{Field, Role};
use crate::error::{AlterError, Error, Result, warn_of_reset_options};
use crate::extension::Release;
use crate::functions::{arguments, status};
use crate::network::Network;
use crate::network::finder::Finder;
use crate::network::table::Table;
use crate::pg::call::{Call, Reply};
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::catalog::names;

pub fn alter(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments)?;
    let options = call.arguments.text("options")?.ok_or(Error::NullArgument("options"))?;
    let (extension, _) = claim(&name, c"brknn_alter()")?;
    let mut stored = catalog::find(&extension, &name, SnapshotKind::Latest)?;
    let turns = stored.definition.alter(&options)?;
    if let Some(option) = stored.definition.altered.iter().find(|option| !option.is_released()) {
        extension.require(Release::V1_2, option.into())?;
    }
    turns.map_or(Ok(()), |name| add_turns(&mut stored, &name))?;
    let has_topology = matches!(stored.definition.pinned.of(Role::Edges).0.get(&Field::Source), Some(Some(_)));
    if has_topology && stored.definition.has_joining() {
        return Err(joining_refused(&stored, options));
    }
    let network = store_again(extension, stored)?;
    Ok(call.reply_row(&status::network_row(&network.extension, &network.stored))?)
}

/// Puts the table with this name in the definition, with the columns that it has now.
fn add_turns(stored: &mut StoredNetwork, name: &str) -> Result<()> {
    let (role, oid) = (Role::Turns, names::parse_relation(name));
    let names = Names::default();
    let table = Finder::new(role, &Table::lock(role, oid)?, &names).turns()?;
    stored.tables[role as usize] = oid;
    stored.definition.pinned.0.insert(role, table.pinned());
    stored.definition.tables.extend(names::relation_name(oid).map(|(schema, name)| (role, TableName { schema, name })));
    Ok(())
}

fn joining_refused(stored: &StoredNetwork, options: String) -> Error {
    let load = stored.load_as_plain_lines(stored.definition.has_turned_lines).map(|load| load.to_string());
    AlterError::NotPlainLines { network: stored.name.clone(), load, options }.into()
}

/// Tells whoever loads `network` anew which of the `earlier` definition's options it has lost.
pub fn note_reset_options(earlier: &StoredNetwork, network: &Network) {
    let lost = earlier.with_current_names().options_lost_in(&network.stored.definition, network.edges.is_plain());
    if !lost.is_empty() {
        warn_of_reset_options(&earlier.name, &serde_json::Value::Object(lost).to_string());
    }
}

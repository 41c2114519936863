//! `brknn_load`, `brknn_refresh` and `brknn_drop`.

use super::store::{claim, new_stored, store};
use super::{arguments, define, load_warnings, status};
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::fresh::triggers::{self, IfBusy};
use crate::pg::call::{Call, Reply};
use crate::pg::heap::SnapshotKind;
use crate::pg::{Oid, names, roles};
use crate::{cache, catalog};

/// A network's name is the key of a B-tree, which takes only so much.
const MAX_NAME_BYTES: usize = 255;

pub fn load(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments)?;
    if name.chars().count() > MAX_NAME_BYTES {
        return Err(Error::OutOfRange {
            argument: "network",
            value: name.chars().count().to_string(),
            range: "at most 255 bytes long",
        });
    }
    let (extension, _) = claim(&name, c"brknn_load()")?;
    let (definition, tables) = define::from_arguments(&name, &call.arguments)?;
    let oids = Role::STORED
        .map(|role| tables.iter().find(|table| table.role == role).map_or(Oid::INVALID, |table| table.relation.oid));
    let (network, report) = store(extension, new_stored(name, roles::current(), oids, definition))?;

    load_warnings::send(&network, &report, call.arguments.boolean("directed")?);
    Ok(call.reply_row(&status::network_row(&network.extension, &network.stored))?)
}

pub fn refresh(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments)?;
    let (extension, _) = claim(&name, c"brknn_refresh()")?;
    let earlier = catalog::find(&extension, &name, SnapshotKind::Latest)?;
    let mut tables = [Oid::INVALID; 4];
    for role in Role::STORED.into_iter().filter(|&role| earlier.has(role)) {
        tables[role as usize] = match earlier.relation_by_name(role) {
            // Queries can name another table, or say that this one is gone.
            Err(Error::TableGone { .. }) if role == Role::Objects => Oid::INVALID,
            relation => relation?.oid,
        };
    }
    let owner = names::role_name(earlier.owner).map_or_else(roles::current, |_| earlier.owner);
    let (network, _) = store(extension, new_stored(name, owner, tables, earlier.definition))?;
    Ok(call.reply_row(&status::network_row(&network.extension, &network.stored))?)
}

pub fn drop(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments)?;
    let (extension, exists) = claim(&name, c"brknn_drop()")?;
    if !exists {
        return Err(catalog::unknown(&extension, &name, SnapshotKind::Latest));
    }
    catalog::delete(&extension, &name)?;
    cache::note_removal();
    triggers::remove_unused(&extension, IfBusy::Wait)?;
    Ok(call.done())
}

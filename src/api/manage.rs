//! `brknn_load`, `brknn_refresh` and `brknn_drop`.

use super::store::{claim, new_stored, store, store_again};
use super::{alter, arguments, define, status};
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::fresh::triggers::{self, IfBusy};
use crate::pg::call::{Call, Reply};
use crate::pg::heap::SnapshotKind;
use crate::pg::{Oid, roles};
use crate::query::check::Occasion;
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
    // A definition that cannot be read is replaced all the same.
    let earlier = catalog::find(&extension, &name, SnapshotKind::Latest).ok();
    let (definition, tables) = define::from_arguments(&name, &call.arguments)?;
    let oids = Role::STORED
        .map(|role| tables.iter().find(|table| table.role == role).map_or(Oid::INVALID, |table| table.relation.oid));
    let network = store(extension, new_stored(name, roles::current(), oids, definition), Occasion::Load)?;

    if let Some(earlier) = earlier {
        alter::note_reset_options(&earlier, &network);
    }
    Ok(call.reply_row(&status::network_row(&network.extension, &network.stored))?)
}

pub fn refresh(call: &Call) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments)?;
    let (extension, _) = claim(&name, c"brknn_refresh()")?;
    let earlier = catalog::find(&extension, &name, SnapshotKind::Latest)?;
    let network = store_again(extension, earlier)?;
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

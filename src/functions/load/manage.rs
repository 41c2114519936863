//! `brknn_load`, `brknn_load_like`, `brknn_refresh` and `brknn_drop`.

use std::ffi::CStr;

use super::build::{claim, new_stored, store, store_again};
use super::{alter, define};
use crate::catalog::definition::Definition;
use crate::columns::Role;
use crate::diagnose::Occasion;
use crate::error::{Error, Result};
use crate::extension::Extension;
use crate::functions::{arguments, status};
use crate::network::table::Table;
use crate::pg::call::{Call, Reply};
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::{Oid, roles};
use crate::tracking::triggers::{self, IfBusy};
use crate::{catalog, store};

/// A network's name is the key of a B-tree, which takes only so much.
const MAX_NAME_BYTES: usize = 255;

pub fn load(call: &Call) -> Result<Reply> {
    load_as(call, c"brknn_load()", Occasion::Load, |_, name| define::from_arguments(name, &call.arguments))
}

pub fn load_like(call: &Call) -> Result<Reply> {
    let original = call.arguments.text("original")?.ok_or(Error::NullArgument("original"))?;
    load_as(call, c"brknn_load_like()", Occasion::LoadLike, |extension, name| {
        let original = catalog::find(extension, &original, SnapshotKind::Latest)?;
        define::like(&original, name, &call.arguments)
    })
}

fn load_as(
    call: &Call,
    command: &CStr,
    occasion: Occasion,
    define: impl FnOnce(&Extension, &str) -> Result<(Definition, Vec<Table>)>,
) -> Result<Reply> {
    let name = arguments::network_name(&call.arguments)?;
    if name.chars().count() > MAX_NAME_BYTES {
        return Err(Error::OutOfRange {
            argument: "network",
            value: name.chars().count().to_string(),
            range: "at most 255 bytes long",
        });
    }
    let (extension, _) = claim(&name, command)?;
    // A definition that cannot be read is replaced all the same.
    let earlier = catalog::find(&extension, &name, SnapshotKind::Latest).ok();
    let (definition, tables) = define(&extension, &name)?;
    let oids = Role::STORED
        .map(|role| tables.iter().find(|table| table.role == role).map_or(Oid::INVALID, |table| table.relation.oid));
    let network = store(extension, new_stored(name, roles::current(), oids, definition), occasion)?;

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
    store::note_removal();
    triggers::remove_unused(&extension, IfBusy::Wait)?;
    Ok(call.done())
}

//! Notices tables whose rows the caller's snapshot can no longer see.
//!
//! Truncating and rewriting a table hide its old rows from every snapshot. Plain SQL locks its tables
//! before it takes a snapshot, so it sees the new rows. A function takes its locks after.

use std::collections::HashSet;

use crate::error::Result;
use crate::pg::relation::Relation;
use crate::pg::view::View;
use crate::pg::{Oid, catalogs};

/// Locks these relations and all that they read, and says whether any was replaced since the snapshot.
pub fn lock_and_find_replaced(roots: impl IntoIterator<Item = Oid>) -> Result<bool> {
    let (mut waiting, mut visited, mut is_replaced) = (Vec::from_iter(roots), HashSet::new(), false);
    while let Some(oid) = waiting.pop() {
        let Some(relation) = visited.insert(oid).then(|| Relation::lock(oid)).flatten() else { continue };
        is_replaced |= catalogs::is_replaced_since_snapshot(oid)?;
        waiting.extend(View::of(&relation).iter().flat_map(View::relations));
        if relation.may_have_children {
            for (child, link) in catalogs::children(oid)? {
                is_replaced |= link.is_unseen();
                waiting.push(child);
            }
        }
    }
    Ok(is_replaced)
}

//! Notices tables whose rows the caller's snapshot can no longer see.
//!
//! Truncating and rewriting a table hide its old rows from every snapshot. A migration that adds, fills and renames a
//! column leaves rows that an older snapshot reads wrongly. Plain SQL locks its tables before it takes a snapshot, so
//! it sees the new rows. A function takes its locks after.

use std::collections::HashSet;

use crate::error::Result;
use crate::pg::catalog::relation::Relation;
use crate::pg::catalog::system;
use crate::pg::catalog::view::View;
use crate::pg::transaction::waits;
use crate::pg::{Oid, room};

/// Locks these relations and all that they read, also in their policies. Says whether any was replaced or altered
/// since the snapshot, or whether the statement has waited for a lock.
pub fn lock_and_find_replaced(roots: impl IntoIterator<Item = Oid>) -> Result<bool> {
    let (mut waiting, mut visited, mut is_replaced) = (Vec::from_iter(roots), HashSet::new(), false);
    while let Some(oid) = waiting.pop() {
        let Some(relation) = room::insert(&mut visited, oid)?.then(|| Relation::lock(oid)).flatten() else { continue };
        is_replaced |= system::is_replaced_since_snapshot(oid)?;
        room::extend(&mut waiting, View::of(&relation).iter().flat_map(View::relations))?;
        if relation.has_row_security {
            for (policy, read) in system::policies(oid)? {
                is_replaced |= policy.is_unseen();
                room::extend(&mut waiting, read)?;
            }
        }
        if relation.may_have_children {
            for (child, link) in system::children(oid)? {
                is_replaced |= link.is_unseen();
                room::push(&mut waiting, child)?;
            }
        }
    }
    Ok(is_replaced || waits::has_waited())
}

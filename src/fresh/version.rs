//! A number that is equal for two snapshots only if they read the same rows.

use std::hash::{Hash, Hasher};

use super::{Dependencies, tokens, writes};
use crate::error::{Result, Untrackable};
use crate::extension::{Extension, hasher};
use crate::pg::heap::RowVersion;
use crate::pg::{backend, lock, snapshot};

#[derive(Debug, Clone)]
pub struct Version {
    pub stamp: u64,
    /// Other transactions can come to the same stamp, so a layer is worth keeping for them.
    pub is_shared: bool,
    /// Why the stamp had to be drawn at random.
    pub blind_spot: Option<Untrackable>,
}

impl Version {
    /// The only version of a network that is not tracked.
    pub const FROZEN: Self = Self { stamp: 0, is_shared: true, blind_spot: None };

    /// A version that no other call will come to.
    pub fn unique() -> Self {
        Self { stamp: backend::random(), is_shared: false, blind_spot: None }
    }

    /// The version of the sources under the active snapshot, when they are read as `reading` says.
    pub fn of(extension: &Extension, dependencies: &Dependencies, reading: u64) -> Result<Self> {
        if let blind_spot @ Some(_) = dependencies.blind_spot() {
            return Ok(Self { blind_spot, ..Self::unique() });
        }
        let (mut hasher, mut is_shared) = (hasher(), true);
        reading.hash(&mut hasher);
        for source in &dependencies.sources {
            let relation = &source.relation;
            // ON COMMIT DELETE ROWS empties a table with no trigger and no new file.
            (relation.oid, relation.file, relation.is_temporary && relation.has_pages()).hash(&mut hasher);
            if source.can_have_triggers() {
                tokens::visible(extension, relation.oid)?.hash(&mut hasher);
                if let Some(own) = writes::own_visible(relation.oid) {
                    own.hash(&mut hasher);
                    is_shared = false;
                }
            }
        }
        dependencies.definitions.iter().for_each(|row| row.identity.hash(&mut hasher));

        let classes = dependencies.sources.iter().filter_map(|source| source.class.as_ref());
        if classes.chain(&dependencies.definitions).any(is_after_snapshot) {
            snapshot::visibility().hash(&mut hasher);
            let command =
                dependencies.definitions.iter().any(|row| row.is_own && !row.is_in_snapshot).then(snapshot::command);
            command.hash(&mut hasher);
            is_shared = false;
        }
        if !is_shared {
            backend::process_id().hash(&mut hasher);
        }
        Ok(Self { stamp: hasher.finish(), is_shared, blind_spot: None })
    }

    /// A private version for rebuilding an untracked network, if this transaction may have changed
    /// its sources in ways that no snapshot hides, such as truncating them.
    pub fn if_tainted(dependencies: &Dependencies) -> Option<Self> {
        // A volatile function in a view takes its own snapshot, of tables that are not among the sources.
        let may_escape = dependencies.has_mutable_view && snapshot::top_transaction() != 0;
        let is_tainted =
            may_escape || dependencies.sources.iter().any(|source| lock::is_held_for_writing(source.relation.oid));
        is_tainted.then(|| Self { stamp: backend::process_id() as u64, is_shared: false, blind_spot: None })
    }
}

/// Catalogs are read as they are now, and rows as they were. Between the two, a table may have been
/// rewritten, or written to before it had its trigger, and the tokens would not show it.
fn is_after_snapshot(row: &RowVersion) -> bool {
    !row.is_in_snapshot || (row.is_own && snapshot::is_repeatable())
}

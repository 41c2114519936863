//! A number that is equal for two snapshots only if they read the same rows.

use std::hash::{Hash, Hasher};

use super::writes::{self, Mark};
use super::{Dependencies, tokens};
use crate::error::{Result, Untrackable};
use crate::extension::{Extension, fingerprint, hasher};
use crate::pg::backend;
use crate::pg::catalog::heap::RowVersion;
use crate::pg::transaction::{lock, snapshot};

/// The committed state of some tables, in a form that the change log can compare with another.
#[derive(Debug, Clone, Hash)]
pub struct Origin {
    /// A hash of all but the rows that decides what is read.
    pub definition: u64,
    /// How far this transaction's own writes had come, for a private version that has them.
    pub own_writes: Mark,
    pub tokens: Vec<u64>,
}

impl Origin {
    pub fn from_words(words: &[u64]) -> Option<Self> {
        let [definition, own_writes, tokens @ ..] = words else { return None };
        Some(Self { definition: *definition, own_writes: Mark(*own_writes), tokens: tokens.to_vec() })
    }

    pub fn to_words(&self) -> Vec<u64> {
        [&[self.definition, self.own_writes.0], &self.tokens[..]].concat()
    }
}

#[derive(Debug, Clone)]
pub struct Version {
    pub stamp: u64,
    /// Other transactions can come to the same stamp, so a layer is worth keeping for them.
    pub is_shared: bool,
    /// `None` where rows can come and go without a token.
    pub origin: Option<Origin>,
    /// Why the stamp had to be drawn at random.
    pub blind_spot: Option<Untrackable>,
}

impl Version {
    /// The only version of a network that is not tracked.
    pub const FROZEN: Self = Self { stamp: 0, is_shared: true, origin: None, blind_spot: None };

    /// A version that no other call will come to.
    pub fn unique() -> Self {
        Self { stamp: backend::random(), is_shared: false, origin: None, blind_spot: None }
    }

    /// The version of the sources under the active snapshot, when they are read as `reading` says.
    pub fn of(extension: &Extension, dependencies: &Dependencies, reading: u64) -> Result<Self> {
        if let blind_spot @ Some(_) = dependencies.blind_spot() {
            return Ok(Self { blind_spot, ..Self::unique() });
        }
        let (mut definition, mut private) = (hasher(), Vec::new());
        reading.hash(&mut definition);
        for relation in dependencies.sources.iter().map(|source| &source.relation) {
            // ON COMMIT DELETE ROWS empties a table with no trigger and no new file.
            (relation.oid, relation.file, relation.is_temporary && relation.has_pages()).hash(&mut definition);
            private.extend(writes::own_visible(relation.oid).map(fingerprint));
        }
        dependencies.definitions.iter().for_each(|row| row.identity.hash(&mut definition));

        let classes = dependencies.sources.iter().filter_map(|source| source.class.as_ref());
        let is_redefined = classes.chain(&dependencies.definitions).any(is_after_snapshot);
        if is_redefined {
            let is_redefined_later = dependencies.definitions.iter().any(|row| row.is_own && !row.is_in_snapshot);
            private.push(fingerprint((snapshot::visibility(), is_redefined_later.then(snapshot::command))));
        }
        let tokens = tokens::committed(extension, dependencies)?;
        let origin = Origin { definition: definition.finish(), own_writes: Mark::START, tokens };
        let is_shared = private.is_empty();
        let stamp = fingerprint((&origin, (!is_shared).then(|| (private, backend::process_id()))));
        let tokens_tell_all = !is_redefined && !dependencies.sources.iter().any(|source| source.relation.is_temporary);
        Ok(Self { stamp, is_shared, origin: tokens_tell_all.then_some(origin), blind_spot: None })
    }

    /// A private version for rebuilding an untracked network, if this transaction may have changed
    /// its sources in ways that no snapshot hides, such as truncating them.
    pub fn if_tainted(dependencies: &Dependencies) -> Option<Self> {
        // A volatile function in a view takes its own snapshot, of tables that are not among the sources.
        let may_escape = dependencies.has_mutable_view && snapshot::top_transaction() != 0;
        let is_tainted =
            may_escape || dependencies.sources.iter().any(|source| lock::is_held_for_writing(source.relation.oid));
        // A rollback, also to a savepoint, leads to another stamp.
        is_tainted
            .then(|| Self { stamp: fingerprint((backend::process_id(), snapshot::subtransaction())), ..Self::unique() })
    }
}

/// Catalogs are read as they are now, and rows as they were. Between the two, a table may have been
/// rewritten, or written to before it had its trigger, and the tokens would not show it.
fn is_after_snapshot(row: &RowVersion) -> bool {
    !row.is_in_snapshot || (row.is_own && snapshot::is_repeatable())
}

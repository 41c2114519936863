//! A number that is equal for two snapshots only if they read the same rows.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Obstacle, Survey, writes};
use crate::error::Result;
use crate::extension::Extension;
use crate::pg::heap::RowVersion;
use crate::pg::{lock, session, snapshot};

#[derive(Debug, Clone)]
pub struct Version {
    pub stamp: u64,
    /// Other transactions can come to the same stamp, so a layer is worth keeping for them.
    pub is_shared: bool,
    /// Why the stamp had to be drawn at random.
    pub gap: Option<Obstacle>,
}

impl Version {
    /// The only version of a network that is not tracked.
    pub const FROZEN: Self = Self { stamp: 0, is_shared: true, gap: None };

    /// The version of the sources under the active snapshot, when they are read as `reading` says.
    pub fn of(extension: &Extension, survey: &Survey, reading: u64) -> Result<Self> {
        if let gap @ Some(_) = survey.gap() {
            return Ok(Self { stamp: session::random(), is_shared: false, gap });
        }
        let (mut hasher, mut is_shared) = (DefaultHasher::new(), true);
        reading.hash(&mut hasher);
        for source in &survey.sources {
            let relation = &source.relation;
            // ON COMMIT DELETE ROWS empties a table with no trigger and no new file.
            (relation.oid, relation.file, relation.is_temporary && relation.has_pages()).hash(&mut hasher);
            if source.can_have_triggers() {
                writes::tokens(extension, relation.oid)?.hash(&mut hasher);
                if let Some(own) = writes::own_visible(relation.oid) {
                    own.hash(&mut hasher);
                    is_shared = false;
                }
            }
        }
        survey.definitions.iter().for_each(|row| row.identity.hash(&mut hasher));

        let classes = survey.sources.iter().filter_map(|source| source.class.as_ref());
        if classes.chain(&survey.definitions).any(is_after_snapshot) {
            snapshot::hash_active(&mut hasher);
            let command =
                survey.definitions.iter().any(|row| row.is_own && !row.is_in_snapshot).then(snapshot::command);
            command.hash(&mut hasher);
            is_shared = false;
        }
        if !is_shared {
            session::process_id().hash(&mut hasher);
        }
        Ok(Self { stamp: hasher.finish(), is_shared, gap: None })
    }

    /// For a network that is not tracked and has to be rebuilt, by a transaction that may have
    /// changed its sources in ways that no snapshot hides, such as truncating them.
    pub fn if_tainted(survey: &Survey) -> Option<Self> {
        // A volatile function in a view takes its own snapshot, of tables that the survey lacks.
        let may_escape = survey.has_mutable_view && snapshot::top_transaction() != 0;
        let is_tainted =
            may_escape || survey.sources.iter().any(|source| lock::is_held_for_writing(source.relation.oid));
        is_tainted.then(|| Self { stamp: session::process_id() as u64, is_shared: false, gap: None })
    }
}

/// Catalogs are read as they are now, and rows as they were. Between the two, a table may have been
/// rewritten, or written to before it had its trigger, and the tokens would not show it.
fn is_after_snapshot(row: &RowVersion) -> bool {
    !row.is_in_snapshot || (row.is_own && snapshot::is_repeatable())
}

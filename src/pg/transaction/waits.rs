//! Remembers the snapshots under which this transaction has waited for a table's lock.
//!
//! Such a snapshot does not see what the lock's holder committed. A later call in the same statement finds the lock
//! taken and does not wait, but has that snapshot too.

use super::snapshot::{self, Visibility};
use super::statement::transaction_start;
use crate::local::{Local, backend_local};

/// Snapshots nest only a few deep, so older ones than these are no longer in use.
const MAX_KEPT: usize = 8;

backend_local! {
    /// Each with the start of its transaction, oldest first.
    static WAITS: Vec<(i64, Visibility)>;
}

pub(in crate::pg) fn note() {
    let wait = (transaction_start(), snapshot::visibility());
    WAITS.edit(|waits| {
        waits.retain(|earlier| *earlier != wait);
        waits.drain(..waits.len().saturating_sub(MAX_KEPT - 1));
        waits.push(wait);
    });
}

/// Whether the active snapshot was taken before a wait.
pub fn has_waited() -> bool {
    if WAITS.edit(|waits| waits.is_empty()) {
        return false;
    }
    let now = (transaction_start(), snapshot::visibility());
    WAITS.edit(|waits| {
        waits.retain(|wait| wait.0 == now.0);
        waits.contains(&now)
    })
}

//! Counts the rows that cannot be put on the network, for one warning at the end of the call.

use std::collections::BTreeMap;

use brknn_engine::Misplaced;

use super::snap_warnings::SnapWarnings;
use crate::columns::Role;
use crate::pg::value::id::{Id, IdBuf};

#[derive(Clone, Default)]
pub struct LeftOut {
    pub counts: BTreeMap<Role, u64>,
    pub first: Option<(Role, Option<IdBuf>, Misplaced)>,
    pub has_far_point: bool,
    /// What else the call has noticed of its rows.
    pub snap_warnings: SnapWarnings,
}

impl LeftOut {
    /// Counts a row. The warning names the one with the lowest id, so that it does not depend on row order.
    #[cold]
    pub fn add(&mut self, role: Role, id: Option<Id>, reason: Misplaced) {
        *self.counts.entry(role).or_default() += 1;
        self.has_far_point |= reason == Misplaced::TooFar;
        let rows = self.first.take().into_iter().chain([(role, id.map(Id::to_buf), reason)]);
        self.first = rows.min_by(|a, b| (a.0, a.1.is_none(), &a.1, a.2).cmp(&(b.0, b.1.is_none(), &b.1, b.2)));
    }

    pub fn has(&self, role: Role) -> bool {
        self.counts.contains_key(&role)
    }
}

//! Counts the rows that cannot be put on the network, for one warning at the end of the call.

use std::collections::BTreeMap;

use brknn_engine::Misplaced;

use crate::columns::Role;
use crate::error::Warning;
use crate::pg::id::{Id, IdBuf};

#[derive(Default)]
pub struct LeftOut {
    counts: BTreeMap<Role, u64>,
    first: Option<(Role, Option<IdBuf>, Misplaced)>,
}

impl LeftOut {
    /// Counts a row. The warning names the one with the lowest id, so that it does not depend on row order.
    #[cold]
    pub fn add(&mut self, role: Role, id: Option<Id>, reason: Misplaced) {
        *self.counts.entry(role).or_default() += 1;
        let rows = self.first.take().into_iter().chain([(role, id.map(Id::to_buf), reason)]);
        self.first = rows.min_by(|a, b| (a.0, a.1.is_none(), &a.1, a.2).cmp(&(b.0, b.1.is_none(), &b.1, b.2)));
    }

    pub fn has(&self, role: Role) -> bool {
        self.counts.contains_key(&role)
    }

    pub fn warn(&self) {
        if let Some((role, ref id, reason)) = self.first {
            let counts: Vec<(Role, u64)> = self.counts.iter().map(|(&role, &count)| (role, count)).collect();
            Warning::LeftOut { counts: &counts, role, id: id.as_ref().map(IdBuf::as_id), reason }.send();
        }
    }
}

//! Counts the rows that cannot be put on the network, for one warning at the end of the call.

use std::collections::BTreeMap;

use brknn_engine::Misplaced;

use crate::columns::Role;
use crate::error::Warning;

#[derive(Default)]
pub struct LeftOut {
    counts: BTreeMap<Role, u64>,
    first: Option<(Role, Option<i64>, Misplaced)>,
}

impl LeftOut {
    /// Counts a row. The warning names the one with the lowest id, so that it does not depend on row order.
    #[cold]
    pub fn add(&mut self, role: Role, id: Option<i64>, reason: Misplaced) {
        *self.counts.entry(role).or_default() += 1;
        let rows = self.first.into_iter().chain([(role, id, reason)]);
        self.first = rows.min_by_key(|&(role, id, reason)| (role, id.is_none(), id, reason));
    }

    pub fn has(&self, role: Role) -> bool {
        self.counts.contains_key(&role)
    }

    pub fn warn(&self) {
        if let Some((role, id, reason)) = self.first {
            let counts: Vec<(Role, u64)> = self.counts.iter().map(|(&role, &count)| (role, count)).collect();
            Warning::LeftOut { counts: &counts, role, id, reason }.send();
        }
    }
}

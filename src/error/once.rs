//! Sends each kind of warning or notice once in a statement for a network and a table, however often the statement calls.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use crate::local::{Local, backend_local};
use crate::pg::report::{Level, Report};
use crate::pg::transaction::statement::Statement;
use crate::pg::transaction::subtransaction;
use crate::pg::{guard, room};

backend_local! {
    /// The latest statement that was told anything, and a hash of each topic.
    static TOLD: (Statement, HashSet<u64>);
    /// The network that the innermost call is about.
    static NETWORK: String;
}

/// What a message is about. Two messages of one topic may differ in their counts and their first rows.
#[derive(Hash)]
pub struct Topic<'a> {
    pub network: &'a str,
    pub kind: &'a str,
    /// Empty for a message that is about no one table.
    pub table: &'a str,
}

impl Topic<'_> {
    /// Whether the statement has not been told of it yet. From now on it has.
    pub fn take(&self) -> bool {
        // The client hears nothing of a dry run.
        if subtransaction::is_dry_run() {
            return true;
        }
        let (statement, hash) = (Statement::current(), BuildHasherDefault::<DefaultHasher>::default().hash_one(self));
        TOLD.edit(|told| {
            if told.0 != statement {
                *told = (statement, HashSet::new());
            }
            room::insert(&mut told.1, hash).unwrap_or(true)
        })
    }

    pub fn tell(&self, level: Level, report: &Report) {
        if self.take() {
            guard::tell(level, report);
        }
    }
}

/// Runs `body`, in which each [`Warning`](super::Warning) is about `network`.
pub fn about_network<T>(network: &str, body: impl FnOnce() -> T) -> T {
    struct Outer(String);
    impl Drop for Outer {
        fn drop(&mut self) {
            NETWORK.edit(|current| std::mem::swap(current, &mut self.0));
        }
    }
    let _outer = Outer(NETWORK.edit(|current| std::mem::replace(current, network.into())));
    body()
}

pub(super) fn current_network() -> String {
    NETWORK.edit(|current| current.clone())
}

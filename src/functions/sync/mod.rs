//! `brknn_sync` makes a user's table hold the pairs of a batch, by writing only what differs.
//!
//! The table is read once, and rows are deleted by address, so that it needs no index. A trigger, a rule, a policy, a
//! cast or another writer can make a write miss. Wherever that may have happened, the table is compared again, and the
//! call returns only once all that it reports is written. What others change meanwhile is left to the next call.

mod answer;
mod call;
mod keys;
mod margin;
mod members;
mod pairs;

pub use self::call::sync;

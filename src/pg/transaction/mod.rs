//! Snapshots, locks and the end of a transaction.

pub mod hooks;
pub mod lock;
pub mod moment;
pub mod serializable;
pub mod snapshot;
pub mod statement;
pub mod subtransaction;
pub mod waits;

//! The index: each node's k nearest facilities.
//!
//! A version of the index is an immutable base and, once facilities or costs have changed, a small
//! immutable patch over it. Any version can be repaired into the index of any other facilities and
//! costs, as long as the metric has the same base.

mod builder;
mod changes;
mod index;
pub mod label;
mod merger;
mod patch;
mod repair;
mod spread;
pub mod summaries;
mod table;
mod upkeep;

pub use self::changes::Staleness;
pub use self::index::{Index, IndexShape};
pub use self::label::Neighbour;
pub use self::repair::RepairScratch;
pub use self::table::{LabelTable, LabelTables};
pub use self::upkeep::Repair;

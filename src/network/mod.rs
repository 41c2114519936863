//! A network's tables, locked and with their columns found.

mod audience;
pub mod finder;
mod open;
pub mod spatial;
pub mod table;
pub mod types;

pub use self::open::{Network, read_as, require_usage};

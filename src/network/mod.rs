//! A network's tables, locked and with their columns found.

pub mod finder;
mod open;
pub mod preamble;
mod reader_dependence;
pub mod spatial;
pub mod table;
pub mod types;
mod view_visibility;

pub use self::open::{Network, read_as, require_usage};

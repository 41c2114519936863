//! A network's tables, locked and with their columns found.

mod audience;
mod open;
pub mod spatial;
pub mod table;

pub use self::open::Network;

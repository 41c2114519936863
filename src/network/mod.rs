//! A network's tables, locked and with their columns found.

mod open;
pub mod spatial;
pub mod table;

pub use self::open::Network;

//! A network: its stored definition, its tables, and the layers that are built from them.

pub mod catalog;
pub mod definition;
mod layers;
pub mod mapping;
mod open;
pub mod table;

pub use self::layers::{Journal, Layers};
pub use self::open::Network;

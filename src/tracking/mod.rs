//! Knowing whether a layer is what the caller's snapshot would read from the tables.
//!
//! Each transaction that writes to a tracked table leaves a random token in an ordinary table, so
//! the tokens that a snapshot sees say which writes it sees, on a standby too. Together with the
//! catalog rows that decide what the table's name means, they make a [`Version`]. The change log
//! says what lies between two versions, which is a [`Delta`].

mod change;
mod change_log;
mod delta;
mod dependencies;
mod replaced;
pub mod tokens;
pub mod triggers;
mod version;
pub mod writes;

pub use self::delta::{Delta, Reading, Watched};
pub use self::dependencies::Dependencies;
pub use self::replaced::lock_and_find_replaced;
pub use self::version::{Origin, Version};

//! Layers in shared memory, one copy for all backends.
//!
//! A layer is immutable, and is found by a [`Key`] that says exactly what it was built from. So the
//! cache never has to be told that something is stale: a stale layer is merely never asked for.
//! A retired layer is freed when its last lease ends, and so running readers are never disturbed.

mod claims;
mod control;
mod eviction;
mod key;
mod lease;
mod mappings;
pub mod progress;
mod progress_slots;
mod registry;
mod reservation;
mod residents;
mod segments;
mod sweep;

pub use self::key::{Identity, Key, Layer, LayerMeta, Sharing};
pub use self::lease::{Ancestor, Lease, by_serial, find, find_where, newest_where, newest_with, obtain, obtain_where};
pub use self::reservation::{Reservation, intern};
pub use self::residents::{Residents, residents};
pub use self::sweep::{note_created, note_removal, sweep};

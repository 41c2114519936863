//! Layers in shared memory, one copy for all backends.
//!
//! A layer is immutable, and is found by a [`Key`] that says exactly what it was built from. So the
//! cache never has to be told that something is stale: a stale layer is merely never asked for.
//! A retired layer is freed when its last lease ends, and so running readers are never disturbed.

mod lease;
pub mod progress;
mod registry;
mod sweep;

pub use self::lease::{Lease, Reservation, Residents, find, find_for_repair, obtain, residents};
pub use self::registry::{Key, Layer, LayerMeta};
pub use self::sweep::{note_created, note_removal, sweep};
use crate::pg::hooks::Event;
use crate::pg::report::Report;

fn on_event(event: Event) -> Result<(), Report> {
    if event != Event::AboutToCommit {
        lease::release_held();
    }
    if event == Event::Exiting {
        lease::release_abandoned();
        progress::clear_abandoned();
    }
    Ok(sweep::on_event(event)?)
}

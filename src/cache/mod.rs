//! Layers in shared memory, one copy for all backends.
//!
//! A layer is immutable, and is found by a [`Key`] that says exactly what it was built from. So the
//! cache never has to be told that something is stale: a stale layer is merely never asked for.
//! A retired layer is freed when its last lease ends, and so running readers are never disturbed.

mod board;
mod control;
mod eviction;
mod key;
mod lease;
mod legacy;
pub mod progress;
mod registry;
mod reservation;
mod sweep;

pub use self::key::{Identity, Key, Layer, LayerMeta, Sharing};
pub use self::lease::{Lease, Residents, by_serial, find, find_where, newest, obtain, obtain_where, residents};
pub use self::legacy::free_released_layers;
pub use self::reservation::Reservation;
pub use self::sweep::{note_created, note_removal, sweep};
use crate::local::{Local, backend_local};
use crate::pg::hooks::{self, Event};
use crate::pg::report::Report;

backend_local! {
    static IS_LISTENING: bool;
}

/// Makes this backend clean up when its transactions end.
fn listen() {
    if !IS_LISTENING.edit(|is_listening| std::mem::replace(is_listening, true)) {
        hooks::listen(on_event);
    }
}

fn on_event(event: Event) -> Result<(), Report> {
    if event.ends_transaction() {
        lease::release_held();
    }
    if event == Event::Exiting && control::is_attached() {
        lease::release_abandoned();
        progress::clear_abandoned();
    }
    Ok(sweep::on_event(event)?)
}

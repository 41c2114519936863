//! This backend's counts in the registry: the leases of its running calls, and the holds of its transaction.

use std::collections::BTreeMap;

use super::control;
use super::key::{Key, Lineage};
use crate::local::{Local, backend_local};
use crate::pg::report::Report;
use crate::pg::transaction::hooks::{self, Event};

backend_local! {
    /// The serial number of each lease, for a backend that exits without unwinding.
    static LEASED: Vec<u64>;
    /// The version of each layer that this transaction used last.
    static HELD: BTreeMap<Lineage, Hold>;
}

/// One count in an entry's leases, which the caller has added.
pub struct Claim(u64);

impl Claim {
    pub fn new(serial: u64) -> Self {
        hooks::listen(on_event);
        LEASED.edit(|leased| leased.push(serial));
        Self(serial)
    }

    pub fn serial(&self) -> u64 {
        self.0
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let position = |leased: &Vec<u64>| leased.iter().position(|&serial| serial == self.0);
        if LEASED.edit(|leased| position(leased).map(|found| leased.swap_remove(found))).is_some() {
            release_lease(self.0);
        }
    }
}

fn release_lease(serial: u64) {
    control::registry(|registry| registry.release(serial, |entry| entry.leases -= 1));
}

/// A layer that the transaction's next call will probably want, or can derive its version from.
#[derive(Clone, PartialEq)]
pub struct Hold {
    pub serial: u64,
    /// What the transaction knows the layer as, which the registry may not.
    pub key: Key,
    /// Empty unless the version is private, and its origin is known.
    pub origin: Vec<u64>,
    /// For facilities of such a version, the roads that they were placed on. These are held too.
    pub placed_on: u64,
}

impl Hold {
    /// Replaces the transaction's earlier hold on another version of the layer.
    pub fn take(self) {
        let (serials, earlier) = (self.serials(), HELD.edit(|held| held.insert(self.key.lineage(), self)));
        if earlier.as_ref().is_none_or(|earlier| earlier.serials() != serials) {
            control::registry(|registry| {
                serials.into_iter().for_each(|serial| _ = registry.get(serial).map(|entry| entry.holds += 1));
            });
            earlier.inspect(Self::release);
        }
    }

    pub fn of(lineage: Lineage) -> Option<Self> {
        HELD.edit(|held| held.get(&lineage).cloned())
    }

    /// The layers that this transaction holds.
    pub fn all() -> Vec<u64> {
        HELD.edit(|held| held.values().map(|hold| hold.serial).collect())
    }

    fn serials(&self) -> [u64; 2] {
        [self.serial, self.placed_on]
    }

    /// An eviction may have cleared the count. Taking one from another transaction then only costs that one a patch.
    fn release(&self) {
        control::registry(|registry| {
            for serial in self.serials() {
                registry.release(serial, |entry| entry.holds = entry.holds.saturating_sub(1));
            }
        });
    }
}

fn on_event(event: Event) -> Result<(), Report> {
    if event.ends_transaction() {
        HELD.edit(std::mem::take).values().for_each(Hold::release);
    }
    if event == Event::Exiting {
        LEASED.edit(std::mem::take).into_iter().for_each(release_lease);
    }
    Ok(())
}

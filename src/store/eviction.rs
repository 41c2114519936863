//! Making room for a layer. Indexes and hierarchies go first, then orders and the old versions that open transactions
//! hold, and then the tracked networks that were used longest ago.

use super::key::{Key, Layer};
use super::registry::{Entry, Registry};
use super::segments::Extent;
use crate::error::Shortage;

/// What all layers together may take.
#[derive(Clone, Copy)]
pub struct Limits {
    /// `brknn.max_memory`.
    pub bytes: u64,
    /// What is free on the device, where that is known.
    pub free_space: Option<u64>,
    pub segments: usize,
}

/// Evicts what stands in the way, and adds an entry with one lease. `extents` is scratch space for all entries.
pub fn reserve(
    registry: &mut Registry,
    key: Key,
    bytes: u64,
    limits: Limits,
    extents: &mut Vec<Extent>,
) -> Result<Entry, Shortage> {
    let on_device = limits.free_space.map_or(u64::MAX, |free| registry.segments.bytes + free);
    let max_bytes = limits.bytes.min(on_device);
    let mut is_known_to_fit = false;
    loop {
        if let Some(slot) = registry.free_slot() {
            list_extents(registry, |_| true, extents);
            let gap = registry.segments.gap(extents, bytes);
            if let Some(extent) = gap.or_else(|| registry.segments.add(bytes, max_bytes, limits.segments)) {
                return Ok(registry.insert(slot, key, extent));
            }
        }
        // Nothing is evicted for a layer that would not fit all the same.
        if !std::mem::replace(&mut is_known_to_fit, true) {
            pin(registry, &key);
            list_extents(registry, |entry| entry.is_pinned != 0, extents);
            let in_use = registry.segments.bytes_under(extents);
            if in_use.saturating_add(bytes) > max_bytes && registry.segments.gap(extents, bytes).is_none() {
                return Err(match in_use.saturating_add(bytes) > limits.bytes {
                    true => Shortage::Setting { wanted: bytes, in_use },
                    false => Shortage::Device { wanted: bytes, free: on_device - in_use },
                });
            }
        }
        if !evict_one(registry, Some(&key)) {
            return Err(Shortage::Slots);
        }
    }
}

/// Evicts until at most `limit` bytes are kept, or nothing more can go.
pub fn shrink(registry: &mut Registry, limit: u64) {
    while registry.segments.bytes > limit && evict_one(registry, None) {}
}

fn list_extents(registry: &Registry, is_wanted: impl Fn(&Entry) -> bool, extents: &mut Vec<Extent>) {
    extents.clear();
    extents.extend(registry.entries().filter(|entry| is_wanted(entry)).map(|entry| entry.extent));
    extents.sort_unstable();
}

/// Marks the entries that cannot be evicted for `newcomer`, and all that they need.
fn pin(registry: &mut Registry, newcomer: &Key) {
    fn mark(registry: &mut Registry, serial: u64) {
        if let Some(entry) = registry.get(serial).filter(|entry| entry.is_pinned == 0) {
            entry.is_pinned = 1;
            entry.needs().for_each(|needed| mark(registry, needed));
        }
    }
    registry.entries_mut().for_each(|entry| entry.is_pinned = 0);
    let stays = |entry: &&Entry| is_wanted(entry) && rank(entry, Some(newcomer)).is_none();
    let roots: Vec<u64> = registry.entries().filter(stays).map(|entry| entry.serial).collect();
    roots.into_iter().for_each(|root| mark(registry, root));
}

fn evict_one(registry: &mut Registry, newcomer: Option<&Key>) -> bool {
    let ranked = registry.entries().filter_map(|entry| Some((rank(entry, newcomer)?, entry.last_used, entry.serial)));
    let Some((_, _, victim)) = ranked.min() else { return false };
    registry.release(victim, |entry| entry.holds = 0);
    registry.retire(|entry| entry.serial == victim);
    true
}

/// Whether the entry is kept for its own sake, and not only for another entry's.
fn is_wanted(entry: &Entry) -> bool {
    entry.is_live() || entry.leases + entry.holds > 0
}

/// The lower an entry's rank, the sooner it is evicted for `newcomer`. `None` if it must stay.
fn rank(entry: &Entry, newcomer: Option<&Key>) -> Option<u8> {
    let owner = entry.key.owner;
    let replaces_it = |key: &Key| (key.owner.database, key.owner.name) == (owner.database, owner.name);
    if !is_wanted(entry) || entry.leases > 0 {
        None
    } else if entry.key.layer().is_optional() {
        // An order is small, and takes long to make.
        Some(entry.key.is(Layer::Order).into())
    } else if owner.is_frozen != 0 {
        None
    } else if !entry.is_live() {
        Some(1)
    } else if newcomer.is_some_and(|key| key.layer().is_optional()) {
        None
    } else {
        Some(if newcomer.is_some_and(replaces_it) { 2 } else { 3 })
    }
}

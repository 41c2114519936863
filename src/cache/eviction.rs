//! Making room for a layer: indexes go first, then the tracked networks that were used longest ago.

use super::key::{Key, Layer};
use super::registry::{Entry, Registry};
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

impl Registry {
    /// Evicts what stands in the way, adds an entry with one lease, and returns its serial number.
    pub fn reserve(&mut self, key: Key, bytes: u64, limits: Limits) -> Result<u64, Shortage> {
        let in_use = self.bytes_of(|entry| entry.is_in_use() && eviction_rank(entry, Some(&key)).is_none());
        let on_device = limits.free_space.map_or(u64::MAX, |free| self.bytes_of(Entry::is_in_use) + free);
        if in_use + bytes > limits.bytes {
            return Err(Shortage::Setting { wanted: bytes, in_use });
        } else if in_use + bytes > on_device {
            return Err(Shortage::Device { wanted: bytes, free: on_device - in_use });
        }
        self.shrink(limits.bytes.min(on_device) - bytes, Some(&key));
        if self.entries().count() >= limits.segments {
            // A victim's entry is only free once its segment is gone, so the caller tries again.
            while self.kept(Entry::is_in_use).count() >= limits.segments && self.evict_one(Some(&key)) {}
            return Err(Shortage::Slots);
        }
        self.insert(key, bytes).ok_or(Shortage::Slots)
    }

    /// Evicts until at most `limit` bytes are kept, or nothing more can go.
    pub fn shrink(&mut self, limit: u64, newcomer: Option<&Key>) {
        if self.entries().map(|entry| entry.bytes).sum::<u64>() > limit {
            while self.bytes_of(Entry::is_in_use) > limit && self.evict_one(newcomer) {}
        }
    }

    fn evict_one(&mut self, newcomer: Option<&Key>) -> bool {
        let ranked =
            self.entries().filter_map(|entry| Some((eviction_rank(entry, newcomer)?, entry.last_used, entry.serial)));
        ranked.min().inspect(|&(_, _, victim)| self.retire(|entry| entry.serial == victim)).is_some()
    }

    fn kept(&self, is_root: impl Fn(&Entry) -> bool) -> impl Iterator<Item = &Entry> {
        let serials = self.reachable(is_root);
        self.entries().filter(move |entry| serials.binary_search(&entry.serial).is_ok())
    }

    fn bytes_of(&self, is_root: impl Fn(&Entry) -> bool) -> u64 {
        self.kept(is_root).map(|entry| entry.bytes).sum()
    }
}

/// The lower an entry's rank, the sooner it is evicted for `newcomer`. `None` if it must stay.
fn eviction_rank(entry: &Entry, newcomer: Option<&Key>) -> Option<u8> {
    let network = entry.key.network;
    let replaces_it = |key: &Key| (key.network.database, key.network.name) == (network.database, network.name);
    if !entry.is_live() || entry.leases > 0 {
        None
    } else if entry.key.is(Layer::Index) {
        Some(0)
    } else if newcomer.is_some_and(|key| key.is(Layer::Index))
        || (network.is_frozen != 0 && !entry.key.is(Layer::Snapper))
    {
        None
    } else {
        Some(if newcomer.is_some_and(replaces_it) { 1 } else { 2 })
    }
}

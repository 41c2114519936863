//! The table of layers that all backends share.
//!
//! An entry is reserved, then published, and at last retired. It stays in memory while it is live,
//! leased, or needed by an entry that stays. A patch needs its base, and facilities need the roads
//! that they were placed on.

use bytemuck::{Pod, Zeroable};

use super::key::{Identity, Key, Layer, LayerMeta, OriginWords, Sharing};
use crate::pg::segment::Handle;

pub const MAX_ENTRIES: usize = 256;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// Never reused. 0 marks a free entry.
    pub serial: u64,
    pub key: Key,
    pub meta: LayerMeta,
    /// The serial number of the entry that this one is a patch of, or else its own.
    pub base: u64,
    pub bytes: u64,
    pub last_used: u64,
    /// The searching that has been done for want of an index.
    pub unindexed_work: u64,
    /// 0 until there is a segment.
    pub handle: Handle,
    pub leases: u32,
    is_built: u16,
    pub is_private: u16,
    is_retired: u32,
}

impl Entry {
    pub fn is_live(&self) -> bool {
        self.is_built != 0 && self.is_retired == 0
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.is_live() || self.leases > 0
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Registry {
    /// Gives serial numbers and times of use.
    clock: u64,
    /// No entry from this position on is taken, which keeps scans short.
    end: usize,
    entries: [Entry; MAX_ENTRIES],
    /// These are apart from their entries, which are copied at every lease.
    origins: [OriginWords; MAX_ENTRIES],
}

impl Registry {
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries[..self.end].iter().filter(|entry| entry.serial != 0)
    }

    fn entries_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.entries[..self.end].iter_mut().filter(|entry| entry.serial != 0)
    }

    pub fn get(&mut self, serial: u64) -> Option<&mut Entry> {
        self.entries_mut().find(|entry| entry.serial == serial)
    }

    pub(super) fn origin(&mut self, serial: u64) -> Option<&mut OriginWords> {
        Some(&mut self.origins[self.entries.iter().position(|entry| entry.serial == serial)?])
    }

    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// Leases the newest of the built entries that match, and returns it with its base.
    pub fn lease(&mut self, matches: impl Fn(&Entry) -> bool) -> Option<[Entry; 2]> {
        let now = self.tick();
        let built = self.entries_mut().filter(|entry| entry.is_built != 0 && matches(entry));
        let entry = built.max_by_key(|entry| (entry.is_live(), entry.serial))?;
        entry.leases += 1;
        entry.last_used = now;
        let entry = *entry;
        Some([entry, *self.get(entry.base)?])
    }

    pub fn release(&mut self, serial: u64) {
        if let Some(entry) = self.get(serial) {
            entry.leases -= 1;
        }
    }

    /// Adds an entry with one lease. It is freed with that lease unless it is published first.
    pub(super) fn insert(&mut self, key: Key, bytes: u64) -> Option<u64> {
        let (serial, free) = (self.tick(), self.entries.iter().position(|entry| entry.serial == 0)?);
        self.entries[free] =
            Entry { serial, key, base: serial, bytes, last_used: serial, leases: 1, ..Entry::zeroed() };
        self.origins[free].set(&[]);
        self.end = self.end.max(free + 1);
        Some(serial)
    }

    /// Says which version a layer is, and returns what is now known of it.
    pub(super) fn identify(&mut self, serial: u64, version: &Identity, recency: u64) -> Option<LayerMeta> {
        self.origin(serial)?.set(&version.origin);
        let entry = self.get(serial)?;
        (entry.key.version, entry.meta.placed_on, entry.meta.recency) = (version.hash, version.placed_on, recency);
        Some(entry.meta)
    }

    /// Makes an entry findable. It replaces its siblings, unless it is private or out of date
    /// already; then it lasts only as long as its leases.
    pub fn publish(&mut self, serial: u64, meta: LayerMeta, sharing: Sharing) -> Option<Entry> {
        let key = self.get(serial)?.key;
        let is_later = |entry: &Entry| entry.key.roads == key.roads && entry.meta.recency > meta.recency;
        let is_superseded =
            self.entries().any(|entry| entry.is_live() && entry.key.is_sibling(&key) && is_later(entry));
        let is_current = sharing == Sharing::Shared && !is_superseded && self.has_live_roads(&key);
        let entry = self.get(serial)?;
        (entry.meta, entry.is_built, entry.is_retired) = (meta, 1, (!is_current).into());
        entry.is_private = (sharing == Sharing::Private).into();
        let entry = *entry;
        if is_current {
            self.retire(|other| other.key.is_sibling(&key) && other.serial != serial);
        }
        Some(entry)
    }

    /// Retires the entries that match, and those that are left without roads.
    pub fn retire(&mut self, matches: impl Fn(&Entry) -> bool) {
        self.entries_mut().filter(|entry| matches(entry)).for_each(|entry| entry.is_retired = 1);
        for position in 0..self.end {
            let entry = &self.entries[position];
            if entry.is_live() && !self.has_live_roads(&entry.key) {
                self.entries[position].is_retired = 1;
            }
        }
    }

    fn has_live_roads(&self, key: &Key) -> bool {
        key.is(Layer::Roads) || self.entries().any(|entry| entry.is_live() && entry.base == key.roads)
    }

    /// The serial numbers of the entries that `is_root` picks, and of all that those need.
    pub(super) fn reachable(&self, is_root: impl Fn(&Entry) -> bool) -> Vec<u64> {
        let mut found: Vec<u64> = self
            .entries()
            .filter(|entry| is_root(entry))
            .flat_map(|entry| [entry.serial, entry.base, entry.key.roads, entry.meta.placed_on])
            .collect();
        found.sort_unstable();
        found
    }

    /// Frees the entries that nothing needs, and returns their segments for the caller to destroy.
    pub(super) fn take_garbage(&mut self) -> Vec<Handle> {
        if self.entries().all(Entry::is_in_use) {
            return Vec::new();
        }
        let kept = self.reachable(Entry::is_in_use);
        let garbage = self.entries_mut().filter(|entry| kept.binary_search(&entry.serial).is_err());
        garbage.map(|entry| std::mem::replace(entry, Entry::zeroed()).handle).filter(|&handle| handle != 0).collect()
    }
}

//! The table of layers that all backends share.
//!
//! An entry is reserved, then published, and at last retired. It is freed once it is retired and nothing refers to it:
//! no running call, no open transaction and no other entry.

use bytemuck::{Pod, Zeroable};

use super::key::{Key, Layer, LayerMeta, Sharing};
use super::segments::{Extent, Segments};

pub const MAX_ENTRIES: usize = 8192;
/// A deep index outlives this many shallower ones, so that callers with a small and a large k each have one to repair.
const MAX_PASSED_OVER: u8 = 32;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// Never reused, and gives the position in the table. 0 marks a free entry.
    pub serial: u64,
    pub key: Key,
    pub meta: LayerMeta,
    /// The serial number of the entry that this one is a patch of, or else its own.
    pub base: u64,
    pub extent: Extent,
    /// How many bytes after the origin hold the image.
    pub image_bytes: u64,
    pub last_used: u64,
    /// The searching that has been done for want of an index.
    pub unindexed_work: u64,
    /// How many bytes at the start of the extent hold the layer's origin.
    pub origin_bytes: u32,
    /// The running calls that read it.
    pub leases: u32,
    /// The open transactions that may want it again. They do not keep it from being evicted.
    pub holds: u32,
    /// The entries that need it.
    dependents: u32,
    passed_over: u8,
    is_built: u8,
    pub is_private: u8,
    is_retired: u8,
    /// Scratch space for eviction.
    pub is_pinned: u32,
}

impl Entry {
    pub fn is_live(&self) -> bool {
        self.is_built != 0 && self.is_retired == 0
    }

    pub fn is_built(&self) -> bool {
        self.is_built != 0
    }

    /// The other entries that must stay in memory with this one.
    pub fn needs(&self) -> impl Iterator<Item = u64> + use<> {
        let own = self.serial;
        [self.base, self.key.parent, self.meta.placed_on].into_iter().filter(move |&other| other != 0 && other != own)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Registry {
    /// Gives serial numbers and times of use.
    clock: u64,
    /// No entry from this position on is taken, which keeps scans short.
    end: usize,
    pub segments: Segments,
    entries: [Entry; MAX_ENTRIES],
}

impl Registry {
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries[..self.end].iter().filter(|entry| entry.serial != 0)
    }

    pub fn entries_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.entries[..self.end].iter_mut().filter(|entry| entry.serial != 0)
    }

    pub fn get(&mut self, serial: u64) -> Option<&mut Entry> {
        Some(&mut self.entries[serial as usize % MAX_ENTRIES]).filter(|entry| entry.serial == serial && serial != 0)
    }

    /// The metric of a version of the roads, and its topology.
    pub fn foundations(&self, roads: &Entry) -> [u64; 2] {
        [roads.base, self.entries[roads.base as usize % MAX_ENTRIES].key.parent]
    }

    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// The newest of the built entries that match. One that is live comes before any that is not.
    pub fn newest(&self, matches: impl Fn(&Entry) -> bool) -> Option<u64> {
        let built = self.entries().filter(|entry| entry.is_built != 0 && matches(entry));
        built.max_by_key(|entry| (entry.is_live(), entry.serial)).map(|entry| entry.serial)
    }

    /// Leases an entry, and returns it with its base.
    pub fn lease(&mut self, serial: u64) -> Option<[Entry; 2]> {
        let now = self.tick();
        let entry = self.get(serial)?;
        entry.leases += 1;
        entry.last_used = now;
        let entry = *entry;
        Some([entry, *self.get(entry.base)?])
    }

    /// Applies `change` to an entry's counts, if it is still there, and frees it if nothing refers to it then.
    pub fn release(&mut self, serial: u64, change: impl FnOnce(&mut Entry)) {
        let Some(entry) = self.get(serial) else { return };
        change(entry);
        if !entry.is_live() && entry.leases + entry.holds + entry.dependents == 0 {
            let freed = std::mem::replace(entry, Entry::zeroed());
            self.segments.vacate(freed.extent);
            self.drop_needs(&freed);
            self.end = self.entries[..self.end].iter().rposition(|entry| entry.serial != 0).map_or(0, |last| last + 1);
        }
    }

    fn add_needs(&mut self, entry: &Entry) {
        entry.needs().for_each(|needed| _ = self.get(needed).map(|needed| needed.dependents += 1));
    }

    fn drop_needs(&mut self, entry: &Entry) {
        for needed in entry.needs() {
            // A function pointer, since each closure would make another copy of `release`.
            self.release(needed, (|needed| needed.dependents -= 1) as fn(&mut Entry));
        }
    }

    /// Changes an entry, and keeps count of what it needs.
    pub fn edit(&mut self, serial: u64, change: impl FnOnce(&mut Entry)) -> Option<Entry> {
        let entry = self.get(serial)?;
        let before = *entry;
        change(entry);
        let after = *entry;
        self.add_needs(&after);
        self.drop_needs(&before);
        Some(after)
    }

    pub fn free_slot(&self) -> Option<usize> {
        self.entries.iter().position(|entry| entry.serial == 0)
    }

    /// Adds an entry with one lease. It is freed with that lease unless it is published first.
    pub fn insert(&mut self, slot: usize, key: Key, extent: Extent) -> Entry {
        let now = self.tick();
        let serial = now * MAX_ENTRIES as u64 + slot as u64;
        let entry = Entry { serial, key, base: serial, extent, last_used: now, leases: 1, ..Entry::zeroed() };
        self.entries[slot] = entry;
        self.end = self.end.max(slot + 1);
        self.segments.occupy(extent);
        self.add_needs(&entry);
        entry
    }

    /// Makes an entry findable. It replaces its siblings, unless it is private or out of date already; then it lasts
    /// only as long as it is leased or held.
    pub fn publish(&mut self, serial: u64, sharing: Sharing) -> Option<Entry> {
        let Entry { key, meta, .. } = *self.get(serial)?;
        let is_sibling = |entry: &Entry| entry.is_live() && entry.key.is_sibling(&key) && entry.serial != serial;
        let is_later = |entry: &Entry| {
            entry.key.parent == key.parent && entry.meta.recency > meta.recency && entry.meta.depth >= meta.depth
        };
        let is_superseded = self.entries().any(|entry| is_sibling(entry) && is_later(entry));
        let is_current =
            sharing == Sharing::Shared && !is_superseded && (key.parent == 0 || self.is_under_live_roads(key.parent));
        let entry = self.get(serial)?;
        (entry.is_built, entry.is_retired) = (1, (!is_current).into());
        entry.is_private = (sharing == Sharing::Private).into();
        let entry = *entry;
        if is_current {
            self.entries_mut().filter(|other| is_sibling(other)).for_each(|other| other.passed_over += 1);
            let stays = |other: &Entry| other.meta.depth > meta.depth && other.passed_over <= MAX_PASSED_OVER;
            self.retire(|other| is_sibling(other) && !stays(other));
        }
        Some(entry)
    }

    /// Retires the live entries that match, and those that are left without a live parent.
    pub fn retire(&mut self, matches: impl Fn(&Entry) -> bool) {
        for slot in 0..self.end {
            let entry = &self.entries[slot];
            if entry.is_live() && matches(entry) {
                self.retire_one(slot);
            }
        }
    }

    fn retire_one(&mut self, slot: usize) {
        let entry = self.entries[slot];
        let foundations = entry.key.is(Layer::Roads).then(|| self.foundations(&entry));
        self.release(entry.serial, |entry| entry.is_retired = 1);
        for parent in foundations.into_iter().flatten() {
            if !self.is_under_live_roads(parent) {
                for child in 0..self.end {
                    if self.entries[child].is_live() && self.entries[child].key.parent == parent {
                        self.retire_one(child);
                    }
                }
            }
        }
    }

    fn is_under_live_roads(&self, parent: u64) -> bool {
        let mut roads = self.entries().filter(|entry| entry.is_live() && entry.key.is(Layer::Roads));
        roads.any(|roads| self.foundations(roads).contains(&parent))
    }
}

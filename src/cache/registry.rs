//! The table of layers that all backends share, and its rules.

use bytemuck::{Pod, Zeroable};
use strum::IntoStaticStr;

use crate::catalog::NetworkKey;
use crate::error::Shortage;
use crate::local::{Local, backend_local};
use crate::pg::segment::{self, Handle};
use crate::pg::shared::Shared;
use crate::pg::{backend, hooks, snapshot};

/// The table comes out of about 100 kB that PostgreSQL keeps spare, so it must stay small.
const MAX_ENTRIES: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Layer {
    Roads = 1,
    Facilities,
    Snapper,
    Index,
}

impl Layer {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Key {
    pub network: NetworkKey,
    layer: u64,
    /// The serial number of the roads that it belongs to; 0 for the roads themselves.
    pub roads: u64,
    /// What else it was built from.
    pub version: u64,
}

impl Key {
    pub fn new(network: NetworkKey, layer: Layer, roads: u64, version: u64) -> Self {
        Self { network, layer: layer as u64, roads, version }
    }

    pub fn layer(&self) -> Layer {
        [Layer::Roads, Layer::Facilities, Layer::Snapper, Layer::Index][self.layer as usize - 1]
    }

    pub fn is(&self, layer: Layer) -> bool {
        self.layer == layer as u64
    }

    /// Whether both are the same layer of the same load, in whatever version.
    pub fn is_sibling(&self, other: &Self) -> bool {
        (self.network, self.layer) == (other.network, other.layer)
    }

    /// The same for the same layer of any load under one name.
    pub fn place(&self) -> (u64, u64) {
        (self.network.name, self.layer)
    }
}

/// What is known of a layer without mapping it.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LayerMeta {
    /// Vertices, facilities, or the depth of an index.
    pub count: u32,
    pub edge_count: u32,
    pub built_at: i64,
    /// Of the snapshot that it was built under.
    pub recency: u64,
}

impl LayerMeta {
    /// Of a layer that has just been built under the active snapshot.
    pub fn new(count: usize, edge_count: usize) -> Self {
        Self {
            count: count as u32,
            edge_count: edge_count as u32,
            built_at: backend::now(),
            recency: snapshot::recency(),
        }
    }
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// Never reused. 0 marks a free entry.
    pub serial: u64,
    pub key: Key,
    pub meta: LayerMeta,
    pub bytes: u64,
    last_used: u64,
    /// The searching that has been done for want of an index.
    pub unindexed_work: u64,
    /// 0 until there is a segment.
    pub handle: Handle,
    pub leases: u32,
    is_built: u32,
    is_retired: u32,
}

impl Entry {
    pub fn is_live(&self) -> bool {
        self.is_built != 0 && self.is_retired == 0
    }

    /// The lower, the sooner it is evicted to make room for `newcomer`.
    fn eviction_rank(&self, newcomer: Option<&Key>) -> Option<u8> {
        let is_outdated_by =
            |key: &Key| (key.network.database, key.network.name) == (self.key.network.database, self.key.network.name);
        if !self.is_live() || self.leases > 0 {
            None
        } else if self.key.is(Layer::Index) {
            Some(0)
        } else if newcomer.is_some_and(|key| key.is(Layer::Index))
            || (self.key.network.is_frozen != 0 && !self.key.is(Layer::Snapper))
        {
            None
        } else {
            Some(if newcomer.is_some_and(is_outdated_by) { 1 } else { 2 })
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Registry {
    /// Gives serial numbers and times of use.
    clock: u64,
    entries: [Entry; MAX_ENTRIES],
}

backend_local! {
    static REGISTRY: Option<Shared<Registry>>;
}

/// The first call also makes this backend listen for the ends of its transactions.
pub fn attach() -> Shared<Registry> {
    REGISTRY.edit(|shared| {
        *shared.get_or_insert_with(|| {
            let registry = Shared::attach(c"brknn registry 1");
            hooks::listen(super::on_event);
            registry
        })
    })
}

/// Runs `change` under the lock, and then frees whatever it has left retired and unused.
pub fn edit<T>(change: impl FnOnce(&mut Registry) -> T) -> T {
    let (result, garbage) = attach().edit(|registry| (change(registry), registry.take_garbage()));
    garbage.into_iter().for_each(segment::destroy);
    result
}

impl Registry {
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.serial != 0)
    }

    pub fn get(&mut self, serial: u64) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.serial == serial)
    }

    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// Leases the newest of the built entries that match.
    pub fn lease(&mut self, matches: impl Fn(&Entry) -> bool) -> Option<Entry> {
        let now = self.tick();
        let built = self.entries.iter_mut().filter(|entry| entry.is_built != 0 && matches(entry));
        let entry = built.max_by_key(|entry| (entry.is_live(), entry.serial))?;
        entry.leases += 1;
        entry.last_used = now;
        Some(*entry)
    }

    pub fn release(&mut self, serial: u64) {
        if let Some(entry) = self.get(serial) {
            entry.leases -= 1;
        }
    }

    /// Adds an entry with one lease. It is freed with that lease unless it is published first.
    pub fn reserve(&mut self, key: Key, bytes: u64, cap: u64, free_space: Option<u64>) -> Result<Entry, Shortage> {
        let used = self.bytes_kept();
        let in_use = used - self.evictable(Some(&key)).map(|entry| entry.bytes).sum::<u64>();
        let on_device = free_space.map_or(u64::MAX, |free| used + free);
        if in_use + bytes > cap {
            return Err(Shortage::Setting { wanted: bytes, in_use });
        } else if in_use + bytes > on_device {
            return Err(Shortage::Device { wanted: bytes, free: on_device - in_use });
        }
        self.shrink(cap.min(on_device) - bytes, Some(&key));
        if self.get(0).is_none() {
            // The victim's entry is only free once its segment is gone, so the caller tries again.
            self.evict_one(Some(&key));
            return Err(Shortage::Slots);
        }
        let serial = self.tick();
        let entry = Entry { serial, key, bytes, last_used: serial, leases: 1, is_retired: 1, ..Entry::zeroed() };
        *self.get(0).ok_or(Shortage::Slots)? = entry;
        Ok(entry)
    }

    /// Makes an entry findable. It replaces its siblings, unless it is not to be shared or is out of
    /// date already; then it lasts only as long as its leases.
    pub fn publish(&mut self, serial: u64, meta: LayerMeta, is_shared: bool) -> Option<Entry> {
        let key = self.get(serial)?.key;
        let is_live = |serial: u64| self.entries().any(|entry| entry.serial == serial && entry.is_live());
        let is_superseded = if key.is(Layer::Index) {
            !is_live(key.version)
        } else {
            let later = |entry: &Entry| entry.key.roads == key.roads && entry.meta.recency > meta.recency;
            self.entries().any(|entry| entry.is_live() && entry.key.is_sibling(&key) && later(entry))
        };
        let is_current = is_shared && !is_superseded && (key.is(Layer::Roads) || is_live(key.roads));
        if is_current {
            self.retire(|entry| entry.key.is_sibling(&key));
        }
        let entry = self.get(serial)?;
        (entry.meta, entry.is_built, entry.is_retired) = (meta, 1, (!is_current).into());
        Some(*entry)
    }

    /// Retires the entries that match, and whatever belongs to them.
    pub fn retire(&mut self, matches: impl Fn(&Entry) -> bool) {
        let doomed: Vec<u64> = self.entries().filter(|entry| matches(entry)).map(|entry| entry.serial).collect();
        for entry in
            self.entries.iter_mut().filter(|entry| doomed.contains(&entry.serial) || doomed.contains(&entry.key.roads))
        {
            entry.is_retired = 1;
        }
    }

    /// Evicts until at most `limit` bytes are kept, or nothing more can go.
    pub fn shrink(&mut self, limit: u64, newcomer: Option<&Key>) {
        while self.bytes_kept() > limit && self.evict_one(newcomer) {}
    }

    fn evict_one(&mut self, newcomer: Option<&Key>) -> bool {
        let victim = self.evictable(newcomer).min_by_key(|entry| (entry.eviction_rank(newcomer), entry.last_used));
        victim.map(|entry| entry.serial).inspect(|&serial| self.retire(|entry| entry.serial == serial)).is_some()
    }

    fn evictable(&self, newcomer: Option<&Key>) -> impl Iterator<Item = &Entry> {
        self.entries().filter(move |entry| entry.eviction_rank(newcomer).is_some())
    }

    fn bytes_kept(&self) -> u64 {
        self.entries().filter(|entry| entry.is_retired == 0 || entry.leases > 0).map(|entry| entry.bytes).sum()
    }

    fn take_garbage(&mut self) -> Vec<Handle> {
        let garbage = self.entries.iter_mut().filter(|entry| entry.is_retired != 0 && entry.leases == 0);
        garbage.map(|entry| std::mem::replace(entry, Entry::zeroed()).handle).filter(|&handle| handle != 0).collect()
    }
}

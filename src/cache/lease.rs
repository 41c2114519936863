//! This backend's use of layers: finding, mapping and giving back.

use std::collections::HashMap;
use std::rc::Rc;

use super::control;
use super::key::{Identity, Key, Layer, LayerMeta, Lineage, Sharing};
use super::registry::Entry;
use crate::catalog::NetworkKey;
use crate::error::Result;
use crate::extension::fingerprint;
use crate::local::{Local, backend_local};
use crate::pg::lock::{Lock, Purpose};
use crate::pg::segment::Segment;

backend_local! {
    /// Mappings by serial number. They outlast transactions, since mapping again would fault again.
    static MAPPED: HashMap<u64, Rc<Segment>>;
    /// The serial number of each claim, for a backend that exits without unwinding.
    static CLAIMED: Vec<u64>;
    /// The version of each layer that this transaction used last, so that its next call finds the same.
    static HELD: HashMap<Lineage, Lease>;
}

/// One count in an entry's leases.
pub(super) struct Claim(pub u64);

impl Claim {
    pub fn new(serial: u64) -> Self {
        CLAIMED.edit(|claimed| claimed.push(serial));
        Self(serial)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let position = |claimed: &Vec<u64>| claimed.iter().position(|&serial| serial == self.0);
        if CLAIMED.edit(|claimed| position(claimed).map(|found| claimed.swap_remove(found))).is_some() {
            control::registry(|registry| registry.release(self.0));
        }
    }
}

/// A layer that stays readable while this value lives.
#[derive(Clone)]
pub struct Lease {
    pub(super) entry: Entry,
    pub(super) base: Rc<Segment>,
    pub(super) patch: Option<Rc<Segment>>,
    pub(super) _claim: Rc<Claim>,
}

impl Lease {
    fn take(matches: impl Fn(&Entry) -> bool) -> Option<Self> {
        let [entry, base] = control::registry(|registry| registry.lease(matches))?;
        let claim = Claim::new(entry.serial);
        let patch = if entry.serial == base.serial { None } else { Some(map(&entry)?) };
        Some(Self { entry, base: map(&base)?, patch, _claim: Rc::new(claim) })
    }

    /// Keeps the layer until the transaction ends. A live index is not worth keeping from eviction.
    pub(super) fn held(self) -> Self {
        if !(self.entry.key.is(Layer::Index) && self.entry.is_live()) {
            HELD.edit(|held| held.insert(self.entry.key.lineage(), self.clone()));
        }
        self
    }

    /// The base image.
    pub fn bytes(&self) -> &[u8] {
        self.base.bytes()
    }

    /// The image of what differs from the base, if anything does.
    pub fn patch(&self) -> Option<&[u8]> {
        self.patch.as_deref().map(Segment::bytes)
    }

    pub fn serial(&self) -> u64 {
        self.entry.serial
    }

    pub fn base_serial(&self) -> u64 {
        self.entry.base
    }

    pub fn key(&self) -> Key {
        self.entry.key
    }

    pub fn sharing(&self) -> Sharing {
        Sharing::when(self.entry.is_private == 0)
    }

    pub fn meta(&self) -> LayerMeta {
        self.entry.meta
    }

    /// Edits and returns the searching that all backends have recorded for any version of this base.
    pub fn edit_unindexed_work(&self, edit: impl FnOnce(u64) -> u64) -> u64 {
        control::registry(|registry| {
            registry.get(self.base_serial()).map_or(0, |base| {
                base.unindexed_work = edit(base.unindexed_work);
                base.unindexed_work
            })
        })
    }

    /// What the layer is known to have been read from, and the roads that it was then placed on.
    pub fn origin(&self) -> (Vec<u64>, u64) {
        let serial = self.serial();
        control::registry(|registry| {
            Some((registry.origin(serial)?.get().to_vec(), registry.get(serial)?.meta.placed_on))
        })
        .unwrap_or_default()
    }

    /// Uses the layer as `version` too, which is known to have the same contents.
    ///
    /// If that version is the newer and is shared, others find the layer by it from now on.
    pub fn reuse_as(mut self, version: &Identity) -> Self {
        if self.sharing() == Sharing::Private && version.sharing == Sharing::Shared {
            return self.republish(version);
        } else if version.sharing == Sharing::Shared {
            let recency = LayerMeta::now().recency;
            control::registry(|registry| {
                if registry.get(self.serial()).is_some_and(|entry| entry.meta.recency <= recency) {
                    registry.identify(self.serial(), version, recency);
                }
            });
        }
        self.entry.key.version = version.hash;
        self.held()
    }

    /// Publishes a private layer again as `version`, which is known to have the same contents.
    pub fn republish(mut self, version: &Identity) -> Self {
        let recency = LayerMeta::now().recency;
        let published = control::registry(|registry| {
            let meta = registry.identify(self.serial(), version, recency)?;
            registry.publish(self.serial(), meta, version.sharing)
        });
        self.entry = published.unwrap_or(self.entry);
        self.held()
    }
}

fn map(entry: &Entry) -> Option<Rc<Segment>> {
    let mapped = MAPPED.edit(|mapped| mapped.get(&entry.serial).cloned());
    mapped.or_else(|| Some(remember(entry.serial, Segment::attach(entry.handle)?)))
}

pub(super) fn remember(serial: u64, segment: Segment) -> Rc<Segment> {
    let segment = Rc::new(segment);
    MAPPED.edit(|mapped| mapped.insert(serial, segment.clone()));
    segment
}

/// The layer with this key.
pub fn find(key: Key) -> Option<Lease> {
    find_where(key, |_| true)
}

/// The layer with this key, if it `suffices`.
pub fn find_where(key: Key, suffices: impl Fn(&LayerMeta) -> bool) -> Option<Lease> {
    let matches = |entry: &Entry| entry.key == key && suffices(&entry.meta);
    let reused = || HELD.edit(|held| held.get(&key.lineage()).filter(|lease| matches(&lease.entry)).cloned());
    Lease::take(matches).map(Lease::held).or_else(reused)
}

/// The layer with this serial number, if it is still in memory.
pub fn by_serial(serial: u64) -> Option<Lease> {
    Lease::take(|entry| entry.serial == serial)
}

/// The newest version of the layer that `key` names, over the same base of roads.
pub fn newest(key: Key) -> Option<Lease> {
    Lease::take(|entry| entry.key.is_sibling(&key) && entry.key.roads == key.roads)
}

/// Finds a layer, or calls `build`. Others who want the same layer wait for that build.
pub fn obtain(key: Key, build: impl FnOnce() -> Result<Lease>) -> Result<Lease> {
    obtain_where(key, |_| true, build)
}

/// As [`obtain`], but also builds if the layer that is there does not suffice.
pub fn obtain_where(
    key: Key,
    suffices: impl Fn(&LayerMeta) -> bool,
    build: impl FnOnce() -> Result<Lease>,
) -> Result<Lease> {
    if let Some(lease) = find_where(key, &suffices) {
        return Ok(lease);
    }
    control::create()?;
    let lock = Lock::acquire(Purpose::Build, fingerprint(key));
    let outcome = find_where(key, &suffices).map_or_else(build, Ok);
    lock.release();
    outcome
}

/// What shared memory holds of a network.
#[derive(Default)]
pub struct Residents {
    pub roads: Option<LayerMeta>,
    pub facilities: Option<LayerMeta>,
    pub index: Option<LayerMeta>,
    pub bytes: u64,
}

pub fn residents(network: NetworkKey) -> Residents {
    let entries: Vec<Entry> = control::registry(|registry| {
        registry.entries().filter(|entry| entry.key.network == network).copied().collect()
    });
    let meta = |layer: Layer| {
        let is_ours = |entry: &Entry| HELD.edit(|held| held.values().any(|lease| lease.serial() == entry.serial));
        let visible = entries.iter().filter(|entry| entry.key.is(layer) && (entry.is_live() || is_ours(entry)));
        visible.max_by_key(|entry| is_ours(entry)).map(|entry| entry.meta)
    };
    Residents {
        roads: meta(Layer::Roads),
        facilities: meta(Layer::Facilities),
        index: meta(Layer::Index),
        bytes: entries.iter().map(|entry| entry.bytes).sum(),
    }
}

/// Unmaps the segments that have been freed.
pub(super) fn forget_freed() {
    let kept: Vec<u64> = control::registry(|registry| registry.entries().map(|entry| entry.serial).collect());
    MAPPED.edit(|mapped| mapped.retain(|serial, _| kept.contains(serial)));
}

/// Releases our leases on what the layer `key` replaces, so that those versions can be evicted.
pub(super) fn release_replaced(key: &Key) {
    HELD.edit(|held| {
        held.retain(|&lineage, lease| {
            let is_on_old_roads = key.is(Layer::Roads) && lineage.0 == key.network.name;
            lineage != key.lineage() && !(is_on_old_roads && lease.entry.key.network.is_frozen == 0)
        })
    });
}

pub(super) fn release_held() {
    HELD.edit(HashMap::clear);
}

pub(super) fn release_abandoned() {
    for serial in CLAIMED.edit(std::mem::take) {
        control::registry(|registry| registry.release(serial));
    }
}

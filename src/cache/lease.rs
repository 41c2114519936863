//! This backend's use of layers: finding, building once, mapping and giving back.

use std::collections::HashMap;
use std::rc::Rc;

use super::registry::{self, Entry, Key, Layer, LayerMeta};
use crate::catalog::NetworkKey;
use crate::error::{Error, Result, Shortage};
use crate::extension::fingerprint;
use crate::local::{Local, backend_local};
use crate::pg::lock::{Lock, Purpose};
use crate::pg::segment::{self, NewSegment, Segment};
use crate::settings;

/// Left free in `/dev/shm`, so that PostgreSQL's own parallel queries keep working.
const DEVICE_RESERVE: u64 = 4 << 20;

backend_local! {
    /// By serial number. Mappings outlast transactions, since mapping again would fault again.
    static MAPPED: HashMap<u64, Rc<Segment>>;
    /// The serial number of each claim, for a backend that exits without unwinding.
    static CLAIMED: Vec<u64>;
    /// What this transaction used last in each place, so that its next call finds the same.
    static HELD: HashMap<(u64, u64), Lease>;
}

/// One count in an entry's leases.
struct Claim(u64);

impl Claim {
    fn new(entry: &Entry) -> Self {
        CLAIMED.edit(|claimed| claimed.push(entry.serial));
        Self(entry.serial)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let position = |claimed: &Vec<u64>| claimed.iter().position(|&serial| serial == self.0);
        if CLAIMED.edit(|claimed| position(claimed).map(|found| claimed.swap_remove(found))).is_some() {
            registry::edit(|registry| registry.release(self.0));
        }
    }
}

/// A layer that stays readable while this value lives.
#[derive(Clone)]
pub struct Lease {
    entry: Entry,
    segment: Rc<Segment>,
    _claim: Rc<Claim>,
}

impl Lease {
    fn take(matches: impl Fn(&Entry) -> bool) -> Option<Self> {
        let entry = registry::edit(|registry| registry.lease(matches))?;
        let claim = Claim::new(&entry);
        let segment = match MAPPED.edit(|mapped| mapped.get(&entry.serial).cloned()) {
            Some(segment) => segment,
            None => remember(entry.serial, Segment::attach(entry.handle)?),
        };
        Some(Self { entry, segment, _claim: Rc::new(claim) })
    }

    /// Keeps it until the transaction ends. A live index is not worth keeping from eviction.
    fn held(self) -> Self {
        if !(self.entry.key.is(Layer::Index) && self.entry.is_live()) {
            HELD.edit(|held| held.insert(self.entry.key.place(), self.clone()));
        }
        self
    }

    pub fn bytes(&self) -> &[u8] {
        self.segment.bytes()
    }

    pub fn serial(&self) -> u64 {
        self.entry.serial
    }

    pub fn built_at(&self) -> i64 {
        self.entry.meta.built_at
    }

    /// The searching that all backends had recorded when the lease began.
    pub fn unindexed_work(&self) -> u64 {
        self.entry.unindexed_work
    }

    pub fn add_unindexed_work(&self, work: u64) {
        registry::edit(|registry| {
            registry.get(self.serial()).map(|entry| entry.unindexed_work = entry.unindexed_work.saturating_add(work))
        });
    }
}

fn remember(serial: u64, segment: Segment) -> Rc<Segment> {
    let segment = Rc::new(segment);
    MAPPED.edit(|mapped| mapped.insert(serial, segment.clone()));
    segment
}

/// The layer with this key, if its [`LayerMeta::count`] is at least `least_count`.
pub fn find(key: Key, least_count: u32) -> Option<Lease> {
    Lease::take(|entry| entry.key == key && entry.meta.count >= least_count).map(Lease::held)
}

/// An index of the same roads as `key`, for whichever facilities.
pub fn find_for_repair(key: Key) -> Option<Lease> {
    Lease::take(|entry| entry.key.is_sibling(&key) && entry.key.roads == key.roads)
}

/// As [`find`], but calls `build` if there is none. Others who want the same wait for that build.
pub fn obtain(key: Key, least_count: u32, build: impl FnOnce() -> Result<Lease>) -> Result<Lease> {
    if let Some(lease) = find(key, least_count) {
        return Ok(lease);
    }
    let lock = Lock::acquire(Purpose::Build, fingerprint(key));
    let outcome = find(key, least_count).map_or_else(build, Ok);
    lock.release();
    outcome
}

/// Room for a layer that is being written.
pub struct Reservation {
    segment: NewSegment,
    claim: Claim,
}

impl Reservation {
    pub fn reserve(key: Key, bytes: usize) -> Result<Self> {
        // What this transaction used before in this place may be all that stands in the way.
        HELD.edit(|held| {
            held.retain(|&place, lease| {
                let is_orphaned = key.is(Layer::Roads) && place.0 == key.network.name;
                place != key.place() && !(is_orphaned && lease.entry.key.network.is_frozen == 0)
            })
        });
        let attempt = || {
            let free = segment::free_space().map(|free| free.saturating_sub(DEVICE_RESERVE));
            registry::edit(|registry| registry.reserve(key, bytes as u64, settings::max_memory(), free))
        };
        let claim = Claim::new(&attempt().or_else(|_| attempt()).map_err(Error::NoRoom)?);
        forget_freed();
        let segment = NewSegment::create(bytes).ok_or(Error::NoRoom(Shortage::Slots))?;
        let handle = segment.handle();
        registry::edit(|registry| registry.get(claim.0).map(|entry| entry.handle = handle));
        Ok(Self { segment, claim })
    }

    pub fn bytes(&self) -> &[u8] {
        self.segment.bytes()
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.segment.bytes_mut()
    }

    /// Unless it `is_shared`, the layer is freed when this transaction ends.
    pub fn publish(self, meta: LayerMeta, is_shared: bool) -> Result<Lease> {
        let Self { segment, claim } = self;
        let entry = registry::edit(|registry| registry.publish(claim.0, meta, is_shared));
        let entry = entry.ok_or(Error::NoRoom(Shortage::Slots))?;
        Ok(Lease { entry, segment: remember(entry.serial, segment.finish()), _claim: Rc::new(claim) }.held())
    }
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
    let entries: Vec<Entry> =
        registry::edit(|registry| registry.entries().filter(|entry| entry.key.network == network).copied().collect());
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
    let kept: Vec<u64> = registry::edit(|registry| registry.entries().map(|entry| entry.serial).collect());
    MAPPED.edit(|mapped| mapped.retain(|serial, _| kept.contains(serial)));
}

pub(super) fn release_held() {
    HELD.edit(HashMap::clear);
}

pub(super) fn release_abandoned() {
    for serial in CLAIMED.edit(std::mem::take) {
        registry::edit(|registry| registry.release(serial));
    }
}

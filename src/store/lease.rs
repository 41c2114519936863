//! A layer in use, and the ways to find one.

use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use super::claims::{Claim, Hold};
use super::key::{Identity, Key, LayerMeta, Sharing};
use super::registry::{Entry, Registry};
use super::{control, mappings};
use crate::error::Result;
use crate::extension::fingerprint;
use crate::pg::shmem::segment::Region;
use crate::pg::transaction::lock::{Lock, Purpose};

/// A layer that stays readable while this value lives.
#[derive(Clone)]
pub struct Lease {
    entry: Entry,
    base_parent: u64,
    /// The words of the entry's origin, which are read and written under the registry's lock. The first is their count.
    origin: Region,
    base: Region,
    patch: Option<Region>,
    _claim: Rc<Claim>,
}

impl Lease {
    /// Leases the entry that `choose` names.
    fn take(choose: impl FnOnce(&mut Registry) -> Option<u64>) -> Result<Option<Self>> {
        let leased = control::registry(|registry| choose(registry).and_then(|serial| registry.lease(serial)));
        leased.map(|[entry, base]| Self::map(Claim::new(entry.serial), entry, &base)).transpose()
    }

    pub(super) fn map(claim: Claim, entry: Entry, base: &Entry) -> Result<Self> {
        let regions = |entry: &Entry| -> Result<(Region, Region)> {
            let (origin, rest) = mappings::map(entry.extent)?.split_at(entry.origin_bytes as usize);
            Ok((origin, rest.split_at(entry.image_bytes as usize).0))
        };
        let base_parent = base.key.parent;
        let (origin, own) = regions(&entry)?;
        let (base, patch) = if entry.serial == base.serial { (own, None) } else { (regions(base)?.1, Some(own)) };
        let patch = patch.filter(|_| entry.image_bytes > 0);
        Ok(Self { entry, base_parent, origin, base, patch, _claim: Rc::new(claim) })
    }

    /// Keeps the layer for the transaction's next call. A live optional layer is not worth keeping once it is replaced.
    pub(super) fn held(self, version: Option<&Identity>) -> Self {
        let private = version.filter(|version| version.sharing == Sharing::Private);
        let (origin, placed_on) = private.map(|own| (own.origin.clone(), own.placed_on)).unwrap_or_default();
        if !(self.entry.key.layer().is_optional() && self.entry.is_live()) {
            Hold { serial: self.serial(), key: self.entry.key, origin, placed_on }.take();
        }
        self
    }

    /// The base image.
    pub fn bytes(&self) -> &[u8] {
        self.base.bytes()
    }

    /// The image of what differs from the base, if anything does.
    pub fn patch(&self) -> Option<&[u8]> {
        self.patch.as_ref().map(Region::bytes)
    }

    pub fn serial(&self) -> u64 {
        self.entry.serial
    }

    pub fn base_serial(&self) -> u64 {
        self.entry.base
    }

    /// Leases the layer that the base was built over.
    pub fn parent(&self) -> Result<Self> {
        by_serial(self.base_parent)?.ok_or(brknn_engine::Error::Layout.into())
    }

    /// Shares a layer whose parent was under no shared roads when it was built.
    pub fn shared(self) -> Self {
        if self.entry.is_live() { self } else { self.publish(Sharing::Shared) }
    }

    pub fn key(&self) -> Key {
        self.entry.key
    }

    pub fn is_shared(&self) -> bool {
        self.entry.is_private == 0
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

    /// Says in the registry which version the layer is. Only a shared version's origin is for others to see.
    pub(super) fn identify(&self, registry: &mut Registry, version: &Identity, recency: u64) {
        if let Some((count, room)) = self.origin.words().split_first() {
            let is_kept = version.sharing == Sharing::Shared && version.origin.len() <= room.len();
            let words = if is_kept { &version.origin[..] } else { &[] };
            room.iter().zip(words).for_each(|(stored, &word)| stored.store(word, Relaxed));
            count.store(words.len() as u64, Relaxed);
        }
        registry.edit(self.serial(), |entry| {
            (entry.key.version, entry.meta.placed_on, entry.meta.recency) = (version.hash, version.placed_on, recency);
        });
    }

    /// Records that all rows have been read after this load or refresh, and are those of the layer.
    pub fn verified(self, read_after: i64) -> Self {
        if read_after > self.entry.meta.read_after {
            let raise = |entry: &mut Entry| entry.meta.read_after = entry.meta.read_after.max(read_after);
            control::registry(|registry| registry.edit(self.serial(), raise));
        }
        self
    }

    /// Uses the layer as `version` too, which is known to have the same contents.
    ///
    /// If that version is the newer and is shared, others find the layer by it from now on.
    pub fn reuse_as(mut self, version: &Identity) -> Self {
        if !self.is_shared() && version.sharing == Sharing::Shared {
            return self.publish_as(version);
        } else if version.sharing == Sharing::Shared {
            let recency = LayerMeta::now().recency;
            control::registry(|registry| {
                if registry.get(self.serial()).is_some_and(|entry| entry.meta.recency <= recency) {
                    self.identify(registry, version, recency);
                }
            });
        }
        self.entry.key.version = version.hash;
        self.held(Some(version))
    }

    /// Publishes a new layer as `version`, or a private one that is known to have that version's contents.
    pub fn publish_as(self, version: &Identity) -> Self {
        let recency = LayerMeta::now().recency;
        control::registry(|registry| self.identify(registry, version, recency));
        self.publish(version.sharing).held(Some(version))
    }

    pub(super) fn publish(self, sharing: Sharing) -> Self {
        let published = control::registry(|registry| registry.publish(self.serial(), sharing));
        Self { entry: published.unwrap_or(self.entry), ..self }
    }
}

/// A version from which another can be derived.
pub struct Ancestor {
    pub lease: Lease,
    /// The [`Identity::origin`], or no words if that is not known.
    pub origin: Vec<u64>,
    pub placed_on: u64,
}

impl Ancestor {
    /// The newest version of the layer that `key` names, over the same parent.
    pub fn newest(key: Key) -> Result<Option<Self>> {
        Ok(newest_where(key, |_| true)?.and_then(|lease| {
            let (origin, placed_on) = control::registry(|registry| {
                let (count, words) = lease.origin.words().split_first()?;
                let words = words[..count.load(Relaxed) as usize].iter().map(|word| word.load(Relaxed));
                Some((words.collect(), registry.get(lease.serial())?.meta.placed_on))
            })?;
            Some(Self { lease, origin, placed_on })
        }))
    }

    /// The private version that this transaction made last, if its origin is known.
    pub fn own(key: Key) -> Result<Option<Self>> {
        let is_usable = |hold: &Hold| hold.key.is_sibling(&key) && hold.key.parent == key.parent;
        let hold = Hold::of(key.lineage()).filter(|hold| is_usable(hold) && !hold.origin.is_empty());
        let Some(Hold { serial, origin, placed_on, .. }) = hold else { return Ok(None) };
        Ok(by_serial(serial)?.map(|lease| Self { lease, origin, placed_on }))
    }
}

/// The layer with this key.
pub fn find(key: Key) -> Result<Option<Lease>> {
    find_where(key, |_| true)
}

/// The layer with this key, if it `suffices`.
pub fn find_where(key: Key, suffices: impl Fn(&LayerMeta) -> bool) -> Result<Option<Lease>> {
    let hold = Hold::of(key.lineage()).filter(|hold| hold.key == key);
    let lease = Lease::take(|registry| {
        let found = registry.newest(|entry| entry.key == key && suffices(&entry.meta));
        found.or_else(|| Some(registry.get(hold.as_ref()?.serial).filter(|entry| suffices(&entry.meta))?.serial))
    })?;
    Ok(lease.map(|mut lease| {
        lease.entry.key = key;
        if hold.is_some_and(|hold| hold.serial == lease.serial()) { lease } else { lease.held(None) }
    }))
}

/// The layer with this serial number, if it is still in memory.
pub fn by_serial(serial: u64) -> Result<Option<Lease>> {
    Lease::take(|_| Some(serial))
}

/// The newest version that `suffices` of the layer that `key` names, over the same parent.
pub fn newest_where(key: Key, suffices: impl Fn(&LayerMeta) -> bool) -> Result<Option<Lease>> {
    let matches = |entry: &Entry| entry.key.is_sibling(&key) && entry.key.parent == key.parent && suffices(&entry.meta);
    Lease::take(|registry| registry.newest(matches))
}

/// The newest layer whose key matches, whoever owns it.
pub fn newest_with(matches: impl Fn(&Key) -> bool) -> Result<Option<Lease>> {
    Lease::take(|registry| registry.newest(|entry| matches(&entry.key)))
}

/// A layer with this key that is `wanted`. It is not held for the transaction.
pub fn find_among(key: Key, wanted: impl Fn(&Lease) -> Result<bool>) -> Result<Option<Lease>> {
    let mut tried = 0;
    while let Some(lease) = Lease::take(|registry| {
        let untried = registry.entries().filter(|entry| entry.key == key && entry.is_built() && entry.serial > tried);
        untried.map(|entry| entry.serial).min()
    })? {
        if wanted(&lease)? {
            return Ok(Some(lease));
        }
        tried = lease.serial();
    }
    Ok(None)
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
    if let Some(lease) = find_where(key, &suffices)? {
        return Ok(lease);
    }
    control::create()?;
    let lock = Lock::acquire(Purpose::Build, fingerprint(key));
    let outcome = find_where(key, &suffices).transpose().unwrap_or_else(build);
    lock.release();
    outcome
}

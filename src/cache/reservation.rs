//! Room for a layer that is being written.

use std::rc::Rc;

use super::control;
use super::eviction::Limits;
use super::key::{Identity, Key, LayerMeta, Sharing};
use super::lease::{self, Claim, Lease};
use crate::error::{Error, Result, Shortage};
use crate::pg::segment::{self, NewSegment};
use crate::settings;

/// This much is left free in `/dev/shm`, so that PostgreSQL's own parallel queries keep working.
const DEVICE_RESERVE: u64 = 4 << 20;

pub struct Reservation {
    segment: NewSegment,
    claim: Claim,
}

impl Reservation {
    pub fn reserve(key: Key, bytes: usize) -> Result<Self> {
        lease::release_replaced(&key);
        let attempt = || {
            let limits = Limits {
                bytes: settings::max_memory(),
                free_space: segment::free_space().map(|free| free.saturating_sub(DEVICE_RESERVE)),
                // The other half of the server's slots is left to parallel queries.
                segments: (segment::slot_count() / 2).min(super::registry::MAX_ENTRIES),
            };
            control::registry(|registry| Some(registry.reserve(key, bytes as u64, limits)))
                .unwrap_or(Err(Shortage::Slots))
        };
        let claim = Claim::new(attempt().or_else(|_| attempt()).map_err(Error::NoRoom)?);
        lease::forget_freed();
        let segment = NewSegment::create(bytes).ok_or(Error::NoRoom(Shortage::Slots))?;
        let handle = segment.handle();
        control::registry(|registry| registry.get(claim.0).map(|entry| entry.handle = handle));
        Ok(Self { segment, claim })
    }

    pub fn bytes(&self) -> &[u8] {
        self.segment.bytes()
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.segment.bytes_mut()
    }

    /// As [`Self::publish`], for roads and facilities, from which later versions are derived.
    pub fn publish_as(self, version: &Identity, meta: LayerMeta, patched: Option<&Lease>) -> Result<Lease> {
        control::registry(|registry| registry.identify(self.claim.0, version, meta.recency));
        self.publish(LayerMeta { placed_on: version.placed_on, ..meta }, version.sharing, patched)
    }

    /// Makes the layer findable. With `patched`, it is a patch over the base of that layer.
    pub fn publish(self, meta: LayerMeta, sharing: Sharing, patched: Option<&Lease>) -> Result<Lease> {
        let Self { segment, claim } = self;
        let entry = control::registry(|registry| {
            registry.get(claim.0)?.base = patched.map_or(claim.0, Lease::base_serial);
            registry.publish(claim.0, meta, sharing)
        });
        let entry = entry.ok_or(Error::NoRoom(Shortage::Slots))?;
        let own = lease::remember(entry.serial, segment.finish());
        let (base, patch) = patched.map_or((own.clone(), None), |patched| (patched.base.clone(), Some(own)));
        Ok(Lease { entry, base, patch, _claim: Rc::new(claim) }.held())
    }
}

//! Room for a layer that is being written.

use brknn_engine::Grow;

use super::claims::Claim;
use super::eviction::{self, Limits};
use super::key::{Identity, Key, LayerMeta, Sharing};
use super::lease::Lease;
use super::registry::MAX_ENTRIES;
use super::segments::{ALIGNMENT, MAX_SEGMENTS};
use super::{control, mappings};
use crate::error::{Error, Result, Shortage};
use crate::pg::segment::{self, NewRegion};
use crate::settings;

/// This much is left free in `/dev/shm`, so that PostgreSQL's own parallel queries keep working.
const DEVICE_RESERVE: u64 = 4 << 20;
/// The words by which an origin may grow while the layer stays the same.
const SPARE_ORIGIN_WORDS: usize = 255;

pub struct Reservation {
    image: NewRegion,
    claim: Claim,
}

impl Reservation {
    /// Room for an image of `bytes`. A layer that later versions are derived from gives the length of its origin.
    pub fn reserve(key: Key, bytes: usize, origin_words: Option<usize>) -> Result<Self> {
        let origin_size = |words: usize| (1 + words + SPARE_ORIGIN_WORDS).next_power_of_two() * size_of::<u64>();
        let origin_bytes = origin_words.map_or(0, origin_size);
        let total = bytes.saturating_add(origin_bytes).checked_next_multiple_of(ALIGNMENT).unwrap_or(usize::MAX);
        let limits = Limits {
            bytes: settings::max_memory(),
            free_space: segment::free_space().map(|free| free.saturating_sub(DEVICE_RESERVE)),
            // The other half of the server's slots is left to parallel queries.
            segments: (segment::slot_count() / 2).min(MAX_SEGMENTS),
        };
        let mut extents = Vec::new();
        extents.make_room(MAX_ENTRIES)?;
        let reserved = control::registry(|registry| {
            let reserved = eviction::reserve(registry, key, total as u64, limits, &mut extents);
            Some(reserved.inspect(|new| _ = registry.edit(new.serial, |new| new.origin_bytes = origin_bytes as u32)))
        });
        let entry = reserved.unwrap_or(Err(Shortage::Slots)).map_err(Error::NoRoom)?;
        let claim = Claim::new(entry.serial);
        mappings::forget_freed();
        let (_, image) = mappings::map(entry.extent)?.split_at(origin_bytes);
        Ok(Self { image: NewRegion(image), claim })
    }

    pub fn bytes(&self) -> &[u8] {
        self.image.0.bytes()
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.image.bytes_mut()
    }

    /// As [`Self::publish`], for roads and facilities, from which later versions are derived.
    pub fn publish_as(self, version: &Identity, meta: LayerMeta, patched: Option<&Lease>) -> Result<Lease> {
        Ok(self.finish(meta, patched)?.publish_as(version))
    }

    /// Makes the layer findable. With `patched`, it is a patch over the base of that layer.
    pub fn publish(self, meta: LayerMeta, sharing: Sharing, patched: Option<&Lease>) -> Result<Lease> {
        Ok(self.finish(meta, patched)?.publish(sharing).held(None))
    }

    fn finish(self, meta: LayerMeta, patched: Option<&Lease>) -> Result<Lease> {
        let serial = self.claim.serial();
        let base = patched.map_or(serial, Lease::base_serial);
        let entries = control::registry(|registry| {
            let entry = registry.edit(serial, |entry| (entry.base, entry.meta) = (base, meta))?;
            Some((entry, *registry.get(base)?))
        });
        let (entry, base) = entries.ok_or(Error::NoRoom(Shortage::Slots))?;
        Lease::map(self.claim, entry, &base)
    }
}

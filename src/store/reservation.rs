//! Room for a layer that is being written.

use brknn_engine::{Grow, Image, Watch};

use super::claims::Claim;
use super::eviction::{self, Limits};
use super::key::Layer;
use super::key::{Identity, Key, LayerMeta, Sharing};
use super::lease::{Lease, find_among};
use super::registry::{Entry, MAX_ENTRIES};
use super::segments::{ALIGNMENT, MAX_SEGMENTS};
use super::{control, mappings};
use crate::catalog::Owner;
use crate::error::{Error, Result, Shortage};
use crate::pg::shmem::segment::{self, NewRegion};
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
            let set_sizes = |new: &mut Entry| (new.origin_bytes, new.image_bytes) = (origin_bytes as u32, bytes as u64);
            Some(reserved.inspect(|new| _ = registry.edit(new.serial, set_sizes)))
        });
        let entry = reserved.unwrap_or(Err(Shortage::Slots)).map_err(Error::NoRoom)?;
        let claim = Claim::new(entry.serial);
        mappings::forget_freed();
        let (_, image) = mappings::map(entry.extent)?.split_at(origin_bytes);
        Ok(Self { image: NewRegion(image), claim })
    }

    /// Room that holds `image`.
    pub fn of_image(key: Key, image: Image, origin_words: Option<usize>, watch: &Watch) -> Result<Self> {
        let mut reservation = Self::reserve(key, image.size(), origin_words)?;
        image.write(reservation.bytes_mut(), watch)?;
        Ok(reservation)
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

/// The layer over `parent` that has the bytes of `image`, which is stored unless some network has it already.
///
/// Equal bytes reveal nothing that the caller has not just read, so it does not matter who read them first.
pub fn intern(layer: Layer, parent: u64, image: Image, meta: LayerMeta, watch: &Watch) -> Result<Lease> {
    let key = Key::new(Owner::nobody(0), layer, parent, image.size() as u64);
    match find_among(key, |lease| Ok(image.is_stored_in(lease.bytes(), watch)?))? {
        Some(lease) => Ok(lease),
        None => Ok(Reservation::of_image(key, image, None, watch)?.finish(meta, None)?.publish(Sharing::Private)),
    }
}

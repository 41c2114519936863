//! Finds a user's id in an array of ids, in a flat table that can be shared.
//!
//! A slot holds a position in that array plus one, or zero when it is empty. Ids that are packed
//! closely index the slots directly; others are hashed, with linear probing.

use bytemuck::{Pod, Zeroable};

use super::{Result, Watch, zeroed};

/// How ids map to slots: directly from the lowest id, or by hash.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct IdScheme {
    lowest: i64,
    hashed: u64,
}

impl IdScheme {
    /// Chooses a scheme for `ids`, which may repeat, and returns its empty slots.
    pub fn for_ids(ids: impl Iterator<Item = i64>) -> Result<(Self, Vec<u32>)> {
        let (lowest, highest, count) =
            ids.fold((i64::MAX, i64::MIN, 0usize), |(lo, hi, n), id| (lo.min(id), hi.max(id), n + 1));
        let span = highest.abs_diff(lowest);
        let hashed = span >= 3 * count as u64;
        let slots = if hashed { (count + count / 2 + 1).next_power_of_two() } else { span as usize + 1 };
        Ok((Self { lowest, hashed: hashed.into() }, zeroed(slots)?))
    }

    /// Builds the slots for `ids`. Also returns the first id that is repeated, if any.
    pub fn table(ids: &[i64], watch: &Watch) -> Result<(Self, Vec<u32>, Option<i64>)> {
        let (scheme, mut slots) = Self::for_ids(ids.iter().copied())?;
        let mut repeated = None;
        for (position, &id) in ids.iter().enumerate() {
            watch.spend(1)?;
            if scheme.find_or_insert(&mut slots, ids, id, position) != position {
                repeated.get_or_insert(id);
            }
        }
        Ok((scheme, slots, repeated))
    }

    /// The position of `id` in `ids`.
    #[inline]
    pub fn find(self, slots: &[u32], ids: &[i64], id: i64) -> Option<usize> {
        (*slots.get(self.slot(slots, ids, id))? as usize).checked_sub(1)
    }

    /// Brings the slots of `ids` into the processor's cache.
    /// A loop this short has many misses under way at once.
    #[inline]
    pub fn prefetch(self, slots: &[u32], ids: impl Iterator<Item = i64>) {
        std::hint::black_box(ids.fold(0, |all, id| all ^ slots.get(self.first_slot(slots, id)).unwrap_or(&0)));
    }

    /// The position of `id`, which becomes `position` if the id is new.
    #[inline]
    pub fn find_or_insert(self, slots: &mut [u32], ids: &[i64], id: i64, position: usize) -> usize {
        let slot = &mut slots[self.slot(slots, ids, id)];
        if *slot == 0 {
            *slot = position as u32 + 1;
        }
        *slot as usize - 1
    }

    #[inline]
    fn slot(self, slots: &[u32], ids: &[i64], id: i64) -> usize {
        debug_assert!(self.hashed == 0 || slots.len().is_power_of_two());
        let mut slot = self.first_slot(slots, id);
        while self.hashed != 0 && slots[slot] != 0 && ids[slots[slot] as usize - 1] != id {
            slot = (slot + 1) & (slots.len() - 1);
        }
        slot
    }

    #[inline]
    fn first_slot(self, slots: &[u32], id: i64) -> usize {
        if self.hashed == 0 {
            usize::try_from(id.wrapping_sub(self.lowest) as u64).unwrap_or(usize::MAX)
        } else {
            scramble(id as u64) as usize & (slots.len() - 1)
        }
    }
}

/// Spreads the bits of `value` evenly, so that ids with a pattern do not collide.
#[inline]
pub fn scramble(value: u64) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let once = (value ^ (value >> 32)).wrapping_mul(GOLDEN_RATIO);
    let twice = (once ^ (once >> 29)).wrapping_mul(GOLDEN_RATIO);
    twice ^ (twice >> 32)
}

//! Sets and maps over dense indexes that are emptied without touching every element, so that a
//! query does no work in proportion to the size of the network.

use bytemuck::Zeroable;

use super::buffer::{Grow, zeroed};
use super::error::Result;
use super::ix::EdgeIx;

/// A map that is emptied in constant time: an entry counts only if it bears the current generation.
pub struct TimestampedMap<T> {
    slots: Vec<(u32, T)>,
    generation: u32,
}

impl<T> Default for TimestampedMap<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), generation: 0 }
    }
}

impl<T: Copy + Zeroable> TimestampedMap<T> {
    /// Empties the map and makes it take keys below `len`.
    pub fn reset(&mut self, len: usize) -> Result<()> {
        if self.slots.len() < len {
            self.slots = zeroed(len)?;
        }
        self.clear();
        Ok(())
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.generation == u32::MAX {
            self.slots.fill((0, T::zeroed()));
            self.generation = 0;
        }
        self.generation += 1;
    }

    #[inline]
    pub fn get(&self, key: usize) -> Option<T> {
        let (generation, value) = self.slots[key];
        (generation == self.generation).then_some(value)
    }

    /// As [`TimestampedMap::get`], without a branch.
    #[inline]
    pub fn get_or(&self, key: usize, default: T) -> T {
        let (generation, value) = self.slots[key];
        std::hint::select_unpredictable(generation == self.generation, value, default)
    }

    /// Stores `value`, and says whether the key was new.
    #[inline]
    pub fn set(&mut self, key: usize, value: T) -> bool {
        debug_assert!(self.generation > 0, "the map must be reset before its first use");
        let (previous, _) = std::mem::replace(&mut self.slots[key], (self.generation, value));
        previous != self.generation
    }
}

/// A bit set that remembers its members, in the order in which they came.
#[derive(Default)]
pub struct BitSet {
    words: Vec<u64>,
    members: Vec<u32>,
}

impl BitSet {
    /// Empties the set and makes it take keys below `len`.
    pub fn reset(&mut self, len: usize) -> Result<()> {
        for &member in &self.members {
            self.words[member as usize / 64] = 0;
        }
        self.members.clear();
        if self.words.len() < len.div_ceil(64) {
            self.words = zeroed(len.div_ceil(64))?;
        }
        Ok(())
    }

    #[inline]
    pub fn contains(&self, key: usize) -> bool {
        has_bit(&self.words, key)
    }

    /// Adds `key`, and says whether it was new.
    #[inline]
    pub fn insert(&mut self, key: usize) -> Result<bool> {
        if self.contains(key) {
            return Ok(false);
        }
        self.members.try_push(key as u32)?;
        set_bit(&mut self.words, key);
        Ok(true)
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }
}

/// Whether `key` is set in a bit array. Keys beyond its end are not.
#[inline]
pub fn has_bit(words: &[u64], key: usize) -> bool {
    words.get(key / 64).is_some_and(|word| word >> (key % 64) & 1 == 1)
}

/// Builds the bit array for [`has_bit`]. It ends at the last key, so an empty set costs no reads.
pub fn bits(keys: impl Iterator<Item = usize> + Clone) -> Result<Vec<u64>> {
    let mut words = zeroed(keys.clone().max().map_or(0, |last| last / 64 + 1))?;
    keys.for_each(|key| set_bit(&mut words, key));
    Ok(words)
}

#[inline]
fn set_bit(words: &mut [u64], key: usize) {
    words[key / 64] |= 1 << (key % 64);
}

/// A set of edges, kept one by one or in blocks.
pub struct EdgeFilter {
    words: Vec<u64>,
    /// An edge's index, shifted right by this many bits, is the number of its bit.
    shift: u32,
}

impl EdgeFilter {
    /// The edges of `blocks`. Each block has `block_size` edges, which is a power of two.
    pub fn new(blocks: impl Iterator<Item = usize> + Clone, block_size: usize) -> Result<Self> {
        debug_assert!(block_size.is_power_of_two());
        Ok(Self { words: bits(blocks)?, shift: block_size.ilog2() })
    }

    /// Whether the set has `edge`.
    #[inline]
    pub fn admits(&self, edge: EdgeIx) -> bool {
        has_bit(&self.words, edge.get() >> self.shift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_do_not_come_back_when_the_generation_wraps() {
        let mut map = TimestampedMap::<u8>::default();
        map.reset(2).unwrap();
        map.set(0, 7);
        map.generation = u32::MAX;
        map.clear();
        assert_eq!((map.get(0), map.get(1)), (None, None));
    }
}

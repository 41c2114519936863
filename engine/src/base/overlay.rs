//! Sparse immutable maps over dense indexes, in image form. A patch lays them over its base's arrays.
//!
//! Keys are bits in pages, and only pages that hold a key are stored, so the size follows the keys
//! and not their range. A look-up takes two reads and no hashing; in an empty map it takes none.

use bytemuck::{Pod, Zeroable};

use super::buffer::{collect, members};
use super::image::Reader;
use super::{Grow, Image, Result, Watch, zeroed};

const KEYS_PER_WORD: usize = u32::BITS as usize;
const WORDS_PER_PAGE: usize = 64;
const KEYS_PER_PAGE: usize = KEYS_PER_WORD * WORDS_PER_PAGE;

/// The next version of a layer.
pub enum Update {
    /// Nothing differs.
    Same,
    /// A patch over the same base, in place of the earlier patch.
    Patch(Image),
    /// A new base, which has no patch yet.
    Base(Image),
}

/// Whether a new base is due. Each patch is a copy of the one before and more, so the cheapest
/// moment to fold them is when they have taken as many bytes in all as a base takes.
pub fn should_fold(patch_bytes_written: usize, base_size: usize) -> bool {
    /// A patch's fixed sections would otherwise make a small base fold at once.
    const MIN_BYTES: usize = 1 << 16;
    patch_bytes_written > base_size.max(MIN_BYTES)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Word {
    bits: u32,
    /// How many keys come before this word's.
    keys_before: u32,
}

/// A set that knows each key's position among its keys.
#[derive(Clone, Copy, Default)]
pub struct KeySet<'a> {
    /// Where each page starts in `words`. Pages without a key share the first, which is blank.
    page_starts: &'a [u32],
    words: &'a [Word],
    keys: &'a [u32],
}

impl<'a> KeySet<'a> {
    /// Appends the set of `keys`, which must ascend, to `image`.
    pub fn write(keys: Vec<u32>, image: &mut Image, watch: &Watch) -> Result<()> {
        debug_assert!(keys.is_sorted_by(|a, b| a < b));
        let mut page_starts: Vec<u32> = zeroed(keys.last().map_or(0, |&last| last as usize / KEYS_PER_PAGE + 1))?;
        let mut words: Vec<Word> = zeroed(if keys.is_empty() { 0 } else { WORDS_PER_PAGE })?;
        for (position, &key) in (0..).zip(&keys) {
            watch.spend(1)?;
            let start = &mut page_starts[key as usize / KEYS_PER_PAGE];
            if *start == 0 {
                *start = words.len() as u32;
                words.try_extend(&[Word::zeroed(); WORDS_PER_PAGE])?;
            }
            let word = &mut words[*start as usize + key as usize / KEYS_PER_WORD % WORDS_PER_PAGE];
            if word.bits == 0 {
                word.keys_before = position;
            }
            word.bits |= 1 << (key as usize % KEYS_PER_WORD);
        }
        image.push(page_starts);
        image.push(words);
        image.push(keys);
        Ok(())
    }

    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self { page_starts: reader.section()?, words: reader.section()?, keys: reader.section()? })
    }

    /// Where `key` is in [`KeySet::keys`].
    #[inline]
    pub fn position(&self, key: usize) -> Option<usize> {
        let start = *self.page_starts.get(key / KEYS_PER_PAGE)? as usize;
        let Word { bits, keys_before } = self.words[start + key / KEYS_PER_WORD % WORDS_PER_PAGE];
        let bit = 1 << (key % KEYS_PER_WORD);
        (bits & bit != 0).then(|| (keys_before + (bits & (bit - 1)).count_ones()) as usize)
    }

    #[inline]
    pub fn contains(&self, key: usize) -> bool {
        self.position(key).is_some()
    }

    /// The keys, in ascending order.
    pub fn keys(&self) -> &'a [u32] {
        self.keys
    }
}

/// One value for each of some keys.
#[derive(Clone, Copy)]
pub struct Overlay<'a, T> {
    keys: KeySet<'a>,
    values: &'a [T],
}

impl<T> Default for Overlay<'_, T> {
    fn default() -> Self {
        Self { keys: KeySet::default(), values: &[] }
    }
}

impl<'a, T: Pod> Overlay<'a, T> {
    /// Appends the map of `entries`, whose keys must ascend, to `image`.
    pub fn write(entries: &[(u32, T)], image: &mut Image, watch: &Watch) -> Result<()> {
        KeySet::write(collect(entries.iter().map(|entry| entry.0), watch)?, image, watch)?;
        image.push(collect(entries.iter().map(|entry| entry.1), watch)?);
        Ok(())
    }

    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self { keys: KeySet::read(reader)?, values: reader.section()? })
    }

    #[inline]
    pub fn get(&self, key: usize) -> Option<&'a T> {
        self.keys.position(key).map(|position| &self.values[position])
    }

    /// The keys, in ascending order.
    pub fn keys(&self) -> &'a [u32] {
        self.keys.keys()
    }

    /// The entries, in the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = (u32, T)> + use<'a, T> {
        self.keys().iter().copied().zip(self.values.iter().copied())
    }
}

/// A list, which may be empty, for each of some keys.
#[derive(Clone, Copy)]
pub struct ListOverlay<'a, T> {
    keys: KeySet<'a>,
    starts: &'a [u32],
    items: &'a [T],
}

impl<T> Default for ListOverlay<'_, T> {
    fn default() -> Self {
        Self { keys: KeySet::default(), starts: &[], items: &[] }
    }
}

impl<'a, T: Pod> ListOverlay<'a, T> {
    /// Appends a map to `image`. `entries` are sorted by key, and a `None` gives its key a list but no item.
    pub fn write(entries: &[(u32, Option<T>)], image: &mut Image, watch: &Watch) -> Result<()> {
        let (mut keys, mut starts, mut items) = (Vec::new(), vec![0u32], Vec::new());
        items.make_room(entries.len())?;
        for list in entries.chunk_by(|a, b| a.0 == b.0) {
            watch.spend(list.len())?;
            keys.try_push(list[0].0)?;
            items.extend(list.iter().filter_map(|entry| entry.1));
            starts.try_push(items.len() as u32)?;
        }
        KeySet::write(keys, image, watch)?;
        image.push(starts);
        image.push(items);
        Ok(())
    }

    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self { keys: KeySet::read(reader)?, starts: reader.section()?, items: reader.section()? })
    }

    /// Whether no list has an item.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    #[inline]
    pub fn get(&self, key: usize) -> Option<&'a [T]> {
        self.keys.position(key).map(|position| members(self.starts, self.items, position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::image::Buffer;

    fn stored(entries: &[(u32, u64)]) -> Buffer {
        let mut image = Image::default();
        Overlay::write(entries, &mut image, &Watch::never()).unwrap();
        image.into_buffer(&Watch::never()).unwrap()
    }

    #[test]
    fn an_overlay_finds_its_keys_and_no_others() {
        for keys in [&[][..], &[0], &[0, 1, 31, 32, 63, 2047, 2048, 9000, 9001], &[8191]] {
            let entries: Vec<(u32, u64)> = keys.iter().map(|&key| (key, u64::from(key) * 3 + 1)).collect();
            let buffer = stored(&entries);
            let overlay = Overlay::<u64>::read(&mut Reader(buffer.bytes())).unwrap();
            let found = (0..20_000).filter_map(|key| Some((key, *overlay.get(key as usize)?)));
            assert_eq!(found.collect::<Vec<_>>(), entries);
            assert_eq!(overlay.iter().collect::<Vec<_>>(), entries);
        }
    }

    #[test]
    fn the_size_hardly_follows_the_range_of_the_keys() {
        assert!(stored(&[(20_000_000, 1)]).bytes().len() < 50_000);
    }
}

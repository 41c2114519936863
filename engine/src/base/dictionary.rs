//! Integer codes for ids that are text, so that the rest of the engine can stay on integers.
//!
//! Codes are in the order of their texts: by length and then by bytes, so that digits rank as
//! numbers do. Whatever breaks a tie by code therefore breaks it by id. A hash only says where to
//! look, and texts are always compared in full.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use super::buffer::{Grow, collect, sort_by, zeroed};
use super::id_table::scramble;
use super::image::{Buffer, Image, Reader, layer};
use super::ix::MAX_ROWS;
use super::{Error, Result, Watch};

/// The room between lasting codes. One gap can be halved 32 times before all codes are drawn anew.
const GAP: i64 = 1 << 32;

/// The order of text ids.
#[inline]
pub fn compare_texts(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}

/// The number that prints as exactly `text`. So `007`, `+7` and `-0` are none.
#[inline]
pub fn whole_number(text: &[u8]) -> Option<i64> {
    match text {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => str::from_utf8(text).ok()?.parse().ok(),
        _ => None,
    }
}

/// Byte strings, end to end.
#[derive(Debug, Default)]
pub struct Texts {
    ends: Vec<usize>,
    bytes: Vec<u8>,
}

impl Texts {
    /// Appends a text, and returns its position.
    #[inline]
    pub fn push(&mut self, text: &[u8]) -> Result<usize> {
        self.bytes.try_extend(text)?;
        self.ends.try_push(self.bytes.len())?;
        Ok(self.ends.len() - 1)
    }

    /// The text at a position.
    #[inline]
    pub fn get(&self, position: usize) -> &[u8] {
        text_at(&self.ends, &self.bytes, position)
    }

    /// How many texts there are.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// The memory that they take.
    pub fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }

    /// Forgets the texts, and keeps their room.
    pub fn clear(&mut self) {
        self.ends.clear();
        self.bytes.clear();
    }
}

#[inline]
fn text_at<'a>(ends: &[usize], bytes: &'a [u8], position: usize) -> &'a [u8] {
    &bytes[position.checked_sub(1).map_or(0, |before| ends[before])..ends[position]]
}

/// Where `text` is, or belongs, among slots that hold a position plus one. Some slot must be empty.
#[inline]
fn slot_of(slots: &[u32], ends: &[usize], bytes: &[u8], text: &[u8]) -> usize {
    let (words, rest) = text.as_chunks::<8>();
    let last = rest.iter().fold(text.len() as u64, |word, &byte| word << 8 | u64::from(byte));
    let hash = words.iter().fold(scramble(last), |hash, &word| scramble(hash ^ u64::from_le_bytes(word)));
    let mut slot = hash as usize & (slots.len() - 1);
    while slots[slot] != 0 && text_at(ends, bytes, slots[slot] as usize - 1) != text {
        slot = (slot + 1) & (slots.len() - 1);
    }
    slot
}

/// Slots for `texts`, which all differ, with room for `capacity` of them.
fn slots_for(Texts { ends, bytes }: &Texts, capacity: usize, watch: &Watch) -> Result<Vec<u32>> {
    let mut slots = zeroed((capacity + capacity / 2 + 1).next_power_of_two())?;
    for position in 0..ends.len() {
        let text = text_at(ends, bytes, position);
        watch.spend(steps(text))?;
        let slot = slot_of(&slots, ends, bytes, text);
        slots[slot] = position as u32 + 1;
    }
    Ok(slots)
}

fn steps(text: &[u8]) -> usize {
    2 + text.len() / 16
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    /// The position of the first text that is no whole number, or else the number of texts.
    first_not_whole: usize,
}

layer! {
    /// Texts and their codes.
    Dictionary from DictionaryParts with Header {
        /// The texts are in order.
        ends: [usize],
        bytes: [u8],
        slots: [u32],
        /// In order too. Empty where a text's code is its position.
        codes: [i64],
    }
}

impl<'a> Dictionary<'a> {
    /// Views the bytes that a [`DictionaryBuilder`] made.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        Self::read(&mut Reader(bytes))
    }

    /// The code of a text, if it is in the dictionary.
    #[inline]
    pub fn code(&self, text: &[u8]) -> Option<i64> {
        let position = (self.slots[slot_of(self.slots, self.ends, self.bytes, text)] as usize).checked_sub(1)?;
        Some(self.codes.get(position).copied().unwrap_or(position as i64))
    }

    /// The text of a code, if it is one of this dictionary's.
    #[inline]
    pub fn text(&self, code: i64) -> Option<&'a [u8]> {
        let position = match self.codes {
            [] => usize::try_from(code).ok(),
            codes => codes.binary_search(&code).ok(),
        };
        self.text_at(position?)
    }

    /// The lowest text that is no [`whole_number`].
    pub fn first_not_whole(&self) -> Option<&'a [u8]> {
        self.text_at(self.header.first_not_whole)
    }

    #[inline]
    fn text_at(&self, position: usize) -> Option<&'a [u8]> {
        (position < self.ends.len()).then(|| text_at(self.ends, self.bytes, position))
    }
}

/// Collects the texts of a [`Dictionary`].
#[derive(Default)]
pub struct DictionaryBuilder {
    texts: Texts,
    slots: Vec<u32>,
}

impl DictionaryBuilder {
    /// Adds a text, unless it is there already.
    pub fn add(&mut self, text: &[u8], watch: &Watch) -> Result<()> {
        self.position(text, watch).map(drop)
    }

    /// The same, and returns how many texts were added before this one.
    pub fn position(&mut self, text: &[u8], watch: &Watch) -> Result<usize> {
        let count = self.texts.count();
        if count == MAX_ROWS {
            return Err(Error::TooMany("ids"));
        } else if count >= self.slots.len() / 2 {
            self.slots = slots_for(&self.texts, 2 * count + 2, watch)?;
        }
        let slot = slot_of(&self.slots, &self.texts.ends, &self.texts.bytes, text);
        if self.slots[slot] == 0 {
            self.slots[slot] = self.texts.push(text)? as u32 + 1;
        }
        watch.spend(steps(text))?;
        Ok(self.slots[slot] as usize - 1)
    }

    /// The text at a [`Self::position`].
    #[inline]
    pub fn text(&self, position: usize) -> &[u8] {
        self.texts.get(position)
    }

    /// A dictionary whose codes count from 0.
    pub fn finish(self, watch: &Watch) -> Result<Buffer> {
        write(self.in_order(watch)?, Vec::new(), watch)
    }

    /// A dictionary in which the texts of `earlier` keep their codes, and new ones get codes between
    /// those of their neighbours. What was built on the earlier codes then needs only a repair.
    pub fn finish_after(self, earlier: Option<&Dictionary>, watch: &Watch) -> Result<Buffer> {
        let texts = self.in_order(watch)?;
        let kept = collect((0..texts.count()).map(|position| earlier?.code(texts.get(position))), watch)?;
        let mut codes = zeroed(kept.len())?;
        if fill_gaps(&kept, &mut codes).is_none() {
            codes = collect((0..kept.len() as i64).map(|position| position * GAP), watch)?;
        }
        write(texts, codes, watch)
    }

    fn in_order(self, watch: &Watch) -> Result<Texts> {
        let Self { texts, .. } = self;
        let mut order = collect(0..texts.count() as u32, watch)?;
        // A comparison misses the cache, so that even a part of the sort takes long. It polls itself.
        let stopped = std::cell::Cell::new(false);
        let compare = |&a: &u32, &b: &u32| {
            let (a, b) = (texts.get(a as usize), texts.get(b as usize));
            stopped.set(stopped.get() || watch.spend(steps(a)).is_err());
            compare_texts(a, b)
        };
        sort_by(&mut order, &compare, watch)?;
        if stopped.get() {
            return Err(Error::Cancelled);
        }
        let mut ordered = Texts::default();
        ordered.bytes.make_room(texts.bytes.len())?;
        for text in order.into_iter().map(|position| texts.get(position as usize)) {
            watch.spend(steps(text))?;
            ordered.push(text)?;
        }
        Ok(ordered)
    }
}

/// Copies the codes that are kept, and spreads new ones evenly between them. `None` if a gap is too narrow.
fn fill_gaps(kept: &[Option<i64>], codes: &mut [i64]) -> Option<()> {
    let (mut below, mut codes) = (None, codes.iter_mut());
    for run in kept.split_inclusive(Option::is_some) {
        let above = *run.last()?;
        let parts = run.len() as i64 + i64::from(above.is_none());
        let (start, step) = match (below, above) {
            (Some(below), Some(above)) => (below, above.checked_sub(below)? / parts),
            (None, Some(above)) => (above.checked_sub(parts * GAP)?, GAP),
            (below, None) => (below.unwrap_or(0), GAP),
        };
        for (n, kept) in (1..).zip(run) {
            *codes.next()? = kept.or_else(|| start.checked_add(n * step).filter(|_| step > 0))?;
        }
        below = above;
    }
    Some(())
}

fn write(texts: Texts, codes: Vec<i64>, watch: &Watch) -> Result<Buffer> {
    debug_assert!(codes.is_sorted_by(|a, b| a < b), "codes are in the order of their texts");
    let slots = slots_for(&texts, texts.count(), watch)?;
    let is_whole = |&position: &usize| whole_number(texts.get(position)).is_some();
    let header = Header { first_not_whole: (0..texts.count()).take_while(is_whole).count() };
    let mut image = Image::default();
    DictionaryParts { header, ends: texts.ends, bytes: texts.bytes, slots, codes }.write(&mut image);
    image.into_buffer(watch)
}

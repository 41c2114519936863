//! Allocation that fails with an error, and sorting that can be cancelled.
//!
//! A failed infallible allocation aborts the process, which a database cannot afford, so every
//! buffer that grows with the input comes from here.

use std::cell::Cell;
use std::cmp::Ordering;

use bytemuck::Zeroable;

use super::{Error, Result, Watch};

thread_local! {
    static IS_FALLIBLE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `allocate`, which makes one allocation and copes with its failure, and tells the allocator so.
#[cold]
pub fn fallibly<T>(allocate: impl FnOnce() -> T) -> T {
    IS_FALLIBLE.set(true);
    let outcome = allocate();
    IS_FALLIBLE.set(false);
    outcome
}

/// Whether the allocation that is under way was asked for [`fallibly`]. A global allocator can keep a reserve for the others.
pub fn is_allocation_fallible() -> bool {
    IS_FALLIBLE.get()
}

/// Fallible growth for vectors.
pub trait Grow<T> {
    /// Makes room for `extra` more items.
    fn make_room(&mut self, extra: usize) -> Result<()>;
    /// Appends one item.
    fn try_push(&mut self, item: T) -> Result<()>;
    /// Appends copies of `items`.
    fn try_extend(&mut self, items: &[T]) -> Result<()>
    where
        T: Clone;
}

impl<T> Grow<T> for Vec<T> {
    #[inline]
    fn make_room(&mut self, extra: usize) -> Result<()> {
        if self.capacity() - self.len() >= extra {
            return Ok(());
        }
        fallibly(|| self.try_reserve(extra)).map_err(|_| out_of_memory::<T>(self.len().saturating_add(extra)))
    }

    #[inline]
    fn try_push(&mut self, item: T) -> Result<()> {
        self.make_room(1)?;
        self.push(item);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, items: &[T]) -> Result<()>
    where
        T: Clone,
    {
        self.make_room(items.len())?;
        self.extend_from_slice(items);
        Ok(())
    }
}

/// A vector of `len` copies of `item`.
pub fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.make_room(len)?;
    items.resize(len, item);
    Ok(items)
}

/// The error for a refused buffer of `len` items.
#[cold]
pub fn out_of_memory<T>(len: usize) -> Error {
    Error::OutOfMemory(len.saturating_mul(size_of::<T>()))
}

/// A vector of `len` zeros. Pages of a large buffer cost nothing until they are touched.
pub fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    fallibly(|| bytemuck::allocation::try_zeroed_vec(len)).map_err(|()| out_of_memory::<T>(len))
}

/// Collects `items` fallibly, and polls as it goes.
pub fn collect<T: Copy>(items: impl IntoIterator<Item = T>, watch: &Watch) -> Result<Vec<T>> {
    let items = items.into_iter();
    let mut collected = Vec::new();
    collected.make_room(items.size_hint().0)?;
    for item in items {
        watch.spend(1)?;
        collected.try_push(item)?;
    }
    Ok(collected)
}

/// Sorts without a long wait between polls.
pub fn sort<T: Ord>(items: &mut [T], watch: &Watch) -> Result<()> {
    sort_by(items, &T::cmp, watch)
}

/// Sorts by `compare`, splitting at the median until the chunks are small enough to sort between two polls.
pub fn sort_by<T>(items: &mut [T], compare: &impl Fn(&T, &T) -> Ordering, watch: &Watch) -> Result<()> {
    const CHUNK: usize = 1 << 19;
    watch.spend(items.len())?;
    if items.len() <= CHUNK {
        items.sort_unstable_by(compare);
        return Ok(());
    }
    let (lower, _, upper) = items.select_nth_unstable_by(items.len() / 2, compare);
    sort_by(lower, compare, watch)?;
    sort_by(upper, compare, watch)
}

/// Moves the items that `is_kept` accepts to the front, and counts them. Unlike [`Vec::retain`], it
/// does not branch on the answer, which is often a coin toss.
#[inline]
pub fn keep<T: Copy>(items: &mut [T], mut is_kept: impl FnMut(&mut T) -> bool) -> usize {
    let mut kept = 0;
    for position in 0..items.len() {
        let mut item = items[position];
        let is_kept = is_kept(&mut item);
        items[kept] = item;
        kept += usize::from(is_kept);
    }
    kept
}

/// Groups items by a dense key. Returns where each key's items start, and the items.
pub fn group<T: Copy + Zeroable, I: Iterator<Item = (usize, T)>>(
    key_count: usize,
    items: impl Fn() -> I,
    watch: &Watch,
) -> Result<(Vec<u32>, Vec<T>)> {
    // Counting two places ahead lets the second pass use the same array as its cursors.
    let mut starts: Vec<u32> = zeroed(key_count + 2)?;
    for (key, _) in items() {
        watch.spend(1)?;
        starts[key + 2] += 1;
    }
    for key in 2..starts.len() {
        starts[key] += starts[key - 1];
    }
    let mut grouped = zeroed(starts[key_count + 1] as usize)?;
    for (key, item) in items() {
        watch.spend(1)?;
        grouped[starts[key + 1] as usize] = item;
        starts[key + 1] += 1;
    }
    starts.pop();
    debug_assert_eq!(starts[key_count] as usize, grouped.len(), "both passes must yield the same items");
    Ok((starts, grouped))
}

/// The items of one key, from the two arrays that [`group`] returns.
#[inline]
pub fn members<'a, T>(starts: &[u32], items: &'a [T], key: usize) -> &'a [T] {
    &items[starts[key] as usize..starts[key + 1] as usize]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorts_more_than_one_chunk() {
        let mut items: Vec<u32> = (0..1_500_000u32).map(|n| n.wrapping_mul(2_654_435_761)).collect();
        let mut expected = items.clone();
        expected.sort();
        sort(&mut items, &Watch::never()).unwrap();
        assert_eq!(items, expected);
    }

    #[test]
    fn an_absurd_request_is_an_error() {
        assert!(matches!(zeroed::<u64>(1 << 58), Err(Error::OutOfMemory(_))));
        assert!(matches!(Vec::<u64>::new().make_room(1 << 58), Err(Error::OutOfMemory(_))));
    }
}

//! Fallible growth for the collections that the engine's `Grow` does not serve. A refused allocation that cannot
//! fail aborts the backend, and PostgreSQL then ends every connection.

use std::collections::HashSet;
use std::hash::Hash;

use brknn_engine::fallibly;

use super::{Error, Result};

#[cold]
fn refused<T>(count: usize) -> Error {
    brknn_engine::Error::OutOfMemory(count.saturating_mul(size_of::<T>())).into()
}

/// Appends an item of any type.
#[inline]
pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    if items.len() == items.capacity() {
        fallibly(|| items.try_reserve(1)).map_err(|_| refused::<T>(items.len() + 1))?;
    }
    items.push(item);
    Ok(())
}

pub fn extend<T>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> Result<()> {
    more.into_iter().try_for_each(|item| push(items, item))
}

pub fn collect<T>(items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let mut collected = Vec::new();
    extend(&mut collected, items).map(|()| collected)
}

/// Adds an item to a set, and returns whether it is new.
pub fn insert<T: Eq + Hash>(set: &mut HashSet<T>, item: T) -> Result<bool> {
    fallibly(|| set.try_reserve(1)).map_err(|_| refused::<T>(set.len() + 1))?;
    Ok(set.insert(item))
}

/// An empty string with room for this many bytes.
pub fn string(bytes: usize) -> Result<String> {
    let mut text = String::new();
    fallibly(|| text.try_reserve_exact(bytes)).map(|()| text).map_err(|_| refused::<u8>(bytes))
}

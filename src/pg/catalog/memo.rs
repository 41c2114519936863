//! What a backend remembers of the system catalogs from one call to the next.
//!
//! Everything is forgotten when PostgreSQL announces a change to any relation, column, rule, function, operator,
//! schema, type or label of an enum. So a remembered value is as current as PostgreSQL's own caches, and like them is
//! only sure to be current for a relation that is locked. Triggers and partitions can change beside that lock, and
//! policies are not announced, so none of those may be remembered.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys::{self, SysCacheIdentifier};

use crate::local::Local;

/// Enough for the tables of many networks, and for a thousand partitions.
const MAX_ENTRIES: usize = 4096;

pub struct Memo<K, V> {
    /// The count of changes at which the entries were read.
    changes: u64,
    entries: HashMap<K, V>,
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { changes: 0, entries: HashMap::new() }
    }
}

/// The remembered value for `key` if it `still_holds`, and else that of `read`.
pub fn recall<K: Eq + Hash, V: Clone, E>(
    memo: &'static impl Local<Memo<K, V>>,
    key: K,
    still_holds: impl FnOnce(&V) -> bool,
    read: impl FnOnce() -> Result<V, E>,
) -> Result<V, E> {
    let before = changes();
    let known = memo.edit(|memo| memo.entries.get(&key).filter(|_| memo.changes == before).cloned());
    if let Some(value) = known.filter(still_holds) {
        return Ok(value);
    }
    let value = read()?;
    // A change that was announced during the reading leaves the entry out of date at once.
    memo.edit(|memo| {
        if memo.changes != before || memo.entries.len() >= MAX_ENTRIES {
            *memo = Memo { changes: before, entries: HashMap::new() };
        }
        if brknn_engine::fallibly(|| memo.entries.try_reserve(1)).is_ok() {
            memo.entries.insert(key, value.clone());
        }
    });
    Ok(value)
}

/// How many changes this backend has been told of. A rollback tells again of those that it undoes.
fn changes() -> u64 {
    static CHANGES: AtomicU64 = AtomicU64::new(0);
    unsafe extern "C-unwind" fn count(_: pg_sys::Datum, _: i32, _: u32) {
        CHANGES.fetch_add(1, Relaxed);
    }
    if CHANGES.load(Relaxed) == 0 {
        use SysCacheIdentifier::{ATTNUM, ENUMOID, NAMESPACEOID, OPEROID, PROCOID, RELOID, RULERELNAME, TYPEOID};
        CHANGES.store(1, Relaxed);
        for cache in [RELOID, ATTNUM, RULERELNAME, PROCOID, OPEROID, TYPEOID, ENUMOID, NAMESPACEOID] {
            // SAFETY: The callback only counts, and is registered once.
            unsafe { pg_sys::CacheRegisterSyscacheCallback(cache as i32, Some(count), 0.into()) };
        }
    }
    CHANGES.load(Relaxed)
}

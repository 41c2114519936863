//! PostgreSQL behind safe types. All of the extension's `unsafe` is in these modules.
//!
//! An error in PostgreSQL unwinds through Rust as a panic and is raised again by [`guard::guard`].
//! Whatever a transaction abort cleans up (locks, scans, snapshots, the role) is left to it.

pub mod allocator;
pub mod backend;
pub mod call;
pub mod catalog;
mod error;
pub mod guard;
pub mod guc;
pub mod headroom;
pub mod output;
pub mod report;
pub mod roles;
pub mod room;
pub mod shmem;
pub mod sql;
pub mod transaction;
pub mod value;

pub use pgrx::pg_sys::Oid;
use pgrx::pg_sys::{List, ListCell};

pub use self::error::{Error, Result};

/// The cells of a list, which may be null.
///
/// # Safety
///
/// The list must stay as it is while the cells are in use.
unsafe fn cells<'a>(list: *const List) -> &'a [ListCell] {
    // SAFETY: A list that is not null has `length` cells.
    unsafe { list.as_ref().map_or(&[], |list| std::slice::from_raw_parts(list.elements, list.length as usize)) }
}

//! PostgreSQL behind safe types. All of the extension's `unsafe` is in these modules.
//!
//! An error in PostgreSQL unwinds through Rust as a panic and is raised again by [`guard::guard`].
//! Whatever a transaction abort cleans up (locks, scans, snapshots, the role) is left to it.

pub mod allocator;
pub mod arguments;
pub mod backend;
pub mod call;
pub mod catalogs;
mod error;
pub mod expressions;
pub mod function;
pub mod guard;
pub mod guc;
pub mod heap;
pub mod heap_write;
pub mod hooks;
pub mod id;
pub mod lock;
pub mod memo;
pub mod names;
pub mod output;
mod pairs;
pub mod plan;
mod queue;
mod receiver;
pub mod relation;
pub mod report;
pub mod roles;
pub mod room;
pub mod row;
pub mod segment;
pub mod serializable;
pub mod shared;
pub mod snapshot;
pub mod spi;
pub mod statement;
pub mod subtransaction;
pub mod support;
pub mod text;
pub mod trigger;
pub mod value;
pub mod view;
pub mod waits;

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

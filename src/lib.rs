//! The brknn extension: tables in, shared memory in between, rows out. `ARCHITECTURE.md` has the map.

#![deny(unsafe_code)]

mod catalog;
mod compat;
mod diagnose;
mod error;
mod extension;
mod functions;
mod input;
mod layers;
mod local;
mod network;
#[allow(unsafe_code)]
mod pg;
mod query;
mod settings;
mod store;
mod tracking;

use brknn_formats::columns;
use pgrx::pg_guard;

pgrx::pg_module_magic!(name, version);

// This is what `cargo pgrx install` installs; `make install` copies the same file.
pgrx::extension_sql_file!("../sql/brknn--1.2.0.sql", name = "brknn", bootstrap);

#[pg_guard]
extern "C-unwind" fn _PG_init() {
    pg::allocator::grow_stack();
    pg::headroom::keep();
    settings::define();
}

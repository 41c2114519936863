//! The text, JSON and binary forms that brknn parses. Nothing here knows of PostgreSQL, so `fuzz/` can run it alone.

#![forbid(unsafe_code)]

pub mod body;
pub mod columns;
pub mod definition;
mod error;
pub mod form;
mod json;
pub mod mapping;
mod options;
mod stored_point;

pub use self::error::{Error, Result};
pub use self::stored_point::stored_point;

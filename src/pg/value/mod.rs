//! Values on their way between PostgreSQL and Rust.

mod datum;
pub mod id;
pub mod row;
pub mod text;

pub use self::datum::Value;

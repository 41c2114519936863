//! Running and planning SQL.

pub mod plan;
mod receiver;
pub mod spi;

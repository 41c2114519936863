//! Memory that all backends share.

pub mod segment;
pub mod shared;

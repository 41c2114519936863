//! Signs that a network is not what its user meant. Nothing here changes an answer.

pub mod markers;
pub mod near_misses;
pub mod overpasses;
pub mod pieces;
pub mod proximity;
pub mod units;

//! Signs that a network is not what its user meant. Nothing here changes an answer.

pub mod pieces;
pub mod units;

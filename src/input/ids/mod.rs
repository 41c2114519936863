//! Integers that stand for users' ids.

pub mod codes;
pub mod handles;

//! Puts points on the nearest road.
//!
//! The layer holds the lines' points in space, and a quadtree of their segments on a flat map. The
//! tree only narrows down the segments; the spot and its distance are always measured in space, so
//! they do not depend on the tree. The layer follows from the topology alone: which edges take points is
//! asked of the metric at each search.

mod batch;
mod chain;
pub mod coverage;
pub mod envelopes;
mod heading;
pub mod land;
mod map;
mod outline;
mod pack;
mod quadtree;
mod search;
mod segment;
mod snapper;
#[cfg(test)]
mod tests;

pub use self::batch::SnapOutcome;
pub use self::heading::Headings;
pub use self::snapper::{Snapped, Snapper};

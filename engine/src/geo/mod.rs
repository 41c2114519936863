//! Coordinates: trees in the plane, snapping, and geometry in and out.

pub mod counted;
mod cut;
pub mod frame;
pub mod reach;
pub mod snap;
mod space;
pub mod tree;
pub mod wkb;

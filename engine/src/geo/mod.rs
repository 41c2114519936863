//! Coordinates: measuring, trees in the plane, and geometry in and out.

pub mod counted;
pub mod frame;
pub mod length;
pub mod kd_tree;
pub mod near;
pub mod space;
pub mod tree;
pub mod wkb;

pub use self::frame::{Coordinates, Point};

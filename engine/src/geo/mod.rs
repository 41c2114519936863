//! Coordinates: measuring, trees in the plane, and geometry in and out.

pub mod contour;
pub mod counted;
pub mod degrees;
pub mod frame;
pub mod grid;
pub mod kd_tree;
pub mod length;
pub mod near;
pub mod space;
pub mod tree;
pub mod wkb;

pub use self::frame::{Coordinates, Point};

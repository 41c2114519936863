//! A customizable contraction hierarchy, after Dibbelt, Strasser and Wagner.
//!
//! The [`Order`] ranks the vertices, from the topology alone. Eliminating the nodes in that order gives the `shape`: a tree
//! in which every arc and shortcut joins a node to one of its ancestors. `customize` gives those their weights, and
//! `repair` redoes the ones that some changed costs lie under. A query then only climbs the tree from both its ends.

mod climb;
mod customize;
mod elimination;
mod layer;
mod order;
mod repair;
mod shape;
mod table;
mod unpack;

pub(crate) use self::climb::{Climb, meet};
pub use self::layer::{Hierarchy, Shortcuts};
pub use self::order::Order;
pub(crate) use self::table::{Table, TableScratch};
pub(crate) use self::unpack::{Hops, unpack};

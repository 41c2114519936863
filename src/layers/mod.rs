//! Finds a network's layers in shared memory, or makes them. Each layer's key, build and patch stand in its own file.

mod current;
mod facilities;
mod hierarchy;
mod index;
mod report;
mod roads;
mod snapper;
mod versions;

pub use self::current::{LayerSerials, Layers};
pub use self::hierarchy::{HierarchyMaker, open_hierarchy};
pub use self::index::Indexer;
pub use self::report::BuildReport;
pub use self::roads::{RoadLease, road_owner};

//! The routing graph, and the searches that know nothing of rival facilities.

mod backward;
mod graph;
pub mod nearest_objects;
pub mod radii;
pub mod route;
pub mod router;

pub use self::backward::{BackwardSearch, Entrances, SearchScratch};
pub use self::graph::{Gates, RoutingGraph};

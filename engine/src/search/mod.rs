//! The routing graph, and the searches that know nothing of rival facilities.

mod backward;
mod entrances;
mod forward;
mod graph;
pub mod nearest_objects;
pub mod radii;
pub mod route;
pub mod router;
pub mod weights;

pub use self::backward::{BackwardSearch, SearchScratch};
pub use self::entrances::Entrances;
pub use self::graph::{Gates, Leg, RoutingGraph};

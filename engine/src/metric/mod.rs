//! The costs over a topology, and all that follows from them alone.
//!
//! Costs are stored in the direction of the rows, so one metric serves both directions of travel.

pub mod arcs;
mod build;
mod components;
pub mod cost;
mod edge_costs;
mod layer;
pub mod nodes;
mod path_bound;
mod role_changes;
mod roles;
mod turns;
mod update;

pub use self::build::build;
pub use self::layer::Metric;
pub use self::roles::TripEnd;
pub use self::turns::{TurnCheck, TurnFlaw, check_turn};
pub use self::update::update;

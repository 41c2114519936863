//! The steps that queries share: their layers, their batch, their objects, and the choice of a method.

mod access;
mod batch;
mod context;
pub mod members;
mod objects;
mod plan;
pub mod sites;
pub mod stats;
pub mod terminals;
mod trips;

pub use self::access::Access;
pub use self::batch::Batch;
pub use self::context::Query;
pub use self::objects::{MAX_KEPT_IDS, ObjectReader, Objects};
pub use self::plan::{Plan, Work, with_search_scratch};
pub use self::trips::{TripWork, with_trips};

//! A facility set: where the facilities are, by id, by vertex, by edge and in the plane.
//!
//! A facility has one or more entrances, and is as far away as the nearest. A version of the layer
//! is an immutable base and, once facilities have changed, a small immutable patch over it. Both
//! depend on the topology's numbering, but on no cost.

pub mod directory;
mod footprint;
pub mod inside;
mod layer;
mod locations;
pub mod records;
mod update;

pub use self::footprint::{Footprint, RoadChanges};
pub use self::layer::{Facilities, Lookup};
pub use self::records::FacilityRow;
pub use self::update::Scope;

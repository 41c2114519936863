//! Reverse k-nearest-neighbour search on road networks, with no knowledge of PostgreSQL.
//!
//! Builders turn rows into an [`Image`]: flat arrays that the caller copies wherever it likes.
//! [`Roads`], [`Facilities`], [`Index`] and [`Snapper`] are views over those bytes, and a
//! [`Solver`] answers questions from them. Distances always run from an object to a facility; the
//! other direction of travel is had by reversing the roads when they are built.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod base;
mod facilities;
mod geo;
mod index;
mod query;
mod roads;
mod snap;

pub use base::buffer::{Grow, sort, zeroed};
pub use base::image::{Buffer, Image, LAYOUT_VERSION};
pub use base::watch::{Progress, Watch};
pub use base::{Distance, EdgeIx, EdgeName, Error, FacilityIx, Result, VertexIx};
pub use facilities::{Facilities, FacilityRow, Lookup};
pub use geo::{Coordinates, Point, wkb};
pub use index::{Index, IndexShape, Neighbour};
pub use query::estimate::Estimates;
pub use query::stretch::Stretch;
pub use query::{Ablations, Counters, Question, Scratch, Solver};
pub use roads::growth::vertices_within;
pub use roads::{Directions, EdgeRow, Misplaced, Place, Position, RoadFindings, RoadOptions, RoadRows, Roads, Travel};
pub use snap::envelopes::{Rectangle, SnapEnvelopes};
pub use snap::{Snapped, Snapper};

//! Reverse k-nearest-neighbour search on road networks, with no knowledge of PostgreSQL.
//!
//! Builders turn rows into an [`Image`]: flat arrays that the caller copies wherever it likes.
//! [`Roads`], [`Facilities`], [`Index`] and [`Snapper`] are views over those bytes, and a
//! [`Solver`] answers questions from them. Distances always run from an object to a facility; the
//! other direction of travel is had by reversing the roads when they are built.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod base;
mod error;
mod facilities;
mod geo;
mod index;
mod query;
mod roads;

pub use base::buffer::{Grow, sort, zeroed};
pub use base::image::{Buffer, Image, LAYOUT_VERSION};
pub use base::ix::{EdgeIx, FacilityIx, VertexIx};
pub use base::watch::{Progress, Watch};
pub use error::{Error, Result};
pub use facilities::{Facilities, FacilityRow, Lookup};
pub use geo::frame::{Coordinates, Point};
pub use geo::reach::{Reach, Rectangle};
pub use geo::snap::{Snapped, Snapper};
pub use geo::wkb;
pub use index::{Index, IndexShape};
pub use query::estimate::Estimates;
pub use query::stretch::Stretch;
pub use query::{Ablations, Counters, Neighbour, Question, Scratch, Solver};
pub use roads::cost::Distance;
pub use roads::place::{Misplaced, Place, Position};
pub use roads::rows::{Directions, EdgeName, EdgeRow, RoadRows, Travel};
pub use roads::{RoadFindings, RoadOptions, Roads};

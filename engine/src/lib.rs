//! Reverse k-nearest-neighbour search on road networks, with no knowledge of PostgreSQL.
//!
//! Builders turn rows into an [`Image`]: flat arrays that the caller copies wherever it likes.
//! [`Roads`], [`Facilities`], [`Index`] and [`Snapper`] are views over those bytes, and a
//! [`Solver`] answers questions from them. Distances always run from an object to a facility; the
//! other direction of travel is had by reversing the roads when they are built.
//!
//! Modules import only those to their left: `base`, `geo`, `roads`, `snap` and `facilities`, `index`, `query`,
//! `choice`.
//!
//! # Example
//!
//! A street of two edges has a facility at each end. Which objects have facility 20 as their nearest?
//!
//! ```
//! use brknn_engine::*;
//!
//! # fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
//! let watch = Watch::never();
//! let store = |image: Image| -> Result<Buffer> {
//!     let mut buffer = Buffer::new(image.size())?;
//!     image.write(buffer.bytes_mut(), &watch)?;
//!     Ok(buffer)
//! };
//!
//! let mut rows = RoadRows::new(true);
//! rows.add_edge(EdgeRow { id: 1, source: 1, target: 2, cost: 100.0, reverse_cost: 100.0 }, &[])?;
//! rows.add_edge(EdgeRow { id: 2, source: 2, target: 3, cost: 60.0, reverse_cost: 60.0 }, &[])?;
//! let road_bytes = store(Roads::build(rows, RoadOptions::default(), &watch)?)?;
//! let roads = Roads::open(road_bytes.bytes())?;
//!
//! let place = |vertex| roads.find_vertex(vertex).map(Place::Vertex);
//! let at_vertex = |id, vertex| FacilityRow { id, entrance: 0, place: place(vertex), footprint: Footprint::default() };
//! let facility_bytes = store(Facilities::build(&roads, vec![at_vertex(10, 1), at_vertex(20, 3)], &watch)?)?;
//! let facilities = Facilities::open(facility_bytes.bytes())?;
//!
//! let ablations = Ablations { quick_verify: true, cache: true, circle_bounds: true };
//! let mut scratch = Scratch::default();
//! let question = Question { k: 1, max_distance: None, ablations };
//! let mut solver = Solver::new(roads, facilities, None, question, &mut scratch, &watch)?;
//! let Lookup::Placed(facility) = facilities.find(20) else { unreachable!() };
//! solver.ask_about(facility)?;
//!
//! let places = [roads.place(roads.at_fraction(1, 0.5)?)?, roads.place(roads.at_fraction(1, 0.9)?)?];
//! let mut answer = Vec::new();
//! let mut found = |object, _slot, distance| answer.push((object, roads.report(distance)));
//! solver.add_objects(&[7, 8], &places, &mut found)?;
//! solver.finish_objects(&mut found)?;
//! assert_eq!(answer, [(8, 70.0)]);
//! # Ok(())
//! # }
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod base;
mod choice;
mod facilities;
mod geo;
mod index;
mod query;
mod roads;
mod snap;

pub use base::buffer::{Grow, fallibly, filled, is_allocation_fallible, sort, sort_by, zeroed};
pub use base::dictionary::{Dictionary, DictionaryBuilder, Texts, compare_texts, whole_number};
pub use base::image::{Buffer, Image, LAYOUT_VERSION, appendix};
pub use base::overlay::Update;
pub use base::watch::{Progress, Watch};
pub use base::{Distance, EdgeIx, EdgeName, Error, FacilityIx, Result, VertexIx};
pub use choice::{Choice, ChoiceLimits, ChoiceQuestion, Goal, choose_sites};
pub use facilities::{Facilities, FacilityRow, Lookup, Scope};
pub use geo::grid::MAX_CELLS_ACROSS;
pub use geo::length::Ruler;
pub use geo::{Coordinates, Point, wkb};
pub use geo_types::MultiPolygon;
pub use index::{Index, IndexShape, Neighbour, Repair, RepairScratch, Staleness};
pub use query::areas::{Areas, Catchment};
pub use query::edge_filter::EdgeFilter;
pub use query::estimate::Estimates;
pub use query::outward::{Outward, OutwardScratch};
pub use query::plan::{EarlierIndex, Upkeep};
pub use query::router::Router;
pub use query::row_stretches::RowStretch;
pub use query::site_search::Demand;
pub use query::{Ablations, Counters, Question, Scratch, Solver};
pub use roads::ends::{EndCounts, EndSurvey};
pub use roads::growth::vertices_within;
pub use roads::pieces::{Gap, Pieces};
pub use roads::route::Route;
pub use roads::turning::Turning;
pub use roads::units::DegreeCosts;
pub use roads::{
    Directions, EdgeRow, Footprint, Joining, Misplaced, Place, Position, RoadChanges, RoadOptions, RoadRows, Roads,
    SnapRole, Travel,
};
pub use snap::envelopes::{Rectangle, SnapEnvelopes};
pub use snap::{Snapped, Snapper};

//! Reverse k-nearest-neighbour search on road networks, with no knowledge of PostgreSQL.
//!
//! Builders turn rows into an [`Image`]: flat arrays that the caller copies wherever it likes. A [`Topology`], a
//! [`Metric`], a [`Snapper`], [`Facilities`] and an [`Index`] are views over those bytes, and a [`Solver`] answers
//! questions from them. [`Roads`] are a topology and a metric in one direction of travel.
//!
//! Each module imports only those before it: `base`, `geo`, `import`, `topology`, `metric`, `roads`, `search`, `snap`,
//! `diagnose`, `facilities`, `hierarchy`, `cch`, `knn`, `trips`, `analysis`.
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
//! let mut rows = RoadRows::new(true);
//! rows.add_edge(EdgeRow { id: 1, source: 1, target: 2, cost: 100.0, reverse_cost: 100.0 }, &[])?;
//! rows.add_edge(EdgeRow { id: 2, source: 2, target: 3, cost: 60.0, reverse_cost: 60.0 }, &[])?;
//! let images = Roads::build(rows, RoadOptions::default(), &watch)?;
//! let (topology, metric) = (images.topology.into_buffer(&watch)?, images.metric.into_buffer(&watch)?);
//! let roads = Roads::open(topology.bytes(), metric.bytes(), None, Travel::ToFacility)?;
//!
//! let place = |vertex| roads.topology.find_vertex(vertex).map(|vertex| Place::Vertex(vertex).into());
//! let at_vertex = |id, vertex| FacilityRow { id, entrance: 0, place: place(vertex), footprint: Footprint::default() };
//! let rows = vec![at_vertex(10, 1), at_vertex(20, 3)];
//! let facility_bytes = Facilities::build(&roads.topology, rows, &watch)?.into_buffer(&watch)?;
//! let facilities = Facilities::open(facility_bytes.bytes())?;
//!
//! let ablations = Ablations { quick_verify: true, cache: true, circle_bounds: true };
//! let mut scratch = Scratch::default();
//! let question = Question { k: 1, max_distance: None, ablations };
//! let mut solver = Solver::new(&roads, facilities, None, question, &mut scratch, &watch)?;
//! let Lookup::Placed(facility) = facilities.find(20) else { unreachable!() };
//! solver.ask_about(facility)?;
//!
//! let on_first_edge = |fraction| roads.place(roads.topology.at_fraction(1, fraction)?).map(Stop::from);
//! let mut answer = Vec::new();
//! let mut found = |matches: &[Match]| answer.try_extend(matches);
//! solver.add_objects(&[7, 8], &[on_first_edge(0.5)?, on_first_edge(0.9)?], &mut found)?;
//! solver.finish_objects(&mut found)?;
//! assert_eq!((answer.len(), answer[0].object, roads.metric.report(answer[0].distance)), (1, 8, 70.0));
//! # Ok(())
//! # }
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod base;
mod cch;
mod diagnose;
mod facilities;
mod geo;
mod hierarchy;
mod import;
mod knn;
mod metric;
mod roads;
mod search;
mod snap;
mod topology;
mod trips;

pub use analysis::areas::{Areas, Catchment};
pub use analysis::assignment::{Assignment, Share, assign};
pub use analysis::pairs::{HierarchyLender, Pair, PairMethod, PairPlan, Terminal, Terminals, nearest_pairs};
pub use analysis::row_stretches::{RowStretch, stretches};
pub use analysis::siting::{Choice, ChoiceLimits, ChoiceQuestion, Demand, Goal, add_demand, choose_sites, count_won};
pub use base::buffer::{Grow, fallibly, filled, is_allocation_fallible, sort, sort_by, zeroed};
pub use base::dictionary::{Dictionary, DictionaryBuilder, Texts, compare_texts, whole_number};
pub use base::image::{Buffer, Image, LAYOUT_VERSION, appendix};
pub use base::overlay::Update;
pub use base::sets::EdgeFilter;
pub use base::threads::{scratch_for_each, share};
pub use base::watch::{Progress, Threads, Watch};
pub use base::{Distance, EdgeIx, EdgeName, Error, FacilityIx, Result, VertexIx};
pub use cch::{Hierarchy, Order, Shortcuts};
pub use diagnose::near_misses::NearMisses;
pub use diagnose::overpasses::{HeightSurvey, Overpass, probable_bridges};
pub use diagnose::pieces::Pieces;
pub use diagnose::proximity::Gap;
pub use diagnose::{markers, units};
pub use facilities::{Facilities, FacilityRow, Footprint, Lookup, RoadChanges, Scope};
pub use geo::frame::WEB_MERCATOR;
pub use geo::grid::MAX_CELLS_ACROSS;
pub use geo::length::Ruler;
pub use geo::{Coordinates, Point, wkb};
pub use geo_types::MultiPolygon;
pub use import::end_survey::{EndCounts, EndSurvey};
pub use import::orientation::Orientation;
pub use import::{Directions, EdgeRow, Joining, Levels, RoadOptions, RoadRows, TurnRow};
pub use knn::estimate::Estimates;
pub use knn::lingering::{ExitMargin, Leaver};
pub use knn::lists::{Index, IndexShape, Neighbour, Repair, RepairScratch, Staleness};
pub use knn::plan::{EarlierIndex, Upkeep};
pub use knn::question::{Ablations, Counters, Match, Question};
pub use knn::solver::{Scratch, Solver};
pub use metric::{Metric, TurnCheck, TurnFlaw};
pub use roads::{RoadImages, Roads, SnapRole, Travel};
pub use search::SearchScratch;
pub use search::nearest_objects::NearestObjects;
pub use search::radii::{sample_radii, vertices_within};
pub use search::route::Route;
pub use search::router::Router;
pub use snap::envelopes::{Rectangle, SnapEnvelopes};
pub use snap::{Headings, SnapOutcome, Snapped, Snapper};
pub use topology::{Adjacency, Ids, Lines, Misplaced, Place, Position, RowMap, Stop, Topology};
pub use trips::{Endpoint, Reached, TripEstimates, TripScratch, Trips};

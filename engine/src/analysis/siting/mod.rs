//! Which n sites are best together?
//!
//! The goals `worst` and `fewest` are set covers, in [`covering`]. The three others are one problem. An object costs its *fallback*, unless an open site has a lower *cost* for
//! it in a table, and the sum over all objects is to be least. For `distance` these are weighted distances.
//! For `coverage` and `share` the fallback is the weight, and a site that wins the object costs nothing.
//!
//! A large table of distances is *cut*: it leaves out the sites beyond an object's third nearest among some
//! good ones, and that distance becomes the fallback. No choice costs more in the cut table than it really
//! does, so a bound on the one is a bound on the other. The objective that is reported is always measured
//! on the roads. Where it shows that the cut has misled the search, the table is cut farther out.

mod ascent;
mod chooser;
mod cover;
mod coverage;
mod covering;
mod fill;
mod goals;
mod limits;
mod nearest;
mod problem;
mod question;
mod site_search;
mod solve;
mod swaps;
mod sweep;
mod table;
mod wins;
mod witnesses;

pub use self::chooser::choose_sites;
pub use self::question::{Choice, ChoiceLimits, ChoiceQuestion, Goal};
pub use self::site_search::Demand;
pub use self::wins::{add_demand, count_won};

//! Looks for what may make a network's answers wrong.
//!
//! Each search serves two callers. A load or a query sends one warning for each kind of problem, with a count and a
//! remedy. `brknn_check` gets a row for each offender instead.

mod costs;
mod directions;
mod error_hints;
mod hints;
mod inspector;
mod levels;
mod messages;
mod objects;
mod occasions;
mod places;
mod privileges;
mod road_messages;
mod roads;
mod speeds;
mod turns;

pub use self::error_hints::with_hint;
pub use self::inspector::Offender;
pub use self::occasions::{Occasion, list_offenders, warn_of_network, warn_of_query};
pub use self::places::warn_of_argument;

//! The nearest few of one set of places for each of another, with nothing prepared beforehand.
//!
//! One set are the *sources*, and the other the *targets*. A source may have a *price*, which is added to its distances
//! before they are ranked. Joining two tables asks once, with the destinations as sources and no prices. An
//! [assignment](super::assignment) asks in each of its rounds.

mod ask;
mod finder;
mod join;
mod label;
mod search;
mod sweeper;
mod table;
mod trip_graph;

pub use self::ask::{Ask, HierarchyLender, PairMethod, PairPlan};
pub use self::finder::Finder;
pub use self::join::{Pair, nearest_pairs};
pub use self::label::{Label, Priced};
pub use self::trip_graph::{Terminal, Terminals};

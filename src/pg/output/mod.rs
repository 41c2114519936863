//! Result rows.

mod pairs;
mod queue;
mod rows;
pub(super) mod tuple;

pub use self::rows::Rows;

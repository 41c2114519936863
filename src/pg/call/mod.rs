//! How PostgreSQL calls us: as a function, a trigger or the planner's support.

pub mod arguments;
mod entry;
pub mod name_types;
pub mod support;
pub mod trigger;

pub(crate) use self::entry::sql_functions;
pub use self::entry::{Call, Reply};

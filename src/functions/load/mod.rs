//! The functions that define, change and drop networks.

mod alter;
mod build;
mod define;
mod find_columns;
mod manage;

pub use self::alter::alter;
pub use self::manage::{drop, load, load_like, refresh};

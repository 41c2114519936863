//! What is stored of each network.

mod load_call;
mod rows;

pub use brknn_formats::{definition, form, mapping};

pub use self::load_call::{LoadCall, usual_table};
pub use self::rows::{
    Owner, StoredNetwork, all, delete, find, latest_load, loads, owner, tracked_tables, unknown, write,
};

//! Containers and plumbing that know nothing of roads.

pub mod buffer;
pub mod id_table;
pub mod image;
pub mod ix;
pub mod search;
pub mod sets;
pub mod watch;

//! Reads facilities, objects and sites, and puts them on the network.

pub mod chunk;
pub mod entrances;
pub mod facilities;
pub mod left_out;
pub mod locate;
pub mod place_argument;
pub mod reader;
mod repeats;
pub mod snap_warnings;

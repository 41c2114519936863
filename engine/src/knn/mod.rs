//! Answers questions about places, by the index or by the paper's method.
//!
//! Everything rests on one fact: a place's k nearest facilities are the merge of the lists of the
//! nodes that it can leave by, and the facilities on its own edge. The index stores those lists;
//! without it they are searched for when they are needed.

pub mod estimate;
mod light;
pub mod lingering;
pub mod lists;
mod look_up;
pub mod node_lists;
mod partitioner;
pub mod place_lists;
pub mod plan;
pub mod question;
mod searcher;
pub mod solver;
pub mod zones;

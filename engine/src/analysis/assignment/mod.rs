//! Sends as much of the origins' weight as can be to destinations with capacities, at the least cost.
//!
//! This is the transportation problem, and it is the same with the two sides swapped. One side are its *rows*, and the other its
//! *columns*. Each row has a short list of candidate columns, and the network simplex method finds the optimum over those.
//! That gives each column a price. One pass over the roads then finds, for every row, the columns that are cheaper in distance
//! plus price than those it has, and they become candidates. When there are none, the prices prove the optimum over all pairs.

mod amounts;
mod candidates;
mod rounds;
mod tree;

pub use self::rounds::{Assignment, Share, assign};

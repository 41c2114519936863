//! Questions that stand on the nearest places: stretches of road, areas of land, where to put new sites, and who goes where.

pub mod areas;
pub mod assignment;
pub mod pairs;
pub mod row_stretches;
pub mod siting;
mod stretches;

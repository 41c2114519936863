//! Questions that stand on the nearest facilities: stretches of road, areas of land, and where to put new sites.

pub mod areas;
pub mod row_stretches;
pub mod siting;
mod stretches;

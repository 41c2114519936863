//! Containers and plumbing that know nothing of roads.

pub mod buffer;
pub mod dictionary;
mod edge_name;
mod error;
pub mod id_table;
pub mod image;
pub mod ix;
pub mod overlay;
pub mod search;
pub mod sets;
pub mod union_find;
pub mod watch;

pub use self::buffer::{Grow, zeroed};
pub use self::edge_name::EdgeName;
pub use self::error::{Error, Result};
pub use self::image::Image;
pub use self::ix::{EdgeIx, FacilityIx, VertexIx};
pub use self::search::Distance;
pub use self::watch::Watch;

//! Containers and plumbing that know nothing of roads.

pub mod buffer;
pub mod dictionary;
pub mod dijkstra;
mod edge_name;
mod error;
pub mod id_table;
pub mod image;
pub mod ix;
pub mod overlay;
pub mod sets;
pub mod threads;
pub mod union_find;
pub mod watch;

pub use self::buffer::{Grow, zeroed};
pub use self::dijkstra::Distance;
pub use self::edge_name::EdgeName;
pub use self::error::{Error, Failure, Result};
pub use self::image::Image;
pub use self::ix::{EdgeIx, FacilityIx, NodeIx, VertexIx};
pub use self::watch::Watch;

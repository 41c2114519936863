//! How errors and results name an edge.

use std::fmt;

/// An edge as its user knows it. The order is the one that breaks ties in snapping.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct EdgeName {
    /// `None` where the rows have no ids.
    pub id: Option<i64>,
    /// The id of the vertex at fraction 0.
    pub source: i64,
    /// The id of the vertex at fraction 1.
    pub target: i64,
}

impl fmt::Display for EdgeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id {
            Some(id) => write!(f, "edge {id}"),
            None => write!(f, "the edge from {} to {}", self.source, self.target),
        }
    }
}

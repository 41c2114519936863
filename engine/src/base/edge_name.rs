//! How errors and results name an edge.

use std::fmt;

/// An edge as its user knows it. The order is the one that breaks ties in snapping.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct EdgeName<Id = i64> {
    /// `None` where the rows have no ids.
    pub id: Option<Id>,
    /// The id of the vertex at fraction 0.
    pub source: Id,
    /// The id of the vertex at fraction 1.
    pub target: Id,
    /// It is a plain line, so `source` and `target` mean nothing to its user.
    pub is_plain: bool,
}

impl EdgeName {
    /// The name of a plain line, or of one of its spans. The span's number only ranks it.
    pub fn of_plain_line(id: Option<i64>, span: usize) -> Self {
        Self { id, source: span as i64, target: 0, is_plain: true }
    }
}

impl<Id: fmt::Display> fmt::Display for EdgeName<Id> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.id {
            Some(id) => write!(f, "edge {id}"),
            None if self.is_plain => f.write_str("a line with no id"),
            None => write!(f, "the edge from {} to {}", self.source, self.target),
        }
    }
}

//! Places on the network, and the reasons why a row may have none.

use crate::base::{EdgeIx, VertexIx};

/// Where a facility, object or site is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    /// At a vertex, which includes fractions 0 and 1 of its edges.
    Vertex(VertexIx),
    /// Strictly inside an edge that is open in some direction, at this fraction.
    Edge(EdgeIx, f64),
}

/// A spot on an edge, ends included.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    /// The edge.
    pub edge: EdgeIx,
    /// From 0 at its source to 1 at its target.
    pub fraction: f64,
}

/// Why a row cannot be put on the network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Misplaced {
    #[error("null id")]
    NullId,
    #[error("null position")]
    NullPosition,
    #[error("no such edge")]
    NoSuchEdge,
    #[error("no such vertex")]
    NoSuchVertex,
    #[error("inside an edge that is closed both ways")]
    ClosedEdge,
    #[error("fraction outside 0 to 1")]
    FractionOutOfRange,
    #[error("offset outside the edge")]
    OffsetOutOfRange,
    #[error("too far from a road")]
    TooFar,
    #[error("too far from a road, but near one with its axes swapped")]
    SwappedAxes,
    #[error("coordinates out of range (are the axes swapped?)")]
    CoordinatesOutOfRange,
    #[error("empty geometry")]
    EmptyGeometry,
    #[error("geometry is not one point or a polygon")]
    NotAPoint,
    #[error("not a number")]
    NotANumber,
}

impl Misplaced {
    /// Every reason, at the position that `as usize` gives it.
    pub(crate) const ALL: [Self; 13] = [
        Self::NullId,
        Self::NullPosition,
        Self::NoSuchEdge,
        Self::NoSuchVertex,
        Self::ClosedEdge,
        Self::FractionOutOfRange,
        Self::OffsetOutOfRange,
        Self::TooFar,
        Self::SwappedAxes,
        Self::CoordinatesOutOfRange,
        Self::EmptyGeometry,
        Self::NotAPoint,
        Self::NotANumber,
    ];
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reasons_are_listed_by_number() {
        assert!(Misplaced::ALL.iter().enumerate().all(|(number, &reason)| reason as usize == number));
    }
}

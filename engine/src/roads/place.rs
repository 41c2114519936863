//! Places on the network, and the ways between a place and the ends of its edge.

use super::cost::{CLOSED, along};
use super::{Edge, Roads};
use crate::base::sets::has_bit;
use crate::base::{Distance, EdgeIx, VertexIx};
use crate::geo::Point;

/// Where a facility, object or site is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Place {
    /// At a vertex, which includes fractions 0 and 1 of its edges.
    Vertex(VertexIx),
    /// Strictly inside an edge that is open in some direction, at this fraction.
    Edge(EdgeIx, f64),
}

impl Place {
    /// The edge and the fraction, unless the place is at a vertex.
    pub(crate) fn on_edge(self) -> Option<(EdgeIx, f64)> {
        if let Self::Edge(edge, fraction) = self { Some((edge, fraction)) } else { None }
    }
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

/// A vertex at either end of a place's edge with the cost between them, where that way is open.
pub type Ways = [Option<(VertexIx, Distance)>; 2];

impl Roads<'_> {
    /// The vertex with this id. Those of plain lines have none.
    #[inline]
    pub fn find_vertex(&self, id: i64) -> Result<VertexIx, Misplaced> {
        let found = self.header.vertex_scheme.find(self.vertex_slots, self.vertex_ids, id);
        found.filter(|_| !self.is_plain()).map(VertexIx::new).ok_or(Misplaced::NoSuchVertex)
    }

    /// Prefetches the slots of edge ids that are about to be looked up.
    #[inline]
    pub fn expect_edges(&self, ids: impl Iterator<Item = i64>) {
        self.header.row_scheme.prefetch(self.row_slots, ids);
    }

    /// The spot at `fraction` of the row with this id.
    #[inline(always)]
    pub fn at_fraction(&self, edge_id: i64, fraction: f64) -> Result<Position, Misplaced> {
        let row = self.find_row(edge_id)?;
        if (0.0..=1.0).contains(&fraction) { self.on_row(row, fraction) } else { Err(Misplaced::FractionOutOfRange) }
    }

    /// The spot that costs `offset` from the source of the row with this id.
    #[inline]
    pub fn at_offset(&self, edge_id: i64, offset: f64) -> Result<Position, Misplaced> {
        let row = self.find_row(edge_id)?;
        let [cost, reverse_cost] = self.costs_of_row(row);
        let length = if cost < 0.0 { reverse_cost } else { cost };
        if offset == 0.0 {
            self.on_row(row, 0.0)
        } else if length < 0.0 {
            Err(Misplaced::ClosedEdge)
        } else if (0.0..=length).contains(&offset) {
            self.on_row(row, offset / length)
        } else {
            Err(Misplaced::OffsetOutOfRange)
        }
    }

    /// Expresses a vertex as an end of the edge with the lowest name among those that touch it.
    pub fn at_vertex(&self, vertex: VertexIx) -> Option<Position> {
        let link = self.links(vertex).iter().min_by_key(|link| self.edge_name(link.edge()))?;
        Some(Position { edge: link.edge(), fraction: link.end() as f64 })
    }

    /// Turns a position into a place: a vertex at either end, and an error inside a closed edge.
    #[inline]
    pub fn place(&self, position: Position) -> Result<Place, Misplaced> {
        let Position { edge, fraction } = position;
        let fraction = if self.is_plain() { self.nameable_fraction(position) } else { fraction };
        if fraction <= 0.0 || fraction >= 1.0 {
            Ok(Place::Vertex(self.edge(edge).ends[usize::from(fraction >= 1.0)]))
        } else if self.is_closed(edge) {
            Err(Misplaced::ClosedEdge)
        } else {
            Ok(Place::Edge(edge, fraction))
        }
    }

    #[inline]
    fn is_closed(&self, edge: EdgeIx) -> bool {
        match self.patch.edges.get(edge.get()) {
            Some(patched) => patched.costs == [CLOSED; 2],
            None => has_bit(self.closed_edges, edge.get()),
        }
    }

    #[inline]
    pub(super) fn find_row(&self, id: i64) -> Result<usize, Misplaced> {
        self.header.row_scheme.find(self.row_slots, self.row_ids, id).ok_or(Misplaced::NoSuchEdge)
    }

    #[inline(always)]
    fn on_row(&self, row: usize, fraction: f64) -> Result<Position, Misplaced> {
        if self.is_plain() { self.on_plain_row(row, fraction) } else { Ok(self.on_record(row, fraction)) }
    }

    #[inline]
    pub(super) fn on_record(&self, record: usize, fraction: f64) -> Position {
        match record.checked_sub(self.edge_count()) {
            None => Position { edge: EdgeIx::new(record), fraction },
            Some(twin) => Position { edge: self.twin_edges[twin], fraction: 1.0 - fraction },
        }
    }

    /// The vertices at the ends of a place's edge, whether or not it can leave by them.
    #[inline]
    pub(crate) fn ends(&self, place: Place) -> [VertexIx; 2] {
        match place {
            Place::Vertex(vertex) => [vertex; 2],
            // The costs are wanted next, and may lie in another cache line.
            Place::Edge(edge, _) => std::hint::black_box(*self.edge(edge)).ends,
        }
    }

    /// The first vertex of a trip from `place` in each direction, with the cost to it.
    #[inline]
    pub(crate) fn exits(&self, place: Place) -> Ways {
        self.ways(place, 1)
    }

    /// The last vertex of a trip to `place` from each direction, with the cost from it.
    #[inline]
    pub(crate) fn entries(&self, place: Place) -> Ways {
        self.ways(place, 0)
    }

    #[inline]
    fn ways(&self, place: Place, source_direction: usize) -> Ways {
        match place {
            Place::Vertex(vertex) => [Some((vertex, 0)), None],
            Place::Edge(edge, fraction) => {
                debug_assert!(0.0 < fraction && fraction < 1.0, "the ends of an edge are vertices");
                let Edge { ends, costs } = self.edge(edge);
                let (before, after) = (costs[source_direction], costs[1 - source_direction]);
                [
                    (before != CLOSED).then(|| (ends[0], along(before, fraction))),
                    (after != CLOSED).then(|| (ends[1], after - along(after, fraction))),
                ]
            }
        }
    }

    /// Where a place is for the straight-line bound: on its edge's chord, not on its drawn line.
    pub(crate) fn plan_point(&self, place: Place) -> Point {
        let plan = |vertex: VertexIx| self.frame().plan(self.vertex_points[vertex.get()]);
        match place {
            Place::Vertex(vertex) => plan(vertex),
            Place::Edge(edge, fraction) => {
                let [source, target] = self.edge(edge).ends.map(plan);
                [0, 1].map(|axis| source[axis] + (target[axis] - source[axis]) * fraction)
            }
        }
    }
}

impl Edge {
    /// The cost between two fractions without leaving the edge. The direction is told by the
    /// fractions, because on a cheap edge different spots share one rounded offset.
    #[inline]
    pub fn direct(&self, from: f64, to: f64) -> Option<Distance> {
        if from == to {
            return Some(0);
        }
        let cost = self.costs[usize::from(to < from)];
        (cost != CLOSED).then(|| along(cost, to).abs_diff(along(cost, from)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reasons_are_listed_by_number() {
        assert!(Misplaced::ALL.iter().enumerate().all(|(number, &reason)| reason as usize == number));
    }
}

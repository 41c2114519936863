//! The roads as the user's tables give them.

use crate::base::buffer::members;
use crate::base::ix::MAX_ROWS;
use crate::base::{EdgeName, Error, Grow, Result};
use crate::geo::Point;

/// One row of the edges table. A negative, infinite or NaN cost closes its direction.
#[derive(Debug, Clone, Copy)]
pub struct EdgeRow {
    /// Ignored unless the rows have ids.
    pub id: i64,
    /// The id of the vertex at fraction 0.
    pub source: i64,
    /// The id of the vertex at fraction 1.
    pub target: i64,
    /// From source to target.
    pub cost: f64,
    /// From target to source.
    pub reverse_cost: f64,
}

impl EdgeRow {
    pub(super) fn open_costs(&self) -> [Option<f64>; 2] {
        [self.cost, self.reverse_cost].map(|cost| (cost >= 0.0 && cost.is_finite()).then_some(cost))
    }
}

/// How the two costs of a row become directions of travel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Directions {
    /// Each direction has its own cost.
    #[default]
    Directed,
    /// Both directions have the lower open cost.
    Undirected,
    /// Each row is one-way, and two opposite rows along one line make a two-way street.
    ArcList,
}

/// Who travels to whom.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Travel {
    /// The object goes to the facility.
    #[default]
    ToFacility,
    /// The facility sends someone to the object.
    FromFacility,
}

/// Collects edge and vertex rows for [`Roads::build`](crate::Roads::build).
pub struct RoadRows {
    pub(super) has_ids: bool,
    pub(super) edges: Vec<EdgeRow>,
    line_starts: Vec<u32>,
    pub(super) points: Vec<Point>,
    pub(super) vertices: Vec<(i64, Point)>,
    /// The rows that take no points, in order.
    unsnappable: Vec<u32>,
}

impl RoadRows {
    /// An empty collection. `has_ids` says whether [`EdgeRow::id`] means anything.
    pub fn new(has_ids: bool) -> Self {
        Self { has_ids, edges: vec![], line_starts: vec![0], points: vec![], vertices: vec![], unsnappable: vec![] }
    }

    /// Adds an edge, with its line from source to target or an empty one.
    #[inline]
    pub fn add_edge(&mut self, row: EdgeRow, line: &[Point]) -> Result<()> {
        if self.edges.len() == MAX_ROWS {
            return Err(Error::TooMany("edges"));
        }
        if line.len() > 1 {
            if self.points.len() + line.len() > MAX_ROWS {
                return Err(Error::TooMany("points in lines"));
            }
            self.points.try_extend(line)?;
        }
        self.line_starts.try_push(self.points.len() as u32)?;
        self.edges.try_push(row)
    }

    /// Keeps points off the edge that was added last. It can still be travelled.
    pub fn mark_unsnappable(&mut self) -> Result<()> {
        self.unsnappable.try_push(self.edges.len() as u32 - 1)
    }

    /// Says where a vertex is. Vertices that no edge touches are ignored.
    #[inline]
    pub fn add_vertex(&mut self, id: i64, point: Point) -> Result<()> {
        self.vertices.try_push((id, point))
    }

    pub(super) fn is_snappable(&self, row: u32) -> bool {
        self.unsnappable.binary_search(&row).is_err()
    }

    pub(super) fn line(&self, row: usize) -> &[Point] {
        members(&self.line_starts, &self.points, row)
    }

    pub(super) fn line_mut(&mut self, row: usize) -> &mut [Point] {
        &mut self.points[self.line_starts[row] as usize..self.line_starts[row + 1] as usize]
    }

    pub(super) fn name(&self, row: usize) -> EdgeName {
        let EdgeRow { id, source, target, .. } = self.edges[row];
        EdgeName { id: self.has_ids.then_some(id), source, target }
    }
}

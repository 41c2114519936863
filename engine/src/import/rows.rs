//! The roads as the user's tables give them.

use std::ops::Range;

use super::levels::Levels;
use super::turn_rows::{TurnRow, TurnRows};
use crate::base::buffer::members;
use crate::base::ix::MAX_ROWS;
use crate::base::{EdgeName, Error, Grow, Result};
use crate::geo::{Coordinates, Point};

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

/// A row's cost and reverse cost as the table has them, but -1 for any value that closes a direction.
pub type RowCosts = [f64; 2];

impl EdgeRow {
    pub(crate) fn row_costs(&self) -> RowCosts {
        self.open_costs().map(|cost| cost.unwrap_or(-1.0))
    }

    pub(crate) fn open_costs(&self) -> [Option<f64>; 2] {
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

/// Where plain lines join, besides at the points that they share.
#[derive(Debug, Clone, Copy, Default)]
pub struct Joining {
    /// An end this near a line joins it: metres for longitude and latitude, else the coordinates' unit.
    /// `None` is a centimetre, as far as the coordinates tell what that is.
    pub tolerance: Option<f64>,
    /// Lines that cross are joined there.
    pub crossings: bool,
    /// Two lines never join at a spot that is an end of neither.
    pub ends_only: bool,
}

/// How [`Roads::build`](crate::Roads::build) interprets the rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct RoadOptions {
    /// How costs become directions.
    pub directions: Directions,
    /// What the points of lines and vertices mean.
    pub coordinates: Coordinates,
    /// Points are put on or toward strongly connected components of this many vertices, if there is one.
    pub min_component_size: u32,
    /// What turning round costs. A negative cost forbids it, except where a vertex has no other open way out.
    pub u_turn_cost: f64,
}

/// Collects edge and vertex rows for [`Roads::build`](crate::Roads::build).
pub struct RoadRows {
    pub(crate) has_ids: bool,
    pub(crate) edges: Vec<EdgeRow>,
    line_starts: Vec<u32>,
    pub(crate) points: Vec<Point>,
    pub(crate) vertices: Vec<(i64, Point)>,
    /// The rows that take no points, in order.
    unsnappable: Vec<u32>,
    /// The rows whose lines have been reversed, in order.
    pub(crate) reversed: Vec<u32>,
    /// Set for plain lines.
    pub(crate) joining: Option<Joining>,
    /// The points at which the later parts of multi-lines start, in order.
    part_starts: Vec<u32>,
    /// Each row's levels. The list ends at the last row that has any but 0.
    levels: Vec<Levels>,
    /// Each row's length, where the table gives lengths. The list ends at the last row that has one.
    pub(crate) lengths: Vec<f64>,
    pub(crate) turns: TurnRows,
}

impl RoadRows {
    /// An empty collection. `has_ids` says whether [`EdgeRow::id`] means anything.
    pub fn new(has_ids: bool) -> Self {
        Self {
            has_ids,
            edges: vec![],
            line_starts: vec![0],
            points: vec![],
            vertices: vec![],
            unsnappable: vec![],
            reversed: vec![],
            joining: None,
            part_starts: vec![],
            levels: vec![],
            lengths: vec![],
            turns: TurnRows::default(),
        }
    }

    /// An empty collection of plain lines, whose sources and targets are ignored.
    pub fn plain(has_ids: bool, joining: Joining) -> Self {
        Self { joining: Some(joining), ..Self::new(has_ids) }
    }

    /// Adds an edge, with its line from source to target or an empty one.
    #[inline]
    pub fn add_edge(&mut self, row: EdgeRow, line: &[Point]) -> Result<()> {
        if self.edges.len() == MAX_ROWS {
            return Err(Error::TooMany("edges"));
        }
        self.add_points(line)?;
        self.line_starts.try_push(self.points.len() as u32)?;
        self.edges.try_push(row)
    }

    /// Adds a further part to the plain line that was added last.
    pub fn add_part(&mut self, line: &[Point]) -> Result<()> {
        debug_assert!(self.joining.is_some() && !self.edges.is_empty());
        let (start, last) = (self.points.len() as u32, self.edges.len() - 1);
        self.add_points(line)?;
        if line.len() > 1 && start > self.line_starts[last] {
            self.part_starts.try_push(start)?;
        }
        self.line_starts[last + 1] = self.points.len() as u32;
        Ok(())
    }

    /// One point is no line.
    #[inline]
    fn add_points(&mut self, line: &[Point]) -> Result<()> {
        if self.points.len() + line.len() > MAX_ROWS {
            return Err(Error::TooMany("points in lines"));
        }
        if line.len() > 1 { self.points.try_extend(line) } else { Ok(()) }
    }

    /// Keeps points off the edge that was added last. It can still be travelled.
    pub fn mark_unsnappable(&mut self) -> Result<()> {
        self.unsnappable.try_push(self.edges.len() as u32 - 1)
    }

    /// Gives the edge that was added last its levels, which must be finite.
    pub fn set_levels(&mut self, Levels { line, ends }: Levels) -> Result<()> {
        // Adding zero turns -0 into 0.
        let levels = Levels { line: line + 0.0, ends: ends.map(|level| level + 0.0) };
        if levels != Levels::default() {
            self.levels.make_room(self.edges.len() - self.levels.len())?;
            self.levels.resize(self.edges.len() - 1, Levels::default());
            self.levels.push(levels);
        }
        Ok(())
    }

    /// Gives the edge that was added last a length other than that of its line. Once one edge has that, any other has 0.
    pub fn set_length(&mut self, length: f64) -> Result<()> {
        debug_assert!(self.lengths.len() < self.edges.len() && (0.0..f64::INFINITY).contains(&length));
        self.lengths.make_room(self.edges.len() - self.lengths.len())?;
        self.lengths.resize(self.edges.len() - 1, 0.0);
        self.lengths.try_push(length + 0.0)
    }

    /// Adds a row of the table of turns.
    pub fn add_turn(&mut self, turn: TurnRow) -> Result<()> {
        self.turns.add(turn)
    }

    /// Says where a vertex is. Vertices that no edge touches are ignored.
    #[inline]
    pub fn add_vertex(&mut self, id: i64, point: Point) -> Result<()> {
        self.vertices.try_push((id, point))
    }

    pub(crate) fn is_snappable(&self, row: u32) -> bool {
        self.unsnappable.binary_search(&row).is_err()
    }

    pub(crate) fn has_levels(&self) -> bool {
        !self.levels.is_empty()
    }

    pub(crate) fn levels(&self, row: usize) -> Levels {
        self.levels.get(row).copied().unwrap_or_default()
    }

    /// The row that a position in `points` belongs to.
    pub(crate) fn row_of_point(&self, point: usize) -> usize {
        self.line_starts.partition_point(|&start| start as usize <= point) - 1
    }

    pub(crate) fn line(&self, row: usize) -> &[Point] {
        members(&self.line_starts, &self.points, row)
    }

    /// The positions in `points` of a row's whole line.
    pub(crate) fn point_range(&self, row: usize) -> Range<usize> {
        self.line_starts[row] as usize..self.line_starts[row + 1] as usize
    }

    pub(crate) fn line_mut(&mut self, row: usize) -> &mut [Point] {
        let range = self.point_range(row);
        &mut self.points[range]
    }

    /// The positions in `points` of each part of a row's line.
    pub(crate) fn parts(&self, row: usize) -> impl Iterator<Item = Range<usize>> {
        let (mut start, end) = (self.line_starts[row], self.line_starts[row + 1]);
        let later = &self.part_starts[self.part_starts.partition_point(|&part| part <= start)..];
        let ends = later.iter().copied().take_while(move |&part| part < end).chain((start < end).then_some(end));
        ends.map(move |end| std::mem::replace(&mut start, end) as usize..end as usize)
    }

    pub(crate) fn all_parts(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.edges.len()).flat_map(|row| self.parts(row))
    }

    pub(crate) fn name(&self, row: usize) -> EdgeName {
        let EdgeRow { id, source, target, .. } = self.edges[row];
        EdgeName { id: self.has_ids.then_some(id), source, target, is_plain: false }
    }
}

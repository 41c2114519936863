//! Gives plain lines a topology.
//!
//! Lines join at the points that they share, where one ends near another, and if asked where they
//! cross, unless [levels](super::levels) keep them apart. They are then cut at their junctions into [spans](super::span), which come out as ordinary
//! edge rows. Costs play no part in where lines join, and nothing depends on the order of the rows.

mod crossings;
mod drawing;
mod gaps;

use std::cmp::Ordering;
use std::ops::Range;

use self::drawing::{Cut, Drawing};
use super::span::{Span, rounded};
use super::{EdgeRow, Joining, RoadRows};
use crate::base::buffer::{collect, sort_by};
use crate::base::{Error, Grow, Result, Watch};
use crate::geo::degrees::look_like_degrees;
use crate::geo::space::Space;
use crate::geo::{Coordinates, Point};

const DEFAULT_TOLERANCE: f64 = 0.01;
/// About as much, for degrees that nothing declares as such.
const DEFAULT_TOLERANCE_IN_DEGREES: f64 = 1e-7;

/// Plain rows, and how they were cut.
pub struct Joined {
    /// The user's rows in the order of their ids.
    pub rows: Vec<EdgeRow>,
    pub has_ids: bool,
    /// Where each row's spans start.
    pub span_starts: Vec<u32>,
    pub spans: Vec<Span>,
    pub tolerance: f64,
}

/// Replaces plain `rows` with a row for each span, whose id is its position in [`Joined::spans`].
pub fn join(rows: &mut RoadRows, joining: Joining, coordinates: Coordinates, watch: &Watch) -> Result<Joined> {
    let tolerance = joining.tolerance.unwrap_or_else(|| default_tolerance(rows, coordinates));
    let mut drawing = Drawing::new(rows, coordinates, joining.ends_only, watch)?;
    gaps::close_gaps(&mut drawing, tolerance, watch)?;
    if joining.crossings && !joining.ends_only {
        crossings::join_crossings(&mut drawing, tolerance, watch)?;
    }
    drawing.merge_cuts(watch)?;

    let order = row_order(rows, watch)?;
    watch.begin("cutting lines at junctions", order.len())?;
    let mut cutter = Cutter { drawing, pieces: RoadRows::new(true), line: Vec::new(), watch };
    let (mut span_starts, mut spans) = (vec![0], Vec::new());
    for (number, &row) in order.iter().enumerate() {
        watch.advance(4)?;
        rows.parts(row as usize).try_for_each(|part| cutter.cut_part(part, rows.is_snappable(row)))?;
        cutter.share_out(rows.edges[row as usize], rows.lengths.get(row as usize).copied(), number, &mut spans)?;
        span_starts.try_push(spans.len() as u32)?;
    }
    let pieces = cutter.pieces;
    let whole = std::mem::replace(rows, pieces);
    let rows = collect(order.iter().map(|&row| whole.edges[row as usize]), watch)?;
    Ok(Joined { rows, has_ids: whole.has_ids, span_starts, spans, tolerance })
}

fn default_tolerance(rows: &RoadRows, coordinates: Coordinates) -> f64 {
    let is_undeclared = coordinates.srid == 0 && !coordinates.geographic;
    let lines = rows.all_parts().map(|part| &rows.points[part]);
    if is_undeclared && look_like_degrees(lines) { DEFAULT_TOLERANCE_IN_DEGREES } else { DEFAULT_TOLERANCE }
}

/// The rows by id. Rows without ids go by all that they hold, since their order breaks ties in snapping.
fn row_order(rows: &RoadRows, watch: &Watch) -> Result<Vec<u32>> {
    let key = |row: usize| if rows.has_ids { rows.edges[row].id } else { 0 };
    let mut order = collect((0..rows.edges.len()).map(|row| (key(row), row as u32)), watch)?;
    let contents = |row: u32| {
        let costs = rows.edges[row as usize].open_costs();
        let others = (rows.is_snappable(row), rows.levels(row as usize), rows.lengths.get(row as usize));
        (rows.line(row as usize), costs, others)
    };
    let by_contents = |a: u32, b: u32| contents(a).partial_cmp(&contents(b)).unwrap_or(Ordering::Equal);
    sort_by(&mut order, &|a, b| a.0.cmp(&b.0).then_with(|| by_contents(a.1, b.1)), watch)?;
    match order.windows(2).find(|pair| rows.has_ids && pair[0].0 == pair[1].0) {
        Some(repeated) => Err(Error::RepeatedEdge(repeated[0].0)),
        None => collect(order.iter().map(|&(_, row)| row), watch),
    }
}

struct Cutter<'a> {
    drawing: Drawing<'a>,
    /// A row for each span.
    pieces: RoadRows,
    /// The points since the last junction.
    line: Vec<Point>,
    watch: &'a Watch<'a>,
}

impl Cutter<'_> {
    /// Adds the spans of one line, without their costs.
    fn cut_part(&mut self, part: Range<usize>, is_snappable: bool) -> Result<()> {
        let mut next_cut = self.drawing.cuts.partition_point(|cut| (cut.segment as usize) < part.start);
        let (mut source, spans_before) = (self.drawing.node(part.start), self.pieces.edges.len());
        self.line.clear();
        self.line.try_push(self.drawing.point(part.start))?;
        for segment in part.start..part.end - 1 {
            self.watch.spend(4)?;
            let (start, end) = (self.drawing.point(segment), self.drawing.point(segment + 1));
            while let Some(&Cut { node, part, .. }) =
                self.drawing.cuts.get(next_cut).filter(|cut| cut.segment as usize == segment)
            {
                self.watch.spend(4)?;
                self.line.try_push(self.drawing.frame.between(start, end, part))?;
                self.end_span(&mut source, node as usize, is_snappable)?;
                next_cut += 1;
            }
            if self.drawing.node(segment + 1) != self.drawing.node(segment) {
                self.line.try_push(end)?;
                if self.drawing.is_junction(segment + 1) {
                    self.end_span(&mut source, self.drawing.node(segment + 1), is_snappable)?;
                }
            }
        }
        // A line of no length is a loop, so that places can still name it.
        if self.pieces.edges.len() == spans_before {
            self.line.try_push(self.drawing.point(part.start))?;
            self.end_span(&mut source, self.drawing.node(part.start), is_snappable)?;
        }
        Ok(())
    }

    /// Makes a span of the points so far, and starts the next at the node `target`.
    fn end_span(&mut self, source: &mut usize, target: usize, is_snappable: bool) -> Result<()> {
        let ends = [std::mem::replace(source, target), target];
        let [source, target] = ends.map(|node| self.drawing.vertices.find(node) as i64);
        let id = self.pieces.edges.len() as i64;
        self.pieces.add_edge(EdgeRow { id, source, target, cost: -1.0, reverse_cost: -1.0 }, &self.line)?;
        self.line.drain(..self.line.len() - 1);
        if is_snappable { Ok(()) } else { self.pieces.mark_unsnappable() }
    }

    /// Measures the spans that were cut from `row`, and spreads its costs and any `given_length` over them by length.
    fn share_out(
        &mut self,
        row: EdgeRow,
        given_length: Option<f64>,
        number: usize,
        spans: &mut Vec<Span>,
    ) -> Result<()> {
        let (first, end) = (spans.len(), self.pieces.edges.len());
        let space = (end - first > 1).then(|| Space::new(&self.drawing.frame));
        let mut total = 0.0;
        for piece in first..end {
            let (line, from) = (self.pieces.line(piece), total);
            self.watch.spend(4 * line.len())?;
            total += space.and_then(|space| space.measure(line).last()).map_or(0.0, |(_, length)| length);
            spans.try_push(Span::new(number, from, total))?;
        }
        for (piece, span) in spans.iter_mut().enumerate().skip(first) {
            let fraction = |length: f64| if total > 0.0 { rounded(length / total) } else { 1.0 };
            (span.from, span.to) = (if piece == first { 0.0 } else { fraction(span.from) }, fraction(span.to));
            let edge = &mut self.pieces.edges[piece];
            [edge.cost, edge.reverse_cost] = span.share(row.row_costs());
            self.pieces.lengths.try_extend(given_length.map(|length| length * (span.to - span.from)).as_slice())?;
        }
        Ok(())
    }
}

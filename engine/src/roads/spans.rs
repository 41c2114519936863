//! Translates between edges and the user's rows, where the roads were plain lines.
//!
//! A row is cut at its junctions into *spans*, numbered row by row and along each row. A span is an
//! edge, or in an arc list perhaps an edge's twin. Users see only rows, and fractions of whole rows.
//!
//! A place that is reported and read back must be the very same place, or on a one-way street it
//! could end up just past its facility. So fractions of a row of several spans are rounded to a fixed
//! number of decimals, and every place on such a row is moved to the nearest of them.

use bytemuck::{Pod, Zeroable};

use super::naming::RowCosts;
use super::{Misplaced, Position, Roads};
use crate::base::buffer::members;
use crate::base::{EdgeIx, Grow, Result};
use crate::geo::Point;

/// The steps from fraction 0 to 1. Each is about a hundred times the error of a float.
const STEPS: f64 = 1e14;

/// The part of a row between two junctions.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Span {
    /// The fractions of the row at which it starts and ends.
    pub from: f64,
    pub to: f64,
    pub row: u32,
    /// Its edge, or its number among the twins, counted on from the edges.
    pub record: u32,
}

pub fn rounded(fraction: f64) -> f64 {
    (fraction * STEPS).round() / STEPS
}

impl Span {
    pub fn new(row: usize, from: f64, to: f64) -> Self {
        Self { from, to, row: row as u32, record: 0 }
    }

    /// The part of a row's costs that falls on this span.
    pub fn share(&self, costs: RowCosts) -> RowCosts {
        costs.map(|cost| if cost < 0.0 { cost } else { cost * (self.to - self.from) })
    }

    fn is_whole(&self) -> bool {
        self.from == 0.0 && self.to == 1.0
    }

    fn row_fraction(&self, fraction: f64) -> f64 {
        if self.is_whole() { fraction } else { rounded(self.from + fraction * (self.to - self.from)) }
    }

    /// The first step counts as the start, which lets the start of a multi-line's later part be named.
    fn own_fraction(&self, row_fraction: f64) -> f64 {
        match rounded(row_fraction) {
            _ if self.is_whole() => row_fraction,
            at if at >= self.to => 1.0,
            at if at < self.from + 1.5 / STEPS => 0.0,
            at => (at - self.from) / (self.to - self.from),
        }
    }
}

impl<'a> Roads<'a> {
    /// Whether the rows were plain lines. Their vertices then have no ids that a user knows.
    #[inline]
    pub fn is_plain(&self) -> bool {
        !self.span_starts.is_empty()
    }

    /// How near a line an end had to be to join it. `None` unless the rows were plain lines.
    pub fn join_tolerance(&self) -> Option<f64> {
        self.is_plain().then_some(self.header.join_tolerance)
    }

    /// The fraction of the user's row that names `position`.
    pub fn row_fraction(&self, position: Position) -> f64 {
        let at = self.along_row(position);
        // The fraction between two parts of a multi-line names the earlier part's end.
        let starts_part = self
            .span_number(position.edge)
            .is_some_and(|number| at > 0.0 && at == self.spans[number].from && !self.continues(number));
        if starts_part { rounded(at + 1.0 / STEPS).min(1.0) } else { at }
    }

    /// How far along the user's row `position` is, from 0 to 1.
    pub fn along_row(&self, Position { edge, fraction }: Position) -> f64 {
        self.span_number(edge).map_or(fraction, |number| self.spans[number].row_fraction(fraction))
    }

    /// Replaces `points` with the line of a row from one position to a later one in the same part of it.
    pub fn cut_row(&self, from: Position, to: Position, points: &mut Vec<Point>) -> Result<()> {
        if from.edge == to.edge {
            return self.cut_line(from.edge, from.fraction, to.fraction, points);
        }
        self.cut_line(from.edge, from.fraction, 1.0, points)?;
        let [first, last] = [from, to].map(|position| self.record_spans[position.edge.get()] as usize);
        let mut more = Vec::new();
        for span in &self.spans[first + 1..=last] {
            let edge = EdgeIx(span.record);
            self.cut_line(edge, 0.0, if edge == to.edge { to.fraction } else { 1.0 }, &mut more)?;
            points.try_extend(&more[1..])?;
        }
        Ok(())
    }

    /// The number of an edge's span. `None` unless the rows were plain lines.
    #[inline]
    pub(crate) fn span_number(&self, edge: EdgeIx) -> Option<usize> {
        self.record_spans.get(edge.get()).map(|&number| number as usize)
    }

    /// Whether the line of a row runs straight on from the end of `edge` into `next`.
    pub(crate) fn runs_on(&self, edge: EdgeIx, next: EdgeIx) -> bool {
        let numbers = self.span_number(edge).zip(self.span_number(next));
        numbers.is_some_and(|(number, next)| number + 1 == next && self.continues(next))
    }

    /// Whether a span starts at the point where the one before it in its row ends.
    fn continues(&self, number: usize) -> bool {
        let tip = |number: usize, end: f64| {
            let Position { edge, fraction } = self.on_record(self.spans[number].record as usize, end);
            let line = self.line(edge);
            line[if fraction == 0.0 { 0 } else { line.len() - 1 }]
        };
        number > 0 && self.spans[number - 1].row == self.spans[number].row && tip(number - 1, 1.0) == tip(number, 0.0)
    }

    /// The user's row that an edge or a twin is, or is a span of.
    #[inline]
    pub(super) fn row_of(&self, record: usize) -> usize {
        self.span_of(record).row as usize
    }

    /// The part of its row that a record is, which with a topology is all of it.
    #[inline]
    pub(super) fn span_of(&self, record: usize) -> Span {
        self.record_spans.get(record).map_or(Span::new(record, 0.0, 1.0), |&number| self.spans[number as usize])
    }

    /// The records that a row consists of, each with its span.
    pub(super) fn records_of(&self, row: usize) -> impl Iterator<Item = (usize, Span)> + use<'a> {
        let spans = if self.is_plain() { members(self.span_starts, self.spans, row) } else { &[] };
        let whole = (!self.is_plain()).then(|| (row, self.span_of(row)));
        spans.iter().map(|&span| (span.record as usize, span)).chain(whole)
    }

    /// The spot at `fraction` of a plain row. A row without a line is not on the network.
    pub(super) fn on_plain_row(&self, row: usize, fraction: f64) -> std::result::Result<Position, Misplaced> {
        let (spans, at) = (members(self.span_starts, self.spans, row), rounded(fraction));
        let span = spans.get(spans.partition_point(|span| span.to < at)).ok_or(Misplaced::NoSuchEdge)?;
        Ok(self.on_record(span.record as usize, span.own_fraction(fraction)))
    }

    /// The nearest fraction of an edge that a fraction of its row can name.
    #[inline(never)]
    pub(super) fn nameable_fraction(&self, Position { edge, fraction }: Position) -> f64 {
        match self.span_number(edge).map(|number| &self.spans[number]) {
            Some(span) if fraction > 0.0 => span.own_fraction(span.row_fraction(fraction)),
            _ => fraction,
        }
    }
}

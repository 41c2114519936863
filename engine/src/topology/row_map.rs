//! Translates between edges and the user's rows.
//!
//! A *record* is an edge, or the twin that an arc list paired into an edge; twins are numbered on from the edges. With
//! sources and targets, each row is one record and has its number. A plain line is cut into [spans](crate::import::span),
//! numbered row by row and along each row, and each span is one record. Users see only rows, and fractions of whole rows.

use bytemuck::{Pod, Zeroable};

use super::adjacency::Way;
use super::place::{Misplaced, Position};
use crate::base::buffer::{collect, filled, members};
use crate::base::image::layer;
use crate::base::sets::{bits, has_bit};
use crate::base::{EdgeIx, Grow, Result, Watch};
use crate::import::Import;
use crate::import::span::{STEPS, Span, rounded};

/// The entry of `edge_twins` for an edge that is one row.
const NO_TWIN: u32 = u32::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    edge_count: usize,
    join_tolerance: f64,
}

layer! {
    /// Which part of which row each edge is.
    RowMap from RowMapParts with Header {
        /// Where each row's spans start. These four are empty unless the rows were plain lines.
        span_starts: [u32],
        spans: [Span],
        record_spans: [u32],
        /// A bit for each span that starts a later part of a multi-line, away from the end of the part before it.
        jumps: [u64],
        twin_edges: [EdgeIx],
        /// Each edge's twin as a record. Empty when there are no twins, or rows have no ids.
        edge_twins: [u32],
    }
}

impl RowMapParts {
    pub fn build(import: &Import, watch: &Watch) -> Result<Self> {
        let Import { rows, streets, joined, .. } = import;
        let (mut twin_edges, mut edge_twins) = (Vec::new(), Vec::new());
        if rows.has_ids && streets.len() < rows.edges.len() {
            edge_twins = filled(NO_TWIN, streets.len())?;
            for edge in (0..streets.len()).filter(|&edge| streets[edge].twin.is_some()) {
                watch.spend(1)?;
                edge_twins[edge] = (streets.len() + twin_edges.len()) as u32;
                twin_edges.try_push(EdgeIx::new(edge))?;
            }
        }
        let (mut span_starts, mut spans, mut record_spans) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(joined) = joined {
            span_starts.try_extend(&joined.span_starts)?;
            spans.try_extend(&joined.spans)?;
            // The id of a span's row in the import is the span's number.
            record_spans = collect(import.records().map(|span| span.id as u32), watch)?;
            (0..).zip(&record_spans).for_each(|(record, &number)| spans[number as usize].record = record);
        }
        let is_jump = |&next: &usize| {
            spans[next - 1].row == spans[next].row && rows.line(next - 1).last() != rows.line(next).first()
        };
        let jumps = bits((1..spans.len()).filter(is_jump))?;
        let join_tolerance = joined.as_ref().map_or(0.0, |joined| joined.tolerance);
        let header = Header { edge_count: streets.len(), join_tolerance };
        Ok(Self { header, span_starts, spans, record_spans, jumps, twin_edges, edge_twins })
    }
}

impl<'a> RowMap<'a> {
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
        let starts_part = |number: usize| at > 0.0 && at == self.spans[number].from && has_bit(self.jumps, number);
        if self.span_number(position.edge).is_some_and(starts_part) { rounded(at + 1.0 / STEPS).min(1.0) } else { at }
    }

    /// How far along the user's row `position` is, from 0 to 1.
    pub fn along_row(&self, Position { edge, fraction }: Position) -> f64 {
        self.span_number(edge).map_or(fraction, |number| self.spans[number].row_fraction(fraction))
    }

    /// The number of an edge's span. `None` unless the rows were plain lines.
    #[inline]
    pub(crate) fn span_number(&self, edge: EdgeIx) -> Option<usize> {
        self.record_spans.get(edge.get()).map(|&number| number as usize)
    }

    /// The edges of a row that follow `first`, up to and including `last`.
    pub(super) fn edges_after(&self, first: EdgeIx, last: EdgeIx) -> impl Iterator<Item = EdgeIx> + use<'a> {
        let [first, last] = [first, last].map(|edge| self.record_spans[edge.get()] as usize);
        self.spans[first + 1..=last].iter().map(|span| EdgeIx(span.record))
    }

    /// Whether the line of a row runs straight on from the end of `edge` into `next`.
    pub(crate) fn runs_on(&self, edge: EdgeIx, next: EdgeIx) -> bool {
        self.span_number(edge).zip(self.span_number(next)).is_some_and(|(number, next)| {
            number + 1 == next && self.spans[number].row == self.spans[next].row && !has_bit(self.jumps, next)
        })
    }

    /// Whether the line of a row runs on past the end of `edge`.
    pub(crate) fn goes_on(&self, edge: EdgeIx) -> bool {
        let next = self.span_number(edge).and_then(|number| self.spans.get(number + 1));
        next.is_some_and(|next| self.runs_on(edge, self.edge_of(next.record as usize)))
    }

    /// The record of the opposite row that was paired into `edge`.
    pub(crate) fn twin_of(&self, edge: EdgeIx) -> Option<usize> {
        self.edge_twins.get(edge.get()).filter(|&&record| record != NO_TWIN).map(|&record| record as usize)
    }

    /// The edge that a record is, or is the twin in.
    pub(crate) fn edge_of(&self, record: usize) -> EdgeIx {
        self.on_record(record, 0.0).edge
    }

    /// The user's row that `way` travels. In an arc list, the way back along an edge is the opposite row's.
    #[inline]
    pub(crate) fn row_of_way(&self, way: Way) -> usize {
        self.row_of(self.twin_of(way.edge()).filter(|_| way.tail_end() == 1).unwrap_or(way.edge().get()))
    }

    /// The ways that travel a row from its source toward its target.
    pub(crate) fn ways_of(&self, row: usize) -> impl Iterator<Item = Way> {
        self.records_of(row)
            .map(|(record, _)| Way::leaving(self.edge_of(record), (record >= self.header.edge_count).into()))
    }

    /// The user's row that a record is, or is a span of.
    #[inline]
    pub(crate) fn row_of(&self, record: usize) -> usize {
        self.span_of(record).row as usize
    }

    /// The part of its row that a record is.
    #[inline]
    pub(crate) fn span_of(&self, record: usize) -> Span {
        self.record_spans.get(record).map_or(Span::new(record, 0.0, 1.0), |&number| self.spans[number as usize])
    }

    /// The records that a row consists of, each with its span.
    pub(crate) fn records_of(&self, row: usize) -> impl Iterator<Item = (usize, Span)> + use<'a> {
        let spans = if self.is_plain() { members(self.span_starts, self.spans, row) } else { &[] };
        let whole = (!self.is_plain()).then(|| (row, self.span_of(row)));
        spans.iter().map(|&span| (span.record as usize, span)).chain(whole)
    }

    /// The spot at `fraction` of a row.
    #[inline(always)]
    pub(crate) fn on_row(&self, row: usize, fraction: f64) -> std::result::Result<Position, Misplaced> {
        if self.is_plain() { self.on_plain_row(row, fraction) } else { Ok(self.on_record(row, fraction)) }
    }

    /// A row without a line is not on the network.
    fn on_plain_row(&self, row: usize, fraction: f64) -> std::result::Result<Position, Misplaced> {
        let (spans, at) = (members(self.span_starts, self.spans, row), rounded(fraction));
        let span = spans.get(spans.partition_point(|span| span.to < at)).ok_or(Misplaced::NoSuchEdge)?;
        Ok(self.on_record(span.record as usize, span.own_fraction(fraction)))
    }

    #[inline]
    fn on_record(&self, record: usize, fraction: f64) -> Position {
        match record.checked_sub(self.header.edge_count) {
            None => Position { edge: EdgeIx::new(record), fraction },
            Some(twin) => Position { edge: self.twin_edges[twin], fraction: 1.0 - fraction },
        }
    }

    /// The nearest fraction of an edge that a fraction of its row can name.
    #[inline(never)]
    pub(crate) fn nameable_fraction(&self, Position { edge, fraction }: Position) -> f64 {
        match self.span_number(edge).map(|number| &self.spans[number]) {
            Some(span) if fraction > 0.0 => span.own_fraction(span.row_fraction(fraction)),
            _ => fraction,
        }
    }
}

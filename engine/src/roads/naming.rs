//! Builds the tables that lead from the user's rows to edges and back.
//!
//! A *record* is an edge, or the twin that an arc list paired into an edge; twins are numbered on from
//! the edges. With a topology each row is one record, and has its number. Plain lines have rows of
//! their own, and [spans](super::spans) between those and the records.

use super::join::Joined;
use super::pairing::Street;
use super::spans::Span;
use super::{EdgeRow, NO_TWIN, RoadRows};
use crate::base::buffer::collect;
use crate::base::{EdgeIx, Grow, Result, Watch};

#[derive(Default)]
pub struct Naming {
    pub ids: Vec<i64>,
    pub costs: Vec<RowCosts>,
    pub twin_edges: Vec<EdgeIx>,
    pub edge_twins: Vec<u32>,
    pub span_starts: Vec<u32>,
    pub spans: Vec<Span>,
    pub record_spans: Vec<u32>,
}

/// A row's cost and reverse cost as the table has them, but -1 for any value that closes a direction.
pub type RowCosts = [f64; 2];

impl EdgeRow {
    pub(super) fn row_costs(&self) -> RowCosts {
        self.open_costs().map(|cost| cost.unwrap_or(-1.0))
    }
}

impl Naming {
    /// Adds the next record.
    #[inline]
    pub fn add(&mut self, rows: &RoadRows, row: u32) -> Result<()> {
        if rows.has_ids {
            let row = &rows.edges[row as usize];
            self.ids.try_push(row.id)?;
            self.costs.try_push(row.row_costs())?;
        }
        Ok(())
    }

    pub fn add_twins(&mut self, rows: &RoadRows, streets: &[Street], watch: &Watch) -> Result<()> {
        if !rows.has_ids || streets.len() == rows.edges.len() {
            return Ok(());
        }
        self.edge_twins = collect(std::iter::repeat_n(NO_TWIN, streets.len()), watch)?;
        for (edge, twin) in streets.iter().enumerate().filter_map(|(edge, street)| Some((edge, street.twin?))) {
            watch.spend(1)?;
            self.edge_twins[edge] = self.ids.len() as u32;
            self.twin_edges.try_push(EdgeIx::new(edge))?;
            self.add(rows, twin)?;
        }
        Ok(())
    }

    /// Takes the records' ids as the numbers of spans, and puts the user's rows in their place.
    pub fn use_plain_rows(&mut self, joined: Joined, watch: &Watch) -> Result<()> {
        (self.span_starts, self.spans) = (joined.span_starts, joined.spans);
        self.record_spans = collect(self.ids.iter().map(|&number| number as u32), watch)?;
        for (record, &number) in (0..).zip(&self.record_spans) {
            watch.spend(1)?;
            self.spans[number as usize].record = record;
        }
        let named = if joined.has_ids { &joined.rows[..] } else { &[] };
        self.ids = collect(named.iter().map(|row| row.id), watch)?;
        self.costs = collect(named.iter().map(EdgeRow::row_costs), watch)?;
        Ok(())
    }
}

//! Spans: the parts of a plain line between its junctions.
//!
//! A place that is reported and read back must be the very same place, or on a one-way street it
//! could end up just past its facility. So fractions of a row of several spans are rounded to a fixed
//! number of decimals, and every place on such a row is moved to the nearest of them.

use bytemuck::{Pod, Zeroable};

use super::RowCosts;

/// The steps from fraction 0 to 1. Each is about a hundred times the error of a float.
pub const STEPS: f64 = 1e14;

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

    pub fn row_fraction(&self, fraction: f64) -> f64 {
        if self.is_whole() { fraction } else { rounded(self.from + fraction * (self.to - self.from)) }
    }

    /// The first step counts as the start, which lets the start of a multi-line's later part be named.
    pub fn own_fraction(&self, row_fraction: f64) -> f64 {
        match rounded(row_fraction) {
            _ if self.is_whole() => row_fraction,
            at if at >= self.to => 1.0,
            at if at < self.from + 1.5 / STEPS => 0.0,
            at => (at - self.from) / (self.to - self.from),
        }
    }
}

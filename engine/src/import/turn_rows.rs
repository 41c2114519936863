//! The table of turns, as the user gives it.

use crate::base::buffer::members;
use crate::base::ix::MAX_ROWS;
use crate::base::{Error, Grow, Result};

/// One row of the table of turns.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TurnRow<'a> {
    /// The ids of edges that are travelled one straight after the other.
    pub path: &'a [i64],
    /// What that costs. A negative, infinite or NaN cost forbids it.
    pub cost: f64,
    /// The id of the vertex at which the first two edges must meet, if that matters.
    pub via: Option<i64>,
}

impl TurnRow<'_> {
    /// The cost, unless the path is forbidden.
    pub(crate) fn open_cost(&self) -> Option<f64> {
        (0.0..f64::INFINITY).contains(&self.cost).then_some(self.cost + 0.0)
    }
}

#[derive(Default)]
pub struct TurnRows {
    /// Where each row's path starts in `ids`, and where the last ends.
    starts: Vec<u32>,
    ids: Vec<i64>,
    costs_and_vias: Vec<(f64, Option<i64>)>,
}

impl TurnRows {
    pub fn add(&mut self, row: TurnRow) -> Result<()> {
        if self.ids.len() + row.path.len() > MAX_ROWS || self.starts.len() > MAX_ROWS {
            return Err(Error::TooMany("turns"));
        }
        if self.starts.is_empty() {
            self.starts.try_push(0)?;
        }
        self.ids.try_extend(row.path)?;
        self.starts.try_push(self.ids.len() as u32)?;
        self.costs_and_vias.try_push((row.cost, row.via))
    }

    pub fn iter(&self) -> impl Iterator<Item = TurnRow<'_>> {
        let rows = self.costs_and_vias.iter().enumerate();
        rows.map(|(row, &(cost, via))| TurnRow { path: members(&self.starts, &self.ids, row), cost, via })
    }
}

//! Counts in which an object stands for its weight.

use brknn_engine::{Error as Engine, Question, zeroed};

use super::{Batch, Query, Work};
use crate::error::Result;
use crate::network::table::Table;

impl Query<'_> {
    /// The weight of the members of each facility of the batch, by slot.
    pub(super) fn weigh_members(&mut self, batch: &Batch, objects: &Table, question: Question) -> Result<Vec<i64>> {
        let objects = self.objects(objects)?.weighed();
        let mut sums: Vec<f64> = zeroed(batch.ids.len())?;
        self.solve(question, Work::Zones(&batch.placed), |query, solving| {
            query.find_handles(&objects, solving, |ids, handle, slot, _| {
                sums[slot] += ids.weight(handle);
                Ok(())
            })
        })?;
        let mut counts: Vec<i64> = zeroed(sums.len())?;
        counts.iter_mut().zip(sums).try_for_each(|(count, sum)| rounded(sum).map(|sum| *count = sum))?;
        Ok(counts)
    }
}

/// A sum of weights as a count.
pub fn rounded(sum: f64) -> Result<i64> {
    // Decimal weights whose sum ends in a half may add up to just below it, depending on their order.
    let sum = if sum < 1e9 { (sum * 1e6).round() / 1e6 } else { sum };
    if sum < i64::MAX as f64 { Ok(sum.round() as i64) } else { Err(Engine::TooHeavy.into()) }
}

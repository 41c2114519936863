//! `brknn_count`: how many objects, or how much of their weight, each facility of a batch has.

use brknn_engine::{Error as Engine, zeroed};

use super::arguments::{self, AboutObjects};
use super::run::run;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::{Batch, Objects, members};

pub fn count(call: &Call) -> Result<Reply> {
    const NAME: &str = "brknn_count";
    let ids = call.arguments.ids("facility_ids")?;
    let (about, rows) = (AboutObjects::read(&call.arguments)?, Rows::of(call));
    arguments::warn_of_null_k(&call.arguments, NAME, &rows)?;
    let Some(question) = about.question.filter(|_| !ids.is_empty()) else { return Ok(rows.finish()) };
    let table = about.weighed_objects()?;
    run(NAME, &about.network, &[&table], rows, &mut |query, rows| {
        let (batch, objects) = (Batch::of(query, &ids)?, Objects::unnamed(query, &table)?.weighed());
        let mut sums: Vec<f64> = zeroed(batch.ids.len())?;
        members::find(query, &batch, &objects, question, &mut |handles, matches| {
            matches.iter().for_each(|found| sums[found.slot] += handles.weight(found.object));
            Ok(())
        })?;
        for (&id, sum) in batch.ids.iter().zip(sums) {
            rows.push(&[Value::Id(id), Value::BigInt(rounded(sum)?)])?;
        }
        batch.left_out.iter().try_for_each(|&id| Ok(rows.push(&[Value::Id(id), Value::Null])?))
    })
}

/// A sum of weights as a count.
pub fn rounded(sum: f64) -> Result<i64> {
    // Decimal weights whose sum ends in a half may add up to just below it, depending on their order.
    let sum = if sum < 1e9 { (sum * 1e6).round() / 1e6 } else { sum };
    if sum < i64::MAX as f64 { Ok(sum.round() as i64) } else { Err(Engine::TooHeavy.into()) }
}

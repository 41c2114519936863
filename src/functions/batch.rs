//! `brknn_batch`: each facility of a batch, an object that has it among its k nearest, and their distance.

use brknn_engine::Match;

use super::arguments::{self, AboutObjects};
use super::run::run;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::query::{Batch, Objects, members};

pub fn batch(call: &Call) -> Result<Reply> {
    const NAME: &str = "brknn_batch";
    let ids = call.arguments.ids("facility_ids")?;
    let (about, rows) = (AboutObjects::read(&call.arguments)?, Rows::of(call));
    arguments::warn_of_null_k(&call.arguments, NAME, &rows)?;
    let Some(question) = about.question.filter(|_| !ids.is_empty()) else { return Ok(rows.finish()) };
    let table = about.objects()?;
    run(NAME, &about.network, &[&table], rows, &mut |query, rows| {
        let (batch, objects) = (Batch::of(query, &ids)?, Objects::named(query, &table)?);
        let metric = &query.roads.metric;
        members::find(query, &batch, &objects, question, &mut |object_ids, matches| {
            for &Match { object, slot, distance } in matches {
                rows.push_pair(batch.ids[slot], object_ids.get(object), metric.report(distance));
            }
            Ok(())
        })
    })
}

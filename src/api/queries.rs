//! `brknn_batch`, `brknn_count` and `brknn_nearest`, and their twins.

use super::arguments::{self, AboutObjects};
use super::twins;
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::call::{Call, Reply};
use crate::pg::id::Id;
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::Query;

/// A call with ids to ask about.
struct Request<'a> {
    ids: &'a [Id<'a>],
    question: brknn_engine::Question,
    objects: &'a Table,
}

fn answer(
    call: &Call,
    name: &'static str,
    argument: &'static str,
    objects: fn(&AboutObjects) -> Result<Table>,
    body: impl FnOnce(&mut Query, Request, &mut Rows) -> Result<()>,
) -> Result<Reply> {
    let ids = &call.arguments.ids(argument)?;
    let about = AboutObjects::read(&call.arguments)?;
    call.reply_rows(|rows| {
        arguments::warn_of_null_k(&call.arguments, name, rows.has_text_ids())?;
        let Some(question) = about.question.filter(|_| !ids.is_empty()) else { return Ok(()) };
        let objects = &objects(&about)?;
        twins::run(name, &about.network, &[objects], rows, |query, rows| {
            body(query, Request { ids, question, objects }, rows)
        })
    })
}

pub fn batch(call: &Call) -> Result<Reply> {
    answer(
        call,
        "brknn_batch",
        "facility_ids",
        AboutObjects::objects,
        |query, Request { ids, question, objects }, rows| {
            let batch = query.batch(ids)?;
            query.members(&batch, objects, question, |facility, object, distance| {
                rows.push_pair(facility, object, distance)
            })
        },
    )
}

pub fn count(call: &Call) -> Result<Reply> {
    answer(
        call,
        "brknn_count",
        "facility_ids",
        AboutObjects::weighed_objects,
        |query, Request { ids, question, objects }, rows| {
            let batch = query.batch(ids)?;
            let counts = query.count_members(&batch, objects, question)?;
            let counted = batch.ids.iter().zip(counts).map(|(&id, count)| (id, Value::BigInt(count)));
            let uncounted = batch.left_out.iter().map(|&id| (id, Value::Null));
            counted.chain(uncounted).try_for_each(|(id, count)| Ok(rows.push(&[Value::Id(id), count])?))
        },
    )
}

pub fn nearest(call: &Call) -> Result<Reply> {
    answer(
        call,
        "brknn_nearest",
        "object_ids",
        AboutObjects::objects,
        |query, Request { ids, question, objects }, rows| {
            query.nearest(ids, objects, question, |object, facility, distance, rank| {
                rows.push_ranked_pair(object, facility, distance, rank)
            })
        },
    )
}

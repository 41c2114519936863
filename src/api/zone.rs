//! `brknn_zone` and its twin.

use brknn_engine::{EdgeName, wkb};

use super::{arguments, twins};
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::id::Id;
use crate::pg::value::Value;
use crate::query::Stretch;

pub fn zone(call: &Call) -> Result<Reply> {
    let ids = call.arguments.ids("facility_ids")?;
    let (question, network) = (arguments::question(&call.arguments)?, arguments::network(&call.arguments)?);
    call.reply_rows(|rows| {
        let Some(question) = question.filter(|_| !ids.is_empty()) else { return Ok(()) };
        twins::run("brknn_zone", &network, &[], rows, |query, rows| {
            let batch = query.batch(&ids)?;
            let (srid, mut bytes) = (query.roads.srid(), Vec::new());
            query.stretches(&batch, question, |facility, Stretch { edge, from, to, line }| {
                wkb::write_line(line, srid, &mut bytes)?;
                let [edge, source, target] = edge_columns(edge);
                let ewkb = if line.is_empty() { Value::Null } else { Value::Bytes(&bytes) };
                Ok(rows.push(&[
                    Value::Id(facility),
                    edge,
                    source,
                    target,
                    Value::Float(from),
                    Value::Float(to),
                    ewkb,
                ])?)
            })
        })
    })
}

/// The values of `edge_id`, `source` and `target`.
pub(super) fn edge_columns(EdgeName { id, source, target, is_plain }: EdgeName<Id>) -> [Value; 3] {
    let end = |id| if is_plain { Value::Null } else { Value::Id(id) };
    [Value::or_null(id, Value::Id), end(source), end(target)]
}

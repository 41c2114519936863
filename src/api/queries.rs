//! `brknn_batch`, `brknn_count` and `brknn_nearest`.

use brknn_engine::{Neighbour, zeroed};

use super::arguments::AboutObjects;
use crate::error::Result;
use crate::network::table::Table;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::{self, Query, Work};

/// A call with ids to ask about.
struct Asked {
    ids: Vec<i64>,
    question: brknn_engine::Question,
    objects: Table,
}

fn answer(
    call: &Call,
    argument: &'static str,
    body: impl FnOnce(&mut Query, Asked, &mut Rows) -> Result<()>,
) -> Result<Reply> {
    let ids = call.arguments.integers(0, argument)?;
    let about = AboutObjects::read(&call.arguments)?;
    call.reply_rows(|rows| {
        let Some(question) = about.question.filter(|_| !ids.is_empty()) else { return Ok(()) };
        let asked = Asked { ids, question, objects: about.objects()? };
        query::run(&about.network, |query| body(query, asked, rows))
    })
}

pub fn batch(call: &Call) -> Result<Reply> {
    answer(call, "facility_ids", |query, Asked { ids, question, objects }, rows| {
        let (batch, objects, roads) = (query.batch(ids)?, query.objects(&objects)?, query.roads);
        query.solve(question, Work::Zones(&batch.placed), |query, solving| {
            query.find_objects(&objects, solving, |object, slot, distance| {
                rows.push_pair(batch.ids[slot], object, roads.report(distance))
            })
        })
    })
}

pub fn count(call: &Call) -> Result<Reply> {
    answer(call, "facility_ids", |query, Asked { ids, question, objects }, rows| {
        let (batch, objects) = (query.batch(ids)?, query.objects(&objects)?);
        let mut counts: Vec<i64> = zeroed(batch.ids.len())?;
        query.solve(question, Work::Zones(&batch.placed), |query, solving| {
            query.find_objects(&objects, solving, |_, slot, _| counts[slot] += 1)
        })?;
        let counted = batch.ids.iter().zip(counts).map(|(&id, count)| (id, Value::BigInt(count)));
        let uncounted = batch.left_out.iter().map(|&id| (id, Value::Null));
        counted.chain(uncounted).try_for_each(|(id, count)| rows.push(&[Value::BigInt(id), count]))
    })
}

pub fn nearest(call: &Call) -> Result<Reply> {
    answer(call, "object_ids", |query, Asked { mut ids, question, objects }, rows| {
        brknn_engine::sort(&mut ids, query.watch)?;
        ids.dedup();
        let (objects, roads, facilities) = (query.objects(&objects)?, query.roads, query.facilities);
        query.solve(question, Work::Places(ids.len() as u64), |query, solving| {
            query.read_objects(&objects, Some(&ids), |object_ids, places| {
                Ok(solving.solver.nearest(places, |object, neighbours| {
                    for (rank, &Neighbour { facility, distance }) in (1..).zip(neighbours) {
                        rows.push_ranked_pair(
                            object_ids[object],
                            facilities.id(facility),
                            roads.report(distance),
                            rank,
                        );
                    }
                })?)
            })
        })
    })
}

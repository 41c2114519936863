//! `brknn_sync` and its twin.

use super::arguments::{self, AboutObjects};
use super::twins;
use crate::error::{Error, Result};
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::pg::{backend, snapshot};
use crate::query;
use crate::query::sync::{Answer, Members};

pub fn sync(call: &Call) -> Result<Reply> {
    let arguments = &call.arguments;
    let members = arguments.oid("members")?.ok_or(Error::NullArgument("members"))?;
    let question = arguments::question(arguments)?.ok_or(Error::NullArgument("k"))?;
    if arguments.is_null("facility_ids")? {
        return Err(Error::NullArgument("facility_ids"));
    }
    let ids = arguments.ids("facility_ids")?;
    backend::require_writable(c"brknn_sync()");
    call.reply_rows(|rows| {
        let members = Members::open(members, rows.has_text_ids())?;
        members.take_turn()?;
        let mut answer = Answer::new(&members);
        // The calling statement's snapshot may be older than the turn.
        snapshot::as_new_statement(|| {
            let about = AboutObjects::read(arguments)?;
            let objects = &about.objects()?;
            members.require_apart_from(&about.network, objects)?;
            // The table is compared under the snapshot that found the pairs, also if a wait has renewed it.
            about.network.with_usable_snapshot(&[objects], || {
                query::run_locked(&about.network, &[objects], |query| {
                    query.twin = twins::of("brknn_sync", &about.network, rows);
                    answer.find(query, &ids, objects, question)
                })?;
                answer.write(|facility, object, distance| {
                    let change = Value::Text(if distance.is_some() { "enter" } else { "exit" });
                    Ok(rows.push(&[
                        Value::Id(facility),
                        Value::Id(object),
                        change,
                        Value::or_null(distance, Value::Float),
                    ])?)
                })
            })
        })
    })
}

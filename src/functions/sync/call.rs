//! The call: its arguments, its turn, and the rows that it returns.

use super::answer::Answer;
use super::members::Members;
use crate::error::{Error, Result};
use crate::functions::arguments::{self, AboutObjects};
use crate::functions::run::{run_locked, twin_of};
use crate::pg::backend;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::transaction::snapshot;
use crate::pg::value::Value;

pub fn sync(call: &Call) -> Result<Reply> {
    let arguments = &call.arguments;
    let members = arguments.oid("members")?.ok_or(Error::NullArgument("members"))?;
    let question = arguments::question(arguments)?.ok_or(Error::NullArgument("k"))?;
    if arguments.is_null("facility_ids")? {
        return Err(Error::NullArgument("facility_ids"));
    }
    let ids = arguments.ids("facility_ids")?;
    backend::require_writable(c"brknn_sync()");
    let mut rows = Rows::of(call);
    let members = Members::open(members, rows.has_text_ids())?;
    members.take_turn()?;
    let mut answer = Answer::new(&members);
    // Take a new snapshot after the lock, to see the previous sync's writes.
    snapshot::as_new_statement(|| {
        let about = AboutObjects::read(arguments)?;
        let objects = &about.objects()?;
        members.require_apart_from(&about.network, objects)?;
        // The table is compared under the snapshot that found the pairs, also if a wait has renewed it.
        about.network.with_usable_snapshot(&[objects], || {
            let twin = twin_of("brknn_sync", &about.network, &rows);
            run_locked(&about.network, &[objects], twin, &mut |query| answer.find(query, &ids, objects, question))?;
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
    })?;
    Ok(rows.finish())
}

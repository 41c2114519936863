//! The call: its arguments, its turn, and the rows that it returns.

use brknn_engine::Question;

use super::answer::Answer;
use super::members::Members;
use crate::error::{Error, Result};
use crate::extension::{Extension, Release};
use crate::functions::arguments::{self, AboutObjects};
use crate::functions::run::{run_locked, twin_of};
use crate::pg::backend;
use crate::pg::call::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::transaction::snapshot;
use crate::pg::value::Value;
use crate::settings;

pub fn sync(call: &Call) -> Result<Reply> {
    let arguments = &call.arguments;
    let members = arguments.oid("members")?.ok_or(Error::NullArgument("members"))?;
    let question = question(arguments)?;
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

/// A NULL `k` beside a `max_distance` lets that alone decide.
fn question(arguments: &Arguments) -> Result<Question> {
    if let Some(question) = arguments::question(arguments)? {
        return Ok(question);
    }
    let max_distance = arguments::distance(arguments, "max_distance")?.ok_or(Error::NullArgument("k"))?;
    Extension::current()?.require(Release::V1_2, "a null k")?;
    Ok(Question { k: i32::MAX as usize, max_distance: Some(max_distance), ablations: settings::ablations() })
}

//! What triggers call.

use crate::error::{Error, Result};
use crate::pg::call::trigger::Firing;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::store;
use crate::tracking::writes;

/// The row trigger's condition.
pub fn note_write(call: &Call) -> Result<Reply> {
    let should_fire = writes::note(call.arguments.row.oid(0).ok_or(Error::NotFromTrigger)?)?;
    Ok(call.reply(Value::Boolean(should_fire))?)
}

pub fn track(call: &Call) -> Result<Reply> {
    let firing = Firing::of(call)?;
    match firing.row_write() {
        Some(write) => writes::describe(&write),
        // A truncate is noted and never described, so it may have changed anything.
        None => _ = writes::note(firing.table())?,
    }
    Ok(call.done())
}

pub fn note_drop(call: &Call) -> Result<Reply> {
    store::note_removal();
    Ok(call.done())
}

//! What triggers call.

use crate::cache;
use crate::error::{Error, Result};
use crate::fresh::writes;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;

/// The row trigger's condition. It is false, so that the trigger never fires.
pub fn note_write(call: &Call) -> Result<Reply> {
    writes::note(call.arguments.row.oid(0).ok_or(Error::NotFromTrigger)?)?;
    Ok(call.reply(Value::Boolean(false))?)
}

pub fn track(call: &Call) -> Result<Reply> {
    writes::note(call.triggering_table()?)?;
    Ok(call.done())
}

pub fn note_drop(call: &Call) -> Result<Reply> {
    cache::note_removal();
    Ok(call.done())
}

//! The input and output functions of two types that hold an OID and are dumped as a name.

use pgrx::pg_sys::{self, Oid};

use super::{Call, Reply};
use crate::pg::catalog::names::{qualified, relation_name, role_name};
use crate::pg::value::Value;
use crate::pg::value::text::{from_c, quote_identifier, to_c};
use crate::pg::{Error, Result};

/// How a missing object is written. A real name would be in quotes.
const MISSING: &str = "-";

pub fn relation_input(call: &Call) -> Result<Reply> {
    read_name(call, |name| {
        // SAFETY: `to_regclass` takes one text, and returns an OID or NULL.
        unsafe { pgrx::direct_function_call(pg_sys::to_regclass, &[Some(Value::Text(name).datum())]) }
    })
}

pub fn role_input(call: &Call) -> Result<Reply> {
    read_name(call, |name| {
        // SAFETY: `to_regrole` takes one text, and returns an OID or NULL.
        unsafe { pgrx::direct_function_call(pg_sys::to_regrole, &[Some(Value::Text(name).datum())]) }
    })
}

pub fn relation_output(call: &Call) -> Result<Reply> {
    write_name(call, |oid| relation_name(oid).map(|(schema, name)| qualified(&schema, &name)))
}

pub fn role_output(call: &Call) -> Result<Reply> {
    write_name(call, |oid| role_name(oid).map(|name| quote_identifier(&name)))
}

fn read_name(call: &Call, find: impl FnOnce(&str) -> Option<Oid>) -> Result<Reply> {
    // SAFETY: An input function's first argument is a C string.
    let name = unsafe { from_c(call.arguments.row.word(0) as *const _) }.ok_or(Error::UnexpectedType)?;
    let found = if name == MISSING { None } else { find(&name) };
    Ok(Reply(found.unwrap_or(Oid::INVALID).into()))
}

fn write_name(call: &Call, name: impl FnOnce(Oid) -> Option<String>) -> Result<Reply> {
    Ok(Reply(to_c(call.arguments.row.oid(0).and_then(name).as_deref().unwrap_or(MISSING)).into()))
}

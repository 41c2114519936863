//! `brknn_sites` and its twin.

use super::arguments::AboutObjects;
use super::twins;
use crate::columns::Role;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;

pub fn sites(call: &Call) -> Result<Reply> {
    let about = AboutObjects::read(&call.arguments)?;
    call.reply_rows(|rows| {
        let Some((sites, question)) = call.arguments.oid("sites")?.zip(about.question) else { return Ok(()) };
        let sites = about.network.places(Role::Sites, sites, &about.mapping.of(Role::Sites))?;
        let objects = about.weighed_objects()?;
        twins::run("brknn_sites", &about.network, &[&sites, &objects], rows, |query, rows| {
            query.count_won(&sites, &objects, question, |id, count| {
                Ok(rows.push(&[Value::Id(id), Value::or_null(count, Value::BigInt)])?)
            })
        })
    })
}

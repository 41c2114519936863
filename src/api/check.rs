//! `brknn_check`.

use super::arguments;
use crate::catalog::mapping::{Mapping, Names};
use crate::columns::Role;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::query;
use crate::query::check::Offender;

pub fn check(call: &Call) -> Result<Reply> {
    let network = arguments::network(&call.arguments)?;
    // Objects that have lost their weight still serve the calls that weigh nothing.
    let own =
        || network.weighed_objects(None, &Mapping::default()).or_else(|_| network.objects(None, &Names::default()));
    let objects = network.stored.has(Role::Objects).then(own).transpose()?;
    call.reply_rows(|rows| {
        query::run(&network, &Vec::from_iter(&objects), |query| {
            query.check(objects.as_ref(), |Offender { problem, table, id, detail, ewkb }| {
                let [id, ewkb] = [Value::or_null(id, Value::Id), Value::or_null(ewkb, Value::Bytes)];
                Ok(rows.push(&[Value::Text(problem), Value::Oid(table), id, Value::Text(detail), ewkb])?)
            })
        })
    })
}

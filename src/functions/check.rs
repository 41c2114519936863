//! `brknn_check`: what a load or a query could warn of, row by row.

use super::arguments;
use super::run::run;
use crate::catalog::mapping::{Mapping, Names};
use crate::columns::Role;
use crate::diagnose::{self, Offender};
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;

pub fn check(call: &Call) -> Result<Reply> {
    let network = arguments::network(&call.arguments)?;
    // Objects that have lost their weight still serve the calls that weigh nothing.
    let own =
        || network.weighed_objects(None, &Mapping::default()).or_else(|_| network.objects(None, &Names::default()));
    let objects = network.stored.has(Role::Objects).then(own).transpose()?;
    run("brknn_check", &network, &Vec::from_iter(&objects), Rows::of(call), &mut |query, rows| {
        diagnose::list_offenders(query, objects.as_ref(), &mut |Offender { problem, table, id, detail, ewkb }| {
            let [id, ewkb] = [Value::or_null(id, Value::Id), Value::or_null(ewkb, Value::Bytes)];
            Ok(rows.push(&[Value::Text(problem), Value::Oid(table), id, Value::Text(detail), ewkb])?)
        })
    })
}

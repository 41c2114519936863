//! `brknn_networks`, `brknn_progress` and `brknn_stats`.

use crate::cache::{self, Facts, progress};
use crate::error::{Error, Result};
use crate::extension::Extension;
use crate::network::catalog::{self, Entry};
use crate::network::mapping::Role;
use crate::pg::call::{Call, Reply};
use crate::pg::names;
use crate::pg::text::from_field;
use crate::pg::value::Value;
use crate::query;

pub fn networks(call: &Call) -> Result<Reply> {
    let extension = Extension::current()?;
    cache::sweep(&extension)?;
    call.reply_rows(|rows| {
        catalog::all(&extension)?.iter().try_for_each(|entry| rows.push(&network_row(&extension, entry)))
    })
}

/// The figures are those of the layers in memory, or else those of the load.
pub fn network_row<'a>(extension: &Extension, entry: &'a Entry) -> [Value<'a>; 15] {
    let residents = cache::residents(entry.key(extension));
    let count = |facts: Option<Facts>, of: fn(Facts) -> u32, at_load: i64| {
        Value::BigInt(facts.map_or(at_load, |facts| of(facts).into()))
    };
    let built_at = residents.roads.iter().chain(&residents.facilities).map(|facts| facts.built_at).max();
    let table = |role: Role| {
        Value::or_null(Some(entry.table(role)).filter(|&oid| names::relation_name(oid).is_some()), Value::Oid)
    };
    [
        Value::Text(&entry.name),
        count(residents.roads, |facts| facts.count, entry.counts[0]),
        count(residents.roads, |facts| facts.edge_count, entry.counts[1]),
        count(residents.facilities, |facts| facts.count, entry.counts[2]),
        Value::Boolean(entry.definition.directed),
        Value::Text(entry.definition.travel.key()),
        Value::Boolean(entry.is_tracked),
        Value::Time(built_at.unwrap_or(entry.loaded_at)),
        Value::BigInt(residents.bytes as i64),
        Value::or_null(residents.index, |facts| Value::Integer(facts.count as i32)),
        Value::or_null(names::role_name(entry.owner), |_| Value::Oid(entry.owner)),
        table(Role::Edges),
        table(Role::Vertices),
        table(Role::Facilities),
        table(Role::Objects),
    ]
}

pub fn progress(call: &Call) -> Result<Reply> {
    call.reply_rows(|rows| {
        progress::builds().iter().try_for_each(|build| {
            rows.push(&[
                Value::Integer(build.process),
                Value::Text(&from_field(&build.network)),
                Value::Text(&from_field(&build.layer)),
                Value::Text(&from_field(&build.phase)),
                Value::BigInt(build.done as i64),
                if build.total == 0 { Value::Null } else { Value::BigInt(build.total as i64) },
                Value::Time(build.started_at),
            ])
        })
    })
}

pub fn stats(call: &Call) -> Result<Reply> {
    call.reply(Value::Json(&serde_json::to_string(&query::stats::last()).map_err(|_| Error::UnexpectedType)?))
}

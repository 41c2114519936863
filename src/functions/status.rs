//! `brknn_networks`, `brknn_progress` and `brknn_stats`.

use crate::catalog::{self, StoredNetwork};
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::extension::Extension;
use crate::pg::call::{Call, Reply};
use crate::pg::catalog::names;
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::pg::value::text::from_field;
use crate::query;
use crate::store::{self, Residents, progress};

pub fn networks(call: &Call) -> Result<Reply> {
    let extension = Extension::current()?;
    store::sweep(&extension)?;
    let mut rows = Rows::of(call);
    catalog::all(&extension)?.iter().try_for_each(|stored| rows.push(&network_row(&extension, stored)))?;
    Ok(rows.finish())
}

/// The vertices, edges and facilities of the layers in memory, or else of the load.
pub fn counts(stored: &StoredNetwork, residents: &Residents) -> [i64; 3] {
    let Residents { roads, facilities, .. } = residents;
    let now = [roads.map(|meta| meta.count), roads.map(|meta| meta.edge_count), facilities.map(|meta| meta.count)];
    std::array::from_fn(|n| now[n].map_or(stored.counts[n], i64::from))
}

/// A row of `brknn_networks`.
pub fn network_row<'a>(extension: &Extension, stored: &'a StoredNetwork) -> [Value<'a>; 15] {
    let residents = store::residents(stored, extension);
    let [vertices, edges, facilities] = counts(stored, &residents).map(Value::BigInt);
    let built_at = residents.roads.iter().chain(&residents.facilities).map(|meta| meta.built_at).max();
    let table = |role: Role| {
        Value::or_null(Some(stored.table(role)).filter(|&oid| names::relation_name(oid).is_some()), Value::Oid)
    };
    [
        Value::Text(&stored.name),
        vertices,
        edges,
        facilities,
        Value::Boolean(stored.definition.directed),
        Value::Text(stored.definition.travel.key()),
        Value::Boolean(stored.is_tracked),
        Value::Time(built_at.unwrap_or(stored.loaded_at)),
        Value::BigInt(residents.bytes as i64),
        Value::or_null(residents.index, |meta| Value::Integer(meta.depth as i32)),
        Value::or_null(names::role_name(stored.owner), |_| Value::Oid(stored.owner)),
        table(Role::Edges),
        table(Role::Vertices),
        table(Role::Facilities),
        table(Role::Objects),
    ]
}

pub fn progress(call: &Call) -> Result<Reply> {
    let mut rows = Rows::of(call);
    for build in progress::builds().iter() {
        rows.push(&[
            Value::Integer(build.process),
            Value::Text(&from_field(&build.network)),
            Value::Text(&from_field(&build.layer)),
            Value::Text(&from_field(&build.phase)),
            Value::BigInt(build.done as i64),
            if build.total == 0 { Value::Null } else { Value::BigInt(build.total as i64) },
            Value::Time(build.started_at),
        ])?;
    }
    Ok(rows.finish())
}

pub fn stats(call: &Call) -> Result<Reply> {
    let json = serde_json::to_string(&query::stats::last()).map_err(|_| Error::UnexpectedType)?;
    Ok(call.reply(Value::Json(&json))?)
}

//! `brknn_snap` and its twin.

use brknn_engine::Misplaced;

use super::zone::edge_columns;
use super::{arguments, twins};
use crate::catalog::mapping::Mapping;
use crate::columns::Role;
use crate::error::Result;
use crate::network::Network;
use crate::pg::Oid;
use crate::pg::call::{Call, Reply};
use crate::pg::id::Id;
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::RowPosition;

pub fn snap(call: &Call) -> Result<Reply> {
    let mapping = arguments::mapping(&call.arguments, &Role::PER_CALL)?;
    let network = arguments::network(&call.arguments)?;
    call.reply_rows(|rows| {
        let Some(oid) = call.arguments.oid("places")? else { return Ok(()) };
        let places = network.places(
            role(&network, oid, &mapping),
            oid,
            &mapping.of(Role::Places).over(&mapping.of(Role::Sites)),
        )?;
        twins::run("brknn_snap", &network, &[&places], rows, |query, rows| {
            query.spots(&places, |id, spot| write_spot(id, spot, rows))
        })
    })
}

/// Facilities and sites are snapped as the ends of trips, and any other table as objects.
fn role(network: &Network, table: Oid, mapping: &Mapping) -> Role {
    if mapping.0.contains_key(&Role::Sites) || table == network.facilities.relation.oid {
        Role::Sites
    } else {
        Role::Places
    }
}

fn write_spot(id: Option<Id>, spot: std::result::Result<RowPosition<Id>, Misplaced>, rows: &mut Rows) -> Result<()> {
    let (on, reason) = (spot.ok().and_then(|spot| spot.on), spot.err().map(|reason| reason.to_string()));
    let [edge, source, target] = on.map_or([Value::Null; 3], |(edge, _)| edge_columns(edge));
    Ok(rows.push(&[
        Value::or_null(id, Value::Id),
        edge,
        source,
        target,
        Value::or_null(on, |(_, fraction)| Value::Float(fraction)),
        Value::or_null(spot.ok(), |spot| Value::Float(spot.snap_distance)),
        Value::Text(reason.as_deref().unwrap_or("ok")),
    ])?)
}

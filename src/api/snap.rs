//! `brknn_snap` and its twin.

use brknn_engine::{Place, Roads};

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
use crate::read::{Placing, RoadIds};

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
            query.require_fitting_road_ids()?;
            let (places, roads) = (query.named_objects(&places)?, query.roads);
            query.locate_all(&places, |id, _, located| write_located(&roads, &query.road_ids, id, located, rows))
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

fn write_located(roads: &Roads, road_ids: &RoadIds, id: Option<Id>, located: Placing, rows: &mut Rows) -> Result<()> {
    let position = located.ok().and_then(|located| match located.place {
        Place::Vertex(vertex) => located.position.or_else(|| roads.at_vertex(vertex)),
        Place::Edge(..) => located.position,
    });
    let (name, reason) = (
        position.map(|position| road_ids.name(roads.edge_name(position.edge))),
        located.err().map(|reason| reason.to_string()),
    );
    let ends = name.filter(|name| !name.is_plain);
    Ok(rows.push(&[
        Value::or_null(id, Value::Id),
        Value::or_null(name.and_then(|name| name.id), Value::Id),
        Value::or_null(ends, |name| Value::Id(name.source)),
        Value::or_null(ends, |name| Value::Id(name.target)),
        Value::or_null(position, |position| Value::Float(roads.row_fraction(position))),
        Value::or_null(located.ok(), |located| Value::Float(located.snap_distance)),
        Value::Text(reason.as_deref().unwrap_or("ok")),
    ])?)
}

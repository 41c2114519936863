//! `brknn_road_near`: the spot where a trip from one place starts.

use brknn_engine::{SnapRole, Travel, wkb};

use super::place::Given;
use super::run_often::OpenNetwork;
use crate::columns::Role;
use crate::error::Result;
use crate::input::PlaceArgument;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;

pub fn road_near(call: &Call) -> Result<Reply> {
    let place = PlaceArgument::read(&call.arguments, "place")?;
    let (network, mut rows) = (OpenNetwork::of(&call.arguments)?, Rows::of(call));
    let twin = network.twin("brknn_road_near", &rows);
    network.run(twin, &mut |query| {
        query.require_fitting(Role::Edges)?;
        let (roads, mut bytes) = (&query.roads.going(Travel::ToFacility), Vec::new());
        let Some(located) = Given::one("place", &place).locate(query, roads, SnapRole::Object)?.first else {
            return Ok(());
        };
        let (topology, position) = (&roads.topology, located.on_edge(&roads.topology));
        let point = topology.lines.point_of(located.stop.place())?;
        point.map_or(Ok(()), |point| wkb::write_point(point, topology.lines.srid(), &mut bytes))?;
        let edge = position.and_then(|at| topology.edge_name(at.edge).id);
        Ok(rows.push(&[
            Value::or_null(edge, |code| Value::Id(query.road_ids.edges.id(code))),
            Value::or_null(position, |at| Value::Float(topology.rows.row_fraction(at))),
            Value::Float(located.snap_distance),
            Value::or_null(point, |_| Value::Bytes(&bytes)),
        ])?)
    })?;
    Ok(rows.finish())
}

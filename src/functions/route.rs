//! `brknn_route`: the best way from each stop to the next.

use brknn_engine::{Endpoint, SnapRole, Travel, Watch, wkb};

use super::place::Given;
use super::run_often::OpenNetwork;
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::input::PlaceArgument;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::room;
use crate::pg::value::Value;
use crate::pg::value::id::{IdList, IdType};
use crate::query::{Query, TripWork, with_trips};
use crate::store::progress;

/// A route of more legs is listed in `brknn_progress`.
const FEW_LEGS: usize = 16;

pub fn route(call: &Call) -> Result<Reply> {
    let stops = PlaceArgument::read_array(&call.arguments, "stops")?;
    let heading = match call.arguments.number("heading")? {
        Some(value) if value.is_infinite() => {
            return Err(Error::OutOfRange { argument: "heading", value: value.to_string(), range: "a finite number" });
        }
        heading => heading,
    };
    let (network, mut rows) = (OpenNetwork::of(&call.arguments)?, Rows::of(call));
    let Some(last @ 1..) = stops.len().checked_sub(1) else { return Ok(rows.finish()) };
    let twin = network.twin("brknn_route", &rows);
    network.run(twin, &mut |query| {
        query.require_fitting(Role::Edges)?;
        let (roads, stops) = (&query.roads.going(Travel::ToFacility), Given::array("stops", &stops));
        let placed = [
            stops.part(0..1).with_heading(heading).locate(query, roads, SnapRole::Object)?,
            stops.part(1..last).locate(query, roads, SnapRole::Waypoint)?,
            stops.part(last..last + 1).locate(query, roads, SnapRole::Facility)?,
        ];
        write_legs(query, &room::collect(placed.iter().flat_map(|placed| placed.each()))?, &mut rows)
    })?;
    Ok(rows.finish())
}

fn write_legs(query: &mut Query, stops: &[&[Endpoint]], rows: &mut Rows) -> Result<()> {
    let Query { layers, roads, road_ids, watch, .. } = *query;
    let legs = stops.len() - 1;
    let mut edges = IdList::new(if query.twin.is_some() { IdType::Whole } else { IdType::Text });
    let (topology, mut line, mut bytes, mut done) = (&roads.topology, Vec::new(), Vec::new(), 0);
    let mut write = |watch: &Watch| {
        with_trips(query, TripWork::pairs(legs), watch, &mut |trips| {
            watch.begin("routing", legs - done)?;
            for (leg, ends) in (1..).zip(stops.windows(2)).skip(done) {
                let origin = ends[0].first().filter(|_| !ends[1].is_empty());
                let mut values = [Value::Integer(leg), Value::Null, Value::Null, Value::Null, Value::Null];
                if let Some((route, length)) = origin.map(|&origin| trips.route(origin, ends[1])).transpose()?.flatten()
                {
                    edges.clear();
                    route.edge_ids(topology).try_for_each(|code| edges.push(road_ids.edges.id(code)))?;
                    route.draw(&topology.lines, &mut line, watch)?;
                    topology.lines.unwrap_longitudes(&mut line);
                    wkb::write_line(&line, topology.lines.srid(), &mut bytes)?;
                    values[1..].copy_from_slice(&[
                        Value::Float(roads.metric.report(route.distance)),
                        Value::or_null(length, Value::Float),
                        Value::or_null(topology.ids.has_edge_ids().then_some(&edges), Value::Ids),
                        if line.is_empty() { Value::Null } else { Value::Bytes(&bytes) },
                    ]);
                }
                rows.push(&values)?;
                done += 1;
                watch.advance(16)?;
            }
            Ok(())
        })
    };
    if legs <= FEW_LEGS { write(watch) } else { progress::reported(&layers.network.stored.name, "route", write) }
}

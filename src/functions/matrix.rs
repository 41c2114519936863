//! `brknn_matrix`: the distance and the length from each of some places to each of others.

use brknn_engine::{Reached, SnapRole, Travel};

use super::arguments;
use super::place::Given;
use super::run_often::OpenNetwork;
use crate::error::Result;
use crate::input::PlaceArgument;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::room;
use crate::query::{TripWork, with_trips};
use crate::store::progress;

pub fn matrix(call: &Call) -> Result<Reply> {
    let origins = PlaceArgument::read_array(&call.arguments, "origins")?;
    let destinations = PlaceArgument::read_array(&call.arguments, "destinations")?;
    let max_distance = arguments::distance(&call.arguments, "max_distance")?;
    let (network, mut rows) = (OpenNetwork::of(&call.arguments)?, Rows::of(call));
    if origins.is_empty() || destinations.is_empty() {
        return Ok(rows.finish());
    }
    network.run(None, &mut |query| {
        let (layers, roads) = (query.layers, &query.roads.going(Travel::ToFacility));
        let origins = Given::array("origins", &origins).locate(query, roads, SnapRole::Object)?;
        let destinations = Given::array("destinations", &destinations).locate(query, roads, SnapRole::Facility)?;
        let (origins, destinations) = (room::collect(origins.each())?, room::collect(destinations.each())?);
        let work = TripWork { count: 1, size: [origins.len(), destinations.len()], max_distance };
        // Without a limit, the pairs that have no way get rows too.
        let (width, mut done) = (max_distance.is_none().then_some(destinations.len()), 0);
        progress::reported(&layers.network.stored.name, "matrix", |watch| {
            with_trips(query, work, watch, &mut |trips| {
                trips.matrix([&origins[done..], &destinations], max_distance, |reached| {
                    done += 1;
                    write_origin(done as i32, reached, width, &mut rows)
                })
            })
        })
    })?;
    Ok(rows.finish())
}

/// With a `width`, each of so many destinations has a row.
fn write_origin(origin: i32, reached: &[Reached], width: Option<usize>, rows: &mut Rows) -> Result<()> {
    let (mut write, mut next) =
        (|destination: usize, values| rows.push_cell([origin, destination as i32 + 1], values), 0);
    for &Reached { destination, distance, length } in reached {
        (next..width.map_or(0, |_| destination)).try_for_each(|missed| write(missed, [None; 2]))?;
        write(destination, [Some(distance), length])?;
        next = destination + 1;
    }
    Ok((next..width.unwrap_or(0)).try_for_each(|missed| write(missed, [None; 2]))?)
}

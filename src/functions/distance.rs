//! `brknn_distance`: the cost of the best way from one place to another.

use brknn_engine::{SnapRole, Travel};

use super::place::Given;
use super::run_often::OpenNetwork;
use crate::error::Result;
use crate::input::PlaceArgument;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::query::{TripWork, with_trips};

pub fn distance(call: &Call) -> Result<Reply> {
    let (origin, destination) =
        (PlaceArgument::read(&call.arguments, "origin")?, PlaceArgument::read(&call.arguments, "destination")?);
    let mut distance = None;
    OpenNetwork::of(&call.arguments)?.run(None, &mut |query| {
        let roads = &query.roads.going(Travel::ToFacility);
        let origin = Given::one("origin", &origin).locate(query, roads, SnapRole::Object)?;
        let entrances = Given::one("destination", &destination).locate(query, roads, SnapRole::Facility)?.endpoints;
        let Some(&origin) = origin.endpoints.first().filter(|_| !entrances.is_empty()) else { return Ok(()) };
        with_trips(query, TripWork { size: [1, entrances.len()], ..TripWork::pairs(1) }, query.watch, &mut |trips| {
            distance = trips.distance(origin, &entrances)?.map(|distance| roads.metric.report(distance));
            Ok(())
        })
    })?;
    Ok(call.reply(Value::or_null(distance, Value::Float))?)
}

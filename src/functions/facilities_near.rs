//! `brknn_facilities_near`: the k nearest facilities of one place.

use brknn_engine::Neighbour;

use super::run::run;
use super::{arguments, place};
use crate::columns::Role;
use crate::error::Result;
use crate::input::PlaceArgument;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::room;
use crate::pg::value::Value;
use crate::query::{Plan, Work};

pub fn facilities_near(call: &Call) -> Result<Reply> {
    const NAME: &str = "brknn_facilities_near";
    let place = PlaceArgument::read(&call.arguments, "place")?;
    let (question, network) = (arguments::question(&call.arguments)?, arguments::network(&call.arguments)?);
    let rows = Rows::of(call);
    arguments::warn_of_null_k(&call.arguments, NAME, &rows)?;
    let Some((place, question)) = place.zip(question) else { return Ok(rows.finish()) };
    run(NAME, &network, &[], rows, &mut |query, rows| {
        query.require_fitting(Role::Facilities)?;
        let (places, mut nearest) = (place::entrances(query, place, Role::Objects)?, Ok(Vec::new()));
        if places.is_empty() {
            return Ok(());
        }
        let mut plan = Plan::new(query, question)?;
        let mut solving = plan.start(query, Work::Places(1))?;
        solving.nearest(&places, |_, neighbours| nearest = room::collect(neighbours.iter().copied()))?;
        solving.finish(query);
        (1..=i32::MAX).zip(nearest?).try_for_each(|(rank, Neighbour { facility, distance })| {
            let (id, distance) =
                (query.facility_ids.id(query.facilities.id(facility)), query.roads.metric.report(distance));
            Ok(rows.push(&[Value::Id(id), Value::Float(distance), Value::Integer(rank)])?)
        })
    })
}

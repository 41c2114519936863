//! `brknn_facilities_near` and `brknn_objects_near`, and their twins.

use super::arguments::{self, AboutObjects};
use super::twins;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::id::Id;
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::read::PlaceArgument;

pub fn facilities(call: &Call) -> Result<Reply> {
    let place = PlaceArgument::read(&call.arguments, "place")?;
    let (question, network) = (arguments::question(&call.arguments)?, arguments::network(&call.arguments)?);
    call.reply_rows(|rows| {
        arguments::warn_of_null_k(&call.arguments, "brknn_facilities_near", rows.has_text_ids())?;
        let Some((place, question)) = place.zip(question) else { return Ok(()) };
        twins::run("brknn_facilities_near", &network, &[], rows, |query, rows| {
            query.facilities_near(place, question, ranked(rows))
        })
    })
}

pub fn objects(call: &Call) -> Result<Reply> {
    let place = PlaceArgument::read(&call.arguments, "place")?;
    let about = AboutObjects::read(&call.arguments)?;
    let k = about.question.map_or(usize::MAX, |question| question.k);
    let max_distance = arguments::distance(&call.arguments, "max_distance")?;
    call.reply_rows(|rows| {
        let Some(place) = place else { return Ok(()) };
        let objects = about.objects()?;
        twins::run("brknn_objects_near", &about.network, &[&objects], rows, |query, rows| {
            query.objects_near(place, &objects, k, max_distance, ranked(rows))
        })
    })
}

fn ranked(rows: &mut Rows) -> impl FnMut(Id, f64, i32) -> Result<()> {
    |id, distance, rank| Ok(rows.push(&[Value::Id(id), Value::Float(distance), Value::Integer(rank)])?)
}

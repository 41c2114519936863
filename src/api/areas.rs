//! `brknn_areas` and its twin.

use brknn_engine::wkb;

use super::{arguments, twins};
use crate::error::{Error, Result};
use crate::pg::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::value::Value;
use crate::query::AreaQuestion;

pub fn areas(call: &Call) -> Result<Reply> {
    let ids = call.arguments.ids("facility_ids")?;
    let (question, network) = (question(&call.arguments)?, arguments::network(&call.arguments)?);
    call.reply_rows(|rows| {
        if ids.is_empty() {
            return Ok(());
        }
        twins::run("brknn_areas", &network, &[], rows, |query, rows| {
            let batch = query.batch(&ids)?;
            let (srid, mut bytes) = (query.roads.srid(), Vec::new());
            query.areas(&batch, question, |facility, area| {
                wkb::write_polygons(area, srid, &mut bytes)?;
                Ok(rows.push(&[Value::Id(facility), Value::Bytes(&bytes)])?)
            })
        })
    })
}

fn question(arguments: &Arguments) -> Result<AreaQuestion> {
    let resolution = arguments.number("resolution")?.ok_or(Error::NullArgument("resolution"))?;
    if !(resolution > 0.0 && resolution.is_finite()) {
        let (argument, range) = ("resolution", "a finite number above 0");
        return Err(Error::OutOfRange { argument, value: resolution.to_string(), range });
    }
    Ok(AreaQuestion {
        k: arguments::question(arguments)?.map(|question| question.k),
        max_distance: arguments::distance(arguments, "max_distance")?,
        margin: arguments::distance(arguments, "margin")?,
        resolution,
    })
}

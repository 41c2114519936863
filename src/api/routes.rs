//! `brknn_routes` and its twin.

use brknn_engine::wkb;

use super::{arguments, twins};
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::pg;
use crate::pg::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::id::Id;
use crate::pg::value::Value;
use crate::query::Way;

pub fn routes(call: &Call) -> Result<Reply> {
    let pairs = pairs(&call.arguments)?;
    let mapping = arguments::mapping(&call.arguments, &Role::PER_CALL)?;
    let network = arguments::network(&call.arguments)?;
    call.reply_rows(|rows| {
        let Some([facility_ids, object_ids]) = &pairs else { return Ok(()) };
        let objects = network.objects(call.arguments.oid("objects")?, &mapping.of(Role::Objects))?;
        twins::run("brknn_routes", &network, &[&objects], rows, |query, rows| {
            let (srid, mut bytes) = (query.roads.srid(), Vec::new());
            query.routes(facility_ids, object_ids, &objects, |Way { facility, object, distance, edges, line }| {
                wkb::write_line(line, srid, &mut bytes)?;
                Ok(rows.push(&[
                    Value::Id(facility),
                    Value::Id(object),
                    Value::Float(distance),
                    Value::or_null(edges, Value::Ids),
                    if line.is_empty() { Value::Null } else { Value::Bytes(&bytes) },
                ])?)
            })
        })
    })
}

/// The ids of the facilities and of the objects. `None` if there are no pairs.
fn pairs<'a>(arguments: &Arguments<'a>) -> Result<Option<[Vec<Id<'a>>; 2]>> {
    if arguments.is_null("facility_ids")? || arguments.is_null("object_ids")? {
        return Ok(None);
    }
    let ids = |name| {
        arguments.ids(name).map_err(|error| match error {
            // The usual remedy, `array_remove`, would shift one array against the other.
            pg::Error::NullElement { argument, position } => Error::NullInPair { argument, position },
            other => other.into(),
        })
    };
    let (facilities, objects) = (ids("facility_ids")?, ids("object_ids")?);
    if facilities.len() != objects.len() {
        return Err(Error::UnequalArrays { facilities: facilities.len(), objects: objects.len() });
    }
    Ok((!objects.is_empty()).then_some([facilities, objects]))
}

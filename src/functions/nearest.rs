//! `brknn_nearest`: the k nearest facilities of some objects.

use brknn_engine::{Neighbour, sort};

use super::arguments::{self, AboutObjects};
use super::run::run;
use crate::columns::{Field, Role};
use crate::error::Result;
use crate::input::id_type;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::room;
use crate::pg::value::id::IdList;
use crate::query::{Objects, Plan, Work};

pub fn nearest(call: &Call) -> Result<Reply> {
    const NAME: &str = "brknn_nearest";
    let ids = call.arguments.ids("object_ids")?;
    let (about, rows) = (AboutObjects::read(&call.arguments)?, Rows::of(call));
    arguments::warn_of_null_k(&call.arguments, NAME, &rows)?;
    let Some(question) = about.question.filter(|_| !ids.is_empty()) else { return Ok(rows.finish()) };
    let table = about.objects()?;
    run(NAME, &about.network, &[&table], rows, &mut |query, rows| {
        query.require_fitting(Role::Facilities)?;
        let mut asked = IdList::new(id_type(&table, Field::Id));
        for &id in &ids {
            query.watch.spend(1)?;
            asked.push(id)?;
        }
        let mut asked = room::collect(asked.iter())?;
        sort(&mut asked, query.watch)?;
        asked.dedup();

        let objects = Objects::named(query, &table)?;
        let (metric, facilities, facility_ids) = (&query.roads.metric, query.facilities, query.facility_ids);
        let mut plan = Plan::new(query, question)?;
        let mut solving = plan.start(query, Work::Places(asked.len() as u64))?;
        objects.read(query, Some(&asked), |object_ids, handles, places| {
            solving.nearest(places, |position, neighbours| {
                let object = object_ids.get(handles[position]);
                for (rank, &Neighbour { facility, distance }) in (1..).zip(neighbours) {
                    let facility = facility_ids.id(facilities.id(facility));
                    rows.push_ranked_pair(object, facility, metric.report(distance), rank);
                }
            })
        })?;
        solving.finish(query);
        Ok(())
    })
}

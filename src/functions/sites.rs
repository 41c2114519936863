//! `brknn_sites`: how many objects a new facility would win at each site.

use brknn_engine::zeroed;

use super::arguments::AboutObjects;
use super::count::rounded;
use super::run::run;
use crate::columns::Role;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::query::sites::{Sites, contest_work, read_demand};
use crate::query::{Objects, Plan};

/// Each site is searched from once for this many objects, which bounds the memory.
const OBJECTS_AT_ONCE: usize = 1 << 20;

pub fn sites(call: &Call) -> Result<Reply> {
    let (about, rows) = (AboutObjects::read(&call.arguments)?, Rows::of(call));
    let Some((site_table, question)) = call.arguments.oid("sites")?.zip(about.question) else {
        return Ok(rows.finish());
    };
    let site_table = about.network.places(Role::Sites, site_table, &about.mapping.of(Role::Sites))?;
    let table = about.weighed_objects()?;
    run("brknn_sites", &about.network, &[&site_table, &table], rows, &mut |query, rows| {
        let (site_rows, objects) = (Objects::named(query, &site_table)?, Objects::unnamed(query, &table)?.weighed());
        let site_rows = site_rows.reader()?;
        let sites = Sites::read(query, &site_rows)?;

        let (each, mut won, mut waiting) = (sites.each()?, zeroed::<f64>(sites.placed.len())?, Vec::new());
        let mut plan = Plan::new(query, question)?;
        let mut solving = plan.start(query, contest_work(query, &objects, sites.entrances.len(), question)?)?;
        read_demand(query, &objects, &mut solving, &mut waiting, |solving, waiting| {
            if waiting.len() >= OBJECTS_AT_ONCE {
                solving.count_won(&each, waiting, &mut won)?;
                waiting.clear();
            }
            Ok(())
        })?;
        solving.count_won(&each, &mut waiting, &mut won)?;
        solving.finish(query);

        let ids = site_rows.places.ids();
        for (&(id, _), won) in sites.placed.iter().zip(won) {
            rows.push(&[Value::Id(ids.get(id)), Value::BigInt(rounded(won)?)])?;
        }
        sites.left_out.iter().try_for_each(|&id| Ok(rows.push(&[Value::Id(ids.get(id)), Value::Null])?))
    })
}

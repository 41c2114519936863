//! `brknn_zone`: the stretches of road that have a facility among their k nearest.

use brknn_engine::{EdgeName, RowStretch, stretches, wkb};

use super::arguments;
use super::run::run;
use crate::columns::Role;
use crate::error::Result;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::pg::value::id::Id;
use crate::query::{Batch, Plan, Work};

pub fn zone(call: &Call) -> Result<Reply> {
    let ids = call.arguments.ids("facility_ids")?;
    let (question, network) = (arguments::question(&call.arguments)?, arguments::network(&call.arguments)?);
    let rows = Rows::of(call);
    let Some(question) = question.filter(|_| !ids.is_empty()) else { return Ok(rows.finish()) };
    run("brknn_zone", &network, &[], rows, &mut |query, rows| {
        let batch = Batch::of(query, &ids)?;
        [Role::Edges, Role::Vertices].into_iter().try_for_each(|role| query.require_fitting(role))?;
        if batch.placed.is_empty() {
            return Ok(());
        }
        let mut plan = Plan::new(query, question)?;
        let mut solving = plan.start(query, Work::Zones(&batch.placed))?;
        let (topology, mut line, mut bytes) = (&query.roads.topology, Vec::new(), Vec::new());
        stretches(&mut solving.solver, |RowStretch { slot, from, to }| -> Result<()> {
            topology.cut_row(from, to, &mut line)?;
            wkb::write_line(&line, topology.lines.srid(), &mut bytes)?;
            let [edge, source, target] = edge_columns(query.road_ids.name(topology.edge_name(from.edge)));
            let [from, to] = [from, to].map(|position| Value::Float(topology.rows.along_row(position)));
            let ewkb = if line.is_empty() { Value::Null } else { Value::Bytes(&bytes) };
            Ok(rows.push(&[Value::Id(batch.ids[slot]), edge, source, target, from, to, ewkb])?)
        })?;
        solving.finish(query);
        Ok(())
    })
}

/// The values of `edge_id`, `source` and `target`.
pub(super) fn edge_columns(EdgeName { id, source, target, is_plain }: EdgeName<Id>) -> [Value; 3] {
    let end = |id| if is_plain { Value::Null } else { Value::Id(id) };
    [Value::or_null(id, Value::Id), end(source), end(target)]
}

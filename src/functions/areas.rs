//! `brknn_areas`: the land of each facility, as polygons.

use brknn_engine::{Areas, Catchment, wkb};

use super::arguments;
use super::run::run;
use crate::error::{AreaError, Error, Result, Warning};
use crate::pg::call::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::room;
use crate::pg::value::Value;
use crate::query::{Batch, Plan, Work};
use crate::store::progress;

/// The margin of a network that has no `max_snap_distance`.
const DEFAULT_MARGIN: f64 = 1000.0;

pub fn areas(call: &Call) -> Result<Reply> {
    let (ids, resolution) = (call.arguments.ids("facility_ids")?, resolution(&call.arguments)?);
    // Without a k there is no question, and the areas are isochrones.
    let question = arguments::question(&call.arguments)?;
    let max_distance = arguments::distance(&call.arguments, "max_distance")?;
    let margin = arguments::distance(&call.arguments, "margin")?;
    let (network, rows) = (arguments::network(&call.arguments)?, Rows::of(call));
    if ids.is_empty() {
        return Ok(rows.finish());
    }
    let is_walk_free = question.is_none() && margin.is_none() && network.stored.definition.off_road_cost == 0.0;
    let margin = margin.or(network.stored.definition.max_snap_distance).unwrap_or(DEFAULT_MARGIN);
    run("brknn_areas", &network, &[], rows, &mut |query, rows| {
        let (batch, roads, facilities) = (Batch::of(query, &ids)?, query.roads, query.facilities);
        if roads.topology.adjacency.edge_count() == 0 {
            return Ok(());
        }
        let lease = query.layers.snapper(&mut query.report)?;
        let snapper = query.layers.roads.locator(lease.as_ref())?.snapper;
        let snapper = snapper.ok_or_else(|| AreaError::NoCoordinates(network.stored.name.clone()))?;
        if is_walk_free {
            Warning::FreeWalk { network: &network.stored.name, margin }.send();
        }
        let question = question.filter(|_| !batch.placed.is_empty());
        let mut plan = question.map(|question| Plan::new(query, question)).transpose()?;
        let mut solving = plan.as_mut().map(|plan| plan.start(query, Work::Zones(&batch.placed))).transpose()?;
        progress::reported(&network.stored.name, "areas", |watch| -> Result<()> {
            let solver = solving.as_mut().map(|solving| &mut solving.solver);
            let (mut areas, mut bytes) = (Areas::new(roads, &snapper, solver, margin, watch), Vec::new());
            let entrances = room::collect(batch.placed.iter().flat_map(|&facility| facilities.places(facility)))?;
            let mut rest = entrances.as_slice();
            let catchments = room::collect(batch.placed.iter().map(|&facility| {
                let own = rest.split_off(..facilities.places(facility).count()).unwrap_or_default();
                if question.is_some() { Catchment::Nearest(facility) } else { Catchment::Within(own, max_distance) }
            }))?;
            if let Some(finest) = areas.coarser_resolution(&catchments, resolution)? {
                return Err(AreaError::TooFine { resolution, finest }.into());
            }
            watch.begin("drawing areas", batch.placed.len())?;
            for (&catchment, &id) in catchments.iter().zip(&batch.ids) {
                wkb::write_polygons(&areas.draw(catchment, resolution)?, roads.topology.lines.srid(), &mut bytes)?;
                rows.push(&[Value::Id(id), Value::Bytes(&bytes)])?;
                watch.advance(64)?;
            }
            Ok(())
        })?;
        solving.into_iter().for_each(|solving| solving.finish(query));
        Ok(())
    })
}

fn resolution(arguments: &Arguments) -> Result<f64> {
    let resolution = arguments.number("resolution")?.ok_or(Error::NullArgument("resolution"))?;
    if !(resolution > 0.0 && resolution.is_finite()) {
        let (argument, range) = ("resolution", "a finite number above 0");
        return Err(Error::OutOfRange { argument, value: resolution.to_string(), range });
    }
    Ok(resolution)
}

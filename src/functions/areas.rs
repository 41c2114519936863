//! `brknn_areas` and `brknn_isochrones`: the land of each facility, or around some places, as polygons.

use brknn_engine::{Areas, Catchment, Roads, SnapRole, Solver, Travel, wkb};

use super::arguments;
use super::place::Given;
use super::run::run;
use crate::error::{AreaError, Error, Limited, Result, Warning};
use crate::input::PlaceArgument;
use crate::network::Network;
use crate::pg::call::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::room;
use crate::pg::value::Value;
use crate::query::{Batch, Plan, Query, Work};
use crate::store::{Lease, progress};

/// The margin of a network that has no `max_snap_distance`.
const DEFAULT_MARGIN: f64 = 1000.0;

pub fn areas(call: &Call) -> Result<Reply> {
    let (ids, style) = (call.arguments.ids("facility_ids")?, Style::read(&call.arguments)?);
    // Without a k there is no question, and the areas are isochrones.
    let question = arguments::question(&call.arguments)?;
    let max_distance = arguments::distance(&call.arguments, "max_distance")?;
    let (network, rows) = (arguments::network(&call.arguments)?, Rows::of(call));
    if ids.is_empty() {
        return Ok(rows.finish());
    }
    run("brknn_areas", &network, &[], rows, &mut |query, rows| {
        let (batch, facilities) = (Batch::of(query, &ids)?, query.facilities);
        let Some(snapper) = snapper(query)? else { return Ok(()) };
        if question.is_none() && style.margin.is_none() && query.roads.off_road_cost == 0.0 {
            Warning::FreeWalk { network: &network.stored.name, margin: style.margin(&network) }.send();
        }
        let entrances = room::collect(batch.placed.iter().flat_map(|&facility| facilities.places(facility)))?;
        let mut rest = entrances.as_slice();
        let catchments = room::collect(batch.placed.iter().map(|&facility| {
            let own = rest.split_off(..facilities.places(facility).count()).unwrap_or_default();
            if question.is_some() { Catchment::Nearest(facility) } else { Catchment::Within(own, max_distance) }
        }))?;

        let question = question.filter(|_| !batch.placed.is_empty());
        let mut plan = question.map(|question| Plan::new(query, question)).transpose()?;
        let mut solving = plan.as_mut().map(|plan| plan.start(query, Work::Zones(&batch.placed))).transpose()?;
        let solver = solving.as_mut().map(|solving| &mut solving.solver);
        style.draw((query, query.roads, &snapper), solver, &catchments, &|n| Value::Id(batch.ids[n]), rows)?;
        solving.into_iter().for_each(|solving| solving.finish(query));
        Ok(())
    })
}

pub fn isochrones(call: &Call) -> Result<Reply> {
    let (places, limits) = (PlaceArgument::read_array(&call.arguments, "places")?, limits(&call.arguments)?);
    let (style, travel) = (Style::read(&call.arguments)?, direction(&call.arguments)?);
    let (network, rows) = (arguments::network(&call.arguments)?, Rows::of(call));
    if places.is_empty() || limits.is_empty() {
        return Ok(rows.finish());
    }
    run("brknn_isochrones", &network, &[], rows, &mut |query, rows| {
        let Some(snapper) = snapper(query)? else { return Ok(()) };
        // The places are the entrances of one facility, and the land is its objects.
        let roads = query.roads.going(travel);
        let entrances = Given::array("places", &places).locate(query, &roads, SnapRole::Facility)?.stops()?;
        let catchments = room::collect(limits.iter().map(|&limit| Catchment::Within(&entrances, Some(limit))))?;
        style.draw((query, &roads, &snapper), None, &catchments, &|n| Value::Float(limits[n]), rows)
    })
}

/// The snapper, unless there are no roads at all.
fn snapper(query: &mut Query) -> Result<Option<Lease>> {
    if query.roads.topology.adjacency.edge_count() == 0 {
        return Ok(None);
    }
    let no_coordinates = || AreaError::NoCoordinates(query.layers.network.stored.name.clone());
    Ok(Some(query.layers.snapper(&mut query.report)?.ok_or_else(no_coordinates)?))
}

fn limits(arguments: &Arguments) -> Result<Vec<f64>> {
    let (argument, mut limits) = ("limits", Vec::new());
    let check = |count| Limited::Elements(argument).check(count).map_err(Error::OverLimit);
    for element in arguments.row.elements(arguments.position(argument)?, &check)? {
        let limit = element.number(0)?.ok_or(Error::NullElement { argument, position: limits.len() + 1 })?;
        if limit < 0.0 || limit.is_nan() {
            return Err(Error::OutOfRange { argument: "each of limits", value: limit.to_string(), range: "0 or more" });
        }
        room::push(&mut limits, limit)?;
    }
    Ok(limits)
}

fn direction(arguments: &Arguments) -> Result<Travel> {
    match arguments.text("direction")?.ok_or(Error::NullArgument("direction"))?.as_str() {
        "from" => Ok(Travel::FromFacility),
        "to" => Ok(Travel::ToFacility),
        other => Err(Error::OutOfRange { argument: "direction", value: format!("\"{other}\""), range: "from or to" }),
    }
}

/// How land is drawn.
struct Style {
    margin: Option<f64>,
    resolution: f64,
}

impl Style {
    fn read(arguments: &Arguments) -> Result<Self> {
        let resolution = arguments.number("resolution")?.ok_or(Error::NullArgument("resolution"))?;
        if !(resolution > 0.0 && resolution.is_finite()) {
            let (argument, range) = ("resolution", "a finite number above 0");
            return Err(Error::OutOfRange { argument, value: resolution.to_string(), range });
        }
        Ok(Self { margin: arguments::distance(arguments, "margin")?, resolution })
    }

    fn margin(&self, network: &Network) -> f64 {
        self.margin.or(network.stored.definition.max_snap_distance).unwrap_or(DEFAULT_MARGIN)
    }

    /// Writes a row for each catchment: the value that `name` gives for its position, and its polygons.
    fn draw<'v>(
        &self,
        (query, roads, snapper): (&Query, &Roads, &Lease),
        solver: Option<&mut Solver>,
        catchments: &[Catchment],
        name: &dyn Fn(usize) -> Value<'v>,
        rows: &mut Rows,
    ) -> Result<()> {
        let (network, resolution) = (query.layers.network, self.resolution);
        let snapper = query.layers.roads.snapper(snapper)?;
        progress::reported(&network.stored.name, "areas", |watch| {
            let mut areas = Areas::new(roads, &snapper, solver, self.margin(network), watch)?;
            if let Some(finest) = areas.coarser_resolution(catchments, resolution)? {
                return Err(AreaError::TooFine { resolution, finest }.into());
            }
            let (mut bytes, mut position) = (Vec::new(), 0);
            areas.draw(catchments, resolution, &mut |area| {
                wkb::write_polygons(area, roads.topology.lines.srid(), &mut bytes)?;
                position += 1;
                Ok(rows.push(&[name(position - 1), Value::Bytes(&bytes)])?)
            })
        })
    }
}

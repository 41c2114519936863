//! `brknn_routes`: the best way between each facility and the object at the same position.

use brknn_engine::{FacilityIx, Grow, Lookup, Route, Router, Stop, sort, sort_by, wkb};

use super::arguments;
use super::run::run;
use crate::columns::{Field, Role};
use crate::error::{Error, Limited, Result};
use crate::input::id_type;
use crate::network::table::Table;
use crate::pg::call::arguments::Arguments;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::pg::value::id::{Id, IdList, IdType};
use crate::pg::{self, room};
use crate::query::{Batch, Objects, Query, with_search_scratch};

/// A pair whose object has been found on the network.
#[derive(Clone, Copy)]
struct Trip<'a> {
    facility: FacilityIx,
    object: Id<'a>,
    place: Stop,
    /// Tells apart the rows of an object whose id repeats.
    row: usize,
    routes_of_object: usize,
}

pub fn routes(call: &Call) -> Result<Reply> {
    let pairs = pairs(&call.arguments)?;
    let mapping = arguments::mapping(&call.arguments, &Role::PER_CALL)?;
    let network = arguments::network(&call.arguments)?;
    let rows = Rows::of(call);
    let Some([facility_ids, object_ids]) = &pairs else { return Ok(rows.finish()) };
    let table = network.objects(call.arguments.oid("objects")?, &mapping.of(Role::Objects))?;
    run("brknn_routes", &network, &[&table], rows, &mut |query, rows| {
        query.require_fitting(Role::Edges)?;
        let mut asked = IdList::new(id_type(&table, Field::Id));
        let pairs = distinct_pairs(query, facility_ids, object_ids, &mut asked)?;
        let [by_facility, by_object] = by_busier_end(trips(query, &pairs, &table)?, query)?;

        let Query { roads, facilities, facility_ids, road_ids, watch, .. } = *query;
        let mut edges = IdList::new(if query.twin.is_some() { IdType::Whole } else { IdType::Text });
        let (topology, mut line, mut bytes) = (&roads.topology, Vec::new(), Vec::new());
        let mut write = |trip: &Trip, route: Option<Route>| -> Result<()> {
            let Some(route) = route else { return Ok(()) };
            edges.clear();
            route.edge_ids(topology).try_for_each(|code| edges.push(road_ids.edges.id(code)))?;
            route.draw(&topology.lines, &mut line, watch)?;
            wkb::write_line(&line, topology.lines.srid(), &mut bytes)?;
            Ok(rows.push(&[
                Value::Id(facility_ids.id(facilities.id(trip.facility))),
                Value::Id(trip.object),
                Value::Float(roads.metric.report(route.distance)),
                Value::or_null(topology.ids.has_edge_ids().then_some(&edges), Value::Ids),
                if line.is_empty() { Value::Null } else { Value::Bytes(&bytes) },
            ])?)
        };
        with_search_scratch(|scratch| {
            let mut router = Router::new(roads, scratch, watch);
            let entrances = |trip: &Trip| room::collect(facilities.places(trip.facility));
            for trips in by_facility.chunk_by(|a, b| a.facility == b.facility) {
                query.stats.searches += 1;
                router.start_at_facility(&entrances(&trips[0])?)?;
                trips.iter().try_for_each(|trip| write(trip, router.route_of_object(trip.place)?))?;
            }
            for trips in by_object.chunk_by(|a, b| a.row == b.row) {
                query.stats.searches += 1;
                router.start_at_object(trips[0].place)?;
                trips
                    .iter()
                    .try_for_each(|trip| write(trip, router.route_of_facility(trip.place, &entrances(trip)?)?))?;
            }
            query.stats.vertices_searched += router.settled();
            Ok(())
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

/// The distinct pairs that can have a way, in order. `asked` holds the objects' ids as their column would.
fn distinct_pairs<'p>(
    query: &mut Query,
    facility_ids: &[Id],
    object_ids: &[Id],
    asked: &'p mut IdList,
) -> Result<Vec<(Id<'p>, FacilityIx)>> {
    // A batch refuses unknown facilities, and counts those that are left out.
    Batch::of(query, facility_ids)?;
    let mut facilities = Vec::new();
    for (&facility, &object) in facility_ids.iter().zip(object_ids) {
        query.watch.spend(16)?;
        if let Some(Lookup::Placed(facility)) = query.facility_code(facility).map(|code| query.facilities.find(code)) {
            asked.push(object)?;
            // The list passes over an id that no row can have.
            if asked.count() > facilities.len() {
                facilities.try_push(facility)?;
            }
        }
    }
    let mut pairs = room::collect(asked.iter().zip(facilities))?;
    sort(&mut pairs, query.watch)?;
    pairs.dedup();
    Ok(pairs)
}

/// A trip for each pair and each row of its object.
fn trips<'p>(query: &mut Query, pairs: &[(Id<'p>, FacilityIx)], objects: &Table) -> Result<Vec<Trip<'p>>> {
    let (mut ids, mut trips, mut row, watch) = (Vec::new(), Vec::new(), 0, query.watch);
    pairs.chunk_by(|a, b| a.0 == b.0).try_for_each(|pairs| ids.try_push(pairs[0].0))?;
    let objects = Objects::named(query, objects)?;
    objects.read(query, Some(&ids), |object_ids, handles, places| {
        for (&handle, &place) in handles.iter().zip(places) {
            let id = object_ids.get(handle);
            let onward = &pairs[pairs.partition_point(|pair| pair.0 < id)..];
            let own = &onward[..onward.partition_point(|pair| pair.0 == id)];
            for &(object, facility) in own {
                watch.spend(4)?;
                trips.try_push(Trip { facility, object, place, row, routes_of_object: own.len() })?;
            }
            Limited::Trips.check(trips.len())?;
            row += 1;
        }
        Ok(())
    })?;
    Ok(trips)
}

/// The trips that are searched for from their facility, and those from their object, each grouped by that end.
/// A facility is spared its search if each of its objects has more trips than it has.
fn by_busier_end<'p>(mut trips: Vec<Trip<'p>>, query: &Query) -> Result<[Vec<Trip<'p>>; 2]> {
    sort_by(&mut trips, &|a, b| a.facility.cmp(&b.facility), query.watch)?;
    let (mut by_facility, mut by_object) = (Vec::new(), Vec::new());
    for of_facility in trips.chunk_by(|a, b| a.facility == b.facility) {
        query.watch.spend(of_facility.len())?;
        // A facility that is searched from anyway serves all its objects.
        let is_spared = of_facility.iter().all(|trip| trip.routes_of_object > of_facility.len());
        if is_spared { &mut by_object } else { &mut by_facility }.try_extend(of_facility)?;
    }
    sort_by(&mut by_object, &|a, b| a.row.cmp(&b.row), query.watch)?;
    Ok([by_facility, by_object])
}

//! `brknn_snap`: where each row of a table lies on the roads, or why it does not.

use brknn_engine::{EdgeName, Grow, Misplaced, Topology};

use super::arguments;
use super::run::run;
use super::zone::edge_columns;
use crate::catalog::mapping::Mapping;
use crate::columns::Role;
use crate::error::Result;
use crate::input::{Filter, Located, RoadIds, SnapWarning};
use crate::network::Network;
use crate::pg::Oid;
use crate::pg::call::{Call, Reply};
use crate::pg::output::Rows;
use crate::pg::value::Value;
use crate::pg::value::id::Id;
use crate::query::{ObjectReader, Objects, Query};

/// The names of this many edges stay in the processor's cache.
const EDGES_AT_ONCE: usize = 64;

/// Where a row lies. It holds codes, which take less room than ids.
#[derive(Clone, Copy)]
struct Spot {
    /// The edge, and the fraction along it. A vertex is an end of one of its edges.
    on: Option<(EdgeName, f64)>,
    snap_distance: f64,
}

type Outcome = std::result::Result<Spot, Misplaced>;

pub fn snap(call: &Call) -> Result<Reply> {
    let mapping = arguments::mapping(&call.arguments, &Role::PER_CALL)?;
    let (network, rows) = (arguments::network(&call.arguments)?, Rows::of(call));
    let Some(oid) = call.arguments.oid("places")? else { return Ok(rows.finish()) };
    let names = mapping.of(Role::Places).over(&mapping.of(Role::Sites));
    let table = network.places(role(&network, oid, &mapping), oid, &names)?;
    run("brknn_snap", &network, &[&table], rows, &mut |query, rows| {
        [Role::Edges, Role::Vertices].into_iter().try_for_each(|role| query.require_fitting(role))?;
        let objects = Objects::named(query, &table)?.weighed();
        write_spots(query, &objects.reader()?, rows)
    })
}

/// Facilities and sites are snapped as the ends of trips, and any other table as objects.
fn role(network: &Network, table: Oid, mapping: &Mapping) -> Role {
    if mapping.0.contains_key(&Role::Sites) || table == network.stored.table(Role::Facilities) {
        Role::Sites
    } else {
        Role::Places
    }
}

/// Writes a row for every row of the table, in order.
fn write_spots(query: &Query, ObjectReader { places, locator }: &ObjectReader, rows: &mut Rows) -> Result<()> {
    let (topology, warnings, watch) = (&query.roads.topology, &query.report.left_out.snap_warnings, query.watch);
    let (mut placings, mut outcomes) = (Vec::new(), Vec::<Outcome>::new());
    places.read(&Filter::All, watch, |chunk| {
        outcomes.clear();
        outcomes.make_room(chunk.len())?;
        outcomes.resize(chunk.len(), Err(Misplaced::NullPosition));
        placings.clear();
        placings.make_room(chunk.len())?;
        locator.locate(chunk, None, watch, |n, placing| placings.push((n, placing)))?;
        // Points come in the order of the map, so their edges are named before they are put back in order.
        for placings in placings.chunks(EDGES_AT_ONCE) {
            topology.prefetch_names(placings.iter().filter_map(|(_, placing)| Some(placing.ok()?.position?.edge)));
            for &(n, placing) in placings {
                outcomes[n] = placing.map(|located| spot(topology, located));
                if SnapWarning::is_possible(&placing) {
                    warnings.add_row((places, locator, chunk), &chunk[n], placing, watch)?;
                }
            }
        }
        for (row, &outcome) in chunk.iter().zip(&outcomes) {
            write_spot(places.ids().of(row.id), outcome, &query.road_ids, rows)?;
        }
        places.forget_ids();
        Ok(())
    })
}

#[inline]
fn spot(topology: &Topology, located: Located) -> Spot {
    let (position, snap_distance) = (located.on_edge(topology), located.snap_distance);
    Spot { on: position.map(|at| (topology.edge_name(at.edge), topology.rows.row_fraction(at))), snap_distance }
}

fn write_spot(id: Option<Id>, spot: Outcome, ids: &RoadIds, rows: &mut Rows) -> Result<()> {
    let (on, reason) = (spot.ok().and_then(|spot| spot.on), spot.err().map(|reason| reason.to_string()));
    let [edge, source, target] = on.map_or([Value::Null; 3], |(edge, _)| edge_columns(ids.name(edge)));
    Ok(rows.push(&[
        Value::or_null(id, Value::Id),
        edge,
        source,
        target,
        Value::or_null(on, |(_, fraction)| Value::Float(fraction)),
        Value::or_null(spot.ok(), |spot| Value::Float(spot.snap_distance)),
        Value::Text(reason.as_deref().unwrap_or("ok")),
    ])?)
}

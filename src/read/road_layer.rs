//! Builds the layer of roads from the tables, or brings an earlier version of it up to date.

use brknn_engine::{Coordinates, Image, RoadOptions, Roads, Update, Watch};

use super::filter::FEW_IDS;
use super::roads::{self, RoadTables};
use super::{Probe, RoadDictionaries, RoadIds, id_type};
use crate::cache::Lease;
use crate::columns::Field;
use crate::error::{ColumnProblem, Error, Result};
use crate::network::Network;
use crate::pg::id::{Id, IdType};
use crate::pg::room;

/// What a build of the roads noticed. It stays empty if they were not built.
#[derive(Default)]
pub struct RoadReport {
    /// How many lines were turned round, and the lowest of their edges in words.
    pub turned_lines: usize,
    pub first_turned_line: Option<String>,
}

pub fn open_roads(lease: &Lease) -> Result<Roads<'_>> {
    let base = Roads::open(lease.bytes())?;
    Ok(lease.patch().map_or(Ok(base), |patch| base.patched(patch))?)
}

pub fn road_base(network: &Network, watch: &Watch, report: &mut RoadReport) -> Result<Image> {
    let dictionaries = network.as_owner(&network.edges, || RoadDictionaries::read(&network.edges, watch))?;
    let tables = roads::read_all(network, dictionaries.ids()?, watch)?;
    build(network, tables, dictionaries, watch, report)
}

/// The next version after `earlier`. With `written`, only edge rows with these ids can differ from that
/// version, and no vertex row. Otherwise every row is read and compared.
pub fn road_update(
    network: &Network,
    earlier: &Lease,
    written: Option<&[Id]>,
    watch: &Watch,
    report: &mut RoadReport,
) -> Result<Update> {
    let (roads, ids) = (open_roads(earlier)?, RoadIds::open(earlier.bytes())?);
    let is_text = |field: Field| id_type(&network.edges, field) != IdType::Whole;
    let needs_dictionaries = [is_text(Field::Id), is_text(Field::Source) || is_text(Field::Target)];
    // A column's type has been altered, so the earlier codes mean something else.
    if needs_dictionaries != [ids.edges, ids.vertices].map(|codes| codes.has_dictionary()) {
        return road_base(network, watch, report).map(Update::Base);
    }
    // A row could be missed if its id is spelt in a way that no probe can take.
    let kind = id_type(&network.edges, Field::Id);
    let written = written.filter(|written| written.iter().all(|&id| kind.cast(id).is_some()));
    let written = written.map(|written| room::collect(written.iter().filter_map(|&id| kind.cast(id)))).transpose()?;
    if let Some(written) = written.filter(|_| roads.has_edge_ids())
        && (written.len() <= FEW_IDS || has_index_on_id(network)?)
    {
        let filter = Probe::by_id(&network.edges, Field::Id).with_ids(written.iter().copied(), watch)?;
        let codes = room::collect(written.iter().filter_map(|&id| ids.edges.code(id)))?;
        let tables = with_known_ids(roads::read_some(network, ids, &filter, &roads, watch))?;
        return match tables.map_or(Ok(None), |tables| patch(network, &roads, ids, &tables, Some(&codes), watch))? {
            Some(update) => Ok(update),
            None => road_base(network, watch, report).map(Update::Base),
        };
    }
    let tables = with_known_ids(roads::read_all(network, ids, watch))?;
    if let Some(tables) = &tables
        && let Some(update) = patch(network, &roads, ids, tables, None, watch)?
    {
        return Ok(update);
    }
    // Text needs new dictionaries, and so new codes in the rows. Numbers are their own codes.
    match tables.filter(|_| needs_dictionaries == [false; 2]) {
        Some(tables) => build(network, tables, RoadDictionaries::read(&network.edges, watch)?, watch, report),
        None => road_base(network, watch, report),
    }
    .map(Update::Base)
}

fn has_index_on_id(network: &Network) -> Result<bool> {
    let (probe, sql) = (Probe::by_id(&network.edges, Field::Id), format!("SELECT FROM {}", network.edges.name()));
    network.as_owner(&network.edges, || {
        let [scan, probed] = [None, Some(&probe)].map(|probe| Probe::select(probe, &sql).estimate());
        Ok(probed.is_indexed_beside(&scan))
    })
}

/// `None` if a row has an id that the earlier version's dictionaries lack.
fn with_known_ids(outcome: Result<RoadTables>) -> Result<Option<RoadTables>> {
    match outcome {
        Err(Error::UnsteadyIds) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn patch(
    network: &Network,
    roads: &Roads,
    ids: RoadIds,
    tables: &RoadTables,
    codes: Option<&[i64]>,
    watch: &Watch,
) -> Result<Option<Update>> {
    let update = roads.update(&tables.rows, codes, options(network, tables.coordinates), watch)?;
    // A closed row whose cost becomes NULL changes no road. Only a row that was just written is news then.
    if matches!((&update, codes), (Some(Update::Patch(_)), _) | (Some(Update::Same), Some(_))) {
        tables.warn_of_unknown_costs(network, ids);
    }
    Ok(update)
}

fn build(
    network: &Network,
    tables: RoadTables,
    dictionaries: RoadDictionaries,
    watch: &Watch,
    report: &mut RoadReport,
) -> Result<Image> {
    let ids = dictionaries.ids()?;
    tables.warn_of_unknown_costs(network, ids);
    tables.warn_of_missing_lines(network, ids);
    let built = Roads::build(tables.rows, options(network, tables.coordinates), watch);
    let mut image = built.map_err(|error| match error {
        brknn_engine::Error::RepeatedEdge(code) => {
            network.edges_error(ColumnProblem::RepeatedEdgeId(ids.edges.id(code).to_string()))
        }
        other => ids.name_in(other),
    })?;
    *report = RoadReport {
        turned_lines: tables.turned.len(),
        first_turned_line: tables.turned.into_iter().min().map(|edge| ids.name(edge).to_string()),
    };
    dictionaries.append_to(&mut image);
    Ok(image)
}

fn options(network: &Network, coordinates: Coordinates) -> RoadOptions {
    let definition = &network.stored.definition;
    let (travel, min_component_size) = (definition.travel.into(), definition.min_component_size);
    RoadOptions { directions: network.directions(), travel, coordinates, min_component_size }
}

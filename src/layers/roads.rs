//! The roads: a topology, a metric over it, and a patch of the costs that have changed since.
//!
//! Networks that read the same rows in the same way have one owner for their roads, so a change is taken in once for
//! all. The others still share a topology or a metric whose bytes are equal.

use brknn_engine::{Coordinates, Image, RoadImages, RoadOptions, Roads, Snapper, Topology, Travel, Update, Watch};

use super::report::BuildReport;
use super::versions::{Earlier, Next, Recipe};
use crate::catalog::definition::Definition;
use crate::catalog::{self, Owner};
use crate::columns::Field;
use crate::error::{ColumnProblem, Error, Result};
use crate::input::{self, FEW_IDS, Locator, Probe, RoadDictionaries, RoadIds, RoadTables, id_type};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::catalog::heap::SnapshotKind;
use crate::pg::room;
use crate::pg::value::id::{Id, IdType};
use crate::store::{self, Key, Layer, LayerMeta, Lease};

/// One version of the roads, as one network sees it.
pub struct RoadLease {
    pub version: Lease,
    pub topology: Lease,
    travel: Travel,
    max_snap_distance: f64,
    off_road_cost: f64,
}

impl RoadLease {
    pub fn of(network: &Network, version: Lease) -> Result<Self> {
        let definition = &network.stored.definition;
        let max_snap_distance = definition.max_snap_distance.unwrap_or(f64::INFINITY);
        let (travel, off_road_cost) = (definition.travel.into(), definition.off_road_cost);
        Ok(Self { topology: version.parent()?, version, travel, max_snap_distance, off_road_cost })
    }

    pub fn open(&self) -> Result<(Roads<'_>, RoadIds<'_>)> {
        let mut roads = Roads::open(self.topology.bytes(), self.version.bytes(), self.version.patch(), self.travel)?;
        roads.off_road_cost = self.off_road_cost;
        Ok((roads, RoadIds::open(self.topology.bytes())?))
    }

    /// What puts positions on these roads. Points need the snapper.
    pub fn locator<'a>(&'a self, snapper: Option<&'a Lease>) -> Result<Locator<'a>> {
        let snapper = snapper.map(|lease| self.snapper(lease)).transpose()?;
        self.open().map(|(roads, ids)| Locator { roads, ids, snapper })
    }

    pub fn snapper<'a>(&self, lease: &'a Lease) -> Result<Snapper<'a>> {
        Ok(Snapper::open(lease.bytes(), self.max_snap_distance)?)
    }
}

/// The source of the roads, or the network itself if they have their own age or depend on who reads them.
pub fn road_owner(network: &Network) -> Result<Owner> {
    let own = network.stored.key(&network.extension);
    Ok(match network.stored.road_source(&network.extension) {
        Some(source) if network.shows_every_network_the_same(&network.road_tables())? => {
            Owner { name: source, load: source, ..own }
        }
        _ => own,
    })
}

fn has_other_users(network: &Network, roads: &Lease) -> Result<bool> {
    let loads = catalog::loads(&network.extension, SnapshotKind::Snapshot)?;
    Ok(loads.iter().filter(|&&load| load == roads.key().owner.load).count() > 1)
}

pub struct RoadRecipe<'a>(pub &'a Network);

impl<'a> Recipe<'a> for RoadRecipe<'a> {
    type Base = RoadImages;

    fn tables(&self) -> Vec<&'a Table> {
        self.0.road_tables()
    }

    fn key(&self, stamp: u64) -> Result<Key> {
        Ok(Key::new(road_owner(self.0)?, Layer::Roads, 0, stamp))
    }

    fn read_after(&self) -> i64 {
        self.0.stored.definition.roads_read_at
    }

    fn build(&self, watch: &Watch, report: &mut BuildReport) -> Result<RoadImages> {
        read_base(self.0, watch, report)
    }

    fn update(&self, earlier: Earlier, watch: &Watch, report: &mut BuildReport) -> Result<Next<RoadImages>> {
        // A load or refresh starts afresh, unless that would cost other networks their facilities and indexes.
        if earlier.lease.meta().read_after < self.read_after() && !has_other_users(self.0, earlier.lease)? {
            return self.build(watch, report).map(Next::Base);
        }
        update(self.0, &RoadLease::of(self.0, earlier.lease.clone())?, earlier.ids, watch, report)
    }

    fn split(&self, RoadImages { topology, metric, .. }: RoadImages, watch: &Watch) -> Result<(Image, Option<Lease>)> {
        let topology = store::intern(Layer::Topology, 0, topology, LayerMeta::now(), watch)?;
        let adjacency = Topology::open(topology.bytes())?.adjacency;
        let [count, edge_count] = [adjacency.vertex_count(), adjacency.edge_count()].map(|count| count as u32);
        let meta = LayerMeta { count, edge_count, ..LayerMeta::now() };
        Ok((Image::default(), Some(store::intern(Layer::Metric, topology.serial(), metric, meta, watch)?)))
    }

    fn counts(&self, _image: &[u8], patched: Option<&Lease>) -> Result<[u32; 2]> {
        Ok(patched.map(Lease::meta).map_or([0; 2], |meta| [meta.count, meta.edge_count]))
    }
}

fn read_base(network: &Network, watch: &Watch, report: &mut BuildReport) -> Result<RoadImages> {
    let dictionaries = network.as_owner(&network.edges, || RoadDictionaries::read(&network.edges, watch))?;
    let tables = input::read_roads(network, dictionaries.ids()?, watch)?;
    build(network, tables, dictionaries, watch, report)
}

/// The next version after `earlier`. With `written`, only edge rows with these ids can differ from that
/// version, and no vertex row. Otherwise every row is read and compared.
fn update(
    network: &Network,
    earlier: &RoadLease,
    written: Option<&[Id]>,
    watch: &Watch,
    report: &mut BuildReport,
) -> Result<Next<RoadImages>> {
    let (roads, ids) = earlier.open()?;
    let is_text = |field: Field| id_type(&network.edges, field) != IdType::Whole;
    let needs_dictionaries = [is_text(Field::Id), is_text(Field::Source) || is_text(Field::Target)];
    // A column's type has been altered, so the earlier codes mean something else.
    if needs_dictionaries != [ids.edges, ids.vertices].map(|codes| codes.has_dictionary()) {
        return read_base(network, watch, report).map(Next::Base);
    }
    // A row could be missed if its id is spelt in a way that no probe can take.
    let kind = id_type(&network.edges, Field::Id);
    let written = written.filter(|written| written.iter().all(|&id| kind.cast(id).is_some()));
    let written = written.map(|written| room::collect(written.iter().filter_map(|&id| kind.cast(id)))).transpose()?;
    if let Some(written) = written.filter(|_| roads.topology.ids.has_edge_ids())
        && (written.len() <= FEW_IDS || has_index_on_id(network)?)
    {
        let filter = Probe::by_id(&network.edges, Field::Id).with_ids(written.iter().copied(), watch)?;
        let codes = room::collect(written.iter().filter_map(|&id| ids.edges.code(id)))?;
        let tables = with_known_ids(input::read_some_edges(network, ids, &filter, &roads, watch))?;
        return match tables.map_or(Ok(None), |tables| patch(network, &roads, ids, &tables, Some(&codes), watch))? {
            Some(update) => Ok(update),
            None => read_base(network, watch, report).map(Next::Base),
        };
    }
    let tables = with_known_ids(input::read_roads(network, ids, watch))?;
    if let Some(tables) = &tables
        && let Some(update) = patch(network, &roads, ids, tables, None, watch)?
    {
        // A load or refresh keeps the roads that other networks use, but says all that a build would.
        if earlier.version.meta().read_after < network.stored.definition.roads_read_at {
            report_rows(network, tables, ids, report);
        }
        return Ok(update);
    }
    // Text needs new dictionaries, and so new codes in the rows. Numbers are their own codes.
    match tables.filter(|_| needs_dictionaries == [false; 2]) {
        Some(tables) => build(network, tables, RoadDictionaries::read(&network.edges, watch)?, watch, report),
        None => read_base(network, watch, report),
    }
    .map(Next::Base)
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
) -> Result<Option<Next<RoadImages>>> {
    let update = roads.update(&tables.rows, codes, options(network, tables.coordinates), watch)?;
    // If nothing changed, warn of NULL costs only in the rows that were just written.
    if matches!((&update, codes), (Some(Update::Patch(_)), _) | (Some(Update::Same), Some(_))) {
        tables.warn_of_unknown_costs(network, ids);
    }
    Ok(match update {
        Some(Update::Same) => Some(Next::Same),
        Some(Update::Patch(image)) => Some(Next::Patch(image)),
        Some(Update::Base(_)) | None => None,
    })
}

fn build(
    network: &Network,
    tables: RoadTables,
    dictionaries: RoadDictionaries,
    watch: &Watch,
    report: &mut BuildReport,
) -> Result<RoadImages> {
    let ids = dictionaries.ids()?;
    report_rows(network, &tables, ids, report);
    let built = Roads::build(tables.rows, options(network, tables.coordinates), watch);
    let mut images = built.map_err(|error| match error {
        brknn_engine::Error::RepeatedEdge(code) => {
            network.edges_error(ColumnProblem::RepeatedEdgeId(ids.edges.id(code).to_string()))
        }
        other => ids.name_in(other),
    })?;
    report.has_turns_left_out = images.turns_left_out > 0;
    dictionaries.append_to(&mut images.topology);
    Ok(images)
}

fn report_rows(network: &Network, tables: &RoadTables, ids: RoadIds, report: &mut BuildReport) {
    tables.warn_of_unknown_costs(network, ids);
    tables.warn_of_missing_lines(network, ids);
    report.turned_lines = tables.turned.len();
    report.first_turned_line = tables.turned.iter().min().map(|&edge| ids.name(edge).to_string());
}

fn options(network: &Network, coordinates: Coordinates) -> RoadOptions {
    let Definition { min_component_size, u_turn_cost, .. } = network.stored.definition;
    RoadOptions {
        directions: network.directions(),
        coordinates,
        min_component_size,
        u_turn_cost: u_turn_cost.unwrap_or(0.0),
    }
}

//! Finds a network's roads, snapper and facilities in shared memory, or builds them.

use brknn_engine::{Directions, Facilities, Image, RoadFindings, RoadOptions, Roads, Snapper, Watch};

use super::Network;
use super::mapping::Field;
use super::table::Table;
use crate::cache::{self, Draft, Facts, Key, Layer, Lease, NetworkKey, progress};
use crate::error::{Result, Warning};
use crate::extension::fingerprint;
use crate::fresh::{Survey, Version};
use crate::pg::snapshot;
use crate::read::{self, Ground, LeftOut};

/// What one call has done besides answering.
#[derive(Default)]
pub struct Journal {
    pub built: Vec<Layer>,
    pub left_out: LeftOut,
    /// Of the roads, if they were built.
    pub findings: Option<RoadFindings>,
}

pub struct Layers<'a> {
    pub network: &'a Network,
    pub key: NetworkKey,
    pub road_lease: Lease,
    pub facility_lease: Lease,
}

impl<'a> Layers<'a> {
    /// The layers that a query must use.
    pub fn current(network: &'a Network, journal: &mut Journal) -> Result<Self> {
        if network.entry.is_tracked {
            return Self::obtain(network, &|tables| tracked_version(network, tables), journal);
        }
        let key = network.entry.key(&network.extension);
        let frozen = |layer: Layer, roads: u64| cache::find(Key::new(key, layer, roads, Version::FROZEN.stamp), 0);
        if let Some(road_lease) = frozen(Layer::Roads, 0)
            && let Some(facility_lease) = frozen(Layer::Facilities, road_lease.serial())
        {
            return Ok(Self { network, key, road_lease, facility_lease });
        }
        // Everyone will see what is built now, so it must hold nothing that is uncommitted.
        let version = Version::if_tainted(&Survey::of(&network.extension, network.source_oids())?);
        match version {
            Some(version) => Self::obtain(network, &|_| Ok(version.clone()), journal),
            None => snapshot::as_committed(|| Self::obtain(network, &|_| Ok(Version::FROZEN), journal)),
        }
    }

    /// The layers of a network that this transaction has just defined.
    pub fn first(network: &'a Network, journal: &mut Journal) -> Result<Self> {
        snapshot::as_new_statement(|| match network.entry.is_tracked {
            true => Self::current(network, journal),
            false => Self::obtain(network, &|_| Ok(Version::FROZEN), journal),
        })
    }

    fn obtain(
        network: &'a Network,
        version_of: &dyn Fn(&[&Table]) -> Result<Version>,
        journal: &mut Journal,
    ) -> Result<Self> {
        let (key, name) = (network.entry.key(&network.extension), &network.entry.name);
        let (road_tables, facility_tables) = (network.road_tables(), [&network.facilities]);
        let (of_roads, of_facilities) = (version_of(&road_tables)?, version_of(&facility_tables)?);
        if let Some(obstacle) = of_roads.gap.as_ref().or(of_facilities.gap.as_ref()) {
            Warning::RebuiltAtEachCall { network: name, obstacle }.send();
        }
        // A definition that changes during a build leaves it unclear which one was read.
        let is_shared = |version: &Version, tables: &[&Table]| -> Result<bool> {
            Ok(version.is_shared && version_of(tables)?.stamp == version.stamp)
        };

        let road_key = Key::new(key, Layer::Roads, 0, of_roads.stamp);
        let road_lease = cache::obtain(road_key, 0, || {
            let draft = build(name, road_key, journal, |watch, journal| build_roads(network, watch, journal))?;
            let roads = Roads::open(draft.bytes())?;
            let facts = Facts::new(roads.vertex_count(), roads.edge_count());
            draft.publish(facts, is_shared(&of_roads, &road_tables)?)
        })?;

        let facility_key = Key::new(key, Layer::Facilities, road_lease.serial(), of_facilities.stamp);
        let facility_lease = cache::obtain(facility_key, 0, || {
            let snapper = snapper_for(network, &road_lease, &network.facilities, journal)?;
            let ground = Ground::open(&road_lease, snapper.as_ref())?;
            let draft = build(name, facility_key, journal, |watch, journal| {
                let rows = network.as_owner(&network.facilities, || {
                    read::facilities(&network.facilities, &ground, watch, &mut journal.left_out)
                })?;
                Ok(Facilities::build(&ground.roads, rows, watch)?)
            })?;
            let facts = Facts::new(Facilities::open(draft.bytes())?.count(), 0);
            draft.publish(facts, is_shared(&of_facilities, &facility_tables)?)
        })?;
        Ok(Self { network, key, road_lease, facility_lease })
    }

    pub fn roads(&self) -> Result<Roads<'_>> {
        Ok(Roads::open(self.road_lease.bytes())?)
    }

    pub fn facilities(&self) -> Result<Facilities<'_>> {
        Ok(Facilities::open(self.facility_lease.bytes())?)
    }

    /// The snapper, if the table's rows are points.
    pub fn snapper_for(&self, table: &Table, journal: &mut Journal) -> Result<Option<Lease>> {
        snapper_for(self.network, &self.road_lease, table, journal)
    }
}

fn tracked_version(network: &Network, tables: &[&Table]) -> Result<Version> {
    let survey = Survey::of(&network.extension, tables.iter().map(|table| table.relation.oid))?;
    let readings: Vec<u64> = tables.iter().map(|table| table.reading()).collect();
    Version::of(&network.extension, &survey, fingerprint(readings))
}

/// Builds an image, and copies it to shared memory.
fn build(
    network: &str,
    key: Key,
    journal: &mut Journal,
    make: impl FnOnce(&Watch, &mut Journal) -> Result<Image>,
) -> Result<Draft> {
    journal.built.push(key.layer());
    progress::reported(network, key.layer().name(), |watch| {
        let image = make(watch, journal)?;
        watch.begin("copying to shared memory", 0)?;
        let mut draft = Draft::reserve(key, image.size())?;
        image.write(draft.bytes_mut(), watch)?;
        Ok(draft)
    })
}

fn build_roads(network: &Network, watch: &Watch, journal: &mut Journal) -> Result<Image> {
    let definition = &network.entry.definition;
    let directions = match (definition.directed, network.edges.column(Field::ReverseCost)) {
        (false, _) => Directions::Undirected,
        (true, Some(_)) => Directions::Directed,
        (true, None) => Directions::ArcList,
    };
    let (rows, coordinates) = read::roads(network, watch)?;
    let (image, findings) =
        Roads::build(rows, RoadOptions { directions, travel: definition.travel.into(), coordinates }, watch)?;
    journal.findings = Some(findings);
    Ok(image)
}

fn snapper_for(network: &Network, road_lease: &Lease, table: &Table, journal: &mut Journal) -> Result<Option<Lease>> {
    let (roads, definition) = (Roads::open(road_lease.bytes())?, &network.entry.definition);
    if !read::has_points(table) || roads.coordinates().is_none() {
        return Ok(None);
    }
    let key = Key::new(network.entry.key(&network.extension), Layer::Snapper, road_lease.serial(), 0);
    let max_distance = definition.max_snap_distance.unwrap_or(f64::INFINITY);
    let make = |watch: &Watch, _: &mut Journal| {
        Ok(Snapper::build(&roads, max_distance, definition.min_component_size, watch)?)
    };
    cache::obtain(key, 0, || build(&network.entry.name, key, journal, make)?.publish(Facts::new(0, 0), true)).map(Some)
}

//! Finds a network's roads, snapper and facilities in shared memory, or builds them.

use brknn_engine::{Directions, Facilities, Image, RoadFindings, RoadOptions, Roads, Snapper, Watch};

use crate::cache::{self, Key, Layer, LayerMeta, Lease, Reservation, progress};
use crate::catalog::NetworkKey;
use crate::columns::Field;
use crate::error::{Result, Warning};
use crate::extension::fingerprint;
use crate::fresh::{Dependencies, Version};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::snapshot;
use crate::read::{self, LeftOut, Locator};

/// The layers that one call built, and the rows that it left out.
#[derive(Default)]
pub struct BuildReport {
    pub built: Vec<Layer>,
    pub left_out: LeftOut,
    /// What building the roads found, if this call built them.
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
    pub fn current(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        if network.stored.is_tracked {
            return Self::obtain(network, &|tables| tracked_version(network, tables), report);
        }
        let key = network.stored.key(&network.extension);
        let frozen = |layer: Layer, roads: u64| cache::find(Key::new(key, layer, roads, Version::FROZEN.stamp), 0);
        if let Some(road_lease) = frozen(Layer::Roads, 0)
            && let Some(facility_lease) = frozen(Layer::Facilities, road_lease.serial())
        {
            return Ok(Self { network, key, road_lease, facility_lease });
        }
        // Everyone will see what is built now, so it must hold nothing that is uncommitted.
        let version = Version::if_tainted(&Dependencies::of(&network.extension, network.source_oids())?);
        match version {
            Some(version) => Self::obtain(network, &|_| Ok(version.clone()), report),
            None => snapshot::as_committed(|| Self::obtain(network, &|_| Ok(Version::FROZEN), report)),
        }
    }

    /// The layers of a network that this transaction has just defined.
    pub fn first(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        snapshot::as_new_statement(|| match network.stored.is_tracked {
            true => Self::current(network, report),
            false => Self::obtain(network, &|_| Ok(Version::FROZEN), report),
        })
    }

    fn obtain(
        network: &'a Network,
        version_of: &dyn Fn(&[&Table]) -> Result<Version>,
        report: &mut BuildReport,
    ) -> Result<Self> {
        let (key, name) = (network.stored.key(&network.extension), &network.stored.name);
        let (road_tables, facility_tables) = (network.road_tables(), [&network.facilities]);
        let (of_roads, of_facilities) = (version_of(&road_tables)?, version_of(&facility_tables)?);
        if let Some(untrackable) = of_roads.gap.as_ref().or(of_facilities.gap.as_ref()) {
            Warning::RebuiltAtEachCall { network: name, untrackable }.send();
        }
        // A definition that changes during a build leaves it unclear which one was read.
        let is_shared = |version: &Version, tables: &[&Table]| -> Result<bool> {
            Ok(version.is_shared && version_of(tables)?.stamp == version.stamp)
        };

        let road_key = Key::new(key, Layer::Roads, 0, of_roads.stamp);
        let road_lease = cache::obtain(road_key, 0, || {
            let reservation = build(name, road_key, report, |watch, report| build_roads(network, watch, report))?;
            let roads = Roads::open(reservation.bytes())?;
            let meta = LayerMeta::new(roads.vertex_count(), roads.edge_count());
            reservation.publish(meta, is_shared(&of_roads, &road_tables)?)
        })?;

        let facility_key = Key::new(key, Layer::Facilities, road_lease.serial(), of_facilities.stamp);
        let facility_lease = cache::obtain(facility_key, 0, || {
            let snapper = snapper_for(network, &road_lease, &network.facilities, report)?;
            let locator = Locator::open(&road_lease, snapper.as_ref())?;
            let reservation = build(name, facility_key, report, |watch, report| {
                let rows = network.as_owner(&network.facilities, || {
                    read::facilities(&network.facilities, &locator, watch, &mut report.left_out)
                })?;
                Ok(Facilities::build(&locator.roads, rows, watch)?)
            })?;
            let meta = LayerMeta::new(Facilities::open(reservation.bytes())?.count(), 0);
            reservation.publish(meta, is_shared(&of_facilities, &facility_tables)?)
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
    pub fn snapper_for(&self, table: &Table, report: &mut BuildReport) -> Result<Option<Lease>> {
        snapper_for(self.network, &self.road_lease, table, report)
    }
}

fn tracked_version(network: &Network, tables: &[&Table]) -> Result<Version> {
    let dependencies = Dependencies::of(&network.extension, tables.iter().map(|table| table.relation.oid))?;
    let readings: Vec<u64> = tables.iter().map(|table| table.reading()).collect();
    Version::of(&network.extension, &dependencies, fingerprint(readings))
}

/// Builds an image, and copies it to shared memory.
fn build(
    network: &str,
    key: Key,
    report: &mut BuildReport,
    make: impl FnOnce(&Watch, &mut BuildReport) -> Result<Image>,
) -> Result<Reservation> {
    report.built.push(key.layer());
    progress::reported(network, key.layer().name(), |watch| {
        let image = make(watch, report)?;
        watch.begin("copying to shared memory", 0)?;
        let mut reservation = Reservation::reserve(key, image.size())?;
        image.write(reservation.bytes_mut(), watch)?;
        Ok(reservation)
    })
}

fn build_roads(network: &Network, watch: &Watch, report: &mut BuildReport) -> Result<Image> {
    let definition = &network.stored.definition;
    let directions = match (definition.directed, network.edges.column(Field::ReverseCost)) {
        (false, _) => Directions::Undirected,
        (true, Some(_)) => Directions::Directed,
        (true, None) => Directions::ArcList,
    };
    let (rows, coordinates) = read::roads(network, watch)?;
    let (image, findings) =
        Roads::build(rows, RoadOptions { directions, travel: definition.travel.into(), coordinates }, watch)?;
    report.findings = Some(findings);
    Ok(image)
}

fn snapper_for(
    network: &Network,
    road_lease: &Lease,
    table: &Table,
    report: &mut BuildReport,
) -> Result<Option<Lease>> {
    let (roads, definition) = (Roads::open(road_lease.bytes())?, &network.stored.definition);
    if !read::has_points(table) || roads.coordinates().is_none() {
        return Ok(None);
    }
    let key = Key::new(network.stored.key(&network.extension), Layer::Snapper, road_lease.serial(), 0);
    let max_distance = definition.max_snap_distance.unwrap_or(f64::INFINITY);
    let make = |watch: &Watch, _: &mut BuildReport| {
        Ok(Snapper::build(&roads, max_distance, definition.min_component_size, watch)?)
    };
    cache::obtain(key, 0, || build(&network.stored.name, key, report, make)?.publish(LayerMeta::new(0, 0), true))
        .map(Some)
}

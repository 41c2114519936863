//! Finds a network's roads, snapper and facilities in shared memory, or builds them.

use brknn_engine::{Facilities, Image, RoadFindings, RoadOptions, Roads, Snapper, Watch};

use crate::cache::{self, Key, Layer, LayerMeta, Lease, Reservation, Sharing, progress};
use crate::catalog::NetworkKey;
use crate::error::{ColumnProblem, Error, Result, Warning};
use crate::extension::fingerprint;
use crate::fresh::{Dependencies, Version, tokens};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::{Oid, snapshot};
use crate::read::{self, Codes, LeftOut, Locator, RoadDictionaries};

/// The layers that one call built, and the rows that it left out.
#[derive(Default)]
pub struct BuildReport {
    pub built: Vec<Layer>,
    pub left_out: LeftOut,
    /// What building the roads found, if this call built them.
    pub findings: Option<RoadFindings>,
    /// How many lines were turned round, and the lowest of their edges in words.
    pub turned_lines: usize,
    pub first_turned_line: Option<String>,
}

pub struct Layers<'a> {
    pub network: &'a Network,
    pub key: NetworkKey,
    pub road_lease: Lease,
    pub facility_lease: Lease,
    /// Whether other transactions may come to ask for these same versions.
    sharing: Sharing,
}

impl<'a> Layers<'a> {
    /// The layers that a query must use.
    pub fn current(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        let layers = match network.stored.is_tracked {
            true => Self::obtain(network, &|tables| tracked_version(network, tables), report)?,
            false => Self::frozen(network, report)?,
        };
        network.require_same_rows(&network.road_tables(), layers.road_lease.meta().digest)?;
        network.require_same_rows(&[&network.facilities], layers.facility_lease.meta().digest)?;
        Ok(layers)
    }

    fn frozen(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        let (key, stamp) = (network.stored.key(&network.extension), Version::FROZEN.stamp);
        if let Some(road_lease) = cache::find(Key::of_roads(key, stamp))
            && let Some(facility_lease) = cache::find(Key::new(key, Layer::Facilities, road_lease.serial(), stamp))
        {
            return Ok(Self { network, key, road_lease, facility_lease, sharing: Sharing::Shared });
        }
        // Everyone will see what is built now, so it must hold nothing that is uncommitted.
        match Version::if_tainted(&Dependencies::of(&network.extension, &network.source_oids())?) {
            Some(version) => network.with_usable_snapshot(&network.source_tables(), || {
                Self::obtain(network, &|_| Ok(version.clone()), report)
            }),
            None => snapshot::as_committed(|| Self::obtain(network, &|_| Ok(Version::FROZEN), report)),
        }
    }

    /// The layers of a network that this transaction has just defined.
    pub fn first(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        snapshot::as_new_statement(|| match network.stored.is_tracked {
            true => Self::obtain(network, &|tables| tracked_version(network, tables), report),
            false => Self::obtain(network, &|_| Ok(Version::FROZEN), report),
        })
    }

    /// As [`Self::first`], for tables that get their triggers from `install`.
    ///
    /// Adding triggers keeps writers out until the transaction ends, so the build comes first. Its layers
    /// are kept only if no transaction committed meanwhile, since a write would have left no token.
    pub fn before_tracking(
        network: &'a Network,
        report: &mut BuildReport,
        install: impl FnOnce() -> Result<()>,
    ) -> Result<Self> {
        let unique = Version::unique();
        let build =
            || Ok::<_, Error>((snapshot::visibility(), Self::obtain(network, &|_| Ok(unique.clone()), report)?));
        let (visibility, mut layers) = snapshot::as_new_statement(build)?;
        install()?;
        snapshot::as_new_statement(|| {
            if snapshot::visibility() == visibility {
                let republish = |lease: Lease, tables: &[&Table]| {
                    tracked_version(network, tables)
                        .map(|version| lease.republish(version.stamp, Sharing::when(version.is_shared)))
                };
                layers.road_lease = republish(layers.road_lease, &network.road_tables())?;
                layers.facility_lease = republish(layers.facility_lease, &[&network.facilities])?;
                cache::find(snapper_key(&layers.road_lease)).map(|snapper| snapper.republish(0, Sharing::Shared));
            }
            Ok(layers)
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
        if let Some(untrackable) = of_roads.blind_spot.as_ref().or(of_facilities.blind_spot.as_ref()) {
            Warning::RebuiltAtEachCall { network: name, untrackable }.send();
        }
        let publish =
            |reservation: Reservation, [count, edge_count]: [usize; 2], version: &Version, tables: &[&Table]| {
                let (count, edge_count) = (count as u32, edge_count as u32);
                let meta = LayerMeta { count, edge_count, digest: network.digest(tables)?, ..LayerMeta::now() };
                // A definition that changes during a build leaves it unclear which one was read.
                reservation.publish(
                    meta,
                    Sharing::when(version.is_shared && version_of(tables)?.stamp == version.stamp),
                    None,
                )
            };

        let road_key = Key::of_roads(key, of_roads.stamp);
        let road_lease = cache::obtain(road_key, || {
            let reservation = build(name, road_key, report, |watch, report| build_roads(network, watch, report))?;
            let roads = Roads::open(reservation.bytes())?;
            let counts = [roads.vertex_count(), roads.edge_count()];
            publish(reservation, counts, &of_roads, &road_tables)
        })?;

        let facility_key = Key::new(key, Layer::Facilities, road_lease.serial(), of_facilities.stamp);
        let facility_lease = cache::obtain(facility_key, || {
            let snapper = snapper_for(network, &road_lease, &network.facilities, report)?;
            let locator = Locator::open(&road_lease, snapper.as_ref())?;
            let reservation = build(name, facility_key, report, |watch, report| {
                let earlier = cache::newest(facility_key);
                let codes =
                    earlier.as_ref().map_or(Ok(Codes::default()), |lease| Codes::of_facilities(lease.bytes()))?;
                let (rows, dictionary) = network.as_owner(&network.facilities, || {
                    read::facilities(&network.facilities, &locator, codes, watch, &mut report.left_out)
                })?;
                dictionary.finish(Facilities::build(&locator.roads, rows, watch))
            })?;
            let counts = [Facilities::open(reservation.bytes())?.count(), 0];
            publish(reservation, counts, &of_facilities, &facility_tables)
        })?;
        let sharing = Sharing::when(of_roads.is_shared && of_facilities.is_shared);
        Ok(Self { network, key, road_lease, facility_lease, sharing })
    }

    pub fn index_key(&self) -> Key {
        let version = fingerprint((self.road_lease.serial(), self.facility_lease.serial()));
        Key::new(self.key, Layer::Index, self.road_lease.base_serial(), version)
    }

    /// Publishes the index of these layers. With `patched`, it is a patch over the base of that index.
    pub fn publish_index(&self, reservation: Reservation, depth: usize, patched: Option<&Lease>) -> Result<Lease> {
        // An index is as new as what it was built from, however new the snapshot is.
        let recency = self.road_lease.meta().recency.max(self.facility_lease.meta().recency);
        reservation.publish(LayerMeta { count: depth as u32, recency, ..LayerMeta::now() }, self.sharing, patched)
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
    let roots: Vec<Oid> = tables.iter().map(|table| table.relation.oid).collect();
    let dependencies = Dependencies::of(&network.extension, &roots)?;
    tokens::note_read(&network.extension, &dependencies)?;
    let readings: Vec<u64> = tables.iter().map(|table| table.reading()).collect();
    Version::of(&network.extension, &dependencies, fingerprint(readings))
}

fn snapper_key(road_lease: &Lease) -> Key {
    Key::new(road_lease.key().network, Layer::Snapper, road_lease.base_serial(), 0)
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
    let dictionaries = network.as_owner(&network.edges, || RoadDictionaries::read(&network.edges, watch))?;
    let ids = dictionaries.ids()?;
    let (rows, coordinates, turned_lines) = read::roads(network, ids, watch)?;
    let (travel, min_component_size) = (definition.travel.into(), definition.min_component_size);
    let options = RoadOptions { directions: network.directions(), travel, coordinates, min_component_size };
    let (mut image, findings) = Roads::build(rows, options, watch).map_err(|error| match error {
        brknn_engine::Error::RepeatedEdge(code) => {
            network.edges_error(ColumnProblem::RepeatedEdgeId(ids.edges.id(code).to_string()))
        }
        other => ids.name_in(other),
    })?;
    report.turned_lines = turned_lines.len();
    report.first_turned_line = turned_lines.into_iter().min().map(|edge| ids.name(edge).to_string());
    report.findings = Some(findings);
    dictionaries.append_to(&mut image);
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
    let key = snapper_key(road_lease);
    let max_distance = definition.max_snap_distance.unwrap_or(f64::INFINITY);
    let make = |watch: &Watch, _: &mut BuildReport| Ok(Snapper::build(&roads, max_distance, watch)?);
    cache::obtain(key, || {
        build(&network.stored.name, key, report, make)?.publish(LayerMeta::now(), Sharing::Shared, None)
    })
    .map(Some)
}

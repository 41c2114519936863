//! Finds a network's roads, snapper and facilities in shared memory, or builds them.

mod derive;
mod facilities;
mod roads;
mod snapper;

use brknn_engine::{Facilities, Roads};

use self::derive::{VersionOf, Wanted};
use self::facilities::FacilityRecipe;
use self::roads::RoadRecipe;
use crate::cache::{Key, Layer, LayerMeta, Lease, Reservation, Sharing};
use crate::error::{Result, Warning};
use crate::extension::fingerprint;
use crate::fresh::{Dependencies, Version, tokens};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::snapshot::{self, Visibility};
use crate::read::{self, LeftOut, RoadReport};

/// The layers that one call built, and the rows that it left out.
#[derive(Default)]
pub struct BuildReport {
    pub built: Vec<Layer>,
    /// The built layers that are only patches.
    pub patched: Vec<Layer>,
    pub left_out: LeftOut,
    pub roads: RoadReport,
}

impl BuildReport {
    pub fn note_built(&mut self, layer: Layer, is_patch: bool) {
        self.built.push(layer);
        self.patched.extend(is_patch.then_some(layer));
    }
}

pub struct Layers<'a> {
    pub network: &'a Network,
    pub road_lease: Lease,
    pub facility_lease: Lease,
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
        let frozen: VersionOf = &|_| Ok(Version::FROZEN);
        if let Some(road_lease) = Wanted::roads(network, frozen)?.find()?
            && let Some(facility_lease) = Wanted::facilities(network, &road_lease, frozen)?.find()?
        {
            return Ok(Self { network, road_lease, facility_lease });
        }
        // Everyone will see what is built now, so it must hold nothing that is uncommitted.
        match Version::if_tainted(&Dependencies::of(&network.extension, &network.source_oids())?) {
            Some(version) => network.with_usable_snapshot(&network.source_tables(), || {
                Self::obtain(network, &|_| Ok(version.clone()), report)
            }),
            None => snapshot::as_committed(|| Self::obtain(network, frozen, report)),
        }
    }

    /// The layers of a network that this transaction has just defined.
    pub fn first(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        snapshot::as_new_statement(|| match network.stored.is_tracked {
            true => Self::obtain(network, &|tables| tracked_version(network, tables), report),
            false => Self::obtain(network, &|_| Ok(Version::FROZEN), report),
        })
    }

    /// As [`Self::first`], for tables that have no triggers yet. Also says which transactions the build saw.
    pub fn before_tracking(network: &'a Network, report: &mut BuildReport) -> Result<(Self, Visibility)> {
        let unique = Version::unique();
        snapshot::as_new_statement(|| {
            Ok((Self::obtain(network, &|_| Ok(unique.clone()), report)?, snapshot::visibility()))
        })
    }

    /// Keeps the layers of [`Self::before_tracking`], now that the tables have their triggers.
    ///
    /// They are of no use if a transaction has committed meanwhile, since its writes would have left no token.
    pub fn adopt(self, built_under: &Visibility) -> Result<()> {
        let Self { network, road_lease, facility_lease } = self;
        let tracked: VersionOf = &|tables| tracked_version(network, tables);
        snapshot::as_new_statement(|| {
            if snapshot::visibility() == *built_under {
                let road_lease = Wanted::roads(network, tracked)?.adopt(road_lease)?;
                Wanted::facilities(network, &road_lease, tracked)?.adopt(facility_lease)?;
                snapper::adopt(&road_lease)?;
            }
            Ok(())
        })
    }

    fn obtain(network: &'a Network, version_of: VersionOf, report: &mut BuildReport) -> Result<Self> {
        let roads = Wanted::roads(network, version_of)?;
        let road_lease = roads.obtain(&RoadRecipe(network), report)?;
        let facilities = Wanted::facilities(network, &road_lease, version_of)?;
        let facility_lease = facilities.obtain(&FacilityRecipe { network, roads: &road_lease }, report)?;
        if let Some(untrackable) = roads.version.blind_spot.as_ref().or(facilities.version.blind_spot.as_ref()) {
            Warning::RebuiltAtEachCall { network: &network.stored.name, untrackable }.send();
        }
        Ok(Self { network, road_lease, facility_lease })
    }

    pub fn index_key(&self) -> Key {
        let version = fingerprint((self.road_lease.serial(), self.facility_lease.serial()));
        Key::new(self.road_lease.key().owner, Layer::Index, self.road_lease.base_serial(), version)
    }

    /// Publishes the index of these layers. With `patched`, it is a patch over the base of that index.
    pub fn publish_index(&self, reservation: Reservation, depth: usize, patched: Option<&Lease>) -> Result<Lease> {
        // An index is as new as what it was built from, however new the snapshot is.
        let recency = self.road_lease.meta().recency.max(self.facility_lease.meta().recency);
        let is_shared = [&self.road_lease, &self.facility_lease].iter().all(|lease| lease.sharing() == Sharing::Shared);
        reservation.publish(
            LayerMeta { depth: depth as u64, recency, ..LayerMeta::now() },
            Sharing::when(is_shared),
            patched,
        )
    }

    pub fn roads(&self) -> Result<Roads<'_>> {
        read::open_roads(&self.road_lease)
    }

    pub fn facilities(&self) -> Result<Facilities<'_>> {
        read::open_facilities(&self.facility_lease)
    }

    /// The snapper, if the table's rows are points.
    pub fn snapper_for(&self, table: &Table, report: &mut BuildReport) -> Result<Option<Lease>> {
        snapper::obtain_for(self.network, &self.road_lease, table, report)
    }

    /// The snapper, if the roads have coordinates.
    pub fn snapper(&self, report: &mut BuildReport) -> Result<Option<Lease>> {
        snapper::obtain(self.network, &self.road_lease, report)
    }
}

fn tracked_version(network: &Network, tables: &[&Table]) -> Result<Version> {
    let roots: Vec<Oid> = tables.iter().map(|table| table.relation.oid).collect();
    let dependencies = Dependencies::of(&network.extension, &roots)?;
    tokens::note_read(&network.extension, &dependencies)?;
    let readings: Vec<u64> = tables.iter().map(|table| table.reading()).collect();
    Version::of(&network.extension, &dependencies, fingerprint(readings))
}

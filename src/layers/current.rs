//! The versions of the roads and the facilities that a call must use.

use brknn_engine::Facilities;

use super::facilities::FacilityRecipe;
use super::report::BuildReport;
use super::roads::{RoadLease, RoadRecipe};
use super::snapper;
use super::versions::{VersionOf, Wanted};
use crate::error::{Result, Warning};
use crate::extension::fingerprint;
use crate::input::{self, Codes};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::Oid;
use crate::pg::transaction::snapshot::{self, Visibility};
use crate::store::{self, Lease};
use crate::tracking::{Dependencies, Version, tokens};

pub struct Layers<'a> {
    pub network: &'a Network,
    pub roads: RoadLease,
    pub facility_lease: Lease,
    /// Whether the tables may change unnoticed, so that the next call must read them again.
    has_blind_spot: bool,
}

/// Names the roads and the facilities of a call, without keeping them in memory.
#[derive(Clone, Copy)]
pub struct LayerSerials([u64; 2]);

impl<'a> Layers<'a> {
    /// The layers that a query must use.
    pub fn current(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        let layers = match network.stored.is_tracked {
            true => Self::obtain(network, &|tables| tracked_version(network, tables), report)?,
            false => Self::frozen(network, report)?,
        };
        layers.shown_to_caller()
    }

    /// What [`Self::again`] finds them by, if they serve another call at the same moment.
    pub fn serials(&self) -> Option<LayerSerials> {
        // A view that depends on its reader is compared under a snapshot that only a whole opening chooses.
        let has_digest = [&self.roads.version, &self.facility_lease].iter().any(|lease| lease.meta().digest != 0);
        (!self.has_blind_spot && !has_digest)
            .then(|| LayerSerials([self.roads.version.serial(), self.facility_lease.serial()]))
    }

    /// The layers of an earlier call at the same [moment](crate::pg::transaction::moment), unless they have been freed.
    pub fn again(network: &'a Network, LayerSerials([roads, facilities]): LayerSerials) -> Result<Option<Self>> {
        let Some((version, facility_lease)) = store::by_serial(roads)?.zip(store::by_serial(facilities)?) else {
            return Ok(None);
        };
        let roads = RoadLease::of(network, version)?;
        Self { network, roads, facility_lease, has_blind_spot: false }.shown_to_caller().map(Some)
    }

    fn shown_to_caller(self) -> Result<Self> {
        let network = self.network;
        network.require_same_rows(&network.road_tables(), self.roads.version.meta().digest)?;
        network.require_same_rows(&Vec::from_iter(&network.facilities), self.facility_lease.meta().digest)?;
        Ok(self)
    }

    fn frozen(network: &'a Network, report: &mut BuildReport) -> Result<Self> {
        let frozen: VersionOf = &|_| Ok(Version::FROZEN);
        if let Some(version) = Wanted::new(network, RoadRecipe(network), frozen)?.find()?
            && let roads = RoadLease::of(network, version)?
            && let Some(facility_lease) = Wanted::new(network, FacilityRecipe(network, &roads), frozen)?.find()?
        {
            return Ok(Self { network, roads, facility_lease, has_blind_spot: false });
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

    /// As [`Self::first`], where some tables have no triggers yet. Also says which transactions the build saw.
    pub fn before_tracking(network: &'a Network, report: &mut BuildReport) -> Result<(Self, Visibility)> {
        let unique = Version::unique();
        let version_of = |tables: &[&Table]| {
            let tracked = tracked_version(network, tables)?;
            Ok(if tracked.blind_spot.is_none() { tracked } else { unique.clone() })
        };
        snapshot::as_new_statement(|| Ok((Self::obtain(network, &version_of, report)?, snapshot::visibility())))
    }

    /// Keeps the layers of [`Self::before_tracking`], now that the tables have their triggers.
    ///
    /// They are of no use if a transaction has committed meanwhile, since its writes would have left no token.
    pub fn adopt(self, built_under: &Visibility) -> Result<()> {
        let Self { network, roads, facility_lease, .. } = self;
        let tracked: VersionOf = &|tables| tracked_version(network, tables);
        snapshot::as_new_statement(|| {
            if snapshot::visibility() == *built_under {
                let version = Wanted::new(network, RoadRecipe(network), tracked)?.adopt(roads.version)?;
                let roads = RoadLease::of(network, version)?;
                Wanted::new(network, FacilityRecipe(network, &roads), tracked)?.adopt(facility_lease)?;
                snapper::adopt(&roads)?;
            }
            Ok(())
        })
    }

    fn obtain(network: &'a Network, version_of: VersionOf, report: &mut BuildReport) -> Result<Self> {
        let wanted_roads = Wanted::new(network, RoadRecipe(network), version_of)?;
        let roads = RoadLease::of(network, wanted_roads.obtain(report)?)?;
        let wanted = Wanted::new(network, FacilityRecipe(network, &roads), version_of)?;
        let facility_lease = wanted.obtain(report)?;
        let blind_spot = wanted_roads.version.blind_spot.as_ref().or(wanted.version.blind_spot.as_ref());
        if let Some(untrackable) = blind_spot {
            Warning::RebuiltAtEachCall { network: &network.stored.name, untrackable }.send();
        }
        Ok(Self { network, roads, facility_lease, has_blind_spot: blind_spot.is_some() })
    }

    pub fn facilities(&self) -> Result<(Facilities<'_>, Codes<'_>)> {
        Ok((input::open_facilities(&self.facility_lease)?, Codes::of_facilities(&self.facility_lease)?))
    }

    /// The snapper, if the roads have coordinates.
    pub fn snapper(&self, report: &mut BuildReport) -> Result<Option<Lease>> {
        snapper::obtain(self.network, &self.roads, report)
    }
}

fn tracked_version(network: &Network, tables: &[&Table]) -> Result<Version> {
    let roots: Vec<Oid> = tables.iter().map(|table| table.relation.oid).collect();
    let dependencies = Dependencies::of(&network.extension, &roots)?;
    tokens::note_read(&network.extension, &dependencies)?;
    let readings: Vec<u64> = tables.iter().map(|table| table.reading()).collect();
    Version::of(&network.extension, &dependencies, fingerprint(readings))
}

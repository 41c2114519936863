//! Finds a version of the roads or the facilities, or derives it from the newest version in memory.

use brknn_engine::{Image, Update, Watch};

use super::BuildReport;
use crate::cache::{self, Ancestor, Identity, Key, Layer, LayerMeta, Lease, Reservation, Sharing, progress};
use crate::columns::Field;
use crate::error::Result;
use crate::extension::fingerprint;
use crate::fresh::writes::Mark;
use crate::fresh::{Delta, Origin, Reading, Version, Watched};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::id::Id;

/// Gives the version of some tables under the active snapshot.
pub type VersionOf<'a> = &'a dyn Fn(&[&Table]) -> Result<Version>;

/// The version of a layer that a call needs.
pub struct Wanted<'a> {
    network: &'a Network,
    tables: Vec<&'a Table>,
    version_of: VersionOf<'a>,
    pub version: Version,
    /// The roads that facilities are placed on. `None` for the roads themselves.
    roads: Option<&'a Lease>,
}

/// What a new version can be derived from.
pub struct Earlier<'a> {
    pub lease: &'a Lease,
    /// For facilities, the version of the roads that they were placed on.
    pub placed_on: &'a Lease,
    /// The rows that may differ, or `None` for all.
    pub ids: Option<&'a [Id<'a>]>,
}

/// How one kind of layer is made.
pub trait Recipe {
    /// Reads the tables. Without `earlier`, the result must be a base.
    fn read(&self, earlier: Option<Earlier>, watch: &Watch, report: &mut BuildReport) -> Result<Update>;

    /// The counts in [`LayerMeta`] of a base, or of a base with its patch.
    fn counts(&self, base: &[u8], patch: Option<&[u8]>) -> Result<[usize; 2]>;
}

impl<'a> Wanted<'a> {
    pub fn roads(network: &'a Network, version_of: VersionOf<'a>) -> Result<Self> {
        let tables = network.road_tables();
        Ok(Self { network, version: version_of(&tables)?, tables, version_of, roads: None })
    }

    pub fn facilities(network: &'a Network, roads: &'a Lease, version_of: VersionOf<'a>) -> Result<Self> {
        let tables = vec![&network.facilities];
        Ok(Self { network, version: version_of(&tables)?, tables, version_of, roads: Some(roads) })
    }

    fn key(&self) -> Key {
        match self.roads {
            None => Key::of_roads(self.network.stored.key(&self.network.extension), self.version.stamp),
            Some(roads) => {
                let version = fingerprint((self.version.stamp, roads.serial()));
                Key::new(roads.key().owner, Layer::Facilities, roads.base_serial(), version)
            }
        }
    }

    pub fn find(&self) -> Result<Option<Lease>> {
        cache::find(self.key())
    }

    pub fn obtain(&self, recipe: &dyn Recipe, report: &mut BuildReport) -> Result<Lease> {
        let lease = cache::obtain(self.key(), || {
            progress::reported(&self.network.stored.name, self.key().layer().name(), |watch| {
                self.derive(recipe, watch, report)
            })
        })?;
        // Facilities may have been placed on private roads that have since been shared.
        let is_shareable = self.version.is_shared && self.roads.is_some_and(|roads| roads.sharing() == Sharing::Shared);
        if is_shareable && lease.sharing() == Sharing::Private { self.adopt(lease) } else { Ok(lease) }
    }

    /// Publishes a private layer as this version, which it is known to be.
    pub fn adopt(&self, lease: Lease) -> Result<Lease> {
        self.watched()?;
        Ok(lease.publish_as(&self.identity()?))
    }

    fn derive(&self, recipe: &dyn Recipe, watch: &Watch, report: &mut BuildReport) -> Result<Lease> {
        let watched = self.watched()?;
        let Some((lease, origin, placed_on)) = self.ancestor()? else {
            let update = recipe.read(None, watch, report)?;
            return self.publish(update, None, recipe, watch, report);
        };
        let delta = match (watched, origin, &self.version.origin) {
            (Some(watched), Some(earlier), Some(ours)) => watched.delta(&earlier, ours),
            _ => Delta::AllRows,
        };
        let ids = delta.ids()?;
        let is_on_same_roads = self.roads.is_none_or(|roads| roads.serial() == placed_on.serial());
        let update = match ids.as_deref() {
            Some([]) if is_on_same_roads => Update::Same,
            ids => recipe.read(Some(Earlier { lease: &lease, placed_on: &placed_on, ids }), watch, report)?,
        };
        drop(placed_on);
        // A new base needs nothing of the earlier version, which can then be evicted to make room.
        let earlier = Some(lease).filter(|_| !matches!(update, Update::Base(_)));
        self.publish(update, earlier, recipe, watch, report)
    }

    /// The nearest version in memory, what it was read from, and the roads that go with it.
    ///
    /// This transaction's own last version comes first, so that each call reads only the rows written since the last.
    fn ancestor(&self) -> Result<Option<(Lease, Option<Origin>, Lease)>> {
        for find in [Ancestor::own, Ancestor::newest] {
            let Some(Ancestor { lease, origin, placed_on }) = find(self.key())? else { continue };
            let origin = Origin::from_words(&origin);
            let placed_on = if self.roads.is_some() { cache::by_serial(placed_on)? } else { Some(lease.clone()) };
            if let Some(placed_on) = placed_on.filter(|_| origin.iter().all(|origin| origin.own_writes.stands())) {
                return Ok(Some((lease, origin, placed_on)));
            }
        }
        Ok(None)
    }

    fn watched(&self) -> Result<Option<Watched>> {
        let readings = self.tables.iter().enumerate().map(|(position, table)| Reading {
            relation: &table.relation,
            columns: table.columns().map(|column| column.name.as_str()).collect(),
            // The ids of a table of vertices are not those of the layer's rows.
            id: table.column(Field::Id).filter(|_| position == 0).map(|column| column.name.as_str()),
        });
        self.version.origin.as_ref().map(|_| Watched::of(&readings.collect::<Vec<_>>())).transpose()
    }

    fn publish(
        &self,
        update: Update,
        earlier: Option<Lease>,
        recipe: &dyn Recipe,
        watch: &Watch,
        report: &mut BuildReport,
    ) -> Result<Lease> {
        let key = self.key();
        let (image, patched) = match (update, earlier) {
            (Update::Same, Some(earlier)) => return Ok(earlier.reuse_as(&self.identity()?)),
            (Update::Patch(image), Some(earlier)) => (image, Some(earlier)),
            (Update::Base(image), _) => (image, None),
            (_, None) => unreachable!("a recipe makes a base where there is no earlier version"),
        };
        report.note_built(key.layer(), patched.is_some());
        let origin_words = self.version.origin.as_ref().map_or(0, |origin| origin.to_words().len());
        let reservation = copy_to_shared_memory(key, image, Some(origin_words), watch)?;
        let [count, edge_count] = match &patched {
            Some(earlier) => recipe.counts(earlier.bytes(), Some(reservation.bytes()))?,
            None => recipe.counts(reservation.bytes(), None)?,
        };
        let digest = self.network.digest(&self.tables)?;
        let meta = LayerMeta { count: count as u32, edge_count: edge_count as u32, digest, ..LayerMeta::now() };
        reservation.publish_as(&self.identity()?, meta, patched.as_ref())
    }

    /// What to publish as, once the tables have been read.
    fn identity(&self) -> Result<Identity> {
        // A definition that changes during a build leaves it unclear which one was read.
        let is_steady = (self.version_of)(&self.tables)?.stamp == self.version.stamp;
        let is_shared =
            is_steady && self.version.is_shared && self.roads.is_none_or(|roads| roads.sharing() == Sharing::Shared);
        let own_writes = if self.version.is_shared { Some(Mark::START) } else { Mark::now() };
        let origin = self.version.origin.clone().filter(|_| is_steady).zip(own_writes);
        Ok(Identity {
            hash: self.key().version,
            sharing: Sharing::when(is_shared),
            origin: origin.map(|(origin, own_writes)| Origin { own_writes, ..origin }.to_words()).unwrap_or_default(),
            placed_on: self.roads.map_or(0, Lease::serial),
        })
    }
}

pub fn copy_to_shared_memory(
    key: Key,
    image: Image,
    origin_words: Option<usize>,
    watch: &Watch,
) -> Result<Reservation> {
    watch.begin("copying to shared memory", 0)?;
    let mut reservation = Reservation::reserve(key, image.size(), origin_words)?;
    image.write(reservation.bytes_mut(), watch)?;
    Ok(reservation)
}

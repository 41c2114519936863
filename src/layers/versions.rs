//! Finds a version of the roads or the facilities, or derives it from the nearest version in memory.

use brknn_engine::{Image, Watch};

use super::report::BuildReport;
use crate::catalog;
use crate::columns::Field;
use crate::error::Result;
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::value::id::Id;
use crate::store::{self, Ancestor, Identity, Key, LayerMeta, Lease, Reservation, Sharing, progress};
use crate::tracking::writes::Mark;
use crate::tracking::{Delta, Origin, Reading, Version, Watched};

/// Gives the version of some tables under the active snapshot.
pub type VersionOf<'a> = &'a dyn Fn(&[&Table]) -> Result<Version>;

/// What a new version can be derived from.
pub struct Earlier<'a> {
    pub lease: &'a Lease,
    /// For facilities, the version of the roads that they were placed on.
    pub placed_on: &'a Lease,
    /// The rows that may differ, or `None` for all.
    pub ids: Option<&'a [Id<'a>]>,
}

/// How a new version differs from an earlier one.
pub enum Next<Base> {
    Same,
    Patch(Image),
    Base(Base),
}

/// How one kind of layer is made from tables.
pub trait Recipe<'a> {
    type Base;

    fn tables(&self) -> Vec<&'a Table>;

    /// The key of the version whose tables have this stamp.
    fn key(&self, stamp: u64) -> Result<Key>;

    /// The version of the roads that the layer is placed on.
    fn placed_on(&self) -> Option<&'a Lease> {
        None
    }

    /// A version will not do unless all its rows were read after the load or refresh at this time.
    fn read_after(&self) -> i64 {
        0
    }

    fn build(&self, watch: &Watch, report: &mut BuildReport) -> Result<Self::Base>;

    fn update(&self, earlier: Earlier, watch: &Watch, report: &mut BuildReport) -> Result<Next<Self::Base>>;

    /// The image of a new base's version, and the layer that it is a patch of.
    fn split(&self, base: Self::Base, watch: &Watch) -> Result<(Image, Option<Lease>)>;

    /// The counts in [`LayerMeta`] of an image, which may be a patch.
    fn counts(&self, image: &[u8], patched: Option<&Lease>) -> Result<[u32; 2]>;
}

/// The version of a layer that a call needs.
pub struct Wanted<'a, R> {
    network: &'a Network,
    recipe: R,
    tables: Vec<&'a Table>,
    version_of: VersionOf<'a>,
    pub version: Version,
    key: Key,
}

impl<'a, R: Recipe<'a>> Wanted<'a, R> {
    pub fn new(network: &'a Network, recipe: R, version_of: VersionOf<'a>) -> Result<Self> {
        let tables = recipe.tables();
        let version = version_of(&tables)?;
        Ok(Self { network, key: recipe.key(version.stamp)?, recipe, tables, version_of, version })
    }

    pub fn find(&self) -> Result<Option<Lease>> {
        store::find_where(self.key, |meta| self.suffices(meta))
    }

    pub fn obtain(&self, report: &mut BuildReport) -> Result<Lease> {
        let (name, layer) = (&self.network.stored.name, self.key.layer().name());
        let derive = || progress::reported(name, layer, |watch| self.derive(watch, report));
        let lease = store::obtain_where(self.key, |meta| self.suffices(meta), derive)?;
        // Facilities may have been placed on private roads that have since been shared.
        let is_shareable = self.version.is_shared && self.recipe.placed_on().is_some_and(Lease::is_shared);
        if is_shareable && !lease.is_shared() { self.adopt(lease) } else { Ok(lease) }
    }

    /// Uses a layer as this version, which it is known to be.
    pub fn adopt(&self, lease: Lease) -> Result<Lease> {
        self.watched()?;
        Ok(lease.reuse_as(&self.identity()?))
    }

    fn suffices(&self, meta: &LayerMeta) -> bool {
        meta.read_after >= self.recipe.read_after()
    }

    fn derive(&self, watch: &Watch, report: &mut BuildReport) -> Result<Lease> {
        let watched = self.watched()?;
        let Some((lease, origin, placed_on)) = self.ancestor()? else {
            return self.publish_base(self.recipe.build(watch, report)?, watch, report);
        };
        let delta = match (watched, origin, &self.version.origin) {
            (Some(watched), Some(earlier), Some(ours)) if self.suffices(&lease.meta()) => watched.delta(&earlier, ours),
            _ => Delta::AllRows,
        };
        let ids = delta.ids()?;
        let is_on_same_roads = self.recipe.placed_on().is_none_or(|roads| roads.serial() == placed_on.serial());
        let next = match ids.as_deref() {
            Some([]) if is_on_same_roads => Next::Same,
            ids => self.recipe.update(Earlier { lease: &lease, placed_on: &placed_on, ids }, watch, report)?,
        };
        drop(placed_on);
        // A view that has come to depend on its reader needs a digest, also where its rows are the same.
        let is_digest_stale = || self.network.digest(&self.tables).map(|digest| digest != lease.meta().digest);
        let next = match next {
            Next::Same if ids.is_none() && is_digest_stale()? => Next::Base(self.recipe.build(watch, report)?),
            next => next,
        };
        let read_after = if ids.is_none() { self.read_after()? } else { lease.meta().read_after };
        match next {
            Next::Same => Ok(lease.verified(read_after).reuse_as(&self.identity()?)),
            Next::Patch(image) => {
                report.note_built(self.key.layer(), true);
                self.publish(image, Some(&lease), read_after, watch)
            }
            Next::Base(base) => {
                // The earlier version can then be evicted to make room.
                drop(lease);
                self.publish_base(base, watch, report)
            }
        }
    }

    /// The nearest version in memory, what it was read from, and the roads that go with it.
    ///
    /// This transaction's own last version comes first, so that each call reads only the rows written since the last.
    fn ancestor(&self) -> Result<Option<(Lease, Option<Origin>, Lease)>> {
        for find in [Ancestor::own, Ancestor::newest] {
            let Some(Ancestor { lease, origin, placed_on }) = find(self.key)? else { continue };
            let origin = Origin::from_words(&origin);
            let placed_on =
                if self.recipe.placed_on().is_some() { store::by_serial(placed_on)? } else { Some(lease.clone()) };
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

    fn publish_base(&self, base: R::Base, watch: &Watch, report: &mut BuildReport) -> Result<Lease> {
        report.note_built(self.key.layer(), false);
        watch.begin("copying to shared memory", 0)?;
        let (image, patched) = self.recipe.split(base, watch)?;
        self.publish(image, patched.as_ref(), self.read_after()?, watch)
    }

    /// The latest load or refresh that comes before reading all rows now.
    fn read_after(&self) -> Result<i64> {
        Ok(catalog::latest_load(&self.network.extension)?.max(self.recipe.read_after()))
    }

    fn publish(&self, image: Image, patched: Option<&Lease>, read_after: i64, watch: &Watch) -> Result<Lease> {
        let origin_words = self.version.origin.as_ref().map_or(0, |origin| origin.to_words().len());
        let reservation = Reservation::of_image(self.key, image, Some(origin_words), watch)?;
        let [count, edge_count] = self.recipe.counts(reservation.bytes(), patched)?;
        let digest = self.network.digest(&self.tables)?;
        let meta = LayerMeta { count, edge_count, digest, read_after, ..LayerMeta::now() };
        reservation.publish_as(&self.identity()?, meta, patched)
    }

    /// What to publish as, once the tables have been read.
    fn identity(&self) -> Result<Identity> {
        // A definition that changes during a build leaves it unclear which one was read.
        let is_steady = (self.version_of)(&self.tables)?.stamp == self.version.stamp;
        let is_shared = is_steady && self.version.is_shared && self.recipe.placed_on().is_none_or(Lease::is_shared);
        let own_writes = if self.version.is_shared { Some(Mark::START) } else { Mark::now() };
        let origin = self.version.origin.clone().filter(|_| is_steady).zip(own_writes);
        Ok(Identity {
            hash: self.key.version,
            sharing: Sharing::when(is_shared),
            origin: origin.map(|(origin, own_writes)| Origin { own_writes, ..origin }.to_words()).unwrap_or_default(),
            placed_on: self.recipe.placed_on().map_or(0, Lease::serial),
        })
    }
}

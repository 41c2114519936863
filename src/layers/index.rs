//! Finding, repairing or building the index, and doing without shared memory when it does not fit.

use std::cell::{Cell, OnceCell};

use brknn_engine::{
    Buffer, EarlierIndex, Error as Engine, Estimates, Facilities, Index, IndexShape, Repair, RepairScratch, Roads,
    Upkeep, Watch,
};

use super::current::Layers;
use super::report::BuildReport;
use crate::error::{Error, Result, Warning};
use crate::extension::fingerprint;
use crate::local::{backend_local, lend};
use crate::pg::guc;
use crate::pg::transaction::lock::{Lock, Purpose};
use crate::store::{self, Layer, LayerMeta, Lease, Reservation, progress};
use crate::store::{Key, Sharing};

backend_local! {
    static SCRATCH: Option<RepairScratch>;
}

#[expect(clippy::large_enum_variant, reason = "there is one for a whole call")]
enum IndexStorage {
    Shared(Lease),
    /// In this backend's memory, for one call.
    Private(Buffer),
}

/// Gets one call an index that serves its k, and keeps that for as long as the call lasts.
pub struct Indexer<'a> {
    layers: &'a Layers<'a>,
    roads: Roads<'a>,
    facilities: Facilities<'a>,
    watch: &'a Watch<'a>,
    estimates: Estimates,
    needed: IndexShape,
    storage: OnceCell<IndexStorage>,
    /// Whether the index that this call made, if it made one, came from an earlier one.
    is_repaired: Cell<Option<bool>>,
}

impl<'a> Indexer<'a> {
    pub fn new(layers: &'a Layers, estimates: Estimates, k: usize, watch: &'a Watch) -> Result<Self> {
        let ((roads, _), (facilities, _)) = (layers.roads.open()?, layers.facilities()?);
        let needed = IndexShape::new(&roads, &facilities, k);
        let (storage, is_repaired) = Default::default();
        Ok(Self { layers, roads, facilities, watch, estimates, needed, storage, is_repaired })
    }

    fn key(&self) -> Key {
        let (roads, facilities) = (&self.layers.roads.version, &self.layers.facility_lease);
        let version = fingerprint((roads.serial(), facilities.serial()));
        Key::new(facilities.key().owner, Layer::Index, roads.base_serial(), version)
    }

    /// With `patched`, the reservation holds a patch over the base of that index.
    fn finish(&self, reservation: Reservation, depth: usize, patched: Option<&Lease>) -> Result<Lease> {
        let (roads, facilities) = (&self.layers.roads.version, &self.layers.facility_lease);
        // An index is as new as what it was built from, however new the snapshot is.
        let recency = roads.meta().recency.max(facilities.meta().recency);
        let sharing = Sharing::when(roads.is_shared() && facilities.is_shared());
        reservation.publish(LayerMeta { depth: depth as u64, recency, ..LayerMeta::now() }, sharing, patched)
    }

    pub fn add_to(&self, report: &mut BuildReport) {
        if let Some(is_repaired) = self.is_repaired.get() {
            report.note_built(Layer::Index, is_repaired);
        }
    }

    /// The index, or else the work that the call may spend on searching before it turns to one.
    /// Neither is given if there is no room for an index.
    pub fn obtain_if_it_pays(&self, expected_work: u64) -> Result<(Option<Index<'_>>, Option<u64>)> {
        if let Some(lease) = store::find_where(self.key(), |meta| self.suffices(meta))? {
            return Ok((Some(self.keep(IndexStorage::Shared(lease))?), None));
        }
        let earlier = self.newest()?.map(|lease| self.compare(&self.open_earlier(&lease)?)).transpose()?;
        // Comparing with an index of other facilities reads them all, and an index would spare that too.
        let compared =
            if earlier.is_some_and(|index| index.staleness.is_renumbered) { self.facilities.count() } else { 0 };
        let spent = self.layers.facility_lease.edit_unindexed_work(|work| work.saturating_add(compared as u64 / 4));
        match self.estimates.search_budget(self.estimates.upkeep(earlier), expected_work, spent) {
            None => Ok((self.obtain(expected_work >= self.estimates.upkeep(None).work)?, None)),
            budget => Ok((None, budget)),
        }
    }

    /// The index, or `None` if there is no room. A private one is only built if it `pays_at_once`.
    pub fn obtain(&self, pays_at_once: bool) -> Result<Option<Index<'_>>> {
        let shortage = match store::obtain_where(self.key(), |meta| self.suffices(meta), || self.make()) {
            Err(Error::NoRoom(shortage)) => shortage,
            outcome => return self.keep(IndexStorage::Shared(outcome?)).map(Some),
        };
        Warning::IndexDoesNotFit(shortage).send();
        widening(self.needed, |shape| {
            if !pays_at_once || shape.size() > guc::maintenance_work_mem() {
                return Ok(None);
            }
            let mut buffer = Buffer::new(shape.size())?;
            self.fill(shape, None, buffer.bytes_mut())?;
            self.keep(IndexStorage::Private(buffer)).map(Some)
        })
    }

    fn suffices(&self, meta: &LayerMeta) -> bool {
        meta.depth as usize >= self.needed.depth()
    }

    fn keep(&self, storage: IndexStorage) -> Result<Index<'_>> {
        Ok(match self.storage.get_or_init(|| storage) {
            IndexStorage::Shared(lease) => Index::open(lease.bytes(), lease.patch())?,
            IndexStorage::Private(buffer) => Index::open(buffer.bytes(), None)?,
        })
    }

    /// The newest index that is deep enough, or else the newest of all.
    fn newest(&self) -> Result<Option<Lease>> {
        let deep = store::newest_where(self.key(), |meta| self.suffices(meta))?;
        if deep.is_some() { Ok(deep) } else { store::newest_where(self.key(), |_| true) }
    }

    /// The index of `lease`, or its base alone if the patch was made for a smaller k than ours.
    fn open_earlier<'l>(&self, lease: &'l Lease) -> Result<Index<'l>> {
        Ok(Index::open(lease.bytes(), lease.patch().filter(|_| self.suffices(&lease.meta())))?)
    }

    fn compare(&self, earlier: &Index) -> Result<EarlierIndex> {
        let staleness = earlier.staleness(&self.roads, &self.facilities, self.watch)?;
        Ok(EarlierIndex { depth: earlier.shape().depth(), staleness })
    }

    /// Publishes the index of the call's layers.
    fn make(&self) -> Result<Lease> {
        let lease = match self.reuse_newest(false)? {
            Some(patch) => patch,
            None => {
                // Readers of different versions take turns at a new base, so that all but one can patch it.
                let lock = Lock::acquire(Purpose::Build, fingerprint(self.key().lineage()));
                let outcome = self.reuse_newest(true).transpose().unwrap_or_else(|| self.publish(self.needed, None));
                lock.release();
                outcome?
            }
        };
        self.layers.facility_lease.edit_unindexed_work(|_| 0);
        Ok(lease)
    }

    /// Patches the newest index or, if it `may_make_base`, folds or deepens it. Gives `None` if that
    /// is of no use or finds no room; the newest index can then be evicted, since its lease has ended.
    fn reuse_newest(&self, may_make_base: bool) -> Result<Option<Lease>> {
        let Some(lease) = self.newest()? else { return Ok(None) };
        let earlier = self.open_earlier(&lease)?;
        let Upkeep { is_repair, depth, .. } = self.estimates.upkeep(Some(self.compare(&earlier)?));
        let shape = IndexShape::new(&self.roads, &self.facilities, depth);
        let shape = if earlier.shape().is_narrow() { shape } else { shape.widened() };
        let repair = if is_repair { self.repair(&earlier, depth)? } else { Repair::Rebuild };
        let outcome = match repair {
            Repair::Patch(image) => Reservation::of_image(self.key(), image, None, self.watch).and_then(|room| {
                self.is_repaired.set(Some(true));
                self.finish(room, depth, Some(&lease))
            }),
            Repair::Fold if may_make_base => self.publish(shape, Some(&earlier)),
            Repair::Rebuild if may_make_base && depth > self.needed.depth() => self.publish(shape, None),
            _ => return Ok(None),
        };
        match outcome {
            Err(Error::NoRoom(_)) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn repair(&self, earlier: &Index, depth: usize) -> Result<Repair> {
        Ok(lend(&SCRATCH, |scratch| {
            self.reported(|watch| earlier.repair(&self.roads, &self.facilities, depth, scratch, watch))
        })?)
    }

    fn publish(&self, shape: IndexShape, earlier: Option<&Index>) -> Result<Lease> {
        widening(shape, |shape| {
            let mut reservation = Reservation::reserve(self.key(), shape.size(), None)?;
            self.fill(shape, earlier, reservation.bytes_mut())?;
            self.finish(reservation, shape.depth(), None)
        })
    }

    fn fill(&self, shape: IndexShape, earlier: Option<&Index>, bytes: &mut [u8]) -> Result<()> {
        let is_repaired =
            self.reported(|watch| Index::build(&self.roads, &self.facilities, shape, earlier, bytes, watch))?;
        self.is_repaired.set(Some(is_repaired));
        Ok(())
    }

    fn reported<T>(&self, body: impl FnOnce(&Watch) -> T) -> T {
        progress::reported(&self.layers.network.stored.name, Layer::Index.name(), body)
    }
}

fn widening<T>(shape: IndexShape, mut build: impl FnMut(IndexShape) -> Result<T>) -> Result<T> {
    match build(shape) {
        Err(Error::Engine(Engine::TooNarrow)) => build(shape.widened()),
        outcome => outcome,
    }
}

//! Finding or building the index, and doing without shared memory when it does not fit.

use brknn_engine::{Buffer, Error as Engine, Index, IndexShape};

use super::Query;
use crate::cache::{self, Layer, Lease, Reservation, progress};
use crate::error::{Error, Result, Warning};
use crate::pg::guc;

pub enum IndexStorage {
    Shared(Lease),
    /// In this backend's memory, for one call.
    Private(Buffer),
}

impl IndexStorage {
    pub fn open(&self) -> Result<Index<'_>> {
        let bytes = match self {
            Self::Shared(lease) => lease.bytes(),
            Self::Private(buffer) => buffer.bytes(),
        };
        Ok(Index::open(bytes, None)?)
    }
}

impl Query<'_> {
    pub(super) fn resident_index(&self, k: usize) -> Option<IndexStorage> {
        let depth = self.shape(k).depth() as u32;
        cache::find_where(self.layers.index_key(), |meta| meta.count >= depth).map(IndexStorage::Shared)
    }

    /// Finds or builds the index, or gives `None` if there is no room. A private index is only built if it `pays_at_once`.
    pub(super) fn obtain_index(&mut self, k: usize, pays_at_once: bool) -> Result<Option<IndexStorage>> {
        let shape = self.shape(k);
        let shortage = match cache::obtain_where(
            self.layers.index_key(),
            |meta| meta.count as usize >= shape.depth(),
            || self.build_shared(shape),
        ) {
            Err(Error::NoRoom(shortage)) => shortage,
            outcome => return outcome.map(|lease| Some(IndexStorage::Shared(lease))),
        };
        Warning::IndexDoesNotFit(shortage).send();
        widening(shape, |shape| {
            if !pays_at_once || shape.size() > guc::maintenance_work_mem() {
                return Ok(None);
            }
            let mut buffer = Buffer::new(shape.size())?;
            self.fill(shape, None, buffer.bytes_mut()).map(|()| Some(IndexStorage::Private(buffer)))
        })
    }

    fn build_shared(&mut self, needed: IndexShape) -> Result<Lease> {
        if let Some(lease) = cache::newest(self.layers.index_key()) {
            let earlier = Index::open(lease.bytes(), None)?;
            let depth = earlier.shape().depth();
            let as_wide = |shape: IndexShape| if earlier.shape().is_narrow() { shape } else { shape.widened() };
            let outcome = if depth < needed.depth() {
                // Room to spare keeps a rising k from rebuilding at every call.
                Some(self.publish(as_wide(self.shape(needed.depth().max(depth + depth / 2))), None))
            } else {
                let changed = earlier.staleness(&self.roads, &self.facilities, self.watch)?.facilities;
                (changed * depth <= self.facilities.count())
                    .then(|| self.publish(as_wide(self.shape(depth)), Some(&earlier)))
            };
            match outcome {
                // The earlier index can be evicted once its lease has ended.
                None | Some(Err(Error::NoRoom(_))) => {}
                Some(outcome) => return outcome,
            }
        }
        self.publish(needed, None)
    }

    fn publish(&mut self, shape: IndexShape, earlier: Option<&Index>) -> Result<Lease> {
        widening(shape, |shape| {
            let mut reservation = Reservation::reserve(self.layers.index_key(), shape.size())?;
            self.fill(shape, earlier, reservation.bytes_mut())?;
            self.layers.publish_index(reservation, shape.depth(), None)
        })
    }

    fn fill(&mut self, shape: IndexShape, earlier: Option<&Index>, bytes: &mut [u8]) -> Result<()> {
        progress::reported(&self.layers.network.stored.name, Layer::Index.name(), |watch| {
            Index::build(&self.roads, &self.facilities, shape, earlier, bytes, watch)
        })?;
        self.report.built.push(Layer::Index);
        Ok(())
    }

    fn shape(&self, k: usize) -> IndexShape {
        IndexShape::new(&self.roads, &self.facilities, k)
    }
}

fn widening<T>(shape: IndexShape, mut build: impl FnMut(IndexShape) -> Result<T>) -> Result<T> {
    match build(shape) {
        Err(Error::Engine(Engine::TooNarrow)) => build(shape.widened()),
        outcome => outcome,
    }
}

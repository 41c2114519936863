//! The hierarchy of one version of the roads, and the order that it is built from.
//!
//! Both belong to the owner of the roads. A hierarchy is repaired from any other over the same metric. An order has no
//! parent, so that it outlives its topology and can be carried over to the next.

use brknn_engine::{Hierarchy, Order, Roads, Shortcuts, TripEstimates, Watch};

use super::current::Layers;
use super::report::BuildReport;
use crate::error::{Error, Result, Warning};
use crate::extension::fingerprint;
use crate::local::{Local, backend_local};
use crate::pg::transaction::lock::{Lock, Purpose};
use crate::pg::transaction::statement::Statement;
use crate::store::{self, Key, Layer, LayerMeta, Lease, Reservation, Sharing, progress};

backend_local! {
    /// The latest hierarchy that did not fit. Its statement does not build it again for each row.
    static HAD_NO_ROOM: Option<(Statement, Key)>;
}

/// Views a layer of the hierarchy. `None` if the roads are not road-like.
pub fn open_hierarchy(lease: &Lease) -> Result<Option<Hierarchy<'_>>> {
    Ok(Hierarchy::open(lease.bytes(), lease.patch())?)
}

/// Finds or makes the hierarchy of a call's roads.
pub struct HierarchyMaker<'a> {
    pub layers: &'a Layers<'a>,
    pub roads: &'a Roads<'a>,
}

impl HierarchyMaker<'_> {
    fn version(&self) -> &Lease {
        &self.layers.roads.version
    }

    fn key(&self) -> Key {
        Key::new(self.version().key().owner, Layer::Hierarchy, self.version().base_serial(), self.version().serial())
    }

    fn order_key(&self) -> Key {
        Key::new(self.version().key().owner, Layer::Order, 0, self.layers.roads.topology.serial())
    }

    pub fn find(&self) -> Result<Option<Lease>> {
        store::find(self.key())
    }

    /// What making it would take. A repair counts as nothing.
    pub fn expected_work(&self, estimates: &TripEstimates) -> Result<u64> {
        if let Some(lease) = store::newest_where(self.key(), |_| true)? {
            let needs_base = open_hierarchy(&lease)?.is_some_and(|earlier| !earlier.is_worth_repairing(self.roads));
            return Ok(if needs_base { estimates.customizing(true) } else { 0 });
        }
        let ordering = match self.earlier_order()? {
            Some(lease) if lease.key() == self.order_key() => 0,
            Some(lease) => estimates.ordering(Order::open(lease.bytes())?.is_road_like()),
            None => estimates.ordering(false),
        };
        Ok(ordering + estimates.customizing(false))
    }

    /// Edits and returns the searching that all backends have done on this metric for want of a hierarchy.
    pub fn edit_wasted_work(&self, edit: impl FnOnce(u64) -> u64) -> u64 {
        self.version().edit_unindexed_work(edit)
    }

    /// The hierarchy, or `None` with a warning if there is no room for it.
    pub fn obtain(&self, report: &mut BuildReport) -> Result<Option<Lease>> {
        let attempt = Some((Statement::current(), self.key()));
        if HAD_NO_ROOM.edit(|earlier| *earlier == attempt) {
            return self.find();
        }
        match store::obtain(self.key(), || self.make(report)) {
            Err(Error::NoRoom(shortage)) => {
                HAD_NO_ROOM.edit(|earlier| *earlier = attempt);
                self.edit_wasted_work(|_| 0);
                Warning::IndexDoesNotFit(shortage).send();
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    fn make(&self, report: &mut BuildReport) -> Result<Lease> {
        if let Some(patch) = self.repair(report)? {
            return Ok(patch);
        }
        // Readers of different versions take turns at a new base, so that all but one can patch it.
        let lock = Lock::acquire(Purpose::Build, fingerprint(self.key().lineage()));
        let outcome = self.repair(report).transpose().unwrap_or_else(|| self.build(report));
        lock.release();
        outcome
    }

    fn repair(&self, report: &mut BuildReport) -> Result<Option<Lease>> {
        let Some(lease) = store::newest_where(self.key(), |_| true)? else { return Ok(None) };
        // No cost makes a graph road-like.
        let Some(earlier) = open_hierarchy(&lease)? else { return Ok(Some(lease)) };
        self.reported(Layer::Hierarchy, |watch| {
            let Some(patch) = earlier.repair(self.roads, watch)? else { return Ok(None) };
            let reservation = Reservation::of_image(self.key(), patch, None, watch)?;
            report.note_built(Layer::Hierarchy, true);
            reservation.publish(self.meta(), Sharing::when(self.version().is_shared()), Some(&lease)).map(Some)
        })
    }

    fn build(&self, report: &mut BuildReport) -> Result<Lease> {
        // A build that times out must be paid for again. Otherwise every later call would try it, and none would answer.
        self.edit_wasted_work(|_| 0);
        // The shortcuts are copied, so that the earlier hierarchy can be evicted to make room.
        let earlier = store::newest_where(self.key(), |_| true)?;
        // The first base is shared even if its costs are not, since others can repair it.
        let sharing = Sharing::when(self.version().is_shared() || earlier.is_none());
        let shortcuts = match earlier {
            Some(lease) => self.reported(Layer::Hierarchy, |watch| Shortcuts::of_hierarchy(lease.bytes(), watch))?,
            None => {
                let order = self.order(report)?;
                self.reported(Layer::Hierarchy, |watch| {
                    Shortcuts::build(self.roads, &Order::open(order.bytes())?, watch)
                })?
            }
        };
        let mut reservation = Reservation::reserve(self.key(), Hierarchy::size(self.roads, &shortcuts)?, None)?;
        self.reported(Layer::Hierarchy, |watch| {
            Hierarchy::build(self.roads, &shortcuts, reservation.bytes_mut(), watch)
        })?;
        self.edit_wasted_work(|_| 0);
        report.note_built(Layer::Hierarchy, false);
        reservation.publish(self.meta(), sharing, None)
    }

    /// Any order is right for any roads, so it is shared even if they are not.
    fn order(&self, report: &mut BuildReport) -> Result<Lease> {
        store::obtain(self.order_key(), || {
            let earlier = self.earlier_order()?;
            let earlier = earlier.as_ref().map(|lease| Order::open(lease.bytes())).transpose()?;
            let reservation = self.reported(Layer::Order, |watch| {
                let image = Order::build(&self.roads.topology, earlier.as_ref(), watch)?;
                Reservation::of_image(self.order_key(), image, None, watch)
            })?;
            report.note_built(Layer::Order, false);
            reservation.publish(self.meta(), Sharing::Shared, None)
        })
    }

    /// An order of the same topology, under whatever costs, or else the latest of these roads.
    fn earlier_order(&self) -> Result<Option<Lease>> {
        let key = self.order_key();
        match store::newest_with(|other| other.is(Layer::Order) && other.version == key.version)? {
            None => store::newest_where(key, |_| true),
            same_topology => Ok(same_topology),
        }
    }

    /// A layer is as new as the roads that it was built from, however new the snapshot is.
    fn meta(&self) -> LayerMeta {
        LayerMeta { recency: self.version().meta().recency, ..LayerMeta::now() }
    }

    fn reported<T>(&self, layer: Layer, body: impl FnOnce(&Watch) -> T) -> T {
        progress::reported(&self.layers.network.stored.name, layer.name(), body)
    }
}

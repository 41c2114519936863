//! The snapper. It follows from the topology alone, so it serves every metric over that, and is never patched.

use brknn_engine::{Snapper, Topology};

use super::report::BuildReport;
use super::roads::RoadLease;
use crate::catalog::Owner;
use crate::error::Result;
use crate::network::Network;
use crate::store::{self, Key, Layer, LayerMeta, Lease, Reservation, Sharing, progress};

fn key(roads: &RoadLease) -> Key {
    Key::new(Owner::nobody(roads.topology.serial()), Layer::Snapper, roads.topology.serial(), 0)
}

/// The snapper, if the roads have coordinates.
pub fn obtain(network: &Network, roads: &RoadLease, report: &mut BuildReport) -> Result<Option<Lease>> {
    let (topology, key) = (Topology::open(roads.topology.bytes())?, key(roads));
    let build = || {
        report.note_built(Layer::Snapper, false);
        let reservation = progress::reported(&network.stored.name, Layer::Snapper.name(), |watch| {
            Reservation::of_image(key, Snapper::build(&topology, watch)?, None, watch)
        })?;
        reservation.publish(LayerMeta::now(), Sharing::Shared, None)
    };
    topology.lines.coordinates().map(|_| store::obtain(key, build).map(Lease::shared)).transpose()
}

/// Shares the snapper of roads that were private when it was built.
pub fn adopt(roads: &RoadLease) -> Result<()> {
    store::find(key(roads))?.map(Lease::shared);
    Ok(())
}

//! Makes the snapper. It depends only on the roads' lines, so it serves every patch of one base.

use brknn_engine::{Roads, Snapper};

use super::BuildReport;
use super::derive::copy_to_shared_memory;
use crate::cache::{self, Identity, Key, Layer, LayerMeta, Lease, Sharing, progress};
use crate::error::Result;
use crate::network::Network;
use crate::network::table::Table;
use crate::read;

fn key(road_lease: &Lease) -> Key {
    Key::new(road_lease.key().owner, Layer::Snapper, road_lease.base_serial(), 0)
}

/// The snapper, if the table's rows are points.
pub fn obtain_for(
    network: &Network,
    road_lease: &Lease,
    table: &Table,
    report: &mut BuildReport,
) -> Result<Option<Lease>> {
    if read::has_points(table) { obtain(network, road_lease, report) } else { Ok(None) }
}

/// The snapper, if the roads have coordinates.
pub fn obtain(network: &Network, road_lease: &Lease, report: &mut BuildReport) -> Result<Option<Lease>> {
    let (roads, key) = (Roads::open(road_lease.bytes())?, key(road_lease));
    let max_distance = network.stored.definition.max_snap_distance.unwrap_or(f64::INFINITY);
    let build = || {
        report.built.push(Layer::Snapper);
        let reservation = progress::reported(&network.stored.name, Layer::Snapper.name(), |watch| {
            copy_to_shared_memory(key, Snapper::build(&roads, max_distance, watch)?, None, watch)
        })?;
        reservation.publish(LayerMeta::now(), Sharing::Shared, None)
    };
    roads.coordinates().map(|_| cache::obtain(key, build)).transpose()
}

/// Shares the snapper of roads that were private when it was built.
pub fn adopt(road_lease: &Lease) -> Result<()> {
    let identity = Identity { hash: 0, sharing: Sharing::Shared, origin: Vec::new(), placed_on: 0 };
    cache::find(key(road_lease))?.map(|snapper| snapper.publish_as(&identity));
    Ok(())
}

//! What shared memory holds of a network, for `brknn_networks`.

use super::claims::Hold;
use super::control;
use super::key::{Layer, LayerMeta};
use super::registry::Entry;
use crate::catalog::NetworkKey;

#[derive(Default)]
pub struct Residents {
    pub roads: Option<LayerMeta>,
    pub facilities: Option<LayerMeta>,
    pub index: Option<LayerMeta>,
    pub bytes: u64,
}

pub fn residents(network: NetworkKey) -> Residents {
    let layers = [Layer::Roads, Layer::Facilities, Layer::Index];
    let held = layers.map(|layer| Hold::of((network.name, layer)).map(|hold| hold.serial));
    control::registry(|registry| {
        let entries = || registry.entries().filter(|entry| entry.key.owner == network);
        // The version that this transaction has used comes before the one that others use.
        let is_held = |entry: &Entry| held.contains(&Some(entry.serial));
        let [roads, facilities, index] = layers.map(|layer| {
            let visible = entries().filter(|entry| entry.key.is(layer) && (entry.is_live() || is_held(entry)));
            visible.max_by_key(|entry| (is_held(entry), entry.serial)).map(|entry| entry.meta)
        });
        Residents { roads, facilities, index, bytes: entries().map(|entry| entry.extent.bytes).sum() }
    })
}

//! What shared memory holds of a network, for `brknn_networks`.

use std::collections::BTreeSet;

use super::claims::Hold;
use super::control;
use super::key::{Layer, LayerMeta};
use super::registry::Entry;
use crate::catalog::{Owner, StoredNetwork};
use crate::extension::Extension;

#[derive(Default)]
pub struct Residents {
    pub roads: Option<LayerMeta>,
    pub facilities: Option<LayerMeta>,
    pub index: Option<LayerMeta>,
    pub bytes: u64,
}

/// The layers of a network, and those of its [source](StoredNetwork::road_source).
pub fn residents(stored: &StoredNetwork, extension: &Extension) -> Residents {
    let (network, source, held) = (stored.key(extension), stored.road_source(extension), Hold::all());
    control::registry(|registry| {
        let is_own = |entry: &&Entry| {
            let Owner { database, load, .. } = entry.key.owner;
            database == network.database && (load == network.load || Some(load) == source)
        };
        let own = || registry.entries().filter(is_own);
        // The version that this transaction has used comes before the one that others use.
        let is_held = |entry: &Entry| held.contains(&entry.serial);
        let [roads, facilities, index] = [Layer::Roads, Layer::Facilities, Layer::Index].map(|layer| {
            let visible = own().filter(|entry| entry.key.is(layer) && (entry.is_live() || is_held(entry)));
            visible.max_by_key(|entry| (is_held(entry), entry.serial)).map(|entry| entry.meta)
        });
        let all_roads = own().filter(|entry| entry.key.is(Layer::Roads) && entry.is_built());
        let foundations: BTreeSet<u64> = all_roads.flat_map(|roads| registry.foundations(roads)).collect();
        let is_used = |entry: &&Entry| {
            let layer = if entry.key.is(Layer::Snapper) { entry.key.parent } else { entry.serial };
            is_own(entry) || foundations.contains(&layer)
        };
        let bytes = registry.entries().filter(is_used).map(|entry| entry.extent.bytes).sum();
        Residents { roads, facilities, index, bytes }
    })
}

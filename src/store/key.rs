//! What names a layer, and what is known of it without mapping it.

use bytemuck::{Pod, Zeroable};
use strum::{FromRepr, IntoStaticStr};

use crate::catalog::Owner;
use crate::pg::backend;
use crate::pg::transaction::snapshot;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, FromRepr, IntoStaticStr)]
#[repr(u64)]
#[strum(serialize_all = "snake_case")]
pub enum Layer {
    /// These two are stored once for all who have the same bytes, and are freed with the last layer that needs them.
    Topology,
    Metric,
    /// One version of the roads: a patch, which may be empty, over a metric.
    Roads,
    Facilities,
    Snapper,
    Index,
    /// The order of a topology's vertices, and the hierarchy that it gives under one version of the roads.
    Order,
    Hierarchy,
}

impl Layer {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether a call can do without it, by searching.
    pub fn is_optional(self) -> bool {
        matches!(self, Self::Index | Self::Order | Self::Hierarchy)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Key {
    pub owner: Owner,
    layer: u64,
    /// The serial number of the topology of a metric or a snapper, or of the metric of facilities, an index or a
    /// hierarchy. Else 0.
    pub parent: u64,
    /// A hash of whatever else the layer was built from.
    pub version: u64,
}

/// One layer of one network's name, in any load and version.
pub type Lineage = (u64, Layer);

impl Key {
    pub fn new(owner: Owner, layer: Layer, parent: u64, version: u64) -> Self {
        Self { owner, layer: layer as u64, parent, version }
    }

    pub fn layer(&self) -> Layer {
        Layer::from_repr(self.layer).expect("keys are made from a layer")
    }

    pub fn is(&self, layer: Layer) -> bool {
        self.layer == layer as u64
    }

    /// Whether both keys name the same layer of the same load, in whatever version.
    pub fn is_sibling(&self, other: &Self) -> bool {
        (self.owner, self.layer) == (other.owner, other.layer)
    }

    pub fn lineage(&self) -> Lineage {
        (self.owner.name, self.layer())
    }
}

#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct LayerMeta {
    /// The number of vertices or facilities.
    pub count: u32,
    pub edge_count: u32,
    /// How many facilities an index lists for each vertex. 0 for any other layer.
    pub depth: u64,
    pub built_at: i64,
    /// How new the snapshot was that the layer was built under. A newer layer replaces an older one.
    pub recency: u64,
    /// A hash of the rows that were read, where a view may show other roles other rows.
    pub digest: u64,
    /// For facilities, the serial number of the version of the roads that they were placed on.
    pub placed_on: u64,
    /// For roads, the latest load or refresh that came before all their rows were read.
    pub read_after: i64,
}

impl LayerMeta {
    /// For a layer that has just been built under the active snapshot.
    pub fn now() -> Self {
        Self { built_at: backend::now(), recency: snapshot::recency(), ..Self::default() }
    }
}

/// Whether other transactions may come to ask for a layer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    Shared,
    /// The layer is freed when this transaction ends.
    Private,
}

impl Sharing {
    pub fn when(is_shared: bool) -> Self {
        if is_shared { Self::Shared } else { Self::Private }
    }
}

/// One version of a network's roads or facilities.
pub struct Identity {
    /// The [`Key::version`].
    pub hash: u64,
    pub sharing: Sharing,
    /// Words that say exactly what it was read from, so that another version can be derived from it.
    pub origin: Vec<u64>,
    pub placed_on: u64,
}

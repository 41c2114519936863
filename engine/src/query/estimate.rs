//! Cheap guesses at the work of each method, as if facilities were spread evenly.

use crate::facilities::Facilities;
use crate::roads::Roads;

/// Guesses for one network and one k. Work is counted in vertices settled by a search.
#[derive(Debug, Clone, Copy)]
pub struct Estimates {
    vertices: f64,
    k: f64,
    /// The vertices in one zone, which is also how many one search settles.
    zone: f64,
}

impl Estimates {
    /// Guesses from the sizes of the layers alone.
    pub fn new(roads: &Roads, facilities: &Facilities, k: usize) -> Self {
        let (vertices, count) = (roads.vertex_count() as f64, facilities.count().max(1) as f64);
        let k = count.min(k as f64);
        Self { vertices, k, zone: (vertices * k / count).max(1.0) }
    }

    /// The vertices in the zones of `batch` facilities, which overlap.
    pub fn zone_vertices(&self, batch: usize) -> u64 {
        (self.vertices * -(-(batch as f64) * self.zone / self.vertices.max(1.0)).exp_m1()) as u64
    }

    /// The work of finding the zones of `batch` facilities without an index.
    pub fn expansion(&self, batch: usize) -> u64 {
        (self.zone_vertices(batch) as f64 * self.zone) as u64
    }

    /// The work of finding the nearest facilities of `places` places without an index.
    pub fn searches(&self, places: u64) -> u64 {
        ((2.0 * places as f64).min(self.vertices) * self.zone) as u64
    }

    /// The work of building the index.
    pub fn index_build(&self) -> u64 {
        (self.vertices * (10.0 + self.k)) as u64
    }
}

//! Where a trip starts or ends, and what that costs.

use bytemuck::{Pod, Zeroable};

use super::place::Place;
use crate::base::{Distance, EdgeIx, VertexIx};

/// A [`Place`] as one end of a trip.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Stop {
    /// 0 means that `index` is a vertex.
    fraction: f64,
    /// Its delay and its off-road cost, which every distance to or from it includes.
    pub surcharge: Distance,
    index: u32,
    /// A bit for each end of its edge toward which a trip may not set out.
    barred: u32,
}

impl From<Place> for Stop {
    #[inline(always)]
    fn from(place: Place) -> Self {
        let (index, fraction) = match place {
            Place::Vertex(vertex) => (vertex.0, 0.0),
            Place::Edge(edge, fraction) => (edge.0, fraction),
        };
        Self { fraction, surcharge: 0, index, barred: 0 }
    }
}

impl Stop {
    /// Where it is.
    #[inline(always)]
    pub fn place(self) -> Place {
        self.on_edge().map_or(Place::Vertex(VertexIx(self.index)), |(edge, fraction)| Place::Edge(edge, fraction))
    }

    /// The same stop for a trip that sets out toward one end of its edge: 0 for the source. That way must be open.
    /// At a vertex this changes nothing.
    #[inline]
    pub fn heading_for(self, end: usize) -> Self {
        Self { barred: if self.fraction == 0.0 { 0 } else { 1 << (1 - end) }, ..self }
    }

    /// The edge and the fraction, unless the stop is at a vertex.
    #[inline(always)]
    pub(crate) fn on_edge(self) -> Option<(EdgeIx, f64)> {
        (self.fraction != 0.0).then_some((EdgeIx(self.index), self.fraction))
    }

    /// The same stop without its surcharge.
    #[inline]
    pub(crate) fn on_road(self) -> Self {
        Self { surcharge: 0, ..self }
    }

    #[inline]
    pub(crate) fn may_leave_toward(self, end: usize) -> bool {
        self.barred >> end & 1 == 0
    }

    /// Its position along the curve that numbers both edges and vertices.
    #[inline]
    pub(crate) fn curve_index(self) -> usize {
        self.index as usize
    }

    /// A key that is equal only for equal stops.
    pub(crate) fn key(self) -> (u32, u64, Distance, u32) {
        // Floats that are not negative are in the same order as their bits.
        (self.index, self.fraction.to_bits(), self.surcharge, self.barred)
    }
}

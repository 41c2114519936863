//! Dense indexes, typed so that none is mistaken for another or for a user's id.

use bytemuck::{Pod, Zeroable};

/// The most rows of any kind. Twice as many (an edge has two ends) still fit in 31 bits.
pub const MAX_ROWS: usize = 1 << 30;

macro_rules! dense_index {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
        #[repr(transparent)]
        pub struct $name(pub(crate) u32);

        impl $name {
            #[inline]
            pub(crate) fn new(index: usize) -> Self {
                debug_assert!(index <= 2 * MAX_ROWS);
                Self(index as u32)
            }

            #[inline]
            pub(crate) fn get(self) -> usize {
                self.0 as usize
            }
        }
    };
}

dense_index! {
    /// A vertex. Vertices are numbered along a space-filling curve.
    VertexIx
}
dense_index! {
    /// A node of the graph that a search runs on. The first nodes are the vertices, in order.
    NodeIx
}
dense_index! {
    /// An edge. Edges are numbered in the order of their lower end.
    EdgeIx
}
dense_index! {
    /// A facility. The numbers ascend with the ids, so they break ties, and have gaps for new facilities.
    FacilityIx
}

impl From<VertexIx> for NodeIx {
    #[inline]
    fn from(vertex: VertexIx) -> Self {
        Self(vertex.0)
    }
}

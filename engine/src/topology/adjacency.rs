//! Which edges meet at each vertex.
//!
//! One array serves both directions. It lists every edge at both its ends, closed edges too, because a place at
//! fraction 0 or 1 of a closed edge is still at a vertex.

use bytemuck::{Pod, Zeroable};

use crate::base::buffer::{collect, group, members};
use crate::base::image::layer;
use crate::base::{EdgeIx, Result, VertexIx, Watch};
use crate::import::Import;

/// An edge in one direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Way(pub u32);

impl Way {
    /// The way along `edge` that leaves one of its ends: 0 for the source.
    #[inline]
    pub fn leaving(edge: EdgeIx, end: usize) -> Self {
        Self(2 * edge.0 + end as u32)
    }

    #[inline]
    pub fn edge(self) -> EdgeIx {
        EdgeIx(self.0 >> 1)
    }

    /// The end of the edge that it leaves.
    #[inline]
    pub fn tail_end(self) -> usize {
        (self.0 & 1) as usize
    }

    #[inline]
    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// An edge seen from one of its ends.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Link {
    pub neighbour: VertexIx,
    edge_and_end: u32,
}

impl Link {
    #[inline]
    pub fn edge(self) -> EdgeIx {
        EdgeIx(self.edge_and_end >> 1)
    }

    /// The way along its edge that leaves this end.
    #[inline]
    pub fn way(self) -> Way {
        Way(self.edge_and_end)
    }

    /// The same edge from its other end, given the `vertex` of this one.
    #[inline]
    pub fn seen_from_neighbour(self, vertex: VertexIx) -> Self {
        Self { neighbour: vertex, edge_and_end: self.edge_and_end ^ 1 }
    }

    /// The link that leaves one of the `ends` of `edge`.
    #[inline]
    pub fn along(edge: EdgeIx, ends: [VertexIx; 2], end: usize) -> Self {
        Self { neighbour: ends[1 - end], edge_and_end: Way::leaving(edge, end).0 }
    }

    /// 0 when seen from the source, 1 from the target.
    #[inline]
    pub fn end(self) -> usize {
        (self.edge_and_end & 1) as usize
    }
}

layer! {
    /// The vertices and edges.
    Adjacency from AdjacencyParts {
        /// The source and target of each edge. The edges between two vertices follow each other.
        pub(crate) ends: [[VertexIx; 2]],
        link_starts: [u32],
        links: [Link],
    }
}

impl AdjacencyParts {
    pub fn build(Import { streets, numbering, .. }: &Import, watch: &Watch) -> Result<Self> {
        let ends = collect(streets.iter().map(|street| numbering.row_ends[street.row as usize]), watch)?;
        let link = |edge_and_end: usize| {
            let (ends, end) = (ends[edge_and_end / 2], edge_and_end % 2);
            (ends[end].get(), Link { neighbour: ends[1 - end], edge_and_end: edge_and_end as u32 })
        };
        let (link_starts, links) = group(numbering.ids.len(), || (0..2 * ends.len()).map(link), watch)?;
        Ok(Self { ends, link_starts, links })
    }
}

impl<'a> Adjacency<'a> {
    /// The number of vertices that some edge touches.
    pub fn vertex_count(&self) -> usize {
        self.link_starts.len() - 1
    }

    /// The number of edges, closed ones included. Two paired rows are one edge.
    pub fn edge_count(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn vertices(&self) -> impl Iterator<Item = VertexIx> + use<> {
        (0..self.vertex_count()).map(VertexIx::new)
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = EdgeIx> + Clone + use<> {
        (0..self.edge_count()).map(EdgeIx::new)
    }

    /// The vertex that a way leads to.
    #[inline]
    pub(crate) fn head(&self, way: Way) -> VertexIx {
        self.ends[way.edge().get()][1 - way.tail_end()]
    }

    /// A way as the link of the vertex that it leaves.
    #[inline]
    pub(crate) fn link(&self, way: Way) -> Link {
        Link { neighbour: self.head(way), edge_and_end: way.0 }
    }

    #[inline]
    pub(crate) fn links(&self, vertex: VertexIx) -> &'a [Link] {
        members(self.link_starts, self.links, vertex.get())
    }
}

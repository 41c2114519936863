//! The order in which vertices are eliminated. Every order gives right answers, and a good one gives them quickly.

mod carry;
mod cut;
mod dissect;
mod graph;
mod leaf;
mod thin;

use bytemuck::{Pod, Zeroable};

use super::elimination::{Elimination, NO_RANK, max_arcs};
use crate::base::buffer::collect;
use crate::base::image::{Reader, layer};
use crate::base::{Image, Result, VertexIx, Watch, zeroed};
use crate::topology::Topology;

/// What an order costs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Quality {
    pub arcs: u64,
    pub triangles: u64,
    /// How many arcs a climb from a vertex meets, on average.
    pub climb: u64,
}

impl Quality {
    /// How much worse than this an order may get through new roads, before it is made afresh.
    fn tolerated(self) -> Self {
        let loosened = |count: u64, slack: u64| count + count / 3 + slack;
        Self {
            arcs: loosened(self.arcs, 2000),
            triangles: loosened(self.triangles, 20_000),
            climb: loosened(self.climb, 500),
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    is_road_like: u64,
    pub quality: Quality,
    /// That of the order which this one descends from, when it was made afresh.
    fresh: Quality,
}

layer! {
    /// The vertices of a topology by rank. Each subtree of the elimination tree has consecutive ranks, its root last.
    Order from OrderParts with Header {
        pub(super) vertices: [VertexIx],
        pub(super) parents: [u32],
        /// What tells each rank's vertex in another topology.
        keys: [u64],
    }
}

impl<'a> Order<'a> {
    /// Orders the vertices, as `earlier` did those of another topology if that is still good.
    pub fn build(topology: &Topology, earlier: Option<&Order>, watch: &Watch) -> Result<Image> {
        let mut parts = None;
        if let Some(earlier) = earlier.filter(|earlier| earlier.is_road_like()) {
            let vertices = carry::carry_over((earlier.vertices, earlier.parents, earlier.keys), topology, watch)?;
            parts = OrderParts::of(&vertices, Some(earlier.header.fresh), topology, watch)?;
        }
        if parts.is_none()
            && let Some(vertices) = dissect::order(&topology.adjacency, watch)?
        {
            parts = OrderParts::of(&vertices, None, topology, watch)?;
        }
        let none =
            || OrderParts { header: Header::zeroed(), vertices: Vec::new(), parents: Vec::new(), keys: Vec::new() };
        let mut image = Image::default();
        parts.unwrap_or_else(none).write(&mut image);
        Ok(image)
    }

    /// Views the bytes of that image.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        Self::read(&mut Reader(bytes))
    }

    /// Whether the graph has the small separators that a hierarchy needs. If not, the order is empty.
    pub fn is_road_like(&self) -> bool {
        self.header.is_road_like != 0
    }
}

impl OrderParts {
    /// `None` if the order is too bad, at all or beside the `fresh` one.
    fn of(vertices: &[VertexIx], fresh: Option<Quality>, topology: &Topology, watch: &Watch) -> Result<Option<Self>> {
        let (count, tolerated) = (vertices.len(), fresh.map(Quality::tolerated));
        watch.begin("counting shortcuts", count)?;
        let mut ranks: Vec<u32> = zeroed(count)?;
        for (rank, vertex) in (0..).zip(vertices) {
            watch.spend(1)?;
            ranks[vertex.get()] = rank;
        }
        let links = |rank: u32| topology.adjacency.links(vertices[rank as usize]);
        let neighbours = |rank: u32| links(rank).iter().map(|link| ranks[link.neighbour.get()]);
        let limit = max_arcs(count).min(tolerated.map_or(u64::MAX, |quality| quality.arcs));
        let Some(tree) = Elimination::run((count, limit), neighbours, |_, _| Ok(()), watch)? else { return Ok(None) };

        let sizes = carry::subtree_sizes(&tree.parents, watch)?;
        let climbed: u64 =
            sizes.iter().zip(&tree.degrees).map(|(&size, &degree)| u64::from(size) * u64::from(degree)).sum();
        let quality = Quality { arcs: tree.arcs, triangles: tree.triangles, climb: climbed / count.max(1) as u64 };
        if tolerated.is_some_and(|most| quality.triangles > most.triangles || quality.climb > most.climb) {
            return Ok(None);
        }

        // Numbers the tree in postorder, from the top. `ends` has the end of the ranks that are still free under each vertex.
        let header = Header { is_road_like: 1, quality, fresh: fresh.unwrap_or(quality) };
        let mut parts = Self { header, vertices: zeroed(count)?, parents: zeroed(count)?, keys: Vec::new() };
        let (mut ends, mut end_of_roots) = (zeroed::<u32>(count)?, count as u32);
        for old in (0..count).rev() {
            watch.spend(4)?;
            let parent = Some(tree.parents[old]).filter(|&parent| parent != NO_RANK).map(|parent| parent as usize);
            let end = parent.map_or(&mut end_of_roots, |parent| &mut ends[parent]);
            let rank = *end - 1;
            *end -= sizes[old];
            (ends[old], ranks[old]) = (rank, rank);
            parts.vertices[rank as usize] = vertices[old];
            parts.parents[rank as usize] = parent.map_or(NO_RANK, |parent| ranks[parent]);
        }
        parts.keys = collect(parts.vertices.iter().map(|&vertex| carry::key(topology, vertex)), watch)?;
        Ok(Some(parts))
    }
}

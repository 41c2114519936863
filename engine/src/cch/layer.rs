//! A hierarchy as bytes: a base with the shape and all weights, and a patch with those of the nodes that differ.
//!
//! Each remembers the metric's patch that it was made for. So a later one can be derived from it, whatever happened between.

use bytemuck::{Pod, Zeroable};

use super::customize::customize;
use super::order::Order;
use super::shape::{Shape, ShapeParts, Slot};
use crate::base::buffer::members;
use crate::base::image::{Buffer, Reader, Writer, section_size};
use crate::base::overlay::KeySet;
use crate::base::{Distance, Image, NodeIx, Result, Watch, zeroed};
use crate::roads::Roads;
use crate::search::weights::{Side, Weight, WeightedGraph};

/// An edge whose costs are not those of the metric's base.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct PatchedEdge {
    pub edge: u64,
    pub costs: [Distance; 2],
}

pub fn patched_edges<'a>(roads: &Roads<'a>) -> impl Iterator<Item = PatchedEdge> + use<'a> {
    roads.metric.arcs.patch.iter().map(|(edge, patched)| PatchedEdge { edge: edge.into(), costs: patched.costs })
}

/// The arcs of a hierarchy without their weights. They serve every version of one metric's base. The bytes are empty if the
/// graph is not road-like.
pub struct Shortcuts(Buffer);

impl Shortcuts {
    /// Eliminates the nodes of `roads` in the order of their topology.
    pub fn build(roads: &Roads, order: &Order, watch: &Watch) -> Result<Self> {
        let mut image = Image::default();
        if order.is_road_like()
            && let Some(parts) = ShapeParts::build(&WeightedGraph::new(roads), order, watch)?
        {
            parts.write(&mut image);
        }
        image.into_buffer(watch).map(Self)
    }

    /// A copy of those in what [`Hierarchy::build`] wrote.
    pub fn of_hierarchy(base: &[u8], watch: &Watch) -> Result<Self> {
        let bytes = Reader(base).section()?;
        let mut buffer = Buffer::new(bytes.len())?;
        copy(bytes, buffer.bytes_mut(), watch).map(|()| Self(buffer))
    }
}

/// The weights that differ from the base's.
#[derive(Clone, Copy, Default)]
pub struct Patch<'a> {
    /// The size of this patch and of those before it.
    pub bytes_written: u64,
    pub ranks: KeySet<'a>,
    pub starts: &'a [u32],
    pub weights: [&'a [Weight]; 2],
}

/// Shortcuts that make a way between any two places quick to find.
#[derive(Clone, Copy)]
pub struct Hierarchy<'a> {
    pub(super) shape: Shape<'a>,
    /// In the order of the edges.
    pub(super) made_for: &'a [PatchedEdge],
    /// Going up, and going down.
    pub(super) base: [&'a [Weight]; 2],
    pub(super) patch: Patch<'a>,
}

impl<'a> Hierarchy<'a> {
    /// The bytes that [`Self::build`] needs.
    pub fn size(roads: &Roads, shortcuts: &Shortcuts) -> Result<usize> {
        let shortcuts = shortcuts.0.bytes();
        let Some(shape) = open_shape(shortcuts)? else { return Ok(section_size(0)) };
        let edges = roads.metric.arcs.patch.keys().len() * size_of::<PatchedEdge>();
        Ok(section_size(shortcuts.len())
            + section_size(edges)
            + 2 * section_size(shape.arc_count() * size_of::<Weight>()))
    }

    /// Weighs `shortcuts` with the costs of `roads`, in place.
    pub fn build(roads: &Roads, shortcuts: &Shortcuts, destination: &mut [u8], watch: &Watch) -> Result<()> {
        let (shortcuts, mut writer) = (shortcuts.0.bytes(), Writer(destination));
        copy(shortcuts, writer.section(shortcuts.len())?, watch)?;
        let Some(shape) = open_shape(shortcuts)? else { return Ok(()) };
        let edges = writer.section(roads.metric.arcs.patch.keys().len())?;
        edges.iter_mut().zip(patched_edges(roads)).for_each(|(slot, edge)| *slot = edge);
        let weights = [writer.section(shape.arc_count())?, writer.section(shape.arc_count())?];
        customize(&shape, &WeightedGraph::new(roads), weights, watch)
    }

    /// Views what [`Self::build`] wrote, under a patch from [`Self::repair`]. `None` if the graph is not road-like.
    pub fn open(base: &'a [u8], patch: Option<&'a [u8]>) -> Result<Option<Self>> {
        let reader = &mut Reader(base);
        let Some(shape) = open_shape(reader.section()?)? else { return Ok(None) };
        let (mut made_for, base) = (reader.section()?, [reader.section()?, reader.section()?]);
        let mut patched = Patch::default();
        if let Some(reader) = &mut patch.map(Reader) {
            made_for = reader.section()?;
            let (ranks, starts) = (KeySet::read(reader)?, reader.section()?);
            let weights = [reader.section()?, reader.section()?];
            patched = Patch { ranks, starts, weights, bytes_written: *reader.header()? };
        }
        Ok(Some(Self { shape, made_for, base, patch: patched }))
    }

    /// The nodes, from the lowest rank.
    pub(crate) fn order(&self) -> &'a [NodeIx] {
        self.shape.nodes
    }

    /// The node that each arc leads up to, for [`Self::arcs_up`].
    pub(crate) fn list_heads(&self, watch: &Watch) -> Result<Vec<NodeIx>> {
        let shape = &self.shape;
        let (mut heads, mut ancestors) = (zeroed(shape.arc_count())?, zeroed::<NodeIx>(shape.height())?);
        // A subtree's ranks are one run, so the latest node at each lesser depth is an ancestor.
        for rank in (0..shape.nodes.len() as u32).rev() {
            watch.spend(1 + shape.heads(rank).len())?;
            ancestors[shape.depth(rank)] = shape.nodes[rank as usize];
            for (head, &depth) in heads[shape.arcs(rank..rank + 1)].iter_mut().zip(shape.heads(rank)) {
                *head = ancestors[usize::from(depth)];
            }
        }
        Ok(heads)
    }

    /// The nodes above `node` that it has an arc with, and the weights of going up and of coming down.
    pub(crate) fn arcs_up(&self, node: NodeIx, heads: &[NodeIx]) -> impl Iterator<Item = (NodeIx, [Weight; 2])> {
        let rank = self.shape.ranks[node.get()];
        let weights = self.weights(rank, Side::Origin).iter().zip(self.weights(rank, Side::Destination));
        heads[self.shape.arcs(rank..rank + 1)].iter().zip(weights).map(|(&head, (&up, &down))| (head, [up, down]))
    }

    /// The weights of the arcs of `rank`, as a climb from this side of a trip follows them: up from an origin.
    #[inline]
    pub(super) fn weights(&self, rank: u32, side: Side) -> &'a [Weight] {
        match self.patch.ranks.position(rank as usize) {
            Some(position) => members(self.patch.starts, self.patch.weights[side as usize], position),
            None => &self.base[side as usize][self.shape.arcs(rank..rank + 1)],
        }
    }

    #[inline]
    pub(super) fn weight(&self, Slot { rank, slot }: Slot, side: Side) -> Weight {
        self.weights(rank, side)[slot]
    }
}

fn open_shape(shortcuts: &[u8]) -> Result<Option<Shape<'_>>> {
    (!shortcuts.is_empty()).then(|| Shape::read(&mut Reader(shortcuts))).transpose()
}

fn copy(from: &[u8], to: &mut [u8], watch: &Watch) -> Result<()> {
    const CHUNK: usize = 1 << 20;
    for (to, from) in to.chunks_mut(CHUNK).zip(from.chunks(CHUNK)) {
        watch.spend(from.len())?;
        to.copy_from_slice(from);
    }
    Ok(())
}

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
use crate::base::{Distance, Image, Result, Watch};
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

/// The arcs of a hierarchy without their weights. They serve every version of one metric's base.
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

    /// What [`Hierarchy::build`] takes. There are none if the graph is not road-like.
    pub fn bytes(&self) -> &[u8] {
        self.0.bytes()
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
    shortcuts: &'a [u8],
    /// In the order of the edges.
    pub(super) made_for: &'a [PatchedEdge],
    /// Going up, and going down.
    pub(super) base: [&'a [Weight]; 2],
    pub(super) patch: Patch<'a>,
}

impl<'a> Hierarchy<'a> {
    /// The bytes that [`Self::build`] needs.
    pub fn size(roads: &Roads, shortcuts: &[u8]) -> Result<usize> {
        let Some(shape) = open_shape(shortcuts)? else { return Ok(section_size(0)) };
        let edges = roads.metric.arcs.patch.keys().len() * size_of::<PatchedEdge>();
        Ok(section_size(shortcuts.len())
            + section_size(edges)
            + 2 * section_size(shape.arc_count() * size_of::<Weight>()))
    }

    /// Weighs `shortcuts` with the costs of `roads`, in place. They come from [`Shortcuts`] or [`Self::shortcuts`].
    pub fn build(roads: &Roads, shortcuts: &[u8], destination: &mut [u8], watch: &Watch) -> Result<()> {
        const CHUNK: usize = 1 << 20;
        let mut writer = Writer(destination);
        for (to, from) in writer.section::<u8>(shortcuts.len())?.chunks_mut(CHUNK).zip(shortcuts.chunks(CHUNK)) {
            watch.spend(from.len())?;
            to.copy_from_slice(from);
        }
        let Some(shape) = open_shape(shortcuts)? else { return Ok(()) };
        let edges = writer.section(roads.metric.arcs.patch.keys().len())?;
        edges.iter_mut().zip(patched_edges(roads)).for_each(|(slot, edge)| *slot = edge);
        let weights = [writer.section(shape.arc_count())?, writer.section(shape.arc_count())?];
        customize(&shape, &WeightedGraph::new(roads), weights, watch)
    }

    /// Views what [`Self::build`] wrote, under a patch from [`Self::repair`]. `None` if the graph is not road-like.
    pub fn open(base: &'a [u8], patch: Option<&'a [u8]>) -> Result<Option<Self>> {
        let reader = &mut Reader(base);
        let shortcuts = reader.section()?;
        let Some(shape) = open_shape(shortcuts)? else { return Ok(None) };
        let (mut made_for, base) = (reader.section()?, [reader.section()?, reader.section()?]);
        let mut patched = Patch::default();
        if let Some(reader) = &mut patch.map(Reader) {
            made_for = reader.section()?;
            let (ranks, starts) = (KeySet::read(reader)?, reader.section()?);
            let weights = [reader.section()?, reader.section()?];
            patched = Patch { ranks, starts, weights, bytes_written: *reader.header()? };
        }
        Ok(Some(Self { shape, shortcuts, made_for, base, patch: patched }))
    }

    /// The bytes of its [`Shortcuts`].
    pub fn shortcuts(&self) -> &'a [u8] {
        self.shortcuts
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

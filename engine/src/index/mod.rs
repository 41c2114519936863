//! The third layer: each vertex's k nearest facilities.
//!
//! Most vertices are eliminated one by one, fewest neighbours first, with shortcuts that keep the
//! distances between the rest. Lists are merged up that order, completed by searches in the core
//! that is left, and merged back down. A road network leaves a small core; a graph that does not
//! thin out leaves a large one and is merely slower.

mod builder;
mod hierarchy;
pub mod label;
mod repair;
pub mod summaries;

use bytemuck::{Pod, Zeroable};

use self::builder::{IndexBuilder, Seed};
use self::hierarchy::Hierarchy;
pub use self::label::Neighbour;
use self::label::{Label, Packing, unpadded};
use self::summaries::{BlockSummary, EDGES_PER_BLOCK};
use crate::base::image::{Reader, Writer, section_size};
use crate::base::{Error, Grow, Result, VertexIx, Watch};
use crate::facilities::{Facilities, Record};
use crate::roads::Roads;
use crate::roads::cost::CLOSED;

/// What decides the size of an index, which is known before it is built.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct IndexShape {
    vertex_count: usize,
    block_count: usize,
    facility_count: usize,
    depth: usize,
    label_size: usize,
}

impl IndexShape {
    /// The narrow form of an index that serves `k` and every smaller k.
    pub fn new(roads: &Roads, facilities: &Facilities, k: usize) -> Self {
        let facility_count = facilities.count();
        let depth = k.min(facility_count).max(1);
        Self {
            vertex_count: roads.vertex_count(),
            block_count: roads.edge_count().div_ceil(EDGES_PER_BLOCK),
            facility_count,
            depth,
            label_size: size_of::<u64>(),
        }
    }

    /// The form to use after [`Error::TooNarrow`].
    pub fn widened(self) -> Self {
        Self { label_size: size_of::<u128>(), ..self }
    }

    /// How many facilities each vertex lists.
    pub fn depth(self) -> usize {
        self.depth
    }

    /// The bytes that the index needs.
    pub fn size(self) -> usize {
        section_size(size_of::<Self>())
            + section_size(self.facility_count * size_of::<Record>())
            + section_size(self.block_count * size_of::<BlockSummary>())
            + section_size(self.label_count() * self.label_size)
    }

    pub(crate) fn label_count(self) -> usize {
        self.vertex_count * self.depth
    }

    /// Whether the shape has not been [widened](Self::widened).
    pub fn is_narrow(self) -> bool {
        self.label_size == size_of::<u64>()
    }
}

/// The lists of an index in one width.
#[derive(Clone, Copy)]
pub struct LabelTable<'a, L> {
    labels: &'a [L],
    depth: usize,
    pub packing: Packing<L>,
}

impl<'a, L: Label> LabelTable<'a, L> {
    fn open(shape: IndexShape, reader: &mut Reader<'a>) -> Result<Self> {
        Ok(Self { labels: reader.section()?, depth: shape.depth, packing: Packing::new(shape.facility_count) })
    }

    /// The first `k` places of a vertex's list, padding included.
    #[inline]
    pub fn padded(&self, vertex: VertexIx, k: usize) -> &'a [L] {
        &self.labels[vertex.get() * self.depth..][..k]
    }

    #[inline]
    pub fn list(&self, vertex: VertexIx, k: usize) -> &'a [L] {
        unpadded(self.padded(vertex, k))
    }
}

#[derive(Clone, Copy)]
pub enum LabelTables<'a> {
    Narrow(LabelTable<'a, u64>),
    Wide(LabelTable<'a, u128>),
}

/// Each vertex's nearest facilities.
#[derive(Clone, Copy)]
pub struct Index<'a> {
    shape: IndexShape,
    /// The facilities that it was built for, so that it can be repaired once they are gone.
    records: &'a [Record],
    pub(crate) summaries: &'a [BlockSummary],
    pub(crate) tables: LabelTables<'a>,
}

impl<'a> Index<'a> {
    /// Views the bytes that [`Index::build`] wrote.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader(bytes);
        let (&shape, records, summaries): (&IndexShape, _, _) =
            (reader.header()?, reader.section()?, reader.section()?);
        let tables = if shape.is_narrow() {
            LabelTables::Narrow(LabelTable::open(shape, &mut reader)?)
        } else {
            LabelTables::Wide(LabelTable::open(shape, &mut reader)?)
        };
        Ok(Self { shape, records, summaries, tables })
    }

    /// The index's depth and size.
    pub fn shape(&self) -> IndexShape {
        self.shape
    }

    /// Builds an index in `destination`, which has [`IndexShape::size`] bytes. Given an `earlier` index of
    /// the same roads, redoes only the lists that differ, where that is quicker, and returns true.
    pub fn build(
        roads: &Roads,
        facilities: &Facilities,
        shape: IndexShape,
        earlier: Option<&Index>,
        destination: &mut [u8],
        watch: &Watch,
    ) -> Result<bool> {
        if !facilities.belong_to(roads) || earlier.is_some_and(|index| index.shape.vertex_count != shape.vertex_count) {
            return Err(Error::Layout);
        }
        let mut writer = Writer(destination);
        writer.section(1)?[0] = shape;
        writer.section(shape.facility_count)?.copy_from_slice(facilities.records());
        let (summaries, count) = (writer.section(shape.block_count)?, shape.label_count());
        if shape.is_narrow() {
            fill(IndexBuilder::<u64>::new(roads, facilities, shape, writer.section(count)?, watch)?, summaries, earlier)
        } else {
            fill(
                IndexBuilder::<u128>::new(roads, facilities, shape, writer.section(count)?, watch)?,
                summaries,
                earlier,
            )
        }
    }
}

fn fill<L: Label>(
    mut builder: IndexBuilder<L>,
    summaries: &mut [BlockSummary],
    earlier: Option<&Index>,
) -> Result<bool> {
    let is_repaired = earlier.map_or(Ok(false), |earlier| repair::repair(&mut builder, earlier))?;
    if !is_repaired {
        fill_lists(&mut builder)?;
    }
    summaries::fill(&builder, summaries)?;
    Ok(is_repaired)
}

fn fill_lists<L: Label>(builder: &mut IndexBuilder<L>) -> Result<()> {
    let watch = builder.watch;
    let hierarchy = Hierarchy::contract(builder.roads, watch)?;

    watch.begin("listing facilities upward", builder.roads.vertex_count() + hierarchy.order.len())?;
    for vertex in builder.roads.vertices() {
        watch.advance(builder.depth)?;
        builder.list_own_facilities(vertex)?;
    }
    for &vertex in &hierarchy.order {
        watch.advance(1)?;
        for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.inward != CLOSED) {
            builder.merge(arc.neighbour, vertex, arc.inward)?;
        }
    }

    let mut seeds = Vec::new();
    for &vertex in &hierarchy.core {
        watch.spend(builder.depth)?;
        seeds.make_room(builder.depth)?;
        seeds.extend(builder.neighbours(vertex).map(|found| Seed::new(found.facility, vertex, found.distance)));
        builder.clear(vertex);
    }
    builder.spread(seeds, |vertex| {
        let open = hierarchy.arcs(vertex).iter().filter(|arc| arc.inward != CLOSED);
        open.map(|arc| (arc.neighbour, arc.inward))
    })?;

    watch.begin("listing facilities downward", hierarchy.order.len())?;
    for &vertex in hierarchy.order.iter().rev() {
        watch.advance(1)?;
        for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.outward != CLOSED) {
            builder.merge(vertex, arc.neighbour, arc.outward)?;
        }
    }
    Ok(())
}

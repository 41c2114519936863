//! The third layer: each vertex's k nearest facilities.
//!
//! Most vertices are eliminated one by one, fewest neighbours first, with shortcuts that keep the
//! distances between the rest. Lists are merged up that order, completed by searches in the core
//! that is left, and merged back down. A road network leaves a small core; a graph that does not
//! thin out leaves a large one and is merely slower.

mod draft;
mod hierarchy;
pub mod label;
mod repair;
pub mod rosters;

use bytemuck::{Pod, Zeroable};

use self::draft::{Draft, Seed};
use self::hierarchy::Hierarchy;
use self::label::{Label, Packing, unpadded};
use self::rosters::{EDGES_PER_BLOCK, Roster};
use crate::base::image::{Reader, Writer, section_size};
use crate::facilities::Record;
use crate::roads::cost::CLOSED;
use crate::{Error, Facilities, Grow, Result, Roads, VertexIx, Watch};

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
            + section_size(self.block_count * size_of::<Roster>())
            + section_size(self.label_count() * self.label_size)
    }

    pub(crate) fn label_count(self) -> usize {
        self.vertex_count * self.depth
    }

    /// Whether it has not been [widened](Self::widened).
    pub fn is_narrow(self) -> bool {
        self.label_size == size_of::<u64>()
    }
}

/// The lists of an index in one width.
#[derive(Clone, Copy)]
pub struct Table<'a, L> {
    labels: &'a [L],
    depth: usize,
    pub packing: Packing<L>,
}

impl<'a, L: Label> Table<'a, L> {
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
pub enum Tables<'a> {
    Narrow(Table<'a, u64>),
    Wide(Table<'a, u128>),
}

/// Each vertex's nearest facilities.
#[derive(Clone, Copy)]
pub struct Index<'a> {
    shape: IndexShape,
    /// The facilities that it was built for, so that it can be repaired once they are gone.
    records: &'a [Record],
    pub(crate) rosters: &'a [Roster],
    pub(crate) tables: Tables<'a>,
}

impl<'a> Index<'a> {
    /// Views the bytes that [`Index::build`] wrote.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader(bytes);
        let (&shape, records, rosters): (&IndexShape, _, _) = (reader.header()?, reader.section()?, reader.section()?);
        let tables = if shape.is_narrow() {
            Tables::Narrow(Table::open(shape, &mut reader)?)
        } else {
            Tables::Wide(Table::open(shape, &mut reader)?)
        };
        Ok(Self { shape, records, rosters, tables })
    }

    /// Its depth and size.
    pub fn shape(&self) -> IndexShape {
        self.shape
    }

    /// Builds an index in `home`, which has [`IndexShape::size`] bytes. Given an `earlier` index of
    /// the same roads, redoes only the lists that differ, where that is quicker, and returns true.
    pub fn build(
        roads: &Roads,
        facilities: &Facilities,
        shape: IndexShape,
        earlier: Option<&Index>,
        home: &mut [u8],
        watch: &Watch,
    ) -> Result<bool> {
        if !facilities.belong_to(roads) || earlier.is_some_and(|index| index.shape.vertex_count != shape.vertex_count) {
            return Err(Error::Layout);
        }
        let mut writer = Writer(home);
        writer.section(1)?[0] = shape;
        writer.section(shape.facility_count)?.copy_from_slice(facilities.records());
        let (rosters, count) = (writer.section(shape.block_count)?, shape.label_count());
        if shape.is_narrow() {
            fill(Draft::<u64>::new(roads, facilities, shape, writer.section(count)?, watch)?, rosters, earlier)
        } else {
            fill(Draft::<u128>::new(roads, facilities, shape, writer.section(count)?, watch)?, rosters, earlier)
        }
    }
}

fn fill<L: Label>(mut draft: Draft<L>, rosters: &mut [Roster], earlier: Option<&Index>) -> Result<bool> {
    let is_repaired = earlier.map_or(Ok(false), |earlier| repair::repair(&mut draft, earlier))?;
    if !is_repaired {
        fill_lists(&mut draft)?;
    }
    rosters::fill(&draft, rosters)?;
    Ok(is_repaired)
}

fn fill_lists<L: Label>(draft: &mut Draft<L>) -> Result<()> {
    let watch = draft.watch;
    let hierarchy = Hierarchy::contract(draft.roads, watch)?;

    watch.begin("listing facilities upward", draft.roads.vertex_count() + hierarchy.order.len())?;
    for vertex in draft.roads.vertices() {
        watch.advance(draft.depth)?;
        draft.list_own_facilities(vertex)?;
    }
    for &vertex in &hierarchy.order {
        watch.advance(1)?;
        for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.inward != CLOSED) {
            draft.merge(arc.neighbour, vertex, arc.inward)?;
        }
    }

    let mut seeds = Vec::new();
    for &vertex in &hierarchy.core {
        watch.spend(draft.depth)?;
        seeds.make_room(draft.depth)?;
        seeds.extend(draft.neighbours(vertex).map(|found| Seed::new(found.facility, vertex, found.distance)));
        draft.clear(vertex);
    }
    draft.spread(seeds, |vertex| {
        let open = hierarchy.arcs(vertex).iter().filter(|arc| arc.inward != CLOSED);
        open.map(|arc| (arc.neighbour, arc.inward))
    })?;

    watch.begin("listing facilities downward", hierarchy.order.len())?;
    for &vertex in hierarchy.order.iter().rev() {
        watch.advance(1)?;
        for arc in hierarchy.arcs(vertex).iter().filter(|arc| arc.outward != CLOSED) {
            draft.merge(vertex, arc.neighbour, arc.outward)?;
        }
    }
    Ok(())
}

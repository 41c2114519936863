//! The bytes of an index, and the view of them.

use bytemuck::{Pod, Zeroable};

use super::label::Packing;
use super::summaries::{BlockSummary, EDGES_PER_BLOCK, Summaries};
use super::table::{LabelTable, LabelTables};
use crate::base::image::{Reader, section_size};
use crate::base::overlay::Overlay;
use crate::base::{Distance, EdgeIx, Result};
use crate::facilities::Facilities;
use crate::facilities::directory::Directory;
use crate::roads::Roads;
use crate::search::RoutingGraph;

/// What decides the size of an index's base, which is known before it is built.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct IndexShape {
    pub(super) node_count: usize,
    pub(super) block_count: usize,
    /// The room for the copy of what the index is made for.
    pub(super) sources_size: usize,
    pub(super) depth: usize,
    pub(super) label_size: usize,
}

impl IndexShape {
    /// The narrow form of an index that serves `k` and every smaller k.
    pub fn new(roads: &Roads, facilities: &Facilities, k: usize) -> Self {
        let graph = RoutingGraph::of(roads);
        let ([base, patch], patched_edges) = (facilities.directory().bytes, graph.patched_edges());
        let costs_size = patched_edges.len() * size_of::<[Distance; 2]>();
        Self {
            node_count: graph.node_count(),
            block_count: graph.edge_count().div_ceil(EDGES_PER_BLOCK),
            sources_size: [base.len(), patch.len(), size_of_val(patched_edges), costs_size]
                .map(section_size)
                .iter()
                .sum(),
            depth: k.min(facilities.count()).max(1),
            label_size: size_of::<u64>(),
        }
    }

    /// The form to use after [`Error::TooNarrow`](crate::Error::TooNarrow).
    pub fn widened(self) -> Self {
        Self { label_size: size_of::<u128>(), ..self }
    }

    /// How many facilities each node lists.
    pub fn depth(self) -> usize {
        self.depth
    }

    /// The bytes that a base of this shape needs.
    pub fn size(self) -> usize {
        section_size(size_of::<Header>())
            + self.sources_size
            + section_size(self.block_count * size_of::<BlockSummary>())
            // No memory is this large, and the sum must not overflow.
            + section_size((self.node_count * self.depth).min(1 << 56) * self.label_size)
    }

    /// Whether the shape has not been [widened](Self::widened).
    pub fn is_narrow(self) -> bool {
        self.label_size == size_of::<u64>()
    }
}

/// Starts the image of a base and that of a patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    pub shape: IndexShape,
    /// No label has a longer distance.
    pub longest_used: Distance,
    /// The bytes of all earlier patches of the base that led to this one.
    pub patch_bytes_written: usize,
}

/// Each node's nearest facilities.
#[derive(Clone, Copy)]
pub struct Index<'a> {
    pub(super) header: &'a Header,
    pub(super) patch_size: usize,
    /// The facilities and the patched costs that this version was made for.
    pub(super) facilities: Directory<'a>,
    pub(super) patched_edges: &'a [EdgeIx],
    pub(super) patched_costs: &'a [[Distance; 2]],
    pub(crate) summaries: Summaries<'a>,
    pub(crate) tables: LabelTables<'a>,
}

impl<'a> Index<'a> {
    /// Views the bytes that [`Index::build`] wrote, under those of a [`Repair::Patch`](crate::Repair::Patch) if there is one.
    pub fn open(base: &'a [u8], patch: Option<&'a [u8]>) -> Result<Self> {
        let mut reader = Reader(base);
        let unpatched = Directory::read(&mut Reader(reader.section()?))?;
        let mut index = Self::read_version(unpatched, &mut reader)?;
        index.summaries.base = reader.section()?;
        let (shape, bound) = (index.shape(), unpatched.number_bound());
        index.tables = if shape.is_narrow() {
            LabelTables::Narrow(LabelTable::new(reader.section()?, shape.depth, Packing::new(bound)))
        } else {
            LabelTables::Wide(LabelTable::new(reader.section()?, shape.depth, Packing::new(bound)))
        };
        let Some(patch) = patch else { return Ok(index) };

        let mut reader = Reader(patch);
        let version = Self::read_version(unpatched, &mut reader)?;
        let summaries = Summaries { patch: Overlay::read(&mut reader)?, ..index.summaries };
        let tables = match index.tables {
            LabelTables::Narrow(table) => LabelTables::Narrow(table.patched(version.shape().depth, &mut reader)?),
            LabelTables::Wide(table) => LabelTables::Wide(table.patched(version.shape().depth, &mut reader)?),
        };
        Ok(Self { patch_size: patch.len(), summaries, tables, ..version })
    }

    /// Reads the sections that a base and a patch have in common, and leaves the lists empty.
    fn read_version(unpatched: Directory<'a>, reader: &mut Reader<'a>) -> Result<Self> {
        let header = reader.header()?;
        let facilities = match reader.section()? {
            [] => unpatched,
            patch => unpatched.patched(&mut Reader(patch))?,
        };
        let (patched_edges, patched_costs) = (reader.section()?, reader.section()?);
        let (summaries, tables) = (Summaries::default(), LabelTables::Narrow(LabelTable::new(&[], 0, Packing::new(1))));
        Ok(Self { header, patch_size: 0, facilities, patched_edges, patched_costs, summaries, tables })
    }

    /// The index's depth and width.
    pub fn shape(&self) -> IndexShape {
        self.header.shape
    }

    pub(crate) fn is_numbered_as(&self, facilities: &Facilities) -> bool {
        self.facilities.has_same_base(facilities.directory())
    }
}

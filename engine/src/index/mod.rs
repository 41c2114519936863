//! The third layer: each vertex's k nearest facilities.
//!
//! A version of the index is an immutable base and, once facilities or costs have changed, a small
//! immutable patch over it. Any version can be repaired into the index of any other facilities and
//! costs, as long as the roads have the same base.

mod builder;
mod changes;
pub mod hierarchy;
pub mod label;
mod merger;
mod patch;
mod repair;
mod spread;
pub mod summaries;
mod table;

use bytemuck::{Pod, Zeroable};

use self::changes::Changes;
pub use self::changes::Staleness;
pub use self::label::Neighbour;
use self::label::{Label, Packing};
use self::merger::Sources;
pub use self::repair::RepairScratch;
use self::summaries::{BlockSummary, EDGES_PER_BLOCK, Summaries};
pub use self::table::{LabelTable, LabelTables};
use crate::base::image::{Reader, Writer, section_size};
use crate::base::overlay::{Overlay, should_fold};
use crate::base::{Distance, EdgeIx, Error, Image, Result, Watch};
use crate::facilities::Facilities;
use crate::facilities::directory::Directory;
use crate::roads::Roads;

/// What decides the size of an index's base, which is known before it is built.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct IndexShape {
    vertex_count: usize,
    block_count: usize,
    /// The room for the copy of what the index is made for.
    sources_size: usize,
    depth: usize,
    label_size: usize,
}

impl IndexShape {
    /// The narrow form of an index that serves `k` and every smaller k.
    pub fn new(roads: &Roads, facilities: &Facilities, k: usize) -> Self {
        let ([base, patch], patched_edges) = (facilities.directory().bytes, roads.patched_edges());
        let costs_size = patched_edges.len() * size_of::<[Distance; 2]>();
        Self {
            vertex_count: roads.vertex_count(),
            block_count: roads.edge_count().div_ceil(EDGES_PER_BLOCK),
            sources_size: [base.len(), patch.len(), size_of_val(patched_edges), costs_size]
                .map(section_size)
                .iter()
                .sum(),
            depth: k.min(facilities.count()).max(1),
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

    /// The bytes that a base of this shape needs.
    pub fn size(self) -> usize {
        section_size(size_of::<Header>())
            + self.sources_size
            + section_size(self.block_count * size_of::<BlockSummary>())
            // No memory is this large, and the sum must not overflow.
            + section_size((self.vertex_count * self.depth).min(1 << 56) * self.label_size)
    }

    /// Whether the shape has not been [widened](Self::widened).
    pub fn is_narrow(self) -> bool {
        self.label_size == size_of::<u64>()
    }
}

/// Starts the image of a base and that of a patch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    shape: IndexShape,
    /// No label has a longer distance.
    longest_used: Distance,
    /// The bytes of all earlier patches of the base that led to this one.
    patch_bytes_written: usize,
}

/// What [`Index::repair`] made, or what to do instead.
pub enum Repair {
    /// A patch over the same base, in place of the earlier patch.
    Patch(Image),
    /// A new base is due: pass this index to [`Index::build`].
    Fold,
    /// Too much has changed: call [`Index::build`] without this index.
    Rebuild,
}

/// Each vertex's nearest facilities.
#[derive(Clone, Copy)]
pub struct Index<'a> {
    header: &'a Header,
    patch_size: usize,
    /// The facilities and the patched costs that this version was made for.
    facilities: Directory<'a>,
    patched_edges: &'a [EdgeIx],
    patched_costs: &'a [[Distance; 2]],
    pub(crate) summaries: Summaries<'a>,
    pub(crate) tables: LabelTables<'a>,
}

impl<'a> Index<'a> {
    /// Views the bytes that [`Index::build`] wrote, under those of a [`Repair::Patch`] if there is one.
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

    /// Builds a base in `destination`, which has [`IndexShape::size`] bytes. Given an `earlier` index
    /// that is as wide and at least as deep, copies and repairs that if it can, and then returns true.
    pub fn build(
        roads: &Roads,
        facilities: &Facilities,
        shape: IndexShape,
        earlier: Option<&Index>,
        destination: &mut [u8],
        watch: &Watch,
    ) -> Result<bool> {
        let sources = Sources { roads, facilities, watch };
        check_sources(sources, earlier)?;
        let mut writer = Writer(destination);
        let [base, patch] = facilities.directory().bytes;
        writer.section(base.len())?.copy_from_slice(base);
        let header = &mut writer.section(1)?[0];
        writer.section(patch.len())?.copy_from_slice(patch);
        let edges = roads.patched_edges();
        writer.section(edges.len())?.copy_from_slice(edges);
        let costs = writer.section(edges.len())?;
        costs.iter_mut().zip(edges).for_each(|(costs, &edge)| *costs = roads.edge(edge).costs);

        let earlier = earlier.filter(|earlier| earlier.shape().depth >= shape.depth);
        let (longest_used, is_repaired) = match (earlier.map(|earlier| (earlier, earlier.tables)), shape.is_narrow()) {
            (Some((index, LabelTables::Narrow(table))), true) => fill(sources, shape, Some((index, table)), writer)?,
            (Some((index, LabelTables::Wide(table))), false) => fill(sources, shape, Some((index, table)), writer)?,
            (_, true) => fill::<u64>(sources, shape, None, writer)?,
            (_, false) => fill::<u128>(sources, shape, None, writer)?,
        };
        *header = Header { shape, longest_used, patch_bytes_written: 0 };
        Ok(is_repaired)
    }

    /// How far this index is behind `roads` and `facilities`.
    pub fn staleness(&self, roads: &Roads, facilities: &Facilities, watch: &Watch) -> Result<Staleness> {
        let sources = Sources { roads, facilities, watch };
        check_sources(sources, Some(self))?;
        Ok(Changes::since(self, sources)?.staleness)
    }

    /// Brings the first `depth` labels of each list, or all if there are fewer, up to date with
    /// `roads` and `facilities`. It takes time in proportion to the changes and the earlier patch.
    pub fn repair(
        &self,
        roads: &Roads,
        facilities: &Facilities,
        depth: usize,
        scratch: &mut RepairScratch,
        watch: &Watch,
    ) -> Result<Repair> {
        let sources = Sources { roads, facilities, watch };
        check_sources(sources, Some(self))?;
        let shape = IndexShape { depth: depth.clamp(1, self.shape().depth), ..self.shape() };
        let patch_bytes_written = self.header.patch_bytes_written + self.patch_size;
        if !self.is_numbered_as(facilities) || should_fold(patch_bytes_written, shape.size()) {
            return Ok(Repair::Fold);
        }
        let (changes, header) = (Changes::since(self, sources)?, Header { shape, patch_bytes_written, ..*self.header });
        let patch = match self.tables {
            LabelTables::Narrow(table) => patch::patch(sources, (self, table), &changes, header, scratch),
            LabelTables::Wide(table) => patch::patch(sources, (self, table), &changes, header, scratch),
        };
        match patch {
            Ok(None) | Err(Error::TooNarrow) => Ok(Repair::Rebuild),
            Ok(Some(image)) => Ok(Repair::Patch(image)),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn is_numbered_as(&self, facilities: &Facilities) -> bool {
        self.facilities.has_same_base(facilities.directory())
    }
}

fn check_sources(Sources { roads, facilities, .. }: Sources, earlier: Option<&Index>) -> Result<()> {
    let fits = |index: &Index| index.shape().vertex_count == roads.vertex_count();
    if facilities.belong_to(roads) && earlier.is_none_or(fits) { Ok(()) } else { Err(Error::Layout) }
}

/// Writes a base's summaries and lists. Returns a bound on their distances, and whether `earlier` served.
fn fill<L: Label>(
    sources: Sources,
    shape: IndexShape,
    earlier: Option<(&Index, LabelTable<L>)>,
    mut writer: Writer,
) -> Result<(Distance, bool)> {
    let (summaries, labels) = (writer.section(shape.block_count)?, writer.section(shape.vertex_count * shape.depth)?);
    let mut scratch = RepairScratch::default();
    if let Some(earlier) = earlier
        && let Some(longest_used) = patch::fold(sources, earlier, shape.depth, (labels, summaries), &mut scratch)?
    {
        return Ok((longest_used, true));
    }
    Ok((builder::build(sources, shape.depth, labels, summaries, &mut scratch)?, false))
}

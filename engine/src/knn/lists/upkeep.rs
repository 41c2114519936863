//! Builds an index, or brings one up to date.

use super::changes::{Changes, Staleness};
use super::index::{Header, Index, IndexShape};
use super::label::Label;
use super::merger::Sources;
use super::repair::RepairScratch;
use super::table::{LabelTable, LabelTables};
use super::{builder, patch};
use crate::base::image::Writer;
use crate::base::overlay::should_fold;
use crate::base::{Distance, Error, Image, Result, Watch};
use crate::facilities::Facilities;
use crate::roads::Roads;
use crate::search::RoutingGraph;

/// What [`Index::repair`] made, or what to do instead.
pub enum Repair {
    /// A patch over the same base, in place of the earlier patch.
    Patch(Image),
    /// A new base is due: pass this index to [`Index::build`].
    Fold,
    /// Too much has changed: call [`Index::build`] without this index.
    Rebuild,
}

impl Index<'_> {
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
        let graph = &RoutingGraph::of(roads);
        let sources = Sources { graph, metric: &roads.metric, facilities, watch };
        check_sources(sources, earlier)?;
        let mut writer = Writer(destination);
        let [base, patch] = facilities.directory().bytes;
        writer.section(base.len())?.copy_from_slice(base);
        let header = &mut writer.section(1)?[0];
        writer.section(patch.len())?.copy_from_slice(patch);
        let edges = graph.patched_edges();
        writer.section(edges.len())?.copy_from_slice(edges);
        let costs = writer.section(edges.len())?;
        costs.iter_mut().zip(edges).for_each(|(costs, &edge)| *costs = graph.costs(edge));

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
        let graph = &RoutingGraph::of(roads);
        let sources = Sources { graph, metric: &roads.metric, facilities, watch };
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
        let graph = &RoutingGraph::of(roads);
        let sources = Sources { graph, metric: &roads.metric, facilities, watch };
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
}

fn check_sources(Sources { graph, facilities, .. }: Sources, earlier: Option<&Index>) -> Result<()> {
    let fits = |index: &Index| index.shape().node_count == graph.node_count();
    if facilities.belong_to(graph) && earlier.is_none_or(fits) { Ok(()) } else { Err(Error::Layout) }
}

/// Writes a base's summaries and lists. Returns a bound on their distances, and whether `earlier` served.
fn fill<L: Label>(
    sources: Sources,
    shape: IndexShape,
    earlier: Option<(&Index, LabelTable<L>)>,
    mut writer: Writer,
) -> Result<(Distance, bool)> {
    let (summaries, labels) = (writer.section(shape.block_count)?, writer.section(shape.node_count * shape.depth)?);
    let mut scratch = RepairScratch::default();
    if let Some(earlier) = earlier
        && let Some(longest_used) = patch::fold(sources, earlier, shape.depth, (labels, summaries), &mut scratch)?
    {
        return Ok((longest_used, true));
    }
    Ok((builder::build(sources, shape.depth, labels, summaries, &mut scratch)?, false))
}

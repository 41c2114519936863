//! Stores a repair: as a patch over the same base, or folded with the earlier patch into a new base.

use super::changes::Changes;
use super::index::{Header, Index};
use super::label::{Label, Packing};
use super::merger::Sources;
use super::repair::{Damaged, RepairScratch, Repaired, repair};
use super::summaries::{BlockSummary, Summaries};
use super::table::{LabelTable, span};
use crate::base::buffer::{collect, sort_by};
use crate::base::overlay::{KeySet, Overlay};
use crate::base::{Distance, Error, Grow, Image, NodeIx, Result, Watch};

/// The earlier patch of `index`, whose lists are `table`, with the repair of `changes` added.
pub fn patch<L: Label>(
    sources: Sources,
    (index, table): (&Index, LabelTable<L>),
    changes: &Changes,
    mut header: Header,
    scratch: &mut RepairScratch,
) -> Result<Option<Image>> {
    let (Sources { graph, facilities, watch, .. }, depth) = (sources, header.shape.depth());
    let damaged = Damaged { table, depth, longest_used: index.header.longest_used, shortened: &[] };
    let Some(repaired) = repair(sources, damaged, changes, scratch)? else { return Ok(None) };
    header.longest_used = repaired.longest_used;

    let mut image = Image::default();
    image.push(vec![header]);
    image.push(collect(facilities.directory().bytes[1].iter().copied(), watch)?);
    image.push(collect(graph.patched_edges().iter().copied(), watch)?);
    image.push(collect(graph.patched_edges().iter().map(|&edge| graph.costs(edge)), watch)?);
    write_summaries(index.summaries, &repaired.summaries, &mut image, watch)?;
    write_lists(table, depth, &repaired, &mut image, watch)?;
    Ok(Some(image))
}

fn write_summaries(earlier: Summaries, new: &[(u32, BlockSummary)], image: &mut Image, watch: &Watch) -> Result<()> {
    let kept = earlier.patch.iter().filter(|(block, _)| new.binary_search_by_key(block, |entry| entry.0).is_err());
    let mut entries = collect(kept.chain(new.iter().copied()), watch)?;
    sort_by(&mut entries, &|a, b| a.0.cmp(&b.0), watch)?;
    Overlay::write(&entries, image, watch)
}

fn write_lists<L: Label>(
    table: LabelTable<L>,
    depth: usize,
    repaired: &Repaired<L>,
    image: &mut Image,
    watch: &Watch,
) -> Result<()> {
    let (mut nodes, mut labels) = (Vec::new(), Vec::new());
    nodes.make_room(table.patched.keys().len() + repaired.lists.len())?;
    labels.make_room(nodes.capacity() * depth)?;
    let mut add = |node: u32, list: &[L]| {
        nodes.push(node);
        labels.extend_from_slice(list);
        watch.spend(depth)
    };
    let mut earlier = table.patched.keys().iter().copied().peekable();
    for &(node, position) in &repaired.lists {
        while let Some(kept) = earlier.next_if(|&kept| kept < node.0) {
            add(kept, table.padded(NodeIx(kept), depth))?;
        }
        earlier.next_if_eq(&node.0);
        // A list that is the base's again, as after a road has reopened, leaves the patch.
        let list = &repaired.labels[span(position as usize, depth)];
        if list != table.in_base(node, depth) {
            add(node.0, list)?;
        }
    }
    earlier.try_for_each(|kept| add(kept, table.padded(NodeIx(kept), depth)))?;
    KeySet::write(nodes, image, watch)?;
    image.push(labels);
    Ok(())
}

/// Fills a new base with the lists of `index`, which are `table`, and repairs them there. Returns a
/// bound on the labels' distances, or `None` if the repair was given up.
pub fn fold<L: Label>(
    sources: Sources,
    (index, table): (&Index, LabelTable<L>),
    depth: usize,
    (labels, summaries): (&mut [L], &mut [BlockSummary]),
    scratch: &mut RepairScratch,
) -> Result<Option<Distance>> {
    let Sources { graph, facilities, watch, .. } = sources;
    let (changes, packing) = (Changes::since(index, sources)?, Packing::<L>::new(facilities.number_bound()));
    let longest_used = index.header.longest_used;
    // More facilities take more bits, which the distances may not be able to spare.
    if longest_used > packing.capacity() {
        return Err(Error::TooNarrow);
    }

    watch.begin("copying the index", graph.node_count())?;
    let mut shortened = Vec::new();
    for (node, list) in graph.nodes().zip(labels.chunks_exact_mut(depth)) {
        watch.advance(depth)?;
        let Some(numbers) = &changes.renumbered else {
            list.copy_from_slice(table.padded(node, depth));
            continue;
        };
        let (old, mut len) = (table.list(node, depth), 0);
        for &label in old {
            if let Some(facility) = numbers[table.packing.facility(label).get()] {
                list[len] = packing.pack(table.packing.distance(label), facility);
                len += 1;
            }
        }
        list[len..].fill(L::EMPTY);
        if len < old.len() {
            shortened.try_push(node)?;
        }
    }
    for (summary, &old) in summaries.iter_mut().zip(index.summaries.iter()) {
        watch.spend(16)?;
        *summary = changes.renumbered.as_ref().map_or(old, |numbers| old.renumbered(numbers));
    }

    let damaged =
        Damaged { table: LabelTable::new(labels, depth, packing), depth, longest_used, shortened: &shortened };
    let Some(repaired) = repair(sources, damaged, &changes, scratch)? else { return Ok(None) };
    for (node, position) in repaired.lists {
        watch.spend(depth)?;
        labels[span(node.get(), depth)].copy_from_slice(&repaired.labels[span(position as usize, depth)]);
    }
    for (block, summary) in repaired.summaries {
        summaries[block as usize] = summary;
    }
    Ok(Some(repaired.longest_used))
}

//! Fills the table from the roads: by a search from each site, or by sweeps if those go far.

use super::limits::SearchLimits;
use super::nearest::shuffled;
use super::question::Siting;
use super::site_search::SiteSearch;
use super::sweep::{SITES_PER_SWEEP, Sweeper};
use super::table::{Column, ColumnWriter, Tile, empty_lists, with_capacity};
use crate::base::{Distance, Result};

/// What preparing the sweeps costs, in searches of the whole network.
const SEARCHES_PER_PREPARATION: usize = 8;
/// How many sites a sweep does in the time of one search of the whole network.
const SWEPT_PER_SEARCH: usize = 12;
/// An upper bound on the memory that sweeps need for each node.
const SWEEP_BYTES_PER_VERTEX: usize = 512;
/// The swaps list the tiles of the open sites, in vectors that may be half empty.
const BYTES_PER_OPEN_TILE: usize = 16;

/// The table so far.
struct Filling {
    columns: Vec<Column>,
    done: usize,
    bytes: usize,
}

impl Filling {
    /// The size of the whole table, if the remaining sites are like those so far.
    fn expected_bytes(&self) -> usize {
        (self.bytes as f64 * self.columns.len() as f64 / self.done.max(1) as f64) as usize
    }
}

/// The column of each site. It has the objects to which the site is nearer than their radius, each
/// at its distance times its rate.
pub fn fill(siting: &mut Siting, radii: &[Distance], rates: &[f64]) -> Result<Vec<Column>> {
    let SiteSearch { graph, watch, objects, .. } = siting.search;
    watch.begin("measuring distances", siting.sites.len())?;
    let limits = SearchLimits::new(&siting.search, radii.iter().copied())?;
    let enter = |writer: &mut ColumnWriter, object: usize, distance: Distance| {
        if distance < radii[object] {
            writer.lower(object, rates[object] * distance as f64);
        }
    };
    let mut filling = Filling { columns: empty_lists(siting.sites.len())?, done: 0, bytes: 0 };
    let order = shuffled(0..siting.sites.len() as u32, watch)?;
    let (mut writer, mut settled) = (ColumnWriter::new(objects.len(), watch)?, 0);
    while let Some(&site) = order.get(filling.done).filter(|_| !do_sweeps_pay(siting, &filling, settled)) {
        let admits = |node, distance| {
            settled += 1;
            Ok(limits.admits(node, distance))
        };
        siting
            .search
            .run(siting.sites[site as usize], admits, |object, distance| enter(&mut writer, object, distance))?;
        store(siting, site, &mut writer, &mut filling)?;
    }
    let rest = &order[filling.done..];
    if rest.is_empty() {
        return Ok(filling.columns);
    }

    let mut sweeper = Sweeper::new(graph, objects, watch)?;
    let mut writers = with_capacity(SITES_PER_SWEEP)?;
    writers.push(writer);
    for _ in 1..SITES_PER_SWEEP {
        writers.push(ColumnWriter::new(objects.len(), watch)?);
    }
    watch.begin("measuring distances", rest.len())?;
    for group in rest.chunks(SITES_PER_SWEEP) {
        let sites = group.iter().map(|&site| siting.sites[site as usize]);
        sweeper.sweep(sites, &limits, |object, distances| {
            writers.iter_mut().zip(distances).for_each(|(writer, distance)| enter(writer, object, distance))
        })?;
        for (&site, writer) in group.iter().zip(&mut writers) {
            siting
                .search
                .on_own_edges(siting.sites[site as usize], |object, distance| enter(writer, object, distance))?;
            store(siting, site, writer, &mut filling)?;
        }
    }
    Ok(filling.columns)
}

/// Whether to sweep for the remaining sites, now that the searches have settled this many nodes.
fn do_sweeps_pay(siting: &Siting, filling: &Filling, settled: usize) -> bool {
    let (nodes, left) = (siting.search.graph.node_count(), siting.sites.len() - filling.done);
    let is_quicker = || {
        let sweeps = nodes * (SEARCHES_PER_PREPARATION + left / SWEPT_PER_SEARCH);
        settled / filling.done.max(1) * left > sweeps
    };
    let patience = siting.limits.searches_before_sweeps;
    (patience == 0 || settled > patience.saturating_mul(nodes) && is_quicker())
        && filling.expected_bytes() + nodes * SWEEP_BYTES_PER_VERTEX <= siting.room
}

/// Adds a column. A table that will not fit is refused as soon as enough of it is there to tell.
fn store(siting: &Siting, site: u32, writer: &mut ColumnWriter, filling: &mut Filling) -> Result<()> {
    let column = writer.finish(siting.search.watch)?;
    siting.search.watch.advance(column.len())?;
    filling.done += 1;
    filling.bytes +=
        column.len() * size_of::<Tile>() + column.len() * BYTES_PER_OPEN_TILE * siting.n / siting.sites.len();
    filling.columns[site as usize] = column;
    // Refuse early if the projected memory exceeds the limit. The margin shrinks as the table fills.
    let (taken, expected) = (filling.bytes as f64 / siting.room as f64, filling.expected_bytes());
    if filling.bytes > siting.room || taken * (expected as f64 / siting.room as f64 - 1.0) > 1.0 / 16.0 {
        return Err(siting.limits.refusal(expected.saturating_add(siting.limits.memory - siting.room)));
    }
    Ok(())
}

//! Fills the table from the roads: by a search from each site, or by sweeps if those go far.

use super::Chooser;
use super::limits::SearchLimits;
use super::nearest::shuffled;
use super::sweep::{SITES_PER_SWEEP, Sweeper};
use super::table::{Column, ColumnWriter, Tile, empty_lists, with_capacity};
use crate::base::{Distance, Result};
use crate::query::site_search::SiteSearch;

/// What preparing the sweeps costs, in searches of the whole network.
const SEARCHES_PER_PREPARATION: usize = 8;
/// How many sites a sweep does in the time of one search of the whole network.
const SWEPT_PER_SEARCH: usize = 12;
/// An upper bound on the memory that sweeps need for each vertex.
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

impl Chooser<'_> {
    /// The column of each site. It has the objects to which the site is nearer than their radius, each
    /// at its distance times its rate.
    pub(super) fn fill(&mut self, radii: &[Distance], rates: &[f64]) -> Result<Vec<Column>> {
        let SiteSearch { roads, watch, objects, .. } = self.search;
        watch.begin("measuring distances", self.sites.len())?;
        let limits = SearchLimits::new(&self.search, radii.iter().copied())?;
        let enter = |writer: &mut ColumnWriter, object: usize, distance: Distance| {
            if distance < radii[object] {
                writer.lower(object, rates[object] * distance as f64);
            }
        };
        let mut filling = Filling { columns: empty_lists(self.sites.len())?, done: 0, bytes: 0 };
        let order = shuffled(0..self.sites.len() as u32, watch)?;
        let (mut writer, mut settled) = (ColumnWriter::new(objects.len(), watch)?, 0);
        while let Some(&site) = order.get(filling.done).filter(|_| !self.do_sweeps_pay(&filling, settled)) {
            let admits = |vertex, distance| {
                settled += 1;
                Ok(limits.admits(vertex, distance))
            };
            self.search
                .run(self.sites[site as usize], admits, |object, distance| enter(&mut writer, object, distance))?;
            self.store(site, &mut writer, &mut filling)?;
        }
        let rest = &order[filling.done..];
        if rest.is_empty() {
            return Ok(filling.columns);
        }

        let mut sweeper = Sweeper::new(roads, objects, watch)?;
        let mut writers = with_capacity(SITES_PER_SWEEP)?;
        writers.push(writer);
        for _ in 1..SITES_PER_SWEEP {
            writers.push(ColumnWriter::new(objects.len(), watch)?);
        }
        watch.begin("measuring distances", rest.len())?;
        for group in rest.chunks(SITES_PER_SWEEP) {
            let sites = group.iter().map(|&site| self.sites[site as usize]);
            sweeper.sweep(sites, &limits, |object, distances| {
                writers.iter_mut().zip(distances).for_each(|(writer, distance)| enter(writer, object, distance))
            })?;
            for (&site, writer) in group.iter().zip(&mut writers) {
                self.search
                    .on_own_edges(self.sites[site as usize], |object, distance| enter(writer, object, distance))?;
                self.store(site, writer, &mut filling)?;
            }
        }
        Ok(filling.columns)
    }

    /// Whether to sweep for the remaining sites, now that the searches have settled this many vertices.
    fn do_sweeps_pay(&self, filling: &Filling, settled: usize) -> bool {
        let (vertices, left) = (self.search.roads.vertex_count(), self.sites.len() - filling.done);
        let is_quicker = || {
            let sweeps = vertices * (SEARCHES_PER_PREPARATION + left / SWEPT_PER_SEARCH);
            settled / filling.done.max(1) * left > sweeps
        };
        let patience = self.limits.searches_before_sweeps;
        (patience == 0 || settled > patience.saturating_mul(vertices) && is_quicker())
            && filling.expected_bytes() + vertices * SWEEP_BYTES_PER_VERTEX <= self.room
    }

    /// Adds a column. A table that will not fit is refused as soon as enough of it is there to tell.
    fn store(&self, site: u32, writer: &mut ColumnWriter, filling: &mut Filling) -> Result<()> {
        let column = writer.finish(self.search.watch)?;
        self.search.watch.advance(column.len())?;
        filling.done += 1;
        filling.bytes +=
            column.len() * size_of::<Tile>() + column.len() * BYTES_PER_OPEN_TILE * self.n / self.sites.len();
        filling.columns[site as usize] = column;
        // The more of the room is taken, the better the sample, and the less doubt it is given.
        let (taken, expected) = (filling.bytes as f64 / self.room as f64, filling.expected_bytes());
        if filling.bytes > self.room || taken * (expected as f64 / self.room as f64 - 1.0) > 1.0 / 16.0 {
            return Err(self.limits.refusal(expected.saturating_add(self.limits.memory - self.room)));
        }
        Ok(())
    }
}

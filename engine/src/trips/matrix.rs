//! From many origins to many destinations. Threads fill a block of rows, and the calling thread then hands them on.

use super::direct::{DirectWays, Endpoint};
use super::effort::Effort;
use super::search::{Goals, Search};
use crate::base::buffer::{collect, filled, sort};
use crate::base::threads::share;
use crate::base::{Distance, Grow, Result, Watch};
use crate::cch::{Hierarchy, Table, TableScratch};
use crate::search::weights::{Side, Weight, WeightedGraph};

/// A block of rows has about this many pairs, so that it stays in the processor's cache.
const PAIRS_PER_BLOCK: usize = 1 << 17;
/// What a matrix takes for the destinations' climbs. Beyond that, each block of rows climbs from them again.
pub const DEFAULT_MEMORY: usize = 512 << 20;
/// Where each block of rows repeats work for all destinations, it has a pair for so many bytes of that memory.
const BYTES_PER_PAIR: usize = 64;
/// Fewer climbs, or searches of fewer nodes in all, are not worth a thread.
const MIN_SHARED_CLIMBS: usize = 64;
const MIN_SHARED_NODES: usize = 1 << 14;

/// A destination that an origin has a way to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reached {
    /// Its position among the destinations.
    pub destination: usize,
    /// In the unit of the cost column.
    pub distance: f64,
    /// That of the shortest among the cheapest ways, if it is known.
    pub length: Option<f64>,
}

/// What one thread works with.
#[derive(Default)]
pub struct MatrixScratch {
    pub search: Search,
    table: TableScratch,
}

/// The numbers of the places that were reached, each with its weight.
type Ways = Vec<(u32, Weight)>;
pub(super) type Report<'a> = &'a mut dyn FnMut(&[(u32, Weight)]) -> Result<()>;

pub struct Matrix<'a> {
    pub graph: &'a WeightedGraph<'a>,
    pub origins: &'a [&'a [Endpoint]],
    pub destinations: &'a [&'a [Endpoint]],
    pub limit: Distance,
    pub memory: usize,
    pub watch: &'a Watch<'a>,
}

impl Matrix<'_> {
    /// Searches from each origin, or back from each destination if those are fewer.
    pub fn search(&self, effort: &Effort, scratch: &mut [&mut MatrixScratch], report: Report) -> Result<()> {
        let Self { graph, origins, destinations, limit, memory, watch } = *self;
        let large_block = self.rows_per_block(memory / BYTES_PER_PAIR);
        let backward_searches = destinations.len() * origins.len().div_ceil(large_block);
        let ([earlier, _], planned) = (effort.totals(), backward_searches.min(origins.len()));
        let threads = if planned * graph.routing.node_count() < MIN_SHARED_NODES { 1 } else { scratch.len() };
        watch.begin("searching", planned)?;
        let mut search_from = |places: &[&[Endpoint]], goals: &Goals| -> Result<Vec<Ways>> {
            let mut found = filled(Ways::new(), places.len())?;
            share(found.iter_mut().zip(places), &mut scratch[..threads], watch, |(ways, place), scratch, watch| {
                effort.allow(earlier, planned as u64)?;
                effort.record(scratch.search.run(graph, place, goals, limit, watch)?);
                ways.try_extend(&scratch.search.reached)?;
                sort(ways, watch).and_then(|()| watch.advance(1))
            })?;
            Ok(found)
        };
        if origins.len() <= backward_searches {
            let goals = Goals::new(graph, destinations, Side::Destination, watch)?;
            let mut blocks = origins.chunks(self.rows_per_block(memory / BYTES_PER_PAIR / 8));
            return blocks.try_for_each(|block| search_from(block, &goals)?.iter().try_for_each(|row| report(row)));
        }
        let mut row = Ways::new();
        row.make_room(destinations.len())?;
        for block in origins.chunks(large_block) {
            let columns = search_from(destinations, &Goals::new(graph, block, Side::Origin, watch)?)?;
            let mut rests = collect(columns.iter().map(Vec::as_slice), watch)?;
            for origin in 0..block.len() as u32 {
                watch.spend(1 + rests.len())?;
                row.clear();
                for (destination, rest) in
                    (0..).zip(&mut rests).filter(|(_, rest)| rest.first().is_some_and(|way| way.0 == origin))
                {
                    row.extend(rest.split_off_first().map(|way| (destination, way.1)));
                }
                report(&row)?;
            }
        }
        Ok(())
    }

    /// Climbs the hierarchy from each destination and each origin.
    pub fn climb(&self, hierarchy: &Hierarchy, scratch: &mut [&mut MatrixScratch], report: Report) -> Result<()> {
        let Self { graph, origins, destinations, limit, memory, watch } = *self;
        let threads = if origins.len() + destinations.len() < MIN_SHARED_CLIMBS { 1 } else { scratch.len() };
        let scratch = &mut Vec::from_iter(scratch[..threads].iter_mut().map(|scratch| &mut scratch.table));
        let numbered =
            (0..).zip(destinations).flat_map(|(number, place)| place.iter().map(move |end| (number, end.stop)));
        let (entrances, direct) = (collect(numbered, watch)?, DirectWays::new(destinations, Side::Destination, watch)?);
        let per_table = (memory / Table::bytes_per_entrance(hierarchy)).max(1);
        let is_one_table = entrances.len() <= per_table;
        let block_len = self.rows_per_block(if is_one_table { PAIRS_PER_BLOCK } else { memory / BYTES_PER_PAIR });

        let width = destinations.len().max(1);
        let (mut rows, mut ways) = (filled(Weight::NONE, width * block_len.min(origins.len()))?, Ways::new());
        ways.make_room(width)?;
        let mut kept = None;
        watch.begin("climbing the hierarchy", origins.len())?;
        for block in origins.chunks(block_len) {
            for entrances in entrances.chunks(per_table) {
                let build = || Table::build((hierarchy, graph), entrances, limit, scratch, watch);
                let table = kept.take().map_or_else(build, Ok)?;
                share(rows.chunks_mut(width).zip(block), scratch, watch, |(row, origin), scratch, watch| {
                    origin.iter().try_for_each(|origin| table.improve_row(origin.stop, row, scratch, watch))
                })?;
                kept = is_one_table.then_some(table);
            }
            for (row, origin) in rows.chunks_mut(width).zip(block) {
                watch.advance(width)?;
                for &origin in *origin {
                    direct.visit(graph, origin, watch, |destination, weight| {
                        Ok(_ = row[destination as usize].improve(weight))
                    })?;
                }
                ways.clear();
                ways.extend((0..).zip(row.iter().copied()).filter(|(_, weight)| weight.cost <= limit));
                row.fill(Weight::NONE);
                report(&ways)?;
            }
        }
        Ok(())
    }

    /// Each thread has at least a few rows.
    fn rows_per_block(&self, pairs: usize) -> usize {
        (pairs / self.destinations.len().max(1)).max(2 * self.watch.thread_count())
    }
}

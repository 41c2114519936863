//! Makes the next version of a metric from rows that have been read again.
//!
//! The work follows the change and the size of the patch, not the network. The result answers exactly as
//! a new build would. Where that cannot be had by a patch, the caller is told to build: for a new, deleted
//! or reshaped row, a median that calls for another scale, and anything that a build would refuse.

use super::arcs::Edge;
use super::cost::CLOSED;
use super::edge_costs::{cost_per_chord, edge_costs};
use super::layer::{Header, Metric, PatchParts};
use super::{path_bound, role_changes};
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::overlay::{Overlay, Update};
use crate::base::sets::BitSet;
use crate::base::{Distance, EdgeIx, Error, Grow, Result, Watch};
use crate::import::{Directions, RoadOptions, RoadRows, RowCosts};
use crate::topology::Topology;

/// Each patch copies the one before it. A new base is due when those copies have taken about as long as
/// building the roads and their index again, which is when they come to this many entries for each edge.
const MAX_COPIES_PER_EDGE: u64 = 32;
/// A small network is never built again for that reason alone.
const MIN_COPIES: u64 = 1 << 20;
const MAX_EDGES_BOUNDED_ANEW: usize = 4096;
const ROWS_PER_PREFETCH: usize = 256;

/// See [`Roads::update`](crate::Roads::update).
pub fn update(
    (topology, metric): (&Topology, &Metric),
    rows: &RoadRows,
    ids: Option<&[i64]>,
    options: RoadOptions,
    watch: &Watch,
) -> Result<Option<Update>> {
    Updater { topology, metric, options, watch }.update(rows, ids)
}

struct Updater<'a> {
    topology: &'a Topology<'a>,
    metric: &'a Metric<'a>,
    options: RoadOptions,
    watch: &'a Watch<'a>,
}

impl Updater<'_> {
    fn update(&self, rows: &RoadRows, ids: Option<&[i64]>) -> Result<Option<Update>> {
        self.watch.begin("comparing edges", rows.edges.len())?;
        let Some(changed) = self.changed_rows(rows, ids)? else { return Ok(None) };
        if changed.is_empty() {
            return Ok(Some(Update::Same));
        }
        if self.metric.header.entries_copied
            > MIN_COPIES.max(MAX_COPIES_PER_EDGE * self.topology.adjacency.edge_count() as u64)
        {
            return Ok(None);
        }
        self.watch.begin("patching costs", 0)?;
        let mut header = *self.metric.header;
        let Some(edges) = self.changed_edges(&changed, &mut header)? else { return Ok(None) };
        let mut parts = PatchParts {
            header,
            rows: merged(
                self.metric.patched_rows,
                &changed,
                |row, costs| costs == self.metric.base.row_costs[row],
                self.watch,
            )?,
            edges: merged(
                self.metric.arcs.patch,
                &edges,
                |edge, new| new.costs == self.metric.base.edges[edge].costs,
                self.watch,
            )?,
            roles: collect(self.metric.patched_roles.iter(), self.watch)?,
        };
        parts.header.entries_copied += (self.metric.arcs.patch.keys().len() + parts.roles.len()) as u64;
        self.bound_costs(&mut parts, &edges)?;
        match self.follow_closures(&mut parts, &edges) {
            Err(Error::PathTooLong(_)) => Ok(None),
            outcome => outcome.and_then(|()| Ok(Some(Update::Patch(parts.image(self.watch)?)))),
        }
    }

    /// The rows with other costs, in order. `None` if anything else differs.
    fn changed_rows(&self, rows: &RoadRows, ids: Option<&[i64]>) -> Result<Option<Vec<(u32, RowCosts)>>> {
        let has_system = ids.is_none() || !rows.points.is_empty();
        if (has_system && self.options.coordinates != self.topology.lines.declared_coordinates())
            || (ids.is_none() && rows.unnamed_digest(self.watch)? != self.metric.header.unnamed_digest)
        {
            return Ok(None);
        }
        if !self.topology.ids.has_edge_ids() {
            return Ok(ids.is_none().then(Vec::new));
        }
        let (mut seen, mut changed) = (BitSet::default(), Vec::new());
        seen.reset(self.topology.ids.row_ids.len())?;
        for (position, read) in rows.edges.iter().enumerate() {
            if position % ROWS_PER_PREFETCH == 0 {
                self.prefetch_rows(rows.edges[position..].iter().take(ROWS_PER_PREFETCH).map(|read| read.id));
            }
            self.watch.advance(4)?;
            let Ok(row) = self.topology.ids.find_row(read.id) else { return Ok(None) };
            if !seen.insert(row)? || rows.shape(position, self.watch)? != self.topology.ids.row_shapes[row] {
                return Ok(None);
            }
            if read.row_costs() != self.metric.row_costs(row) {
                changed.try_push((row as u32, read.row_costs()))?;
            }
        }
        let lacks_row = match ids {
            Some(ids) => ids.iter().any(|&id| self.topology.ids.find_row(id).is_ok_and(|row| !seen.contains(row))),
            None => seen.members().len() < self.topology.ids.row_ids.len(),
        };
        sort_by(&mut changed, &|a, b| a.0.cmp(&b.0), self.watch)?;
        Ok((!lacks_row).then_some(changed))
    }

    /// The table's order is not that of the image. In a loop of their own, the cache misses overlap.
    fn prefetch_rows(&self, ids: impl Iterator<Item = i64>) {
        let rows = ids.filter_map(|id| self.topology.ids.find_row(id).ok());
        std::hint::black_box(rows.fold(0, |all, row| {
            all ^ self.topology.ids.row_shapes[row] ^ self.metric.base.row_costs[row][0].to_bits()
        }));
    }

    /// The edges of the `changed` rows, in order and with their new costs. Counts those costs in `header`.
    fn changed_edges(&self, changed: &[(u32, RowCosts)], header: &mut Header) -> Result<Option<Vec<(u32, Edge)>>> {
        let mut touched = Vec::new();
        for &(row, costs) in changed {
            let old = self.metric.row_costs(row as usize);
            for (record, span) in self.topology.rows.records_of(row as usize) {
                self.watch.spend(4)?;
                header.census.replace(span.share(old), span.share(costs), self.options.directions, header.scale);
                touched.try_push(self.topology.rows.edge_of(record))?;
            }
        }
        if !header.census.keeps(header.scale) {
            return Ok(None);
        }
        sort(&mut touched, self.watch)?;
        touched.dedup();

        let costs_of = |record: usize| {
            let span = self.topology.rows.span_of(record);
            let found = changed.binary_search_by_key(&span.row, |&(row, _)| row);
            span.share(found.map_or_else(|_| self.metric.row_costs(span.row as usize), |found| changed[found].1))
        };
        let mut edges = Vec::new();
        for edge in touched {
            self.watch.spend(16)?;
            let costs = edge_costs(
                costs_of(edge.get()),
                self.topology.rows.twin_of(edge).map(costs_of),
                self.options.directions,
                header.scale,
            );
            match costs {
                Ok(_) if self.options.directions == Directions::ArcList && self.shares_line(edge)? => {
                    return Ok(None);
                }
                Ok(costs) => edges.try_push((edge.0, Edge { costs, ..*self.metric.arcs.edge(edge) }))?,
                Err(_) => return Ok(None),
            }
        }
        Ok(Some(edges))
    }

    /// Whether another edge runs along the same line. In an arc list, costs then decide which rows pair up.
    fn shares_line(&self, edge: EdgeIx) -> Result<bool> {
        let ([source, target], line) = (self.metric.arcs.edge(edge).ends, self.topology.lines.line(edge));
        self.watch.spend(self.topology.adjacency.links(source).len())?;
        let mut parallel =
            self.topology.adjacency.links(source).iter().filter(|link| link.neighbour == target && link.edge() != edge);
        Ok(parallel.any(|link| {
            let other = self.topology.lines.line(link.edge());
            *other == *line || other.iter().rev().eq(line.iter())
        }))
    }

    /// Widens the header's bounds to cover the patched edges. A bound may be looser than a new build's,
    /// which changes no answer.
    fn bound_costs(&self, parts: &mut PatchParts, changed: &[(u32, Edge)]) -> Result<()> {
        let (header, turns) = (&mut parts.header, &self.metric.turns);
        let open = |edge: &Edge| edge.costs.into_iter().filter(|&cost| cost != CLOSED);
        // A small patch starts again from the base, so that undoing a change tightens the bounds again.
        let is_small = parts.edges.len() <= MAX_EDGES_BOUNDED_ANEW;
        let from = if is_small { self.metric.base.header } else { self.metric.header };
        (header.highest_cost, header.least_cost_per_chord) = (from.highest_cost, from.least_cost_per_chord);
        for (_, edge) in if is_small { &parts.edges[..] } else { changed } {
            self.watch.spend(2)?;
            header.highest_cost =
                open(edge).map(|cost| cost + turns.highest_cost()).fold(header.highest_cost, Distance::max);
            if header.least_cost_per_chord > 0.0 {
                let ratio = cost_per_chord(edge, self.topology.lines.vertex_points, self.topology.lines.frame());
                header.least_cost_per_chord = header.least_cost_per_chord.min(ratio);
            }
        }
        // A shortest path leaves a node at most once.
        let added = changed.iter().flat_map(|(_, edge)| open(edge));
        let added = added.map(|cost| cost.saturating_mul(turns.most_nodes_of_a_vertex()));
        header.paths.longest = added.fold(header.paths.longest, Distance::saturating_add);
        Ok(())
    }

    /// Works out what depends on more than the changed edges themselves: the longest path, and snap roles.
    fn follow_closures(&self, parts: &mut PatchParts, changed: &[(u32, Edge)]) -> Result<()> {
        let openness = |edge: &Edge| edge.costs.map(|cost| cost != CLOSED);
        let switched =
            changed.iter().filter(|(edge, new)| openness(new) != openness(self.metric.arcs.edge(EdgeIx(*edge))));
        let switched = collect(switched.map(|&(edge, _)| EdgeIx(edge)), self.watch)?;
        let has_bound = parts.header.paths.holds(parts.header.highest_cost, !switched.is_empty());
        let has_roles = switched.is_empty() || self.metric.base.roles.is_empty();
        if has_bound && has_roles {
            return Ok(());
        }
        let patch = parts.image(self.watch)?.into_buffer(self.watch)?;
        let later = self.metric.patched(patch.bytes())?.arcs;
        if !has_bound {
            parts.header.paths = path_bound::bound_paths(
                self.metric.turns.graphs(later),
                parts.header.highest_cost,
                parts.header.scale,
                self.watch,
            )?;
        }
        if !has_roles {
            let found =
                role_changes::find(self.metric, &later, &switched, self.options.min_component_size, self.watch)?;
            parts.roles = merged(
                self.metric.patched_roles,
                &found.roles,
                |edge, roles| roles == self.metric.base.roles[edge],
                self.watch,
            )?;
            parts.header.has_large_component = found.has_large_component.into();
        }
        Ok(())
    }
}

/// The entries of `earlier` with `changes` in their place, and without those that are as in the base again.
fn merged<T: bytemuck::Pod>(
    earlier: Overlay<T>,
    changes: &[(u32, T)],
    is_as_in_base: impl Fn(usize, T) -> bool,
    watch: &Watch,
) -> Result<Vec<(u32, T)>> {
    let mut entries = Vec::new();
    entries.make_room(earlier.keys().len() + changes.len())?;
    watch.spend(entries.capacity())?;
    let mut kept = earlier.iter().peekable();
    for &(key, value) in changes {
        entries.extend(std::iter::from_fn(|| kept.next_if(|entry| entry.0 < key)));
        kept.next_if(|entry| entry.0 == key);
        if !is_as_in_base(key as usize, value) {
            entries.push((key, value));
        }
    }
    entries.extend(kept);
    Ok(entries)
}

//! The land of a facility: its roads first, then the cells that snap to them, then their outline.
//!
//! Areas are drawn one at a time, so memory follows the largest and not the batch.

use geo_types::MultiPolygon;

use super::stretches::{Stretch, stretches_on};
use crate::base::buffer::collect;
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, Result, Watch};
use crate::facilities::Facilities;
use crate::geo::grid::{Grid, Window};
use crate::knn::solver::Solver;
use crate::metric::cost::CLOSED;
use crate::roads::{Roads, SnapRole};
use crate::search::{BackwardSearch, RoutingGraph};
use crate::snap::Snapper;
use crate::snap::coverage::Coverage;
use crate::snap::land::Land;
use crate::topology::Place;

/// Fractions that differ by less are one spot but for rounding, such as a bend and the end of a stretch.
const SAME_SPOT: f64 = 1e-10;

/// Which roads belong to a facility.
#[expect(clippy::large_enum_variant, reason = "there is one for a whole query")]
pub enum Catchment<'a, 's> {
    /// Those that have it among their k nearest, by this solver. The solver's batch is lost.
    Nearest(&'a mut Solver<'s>),
    /// Those within this distance of it, if there is a limit, whatever the other facilities.
    Within(Facilities<'a>, Option<f64>),
}

/// Draws the areas of facilities.
pub struct Areas<'a, 's> {
    roads: &'a Roads<'a>,
    land: Land<'a>,
    catchment: Catchment<'a, 's>,
    margin: f64,
    watch: &'a Watch<'a>,
    coverage: Coverage,
    dijkstra: Dijkstra,
}

impl<'a, 's> Areas<'a, 's> {
    /// Areas of the land that is within `margin` of a road, and that the snapper would put on it.
    pub fn new(
        roads: &'a Roads<'a>,
        snapper: &'a Snapper<'a>,
        catchment: Catchment<'a, 's>,
        margin: f64,
        watch: &'a Watch<'a>,
    ) -> Self {
        let margin = margin.min(snapper.max_distance());
        let land = Land::new(snapper, roads, margin, watch);
        Self { roads, land, catchment, margin, watch, coverage: Coverage::default(), dijkstra: Dijkstra::default() }
    }

    /// If some area of `batch` cannot be drawn at `resolution`, a resolution at which all can.
    ///
    /// Areas are measured one by one. Once that has taken as long as measuring the whole network, its size is used as a
    /// bound on theirs.
    pub fn coarser_resolution(&mut self, batch: &[FacilityIx], resolution: f64) -> Result<Option<f64>> {
        let finest = |window: Option<Window>| window.map_or(0.0, |window| window.finest_resolution());
        let (adjacency, mut needed, mut measured, mut for_all) = (self.roads.topology.adjacency, 0f64, 0, None);
        self.watch.begin("measuring areas", batch.len())?;
        for &facility in batch {
            if measured > adjacency.edge_count() && for_all.is_none() {
                for_all = Some(finest(self.window(adjacency.edges())?));
            }
            if let Some(for_all) = for_all.filter(|&for_all| for_all <= resolution || resolution < needed) {
                return Ok((resolution < needed).then_some(for_all.max(needed)));
            }
            needed = needed.max(finest(self.cover(facility)?));
            measured += self.coverage.edges().count();
            self.watch.advance(64)?;
        }
        Ok((resolution < needed).then_some(needed))
    }

    /// The area of `facility`, at `resolution` or else at its finest.
    pub fn draw(&mut self, facility: FacilityIx, resolution: f64) -> Result<MultiPolygon> {
        let Some(window) = self.cover(facility)? else { return Ok(MultiPolygon(Vec::new())) };
        let grid = Grid::new(window, resolution.max(window.finest_resolution()));
        self.land.cells(&self.coverage, &grid)?.trace(&grid, self.watch)
    }

    /// Finds the roads of `facility` that take objects, and returns the window of their land.
    fn cover(&mut self, facility: FacilityIx) -> Result<Option<Window>> {
        self.coverage.clear();
        match &mut self.catchment {
            Catchment::Nearest(solver) => cover_zone(solver, facility, &mut self.coverage)?,
            &mut Catchment::Within(facilities, limit) => {
                self.cover_isochrone(&collect(facilities.places(facility), self.watch)?, limit)?
            }
        }
        self.coverage.finish(self.roads, |edge| self.roads.takes(edge, SnapRole::Object), self.watch)?;
        self.window(self.coverage.edges())
    }

    fn window(&self, edges: impl Iterator<Item = EdgeIx>) -> Result<Option<Window>> {
        let (lines, mut points) = (&self.roads.topology.lines, Vec::new());
        for line in edges.map(|edge| lines.line(edge)) {
            self.watch.spend(1 + line.len())?;
            points.try_extend(&line)?;
        }
        Ok(Window::around(lines.frame(), points.into_iter(), self.margin))
    }

    fn cover_isochrone(&mut self, entrances: &[Place], limit: Option<f64>) -> Result<()> {
        let Self { roads, watch, coverage, dijkstra, .. } = self;
        let (graph, limit) = (RoutingGraph::of(roads), roads.metric.longest(limit));
        // Covers the spots of an edge from which the one at `fraction` costs at most `spare`.
        let mut cover_around = |edge: EdgeIx, fraction: f64, spare: Distance| {
            let [before, after] = graph.costs(edge).map(|cost| match cost {
                CLOSED => 0.0,
                _ if cost <= spare => 1.0,
                // A cost along an edge is rounded to the nearest unit.
                _ => (spare as f64 + 0.5) / cost as f64,
            });
            coverage.add(edge, (fraction - before).max(0.0), (fraction + after).min(1.0))
        };
        for (edge, fraction) in entrances.iter().filter_map(|entrance| entrance.on_edge()) {
            cover_around(edge, fraction, limit)?;
        }
        let mut search = BackwardSearch::new(graph, dijkstra, watch);
        search.start(entrances, limit)?;
        search.run(|node, distance| {
            graph.edges_at(node).try_for_each(|(edge, end)| cover_around(edge, end as f64, limit - distance))?;
            Ok(true)
        })
    }
}

/// Makes `facility` the whole batch, and adds its zone to `coverage`.
///
/// All land in the angle outside a corner snaps to that one spot. So it matters whether a vertex, or
/// the very end of a stretch, has the facility.
fn cover_zone(solver: &mut Solver, facility: FacilityIx, coverage: &mut Coverage) -> Result<()> {
    solver.zones.reset(&solver.context)?;
    solver.ask_about(facility)?;
    let (edges, mut stretches) = (solver.zone_edges()?, Vec::new());
    stretches_on(solver, &edges, &mut |stretch| stretches.try_push(stretch))?;
    for edge in edges {
        solver.context.watch.spend(2)?;
        for (fraction, end) in [0.0, 1.0].into_iter().zip(solver.context.graph.exit_nodes(edge)) {
            if solver.zones.nodes.contains(end.get()) {
                coverage.add(edge, fraction, fraction)?;
            }
        }
    }
    for Stretch { edge, from, to, .. } in stretches {
        let inner_from = if from > 0.0 { from + SAME_SPOT } else { from.next_up() };
        let inner_to = if to < 1.0 { to - SAME_SPOT } else { to.next_down() };
        coverage.add(edge, inner_from, inner_to)?;
        for end in [from, to].into_iter().filter(|&end| 0.0 < end && end < 1.0) {
            let mut has_it = false;
            solver.nearest(&[Place::Edge(edge, end)], &mut |_, nearest| {
                has_it = nearest.iter().any(|near| near.facility == facility)
            })?;
            if has_it {
                coverage.add(edge, (end - SAME_SPOT).max(0f64.next_up()), (end + SAME_SPOT).min(1f64.next_down()))?;
            }
        }
    }
    Ok(())
}

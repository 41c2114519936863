//! The land of a facility: its roads first, then the cells that snap to them, then their outline.
//!
//! Areas are drawn one at a time, so memory follows the largest and not the batch.

use geo_types::MultiPolygon;

use super::stretches::{Stretch, stretches_on};
use super::walks::Walks;
use crate::base::buffer::collect;
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, NodeIx, Result, Watch};
use crate::geo::grid::{Grid, Window};
use crate::knn::solver::Solver;
use crate::metric::cost::CLOSED;
use crate::roads::{Roads, SnapRole};
use crate::search::{BackwardSearch, RoutingGraph};
use crate::snap::Snapper;
use crate::snap::coverage::Coverage;
use crate::snap::land::{Land, Walk};
use crate::topology::{Place, Stop};

/// Fractions that differ by less are one spot but for rounding, such as a bend and the end of a stretch.
const SAME_SPOT: f64 = 1e-10;

/// Which roads belong to an area.
#[derive(Debug, Clone, Copy)]
pub enum Catchment<'a> {
    /// Those that have this facility among their k nearest, by the solver of the [`Areas`].
    Nearest(FacilityIx),
    /// Those within this distance of one of these stops, if there is a limit.
    Within(&'a [Stop], Option<f64>),
}

/// Draws areas.
pub struct Areas<'a, 's> {
    roads: &'a Roads<'a>,
    land: Land<'a>,
    solver: Option<&'a mut Solver<'s>>,
    margin: f64,
    watch: &'a Watch<'a>,
    coverage: Coverage,
    dijkstra: Dijkstra,
}

impl<'a, 's> Areas<'a, 's> {
    /// Areas of the land that is within `margin` of a road, and that the snapper would put on it. The batch of `solver`
    /// is lost. Without one, no road has a nearest facility.
    pub fn new(
        roads: &'a Roads<'a>,
        snapper: &'a Snapper<'a>,
        solver: Option<&'a mut Solver<'s>>,
        margin: f64,
        watch: &'a Watch<'a>,
    ) -> Self {
        let (land, margin) = (Land::new(snapper, roads, watch), margin.min(snapper.max_distance()));
        Self { roads, land, solver, margin, watch, coverage: Coverage::default(), dijkstra: Dijkstra::default() }
    }

    /// If one of `areas` cannot be drawn at `resolution`, a resolution at which all can.
    ///
    /// Areas are measured one by one. Once that has taken as long as measuring the whole network, its size is used as a
    /// bound on theirs.
    pub fn coarser_resolution(&mut self, areas: &[Catchment], resolution: f64) -> Result<Option<f64>> {
        let finest = |window: Option<Window>| window.map_or(0.0, |window| window.finest_resolution());
        let (adjacency, mut needed, mut measured, mut for_all) = (self.roads.topology.adjacency, 0f64, 0, None);
        self.watch.begin("measuring areas", areas.len())?;
        for &area in areas {
            if measured > adjacency.edge_count() && for_all.is_none() {
                for_all = Some(finest(window(self.roads, adjacency.edges(), self.margin, self.watch)?));
            }
            if let Some(for_all) = for_all.filter(|&for_all| for_all <= resolution || resolution < needed) {
                return Ok((resolution < needed).then_some(for_all.max(needed)));
            }
            needed = needed.max(finest(self.cover(area, |_, _, window, _| Ok(window))?));
            measured += self.coverage.edges().count();
            self.watch.advance(64)?;
        }
        Ok((resolution < needed).then_some(needed))
    }

    /// An area, at `resolution` or else at its finest.
    pub fn draw(&mut self, area: Catchment, resolution: f64) -> Result<MultiPolygon> {
        let watch = self.watch;
        let drawn = self.cover(area, |land, (coverage, margin), window, walk| {
            let grid = Grid::new(window, resolution.max(window.finest_resolution()));
            land.cells(coverage, margin, walk, &grid)?.trace(&grid, watch)
        })?;
        Ok(drawn.unwrap_or(MultiPolygon(Vec::new())))
    }

    /// Finds the roads of an area that take objects. If there are any, gives them to `then` with their margin, the window
    /// of their land, and what limits the walk to them.
    fn cover<T>(
        &mut self,
        area: Catchment,
        then: impl FnOnce(&mut Land, (&Coverage, f64), Window, Option<&dyn Walk>) -> Result<T>,
    ) -> Result<Option<T>> {
        let Self { roads, land, solver, watch, coverage, dijkstra, .. } = self;
        let mut search = BackwardSearch::new(RoutingGraph::of(roads), dijkstra, watch);
        let limits_walks = |limit: Distance| roads.off_road_cost > 0.0 && limit < CLOSED - 1;
        coverage.clear();
        let limit = match (area, solver) {
            (Catchment::Within(entrances, limit), _) => {
                let limit = roads.metric.longest(limit);
                cover_isochrone(&mut search, entrances, limit, coverage).map(|()| limit)?
            }
            (Catchment::Nearest(_), None) => return Ok(None),
            (Catchment::Nearest(facility), Some(solver)) => {
                cover_zone(solver, facility, coverage)?;
                let limit = solver.context.max_distance;
                if limits_walks(limit) {
                    search.start(&collect(solver.context.facilities.places(facility), watch)?, limit)?;
                    search.run(|node, _| Ok(solver.zones.nodes.contains(node.get())))?;
                }
                limit
            }
        };
        coverage.finish(roads, |edge| roads.takes(edge, SnapRole::Object), watch)?;
        let walks = limits_walks(limit).then_some(Walks { roads, search: &search, limit });
        let longest_walk = walks.as_ref().map(|_| roads.metric.report(limit + 1) / roads.off_road_cost);
        let margin = self.margin.min(longest_walk.unwrap_or(f64::INFINITY));
        let walk = walks.as_ref().map(|walks| walks as &dyn Walk);
        window(roads, coverage.edges(), margin, watch)?
            .map(|window| then(land, (coverage, margin), window, walk))
            .transpose()
    }
}

fn window(roads: &Roads, edges: impl Iterator<Item = EdgeIx>, margin: f64, watch: &Watch) -> Result<Option<Window>> {
    let (lines, mut points) = (&roads.topology.lines, Vec::new());
    for line in edges.map(|edge| lines.line(edge)) {
        watch.spend(1 + line.len())?;
        points.try_extend(&line)?;
    }
    Ok(Window::around(lines.frame(), points.into_iter(), margin))
}

/// Runs `search` from `entrances`, and adds all within `limit` of them to `coverage`.
fn cover_isochrone(
    search: &mut BackwardSearch,
    entrances: &[Stop],
    limit: Distance,
    coverage: &mut Coverage,
) -> Result<()> {
    let graph = search.graph;
    // Covers the spots of an edge from which the one at `fraction` costs at most `spare`.
    let mut cover_around = |edge: EdgeIx, fraction: f64, spare: Option<Distance>| {
        let [before, after] = graph.costs(edge).map(|cost| match spare.filter(|_| cost != CLOSED) {
            None => 0.0,
            Some(spare) if cost <= spare => 1.0,
            // A cost along an edge is rounded to the nearest unit.
            Some(spare) => (spare as f64 + 0.5) / cost as f64,
        });
        coverage.add(edge, (fraction - before).max(0.0), (fraction + after).min(1.0))
    };
    for entrance in entrances.iter().filter(|entrance| entrance.surcharge <= limit) {
        search.watch.spend(1)?;
        entrance
            .on_edge()
            .map_or(Ok(()), |(edge, fraction)| cover_around(edge, fraction, Some(limit - entrance.surcharge)))?;
    }
    search.start(entrances, limit)?;
    search.run(|node: NodeIx, distance| {
        for (edge, end) in graph.edges_at(node) {
            // A vertex is no farther than any arrival there, so its spot is covered either way.
            cover_around(edge, end as f64, (graph.exit_nodes(edge)[end] == node).then_some(limit - distance))?;
        }
        Ok(true)
    })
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
        for (fraction, end) in [0.0, 1.0].into_iter().zip(solver.context.graph.end_nodes(edge)) {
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
            solver.nearest(&[Place::Edge(edge, end).into()], &mut |_, nearest| {
                has_it = nearest.iter().any(|near| near.facility == facility)
            })?;
            if has_it {
                coverage.add(edge, (end - SAME_SPOT).max(0f64.next_up()), (end + SAME_SPOT).min(1f64.next_down()))?;
            }
        }
    }
    Ok(())
}

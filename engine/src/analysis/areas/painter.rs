//! Draws one area after another, on one thread.

use geo_types::MultiPolygon;

use super::region::Region;
use super::walks::Walks;
use crate::base::dijkstra::Dijkstra;
use crate::base::sets::BitSet;
use crate::base::{Distance, EdgeIx, Grow, NodeIx, Result, Watch};
use crate::geo::grid::{Grid, Window};
use crate::metric::cost::CLOSED;
use crate::roads::{Roads, SnapRole};
use crate::search::{BackwardSearch, RoutingGraph};
use crate::snap::Snapper;
use crate::snap::coverage::{Coverage, Interval};
use crate::snap::land::{Land, LandScratch, Walk};
use crate::topology::Stop;

/// What all areas of a call are drawn on.
#[derive(Clone, Copy)]
pub struct Canvas<'a> {
    pub roads: &'a Roads<'a>,
    pub snapper: &'a Snapper<'a>,
    /// No land counts that is farther from its road.
    pub margin: f64,
}

impl Canvas<'_> {
    /// The window of the land around `edges`, if they have lines.
    pub fn window(&self, edges: impl Iterator<Item = EdgeIx>, watch: &Watch) -> Result<Option<Window>> {
        let (lines, mut points) = (&self.roads.topology.lines, Vec::new());
        for line in edges.map(|edge| lines.line(edge)) {
            watch.spend(1 + line.len())?;
            points.try_extend(&line)?;
        }
        Ok(Window::around(lines.frame(), points.into_iter(), self.margin))
    }

    /// Finds the roads of `region` that take objects. Where the way to them is limited, it also runs `search`, narrows the
    /// margin, and returns that limit.
    fn cover(
        &mut self,
        region: &Region,
        search: &mut BackwardSearch,
        zone_nodes: &mut BitSet,
        coverage: &mut Coverage,
    ) -> Result<Option<Distance>> {
        let (roads, watch) = (self.roads, search.watch);
        let limits_walks = |&limit: &Distance| roads.off_road_cost > 0.0 && limit < CLOSED - 1;
        coverage.clear();
        let limit = match region {
            &Region::Within(entrances, limit) => cover_isochrone(search, entrances, limit, coverage).map(|()| limit)?,
            Region::Zone(zone) => {
                zone.intervals.iter().try_for_each(|&Interval { edge, from, to }| coverage.add(edge, from, to))?;
                if limits_walks(&zone.limit) {
                    zone_nodes.reset(search.graph.node_count())?;
                    zone.nodes.iter().try_for_each(|&node| zone_nodes.insert(node as usize).map(drop))?;
                    search.start(&zone.entrances, zone.limit)?;
                    search.run(|node, _| Ok(zone_nodes.contains(node.get())))?;
                }
                zone.limit
            }
        };
        coverage.finish(roads, |edge| roads.takes(edge, SnapRole::Object), watch)?;
        let limit = Some(limit).filter(limits_walks);
        self.margin =
            limit.map_or(self.margin, |limit| self.margin.min(roads.metric.report(limit + 1) / roads.off_road_cost));
        Ok(limit)
    }
}

/// One thread's working memory.
#[derive(Default)]
pub struct Painter {
    coverage: Coverage,
    dijkstra: Dijkstra,
    zone_nodes: BitSet,
    land: LandScratch,
}

impl Painter {
    /// The window of an area's land if it has any, and the number of its edges.
    pub fn measure(&mut self, mut canvas: Canvas, region: &Region, watch: &Watch) -> Result<(Option<Window>, usize)> {
        let mut search = BackwardSearch::new(RoutingGraph::of(canvas.roads), &mut self.dijkstra, watch);
        canvas.cover(region, &mut search, &mut self.zone_nodes, &mut self.coverage)?;
        Ok((canvas.window(self.coverage.edges(), watch)?, self.coverage.edges().count()))
    }

    pub fn draw(
        &mut self,
        mut canvas: Canvas,
        region: &Region,
        resolution: f64,
        watch: &Watch,
    ) -> Result<MultiPolygon> {
        let mut search = BackwardSearch::new(RoutingGraph::of(canvas.roads), &mut self.dijkstra, watch);
        let limit = canvas.cover(region, &mut search, &mut self.zone_nodes, &mut self.coverage)?;
        let Some(window) = canvas.window(self.coverage.edges(), watch)? else { return Ok(MultiPolygon(Vec::new())) };
        let grid = Grid::new(window, resolution.max(window.finest_resolution()));
        let walks = limit.map(|limit| Walks { roads: canvas.roads, search: &search, limit });
        let mut land = Land::new(canvas.snapper, canvas.roads, &mut self.land, watch);
        land.cells(&self.coverage, canvas.margin, walks.as_ref().map(|walks| walks as &dyn Walk), &grid)?
            .trace(&grid, watch)
    }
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

//! The land of a facility: its roads first, then the cells that snap to them, then their outline.
//!
//! Areas are drawn one at a time, so memory follows the largest and not the batch.

use geo_types::MultiPolygon;

use super::Solver;
use super::stretch::Stretch;
use crate::base::search::Search;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, Result, Watch};
use crate::facilities::Facilities;
use crate::geo::grid::{Grid, Window};
use crate::roads::cost::CLOSED;
use crate::roads::coverage::Coverage;
use crate::roads::{Place, Roads, SnapRole};
use crate::snap::Snapper;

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
    roads: Roads<'a>,
    snapper: Snapper<'a>,
    catchment: Catchment<'a, 's>,
    margin: f64,
    watch: &'a Watch<'a>,
    coverage: Coverage,
    search: Search,
}

impl<'a, 's> Areas<'a, 's> {
    /// Areas of the land that is within `margin` of a road, and that the snapper would put on it.
    pub fn new(
        roads: Roads<'a>,
        snapper: Snapper<'a>,
        catchment: Catchment<'a, 's>,
        margin: f64,
        watch: &'a Watch<'a>,
    ) -> Self {
        let margin = margin.min(snapper.max_distance());
        Self { roads, snapper, catchment, margin, watch, coverage: Coverage::default(), search: Search::default() }
    }

    /// The finest resolution at which the area of `facility` can be drawn. It takes a small part of that time.
    pub fn finest_resolution(&mut self, facility: FacilityIx) -> Result<f64> {
        Ok(self.cover(facility)?.map_or(0.0, |window| window.finest_resolution()))
    }

    /// The area of `facility`, at `resolution` or else at its finest.
    pub fn draw(&mut self, facility: FacilityIx, resolution: f64) -> Result<MultiPolygon> {
        let Some(window) = self.cover(facility)? else { return Ok(MultiPolygon(Vec::new())) };
        let grid = Grid::new(window, resolution.max(window.finest_resolution()));
        self.snapper.land(&self.roads, &self.coverage, &grid, self.margin, self.watch)?.trace(&grid, self.watch)
    }

    /// Finds the roads of `facility` that take objects, and returns the window of their land.
    fn cover(&mut self, facility: FacilityIx) -> Result<Option<Window>> {
        self.coverage.clear();
        match &mut self.catchment {
            Catchment::Nearest(solver) => solver.cover_zone(facility, &mut self.coverage)?,
            &mut Catchment::Within(facilities, limit) => self.cover_isochrone(facilities.places(facility), limit)?,
        }
        let (roads, mut points) = (&self.roads, Vec::new());
        self.coverage.finish(roads, |edge| roads.takes(edge, SnapRole::Object), self.watch)?;
        for line in self.coverage.edges().map(|edge| roads.line(edge)) {
            self.watch.spend(1 + line.len())?;
            points.try_extend(&line)?;
        }
        Ok(Window::around(roads.frame(), points.into_iter(), self.margin))
    }

    fn cover_isochrone(&mut self, entrances: impl Iterator<Item = Place>, limit: Option<f64>) -> Result<()> {
        let Self { roads, watch, coverage, search, .. } = self;
        let limit = roads.scale().longest(limit);
        // Covers the spots of an edge from which the one at `fraction` costs at most `spare`.
        let mut cover_around = |edge: EdgeIx, fraction: f64, spare: Distance| {
            let [before, after] = roads.edge(edge).costs.map(|cost| match cost {
                CLOSED => 0.0,
                _ if cost <= spare => 1.0,
                // A cost along an edge is rounded to the nearest unit.
                _ => (spare as f64 + 0.5) / cost as f64,
            });
            coverage.add(edge, (fraction - before).max(0.0), (fraction + after).min(1.0))
        };
        search.start(roads.vertex_count())?;
        for entrance in entrances {
            watch.spend(4)?;
            if let Place::Edge(edge, fraction) = entrance {
                cover_around(edge, fraction, limit)?;
            }
            for (vertex, offset) in roads.entries(entrance).into_iter().flatten() {
                search.relax_below(vertex, offset, limit + 1)?;
            }
        }
        while let Some((vertex, distance)) = search.settle() {
            watch.spend(4 * (1 + roads.links(vertex).len()))?;
            for link in roads.links(vertex) {
                cover_around(link.edge(), link.end() as f64, limit - distance)?;
            }
            for (tail, cost) in roads.arcs_in(vertex) {
                search.relax_below(tail, distance + cost, limit + 1)?;
            }
        }
        Ok(())
    }
}

impl Solver<'_> {
    /// Makes `facility` the whole batch, and adds its zone to `coverage`.
    ///
    /// All land in the angle outside a corner snaps to that one spot. So it matters whether a vertex, or
    /// the very end of a stretch, has the facility.
    fn cover_zone(&mut self, facility: FacilityIx, coverage: &mut Coverage) -> Result<()> {
        self.zones.reset(&self.context)?;
        self.ask_about(facility)?;
        let (edges, mut stretches) = (self.zone_edges()?, Vec::new());
        self.stretches_on(&edges, |stretch| stretches.try_push(stretch))?;
        for edge in edges {
            self.context.watch.spend(2)?;
            for (fraction, end) in [0.0, 1.0].into_iter().zip(self.context.roads.edge(edge).ends) {
                if self.zones.vertices.contains(end.get()) {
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
                self.nearest(&[Place::Edge(edge, end)], |_, nearest| {
                    has_it = nearest.iter().any(|near| near.facility == facility)
                })?;
                if has_it {
                    coverage.add(
                        edge,
                        (end - SAME_SPOT).max(0f64.next_up()),
                        (end + SAME_SPOT).min(1f64.next_down()),
                    )?;
                }
            }
        }
        Ok(())
    }
}

//! The land of a facility, or around some places, as polygons.
//!
//! The calling thread finds the roads of some areas, since only it may use the solver. All threads then draw them.

mod painter;
mod region;
mod walks;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use geo_types::MultiPolygon;

use self::painter::{Canvas, Painter};
pub use self::region::Catchment;
use self::region::Region;
use crate::base::threads::{scratch_for_each, share};
use crate::base::{Error, Grow, Result, Watch};
use crate::geo::grid::Window;
use crate::knn::solver::Solver;
use crate::roads::Roads;
use crate::snap::Snapper;

/// The threads are given up to so many areas at a time.
const AREAS_AT_ONCE: usize = 256;
/// They take up no further one while the waiting areas have this many intervals, or the drawn ones this many points.
const ITEMS_AT_ONCE: usize = 1 << 20;

/// Draws areas.
pub struct Areas<'a, 's> {
    canvas: Canvas<'a>,
    solver: Option<&'a mut Solver<'s>>,
    watch: &'a Watch<'a>,
    /// One for each thread.
    painters: Vec<Painter>,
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
    ) -> Result<Self> {
        let canvas = Canvas { roads, snapper, margin: margin.min(snapper.max_distance()) };
        Ok(Self { canvas, solver, watch, painters: scratch_for_each(watch)? })
    }

    /// If one of `areas` cannot be drawn at `resolution`, a resolution at which all can.
    ///
    /// Areas are measured one by one. Once that has taken a part of the time of measuring the whole network, its size is
    /// used as a bound on theirs.
    pub fn coarser_resolution(&mut self, areas: &[Catchment], resolution: f64) -> Result<Option<f64>> {
        let finest = |window: Option<Window>| window.map_or(0.0, |window| window.finest_resolution());
        let (canvas, watch) = (self.canvas, self.watch);
        let (adjacency, mut needed, mut measured, mut for_all) = (canvas.roads.topology.adjacency, 0f64, 0, None);
        watch.begin("measuring areas", areas.len())?;
        for &area in areas {
            // An edge of an area takes far longer to find than one of the network takes to measure.
            if 32 * measured > adjacency.edge_count() && for_all.is_none() {
                for_all = Some(finest(canvas.window(adjacency.edges(), watch)?));
            }
            let is_decided =
                |&for_all: &f64| for_all <= resolution || (resolution < needed && measured > adjacency.edge_count());
            if let Some(for_all) = for_all.filter(is_decided) {
                return Ok((resolution < needed).then_some(for_all.max(needed)));
            }
            let region = Region::of(area, canvas.roads, self.solver.as_deref_mut())?;
            let (window, edge_count) = self.painters[0].measure(canvas, &region, watch)?;
            (needed, measured) = (needed.max(finest(window)), measured + edge_count);
            watch.advance(64)?;
        }
        Ok((resolution < needed).then_some(needed))
    }

    /// Gives `each` the areas in order, each at `resolution` or else at its finest.
    pub fn draw<E: From<Error>>(
        &mut self,
        areas: &[Catchment],
        resolution: f64,
        each: &mut dyn FnMut(&MultiPolygon) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let (mut areas, mut waiting) = (areas.iter(), Vec::<(Region, Option<MultiPolygon>)>::new());
        self.watch.begin("drawing areas", areas.len())?;
        loop {
            let mut size: usize = waiting.iter().map(|(region, _)| region.size()).sum();
            while waiting.len() < AREAS_AT_ONCE
                && (size < ITEMS_AT_ONCE || waiting.len() < self.painters.len())
                && let Some(&area) = areas.next()
            {
                let region = Region::of(area, self.canvas.roads, self.solver.as_deref_mut())?;
                size += region.size();
                waiting.try_push((region, None))?;
            }
            if waiting.is_empty() {
                return Ok(());
            }
            let drawn = self.draw_some(&mut waiting, resolution)?;
            waiting.drain(..drawn).filter_map(|(_, area)| area).try_for_each(|area| each(&area))?;
        }
    }

    /// Draws one or more regions from the first on, and returns how many.
    fn draw_some(&mut self, regions: &mut [(Region, Option<MultiPolygon>)], resolution: f64) -> Result<usize> {
        let (canvas, points) = (self.canvas, AtomicUsize::new(0));
        let next = regions.iter_mut().take_while(|_| points.load(Relaxed) < ITEMS_AT_ONCE);
        share(next, &mut self.painters, self.watch, |(region, drawn), painter, watch| {
            let area = drawn.insert(painter.draw(canvas, region, resolution, watch)?);
            let rings = area.iter().flat_map(|polygon| polygon.interiors().iter().chain([polygon.exterior()]));
            points.fetch_add(rings.map(|ring| ring.0.len()).sum(), Relaxed);
            watch.advance(64)
        })?;
        Ok(regions.iter().take_while(|(_, drawn)| drawn.is_some()).count())
    }
}

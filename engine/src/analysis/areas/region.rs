//! What is known of an area's roads before any thread draws it.

use crate::analysis::stretches::{Stretch, stretches_on};
use crate::base::buffer::collect;
use crate::base::{Distance, EdgeIx, FacilityIx, Grow, Result};
use crate::knn::solver::Solver;
use crate::roads::Roads;
use crate::snap::coverage::Interval;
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

pub enum Region<'a> {
    /// All within this distance of one of these stops.
    Within(&'a [Stop], Distance),
    Zone(Zone),
}

/// The roads that have a facility among their k nearest.
#[derive(Default)]
pub struct Zone {
    pub intervals: Vec<Interval>,
    pub entrances: Vec<Stop>,
    pub nodes: Vec<u32>,
    pub limit: Distance,
}

impl<'a> Region<'a> {
    pub fn of(area: Catchment<'a>, roads: &Roads, solver: Option<&mut Solver>) -> Result<Self> {
        let (facility, solver) = match (area, solver) {
            (Catchment::Within(entrances, limit), _) => {
                return Ok(Self::Within(entrances, roads.metric.longest(limit)));
            }
            (Catchment::Nearest(_), None) => return Ok(Self::Zone(Zone::default())),
            (Catchment::Nearest(facility), Some(solver)) => (facility, solver),
        };
        let (intervals, watch) = (cover_zone(solver, facility)?, solver.context.watch);
        Ok(Self::Zone(Zone {
            intervals,
            entrances: collect(solver.context.facilities.places(facility), watch)?,
            nodes: collect(solver.zones.nodes.members().iter().copied(), watch)?,
            limit: solver.context.max_distance,
        }))
    }

    /// How many items it holds.
    pub fn size(&self) -> usize {
        if let Self::Zone(zone) = self { zone.intervals.len() + zone.entrances.len() } else { 0 }
    }
}

/// Makes `facility` the whole batch, and returns the spots of its zone.
///
/// All land in the angle outside a corner snaps to that one spot. So it matters whether a vertex, or
/// the very end of a stretch, has the facility.
fn cover_zone(solver: &mut Solver, facility: FacilityIx) -> Result<Vec<Interval>> {
    solver.zones.reset(&solver.context)?;
    solver.ask_about(facility)?;
    let (edges, mut stretches, mut intervals) = (solver.zone_edges()?, Vec::new(), Vec::new());
    let mut add = |edge: EdgeIx, from: f64, to: f64| intervals.try_push(Interval { edge, from, to });
    stretches_on(solver, &edges, &mut |stretch| stretches.try_push(stretch))?;
    for edge in edges {
        solver.context.watch.spend(2)?;
        for (fraction, end) in [0.0, 1.0].into_iter().zip(solver.context.graph.end_nodes(edge)) {
            if solver.zones.nodes.contains(end.get()) {
                add(edge, fraction, fraction)?;
            }
        }
    }
    for Stretch { edge, from, to, .. } in stretches {
        let inner_from = if from > 0.0 { from + SAME_SPOT } else { from.next_up() };
        let inner_to = if to < 1.0 { to - SAME_SPOT } else { to.next_down() };
        add(edge, inner_from, inner_to)?;
        for end in [from, to].into_iter().filter(|&end| 0.0 < end && end < 1.0) {
            let mut has_it = false;
            solver.nearest(&[Place::Edge(edge, end).into()], &mut |_, nearest| {
                has_it = nearest.iter().any(|near| near.facility == facility)
            })?;
            if has_it {
                add(edge, (end - SAME_SPOT).max(0f64.next_up()), (end + SAME_SPOT).min(1f64.next_down()))?;
            }
        }
    }
    Ok(intervals)
}

//! What an object has left of a limit for the way between its point and its road.

use crate::base::{Distance, EdgeIx};
use crate::metric::cost::{CLOSED, along};
use crate::roads::Roads;
use crate::search::BackwardSearch;
use crate::snap::Snapped;
use crate::snap::land::Walk;
use crate::topology::{Place, Stop};

/// More than rounding changes a distance by, in the metric's units and as a part of itself.
const ROUNDING: (f64, f64) = (4.0, 1e-9);

pub struct Walks<'a> {
    pub roads: &'a Roads<'a>,
    /// A finished search from the entrances, within `limit`.
    pub search: &'a BackwardSearch<'a>,
    pub limit: Distance,
}

impl Walks<'_> {
    /// No spot between two fractions is nearer. Each way from there gets shorter toward one of the two.
    fn least_distance(&self, edge: EdgeIx, from: f64, to: f64) -> Option<Distance> {
        let stop = |fraction: f64| match fraction {
            0.0 | 1.0 => Place::Vertex(self.search.graph.arcs.edge(edge).ends[fraction as usize]),
            _ => Place::Edge(edge, fraction),
        };
        let at_entrance = self.search.entrances.has_between(edge, from, to).then_some(0);
        [from, to]
            .into_iter()
            .filter_map(|fraction| self.search.distance_from(stop(fraction).into()))
            .chain(at_entrance)
            .min()
    }

    /// No spot between two fractions is farther, by the ways that are open to all of them.
    fn greatest_distance(&self, edge: EdgeIx, from: f64, to: f64) -> Option<Distance> {
        let BackwardSearch { graph, entrances, .. } = self.search;
        let ([there, back], [source, target]) = (graph.costs(edge), graph.exit_nodes(edge));
        let fraction_of = |stop: Stop| stop.on_edge().map_or(0.0, |(_, fraction)| fraction);
        let going_back = (back != CLOSED).then(|| {
            let behind = entrances.next_to((edge, from)).filter(|&stop| fraction_of(stop) <= from);
            let direct = behind.map(|stop| along(back, to) - along(back, fraction_of(stop)) + stop.surcharge);
            direct.chain(self.search.distance(source).map(|rest| rest.saturating_add(along(back, to)))).min()
        });
        let going_on = (there != CLOSED).then(|| {
            let ahead = entrances.next_to((edge, to)).filter(|&stop| fraction_of(stop) >= to);
            let direct = ahead.map(|stop| along(there, fraction_of(stop)) - along(there, from) + stop.surcharge);
            direct.chain(self.search.distance(target).map(|rest| rest.saturating_add(there - along(there, from)))).min()
        });
        going_back.flatten().into_iter().chain(going_on.flatten()).min()
    }
}

impl Walk for Walks<'_> {
    fn spare(&self, edge: EdgeIx, from: f64, to: f64) -> [f64; 2] {
        let per_unit = self.roads.metric.report(1) / self.roads.off_road_cost;
        let slack = ROUNDING.0 + ROUNDING.1 * self.limit as f64;
        let spare = |distance: Option<Distance>, slack: f64| {
            distance.map_or(f64::NEG_INFINITY, |distance| (self.limit as f64 - distance as f64 + slack) * per_unit)
        };
        [spare(self.greatest_distance(edge, from, to), -slack), spare(self.least_distance(edge, from, to), slack)]
    }

    fn admits(&self, Snapped { position, distance, .. }: Snapped) -> bool {
        let stop =
            self.roads.place(position).ok().and_then(|place| self.roads.charge(place.into(), 0.0, distance).ok());
        stop.is_some_and(|stop| self.search.distance_from(stop).is_some())
    }
}

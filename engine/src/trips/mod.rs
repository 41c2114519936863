//! The best ways between any places: one distance, a route, or a matrix.
//!
//! [`Trips`] answers by searching the roads, or from a [`Hierarchy`] once it has one. The answers are the same, but that a
//! route may be any of those with the least cost and length.

mod direct;
mod effort;
mod matrix;
mod search;

pub use self::direct::Endpoint;
use self::effort::Effort;
pub use self::effort::TripEstimates;
pub use self::matrix::Reached;
use self::matrix::{DEFAULT_MEMORY, Matrix, MatrixScratch};
use self::search::Goals;
use crate::base::{Distance, Error, Failure, Grow, NodeIx, Result, Watch};
use crate::cch::{Climb, Hierarchy, Hops, meet, unpack};
use crate::roads::Roads;
use crate::search::Leg;
use crate::search::route::Route;
use crate::search::weights::{Gate, Side, Weight, WeightedGraph};

/// Working memory, to be kept from one call to the next. It suits any network.
#[derive(Default)]
pub struct TripScratch {
    own: MatrixScratch,
    climbs: [Climb; 2],
    hops: Hops,
    /// Those of the latest way. It has none if it stays on its edge.
    nodes: Vec<NodeIx>,
    legs: Vec<Leg>,
}

/// Finds ways from origins to destinations, whatever the roads' direction of travel.
pub struct Trips<'a> {
    roads: &'a Roads<'a>,
    graph: WeightedGraph<'a>,
    hierarchy: Option<Hierarchy<'a>>,
    effort: Effort,
    memory: usize,
    scratch: &'a mut TripScratch,
    watch: &'a Watch<'a>,
}

impl<'a> Trips<'a> {
    /// It searches, until it is given a hierarchy.
    pub fn new(roads: &'a Roads<'a>, scratch: &'a mut TripScratch, watch: &'a Watch<'a>) -> Self {
        Self {
            roads,
            graph: WeightedGraph::new(roads),
            hierarchy: None,
            effort: Effort::default(),
            memory: DEFAULT_MEMORY,
            scratch,
            watch,
        }
    }

    /// Answers from `hierarchy` from now on, which must have been made for these roads.
    pub fn use_hierarchy(&mut self, hierarchy: Hierarchy<'a>) {
        self.hierarchy = Some(hierarchy);
    }

    /// Whether it has been given one.
    pub fn has_hierarchy(&self) -> bool {
        self.hierarchy.is_some()
    }

    /// Gives [`Error::OverBudget`] in place of a search, once searches have settled this many nodes or are about to.
    pub fn limit_searches(&mut self, budget: u64) {
        self.effort.budget = budget;
    }

    /// Makes a matrix work in parts, so that it takes about this many bytes at most, beyond one row.
    pub fn limit_memory(&mut self, bytes: usize) {
        self.memory = bytes;
    }

    /// How many searches there have been, and how many nodes they have settled.
    pub fn searched(&self) -> [u64; 2] {
        self.effort.totals()
    }

    /// The cost from `origin` to the nearest of `entrances`, if there is a way.
    pub fn distance(&mut self, origin: Endpoint, entrances: &[Endpoint]) -> Result<Option<Distance>> {
        Ok(self.find::<false>(origin, entrances)?.map(|weight| weight.cost))
    }

    /// The best way from `origin` to any of `entrances`, with its length if that is known.
    pub fn route(&mut self, origin: Endpoint, entrances: &[Endpoint]) -> Result<Option<(Route<'_>, Option<f64>)>> {
        let Some(weight) = self.find::<true>(origin, entrances)? else { return Ok(None) };
        let (graph, TripScratch { nodes, legs, .. }) = (&self.graph, &mut *self.scratch);
        legs.clear();
        self.watch.spend(16 * entrances.len())?;
        if let Some((&first, &last)) = nodes.first().zip(nodes.last()) {
            let best_at = |node, gates: &mut dyn Iterator<Item = Gate>| {
                gates.filter(|gate| gate.node == node).min_by_key(|gate| gate.weight).and_then(|gate| gate.leg)
            };
            legs.try_extend(best_at(first, &mut graph.gates(origin.stop, Side::Origin)).as_slice())?;
            // In a loop of their own, the cache misses overlap.
            let links = nodes.iter().filter_map(|&node| graph.routing.links_out(node).first());
            std::hint::black_box(links.fold(0, |all, link| all ^ link.neighbour.0));
            for pair in nodes.windows(2) {
                self.watch.spend(4 * graph.routing.degree(pair[0]))?;
                legs.try_push(Leg::along(graph.best_link(pair[0], pair[1]).ok_or(Error::Layout)?))?;
            }
            let mut entries = entrances.iter().flat_map(|entrance| graph.gates(entrance.stop, Side::Destination));
            legs.try_extend(best_at(last, &mut entries).as_slice())?;
        } else {
            let ways = entrances.iter().filter_map(|&entrance| direct::way(graph, origin, entrance));
            legs.try_extend(ways.min_by_key(|way| (way.0, way.1.is_some())).and_then(|way| way.1).as_slice())?;
        }
        Ok(Some((Route { distance: weight.cost, legs, object: origin.stop.place() }, graph.report_length(weight))))
    }

    /// Calls `found` for each of `origins` in turn, with the destinations that it reaches within `max_distance`, in order.
    ///
    /// Each place is a list of its entrances, which is empty if it is not on the roads.
    pub fn matrix<E: From<Error>>(
        &mut self,
        places: [&[&[Endpoint]]; 2],
        max_distance: Option<f64>,
        mut found: impl FnMut(&[Reached]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut failure = Failure::default();
        let done = self.fill_matrix(places, max_distance, &mut |reached| failure.keep(found(reached)));
        failure.or(done)
    }

    fn fill_matrix(
        &mut self,
        places: [&[&[Endpoint]]; 2],
        max_distance: Option<f64>,
        found: &mut dyn FnMut(&[Reached]) -> Result<()>,
    ) -> Result<()> {
        let (metric, graph) = (&self.roads.metric, self.graph);
        let mut reached = Vec::new();
        reached.make_room(places[1].len())?;
        let mut report = |ways: &[(u32, Weight)]| {
            reached.clear();
            reached.extend(ways.iter().map(|&(destination, weight)| Reached {
                destination: destination as usize,
                distance: metric.report(weight.cost),
                length: graph.report_length(weight),
            }));
            found(&reached)
        };
        self.weigh_matrix(places, max_distance, &mut report)
    }

    /// As [`Self::matrix`], with each destination's position and the way's weight as it was summed.
    pub(crate) fn weigh_matrix(
        &mut self,
        [origins, destinations]: [&[&[Endpoint]]; 2],
        max_distance: Option<f64>,
        report: matrix::Report,
    ) -> Result<()> {
        let limit = self.roads.metric.longest(max_distance);
        let matrix =
            Matrix { graph: &self.graph, origins, destinations, limit, memory: self.memory, watch: self.watch };
        let mut others = Vec::new();
        others.resize_with(self.watch.thread_count() - 1, MatrixScratch::default);
        let mut scratch = Vec::from_iter(std::iter::once(&mut self.scratch.own).chain(&mut others));
        match &self.hierarchy {
            Some(hierarchy) => matrix.climb(hierarchy, &mut scratch, report),
            None => matrix.search(&self.effort, &mut scratch, report),
        }
    }

    /// The weight of the best way. If it `IS_FULL` that has a length, and the scratch has the way's nodes.
    fn find<const IS_FULL: bool>(&mut self, origin: Endpoint, entrances: &[Endpoint]) -> Result<Option<Weight>> {
        let graph = &if IS_FULL { self.graph } else { self.graph.without_lengths() };
        let (TripScratch { own, climbs, hops, nodes, .. }, watch) = (&mut *self.scratch, self.watch);
        nodes.clear();
        let Some(hierarchy) = &self.hierarchy else {
            self.effort.allow(0, 0)?;
            let goals = Goals::new(graph, &[entrances], Side::Destination, watch)?;
            self.effort.record(own.search.run(graph, &[origin], &goals, Weight::NONE.cost - 1, watch)?);
            let Some(&(_, weight)) = own.search.reached.first() else { return Ok(None) };
            if IS_FULL {
                own.search.list_nodes(graph, 0, nodes, watch)?;
            }
            return Ok(Some(weight));
        };
        watch.spend(entrances.len())?;
        let direct = entrances.iter().filter_map(|&entrance| direct::way(graph, origin, entrance));
        let mut best = direct.map(|way| way.0).min().unwrap_or(Weight::NONE);
        for entrance in entrances {
            if let Some((weight, peak)) =
                meet::<IS_FULL>((hierarchy, graph), [origin.stop, entrance.stop], best, climbs, watch)?
            {
                best = weight;
                if IS_FULL {
                    unpack(hierarchy, (climbs, peak), hops, nodes, watch)?;
                }
            }
        }
        Ok(best.exists().then_some(best))
    }
}

//! Each origin with its nearest destinations.

use super::ask::{Ask, PairPlan};
use super::finder::Finder;
use super::label::{Label, Measured};
use super::trip_graph::Terminals;
use crate::base::{Error, Failure, Grow, Watch, zeroed};
use crate::search::weights::{Side, WeightedGraph};

/// The way to a destination.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    /// Its position among the destinations.
    pub destination: usize,
    /// The least cost, in the unit of the cost column.
    pub distance: f64,
    /// The least length among the ways of that cost, if it is known.
    pub length: Option<f64>,
}

/// Calls `found` with each origin's position and its `k` nearest destinations, by distance and then by position.
/// Returns whether a hierarchy was used.
pub fn nearest_pairs<E: From<Error>>(
    trips: Terminals,
    k: usize,
    plan: PairPlan,
    watch: &Watch,
    found: PairSink<E>,
) -> Result<bool, E> {
    let (mut failure, mut has_hierarchy) = (Failure::default(), false);
    let done = join(trips, k, plan, watch, &mut |origin, pairs| failure.keep(found(origin, pairs)));
    failure.or(done.map(|has| has_hierarchy = has)).map(|()| has_hierarchy)
}

type PairSink<'a, E = Error> = &'a mut dyn FnMut(usize, &[Pair]) -> Result<(), E>;

fn join(trips: Terminals, k: usize, plan: PairPlan, watch: &Watch, found: PairSink) -> Result<bool, Error> {
    if trips.destinations.is_empty() {
        return Ok(false);
    }
    let (prices, mut pairs) = (zeroed(trips.destinations.len())?, Vec::new());
    let (metric, graph) = (&trips.roads.metric, WeightedGraph::new(trips.roads));
    let mut finder = Finder::<Measured>::new(trips, Side::Destination, plan, watch)?;
    finder.find_all(&Ask::new(k, &prices, &|_| u128::MAX), "finding pairs", &mut |origin, labels| {
        pairs.clear();
        pairs.make_room(labels.len())?;
        let pair = |label: &Measured| Pair {
            destination: label.source() as usize,
            distance: metric.report(label.weight().cost),
            length: graph.report_length(label.weight()),
        };
        pairs.extend(labels.iter().map(pair));
        found(origin, &pairs)
    })?;
    Ok(finder.has_hierarchy())
}

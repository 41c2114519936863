//! The ways that pass no node: along one edge, or between two places with the very same coordinates.

use crate::base::buffer::sort_by;
use crate::base::{Grow, Result, Watch};
use crate::geo::Point;
use crate::search::Leg;
use crate::search::weights::{Side, Weight, WeightedGraph};
use crate::topology::Stop;

/// An origin, or one entrance of a destination.
#[derive(Debug, Clone, Copy)]
pub struct Endpoint {
    /// Where it is on the roads.
    pub stop: Stop,
    /// The point that was put there. The way from a point to itself costs nothing, whichever roads it has.
    pub point: Option<Point>,
}

impl Endpoint {
    /// Two endpoints have no direct way unless they share one of these.
    fn keys(self) -> impl Iterator<Item = Key> {
        let edge = self.stop.on_edge().map(|(edge, _)| (false, [edge.0.into(), 0]));
        edge.into_iter().chain(self.point.map(|point| (true, point.map(|value| (value + 0.0).to_bits()))))
    }
}

type Key = (bool, [u64; 2]);

/// The direct way between two endpoints, and its leg unless it has no length.
pub fn way(graph: &WeightedGraph, origin: Endpoint, entrance: Endpoint) -> Option<(Weight, Option<Leg>)> {
    if origin.point.is_some() && origin.point == entrance.point {
        return Some((Weight::default(), None));
    }
    graph.direct(origin.stop, entrance.stop)
}

/// Finds the direct ways to or from some places.
pub struct DirectWays {
    side: Side,
    /// Each with the number of its place, in the order of the keys.
    endpoints: Vec<(Key, u32, Endpoint)>,
}

impl DirectWays {
    pub fn new(places: &[&[Endpoint]], side: Side, watch: &Watch) -> Result<Self> {
        let mut endpoints = Vec::new();
        for (number, place) in (0..).zip(places) {
            watch.spend(1 + place.len())?;
            for &endpoint in *place {
                endpoint.keys().try_for_each(|key| endpoints.try_push((key, number, endpoint)))?;
            }
        }
        sort_by(&mut endpoints, &|a, b| a.0.cmp(&b.0), watch)?;
        Ok(Self { side, endpoints })
    }

    /// Calls `each` with the number and the weight of each place that has a direct way to or from `other`.
    pub fn visit(
        &self,
        graph: &WeightedGraph,
        other: Endpoint,
        watch: &Watch,
        mut each: impl FnMut(u32, Weight) -> Result<()>,
    ) -> Result<()> {
        for key in other.keys() {
            let onward = &self.endpoints[self.endpoints.partition_point(|entry| entry.0 < key)..];
            for &(_, number, own) in onward.iter().take_while(|entry| entry.0 == key) {
                watch.spend(16)?;
                let found = if self.side == Side::Origin { way(graph, own, other) } else { way(graph, other, own) };
                found.map_or(Ok(()), |(weight, _)| each(number, weight))?;
            }
        }
        Ok(())
    }
}

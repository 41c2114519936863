//! The entrances of one facility or site that a trip can reach without leaving its edge.

use super::graph::RoutingGraph;
use crate::base::buffer::sort_by;
use crate::base::{Distance, EdgeIx, Grow, Result, Watch};
use crate::metric::cost::{CLOSED, along};
use crate::topology::Stop;

#[derive(Clone, Copy)]
struct Entrance {
    at: (EdgeIx, f64),
    /// The cheapest to go to among this one and those before it on its edge, and among this one and those after it.
    best: [Stop; 2],
}

/// The entrances that are inside edges, by edge and then by fraction.
#[derive(Default)]
pub struct Entrances(Vec<Entrance>);

impl Entrances {
    /// Replaces the entrances with those among `stops`.
    pub fn fill(&mut self, graph: &RoutingGraph, stops: &[Stop], watch: &Watch) -> Result<()> {
        self.0.clear();
        let inside = stops.iter().filter_map(|&stop| Some(Entrance { at: stop.on_edge()?, best: [stop; 2] }));
        inside.into_iter().try_for_each(|entrance| self.0.try_push(entrance))?;
        sort_by(&mut self.0, &|a, b| a.best[0].key().cmp(&b.best[0].key()), watch)?;
        self.0.dedup_by_key(|entrance| entrance.at);
        for on_edge in self.0.chunk_by_mut(|a, b| a.at.0 == b.at.0) {
            watch.spend(on_edge.len())?;
            let [there, back] = graph.costs(on_edge[0].at.0).map(|cost| if cost == CLOSED { 0 } else { cost });
            let fraction = |stop: Stop| stop.on_edge().map_or(0.0, |(_, fraction)| fraction);
            // Of two that cost the same, the nearer is kept.
            let from_target = |stop: Stop| back - along(back, fraction(stop)) + stop.surcharge;
            let from_source = |stop: Stop| along(there, fraction(stop)) + stop.surcharge;
            for next in 1..on_edge.len() {
                let previous = on_edge.len() - 1 - next;
                on_edge[next].best[0] =
                    std::cmp::min_by_key(on_edge[next].best[0], on_edge[next - 1].best[0], |&stop| from_target(stop));
                on_edge[previous].best[1] =
                    std::cmp::min_by_key(on_edge[previous].best[1], on_edge[previous + 1].best[1], |&stop| {
                        from_source(stop)
                    });
            }
        }
        Ok(())
    }

    /// The edges that have an entrance, each once.
    pub fn edges(&self) -> impl Iterator<Item = EdgeIx> {
        self.0.chunk_by(|a, b| a.at.0 == b.at.0).map(|entrances| entrances[0].at.0)
    }

    /// The best entrance in each direction from a spot, or at it. No other on its edge can be the nearest.
    #[inline]
    pub fn next_to(&self, spot: (EdgeIx, f64)) -> impl Iterator<Item = Stop> {
        let ahead = self.0.partition_point(|entrance| entrance.at < spot);
        let behind = ahead + usize::from(self.0.get(ahead).is_some_and(|entrance| entrance.at == spot));
        let on_edge = move |position: usize| self.0.get(position).filter(|entrance| entrance.at.0 == spot.0);
        let behind = behind.checked_sub(1).and_then(on_edge).map(|entrance| entrance.best[0]);
        behind.into_iter().chain(on_edge(ahead).map(|entrance| entrance.best[1]))
    }

    /// Whether an entrance lies between two fractions of an edge.
    pub fn has_between(&self, edge: EdgeIx, from: f64, to: f64) -> bool {
        self.0
            .get(self.0.partition_point(|entrance| entrance.at < (edge, from)))
            .is_some_and(|next| next.at <= (edge, to))
    }

    /// The cost from `stop` to the nearest entrance, without leaving its edge.
    #[inline]
    pub fn direct(&self, graph: &RoutingGraph, stop: Stop) -> Option<Distance> {
        self.next_to(stop.on_edge()?).filter_map(|entrance| graph.direct(stop, entrance)).min()
    }
}

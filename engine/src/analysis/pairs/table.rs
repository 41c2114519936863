//! The ways from all sources to a run of targets.

use std::ops::Range;

use super::label::{Label, TripWeight};
use super::trip_graph::{Terminal, Terminals, TripGraph};
use crate::base::buffer::{collect, filled};
use crate::base::{Result, Watch};
use crate::cch::Hierarchy;
use crate::search::weights::Side;
use crate::trips::{Endpoint, TripScratch, Trips};

/// A table has at most this many pairs, or else one target.
pub const MAX_PAIRS: usize = 1 << 22;

#[derive(Default)]
pub struct Table<W> {
    pub targets: Range<usize>,
    source_count: usize,
    /// By target and then by source. A way beyond the cutoff is closed.
    weights: Vec<W>,
}

impl<W: TripWeight> Table<W> {
    /// A table with no ways.
    pub fn new(source_count: usize, targets: Range<usize>) -> Result<Self> {
        Ok(Self { weights: filled(W::CLOSED, source_count * targets.len())?, source_count, targets })
    }

    /// The table of all pairs, from the roads' own hierarchy.
    pub fn of_hierarchy(
        (terminals, graph): (Terminals, &TripGraph<W>),
        sources: Side,
        hierarchy: Hierarchy,
        watch: &Watch,
    ) -> Result<Self> {
        let in_order =
            |origin, destination| if sources == Side::Origin { (origin, destination) } else { (destination, origin) };
        let (source_count, target_count) = in_order(terminals.origins.len(), terminals.destinations.len());
        let mut table = Self::new(source_count, 0..target_count)?;
        let mut improve = |origin, destination, weight| {
            let (source, target) = in_order(origin, destination);
            table.improve(source, target, weight);
        };

        // A matrix knows no delays between equal points, so those ways are taken from the chains.
        let endpoint = |terminal: &Terminal| Endpoint { stop: terminal.stop, point: None };
        let origins = collect(terminals.origins.iter().map(endpoint), watch)?;
        let entrances = collect(terminals.destinations.iter().copied().flatten().map(endpoint), watch)?;
        let destinations = terminals.destinations.iter().scan(&entrances[..], |rest, own| rest.split_off(..own.len()));
        let places = [&collect(origins.chunks(1), watch)?[..], &collect(destinations, watch)?[..]];
        let (scratch, mut origin) = (&mut TripScratch::default(), 0);
        let longest = terminals.roads.metric.longest(terminals.max_distance);
        let mut trips = Trips::new(terminals.roads, scratch, watch);
        trips.use_hierarchy(hierarchy);
        trips.weigh_matrix(places, terminals.max_distance, &mut |ways| {
            ways.iter().for_each(|&(destination, weight)| improve(origin, destination as usize, W::of(weight)));
            graph.visit_chains(origin, &mut |destination, weight| {
                if weight.cost() <= longest {
                    improve(origin, destination, weight);
                }
                watch.spend(4)
            })?;
            origin += 1;
            Ok(())
        })?;
        Ok(table)
    }

    #[inline]
    pub fn improve(&mut self, source: usize, target: usize, weight: W) {
        let known = &mut self.weights[(target - self.targets.start) * self.source_count + source];
        *known = weight.min(*known);
    }

    /// The label of each source that has a way to `target`.
    #[inline]
    pub fn labels<L: Label<Weight = W>>(&self, target: usize, prices: &[u128]) -> impl Iterator<Item = L> {
        let row = &self.weights[(target - self.targets.start) * self.source_count..][..self.source_count];
        let open = (0..).zip(row).zip(prices).filter(|((_, weight), _)| weight.is_open());
        open.map(|((source, &weight), &price)| L::at_source(source, price).plus(weight))
    }
}

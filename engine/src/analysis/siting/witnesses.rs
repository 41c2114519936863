//! The few objects whose distances to all sites are known. Sites that cannot cover them cannot cover everyone.

use super::cover::{Instance, Lists, Steps};
use super::site_search::Demand;
use crate::base::buffer::{collect, group, members, sort, sort_by};
use crate::base::dijkstra::Dijkstra;
use crate::base::{Distance, Grow, Result, zeroed};
use crate::search::RoutingGraph;
use crate::topology::Stop;

/// What settling a node costs, in the steps of [`Steps`].
pub const STEPS_PER_NODE: usize = 40;
/// An upper bound on the memory for a pair of a witness and a site, here and in the instances that are made of it.
const BYTES_PER_PAIR: usize = 96;

/// A distance to a site, and that site.
type Reach = (Distance, u32);

struct Witness {
    /// The distance to its nearest facility.
    threshold: Distance,
    /// Where its sites start and end.
    sites: (usize, usize),
}

pub struct Witnesses<'a> {
    graph: RoutingGraph<'a>,
    steps: &'a Steps<'a>,
    site_count: usize,
    /// The sites that can be entered from each node, each with the cost.
    entry_starts: Vec<u32>,
    entries: Vec<Reach>,
    /// The entrances that are inside edges with their sites, by edge.
    inside: Vec<(Stop, u32)>,
    dijkstra: Dijkstra,
    /// The sites that the last search found, nearest first.
    found: Vec<Reach>,
    witnesses: Vec<Witness>,
    sites: Vec<Reach>,
    /// For each node, the last round in which it was near a new witness.
    near_in: Vec<u32>,
    round: u32,
}

impl<'a> Witnesses<'a> {
    pub fn new(graph: RoutingGraph<'a>, sites: &[&[Stop]], steps: &'a Steps<'a>) -> Result<Self> {
        let entrances =
            || sites.iter().zip(0u32..).flat_map(|(&stops, site)| stops.iter().map(move |&stop| (stop, site)));
        let graph_ref = &graph;
        let of_entrance =
            move |(stop, site)| graph_ref.entries(stop).map(move |(node, cost)| (node.get(), (cost, site)));
        let (entry_starts, entries) = group(graph.node_count(), || entrances().flat_map(of_entrance), steps.watch)?;
        let mut inside = collect(entrances().filter(|(stop, _)| stop.on_edge().is_some()), steps.watch)?;
        sort_by(&mut inside, &|a, b| a.0.key().cmp(&b.0.key()), steps.watch)?;
        Ok(Self {
            graph,
            steps,
            site_count: sites.len(),
            entry_starts,
            entries,
            inside,
            dijkstra: Dijkstra::default(),
            found: Vec::new(),
            witnesses: Vec::new(),
            sites: Vec::new(),
            near_in: zeroed(graph.node_count())?,
            round: 0,
        })
    }

    pub fn bytes(&self) -> usize {
        self.sites.len() * BYTES_PER_PAIR
    }

    /// The nearest site to a place, and the earliest of those that are equally near.
    pub fn nearest_site(&mut self, place: Stop) -> Result<Option<u32>> {
        self.search(place, Distance::MAX, None)?;
        Ok(self.found.first().map(|&(_, site)| site))
    }

    /// Makes witnesses of at most `count` of `objects`, with their sites up to `limit`. It passes over an object that is within
    /// `spacing` of one of them, since the two would say much the same.
    pub fn add<'o>(
        &mut self,
        objects: impl Iterator<Item = &'o Demand>,
        mut count: usize,
        [spacing, limit]: [Distance; 2],
    ) -> Result<()> {
        self.round += 1;
        for object in objects {
            self.steps.spend(8)?;
            if self
                .graph
                .exits(object.place)
                .into_iter()
                .flatten()
                .any(|(node, _)| self.near_in[node.get()] == self.round)
            {
                continue;
            }
            self.search(object.place, limit.min(object.threshold), Some(spacing))?;
            let start = self.sites.len();
            self.sites.try_extend(&self.found)?;
            self.witnesses.try_push(Witness { threshold: object.threshold, sites: (start, self.sites.len()) })?;
            count -= 1;
            if count == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Finds the sites within `limit`, and marks the nodes within `spacing`. Without that, it stops at the nearest site.
    fn search(&mut self, place: Stop, mut limit: Distance, spacing: Option<Distance>) -> Result<()> {
        let Self { graph, steps, dijkstra, found, .. } = self;
        found.clear();
        if let Some((edge, _)) = place.on_edge() {
            let edge_of = |&(stop, _): &(Stop, u32)| stop.on_edge().map(|(edge, _)| edge);
            let later = &self.inside[self.inside.partition_point(|entrance| edge_of(entrance) < Some(edge))..];
            for &(entrance, site) in later.iter().take_while(|entrance| edge_of(entrance) == Some(edge)) {
                steps.spend(4)?;
                found.try_extend(graph.direct(place, entrance).map(|distance| (distance, site)).as_slice())?;
            }
        }
        dijkstra.start(graph.node_count())?;
        graph.exits(place).into_iter().flatten().try_for_each(|(node, cost)| dijkstra.relax(node, cost))?;
        let mut compared = 0;
        while let Some((node, distance)) = dijkstra.settle().filter(|&(_, distance)| distance <= limit) {
            let entries = members(&self.entry_starts, &self.entries, node.get());
            steps.spend(STEPS_PER_NODE + 4 * entries.len())?;
            entries.iter().try_for_each(|&(cost, site)| found.try_push((distance.saturating_add(cost), site)))?;
            match spacing {
                Some(spacing) if distance <= spacing => self.near_in[node.get()] = self.round,
                Some(_) => {}
                None => {
                    limit = found[compared..].iter().fold(limit, |limit, site| limit.min(site.0));
                    compared = found.len();
                }
            }
            graph.arcs_out(node).try_for_each(|(head, cost)| dijkstra.relax(head, distance + cost))?;
        }
        found.retain(|&(distance, _)| distance <= limit);
        sort_by(found, &|a, b| (a.1, a.0).cmp(&(b.1, b.0)), steps.watch)?;
        found.dedup_by_key(|&mut (_, site)| site);
        sort(found, steps.watch)
    }

    /// The witnesses that have no facility within `radius`, each with its sites within that radius and beyond it.
    fn at(&self, radius: Distance) -> impl Iterator<Item = (&Witness, (&[Reach], &[Reach]))> {
        self.witnesses.iter().filter(move |witness| witness.threshold > radius).map(move |witness| {
            let sites = &self.sites[witness.sites.0..witness.sites.1];
            (witness, sites.split_at(sites.partition_point(|site| site.0 <= radius)))
        })
    }

    /// The set cover for a radius that is within the limits that the witnesses were added with.
    pub fn instance(&self, radius: Distance) -> Result<Instance> {
        let mut rows = Lists::default();
        for (_, (within, _)) in self.at(radius) {
            self.steps.spend(8 + within.len())?;
            rows.push(within.iter().map(|&(_, site)| site))?;
        }
        Instance::new(rows, self.site_count, self.steps)
    }

    /// The next radius, within those limits, at which that set cover may be another.
    pub fn next_radius(&self, radius: Distance) -> Distance {
        let next =
            self.at(radius).map(|(witness, (_, beyond))| beyond.first().map_or(witness.threshold, |site| site.0));
        next.min().unwrap_or(Distance::MAX)
    }
}

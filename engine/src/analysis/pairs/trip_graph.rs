//! The roads with a node for each origin and each destination, so that a search between them has no special cases.
//!
//! The nodes are the origins, the destinations, those of the routing graph, and then *chains*. A chain carries the trips that
//! pass no node of the roads: those along one edge, and those between equal coordinates. It has a node for each entrance, and
//! so takes room for the places and not for their pairs.

use std::ops::Range;

use super::label::TripWeight;
use crate::base::buffer::{collect, sort_by};
use crate::base::{Error, Grow, NodeIx, Result, Watch, zeroed};
use crate::geo::Point;
use crate::metric::arcs::Direction;
use crate::roads::Roads;
use crate::search::weights::{Side, Weight, WeightedGraph};
use crate::topology::Stop;

/// An origin, or an entrance of a destination.
#[derive(Debug, Clone, Copy)]
pub struct Terminal {
    /// Where it is on the roads.
    pub stop: Stop,
    /// Its coordinates, if it was given by them.
    pub point: Option<Point>,
    /// The part of the stop's surcharge that is also paid between equal coordinates.
    pub delay: f64,
}

impl Terminal {
    /// Puts terminals in an order of their own. It is equal only for those that are the same in every way.
    pub fn key(&self) -> impl Ord + use<> {
        (self.stop.key(), self.point_key(), self.delay.to_bits())
    }

    fn point_key(&self) -> Option<[u64; 2]> {
        // Adding zero makes the two zeros one.
        self.point.map(|point| point.map(|value| (value + 0.0).to_bits()))
    }
}

/// The trips that a question is about.
#[derive(Clone, Copy)]
pub struct Terminals<'a> {
    /// Trips follow their true direction, whatever their [`Travel`](crate::Travel).
    pub roads: &'a Roads<'a>,
    /// Where trips start.
    pub origins: &'a [Terminal],
    /// The entrances of each destination.
    pub destinations: &'a [&'a [Terminal]],
    /// Longer trips, in the unit of the cost column, do not count.
    pub max_distance: Option<f64>,
}

/// An arc that is not one of the roads.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct AddedArc<W> {
    /// The head, and the tail.
    ends: [u32; 2],
    /// The numbers, from 1, of the next arc with the same tail, and with the same head.
    next: [u32; 2],
    weight: W,
}

pub struct TripGraph<'a, W> {
    roads: &'a Roads<'a>,
    graph: WeightedGraph<'a>,
    pub origins: Range<u32>,
    pub destinations: Range<u32>,
    road_nodes: Range<u32>,
    pub node_count: usize,
    /// The numbers, from 1, of the first added arc that leaves each node, and that enters it.
    first: Vec<[u32; 2]>,
    added: Vec<AddedArc<W>>,
}

/// An entrance, and the node of its destination.
type Entrance<'a> = (&'a Terminal, u32);

impl<'a, W: TripWeight> TripGraph<'a, W> {
    pub fn new(Terminals { roads, origins, destinations, .. }: Terminals<'a>, watch: &Watch) -> Result<Self> {
        let (graph, places) = (WeightedGraph::new(roads), origins.len() + destinations.len());
        let graph = if W::HAS_LENGTH { graph } else { graph.without_lengths() };
        let node_count = places + graph.routing.node_count();
        // An entrance is in at most four chains.
        let most_nodes = node_count + 4 * destinations.iter().map(|entrances| entrances.len()).sum::<usize>();
        u32::try_from(most_nodes).map_err(|_| Error::TooMany("places"))?;
        let mut trips = Self {
            roads,
            graph,
            origins: 0..origins.len() as u32,
            destinations: origins.len() as u32..places as u32,
            road_nodes: places as u32..node_count as u32,
            node_count,
            first: zeroed(most_nodes)?,
            added: Vec::new(),
        };
        let numbered = trips.destinations.clone().zip(destinations);
        let mut entrances =
            collect(numbered.flat_map(|(node, entrances)| entrances.iter().map(move |end| (end, node))), watch)?;
        trips.join_to_roads(origins, &entrances, watch)?;
        trips.join_along_edges(origins, &mut entrances, watch)?;
        trips.join_equal_points(origins, &mut entrances, watch)?;
        Ok(trips)
    }

    /// The number of nodes that are places, which come first.
    pub fn place_count(&self) -> usize {
        self.destinations.end as usize
    }

    pub fn edge_count(&self) -> usize {
        self.graph.routing.edge_count()
    }

    /// Calls `each` with the far end and the weight of each arc that leaves `node`, or going backward enters it.
    #[inline]
    pub fn visit(&self, node: u32, direction: Direction, mut each: impl FnMut(u32, W) -> Result<()>) -> Result<()> {
        let mut next = self.first[node as usize][direction as usize];
        while let Some(&AddedArc { ends, next: others, weight }) = self.added.get((next as usize).wrapping_sub(1)) {
            each(ends[direction as usize], weight)?;
            next = others[direction as usize];
        }
        if !self.road_nodes.contains(&node) {
            return Ok(());
        }
        let side = if direction == Direction::Forward { Side::Origin } else { Side::Destination };
        self.graph.visit_arcs(NodeIx(node - self.road_nodes.start), side, |far, link, cost| {
            each(self.of_road(far), W::of(self.graph.weigh(link, cost)))
        })
    }

    /// Calls `each` with the position of a destination and a weight, for every way from `origin` along a chain.
    pub fn visit_chains(&self, origin: usize, each: &mut dyn FnMut(usize, W) -> Result<()>) -> Result<()> {
        self.visit(origin as u32, Direction::Forward, |start, weight| {
            let mut next = Some((start, weight)).filter(|_| start >= self.road_nodes.end);
            while let Some((node, so_far)) = next.take() {
                self.visit(node, Direction::Forward, |far, weight| {
                    if self.destinations.contains(&far) {
                        return each((far - self.destinations.start) as usize, so_far.plus(weight));
                    }
                    next = Some((far, so_far.plus(weight)));
                    Ok(())
                })?;
            }
            Ok(())
        })
    }

    #[inline]
    fn of_road(&self, node: NodeIx) -> u32 {
        self.road_nodes.start + node.0
    }

    fn add_arc(&mut self, tail: u32, head: u32, weight: W) -> Result<()> {
        let number = u32::try_from(self.added.len() + 1).map_err(|_| Error::TooMany("ways to the places"))?;
        let next =
            [(tail, 0), (head, 1)].map(|(node, side)| std::mem::replace(&mut self.first[node as usize][side], number));
        self.added.try_push(AddedArc { ends: [head, tail], next, weight })
    }

    fn join_to_roads(&mut self, origins: &[Terminal], entrances: &[Entrance], watch: &Watch) -> Result<()> {
        let graph = self.graph;
        self.added.make_room(2 * (origins.len() + entrances.len()))?;
        for (node, origin) in (0..).zip(origins) {
            watch.spend(16)?;
            for exit in graph.gates(origin.stop, Side::Origin) {
                self.add_arc(node, self.of_road(exit.node), W::of(exit.weight))?;
            }
        }
        for &(entrance, node) in entrances {
            for entry in graph.gates(entrance.stop, Side::Destination) {
                watch.spend(8)?;
                self.add_arc(self.of_road(entry.node), node, W::of(entry.weight))?;
            }
        }
        Ok(())
    }

    /// Each origin joins three chains: of the entrances behind it on its edge, at its very spot, and ahead of it.
    fn join_along_edges(&mut self, origins: &[Terminal], entrances: &mut [Entrance], watch: &Watch) -> Result<()> {
        let spot = |end: &Terminal| end.stop.on_edge().map(|(edge, fraction)| (edge, fraction.to_bits()));
        sort_by(entrances, &|a, b| spot(a.0).cmp(&spot(b.0)), watch)?;
        let inside = &entrances[entrances.partition_point(|entrance| spot(entrance.0).is_none())..];
        let mut chains: [Vec<u32>; 3] = [zeroed(inside.len())?, zeroed(inside.len())?, zeroed(inside.len())?];
        for (node, origin) in (0..).zip(origins) {
            watch.spend(16)?;
            let Some((edge, bits)) = spot(origin) else { continue };
            let before = |bits| inside.partition_point(|entrance| spot(entrance.0) < Some((edge, bits)));
            let on_edge = before(0)..before(u64::MAX);
            if on_edge.is_empty() {
                continue;
            }
            let (start, end) = (before(bits), before(bits + 1));
            let runs: [&mut dyn Iterator<Item = usize>; 3] =
                [&mut (on_edge.start..start).rev(), &mut (start..end), &mut (end..on_edge.end)];
            for (run, nodes) in runs.into_iter().zip(&mut chains) {
                let (mut tail, mut from) = (node, origin.stop);
                for position in run {
                    watch.spend(16)?;
                    let (Terminal { stop, .. }, destination) = inside[position];
                    let Some((weight, _)) = self.graph.direct(from, stop.on_road()) else { break };
                    let exit = (destination, W::of(Weight { cost: stop.surcharge, length: 0 }));
                    if !self.extend_chain((tail, W::of(weight)), &mut nodes[position], exit)? {
                        break;
                    }
                    (tail, from) = (nodes[position], stop.place().into());
                }
            }
        }
        Ok(())
    }

    fn join_equal_points(&mut self, origins: &[Terminal], entrances: &mut [Entrance], watch: &Watch) -> Result<()> {
        let (roads, point) = (self.roads, Terminal::point_key);
        let delay =
            |end: &Terminal| roads.metric.surcharge(end.delay, 0.0).map(|cost| W::of(Weight { cost, length: 0 }));
        sort_by(entrances, &|a, b| point(a.0).cmp(&point(b.0)), watch)?;
        let mut nodes: Vec<u32> = zeroed(entrances.len())?;
        for (node, origin) in (0..).zip(origins).filter(|(_, origin)| origin.point.is_some()) {
            watch.spend(16)?;
            let (start, mut tail) = (entrances.partition_point(|entrance| point(entrance.0) < point(origin)), node);
            for position in (start..entrances.len()).take_while(|&next| point(entrances[next].0) == point(origin)) {
                watch.spend(16)?;
                let (entrance, destination) = entrances[position];
                let weight = if position == start { delay(origin)? } else { W::default() };
                if !self.extend_chain((tail, weight), &mut nodes[position], (destination, delay(entrance)?))? {
                    break;
                }
                tail = nodes[position];
            }
        }
        Ok(())
    }

    /// Adds an arc to an entrance's `node` in a chain. If that is 0, it makes the node, with its `exit` to the
    /// destination, and returns true. Otherwise the rest of the chain is there already.
    fn extend_chain(&mut self, (tail, weight): (u32, W), node: &mut u32, exit: (u32, W)) -> Result<bool> {
        let is_new = *node == 0;
        if is_new {
            *node = self.node_count as u32;
            self.node_count += 1;
            self.add_arc(*node, exit.0, exit.1)?;
        }
        self.add_arc(tail, *node, weight).map(|()| is_new)
    }
}

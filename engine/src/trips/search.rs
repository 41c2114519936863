//! Dijkstra's search by cost and then length, from one place until it has reached many.

use bytemuck::Zeroable;

use super::direct::{DirectWays, Endpoint};
use crate::base::buffer::sort;
use crate::base::dijkstra::Queue;
use crate::base::sets::{TimestampedMap, bits, has_bit};
use crate::base::{Distance, Grow, NodeIx, Result, Watch};
use crate::search::weights::{Side, Weight, WeightedGraph};

/// What a way comes from if it starts here.
const START: u32 = u32::MAX;

/// The places that searches look for. They are all on one side of the trips.
pub struct Goals {
    side: Side,
    count: usize,
    /// How many of them are on the roads.
    placed: usize,
    /// The number of each gate's place and the gate's weight, in the order of the nodes.
    gates: Vec<(NodeIx, u32, Weight)>,
    has_gate: Vec<u64>,
    direct: DirectWays,
}

impl Goals {
    pub fn new(graph: &WeightedGraph, places: &[&[Endpoint]], side: Side, watch: &Watch) -> Result<Self> {
        let mut gates = Vec::new();
        for (number, place) in (0..).zip(places) {
            for gate in place.iter().flat_map(|endpoint| graph.gates(endpoint.stop, side)) {
                watch.spend(16)?;
                gates.try_push((gate.node, number, gate.weight))?;
            }
        }
        sort(&mut gates, watch)?;
        let (has_gate, direct) = (bits(gates.iter().map(|gate| gate.0.get()))?, DirectWays::new(places, side, watch)?);
        let placed = places.iter().filter(|place| !place.is_empty()).count();
        Ok(Self { side, count: places.len(), placed, gates, has_gate, direct })
    }
}

#[derive(Clone, Copy, Zeroable)]
#[repr(C, packed(4))]
struct Label {
    weight: Weight,
    from: u32,
    is_pending: u32,
}

/// A goal counts as one more node, after those of the graph. So it is settled when its way is final.
///
/// The queue knows only the leading digits of lengths. Where that misleads it, a node is improved and expanded again.
#[derive(Default)]
pub struct Search {
    labels: TimestampedMap<Label>,
    queue: Queue,
    /// The goals that the latest search has reached, in no order.
    pub reached: Vec<(u32, Weight)>,
}

impl Search {
    /// Searches from the place with these `endpoints` for the goals within `limit`. Returns how many nodes it settled.
    pub fn run(
        &mut self,
        graph: &WeightedGraph,
        endpoints: &[Endpoint],
        goals: &Goals,
        limit: Distance,
        watch: &Watch,
    ) -> Result<u64> {
        let first_goal = graph.routing.node_count() as u32;
        self.labels.reset(first_goal as usize + goals.count)?;
        self.queue.clear();
        self.reached.clear();
        for &endpoint in endpoints {
            watch.spend(16)?;
            goals.direct.visit(graph, endpoint, watch, |goal, weight| self.offer(first_goal + goal, weight, START))?;
            graph
                .gates(endpoint.stop, goals.side.other())
                .try_for_each(|gate| self.offer(gate.node.0, gate.weight, START))?;
        }
        let mut settled = 0;
        while self.reached.len() < goals.placed
            && let Some((cost, index)) = self.queue.pop()
            && cost <= limit
        {
            // A node's best entry comes first, so any other finds it done.
            let Some(label) = self.labels.get(index as usize).filter(|label| label.is_pending != 0) else { continue };
            self.labels.set(index as usize, Label { is_pending: 0, ..label });
            let (weight, node) = (label.weight, NodeIx(index));
            if let Some(goal) = index.checked_sub(first_goal) {
                self.reached.try_push((goal, weight))?;
                continue;
            }
            settled += 1;
            watch.spend(4 * (1 + graph.routing.degree(node)))?;
            if has_bit(&goals.has_gate, node.get()) {
                let onward = &goals.gates[goals.gates.partition_point(|gate| gate.0 < node)..];
                for &(_, goal, rest) in onward.iter().take_while(|gate| gate.0 == node) {
                    watch.spend(4)?;
                    self.offer(first_goal + goal, weight.plus(rest), index)?;
                }
            }
            // Measuring an edge takes time, so only those are measured whose cost is low enough.
            graph.visit_arcs(node, goals.side.other(), |next, link, arc_cost| {
                let is_promising = cost.saturating_add(arc_cost) <= self.weight(next.0).cost.min(limit);
                if is_promising { self.offer(next.0, weight.plus(graph.weigh(link, arc_cost)), index) } else { Ok(()) }
            })?;
        }
        Ok(settled)
    }

    /// Fills the empty `nodes` with those on the way to a destination that the latest search has reached.
    pub fn list_nodes(&self, graph: &WeightedGraph, goal: u32, nodes: &mut Vec<NodeIx>, watch: &Watch) -> Result<()> {
        let from = |index: u32| self.labels.get(index as usize).map(|label| label.from).filter(|&from| from != START);
        for index in std::iter::successors(from(graph.routing.node_count() as u32 + goal), |&index| from(index)) {
            watch.spend(1)?;
            nodes.try_push(NodeIx(index))?;
        }
        nodes.reverse();
        Ok(())
    }

    #[inline]
    fn weight(&self, index: u32) -> Weight {
        self.labels.get(index as usize).map_or(Weight::NONE, |label| label.weight)
    }

    #[inline(always)]
    fn offer(&mut self, index: u32, weight: Weight, from: u32) -> Result<()> {
        if self.weight(index).improve(weight) {
            self.labels.set(index as usize, Label { weight, from, is_pending: 1 });
            // Floats that are not negative are in the same order as their bits.
            self.queue.push_ranked(weight.cost, (weight.length as i64 as f32).to_bits(), index)?;
        }
        Ok(())
    }
}

//! The search up the tree from one end of a trip. The best way between two stops peaks at an ancestor that they share.

use super::customize::relax;
use super::layer::Hierarchy;
use super::shape::Depth;
use crate::base::{Distance, Grow, Result, Watch};
use crate::search::weights::{Side, Weight, WeightedGraph};
use crate::topology::Stop;

/// Each array is indexed by depth, and ends at the stop's lowest gate. They are empty if it has none.
#[derive(Default)]
pub struct Climb {
    pub(super) ranks: Vec<u32>,
    /// The best way between the stop and each ancestor that never goes down.
    pub(super) labels: Vec<Weight>,
    /// The depth before each on that way, or its own where the way starts.
    pub(super) below: Vec<Depth>,
}

impl Climb {
    /// The rank at which a climb from `stop` starts.
    pub(super) fn foot(hierarchy: &Hierarchy, graph: &WeightedGraph, stop: Stop, side: Side) -> Option<u32> {
        graph.without_lengths().gates(stop, side).map(|gate| hierarchy.shape.ranks[gate.node.get()]).min()
    }

    /// Labels the gates of `stop`.
    pub(super) fn start(&mut self, hierarchy: &Hierarchy, graph: &WeightedGraph, stop: Stop, side: Side) -> Result<()> {
        let Self { ranks, labels, below } = self;
        ranks.clear();
        Self::foot(hierarchy, graph, stop, side).map_or(Ok(()), |foot| hierarchy.shape.list_ancestors(foot, ranks))?;
        labels.clear();
        labels.make_room(ranks.len())?;
        labels.resize(ranks.len(), Weight::NONE);
        below.clear();
        below.make_room(ranks.len())?;
        below.extend(0..ranks.len() as Depth);
        for gate in graph.gates(stop, side) {
            labels[hierarchy.shape.depth(hierarchy.shape.ranks[gate.node.get()])].improve(gate.weight);
        }
        Ok(())
    }

    /// Climbs to the root, through the nodes that cost at most `limit`.
    pub(super) fn finish(&mut self, hierarchy: &Hierarchy, side: Side, limit: Distance, watch: &Watch) -> Result<()> {
        (0..self.ranks.len()).rev().try_for_each(|depth| watch.spend(self.step::<true>(hierarchy, side, depth, limit)))
    }

    /// Follows the arcs of the node at `depth` if it costs at most `limit`, and returns the work that this took.
    ///
    /// Without `IS_FULL` it only keeps costs, which needs no branch.
    #[inline(always)]
    fn step<const IS_FULL: bool>(&mut self, hierarchy: &Hierarchy, side: Side, depth: usize, limit: Distance) -> usize {
        let (rank, label) = (self.ranks[depth], self.labels[depth]);
        if label.cost > limit {
            return 1;
        }
        let (heads, arcs) = (hierarchy.shape.heads(rank), hierarchy.weights(rank, side));
        if IS_FULL {
            relax(&mut self.labels, label, (heads, arcs), |head| self.below[head] = depth as Depth);
        } else {
            for (&head, arc) in heads.iter().zip(arcs) {
                let cost = &mut self.labels[usize::from(head)].cost;
                *cost = label.cost.saturating_add(arc.cost).min(*cost);
            }
        }
        heads.len()
    }
}

/// Climbs from both stops, and returns the best way through a node that is better than `known`, with its peak's depth.
///
/// Without `IS_FULL`, only the cost of that way is right, and it cannot be [unpacked](super::unpack).
pub fn meet<const IS_FULL: bool>(
    (hierarchy, graph): (&Hierarchy, &WeightedGraph),
    [origin, destination]: [Stop; 2],
    known: Weight,
    [up, down]: &mut [Climb; 2],
    watch: &Watch,
) -> Result<Option<(Weight, usize)>> {
    up.start(hierarchy, graph, origin, Side::Origin)?;
    down.start(hierarchy, graph, destination, Side::Destination)?;
    let shared = up.ranks.iter().zip(&down.ranks).take_while(|(one, other)| one == other).count();
    let (mut best, mut peak) = (known, None);
    let limit = |best: Weight| best.cost.min(Weight::NONE.cost - 1);
    watch.spend(up.ranks.len() + down.ranks.len())?;
    for (climb, side) in [(&mut *up, Side::Origin), (&mut *down, Side::Destination)].into_iter().filter(|_| shared > 0)
    {
        for depth in (shared..climb.ranks.len()).rev() {
            watch.spend(climb.step::<IS_FULL>(hierarchy, side, depth, limit(best)))?;
        }
    }
    for depth in (0..shared).rev() {
        if best.improve(up.labels[depth].plus(down.labels[depth])) {
            peak = Some(depth);
        }
        let steps = up.step::<IS_FULL>(hierarchy, Side::Origin, depth, limit(best));
        watch.spend(steps + down.step::<IS_FULL>(hierarchy, Side::Destination, depth, limit(best)))?;
    }
    Ok(peak.map(|peak| (best, peak)))
}

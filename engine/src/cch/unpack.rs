//! From the shortcuts of a way to its nodes.

use super::climb::Climb;
use super::layer::Hierarchy;
use crate::base::{Grow, NodeIx, Result, Watch};
use crate::search::weights::{Side, Weight, WeightedGraph};

/// An arc or shortcut that is travelled from one rank to another.
#[derive(Clone, Copy)]
struct Hop {
    from: u32,
    to: u32,
    weight: Weight,
}

/// Replaces `nodes` with those of the way that two full climbs have found through the `peak`.
pub fn unpack(
    (hierarchy, graph): (&Hierarchy, &WeightedGraph),
    ([up, down], peak): (&[Climb; 2], usize),
    nodes: &mut Vec<NodeIx>,
    watch: &Watch,
) -> Result<()> {
    let shape = &hierarchy.shape;
    // A stack, with the first hop on top.
    let mut hops = Vec::new();
    for (climb, side) in [(down, Side::Destination), (up, Side::Origin)] {
        let mut depth = peak;
        while let Some(below) = Some(usize::from(climb.below[depth])).filter(|&below| below != depth) {
            let (lower, higher) = (climb.ranks[below], climb.ranks[depth]);
            let (from, to) = if side == Side::Origin { (lower, higher) } else { (higher, lower) };
            hops.try_push(Hop { from, to, weight: hierarchy.weight(shape.arc_between(lower, higher), side) })?;
            depth = below;
        }
        if side == Side::Destination {
            hops.reverse();
        }
    }
    nodes.clear();
    nodes.try_push(shape.nodes[hops.last().map_or(up.ranks[peak], |first| first.from) as usize])?;
    while let Some(hop) = hops.pop() {
        watch.spend(16 + shape.arcs_up_to(hop.from.min(hop.to)).len())?;
        match halves(hierarchy, graph, hop) {
            Some([first, second]) => hops.try_extend(&[second, first])?,
            None => nodes.try_push(shape.nodes[hop.to as usize])?,
        }
    }
    Ok(())
}

/// The two hops that a shortcut stands for, or `None` for an arc of the graph.
///
/// On a tie the arc wins, and then the lowest middle node. So no way goes round a circle that costs nothing.
fn halves(hierarchy: &Hierarchy, graph: &WeightedGraph, Hop { from, to, weight }: Hop) -> Option<[Hop; 2]> {
    let (shape, is_upward) = (&hierarchy.shape, from < to);
    let is_arc = || {
        let mut arcs = graph.arcs_out(shape.nodes[from as usize]);
        arcs.any(|(head, link, cost)| {
            cost == weight.cost && head == shape.nodes[to as usize] && graph.weigh(link, cost) == weight
        })
    };
    let mut triangles = shape.triangles(from.min(to), from.max(to));
    let through_middle = triangles.find_map(|[to_lower, to_higher]| {
        let [first, second] = if is_upward { [to_lower, to_higher] } else { [to_higher, to_lower] };
        let first = Hop { from, to: first.rank, weight: hierarchy.weight(first, Side::Destination) };
        let second = Hop { from: second.rank, to, weight: hierarchy.weight(second, Side::Origin) };
        (first.weight.plus(second.weight) == weight).then_some([first, second])
    });
    debug_assert!(through_middle.is_some() || is_arc());
    through_middle.filter(|_| !is_arc())
}

//! From the shortcuts of a way to its nodes.
//!
//! Nearly all the time goes to cache misses. So all shortcuts are halved in rounds, and each round first fetches what it needs.

use std::hint::black_box;

use super::climb::Climb;
use super::layer::Hierarchy;
use crate::base::{Grow, NodeIx, Result, Watch};
use crate::search::weights::{Side, Weight};

const NO_HOP: u32 = u32::MAX;

/// An arc or shortcut that is travelled from one rank to another.
#[derive(Clone, Copy)]
struct Hop {
    from: u32,
    to: u32,
    weight: Weight,
    /// The position of the hop after it.
    next: u32,
}

/// Working memory.
#[derive(Default)]
pub struct Hops {
    /// A linked list.
    list: Vec<Hop>,
    /// The positions of the hops that this round and the next try to halve.
    rounds: [Vec<u32>; 2],
}

/// Replaces `nodes` with those of the way that two full climbs have found through the `peak`.
pub fn unpack(
    hierarchy: &Hierarchy,
    ([up, down], peak): (&[Climb; 2], usize),
    Hops { list, rounds: [round, next_round] }: &mut Hops,
    nodes: &mut Vec<NodeIx>,
    watch: &Watch,
) -> Result<()> {
    let shape = &hierarchy.shape;
    list.clear();
    for (climb, side) in [(up, Side::Origin), (down, Side::Destination)] {
        let mut depth = peak;
        while let Some(below) = Some(usize::from(climb.below[depth])).filter(|&below| below != depth) {
            let (lower, higher) = (climb.ranks[below], climb.ranks[depth]);
            let (from, to) = if side == Side::Origin { (lower, higher) } else { (higher, lower) };
            list.try_push(Hop {
                from,
                to,
                weight: hierarchy.weight(shape.arc_between(lower, higher), side),
                next: NO_HOP,
            })?;
            depth = below;
        }
        if side == Side::Origin {
            list.reverse();
        }
    }
    (1..list.len()).for_each(|next| list[next - 1].next = next as u32);
    round.clear();
    (0..list.len() as u32).try_for_each(|position| round.try_push(position))?;

    while !round.is_empty() {
        prefetch(hierarchy, round.iter().map(|&position| list[position as usize]));
        next_round.clear();
        for &position in round.iter() {
            let hop = list[position as usize];
            watch.spend(16 + shape.arcs_up_to(hop.from.min(hop.to)).len())?;
            if let Some([first, second]) = halves(hierarchy, hop) {
                list[position as usize] = Hop { next: list.len() as u32, ..first };
                next_round.try_extend(&[position, list.len() as u32])?;
                list.try_push(second)?;
            }
        }
        std::mem::swap(round, next_round);
    }

    nodes.clear();
    nodes.make_room(list.len() + 1)?;
    nodes.push(shape.nodes[list.first().map_or(up.ranks[peak], |first| first.from) as usize]);
    nodes.extend(
        std::iter::successors(list.first(), |hop| list.get(hop.next as usize)).map(|hop| shape.nodes[hop.to as usize]),
    );
    Ok(())
}

/// Each loop is short and depends on the one before, so the misses of many hops overlap.
fn prefetch(hierarchy: &Hierarchy, hops: impl Iterator<Item = Hop> + Clone) {
    let (shape, lower_ends) = (&hierarchy.shape, hops.map(|hop| hop.from.min(hop.to)));
    black_box(lower_ends.clone().fold(0, |all, rank| all ^ shape.depth(rank) ^ shape.arcs_up_to(rank).len()));
    let arcs = lower_ends.filter_map(|rank| shape.outer_arcs_up_to(rank)).flatten();
    black_box(arcs.clone().fold(0, |all, arc| all ^ shape.depth(arc.rank)));
    black_box(arcs.fold(0, |all, arc| {
        let position = shape.arcs(arc.rank..arc.rank + 1).start + arc.slot;
        all ^ u64::from(shape.heads(arc.rank)[0]) ^ hierarchy.base[0][position].cost ^ hierarchy.base[1][position].cost
    }));
}

/// The two hops that a shortcut stands for, or `None` for an arc of the graph.
///
/// On a tie the lowest middle node wins, so no way goes round a circle that costs nothing.
#[inline]
fn halves(hierarchy: &Hierarchy, Hop { from, to, weight, next }: Hop) -> Option<[Hop; 2]> {
    hierarchy.shape.find_triangle(from.min(to), from.max(to), |[to_lower, to_higher]| {
        let [first, second] = if from < to { [to_lower, to_higher] } else { [to_higher, to_lower] };
        let first = Hop { from, to: first.rank, weight: hierarchy.weight(first, Side::Destination), next };
        let second = Hop { from: second.rank, to, weight: hierarchy.weight(second, Side::Origin), next };
        (first.weight.plus(second.weight) == weight).then_some([first, second])
    })
}

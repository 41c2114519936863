//! The entrances inside one edge. However many there are, the nearest few are found in logarithmic time.
//!
//! The list doubles as a binary tree: item i sums up the nodes 2i and 2i + 1, and the nodes from the list's length on are
//! the entrances themselves.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::base::dijkstra::Queue;
use crate::base::{Distance, EdgeIx, FacilityIx, Result};
use crate::topology::{Place, Stop};

/// An entrance strictly inside an edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Inside {
    pub fraction: f64,
    pub surcharge: Distance,
    /// The least surcharge below its node of the tree.
    least_surcharge: Distance,
    pub facility: FacilityIx,
    /// The lowest facility below that node.
    lowest: FacilityIx,
}

impl Inside {
    pub fn new(facility: FacilityIx, fraction: f64, surcharge: Distance) -> Self {
        Self { fraction, surcharge, least_surcharge: surcharge, facility, lowest: facility }
    }

    /// Its place, without the surcharge.
    #[inline]
    pub fn on_road(&self, edge: EdgeIx) -> Stop {
        Place::Edge(edge, self.fraction).into()
    }
}

/// The entrances of an edge that come before a position in its list, or from there on.
#[derive(Clone, Copy)]
pub enum Side {
    Behind(usize),
    Ahead(usize),
}

impl Side {
    pub fn range(self, len: usize) -> Range<usize> {
        match self {
            Self::Behind(end) => 0..end,
            Self::Ahead(start) => start..len,
        }
    }
}

/// Calls `take` with the distances and facilities of the `entrances` on one side, in that order, until it returns false.
/// `cost` is that of the road to an entrance, and does not fall away from the position.
pub fn nearest_first(
    entrances: &[Inside],
    side: Side,
    cost: impl Fn(&Inside) -> Option<Distance>,
    mut take: impl FnMut(Distance, FacilityIx) -> Result<bool>,
) -> Result<()> {
    let (len, mut queue) = (entrances.len(), Queue::default());
    let push = |queue: &mut Queue, node: usize| {
        let (mut nearest, (surcharge, lowest)) = (node, sum_of(node, len, |position| entrances[position]));
        while nearest < len {
            nearest = 2 * nearest + usize::from(matches!(side, Side::Behind(_)));
        }
        // Among equals the later node goes first, so that the search descends.
        cost(&entrances[nearest - len])
            .map_or(Ok(()), |cost| queue.push_ranked(cost + surcharge, lowest.0, !(node as u32)))
    };
    let (mut start, mut end) = (len + side.range(len).start, len + side.range(len).end);
    while start < end {
        if start % 2 == 1 {
            push(&mut queue, start)?;
        }
        if end % 2 == 1 {
            push(&mut queue, end - 1)?;
        }
        (start, end) = (start.div_ceil(2), end / 2);
    }
    while let Some((distance, node)) = queue.pop().map(|(distance, node)| (distance, !node as usize)) {
        if node < len {
            push(&mut queue, 2 * node)?;
            push(&mut queue, 2 * node + 1)?;
        } else if !take(distance, entrances[node - len].facility)? {
            break;
        }
    }
    Ok(())
}

/// The least surcharge and the lowest facility below a node of the tree.
#[inline]
fn sum_of(node: usize, len: usize, item: impl Fn(usize) -> Inside) -> (Distance, FacilityIx) {
    match node.checked_sub(len) {
        None => (item(node).least_surcharge, item(node).lowest),
        Some(leaf) => (item(leaf).surcharge, item(leaf).facility),
    }
}

/// Fills in the tree of each edge's list.
pub fn link_trees(entries: &mut [(u32, Option<Inside>)]) {
    for list in entries.chunk_by_mut(|a, b| a.0 == b.0 && a.1.is_some() == b.1.is_some()) {
        for node in (1..list.len()).rev() {
            let item = |position: usize| list[position].1.unwrap_or(Inside::zeroed());
            let [left, right] = [2 * node, 2 * node + 1].map(|child| sum_of(child, list.len(), item));
            if let Some(entrance) = &mut list[node].1 {
                (entrance.least_surcharge, entrance.lowest) = (left.0.min(right.0), left.1.min(right.1));
            }
        }
    }
}

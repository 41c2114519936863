//! Which shortcuts an order makes, and how many of them a graph may have to count as road-like.

use crate::base::buffer::filled;
use crate::base::{Result, Watch, zeroed};

/// The parent of a root.
pub const NO_RANK: u32 = u32::MAX;

/// Roads have 4 to 7 arcs for each node, a square grid about 30, and split junctions up to 25.
const MAX_ARCS_PER_NODE: u64 = 48;
/// Roads have under 100 triangles for each node, and a square grid of a million nodes some 5,000.
const MAX_TRIANGLES_PER_NODE: u64 = 10_000;

/// The most arcs that a road-like graph of `node_count` nodes has. A small graph may be as dense as it likes.
pub fn max_arcs(node_count: usize) -> u64 {
    (MAX_ARCS_PER_NODE * node_count as u64 + 100_000).min(u32::MAX.into())
}

/// What is left of eliminating the nodes in the order of their ranks.
pub struct Elimination {
    /// The lowest of each rank's higher neighbours.
    pub parents: Vec<u32>,
    /// How many higher neighbours each rank has, with shortcuts.
    pub degrees: Vec<u32>,
    pub arcs: u64,
    /// What customizing takes time for.
    pub triangles: u64,
}

impl Elimination {
    /// `neighbours` gives the ranks that the graph joins a rank to. `found` gets the lower and higher end of each arc and
    /// shortcut, in the order of the higher. The result is `None` beyond `max_arcs`, or if the graph is not road-like.
    pub fn run<I: Iterator<Item = u32>>(
        (count, max_arcs): (usize, u64),
        neighbours: impl Fn(u32) -> I,
        mut found: impl FnMut(u32, u32) -> Result<()>,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let (mut parents, mut degrees) = (filled(NO_RANK, count)?, zeroed::<u32>(count)?);
        let (mut joined_to, mut arcs, mut triangles) = (filled(NO_RANK, count)?, 0, 0);
        for rank in 0..count as u32 {
            let (before, mut steps) = (arcs, 1);
            joined_to[rank as usize] = rank;
            // Eliminating a node joins its neighbours to its parent, so `rank` is joined to the whole path up to itself.
            for mut lower in neighbours(rank).inspect(|_| steps += 1).filter(|&lower| lower < rank) {
                while std::mem::replace(&mut joined_to[lower as usize], rank) != rank {
                    found(lower, rank)?;
                    (arcs, triangles) = (arcs + 1, triangles + u64::from(degrees[lower as usize]));
                    degrees[lower as usize] += 1;
                    parents[lower as usize] = parents[lower as usize].min(rank);
                    lower = parents[lower as usize];
                }
            }
            watch.advance(steps + (arcs - before) as usize)?;
            if arcs > max_arcs || triangles > MAX_TRIANGLES_PER_NODE * count as u64 + 10_000_000 {
                return Ok(None);
            }
        }
        Ok(Some(Self { parents, degrees, arcs, triangles }))
    }
}

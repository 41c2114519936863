//! Carries an order over to a topology that has gained or lost some roads.
//!
//! A vertex that was there before keeps its rank, and a new one goes just below an old one near it. An edge that then joins
//! two branches of the tree crosses a separator, so one of its ends is lifted above all others.

use crate::base::buffer::{collect, filled, sort};
use crate::base::{Grow, Result, VertexIx, Watch};
use crate::cch::elimination::NO_RANK;
use crate::topology::Topology;

/// What tells a vertex in another topology. Its place comes first, since the ids of plain lines' junctions and the codes of
/// text ids change with every new road.
pub fn key(topology: &Topology, vertex: VertexIx) -> u64 {
    match topology.lines.point(vertex) {
        Some([x, y]) => x.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32) ^ y.to_bits(),
        None => topology.ids.of_vertex(vertex) as u64,
    }
}

/// The number of ranks in the subtree of each.
pub fn subtree_sizes(parents: &[u32], watch: &Watch) -> Result<Vec<u32>> {
    let mut sizes = filled(1, parents.len())?;
    for (rank, &parent) in parents.iter().enumerate().filter(|&(_, &parent)| parent != NO_RANK) {
        watch.spend(1)?;
        sizes[parent as usize] += sizes[rank];
    }
    Ok(sizes)
}

/// The vertices of `topology`, lowest first, given the arrays of an earlier order.
pub fn carry_over(
    (vertices, parents, keys): (&[VertexIx], &[u32], &[u64]),
    topology: &Topology,
    watch: &Watch,
) -> Result<Vec<VertexIx>> {
    let adjacency = &topology.adjacency;
    watch.begin("keeping the earlier order", 0)?;
    let mut old =
        collect(keys.iter().zip(vertices).zip(0u32..).map(|((&key, &vertex), rank)| (key, vertex, rank)), watch)?;
    let mut new = collect(adjacency.vertices().map(|vertex| (key(topology, vertex), vertex)), watch)?;
    sort(&mut old, watch)?;
    sort(&mut new, watch)?;

    // The old rank that each vertex has, or goes below.
    let (mut anchors, mut by_rank) = (filled(NO_RANK, new.len())?, filled(None, old.len())?);
    let mut old = old.into_iter().peekable();
    for (key, vertex) in new {
        watch.spend(4)?;
        while old.next_if(|entry| entry.0 < key).is_some() {}
        if let Some((.., rank)) = old.next_if(|entry| entry.0 == key) {
            (anchors[vertex.get()], by_rank[rank as usize]) = (rank, Some(vertex));
        }
    }

    // Low ranks spread first, so a vertex that splits an edge stays out of the separator at its other end.
    let (mut reached, mut next) = (collect(by_rank.into_iter().flatten(), watch)?, 0);
    while let Some(&vertex) = reached.get(next) {
        watch.spend(1 + adjacency.links(vertex).len())?;
        for link in adjacency.links(vertex) {
            if anchors[link.neighbour.get()] == NO_RANK {
                anchors[link.neighbour.get()] = anchors[vertex.get()];
                reached.try_push(link.neighbour)?;
            }
        }
        next += 1;
    }

    let sizes = subtree_sizes(parents, watch)?;
    for ends in adjacency.ends {
        watch.spend(2)?;
        let [lower, higher] = if anchors[ends[0].get()] < anchors[ends[1].get()] { *ends } else { [ends[1], ends[0]] };
        let (low, high) = (anchors[lower.get()], anchors[higher.get()]);
        if high != NO_RANK && high - low >= sizes[high as usize] {
            anchors[higher.get()] = NO_RANK;
        }
    }

    // Pieces of road that touch no old vertex have no anchor, and were not reached.
    let mut turns = filled(0, anchors.len())?;
    (1..).zip(reached.iter().rev()).for_each(|(turn, vertex)| turns[vertex.get()] = turn);
    let mut order =
        collect(adjacency.vertices().map(|vertex| (anchors[vertex.get()], turns[vertex.get()], vertex)), watch)?;
    sort::<(u32, u32, VertexIx)>(&mut order, watch)?;
    collect(order.iter().map(|entry| entry.2), watch)
}

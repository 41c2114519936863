//! Orders a small piece by least degree. Its neighbours in the separators around it count too.

use super::graph::Graph;
use crate::base::{Result, Watch, zeroed};

/// A piece of up to this many vertices is not dissected.
pub const LEAF_SIZE: usize = 32;

type Set = u128;

#[derive(Default)]
pub struct LeafScratch {
    /// For each vertex of the whole graph, its bit in a [`Set`] plus one, or 0.
    bits: Vec<u8>,
}

/// Puts `vertices`, which are those of `whole`, in the order of their elimination.
pub fn order(vertices: &mut [u32], whole: &Graph, LeafScratch { bits }: &mut LeafScratch, watch: &Watch) -> Result<()> {
    let count = vertices.len();
    watch.count_done(count as u64);
    if bits.is_empty() {
        *bits = zeroed(whole.len())?;
    }
    let (mut members, mut member_count) = ([0; Set::BITS as usize], count);
    members[..count].copy_from_slice(vertices);
    (1..).zip(vertices.iter()).for_each(|(bit, &vertex)| bits[vertex as usize] = bit);
    let mut neighbours: [Set; LEAF_SIZE] = [0; LEAF_SIZE];
    for (own, &vertex) in neighbours.iter_mut().zip(vertices.iter()) {
        watch.spend(count + whole.neighbours(vertex).len())?;
        for &other in whole.neighbours(vertex) {
            // Neighbours beyond the bits are left out, which only makes the order worse.
            if bits[other as usize] == 0 && member_count < members.len() {
                members[member_count] = other;
                member_count += 1;
                bits[other as usize] = member_count as u8;
            }
            *own |= bits[other as usize].checked_sub(1).map_or(0, |bit| 1 << bit);
        }
    }
    members[..member_count].iter().for_each(|&member| bits[member as usize] = 0);

    // Among equal degrees, the vertex with the least under it keeps the tree low.
    let (mut degrees, mut heights) = (neighbours.map(Set::count_ones), [0; LEAF_SIZE]);
    let mut left: Set = (1 << count) - 1;
    for slot in vertices {
        let next = each_of(left).min_by_key(|&bit| (degrees[bit], heights[bit])).unwrap_or(0);
        *slot = members[next];
        left &= !(1 << next);
        for bit in each_of(neighbours[next] & left) {
            neighbours[bit] = (neighbours[bit] | neighbours[next]) & !(1 << bit | 1 << next);
            (degrees[bit], heights[bit]) = (neighbours[bit].count_ones(), heights[bit].max(heights[next] + 1));
        }
    }
    Ok(())
}

/// The members of a set of the piece's own vertices.
fn each_of(set: Set) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(set as u64), |&rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

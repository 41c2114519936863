//! Nested dissection: a small separator gets the highest ranks, and each piece that it leaves is ordered likewise.
//!
//! A piece's axes come from counting edges between its far corners, so the order needs no coordinates. What happens to a
//! piece depends on nothing but that piece, and so not on the number of threads.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::cut::{Cut, CutScratch};
use super::graph::{Graph, UNSEEN, refill};
use super::leaf::{self, LEAF_SIZE, LeafScratch};
use super::thin::thin;
use crate::base::buffer::{collect, sort_by};
use crate::base::threads::{scratch_for_each, share};
use crate::base::{Grow, Result, VertexIx, Watch};
use crate::topology::Adjacency;

/// The directions that a cut is tried across, as multiples of the two axes.
const DIRECTIONS: [[i32; 2]; 4] = [[1, 0], [0, 1], [1, 1], [1, -1]];
/// A smaller piece is only cut across its two axes.
const MIN_SIZE_FOR_DIAGONALS: usize = 512;
/// A piece is not worth several threads below this size.
const MIN_SHARED_SIZE: usize = 2048;

/// A connected part of the graph that is yet to be ordered.
struct Piece<'a> {
    /// It is numbered breadth first, so its last vertex is far out.
    graph: Graph,
    /// Its part of the order. Until it is split, this has the number that each of its vertices has in the whole graph.
    vertices: &'a mut [u32],
}

#[derive(Default)]
struct Scratch {
    cut: CutScratch,
    leaf: LeafScratch,
    hops: [Vec<u32>; 4],
    queue: Vec<u32>,
    numbers: Vec<u32>,
    names: Vec<u32>,
}

/// The vertices, lowest first. `None` if the graph has no small separators.
pub fn order(adjacency: &Adjacency, watch: &Watch) -> Result<Option<Vec<VertexIx>>> {
    watch.begin("ordering vertices", adjacency.vertex_count())?;
    let mut order = Vec::new();
    order.make_room(adjacency.vertex_count())?;
    let (whole, vertices) = thin(adjacency, &mut order, watch)?;
    let (mut rest, mut scratch) = (collect(0..whole.len() as u32, watch)?, scratch_for_each::<Scratch>(watch)?);
    let mut pieces = Vec::new();
    split((&whole, &mut rest), &[], &whole, &mut scratch[0], &mut pieces, watch)?;
    scratch.truncate(if whole.len() < MIN_SHARED_SIZE { 1 } else { usize::MAX });

    // While one piece outweighs the others, the threads try its directions together. Then they take a piece each.
    while !pieces.is_empty() {
        sort_by(&mut pieces, &|a, b| a.graph.len().cmp(&b.graph.len()), watch)?;
        let total: usize = pieces.iter().map(|piece| piece.graph.len()).sum();
        let is_road_like = match pieces.pop_if(|largest| 3 * largest.graph.len() > (2 * total).max(MIN_SHARED_SIZE)) {
            Some(largest) => bisect(largest, &whole, &mut scratch, &mut pieces, watch)?,
            None => bisect_each(&mut pieces, &whole, &mut scratch, watch)?,
        };
        if !is_road_like {
            return Ok(None);
        }
    }
    order.extend(rest.iter().map(|&vertex| vertices[vertex as usize]));
    Ok(Some(order))
}

/// Orders the small ones among `pieces`, and replaces each large one by its parts. Says whether all had cuts.
fn bisect_each(pieces: &mut Vec<Piece>, whole: &Graph, scratch: &mut [Scratch], watch: &Watch) -> Result<bool> {
    let large = MIN_SHARED_SIZE.max(whole.len() / (4 * scratch.len()));
    let (mut parts, is_road_like) = (Vec::new(), AtomicBool::new(true));
    parts.make_room(pieces.len())?;
    parts.resize_with(pieces.len(), Vec::new);
    share(pieces.drain(..).rev().zip(&mut parts), scratch, watch, |(piece, parts), scratch, watch| {
        let (is_large, mut next) = (piece.graph.len() > large, Some(piece));
        while let Some(piece) = next.filter(|_| is_road_like.load(Relaxed)) {
            is_road_like.fetch_and(bisect(piece, whole, std::slice::from_mut(scratch), parts, watch)?, Relaxed);
            next = parts.pop_if(|_| !is_large);
        }
        Ok(())
    })?;
    parts.into_iter().flatten().try_for_each(|part| pieces.try_push(part))?;
    Ok(is_road_like.into_inner())
}

/// Splits a piece at its best cut, and says whether it has one.
fn bisect<'a>(
    Piece { graph, vertices }: Piece<'a>,
    whole: &Graph,
    scratch: &mut [Scratch],
    pending: &mut Vec<Piece<'a>>,
    watch: &Watch,
) -> Result<bool> {
    let mut hops = std::mem::take(&mut scratch[0].hops);
    count_hops_from_corners(&graph, &mut hops, &mut scratch[0].queue, watch)?;
    let mut cuts: [Option<Cut>; DIRECTIONS.len()] = Default::default();
    let tried = if graph.len() < MIN_SIZE_FOR_DIAGONALS { 2 } else { DIRECTIONS.len() };
    share(cuts.iter_mut().zip(DIRECTIONS).take(tried), scratch, watch, |(cut, [x, y]), scratch, watch| {
        let [x_axis, y_axis] = [0, 2].map(|first| {
            hops[first].iter().zip(&hops[first + 1]).map(|(&from_one, &from_other)| from_one as i32 - from_other as i32)
        });
        *cut = scratch.cut.cut(&graph, x_axis.zip(y_axis).map(|(east, north)| x * east + y * north), watch)?;
        Ok(())
    })?;
    scratch[0].hops = hops;
    let best = cuts.into_iter().flatten().reduce(|best, cut| if cut.is_better_than(&best) { cut } else { best });
    let Some(Cut { separator, .. }) = best else { return Ok(false) };
    split((&graph, vertices), &separator, whole, &mut scratch[0], pending, watch).map(|()| true)
}

/// Counts from two vertices that are far apart, and from two more that are far from those and from each other.
fn count_hops_from_corners(graph: &Graph, hops: &mut [Vec<u32>; 4], queue: &mut Vec<u32>, watch: &Watch) -> Result<()> {
    let [west, east, south, north] = hops;
    let opposite = graph.count_hops(graph.len() as u32 - 1, west, queue, watch)?;
    graph.count_hops(opposite, east, queue, watch)?;
    let aside = (0..graph.len()).max_by_key(|&vertex| west[vertex].min(east[vertex])).unwrap_or(0);
    graph.count_hops(aside as u32, south, queue, watch)?;
    let across = (0..graph.len()).max_by_key(|&vertex| west[vertex].min(east[vertex]) + south[vertex]).unwrap_or(0);
    graph.count_hops(across as u32, north, queue, watch).map(drop)
}

/// Puts `separator` last among `vertices`. Of the pieces that it leaves, orders the small ones and adds the rest to `pending`.
fn split<'a>(
    (graph, vertices): (&Graph, &'a mut [u32]),
    separator: &[u32],
    whole: &Graph,
    Scratch { leaf, queue, numbers, names, .. }: &mut Scratch,
    pending: &mut Vec<Piece<'a>>,
    watch: &Watch,
) -> Result<()> {
    const REMOVED: u32 = UNSEEN - 1;
    names.clear();
    names.try_extend(vertices)?;
    refill(numbers, UNSEEN, graph.len())?;
    let (mut free, top) = vertices.split_at_mut(graph.len() - separator.len());
    for (slot, &vertex) in top.iter_mut().zip(separator) {
        (*slot, numbers[vertex as usize]) = (names[vertex as usize], REMOVED);
    }
    watch.count_done(separator.len() as u64);
    queue.clear();
    queue.make_room(graph.len())?;
    for root in 0..graph.len() {
        if numbers[root] != UNSEEN {
            continue;
        }
        let mut part = Graph::with_room(LEAF_SIZE, 8 * LEAF_SIZE)?;
        queue.clear();
        queue.push(root as u32);
        numbers[root] = 0;
        while let Some(&vertex) = queue.get(part.len()) {
            watch.spend(1 + graph.neighbours(vertex).len())?;
            for &neighbour in graph.neighbours(vertex) {
                let number = &mut numbers[neighbour as usize];
                if *number == UNSEEN {
                    *number = queue.len() as u32;
                    queue.push(neighbour);
                }
                if *number != REMOVED {
                    part.add_neighbour(*number)?;
                }
            }
            part.end_vertex()?;
        }
        let vertices;
        (vertices, free) = free.split_at_mut(queue.len());
        vertices.iter_mut().zip(queue.iter()).for_each(|(slot, &vertex)| *slot = names[vertex as usize]);
        if vertices.len() <= LEAF_SIZE {
            leaf::order(vertices, whole, leaf, watch)?;
        } else {
            pending.try_push(Piece { graph: part, vertices })?;
        }
    }
    Ok(())
}

//! Eliminates the vertices of low degree first, which leaves a third of a road network to be dissected.
//!
//! No separator needs a vertex with up to three neighbours, since one of those does as well. Each round takes vertices that
//! are not neighbours, so a long road adds only its logarithm to the height of the tree.

use super::graph::{Graph, UNSEEN, refill};
use crate::base::buffer::{collect, filled};
use crate::base::{Grow, Result, VertexIx, Watch};
use crate::topology::Adjacency;

/// Dead ends and bends go first, since they make junctions with three ways into bends too.
const ROUNDS_OF_BENDS: usize = 3;

/// Appends the eliminated vertices to `order`. Returns the graph of the others, and which vertices those are.
pub fn thin(adjacency: &Adjacency, order: &mut Vec<VertexIx>, watch: &Watch) -> Result<(Graph, Vec<VertexIx>)> {
    let (mut graph, mut vertices) = (simple_graph(adjacency, watch)?, collect(adjacency.vertices(), watch)?);
    let (mut numbers, mut last_joined) = (Vec::new(), Vec::new());
    for round in 0.. {
        let (before, max_degree) = (graph.len(), if round < ROUNDS_OF_BENDS { 2 } else { 3 });
        // A vertex that stays gets its next number, and one that goes gets none.
        refill(&mut numbers, 0, before)?;
        let mut kept = 0;
        for vertex in 0..before {
            let neighbours = graph.neighbours(vertex as u32);
            watch.spend(4)?;
            if neighbours.len() <= max_degree && neighbours.iter().all(|&other| numbers[other as usize] != UNSEEN) {
                numbers[vertex] = UNSEEN;
                order.try_push(vertices[vertex])?;
            } else {
                (numbers[vertex], vertices[kept]) = (kept as u32, vertices[vertex]);
                kept += 1;
            }
        }
        vertices.truncate(kept);
        watch.count_done((before - kept) as u64);
        refill(&mut last_joined, UNSEEN, kept)?;
        graph = without_eliminated(&graph, &numbers, &mut last_joined, watch)?;
        if round >= ROUNDS_OF_BENDS && (before - kept) * 16 <= before {
            break;
        }
    }
    Ok((graph, vertices))
}

fn simple_graph(adjacency: &Adjacency, watch: &Watch) -> Result<Graph> {
    let mut graph = Graph::with_room(adjacency.vertex_count(), 2 * adjacency.edge_count())?;
    let mut last_joined = filled(UNSEEN, adjacency.vertex_count())?;
    for vertex in adjacency.vertices() {
        watch.spend(1 + adjacency.links(vertex).len())?;
        last_joined[vertex.get()] = vertex.0;
        for link in adjacency.links(vertex) {
            if std::mem::replace(&mut last_joined[link.neighbour.get()], vertex.0) != vertex.0 {
                graph.add_neighbour(link.neighbour.0)?;
            }
        }
        graph.end_vertex()?;
    }
    Ok(graph)
}

/// The graph of the vertices that have `numbers`, in which the neighbours of each other one are joined.
fn without_eliminated(graph: &Graph, numbers: &[u32], last_joined: &mut [u32], watch: &Watch) -> Result<Graph> {
    let mut thinned = Graph::with_room(last_joined.len(), graph.end_count())?;
    for (vertex, &own) in (0..).zip(numbers).filter(|&(_, &own)| own != UNSEEN) {
        watch.spend(1 + 2 * graph.neighbours(vertex).len())?;
        last_joined[own as usize] = own;
        for neighbour in graph.neighbours(vertex) {
            let has_gone = numbers[*neighbour as usize] == UNSEEN;
            for &other in if has_gone { graph.neighbours(*neighbour) } else { std::slice::from_ref(neighbour) } {
                let other = numbers[other as usize];
                if std::mem::replace(&mut last_joined[other as usize], own) != own {
                    thinned.add_neighbour(other)?;
                }
            }
        }
        thinned.end_vertex()?;
    }
    Ok(thinned)
}

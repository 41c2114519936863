//! Proves, when the roads are built, that no shortest path overflows.
//!
//! A sum that saturates would be a false tie. Once every true distance is known to fit with room
//! to spare, a search may add freely, and whether a query fails cannot depend on its method.

use super::components::Components;
use super::cost::CLOSED;
use crate::base::buffer::{group, members};
use crate::base::search::Search;
use crate::{Distance, Error, Result, Roads, VertexIx, Watch, zeroed};

/// A length that no shortest path between vertices exceeds.
pub fn bound_paths(roads: &Roads, watch: &Watch) -> Result<Distance> {
    // An offset at either end, and one arc that a search tries and discards.
    let limit = CLOSED - 1 - 3 * roads.highest_cost();
    let mut bound: Distance = 0;
    for vertex in roads.vertices() {
        watch.spend(1 + roads.links(vertex).len())?;
        bound = bound.saturating_add(roads.arcs_out(vertex).map(|(_, cost)| cost).max().unwrap_or(0));
    }
    // Many one-way markers add up to too much, though no path takes more than a few of them.
    if bound > limit {
        bound = bound_by_pieces(roads, watch)?;
    }
    if bound > limit { Err(Error::PathTooLong(roads.report(limit))) } else { Ok(bound) }
}

/// A shortest path crosses each strongly connected piece at most once, and no more dearly than by
/// way of any one of the piece's vertices.
fn bound_by_pieces(roads: &Roads, watch: &Watch) -> Result<Distance> {
    let pieces = Components::find(roads, watch)?;
    let by_piece = || roads.vertices().map(|vertex| (pieces.piece_of(vertex), vertex));
    let (starts, vertices) = group(pieces.sizes.len(), by_piece, watch)?;
    let mut longest_from: Vec<Distance> = zeroed(pieces.sizes.len())?;
    let mut search = Search::default();
    for piece in 0..longest_from.len() {
        let inside = |vertex: VertexIx| pieces.piece_of(vertex) == piece;
        let vertices = members(&starts, &vertices, piece);
        let mut longest: Distance = 0;
        for &vertex in vertices {
            watch.spend(1 + roads.links(vertex).len())?;
            for (head, cost) in roads.arcs_out(vertex).filter(|&(head, _)| !inside(head)) {
                longest = longest.max(cost.saturating_add(longest_from[pieces.piece_of(head)]));
            }
        }
        for flip in [0, 1] {
            search.start(roads.vertex_count())?;
            search.offer(vertices[0], 0)?;
            let mut farthest = 0;
            while let Some((vertex, distance)) = search.settle() {
                watch.spend(1 + roads.links(vertex).len())?;
                farthest = distance;
                for (next, cost) in roads.arcs(vertex, flip).filter(|&(next, _)| inside(next)) {
                    search.offer(next, distance.saturating_add(cost))?;
                }
            }
            longest = longest.saturating_add(farthest);
        }
        longest_from[piece] = longest;
    }
    Ok(longest_from.into_iter().max().unwrap_or(0))
}

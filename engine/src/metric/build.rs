//! From imported rows to the base of a metric.

use super::arcs::{Arcs, Edge};
use super::cost::{CLOSED, MAX_COST, Scale};
use super::edge_costs::{TooLarge, choose_scale, cost_per_chord, edge_costs};
use super::layer::{BaseParts, Header, TURNS_TAG, Turns};
use super::turns;
use super::{path_bound, roles};
use crate::base::buffer::collect;
use crate::base::image::Buffer;
use crate::base::overlay::Overlay;
use crate::base::sets::bits;
use crate::base::{Distance, EdgeIx, EdgeName, Error, Grow, Image, Result, Watch};
use crate::import::{EdgeRow, Import, Numbering, Street};
use crate::topology::Topology;

/// The base, and how many rows of turns are left out of it.
pub fn build(import: &Import, topology: &Topology, watch: &Watch) -> Result<(Image, usize)> {
    let adjacency = topology.adjacency;
    let Import { rows, streets, numbering, options, unnamed_digest, .. } = import;
    watch.begin("converting costs", streets.len())?;
    let (scale, census) = choose_scale(rows, options.directions, watch)?;
    let mut edges = Vec::new();
    edges.make_room(streets.len())?;
    for group in streets.chunks(256) {
        // The rows are read out of order. In a loop of their own, the cache misses overlap.
        group.iter().for_each(|street| _ = std::hint::black_box(rows.edges[street.row as usize].row_costs()));
        for &street in group {
            watch.advance(2)?;
            edges.push(Edge { ends: adjacency.ends[edges.len()], costs: costs(import, street, scale)? });
        }
    }

    let arcs = Arcs { adjacency, base: &edges, patch: Overlay::default() };
    let highest_cost = edges.iter().flat_map(|edge| edge.costs).filter(|&cost| cost != CLOSED).max().unwrap_or(0);
    let (turn_bytes, turns_left_out) = turns::build(import, topology, scale, watch)?;
    let turns = Turns::open(turn_bytes.as_ref().map(Buffer::bytes))?;
    let highest_cost = highest_cost + turns.highest_cost();
    let paths = path_bound::bound_paths(turns.graphs(arcs), highest_cost, scale, watch)?;
    let is_snappable = |edge: EdgeIx| {
        let Street { row, twin } = streets[edge.get()];
        rows.is_snappable(row) && twin.is_none_or(|twin| rows.is_snappable(twin))
    };
    // Nothing can be snapped without coordinates.
    let (roles, has_large_component) = match numbering.points.is_empty() {
        true => (Vec::new(), false),
        false => roles::assign(&arcs, options.min_component_size, is_snappable, watch)?,
    };
    let header = Header {
        scale,
        census,
        highest_cost,
        paths,
        least_cost_per_chord: least_cost_per_chord(&edges, numbering, watch)?,
        has_large_component: has_large_component.into(),
        unnamed_digest: *unnamed_digest,
        entries_copied: 0,
    };
    let closed_edges = bits((0..edges.len()).filter(|&edge| edges[edge].costs == [CLOSED; 2]))?;
    let (row_costs, mut image) = (collect(import.named_rows().map(EdgeRow::row_costs), watch)?, Image::default());
    BaseParts { header, edges, closed_edges, roles, row_costs }.write(&mut image);
    turn_bytes.into_iter().for_each(|bytes| image.append(TURNS_TAG, bytes));
    Ok((image, turns_left_out))
}

fn costs(import: &Import, street: Street, scale: Scale) -> Result<[Distance; 2]> {
    let of_row = |row: u32| import.rows.edges[row as usize].row_costs();
    let costs = edge_costs(of_row(street.row), street.twin.map(of_row), import.options.directions, scale);
    costs.map_err(|TooLarge { cost, is_of_twin }| {
        too_large(import, street.twin.filter(|_| is_of_twin).unwrap_or(street.row) as usize, cost, scale)
    })
}

/// The error for a row's cost. For a span, it names the user's row and gives the cost of all of that.
#[cold]
fn too_large(import: &Import, row: usize, cost: f64, scale: Scale) -> Error {
    let (edge, share) = import.joined.as_ref().map_or((import.rows.name(row), 1.0), |joined| {
        let span = joined.spans[row];
        (EdgeName::of_plain_line(joined.has_ids.then_some(joined.rows[span.row as usize].id), 0), span.to - span.from)
    });
    Error::CostTooLarge { edge, cost: cost / share, limit: scale.report(MAX_COST) / share }
}

/// The least ratio of an edge's cost to the straight distance between its ends. Any straight distance
/// times this ratio is a lower bound on cost, whatever the costs and coordinates are.
fn least_cost_per_chord(edges: &[Edge], numbering: &Numbering, watch: &Watch) -> Result<f64> {
    if numbering.points.is_empty() || numbering.points.iter().any(|point| point[0].is_nan()) {
        return Ok(0.0);
    }
    let mut least = f64::INFINITY;
    for edge in edges {
        watch.spend(2)?;
        least = least.min(cost_per_chord(edge, &numbering.points, &numbering.frame));
    }
    Ok(if least.is_finite() { least } else { 0.0 })
}

//! From rows to the roads layer.

use super::cost::{CLOSED, MAX_COST, Scale};
use super::findings::RoadFindings;
use super::join::{Joined, join};
use super::naming::Naming;
use super::numbering::{Numbering, number_vertices};
use super::pairing::{Street, find_streets};
use super::{Directions, Edge, Header, Link, RoadParts, RoadRows, Roads, Travel, range, roles};
use crate::base::buffer::{collect, group};
use crate::base::id_table::IdScheme;
use crate::base::sets::bits;
use crate::base::{Distance, EdgeIx, EdgeName, Error, Grow, Image, Result, Watch};
use crate::geo::frame::plane_distance;
use crate::geo::{Coordinates, Point};

/// How [`Roads::build`] interprets the rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct RoadOptions {
    /// How costs become directions.
    pub directions: Directions,
    /// Who travels to whom.
    pub travel: Travel,
    /// What the points of lines and vertices mean.
    pub coordinates: Coordinates,
    /// Points are put on or toward strongly connected components of this many vertices, if there is one.
    pub min_component_size: u32,
}

impl Roads<'_> {
    /// Builds the image of the roads, and reports what looks mistaken in the rows.
    pub fn build(mut rows: RoadRows, options: RoadOptions, watch: &Watch) -> Result<(Image, RoadFindings)> {
        let has_edge_ids = rows.has_ids.into();
        let joined = rows.joining.map(|joining| join(&mut rows, joining, options.coordinates, watch)).transpose()?;
        let join_tolerance = joined.as_ref().map_or(0.0, |joined| joined.tolerance);
        let numbering = number_vertices(&rows, options.coordinates.geographic, watch)?;
        let pair = options.directions == Directions::ArcList;
        let found = find_streets(&rows, &numbering.row_ends, pair, watch)?;
        let streets = &found.streets;

        watch.begin("linking edges", streets.len())?;
        let scale = Scale::for_median(median_cost(&rows, options.directions, watch)?);
        let (mut edges, mut named) = (Vec::new(), Naming::default());
        edges.make_room(streets.len())?;
        for group in streets.chunks(256) {
            // The rows are read out of order. In a loop of their own, the cache misses overlap.
            let touch = |row: usize| (rows.edges[row].id, rows.edges[row].reverse_cost, numbering.row_ends[row]);
            group.iter().for_each(|street| _ = std::hint::black_box(touch(street.row as usize)));
            for &street in group {
                watch.advance(2)?;
                edges.push(Edge {
                    ends: numbering.row_ends[street.row as usize],
                    costs: costs(&rows, street, options, scale)
                        .map_err(|error| in_users_terms(error, joined.as_ref()))?,
                });
                named.add(&rows, street.row)?;
            }
        }
        named.add_twins(&rows, streets, watch)?;
        joined.map_or(Ok(()), |joined| named.use_plain_rows(joined, watch))?;
        let (link_starts, links) = group(numbering.ids.len(), || links_of(&edges), watch)?;
        let (row_scheme, row_slots, repeated) = IdScheme::table(&named.ids, watch)?;
        if let Some(id) = repeated {
            return Err(Error::RepeatedEdge(id));
        }
        let (vertex_scheme, vertex_slots, _) = IdScheme::table(&numbering.ids, watch)?;
        let (line_starts, line_points) = lines(&rows, streets, &numbering, watch)?;

        let closed_edges = bits((0..edges.len()).filter(|&edge| edges[edge].costs == [CLOSED; 2]))?;
        let findings = RoadFindings::of(&rows, &numbering, found.opposed_rows);
        let open_costs = edges.iter().flat_map(|edge| edge.costs).filter(|&cost| cost != CLOSED);
        let mut parts = RoadParts {
            header: Header {
                scale,
                highest_cost: open_costs.max().unwrap_or(0),
                longest_path: 0,
                least_cost_per_chord: least_cost_per_chord(&edges, &numbering, watch)?,
                frame: numbering.frame,
                vertex_scheme,
                row_scheme,
                srid: options.coordinates.srid,
                has_edge_ids,
                join_tolerance,
            },
            vertex_ids: numbering.ids,
            vertex_slots,
            vertex_points: numbering.points,
            link_starts,
            links,
            edges,
            closed_edges,
            edge_roles: Vec::new(),
            row_ids: named.ids,
            row_slots,
            row_costs: named.costs,
            span_starts: named.span_starts,
            spans: named.spans,
            record_spans: named.record_spans,
            twin_edges: named.twin_edges,
            edge_twins: named.edge_twins,
            line_starts,
            line_points,
        };
        parts.header.longest_path = range::bound_paths(&Roads::from(&parts), watch)?;
        let is_snappable = |edge: EdgeIx| {
            let Street { row, twin } = streets[edge.get()];
            rows.is_snappable(row) && twin.is_none_or(|twin| rows.is_snappable(twin))
        };
        parts.edge_roles = roles::assign(&Roads::from(&parts), options.min_component_size, is_snappable, watch)?;
        Ok((parts.into(), findings))
    }
}

/// A row's costs from source to target and back.
fn row_costs(rows: &RoadRows, row: usize, directions: Directions) -> [Option<f64>; 2] {
    let [cost, reverse] = rows.edges[row].open_costs();
    match directions {
        Directions::Directed => [cost, reverse],
        Directions::Undirected => [cost.into_iter().chain(reverse).reduce(f64::min); 2],
        Directions::ArcList => [cost, None],
    }
}

/// The median positive cost. It is the lower median, so that a huge cost that marks every reverse
/// direction as one-way does not coarsen the scale of the real costs.
fn median_cost(rows: &RoadRows, directions: Directions, watch: &Watch) -> Result<f64> {
    let all = (0..rows.edges.len()).flat_map(|row| row_costs(rows, row, directions)).flatten();
    // Positive floats are in the same order as their bits.
    let mut positive = collect(all.filter(|&cost| cost > 0.0).map(f64::to_bits), watch)?;
    let Some(last) = positive.len().checked_sub(1) else { return Ok(1.0) };
    Ok(f64::from_bits(*positive.select_nth_unstable(last / 2).1))
}

fn costs(rows: &RoadRows, street: Street, options: RoadOptions, scale: Scale) -> Result<[Distance; 2]> {
    let units = |row: u32, direction: usize| {
        let Some(cost) = row_costs(rows, row as usize, options.directions)[direction] else {
            return Ok(CLOSED);
        };
        scale.units(cost).ok_or_else(|| Error::CostTooLarge {
            edge: rows.name(row as usize),
            cost,
            limit: scale.report(MAX_COST),
        })
    };
    let there = units(street.row, 0)?;
    let back = street.twin.map_or_else(|| units(street.row, 1), |twin| units(twin, 0))?;
    Ok(match options.travel {
        Travel::ToFacility => [there, back],
        Travel::FromFacility => [back, there],
    })
}

/// Names the user's row, and not its span, in an error about a cost.
#[cold]
fn in_users_terms(mut error: Error, joined: Option<&Joined>) -> Error {
    if let (Error::CostTooLarge { edge, cost, limit }, Some(joined)) = (&mut error, joined) {
        let span = joined.spans[edge.id.unwrap_or_default() as usize];
        *edge = EdgeName::of_plain_line(joined.has_ids.then_some(joined.rows[span.row as usize].id), 0);
        (*cost, *limit) = (*cost / span.share(1.0), *limit / span.share(1.0));
    }
    error
}

fn links_of(edges: &[Edge]) -> impl Iterator<Item = (usize, Link)> {
    (0..2 * edges.len()).map(|edge_and_end| {
        let (ends, end) = (edges[edge_and_end / 2].ends, edge_and_end % 2);
        (ends[end].get(), Link { neighbour: ends[1 - end], edge_and_end: edge_and_end as u32 })
    })
}

/// The drawn lines. An edge without one runs straight, if vertex rows say where its ends are.
fn lines(rows: &RoadRows, streets: &[Street], numbering: &Numbering, watch: &Watch) -> Result<(Vec<u32>, Vec<Point>)> {
    if rows.points.is_empty() {
        return Ok((Vec::new(), Vec::new()));
    }
    let (mut starts, mut points) = (vec![0], Vec::new());
    for street in streets {
        let (line, ends) = (rows.line(street.row as usize), numbering.row_ends[street.row as usize]);
        watch.spend(1 + line.len())?;
        if line.is_empty() && ends.iter().all(|end| numbering.from_vertex_row[end.get()]) {
            points.try_extend(&ends.map(|end| numbering.points[end.get()]))?;
        }
        points.try_extend(line)?;
        starts.try_push(points.len() as u32)?;
    }
    Ok((starts, points))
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
        let [source, target] = edge.ends.map(|end| numbering.frame.plan(numbering.points[end.get()]));
        let (cost, chord) = (edge.costs[0].min(edge.costs[1]), plane_distance(source, target));
        if cost != CLOSED && chord > 0.0 {
            least = least.min(cost as f64 / chord);
        }
    }
    Ok(if least.is_finite() { least } else { 0.0 })
}

//! From rows to the roads layer.

use bytemuck::Zeroable;

use super::cost::{CLOSED, MAX_COST, Scale};
use super::join::{Joined, join};
use super::metric::{TooLarge, choose_scale, cost_per_chord, edge_costs};
use super::naming::Naming;
use super::numbering::{Numbering, number_vertices};
use super::pairing::{Street, find_streets};
use super::range::PathBound;
use super::{Directions, Edge, Header, Link, RoadParts, RoadRows, Roads, Travel, range, roles};
use crate::base::buffer::group;
use crate::base::id_table::IdScheme;
use crate::base::sets::bits;
use crate::base::{Distance, EdgeIx, EdgeName, Error, Grow, Image, Result, Watch, zeroed};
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
    pub fn build(mut rows: RoadRows, options: RoadOptions, watch: &Watch) -> Result<Image> {
        let (has_edge_ids, unnamed_digest) = (rows.has_ids.into(), rows.unnamed_digest(watch)?);
        let shapes = named_shapes(&rows, watch)?;
        let joined = rows.joining.map(|joining| join(&mut rows, joining, options.coordinates, watch)).transpose()?;
        let join_tolerance = joined.as_ref().map_or(0.0, |joined| joined.tolerance);
        let numbering = number_vertices(&rows, options.coordinates.geographic, watch)?;
        let pair = options.directions == Directions::ArcList;
        let streets = &find_streets(&rows, &numbering.row_ends, pair, watch)?;

        watch.begin("linking edges", streets.len())?;
        let (scale, census) = choose_scale(&rows, options.directions, watch)?;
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
        let mut row_shapes = zeroed(named.ids.len())?;
        for (id, shape) in shapes {
            watch.spend(2)?;
            row_scheme.find(&row_slots, &named.ids, id).into_iter().for_each(|row| row_shapes[row] = shape);
        }
        let (vertex_scheme, vertex_slots, _) = IdScheme::table(&numbering.ids, watch)?;
        let (line_starts, line_points) = lines(&rows, streets, &numbering, watch)?;

        let closed_edges = bits((0..edges.len()).filter(|&edge| edges[edge].costs == [CLOSED; 2]))?;
        let open_costs = edges.iter().flat_map(|edge| edge.costs).filter(|&cost| cost != CLOSED);
        let mut parts = RoadParts {
            header: Header {
                scale,
                highest_cost: open_costs.max().unwrap_or(0),
                census,
                paths: PathBound::zeroed(),
                unnamed_digest,
                has_large_component: 0,
                entries_copied: 0,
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
            row_shapes,
            span_starts: named.span_starts,
            spans: named.spans,
            record_spans: named.record_spans,
            twin_edges: named.twin_edges,
            edge_twins: named.edge_twins,
            line_starts,
            line_points,
        };
        parts.header.paths = range::bound_paths(&Roads::from(&parts), watch)?;
        let is_snappable = |edge: EdgeIx| {
            let Street { row, twin } = streets[edge.get()];
            rows.is_snappable(row) && twin.is_none_or(|twin| rows.is_snappable(twin))
        };
        let (roles, has_large) = roles::assign(&Roads::from(&parts), options.min_component_size, is_snappable, watch)?;
        (parts.edge_roles, parts.header.has_large_component) = (roles, has_large.into());
        Ok(parts.into())
    }
}

/// Each row's id and shape, if rows have ids.
fn named_shapes(rows: &RoadRows, watch: &Watch) -> Result<Vec<(i64, u64)>> {
    let mut shapes = zeroed(if rows.has_ids { rows.edges.len() } else { 0 })?;
    for (row, named) in shapes.iter_mut().enumerate() {
        watch.spend(2)?;
        *named = (rows.edges[row].id, rows.shape(row, watch)?);
    }
    Ok(shapes)
}

fn costs(rows: &RoadRows, street: Street, options: RoadOptions, scale: Scale) -> Result<[Distance; 2]> {
    let of_row = |row: u32| rows.edges[row as usize].row_costs();
    edge_costs(of_row(street.row), street.twin.map(of_row), options, scale).map_err(|TooLarge { cost, is_of_twin }| {
        let row = street.twin.filter(|_| is_of_twin).unwrap_or(street.row);
        Error::CostTooLarge { edge: rows.name(row as usize), cost, limit: scale.report(MAX_COST) }
    })
}

/// Names the user's row, and not its span, in an error about a cost.
#[cold]
fn in_users_terms(mut error: Error, joined: Option<&Joined>) -> Error {
    if let (Error::CostTooLarge { edge, cost, limit }, Some(joined)) = (&mut error, joined) {
        let span = joined.spans[edge.id.unwrap_or_default() as usize];
        *edge = EdgeName::of_plain_line(joined.has_ids.then_some(joined.rows[span.row as usize].id), 0);
        (*cost, *limit) = (*cost / (span.to - span.from), *limit / (span.to - span.from));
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
        least = least.min(cost_per_chord(edge, &numbering.points, &numbering.frame));
    }
    Ok(if least.is_finite() { least } else { 0.0 })
}

//! Numbers the vertices along a Z-order curve, so that neighbours on the map are neighbours in memory.

use super::RoadRows;
use super::junctions::Junctions;
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::{Error, Grow, Result, VertexIx, Watch, zeroed};
use crate::geo::frame::Frame;
use crate::geo::{Coordinates, Point};

const NOWHERE: Point = [f64::NAN; 2];

/// The vertices in their final order.
pub struct Numbering {
    pub ids: Vec<i64>,
    /// Each vertex's coordinates, from the vertex rows, else from the ends of lines. Empty when there are neither.
    pub points: Vec<Point>,
    /// Which of the points came from vertex rows.
    pub from_vertex_row: Vec<bool>,
    /// The source and target of each edge row.
    pub row_ends: Vec<[VertexIx; 2]>,
    pub frame: Frame,
    /// Where an id is on several levels, each is a vertex. These are the ones that the id does not name.
    pub is_other_level: Vec<bool>,
}

pub fn number_vertices(rows: &RoadRows, coordinates: Coordinates, watch: &Watch) -> Result<Numbering> {
    watch.begin("numbering vertices", rows.edges.len())?;
    let junctions = Junctions::of(rows.edges.iter().map(|row| [row.source, row.target]), watch)?;
    let located = if rows.vertices.is_empty() && rows.points.is_empty() { 0 } else { junctions.ids.len() };
    let mut points = collect(std::iter::repeat_n(NOWHERE, located), watch)?;
    let mut from_vertex_row: Vec<bool> = zeroed(located)?;
    for &(id, point) in &rows.vertices {
        watch.spend(1)?;
        let Some(vertex) = junctions.find(id) else { continue };
        if from_vertex_row[vertex] && points[vertex] != point {
            return Err(Error::RepeatedVertex(id));
        }
        (points[vertex], from_vertex_row[vertex]) = (point, true);
    }
    let Junctions { mut ids, mut row_ends, .. } = junctions;
    let mut is_other_level = Vec::new();
    if rows.has_levels() {
        let (named, others) = (ids.len(), split_by_level(rows, &mut row_ends, ids.len(), watch)?);
        for original in others.iter().map(|vertex| vertex.get()) {
            ids.try_push(ids[original])?;
            if located > 0 {
                points.try_push(points[original])?;
                from_vertex_row.try_push(from_vertex_row[original])?;
            }
        }
        is_other_level = collect((0..ids.len()).map(|vertex| vertex >= named), watch)?;
    }
    if !rows.points.is_empty() {
        place_at_line_ends(rows, &row_ends, &from_vertex_row, &mut points, watch)?;
    }

    let frame = Frame::around(points.iter().chain(&rows.points).copied(), coordinates, watch)?;
    let mut numbering = Numbering { ids, points, from_vertex_row, row_ends, frame, is_other_level };
    numbering.follow_curve(watch)?;
    Ok(numbering)
}

/// Gives the ends on each further level of a vertex a new one, numbered on from `count`. The level nearest to 0 keeps
/// the vertex. Returns the original of each new vertex.
fn split_by_level(
    rows: &RoadRows,
    row_ends: &mut [[VertexIx; 2]],
    count: usize,
    watch: &Watch,
) -> Result<Vec<VertexIx>> {
    let level = |row: usize, end: usize| {
        // Levels belong to the line as it was drawn.
        rows.levels(row).ends[end ^ usize::from(rows.reversed.binary_search(&(row as u32)).is_ok())]
    };
    let key = |level: f64| level.abs().to_bits() << 1 | u64::from(level < 0.0);
    let ends = (0..2 * row_ends.len()).map(|n| (row_ends[n / 2][n % 2], key(level(n / 2, n % 2)), n as u32));
    let (mut ends, mut originals) = (collect(ends, watch)?, Vec::new());
    sort(&mut ends, watch)?;
    for at_vertex in ends.chunk_by(|a, b| a.0 == b.0) {
        watch.spend(at_vertex.len())?;
        for on_level in at_vertex.chunk_by(|a, b| a.1 == b.1).skip(1) {
            let vertex = VertexIx::new(count + originals.len());
            on_level.iter().for_each(|&(.., n)| row_ends[n as usize / 2][n as usize % 2] = vertex);
            originals.try_push(on_level[0].0)?;
        }
    }
    Ok(originals)
}

fn place_at_line_ends(
    rows: &RoadRows,
    row_ends: &[[VertexIx; 2]],
    from_vertex_row: &[bool],
    points: &mut [Point],
    watch: &Watch,
) -> Result<()> {
    for (row, ends) in row_ends.iter().enumerate() {
        watch.spend(2)?;
        let [first, .., last] = rows.line(row) else { continue };
        for (end, &point) in ends.iter().zip([first, last]) {
            // Lines may disagree; the least point wins whatever the order of the rows.
            let known = &mut points[end.get()];
            if !from_vertex_row[end.get()] && (known[0].is_nan() || point < *known) {
                *known = point;
            }
        }
    }
    Ok(())
}

impl Numbering {
    fn follow_curve(&mut self, watch: &Watch) -> Result<()> {
        let key = |vertex: usize| match self.points.get(vertex) {
            Some(&point) => self.frame.curve_position(point) as i64,
            // Importers number vertices as they meet them, which keeps some locality too.
            None => self.ids[vertex],
        };
        let mut order = collect((0..self.ids.len()).map(|old| (key(old), old as u32)), watch)?;
        sort(&mut order, watch)?;
        // Ids and then levels break ties, so that the same roads are numbered alike in whatever order their rows come.
        for tied in order.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            sort_by(tied, &|a, b| (self.ids[a.1 as usize], a.1).cmp(&(self.ids[b.1 as usize], b.1)), watch)?;
        }

        let mut renumbered: Vec<VertexIx> = zeroed(order.len())?;
        for (new, &(_, old)) in order.iter().enumerate() {
            watch.spend(1)?;
            renumbered[old as usize] = VertexIx::new(new);
        }
        for ends in &mut self.row_ends {
            watch.spend(2)?;
            *ends = ends.map(|old| renumbered[old.get()]);
        }
        self.ids = permuted(&self.ids, &order, watch)?;
        self.points = permuted(&self.points, &order, watch)?;
        self.from_vertex_row = permuted(&self.from_vertex_row, &order, watch)?;
        self.is_other_level = permuted(&self.is_other_level, &order, watch)?;
        Ok(())
    }
}

fn permuted<T: Copy>(items: &[T], order: &[(i64, u32)], watch: &Watch) -> Result<Vec<T>> {
    collect(order[..items.len()].iter().map(|&(_, old)| items[old as usize]), watch)
}

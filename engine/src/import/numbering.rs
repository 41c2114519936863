//! Numbers the vertices along a Z-order curve, so that neighbours on the map are neighbours in memory.

use super::RoadRows;
use super::junctions::Junctions;
use crate::base::buffer::{collect, sort, sort_by};
use crate::base::{Error, Result, VertexIx, Watch, zeroed};
use crate::geo::Point;
use crate::geo::frame::Frame;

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
}

pub fn number_vertices(rows: &RoadRows, geographic: bool, watch: &Watch) -> Result<Numbering> {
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
    let Junctions { ids, row_ends, .. } = junctions;
    if !rows.points.is_empty() {
        place_at_line_ends(rows, &row_ends, &from_vertex_row, &mut points, watch)?;
    }

    let frame = Frame::around(points.iter().chain(&rows.points).copied(), geographic, watch)?;
    let mut numbering = Numbering { ids, points, from_vertex_row, row_ends, frame };
    numbering.follow_curve(watch)?;
    Ok(numbering)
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
        // Ids break ties, so that the same roads are numbered alike in whatever order their rows come.
        for tied in order.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            sort_by(tied, &|a, b| self.ids[a.1 as usize].cmp(&self.ids[b.1 as usize]), watch)?;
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
        Ok(())
    }
}

fn permuted<T: Copy>(items: &[T], order: &[(i64, u32)], watch: &Watch) -> Result<Vec<T>> {
    collect(order[..items.len()].iter().map(|&(_, old)| items[old as usize]), watch)
}

//! Reverses the lines that are drawn from their target to their source.
//!
//! A line is judged by witnesses: points where one of its vertices must be. The vertices' own rows
//! speak first, and then the ends of the other lines there, whichever way those are drawn. A witness
//! counts only if it is much nearer to one tip of the line than to the other, so gaps at junctions do
//! no harm. No verdict depends on another verdict, or on the order of the rows.

use super::RoadRows;
use super::junctions::{Junctions, gap};
use crate::base::buffer::{collect, members, sort_by};
use crate::base::{EdgeName, Grow, Result, Watch, zeroed};
use crate::geo::Point;

/// A witness must be this many times nearer to one tip than to the other.
const CLEAR_RATIO: f64 = 4.0;
/// Bounds the work at a vertex with very many lines.
const MAX_WITNESSES: usize = 8;

/// What is known about the directions of lines, beside the edge rows themselves.
#[derive(Default)]
pub struct Orientation {
    vertices: Vec<(i64, Point)>,
    /// Rows that are one-way as drawn, and whether they are open along the line or against it.
    one_way: Vec<(u32, bool)>,
}

impl Orientation {
    /// Says where a vertex is. One that is far from its lines says nothing about them.
    pub fn add_vertex(&mut self, id: i64, point: Point) -> Result<()> {
        self.vertices.try_push((id, point))
    }

    /// Leaves the last of `rows` open only along its line as that is drawn, or only against it.
    pub fn make_one_way(&mut self, rows: &RoadRows, along: bool) -> Result<()> {
        self.one_way.try_push((rows.edges.len() as u32 - 1, along))
    }

    /// Makes the lines of `rows` run from source to target, and returns the edges whose lines it reversed.
    pub fn apply(mut self, rows: &mut RoadRows, geographic: bool, watch: &Watch) -> Result<Vec<EdgeName>> {
        // Plain lines have no source and target to disagree with.
        let can_disagree = !rows.points.is_empty() && rows.joining.is_none();
        let backward = if can_disagree { self.backward_rows(rows, geographic, watch)? } else { Vec::new() };
        self.reverse(rows, backward, watch)?;
        collect(rows.reversed.iter().map(|&row| rows.name(row as usize)), watch)
    }

    /// Reverses those of `rows` whose ids an earlier build reversed. A few rows that are read again have no witnesses.
    pub fn repeat(self, rows: &mut RoadRows, was_reversed: impl Fn(i64) -> bool, watch: &Watch) -> Result<()> {
        let backward = (0..).zip(&rows.edges).filter(|(_, edge)| was_reversed(edge.id));
        let backward = collect(backward.map(|(row, _)| row), watch)?;
        self.reverse(rows, backward, watch)
    }

    fn reverse(self, rows: &mut RoadRows, backward: Vec<u32>, watch: &Watch) -> Result<()> {
        for &(row, along) in &self.one_way {
            watch.spend(1)?;
            let edge = &mut rows.edges[row as usize];
            let is_forward = along == backward.binary_search(&row).is_err();
            *(if is_forward { &mut edge.reverse_cost } else { &mut edge.cost }) = -1.0;
        }
        for &row in &backward {
            let line = rows.line_mut(row as usize);
            watch.spend(line.len())?;
            line.reverse();
        }
        rows.reversed = backward;
        Ok(())
    }

    /// The rows to reverse, in order.
    fn backward_rows(&mut self, rows: &RoadRows, geographic: bool, watch: &Watch) -> Result<Vec<u32>> {
        watch.begin("checking the direction of lines", rows.edges.len())?;
        let junctions = Junctions::of(rows.edges.iter().map(|row| [row.source, row.target]), watch)?;
        let mut witnesses = Witnesses { rows, junctions: &junctions, geographic, placed: Vec::new(), neighbours: None };
        if !self.vertices.is_empty() {
            witnesses.placed = collect(std::iter::repeat_n(None, junctions.ids.len()), watch)?;
        }
        for (id, point) in std::mem::take(&mut self.vertices) {
            watch.spend(1)?;
            if let Some(vertex) =
                junctions.find(id).filter(|&at| witnesses.placed[at].is_none_or(|known| point < known))
            {
                witnesses.placed[vertex] = Some(point);
            }
        }
        if witnesses.lines_disagree(watch)? {
            witnesses.neighbours = Some(witnesses.choose_neighbours(watch)?);
        }
        let mut backward = Vec::new();
        if witnesses.placed.is_empty() && witnesses.neighbours.is_none() {
            return Ok(backward);
        }
        for row in 0..rows.edges.len() {
            watch.spend(2 * MAX_WITNESSES)?;
            if witnesses.is_backward(row) {
                backward.try_push(row as u32)?;
            }
        }
        Ok(backward)
    }
}

struct Witnesses<'a> {
    rows: &'a RoadRows,
    junctions: &'a Junctions,
    geographic: bool,
    /// Where the vertex rows put each vertex. Empty if there are none.
    placed: Vec<Option<Point>>,
    /// `None` if all lines agree as they are drawn, which is usual.
    neighbours: Option<Neighbours>,
}

/// The lines at each vertex. The first `counts[vertex]` are its witnesses, each to another vertex.
struct Neighbours {
    starts: Vec<u32>,
    rows: Vec<u32>,
    counts: Vec<u8>,
}

impl Witnesses<'_> {
    fn tips(&self, row: usize) -> Option<[Point; 2]> {
        if let [first, .., last] = *self.rows.line(row) { Some([first, last]) } else { None }
    }

    fn lines_disagree(&self, watch: &Watch) -> Result<bool> {
        let mut drawn = collect(std::iter::repeat_n(None, self.junctions.ids.len()), watch)?;
        for (row, ends) in self.junctions.row_ends.iter().enumerate() {
            watch.spend(2)?;
            for (end, tip) in ends.iter().zip(self.tips(row).into_iter().flatten()) {
                if *drawn[end.get()].get_or_insert(tip) != tip {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn choose_neighbours(&self, watch: &Watch) -> Result<Neighbours> {
        let (starts, mut rows) = self.junctions.rows_by_vertex(|row| self.tips(row).is_some(), watch)?;
        let mut counts: Vec<u8> = zeroed(self.junctions.ids.len())?;
        for (vertex, count) in counts.iter_mut().enumerate() {
            let lines = &mut rows[starts[vertex] as usize..starts[vertex + 1] as usize];
            let far = |row: u32| self.junctions.ids[self.junctions.far_end(row as usize, vertex)];
            let key = |row: u32| {
                let tips = self.tips(row as usize).map(|tips| tips.map(|tip| tip.map(f64::to_bits)));
                (far(row), self.rows.name(row as usize), tips)
            };
            sort_by(lines, &|&a, &b| key(a).cmp(&key(b)), watch)?;
            let mut kept = 0;
            for next in 0..lines.len() {
                if kept < MAX_WITNESSES && (kept == 0 || far(lines[kept - 1]) != far(lines[next])) {
                    lines[kept] = lines[next];
                    kept += 1;
                }
            }
            *count = kept as u8;
        }
        Ok(Neighbours { starts, rows, counts })
    }

    fn is_backward(&self, row: usize) -> bool {
        let ends = self.junctions.row_ends[row].map(|end| end.get());
        let Some(tips) = self.tips(row).filter(|_| ends[0] != ends[1]) else { return false };
        // Positive if the vertex at `end`, which is at one of `points`, shows that the line is backward.
        let vote = |end: usize, points: &[Point]| {
            let [near, far] = [tips[end], tips[1 - end]]
                .map(|tip| points.iter().map(|&point| gap(tip, point, self.geographic)).fold(f64::INFINITY, f64::min));
            i32::from(CLEAR_RATIO * far < near) - i32::from(CLEAR_RATIO * near < far)
        };
        let by_vertex = |end: usize| self.placed.get(ends[end]).map_or(0, |point| vote(end, point.as_slice()));
        let by_vertices = by_vertex(0) + by_vertex(1);
        let Some(neighbours) = self.neighbours.as_ref().filter(|_| by_vertices == 0) else { return by_vertices > 0 };

        let (mut by_others, mut by_parallel) = (0, 0);
        for (end, vertex) in ends.into_iter().enumerate() {
            let witnesses = members(&neighbours.starts, &neighbours.rows, vertex);
            for other in witnesses[..neighbours.counts[vertex].into()].iter().map(|&other| other as usize) {
                let theirs = self.tips(other).unwrap_or_default();
                if self.junctions.far_end(other, vertex) != ends[1 - end] {
                    by_others += vote(end, &theirs);
                } else {
                    let their_end = usize::from(self.junctions.row_ends[other][0].get() != vertex);
                    by_parallel += vote(end, &theirs[their_end..=their_end]);
                }
            }
        }
        // Lines that touch only each other cannot show which is right, so they follow the first of them.
        if by_others == 0 { by_parallel > 0 } else { by_others > 0 }
    }
}

//! Random drawings on a small lattice, and their topology by brute force.

use std::collections::HashSet;

use brknn_engine::{EdgeRow, Joining, Point, RoadRows};
use brknn_oracle::{At, Edge};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::edge;

/// A multi-line whose segments run along the axes, so that lines meet only at lattice points.
#[derive(Debug, Clone)]
pub struct Drawn {
    pub parts: Vec<Vec<[i32; 2]>>,
    /// The cost of a unit of length each way. Negative where that way is closed.
    pub rates: [f64; 2],
}

impl Drawn {
    pub fn length(&self) -> usize {
        let segments = self.parts.iter().flat_map(|part| part.windows(2));
        segments.map(|pair| (pair[0][0].abs_diff(pair[1][0]) + pair[0][1].abs_diff(pair[1][1])) as usize).sum()
    }
}

pub fn drawings() -> impl Strategy<Value = Vec<Drawn>> {
    let part = ([0..6, 0..6], vec((0..2usize, 0..6), 1..5)).prop_map(|(start, moves): ([i32; 2], _)| {
        let mut points = vec![start];
        for (axis, to) in moves {
            let mut next = points[points.len() - 1];
            // Only the first move must go somewhere; later ones may repeat a point.
            next[axis] = if points.len() == 1 && next[axis] == to { to + 1 } else { to };
            points.push(next);
        }
        points
    });
    let rates =
        proptest::sample::select(vec![[1.0, 1.0], [1.0, 1.0], [2.0, 3.0], [1.0, -1.0], [-1.0, 2.0], [0.0, 0.0]]);
    let parts = prop_oneof![3 => vec(part.clone(), 1), 1 => vec(part, 2..4)];
    vec((parts, rates).prop_map(|(parts, rates)| Drawn { parts, rates }), 1..9)
}

/// The rows in the given order. A row's id is its position in `drawing`.
pub fn plain_rows(drawing: &[Drawn], order: impl Iterator<Item = usize>, joining: Joining) -> RoadRows {
    let mut rows = RoadRows::plain(true, joining);
    for id in order {
        let [cost, reverse_cost] = drawing[id].rates.map(|rate| rate * drawing[id].length() as f64);
        rows.add_edge(EdgeRow { id: id as i64, source: 0, target: 0, cost, reverse_cost }, &[]).unwrap();
        for part in &drawing[id].parts {
            rows.add_part(&part.iter().map(|point| point.map(f64::from)).collect::<Vec<Point>>()).unwrap();
        }
    }
    rows
}

/// One passage of a line through a lattice point.
struct Visit {
    at: [i32; 2],
    is_drawn: bool,
    is_end: bool,
    /// Whether the line runs along each axis here.
    axes: [bool; 2],
}

/// An edge for each unit of length. Unit `n` of row `r` has the id `1000 * r + n`.
pub fn unit_edges(drawing: &[Drawn], crossings: bool) -> Vec<Edge> {
    units_and_bends(drawing, crossings).0
}

/// The same edges, and those of their vertices where no line ends and no two meet.
pub fn units_and_bends(drawing: &[Drawn], crossings: bool) -> (Vec<Edge>, HashSet<i64>) {
    let (mut visits, mut edges) = (Vec::<Visit>::new(), Vec::new());
    for (row, drawn) in (0..).zip(drawing) {
        let mut ids = 1000 * row..;
        for part in &drawn.parts {
            visits.push(Visit { at: part[0], is_drawn: true, is_end: true, axes: [false; 2] });
            for &corner in part {
                while let Some(last) = visits.last_mut().filter(|last| last.at != corner) {
                    let (axis, mut at) = (usize::from(last.at[0] == corner[0]), last.at);
                    at[axis] += (corner[axis] - at[axis]).signum();
                    last.axes[axis] = true;
                    let next = visits.len() as i64;
                    edges.push(edge(ids.next().unwrap(), next - 1, next, drawn.rates[0], drawn.rates[1]));
                    visits.push(Visit { at, is_drawn: at == corner, is_end: false, axes: [axis == 0, axis == 1] });
                }
            }
            visits.last_mut().unwrap().is_end = true;
        }
    }
    let mut vertices: Vec<usize> = (0..visits.len()).collect();
    for (m, a) in visits.iter().enumerate() {
        for (n, b) in visits.iter().enumerate().filter(|(_, b)| a.at == b.at) {
            if a.is_end || (a.is_drawn && b.is_drawn) || (crossings && a.axes[0] && b.axes[1]) {
                let (kept, merged) = (vertices[m], vertices[n]);
                vertices.iter_mut().filter(|vertex| **vertex == merged).for_each(|vertex| *vertex = kept);
            }
        }
    }
    for edge in &mut edges {
        [edge.source, edge.target] = [edge.source, edge.target].map(|visit| vertices[visit as usize] as i64);
    }
    let is_bend =
        |&n: &usize| !visits[n].is_end && vertices.iter().filter(|&&vertex| vertex == vertices[n]).count() == 1;
    (edges, (0..visits.len()).filter(is_bend).map(|n| n as i64).collect())
}

/// A spot some eighths of a unit along a row: as a fraction of the row, and on the unit edges.
pub fn spot(drawing: &[Drawn], row: usize, eighths: usize) -> [At; 2] {
    let row = row % drawing.len();
    let whole = 8 * drawing[row].length();
    let eighths = eighths % (whole + 1);
    let unit = eighths.saturating_sub(1) / 8;
    let on_unit = At::Edge((1000 * row + unit) as i64, (eighths - 8 * unit) as f64 / 8.0);
    [At::Edge(row as i64, eighths as f64 / whole as f64), on_unit]
}

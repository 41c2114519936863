//! Where vertices and edges are on the map.

use std::ops::Deref;

use bytemuck::{Pod, Zeroable};

use super::place::Place;
use crate::base::buffer::{collect, members};
use crate::base::image::layer;
use crate::base::{EdgeIx, Grow, Result, VertexIx, Watch};
use crate::geo::frame::Frame;
use crate::geo::space::{Space, distance};
use crate::geo::{Coordinates, Point, wkb};
use crate::import::{Import, Street};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    frame: Frame,
    srid: i64,
}

layer! {
    /// The points of vertices and the lines of edges.
    Lines from LineParts with Header {
        /// Empty without coordinates; NaN for a vertex that has none.
        pub(crate) vertex_points: [Point],
        /// Empty when no edge has a drawn line.
        line_starts: [u32],
        line_points: [Point],
        /// The length of each edge from its source and from its target. Empty unless the rows gave lengths.
        pub given_lengths: [[f64; 2]],
    }
    and ends: &'a [[VertexIx; 2]]
}

impl LineParts {
    /// An edge without a drawn line runs straight, if vertex rows say where its ends are.
    pub fn build(Import { rows, streets, numbering, options, .. }: &Import, watch: &Watch) -> Result<Self> {
        let is_drawn = !rows.points.is_empty();
        let (mut line_starts, mut line_points) = (Vec::from_iter(is_drawn.then_some(0)), Vec::new());
        for street in streets.iter().take_while(|_| is_drawn) {
            let (line, ends) = (rows.line(street.row as usize), numbering.row_ends[street.row as usize]);
            watch.spend(1 + line.len())?;
            if line.is_empty() && ends.iter().all(|end| numbering.from_vertex_row[end.get()]) {
                line_points.try_extend(&ends.map(|end| numbering.points[end.get()]))?;
            }
            line_points.try_extend(line)?;
            line_starts.try_push(line_points.len() as u32)?;
        }
        let header = Header { frame: numbering.frame, srid: options.coordinates.srid.into() };
        let given =
            |street: &Street| [street.row, street.twin.unwrap_or(street.row)].map(|row| rows.lengths[row as usize]);
        let given_lengths = collect(streets.iter().take_while(|_| !rows.lengths.is_empty()).map(given), watch)?;
        let vertex_points = collect(numbering.points.iter().copied(), watch)?;
        Ok(Self { header, vertex_points, line_starts, line_points, given_lengths })
    }
}

/// The points of an edge from source to target; none when it is not known where the edge runs.
pub enum Line<'a> {
    Drawn(&'a [Point]),
    Chord([Point; 2]),
}

impl Deref for Line<'_> {
    type Target = [Point];

    fn deref(&self) -> &[Point] {
        match self {
            Self::Drawn(points) => points,
            Self::Chord(points) => points,
        }
    }
}

impl<'a> Lines<'a> {
    /// The coordinate system, if anything has coordinates.
    pub fn coordinates(&self) -> Option<Coordinates> {
        (!self.vertex_points.is_empty()).then(|| self.declared_coordinates())
    }

    pub(crate) fn declared_coordinates(&self) -> Coordinates {
        Coordinates { srid: self.header.srid as i32, geographic: self.frame().is_geographic() }
    }

    /// The SRID of the coordinates, or 0.
    pub fn srid(&self) -> i32 {
        self.coordinates().unwrap_or_default().srid
    }

    /// The middle of the network, and half its longer side.
    pub fn extent(&self) -> (Point, f64) {
        (self.frame().centre, self.frame().half_side)
    }

    pub(crate) fn frame(&self) -> &'a Frame {
        &self.header.frame
    }

    /// Where a vertex is, if that is known.
    pub(crate) fn point(&self, vertex: VertexIx) -> Option<Point> {
        self.vertex_points.get(vertex.get()).copied().filter(|point| !point[0].is_nan())
    }

    pub(crate) fn line(&self, edge: EdgeIx) -> Line<'a> {
        if !self.line_starts.is_empty() {
            return Line::Drawn(members(self.line_starts, self.line_points, edge.get()));
        }
        match self.ends[edge.get()].map(|end| self.point(end)) {
            [Some(source), Some(target)] => Line::Chord([source, target]),
            _ => Line::Drawn(&[]),
        }
    }

    /// The position of a drawn line's first point among those of all lines, edge after edge.
    pub(crate) fn first_point(&self, edge: EdgeIx) -> u32 {
        self.line_starts[edge.get()]
    }

    /// Where a place is for the straight-line bound: on its edge's chord, not on its drawn line.
    pub(crate) fn plan_point(&self, place: Place) -> Point {
        let plan = |vertex: VertexIx| self.frame().plan(self.vertex_points[vertex.get()]);
        match place {
            Place::Vertex(vertex) => plan(vertex),
            Place::Edge(edge, fraction) => {
                let [source, target] = self.ends[edge.get()].map(plan);
                [0, 1].map(|axis| source[axis] + (target[axis] - source[axis]) * fraction)
            }
        }
    }

    /// Replaces `points` with the line of `edge` from one fraction to a higher one, measured as
    /// snapping measures them. No points where the edge has no line.
    pub fn cut(&self, edge: EdgeIx, from: f64, to: f64, points: &mut Vec<Point>) -> Result<()> {
        debug_assert!(0.0 <= from && from <= to && to <= 1.0);
        let line = self.line(edge);
        points.clear();
        if line.is_empty() || (from == 0.0 && to == 1.0) {
            return points.try_extend(&line);
        }
        let mut lengths = Vec::new();
        lengths.make_room(line.len())?;
        lengths.extend(Space::new(self.frame()).measure(&line).map(|(_, length)| length));
        let [from, to] = [from, to].map(|fraction| fraction * lengths[line.len() - 1]);
        let point_at = |length: f64| {
            let next = lengths.partition_point(|&reached| reached < length).min(line.len() - 1);
            if next == 0 || lengths[next] <= length {
                return line[next];
            }
            let part = (length - lengths[next - 1]) / (lengths[next] - lengths[next - 1]);
            self.frame().between(line[next - 1], line[next], part)
        };
        points.make_room(line.len())?;
        points.push(point_at(from));
        let corners = line.iter().zip(&lengths).filter(|&(_, &length)| from < length && length < to);
        points.extend(corners.map(|(&corner, _)| corner));
        points.try_push(point_at(to))
    }

    /// Replaces `bytes` with the lines of `edges` as one multi-line, or with nothing if they have none.
    pub fn write(&self, edges: &[EdgeIx], bytes: &mut Vec<u8>, watch: &Watch) -> Result<()> {
        let lines = edges.iter().map(|&edge| self.line(edge));
        watch.spend(lines.clone().map(|line| line.len()).sum())?;
        wkb::write_lines(lines, self.srid(), bytes)
    }

    /// The distance from `point` to the farthest of `others`, in the unit of snapping. Points out of range do not count.
    pub fn farthest(&self, point: Point, others: &[Point], watch: &Watch) -> Result<f64> {
        watch.spend(8 * others.len())?;
        let space = Space::new(self.frame());
        let lift = |point: Point| self.frame().admits(point).then(|| space.lift(point).at);
        let Some(centre) = lift(point) else { return Ok(0.0) };
        let apart =
            |other| space.in_metres_if_mercator(space.ground_length(distance(centre, other)), || [centre, other]);
        Ok(others.iter().filter_map(|&other| lift(other)).map(apart).fold(0.0, f64::max))
    }
}

//! Where vertices and edges are on the map.

use std::ops::Deref;

use bytemuck::{Pod, Zeroable};

use super::adjacency::Way;
use super::place::Place;
use crate::base::buffer::{collect, members};
use crate::base::image::layer;
use crate::base::{EdgeIx, Grow, Result, VertexIx, Watch};
use crate::geo::frame::Frame;
use crate::geo::length::Ruler;
use crate::geo::space::{Space, distance};
use crate::geo::{Coordinates, Point, wkb};
use crate::import::{Import, Street};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    frame: Frame,
    srid: i64,
    /// The median length of an edge, which sets the scale of lengths. 0 if edges have none.
    typical_length: f64,
}

/// The median of the lines' lengths is taken from about this many.
const SAMPLED_LINES: usize = 1000;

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
    pub fn build(import: &Import, ends: &[[VertexIx; 2]], watch: &Watch) -> Result<Self> {
        let Import { rows, streets, numbering, options, .. } = import;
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
        let header = Header { frame: numbering.frame, srid: options.coordinates.srid.into(), typical_length: 0.0 };
        let of_row = |row: u32| rows.lengths.get(row as usize).copied().unwrap_or(0.0);
        let given = |street: &Street| [street.row, street.twin.unwrap_or(street.row)].map(of_row);
        let given_lengths = collect(streets.iter().take_while(|_| !rows.lengths.is_empty()).map(given), watch)?;
        let vertex_points = collect(numbering.points.iter().copied(), watch)?;
        let mut parts = Self { header, vertex_points, line_starts, line_points, given_lengths };
        parts.header.typical_length = parts.view(ends).median_length(watch)?;
        Ok(parts)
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

    /// The length of an edge in one direction: the one that its row gives, or else that of its line. `space` is the frame's.
    #[inline]
    pub(crate) fn length(&self, way: Way, space: &Space) -> Option<f64> {
        if let Some(given) = self.given_lengths.get(way.edge().get()) {
            return Some(given[way.tail_end()]);
        }
        let line = Some(self.line(way.edge())).filter(|line| !line.is_empty())?;
        match self.frame() {
            frame if frame.is_geographic() => space.measure(&line).last().map(|(_, length)| length),
            frame if frame.is_web_mercator() => Some(Ruler::WebMercator.length(&line)),
            _ => Some(Ruler::Plane(1.0).length(&line)),
        }
    }

    /// The length of most edges, roughly. `None` if neither lengths nor coordinates are known.
    pub(crate) fn typical_length(&self) -> Option<f64> {
        Some(self.header.typical_length).filter(|&length| length > 0.0)
    }

    /// Given lengths are all counted, since tolls are 0 nearly everywhere.
    fn median_length(&self, watch: &Watch) -> Result<f64> {
        if self.vertex_points.is_empty() && self.given_lengths.is_empty() {
            return Ok(0.0);
        }
        let step = if self.given_lengths.is_empty() { self.ends.len().div_ceil(SAMPLED_LINES).max(1) } else { 1 };
        let (space, edges) = (Space::new(self.frame()), (0..self.ends.len()).step_by(step).map(EdgeIx::new));
        let lengths = edges.filter_map(|edge| self.length(Way::leaving(edge, 0), &space));
        // Positive floats are in the same order as their bits.
        let mut positive = collect(lengths.filter(|&length| length > 0.0).map(f64::to_bits), watch)?;
        Ok(positive.len().checked_sub(1).map_or(1.0, |last| f64::from_bits(*positive.select_nth_unstable(last / 2).1)))
    }

    /// Where a place is on its edge's line, if that is known.
    pub fn point_of(&self, place: Place) -> Result<Option<Point>> {
        let mut points = Vec::new();
        match place {
            Place::Vertex(vertex) => Ok(self.point(vertex)),
            Place::Edge(edge, at) => self.cut(edge, at, at, &mut points).map(|()| points.first().copied()),
        }
    }

    /// Makes a line that crosses the antimeridian run on past 180 degrees.
    pub fn unwrap_longitudes(&self, line: &mut Vec<Point>) {
        if !self.frame().is_geographic() || line.windows(2).all(|pair| (pair[1][0] - pair[0][0]).abs() <= 180.0) {
            return;
        }
        for next in 1..line.len() {
            line[next][0] -= 360.0 * ((line[next][0] - line[next - 1][0]) / 360.0).round();
        }
        if line.iter().any(|point| point[0] < -180.0) {
            line.iter_mut().for_each(|point| point[0] += 360.0);
        }
        if line.iter().any(|&point| point != line[0]) {
            line.dedup();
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

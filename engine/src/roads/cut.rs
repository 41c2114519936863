//! The part of an edge's line between two fractions.

use super::Roads;
use crate::base::{EdgeIx, Grow, Result};
use crate::geo::Point;
use crate::geo::frame::{Frame, wrap};
use crate::geo::space::Space;

impl Roads<'_> {
    /// Replaces `points` with the line of `edge` from one fraction to a higher one, measured as
    /// snapping measures them. No points where the edge has no line.
    pub fn cut_line(&self, edge: EdgeIx, from: f64, to: f64, points: &mut Vec<Point>) -> Result<()> {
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
            between(self.frame(), line[next - 1], line[next], part)
        };
        points.make_room(line.len())?;
        points.push(point_at(from));
        let corners = line.iter().zip(&lengths).filter(|&(_, &length)| from < length && length < to);
        points.extend(corners.map(|(&corner, _)| corner));
        points.try_push(point_at(to))
    }
}

/// The point that is `part` of the way from `start` to `end`, the short way round.
pub fn between(frame: &Frame, start: Point, end: Point, part: f64) -> Point {
    let east = frame.east_of(start[0], end[0]);
    let x = start[0] + part * east;
    let crosses_antimeridian = east != end[0] - start[0];
    [if crosses_antimeridian { wrap(x) } else { x }, start[1] + part * (end[1] - start[1])]
}

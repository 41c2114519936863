//! A way along the roads, and what users see of it: the ids of their rows, and one line.

use super::{Place, Roads};
use crate::base::{Distance, EdgeIx, Grow, Result, Watch};
use crate::geo::Point;

/// A passage along an edge between two different fractions. It runs against the edge where `to` is the lower.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub edge: EdgeIx,
    pub from: f64,
    pub to: f64,
}

/// The best way between an object and a facility, in the direction of travel.
#[derive(Debug, Clone, Copy)]
pub struct Route<'a> {
    /// Its cost.
    pub distance: Distance,
    pub(crate) legs: &'a [Leg],
    /// Where the object is, which is the whole of a route without legs.
    pub(crate) object: Place,
}

impl Roads<'_> {
    /// The ids of the rows that `route` travels, in order. There are none where the rows have no ids.
    pub fn route_ids(&self, route: Route) -> impl Iterator<Item = i64> {
        let mut previous = None;
        route.legs.iter().filter_map(move |leg| {
            // In an arc list, the way back along an edge is the opposite row's.
            let record = self.twin_of(leg.edge).filter(|_| leg.to < leg.from).unwrap_or(leg.edge.get());
            let row = self.row_of(record);
            // A plain line is many edges.
            let is_named = previous.replace(row) == Some(row) && self.is_plain();
            self.row_ids.get(row).copied().filter(|_| !is_named)
        })
    }

    /// Replaces `points` with the line of `route`, or with nothing if one of its edges has no line.
    pub fn draw_route(&self, route: Route, points: &mut Vec<Point>, watch: &Watch) -> Result<()> {
        points.clear();
        if route.legs.is_empty() {
            return self.draw_place(route.object, points);
        }
        let mut piece = Vec::new();
        for &Leg { edge, from, to } in route.legs {
            watch.spend(4 * self.line(edge).len() + 1)?;
            self.cut_line(edge, from.min(to), from.max(to), &mut piece)?;
            if to < from {
                piece.reverse();
            }
            let Some(first) = piece.first() else {
                points.clear();
                break;
            };
            // Lines that do not quite meet keep both their tips.
            let shared = usize::from(points.last() == Some(first));
            points.try_extend(&piece[shared..])?;
        }
        Ok(())
    }

    /// Fills the empty `points` with a line of no length, so that every route has the same type of geometry.
    fn draw_place(&self, place: Place, points: &mut Vec<Point>) -> Result<()> {
        match place {
            Place::Edge(edge, fraction) => self.cut_line(edge, fraction, fraction, points),
            Place::Vertex(vertex) => match self.vertex_points.get(vertex.get()) {
                Some(&point) if !point[0].is_nan() => points.try_extend(&[point; 2]),
                _ => Ok(()),
            },
        }
    }
}

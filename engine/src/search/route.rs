//! A way along the roads, and what users see of it: the ids of their rows, and one line.

use super::graph::Leg;
use crate::base::{Distance, Grow, Result, Watch};
use crate::geo::Point;
use crate::topology::{Lines, Place, Topology, Way};

/// The best way between an object and a facility, in the direction of travel.
#[derive(Debug, Clone, Copy)]
pub struct Route<'a> {
    /// Its cost.
    pub distance: Distance,
    pub(crate) legs: &'a [Leg],
    /// Where the object is, which is the whole of a route without legs.
    pub(crate) object: Place,
}

impl Route<'_> {
    /// The ids of the rows that the route travels, in order. There are none where the rows have no ids.
    pub fn edge_ids(&self, topology: &Topology) -> impl Iterator<Item = i64> {
        let mut previous = None;
        self.legs.iter().filter_map(move |leg| {
            let way = Way::leaving(leg.edge, usize::from(leg.to < leg.from));
            let row = topology.rows.row_of_way(way);
            // A plain line is many edges, and is named again only where the route turns round on it.
            let goes_on = previous.replace((row, way)).is_some_and(|last| last.0 == row && last.1 != way.reversed());
            topology.ids.row_ids.get(row).copied().filter(|_| !(goes_on && topology.rows.is_plain()))
        })
    }

    /// Replaces `points` with the line of the route, or with nothing if one of its edges has no line.
    pub fn draw(&self, lines: &Lines, points: &mut Vec<Point>, watch: &Watch) -> Result<()> {
        points.clear();
        if self.legs.is_empty() {
            // A line of no length gives every route the same type of geometry.
            return lines.point_of(self.object)?.map_or(Ok(()), |point| points.try_extend(&[point; 2]));
        }
        // In a loop of their own, the cache misses overlap.
        std::hint::black_box(self.legs.iter().filter_map(|leg| Some(lines.line(leg.edge).first()?[0])).sum::<f64>());
        let mut piece = Vec::new();
        for &Leg { edge, from, to } in self.legs {
            watch.spend(4 * lines.line(edge).len() + 1)?;
            lines.cut(edge, from.min(to), from.max(to), &mut piece)?;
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
}

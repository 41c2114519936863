//! From what a row says of its position to a place on the network.

use std::fmt;

use brknn_engine::{Misplaced, Place, Point, Position, Roads, Snapper, Watch};

use crate::cache::Lease;
use crate::error::Result;

/// A position as a row gives it.
#[derive(Debug, Clone, Copy)]
pub enum RawPosition {
    Fraction(i64, f64),
    Offset(i64, f64),
    Vertex(i64),
    /// In the network's coordinates.
    Point(Point),
    Nothing(Misplaced),
}

impl RawPosition {
    pub fn point(self) -> Option<Point> {
        if let Self::Point(point) = self { Some(point) } else { None }
    }
}

impl fmt::Display for RawPosition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fraction(edge, _) | Self::Offset(edge, _) => write!(f, "on edge {edge}"),
            Self::Vertex(vertex) => write!(f, "at vertex {vertex}"),
            Self::Point([x, y]) => write!(f, "at {x} {y}"),
            Self::Nothing(_) => write!(f, "with no position"),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct PlaceRow {
    pub id: Option<i64>,
    pub raw: RawPosition,
}

/// A position that has been put on the network.
#[derive(Debug, Clone, Copy)]
pub struct Located {
    pub place: Place,
    /// `None` for a row that names a vertex.
    pub position: Option<Position>,
    pub snap_distance: f64,
}

/// The roads and the snapper, which together put positions on the network.
#[derive(Clone, Copy)]
pub struct Locator<'a> {
    pub roads: Roads<'a>,
    pub snapper: Option<Snapper<'a>>,
}

impl<'a> Locator<'a> {
    pub fn open(roads: &'a Lease, snapper: Option<&'a Lease>) -> Result<Self> {
        let snapper = snapper.map(|lease| Snapper::open(lease.bytes())).transpose()?;
        Ok(Self { roads: Roads::open(roads.bytes())?, snapper })
    }

    /// Calls `found` once for each entry, in any order. Many are located at once, apart from the
    /// reading of rows, so that their cache misses overlap.
    #[inline]
    pub fn locate(
        &self,
        entries: &[PlaceRow],
        watch: &Watch,
        mut found: impl FnMut(Option<i64>, std::result::Result<Located, Misplaced>),
    ) -> Result<()> {
        let roads = &self.roads;
        let on_edge = |position: Position, snap_distance: f64| {
            Ok(Located { place: roads.place(position)?, position: Some(position), snap_distance })
        };
        let (mut point_ids, mut points) = (Vec::new(), Vec::new());
        watch.spend(entries.len())?;
        roads.expect_edges(entries.iter().filter_map(|entry| match entry.raw {
            RawPosition::Fraction(edge, _) | RawPosition::Offset(edge, _) => Some(edge),
            _ => None,
        }));
        for &PlaceRow { id, raw } in entries {
            let located = match raw {
                RawPosition::Nothing(reason) => Err(reason),
                _ if id.is_none() => Err(Misplaced::NullId),
                RawPosition::Fraction(edge, fraction) => {
                    roads.at_fraction(edge, fraction).and_then(|at| on_edge(at, 0.0))
                }
                RawPosition::Offset(edge, offset) => roads.at_offset(edge, offset).and_then(|at| on_edge(at, 0.0)),
                RawPosition::Vertex(vertex) => roads.find_vertex(vertex).map(|vertex| Located {
                    place: Place::Vertex(vertex),
                    position: None,
                    snap_distance: 0.0,
                }),
                RawPosition::Point(point) => {
                    point_ids.push(id);
                    points.push(point);
                    continue;
                }
            };
            found(id, located);
        }
        if let Some(snapper) = &self.snapper {
            snapper.snap(roads, &points, watch, |n, snapped| {
                found(point_ids[n], snapped.and_then(|snapped| on_edge(snapped.position, snapped.distance)));
            })?;
        }
        Ok(())
    }
}

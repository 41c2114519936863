//! The positions of some rows, as their table gives them.

use std::ops::{Deref, Range};

use brknn_engine::wkb::{self, Geometry, Part, Shape};
use brknn_engine::{Grow, Misplaced, Point, SnapRole};

use crate::columns::Role;
use crate::error::{Error, Result};
use crate::input::RoadIds;
use crate::pg::room;

/// A chunk is passed on once its outlines have this many points, however few its rows are.
const MAX_OUTLINE_POINTS: usize = 1 << 20;

/// A position as a row gives it. Points are in the network's coordinates, and edges and vertices are codes.
#[derive(Debug, Clone, Copy)]
pub enum RawPosition {
    Fraction(i64, f64),
    Offset(i64, f64),
    Vertex(i64),
    Point(Point),
    /// A point of a multipoint, and its number there.
    Entrance(Point, u32),
    /// A point inside a polygon, and the number of its outline in the chunk.
    Polygon(Point, u32),
    Nothing(Misplaced),
}

impl RawPosition {
    /// The position of a geometry that must be one point.
    #[inline]
    pub fn of_shape(shape: Shape) -> Self {
        match shape {
            Shape::Point(point) => Self::Point(point),
            Shape::Empty => Self::Nothing(Misplaced::EmptyGeometry),
            _ => Self::Nothing(Misplaced::NotAPoint),
        }
    }

    /// The point that is snapped first.
    #[inline]
    pub fn point(self) -> Option<Point> {
        match self {
            Self::Point(point) | Self::Entrance(point, _) | Self::Polygon(point, _) => Some(point),
            _ => None,
        }
    }

    /// The position in words, for a row that has no id to be named by.
    pub fn describe(self, ids: &RoadIds) -> String {
        match self {
            Self::Fraction(edge, _) | Self::Offset(edge, _) => format!("on edge {}", ids.edges.id(edge)),
            Self::Vertex(vertex) => format!("at vertex {}", ids.vertices.id(vertex)),
            Self::Point([x, y]) | Self::Entrance([x, y], _) | Self::Polygon([x, y], _) => format!("at {x} {y}"),
            Self::Nothing(_) => "with no position".into(),
        }
    }
}

/// A row of a table, or one entrance of it.
#[derive(Debug, Clone, Copy)]
pub struct PlaceRow {
    /// A handle; see [`Places::ids`](crate::input::Places::ids).
    pub id: Option<i64>,
    pub raw: RawPosition,
}

/// What a row says of its trips, besides where it is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Extras {
    pub delay: f64,
    pub heading: Option<f64>,
    /// How far a stored spot is from its point.
    pub snap_distance: f64,
}

/// Rows that were read together. The entrances of a row follow each other, in one chunk.
pub struct Chunk {
    /// The role in which its points are snapped.
    pub role: SnapRole,
    rows: Vec<PlaceRow>,
    /// One for each row, or none at all.
    extras: Vec<Extras>,
    /// Each is a part of `outline_points`.
    outlines: Vec<Range<usize>>,
    /// A NaN follows each ring.
    outline_points: Vec<Point>,
}

impl Deref for Chunk {
    type Target = Vec<PlaceRow>;

    fn deref(&self) -> &Self::Target {
        &self.rows
    }
}

impl Chunk {
    pub fn new(role: Role) -> Self {
        let role = if role.has_entrances() { SnapRole::Facility } else { SnapRole::Object };
        Self { role, rows: Vec::new(), extras: Vec::new(), outlines: Vec::new(), outline_points: Vec::new() }
    }

    #[inline]
    pub fn try_push(&mut self, row: PlaceRow) -> brknn_engine::Result<()> {
        self.rows.try_push(row)
    }

    /// Gives `extras` to all rows that have none yet. Once that is done for one row, it must be for every later one.
    pub fn add_extras(&mut self, extras: Extras) -> Result<()> {
        self.extras.make_room(self.rows.len() - self.extras.len())?;
        self.extras.resize(self.rows.len(), extras);
        Ok(())
    }

    /// Gives all rows this heading. They have no other extras.
    pub fn set_heading(&mut self, heading: f64) -> Result<()> {
        self.add_extras(Extras { heading: Some(heading), ..Extras::default() })
    }

    pub fn drop_rows_without_extras(&mut self) {
        self.rows.truncate(self.extras.len());
    }

    /// Those of each row, or of none.
    #[inline]
    pub fn extras(&self) -> &[Extras] {
        &self.extras
    }

    #[inline]
    pub fn retain(&mut self, mut is_kept: impl FnMut(&PlaceRow) -> bool) {
        if self.extras.is_empty() {
            return self.rows.retain(is_kept);
        }
        let mut kept = 0;
        for n in 0..self.rows.len() {
            (self.rows[kept], self.extras[kept]) = (self.rows[n], self.extras[n]);
            kept += usize::from(is_kept(&self.rows[kept]));
        }
        self.rows.truncate(kept);
        self.extras.truncate(kept);
    }

    /// The rings of a row that is a polygon, with a NaN after each.
    pub fn outline(&self, row: &PlaceRow) -> Option<&[Point]> {
        let RawPosition::Polygon(_, number) = row.raw else { return None };
        Some(&self.outline_points[self.outlines[number as usize].clone()])
    }

    #[inline]
    pub fn is_full(&self, max_rows: usize) -> bool {
        self.rows.len() >= max_rows || self.outline_points.len() >= MAX_OUTLINE_POINTS
    }

    pub fn reset(&mut self) {
        self.rows.clear();
        self.extras.clear();
        self.outlines.clear();
        self.outline_points.clear();
    }

    /// The position and the SRID of what [`point_bytes`](crate::input::PostGis::point_bytes) gives. An outline, or further
    /// entrances, are added to the chunk.
    #[inline]
    pub fn add_geometry(&mut self, id: Option<i64>, bytes: &[u8]) -> Result<(RawPosition, i32)> {
        let Geometry { srid, shape } = wkb::parse(bytes).ok_or(Error::MalformedGeometry)?;
        let position = match (shape, wkb::after_point(bytes)) {
            (Shape::Point(inner), Some(outline)) => self.add_outline(inner, outline)?,
            (Shape::Parts(_), _) if self.role == SnapRole::Facility => self.add_entrances(id, bytes)?,
            _ => RawPosition::of_shape(shape),
        };
        Ok((position, srid))
    }

    /// Keeps the rings in `bytes`, and returns the position of the polygon that they make.
    fn add_outline(&mut self, inner: Point, bytes: &[u8]) -> Result<RawPosition> {
        let first = self.outline_points.len();
        for part in wkb::parts(bytes) {
            match part {
                Part::Ring(ring) => {
                    ring.chain([[f64::NAN; 2]]).try_for_each(|point| self.outline_points.try_push(point))?
                }
                Part::Malformed => return Err(Error::MalformedGeometry),
                // An outline that could not be transformed comes as a point.
                _ => {}
            }
        }
        room::push(&mut self.outlines, first..self.outline_points.len())?;
        Ok(RawPosition::Polygon(inner, self.outlines.len() as u32 - 1))
    }

    /// Adds all but the last point of a collection of points, and returns the last.
    fn add_entrances(&mut self, id: Option<i64>, bytes: &[u8]) -> Result<RawPosition> {
        if !wkb::parts(bytes).all(|part| matches!(part, Part::Point(_))) {
            return Ok(RawPosition::Nothing(Misplaced::NotAPoint));
        }
        let mut last = None;
        for (number, part) in (0..).zip(wkb::parts(bytes)) {
            if let Part::Point(point) = part
                && let Some(raw) = last.replace(RawPosition::Entrance(point, number))
            {
                self.rows.try_push(PlaceRow { id, raw })?;
            }
        }
        Ok(last.unwrap_or(RawPosition::Nothing(Misplaced::EmptyGeometry)))
    }
}

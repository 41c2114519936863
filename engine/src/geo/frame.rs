//! A network's coordinate system, and a cheap flat map of it.

use bytemuck::{Pod, Zeroable};

use crate::base::{Result, Watch};

/// `[x, y]`, or `[longitude, latitude]` in degrees.
pub type Point = [f64; 2];

/// The largest coordinate that a plane admits.
pub const PLANE: f64 = 1e15;

/// The SRIDs under which Web Mercator is known.
pub const WEB_MERCATOR: [i32; 5] = [3857, 3785, 900_913, 102_100, 102_113];

pub const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
/// A unit of Web Mercator is between these many metres times the cosine of its latitude, whichever way it runs.
const MERCATOR_METRES: [f64; 2] = [0.993, 1.004];
/// No two points of that map are farther apart on it.
const MERCATOR_DIAGONAL: f64 = 6e7;

/// What the numbers in a [`Point`] mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Coordinates {
    /// The spatial reference system, or 0 for none.
    pub srid: i32,
    /// Longitude and latitude, measured in metres, rather than a plane in its own unit.
    pub geographic: bool,
}

impl Coordinates {
    /// Whether this is Web Mercator, whose own metres are too long by 1 / cos(latitude).
    pub fn is_web_mercator(self) -> bool {
        WEB_MERCATOR.contains(&self.srid)
    }

    /// Whether `point` can be a point of this system. Longitudes may run on past the antimeridian.
    #[inline]
    pub fn admit(self, [x, y]: Point) -> bool {
        if self.geographic { x.abs() <= 360.0 && y.abs() <= 90.0 } else { x.abs() <= PLANE && y.abs() <= PLANE }
    }
}

/// The extent of a network, which centres its flat maps.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Frame {
    pub centre: Point,
    /// Half the longer side of the network on the plan.
    pub half_side: f64,
    /// Shrinks degrees of longitude to match degrees of latitude at the centre.
    x_scale: f64,
    geographic: u32,
    web_mercator: u32,
}

impl Frame {
    /// A frame for longitudes and latitudes that belongs to no network.
    pub const GLOBE: Self = Self { centre: [0.0; 2], half_side: 180.0, x_scale: 1.0, geographic: 1, web_mercator: 0 };

    /// The point that is `part` of the way from `start` to `end`, the short way round.
    pub fn between(&self, start: Point, end: Point, part: f64) -> Point {
        let east = self.east_of(start[0], end[0]);
        let x = start[0] + part * east;
        let crosses_antimeridian = east != end[0] - start[0];
        [if crosses_antimeridian { wrap(x) } else { x }, start[1] + part * (end[1] - start[1])]
    }

    /// The frame of `points`. A NaN marks a vertex without coordinates, and is skipped.
    pub fn around(points: impl Iterator<Item = Point>, coordinates: Coordinates, watch: &Watch) -> Result<Self> {
        let (geographic, web_mercator) = (coordinates.geographic, coordinates.is_web_mercator().into());
        // Longitudes are spanned both about 0 and about 180, and the narrower span is taken.
        let mut spans = [[f64::INFINITY, f64::NEG_INFINITY]; 3];
        for [x, y] in points.filter(|point| !point[0].is_nan()) {
            watch.spend(1)?;
            let values = if geographic { [wrap(x), wrap(x - 180.0) + 180.0, y] } else { [x, x, y] };
            for (span, value) in spans.iter_mut().zip(values) {
                *span = [span[0].min(value), span[1].max(value)];
            }
        }
        let [about_0, about_180, ys] = spans.map(|span| if span[0] <= span[1] { span } else { [0.0; 2] });
        let width = |span: [f64; 2]| span[1] - span[0];
        let xs = if width(about_180) < width(about_0) - 1e-6 { about_180 } else { about_0 };
        let centre = [xs, ys].map(|span| span[0].midpoint(span[1]));
        let x_scale = if geographic { centre[1].to_radians().cos() } else { 1.0 };
        let half_side = (width(xs) * x_scale).max(width(ys)) / 2.0;
        Ok(Self { centre, half_side, x_scale, geographic: geographic.into(), web_mercator })
    }

    pub fn is_geographic(&self) -> bool {
        self.geographic != 0
    }

    pub fn is_web_mercator(&self) -> bool {
        self.web_mercator != 0
    }

    pub fn admits(&self, point: Point) -> bool {
        Coordinates { srid: 0, geographic: self.is_geographic() }.admit(point)
    }

    /// How far east `x` is of `from`, the short way round.
    #[inline]
    pub fn east_of(&self, from: f64, x: f64) -> f64 {
        if self.is_geographic() { wrap(x - from) } else { x - from }
    }

    /// A flat map about the centre. Its distortion does no harm: the straight-line bound measures
    /// its ratio on the same map.
    #[inline]
    pub fn plan(&self, [x, y]: Point) -> Point {
        [self.east_of(self.centre[0], x) * self.x_scale, y - self.centre[1]]
    }

    /// The least and the most that a unit of snapping measures on the plan, between two values of y.
    pub fn plan_per_snap_unit(&self, [south, north]: [f64; 2]) -> [f64; 2] {
        if !self.is_web_mercator() {
            return [1.0; 2];
        }
        let [nearest, farthest] = [south.max(-north).max(0.0), north.max(-south)];
        [
            (nearest / EQUATORIAL_RADIUS).cosh() / MERCATOR_METRES[1],
            (farthest / EQUATORIAL_RADIUS).cosh() / MERCATOR_METRES[0],
        ]
    }

    /// A distance on the plan that holds all that is within `distance`, in the unit of snapping, of a point between two
    /// values of y.
    #[inline]
    pub fn plan_reach(&self, distance: f64, span: [f64; 2]) -> f64 {
        if !self.is_web_mercator() || distance == 0.0 {
            return distance;
        }
        // Farther from the equator the scale grows on, by at most e to the power of the angle.
        match distance * self.plan_per_snap_unit(span)[1] / EQUATORIAL_RADIUS {
            angle @ ..0.3 => angle * EQUATORIAL_RADIUS * (2.0 * angle).exp(),
            _ => distance.max(MERCATOR_DIAGONAL),
        }
    }

    /// The position of a point along a Z-order curve over the network, in 62 bits.
    pub fn curve_position(&self, point: Point) -> u64 {
        let cell = |value: f64| ((value / self.half_side + 1.0) * f64::from((1 << 30) - 1)) as u32;
        let [x, y] = self.plan(point).map(|value| spread_bits(cell(value)));
        x | y << 1
    }
}

/// The same longitude from -180 to 180 degrees.
#[inline]
pub fn wrap(mut degrees: f64) -> f64 {
    debug_assert!(degrees.is_nan() || degrees.abs() <= 1080.0, "the loop is for coordinates that are in range");
    while degrees.abs() > 180.0 {
        degrees -= 360f64.copysign(degrees);
    }
    degrees
}

#[inline]
pub fn plane_distance(a: Point, b: Point) -> f64 {
    squared_distance(a, b).sqrt()
}

#[inline]
pub fn squared_distance(a: Point, b: Point) -> f64 {
    let [dx, dy] = [a[0] - b[0], a[1] - b[1]];
    dx * dx + dy * dy
}

/// Puts a zero bit before each bit of `value`.
fn spread_bits(value: u32) -> u64 {
    [16, 8, 4, 2, 1]
        .into_iter()
        .fold(u64::from(value), |bits, shift| (bits | bits << shift) & (u64::MAX / ((1 << shift) + 1)))
}

//! Measuring in metres without trigonometry in the inner loop.
//!
//! Longitude and latitude become points in space on the WGS 84 spheroid, with axes that point east,
//! north and up at the network's centre. That is right at any latitude and across the antimeridian,
//! and the first two axes alone give a lower bound for a flat tree. A plane is the case with no
//! height and no curvature.

use super::Point;
use super::frame::{EQUATORIAL_RADIUS, Frame};

const SQUARED_ECCENTRICITY: f64 = 6.694_379_990_141_317e-3;
const MEAN_RADIUS: f64 = 6_371_008.8;
/// The metres in the shortest degree of latitude, less a margin for every approximation in snapping.
pub const SHORTEST_DEGREE: f64 = 109_000.0;

pub type Vector = [f64; 3];

/// A sine and a cosine. For a small angle, their series is as exact as the standard library and needs no call.
#[inline]
fn sin_cos(angle: f64) -> (f64, f64) {
    if angle.abs() > 0.1 {
        return angle.sin_cos();
    }
    let square = angle * angle;
    let series = |terms: [f64; 4]| square * terms.into_iter().rfold(0.0, |sum, term| term + square * sum);
    let sine = series([-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0]);
    let cosine = series([-1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0]);
    (angle + angle * sine, 1.0 + cosine)
}

/// A point in space, and the direction that is up from it.
#[derive(Clone, Copy, Default)]
pub struct Lifted {
    pub at: Vector,
    pub up: Vector,
}

/// Converts a network's points to vectors, and measures between them.
#[derive(Clone, Copy)]
pub struct Space {
    frame: Frame,
    centre_latitude_sin_cos: (f64, f64),
    /// One over the Earth's radius, or 0 in a plane.
    curvature: f64,
    /// Lengths that differ by less are equal but for rounding.
    pub tolerance: f64,
}

impl Space {
    pub fn new(frame: &Frame) -> Self {
        let magnitude = frame.centre[0].abs().max(frame.centre[1].abs()) + frame.half_side;
        let (curvature, tolerance) =
            if frame.is_geographic() { (1.0 / MEAN_RADIUS, 1e-6) } else { (0.0, magnitude * 1e-15) };
        let centre_latitude_sin_cos = frame.centre[1].to_radians().sin_cos();
        Self { frame: *frame, centre_latitude_sin_cos, curvature, tolerance }
    }

    /// The point in space. In a plane it is measured from the network's centre.
    #[inline(always)]
    pub fn lift(&self, point: Point) -> Lifted {
        if !self.frame.is_geographic() {
            let [x, y] = self.frame.plan(point);
            return Lifted { at: [x, y, 0.0], up: [0.0, 0.0, 1.0] };
        }
        let (sin_lon, cos_lon) = sin_cos(self.frame.east_of(self.frame.centre[0], point[0]).to_radians());
        let (sin_north, cos_north) = sin_cos((point[1] - self.frame.centre[1]).to_radians());
        let (sin_centre, cos_centre) = self.centre_latitude_sin_cos;
        let (sin_lat, cos_lat) =
            (sin_centre * cos_north + cos_centre * sin_north, cos_centre * cos_north - sin_centre * sin_north);
        let rotated = |length: f64, polar: f64| {
            let (outward, east) = (length * cos_lat * cos_lon, length * cos_lat * sin_lon);
            [east, cos_centre * polar - sin_centre * outward, cos_centre * outward + sin_centre * polar]
        };
        let radius = EQUATORIAL_RADIUS / (1.0 - SQUARED_ECCENTRICITY * sin_lat * sin_lat).sqrt();
        Lifted { at: rotated(radius, radius * (1.0 - SQUARED_ECCENTRICITY) * sin_lat), up: rotated(1.0, sin_lat) }
    }

    /// The length along the ground of a straight line in space.
    #[inline]
    pub fn ground_length(&self, chord: f64) -> f64 {
        let half_angle_sine = (chord * self.curvature / 2.0).min(1.0);
        if half_angle_sine < 1e-4 { chord } else { 2.0 * half_angle_sine.asin() / self.curvature }
    }

    /// The straight line in space that spans this length along the ground.
    pub fn chord(&self, ground_length: f64) -> f64 {
        if !self.frame.is_geographic() {
            return ground_length;
        }
        2.0 * (ground_length * self.curvature / 2.0).min(std::f64::consts::FRAC_PI_2).sin() / self.curvature
    }

    /// The metres between two points of Web Mercator, by its scale half-way between them. Elsewhere it is `measured`.
    #[inline]
    pub fn in_metres_if_mercator(&self, measured: f64, ends: impl FnOnce() -> [Vector; 2]) -> f64 {
        if !self.frame.is_web_mercator() {
            return measured;
        }
        let [from, to] = ends();
        let cosine = 1.0 / ((self.frame.centre[1] + from[1].midpoint(to[1])) / EQUATORIAL_RADIUS).cosh();
        let flattening = 1.0 - SQUARED_ECCENTRICITY * (1.0 - cosine * cosine);
        let [east, north] = [to[0] - from[0], (to[1] - from[1]) * (1.0 - SQUARED_ECCENTRICITY) / flattening];
        cosine * ((east * east + north * north) / flattening).sqrt()
    }

    /// The direction of a compass heading at a point, in degrees clockwise from north.
    #[inline]
    pub fn heading(&self, point: &Lifted, degrees: f64) -> Vector {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        if !self.frame.is_geographic() {
            return [sine, cosine, 0.0];
        }
        let (sin_centre, cos_centre) = self.centre_latitude_sin_cos;
        let east = cross([0.0, cos_centre, sin_centre], point.up);
        let (north, scale) = (cross(point.up, east), 1.0 / dot(east, east).sqrt());
        [0, 1, 2].map(|axis| (sine * east[axis] + cosine * north[axis]) * scale)
    }

    /// How far the ground rises above the middle of a straight line in space, at most.
    #[inline]
    pub fn bulge(&self, [start, end]: [Vector; 2]) -> f64 {
        let run = minus(end, start);
        dot(run, run) * (self.curvature / 7.0)
    }

    /// A point of a line, for which only its place in space is known. Up is away from the Earth's
    /// centre, which is within a fifth of a degree of the true vertical.
    #[inline]
    pub fn upright(&self, at: Vector) -> Lifted {
        let up = if self.frame.is_geographic() { scaled(at, 1.0 / dot(at, at).sqrt()) } else { [0.0, 0.0, 1.0] };
        Lifted { at, up }
    }

    /// At most the cosine between the verticals at the network's centre and at a point of the ground.
    #[inline]
    pub fn least_uprightness(&self, at: Vector) -> f64 {
        if self.frame.is_geographic() { self.upright(at).up[2] - 0.004 } else { 1.0 }
    }

    /// How far along the ground from `start` to `end` another segment crosses it, if it does.
    pub fn crossing(&self, [start, end]: [Vector; 2], [from, to]: [Vector; 2]) -> Option<f64> {
        let up = self.upright(from).up;
        let across = cross(up, minus(to, from));
        let [before, after] = [start, end].map(|at| dot(across, minus(at, from)));
        if (before < 0.0) == (after < 0.0) {
            return None;
        }
        let part = before / (before - after);
        let spot = self.upright([0, 1, 2].map(|axis| start[axis] + part * (end[axis] - start[axis])));
        let (along_other, _) = self.project(&spot, from, to);
        // Two great circles also meet on the far side of the globe.
        (0.0 < along_other && along_other < 1.0 && dot(spot.up, up) > 0.0).then(|| self.project(&spot, start, end).0)
    }

    /// Each point of `line` in space, with the length along the ground from the line's start.
    pub fn measure(&self, line: &[Point]) -> impl Iterator<Item = (Vector, f64)> {
        let mut previous: Option<(Vector, f64)> = None;
        line.iter().map(move |&point| {
            let at = self.lift(point).at;
            let length = previous.map_or(0.0, |(before, length)| length + self.ground_length(distance(before, at)));
            *previous.insert((at, length))
        })
    }

    /// The spot on the ground from `start` to `end` that is nearest to `point`: how far along it
    /// is, and its straight distance from the point.
    #[inline]
    pub fn project(&self, point: &Lifted, start: Vector, end: Vector) -> (f64, f64) {
        let run = minus(end, start);
        let rise = dot(run, point.up);
        let level = [0, 1, 2].map(|axis| run[axis] - rise * point.up[axis]);
        let (along, squared_length) = (dot(minus(point.at, start), level), dot(level, level));
        // A point at an end must be at the vertex itself, which matters on a one-way street.
        let margin = self.tolerance * squared_length.sqrt();
        if along <= margin {
            return (0.0, distance(point.at, start));
        }
        if along >= squared_length - margin {
            return (1.0, distance(point.at, end));
        }
        let part = along / squared_length;
        let to_ground = 1.0 + part * (1.0 - part) * dot(run, run) * self.curvature * self.curvature / 2.0;
        let foot = [0, 1, 2].map(|axis| (start[axis] + part * run[axis]) * to_ground);
        (part, distance(point.at, foot))
    }

    /// As [`Self::project`] to within the tolerance, and without a branch.
    #[inline(always)]
    pub fn project_roughly(&self, point: &Lifted, start: Vector, end: Vector) -> (f64, f64) {
        let (run, offset) = (minus(end, start), minus(point.at, start));
        let (rise, squared_run) = (dot(run, point.up), dot(run, run));
        let part = (dot(offset, run) - rise * dot(offset, point.up)) / (squared_run - rise * rise);
        // A line without length gives NaN, which becomes 0.
        let part = if part > 0.0 { part } else { 0.0 };
        let part = if part < 1.0 { part } else { 1.0 };
        let to_ground = 1.0 + part * (1.0 - part) * squared_run * (self.curvature * self.curvature / 2.0);
        (part, distance(point.at, [0, 1, 2].map(|axis| (start[axis] + part * run[axis]) * to_ground)))
    }
}

/// The cosine of the angle between a direction of length 1 and the line from `start` to `end`. NaN if that has no length.
#[inline]
pub fn alignment(direction: Vector, [start, end]: [Vector; 2]) -> f64 {
    let run = minus(end, start);
    dot(run, direction) / dot(run, run).sqrt()
}

/// How far in latitude a great circle between two points of a rectangle this wide can leave it.
pub fn bulge_in_degrees(width: f64) -> f64 {
    width.to_radians().powi(2).to_degrees() / 12.0
}

#[inline]
fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
fn scaled(a: Vector, factor: f64) -> Vector {
    a.map(|value| value * factor)
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn distance(a: Vector, b: Vector) -> f64 {
    let apart = minus(a, b);
    dot(apart, apart).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_is_the_librarys_sine_and_cosine() {
        for angle in (-2000..=2000).map(|n| f64::from(n) / 15_000.0) {
            let (sine, cosine) = sin_cos(angle);
            assert!(
                (sine - angle.sin()).abs() <= f64::EPSILON * angle.abs()
                    && (cosine - angle.cos()).abs() <= f64::EPSILON
            );
        }
    }
}

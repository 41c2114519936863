//! The length of one line, which depends on nothing but that line.

use super::Point;
use super::frame::{EQUATORIAL_RADIUS, Frame, plane_distance};
use super::space::Space;

/// Measures lines in one coordinate system.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ruler {
    /// On a plane. The number is what one unit of the coordinates counts for.
    Plane(f64),
    /// In metres on the ground, from longitude and latitude.
    LonLat,
    /// In metres on the ground, from Web Mercator, whose own metres are too long by 1 / cos(latitude).
    WebMercator,
}

impl Ruler {
    /// The length of `line`, whose points its coordinate system must admit.
    pub fn length(self, line: &[Point]) -> f64 {
        let on_ground =
            |segment: [Point; 2]| Space::new(&Frame::GLOBE).measure(&segment).last().map_or(0.0, |end| end.1);
        let segments = line.windows(2).map(|pair| [pair[0], pair[1]]);
        let lengths = segments.map(|segment| match self {
            Self::Plane(unit) => unit * plane_distance(segment[0], segment[1]),
            Self::LonLat => on_ground(segment),
            Self::WebMercator => on_ground(segment.map(from_web_mercator)),
        });
        lengths.fold(0.0, |sum, length| sum + length)
    }
}

fn from_web_mercator([x, y]: Point) -> Point {
    [(x / EQUATORIAL_RADIUS).to_degrees() % 360.0, (y / EQUATORIAL_RADIUS).sinh().atan().to_degrees()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degrees_and_web_mercator_are_measured_on_the_spheroid() {
        // On WGS 84 at 60 degrees north, a degree is 55,800 m eastward and 111,412 m northward.
        let corner = [[179.995, 60.0], [-179.995, 60.0], [-179.995, 60.01]];
        assert!((Ruler::LonLat.length(&corner) - (558.00 + 1114.12)).abs() < 0.02);
        let projected = corner.map(|[lon, lat]| {
            [lon.to_radians(), (45.0 + lat / 2.0).to_radians().tan().ln()].map(|angle| angle * EQUATORIAL_RADIUS)
        });
        assert!((Ruler::WebMercator.length(&projected) - Ruler::LonLat.length(&corner)).abs() < 1e-6);
    }
}

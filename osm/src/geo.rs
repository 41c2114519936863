//! Positions on the earth.

/// The earth's mean radius in metres.
const RADIUS: f64 = 6_371_008.8;
const UNITS_IN_A_DEGREE: f64 = 1e7;

/// Longitude and latitude in OpenStreetMap's own unit, a ten-millionth of a degree.
#[derive(Clone, Copy, PartialEq)]
pub struct Point([i32; 2]);

impl Point {
    /// The position of a node that the file lacks.
    pub const MISSING: Self = Self([i32::MAX; 2]);

    /// A position that is not on the earth is missing.
    pub fn from_nanodegrees(lon: i64, lat: i64) -> Self {
        let is_on_earth = lon.unsigned_abs() <= 180_000_000_000 && lat.unsigned_abs() <= 90_000_000_000;
        if is_on_earth { Self([(lon / 100) as i32, (lat / 100) as i32]) } else { Self::MISSING }
    }

    pub fn degrees(self) -> [f64; 2] {
        self.0.map(|units| f64::from(units) / UNITS_IN_A_DEGREE)
    }

    /// The length of the great circle.
    pub fn metres_to(self, other: Self) -> f64 {
        let [[lon1, lat1], [lon2, lat2]] = [self, other].map(|point| point.degrees().map(f64::to_radians));
        let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
        let half_chord = (haversine(lat2 - lat1) + lat1.cos() * lat2.cos() * haversine(lon2 - lon1)).sqrt();
        2.0 * RADIUS * half_chord.min(1.0).asin()
    }

    /// The centre of gravity of some segments. Unlike an area's, it needs no rings, so a clipped outline has one too.
    pub fn centre(segments: impl Iterator<Item = [Self; 2]>) -> Option<Self> {
        let (mut total, mut sums) = (0.0, [0.0; 2]);
        for [from, to] in segments {
            // A segment of no length counts a little, in case there is no other.
            let weight = from.metres_to(to).max(1e-6);
            total += weight;
            sums = [0, 1].map(|axis| sums[axis] + weight * (f64::from(from.0[axis]) + f64::from(to.0[axis])) / 2.0);
        }
        (total > 0.0).then(|| Self(sums.map(|sum| (sum / total).round() as i32)))
    }
}

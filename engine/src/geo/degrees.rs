//! Tells longitudes and latitudes from a plane's coordinates, where nothing declares which they are.

use std::ops::Deref;

use super::frame::{Coordinates, Point, plane_distance};

/// Streets in degrees have short segments. A sketch in small whole numbers is in range too, but has not.
pub fn look_like_degrees<L: Deref<Target = [Point]>>(lines: impl Iterator<Item = L>) -> bool {
    let mut lead_of_short = 0i64;
    for line in lines {
        if !line.iter().all(|&point| Coordinates { srid: 0, geographic: true }.admit(point)) {
            return false;
        }
        let lengths = line.windows(2).map(|pair| plane_distance(pair[0], pair[1])).filter(|&length| length > 0.0);
        lead_of_short += lengths.map(|length| if length < 0.5 { 1 } else { -1 }).sum::<i64>();
    }
    lead_of_short > 0
}

//! Snapping against a scan of every segment, in the plane and on the globe.

use brknn_engine::*;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, row, stored};

pub const GLOBE: RoadOptions = RoadOptions { coordinates: Coordinates { srid: 4326, geographic: true }, ..PLANAR };

pub fn network(lines: &[Vec<Point>], options: RoadOptions) -> Network {
    let mut rows = RoadRows::new(true);
    for (id, line) in (0..).zip(lines) {
        rows.add_edge(row(&edge(id, 2 * id, 2 * id + 1, 1.0, 1.0)), line).unwrap();
    }
    Network::new(rows, options, &[])
}

pub fn snap(roads: &Roads, role: SnapRole, snapper: &StoredSnapper, points: &[Point]) -> Vec<SnapOutcome> {
    let mut outcomes = Vec::new();
    snapper.open().snap(roads, role, (points, Headings::default()), None, &Watch::never(), &mut outcomes).unwrap();
    outcomes.sort_by_key(|outcome| outcome.0);
    assert!(outcomes.iter().map(|outcome| outcome.0).eq(0..points.len()));
    outcomes.into_iter().map(|outcome| outcome.1).collect()
}

pub struct StoredSnapper(pub Buffer, f64);

impl StoredSnapper {
    pub fn open(&self) -> Snapper<'_> {
        Snapper::open(self.0.bytes(), self.1).unwrap()
    }
}

pub fn snapper(roads: &Roads, max_distance: f64) -> StoredSnapper {
    StoredSnapper(stored(Snapper::build(&roads.topology, &Watch::never()).unwrap()), max_distance)
}

/// The distance to the nearest spot of a line in the plane, and that spot's fraction.
pub fn nearest_on(line: &[Point], [x, y]: Point) -> (f64, f64) {
    let (mut best, mut length) = ((f64::INFINITY, 0.0), 0.0);
    for pair in line.windows(2) {
        let ([ax, ay], dx, dy) = (pair[0], pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]);
        let run = dx.hypot(dy);
        let part = if run == 0.0 { 0.0 } else { (((x - ax) * dx + (y - ay) * dy) / (run * run)).clamp(0.0, 1.0) };
        let distance = (ax + part * dx - x).hypot(ay + part * dy - y);
        if distance < best.0 - 1e-9 {
            best = (distance, length + part * run);
        }
        length += run;
    }
    (best.0, if length > 0.0 { best.1 / length } else { 0.0 })
}

/// A point some metres east and north of `origin`, by the spheroid's two radii of curvature there.
pub fn on_globe(origin: Point, [east, north]: Point) -> Point {
    let (squared_eccentricity, latitude) = (0.006_694_38, origin[1].to_radians());
    let w = (1.0 - squared_eccentricity * latitude.sin().powi(2)).sqrt();
    let lon = origin[0] + (east / (6_378_137.0 / w * latitude.cos())).to_degrees();
    [
        (lon + 540.0) % 360.0 - 180.0,
        origin[1] + (north / (6_378_137.0 * (1.0 - squared_eccentricity) / w.powi(3))).to_degrees(),
    ]
}

pub fn lines(point: impl Strategy<Value = Point>) -> impl Strategy<Value = Vec<Vec<Point>>> {
    vec(vec(point, 2..5), 1..30)
}

pub fn origins() -> impl Strategy<Value = Point> {
    proptest::sample::select(vec![[10.7, 60.0], [-58.4, -34.6], [180.0, -16.8], [0.0, 0.0], [-179.999, 70.0]])
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn in_the_plane_ties_go_to_the_lowest_id(lines in lines([0..9u8, 0..9u8].prop_map(|p| p.map(f64::from))), points in vec([-4..22i8, -4..22i8], 20)) {
        let network = network(&lines, PLANAR);
        let (roads, points) = (network.roads(), points.iter().map(|p| p.map(|n| f64::from(n) / 2.0)).collect::<Vec<_>>());
        for (&point, outcome) in points.iter().zip(snap(&roads, SnapRole::Object, &snapper(&roads, 1.5), &points)) {
            let all = lines.iter().map(|line| nearest_on(line, point)).zip(0..);
            let ((distance, fraction), id) = all.reduce(|best, next| if next.0.0 < best.0.0 - 1e-9 { next } else { best }).unwrap();
            if distance > 1.5 + 1e-9 {
                prop_assert_eq!(outcome, Err(Misplaced::TooFar));
                continue;
            }
            let snapped = outcome.unwrap();
            prop_assert_eq!(roads.topology.edge_name(snapped.position.edge).id, Some(id));
            prop_assert!((snapped.distance - distance).abs() < 1e-9 && (snapped.position.fraction - fraction).abs() < 1e-9);
        }
    }

    #[test]
    fn on_the_globe_everything_is_in_metres(origin in origins(), lines in lines([-400.0..400.0, -400.0..400.0]), points in vec([-500.0..500.0, -500.0..500.0], 20)) {
        let drawn: Vec<Vec<Point>> = lines.iter().map(|line| line.iter().map(|&p| on_globe(origin, p)).collect()).collect();
        let network = network(&drawn, GLOBE);
        let roads = network.roads();
        let outcomes = snap(&roads, SnapRole::Object, &snapper(&roads, 2000.0), &points.iter().map(|&p| on_globe(origin, p)).collect::<Vec<_>>());
        for (&point, outcome) in points.iter().zip(outcomes) {
            let Snapped { position, distance, .. } = outcome.unwrap();
            let least = lines.iter().map(|line| nearest_on(line, point).0).fold(f64::INFINITY, f64::min);
            // The flat reference bends a little: by decimetres over these lengths.
            prop_assert!((distance - least).abs() < 0.002 * least + 0.2, "{} for {}", distance, least);
            let mut cut = Vec::new();
            roads.topology.lines.cut(position.edge, position.fraction.min(1.0 - 1e-9), 1.0, &mut cut).unwrap();
            let again = snap(&roads, SnapRole::Object, &snapper(&roads, 2000.0), &cut[..1])[0].unwrap();
            prop_assert!(again.distance < 0.2);
        }
    }

    #[test]
    fn envelopes_hold_every_point_that_snaps_to_its_edges(
        origin in proptest::option::of(origins()),
        lines in lines([-4000.0..4000.0, -4000.0..4000.0]),
        points in vec([-5000.0..5000.0, -5000.0..5000.0], 200),
        max_distance in 0.0..900.0,
    ) {
        let located = |&point: &Point| origin.map_or(point, |origin| on_globe(origin, point));
        let drawn: Vec<Vec<Point>> = lines.iter().map(|line| line.iter().map(located).collect()).collect();
        let network = network(&drawn, if origin.is_some() { GLOBE } else { PLANAR });
        let (roads, points) = (network.roads(), points.iter().map(located).collect::<Vec<_>>());
        let (snapper, first) = (snapper(&roads, max_distance), roads.topology.at_fraction(0, 0.5).unwrap().edge);
        let envelopes = SnapEnvelopes::around(&roads.topology.lines, &snapper.open(), &[first], &Watch::never()).unwrap().unwrap();
        for (&point, outcome) in points.iter().zip(snap(&roads, SnapRole::Object, &snapper, &points)) {
            prop_assert!(!outcome.is_ok_and(|snapped| snapped.position.edge == first) || envelopes.may_hold(point));
        }
        prop_assert!(!envelopes.may_hold(located(&[0.0, 9000.0])));
    }
}

#[test]
fn fractions_are_in_metres_at_60_north() {
    // One leg east and one north, equally long on the ground though not in degrees.
    let line = [[0.0, 0.0], [500.0, 0.0], [500.0, 500.0]].map(|point| on_globe([10.0, 60.0], point));
    let network = network(&[line.to_vec()], GLOBE);
    let roads = network.roads();
    let outcomes = snap(
        &roads,
        SnapRole::Object,
        &snapper(&roads, 1000.0),
        &[line[1], line[2], [60.0, 10.0], [10.0, 95.0], [f64::NAN, 0.0]],
    );
    assert!((outcomes[0].unwrap().position.fraction - 0.5).abs() < 1e-4);
    assert_eq!(outcomes[1].unwrap().position.fraction, 1.0);
    assert_eq!(
        outcomes[2..],
        [Misplaced::SwappedAxes, Misplaced::CoordinatesOutOfRange, Misplaced::CoordinatesOutOfRange].map(Err)
    );
}

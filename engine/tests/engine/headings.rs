//! Snapping by a heading, against a scan of every segment.

use brknn_engine::*;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, row};
use crate::snapping::{GLOBE, lines, nearest_on, on_globe, origins, snapper};

const DETOUR: f64 = 25.0;
const MAX_DISTANCE: f64 = 60.0;

/// A road's id, the distance to it, and the way that a trip sets out.
type Expected = Option<(i64, f64, Option<bool>)>;

/// Line n is open in the directions that this gives: along it, and against it.
fn openness(line: usize) -> [bool; 2] {
    [line % 3 != 1, line % 3 != 2]
}

/// Where a point goes, if `slack` is added to every limit in metres and to the widest angle in degrees.
fn scan(lines: &[Vec<Point>], point: Point, heading: f64, slack: f64) -> Expected {
    let (mut nearest, mut headed): (Expected, Option<(i64, f64, bool, bool)>) = (None, None);
    for (id, line) in (0..).zip(lines) {
        for (n, segment) in line.windows(2).enumerate() {
            let (distance, part) = nearest_on(segment, point);
            if nearest.is_none_or(|best| distance < best.1) {
                nearest = Some((id, distance, None));
            }
            let bearing = (segment[1][0] - segment[0][0]).atan2(segment[1][1] - segment[0][1]).to_degrees();
            let off = 180.0 - ((bearing - heading).rem_euclid(360.0) - 180.0).abs();
            let is_forward = off < 90.0;
            let fits = off.min(180.0 - off) <= 60.0 + slack && openness(id as usize)[usize::from(!is_forward)];
            if fits && headed.is_none_or(|best| distance < best.1) {
                let is_vertex = (n == 0 && part == 0.0) || (n == line.len() - 2 && part > 1.0 - 1e-12);
                headed = Some((id, distance, is_forward, is_vertex));
            }
        }
    }
    let nearest = nearest.filter(|best| best.1 <= MAX_DISTANCE + slack)?;
    let counts = |spot: &(i64, f64, bool, bool)| !spot.3 && spot.1 <= (nearest.1 + DETOUR).min(MAX_DISTANCE) + slack;
    Some(headed.filter(counts).map_or(nearest, |(id, distance, is_forward, _)| (id, distance, Some(is_forward))))
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn a_heading_leads_to_the_nearest_road_that_runs_its_way(
        lines in lines([-300.0..300.0, -300.0..300.0]),
        points in vec(([-330.0..330.0, -330.0..330.0], -400.0..800.0), 30),
        origin in proptest::option::of(origins()),
    ) {
        let locate = |point: Point| origin.map_or(point, |origin| on_globe(origin, point));
        let mut rows = RoadRows::new(true);
        for (id, line) in (0..).zip(&lines) {
            let [cost, reverse_cost] = openness(id as usize).map(|is_open| if is_open { 1.0 } else { -1.0 });
            rows.add_edge(row(&edge(id, 2 * id, 2 * id + 1, cost, reverse_cost)), &line.iter().copied().map(locate).collect::<Vec<_>>()).unwrap();
        }
        let network = Network::new(rows, if origin.is_some() { GLOBE } else { PLANAR }, &[]);
        let (roads, bytes) = (network.roads(), snapper(&network.roads(), MAX_DISTANCE));
        let (located, degrees): (Vec<Point>, Vec<f64>) = points.iter().map(|&(point, heading)| (locate(point), heading)).unzip();
        let snap = |wanted: Option<&EdgeFilter>| {
            let (mut outcomes, headings) = (Vec::new(), Headings { degrees: &degrees, detour: DETOUR });
            bytes.open().snap(&roads, SnapRole::Object, (&located, headings), wanted, &Watch::never(), &mut outcomes).unwrap();
            outcomes
        };
        let (all, mut agreed) = (snap(None), 0);
        prop_assert_eq!(all.len(), points.len());
        for &(n, outcome) in &all {
            let (point, heading) = points[n];
            // The flat reference bends a little on the globe, so a point near a limit may go either way.
            let slack = if origin.is_some() { 0.1 } else { 1e-7 };
            let shifts = [[0.0, 0.0], [slack, 0.0], [-slack, 0.0], [0.0, slack], [0.0, -slack]];
            let ways = shifts.iter().flat_map(|[dx, dy]| [-slack, slack].map(|slack| scan(&lines, [point[0] + dx, point[1] + dy], heading, slack)));
            let mut ways: Vec<Expected> = ways.collect();
            let found = outcome.ok().map(|snapped| (roads.topology.edge_name(snapped.position.edge).id.unwrap(), snapped.distance, snapped.heads_forward));
            let is_found = |way: &Expected| match (*way, found) {
                // At a bend, both segments are as near, and either may give the direction.
                (Some(way), Some(found)) => way.0 == found.0 && (way.1 - found.1).abs() <= 3.0 * slack && way.2.is_some() == found.2.is_some(),
                (way, found) => way.is_none() && found.is_none(),
            };
            prop_assert!(ways.iter().any(is_found), "{:?} for {:?}, not {:?}", found, points[n], ways);
            ways.retain(|way| way.map(|way| way.2) == found.map(|found| found.2));
            let is_at_bend = found.is_some_and(|(id, distance, _)| lines[id as usize].iter().any(|corner| ((corner[0] - point[0]).hypot(corner[1] - point[1]) - distance).abs() < slack));
            prop_assert!(!ways.is_empty() || is_at_bend, "{:?} for {:?}", found, points[n]);
            agreed += usize::from(!ways.is_empty());
        }
        prop_assert!(agreed > points.len() / 2);

        // A filter may only skip the points that end up on other edges.
        let wanted = EdgeFilter::new((0..lines.len()).step_by(4), 1).unwrap();
        let some = snap(Some(&wanted));
        for outcome in &all {
            prop_assert!(some.contains(outcome) || outcome.1.is_ok_and(|snapped| !wanted.admits(snapped.position.edge)));
        }
    }
}

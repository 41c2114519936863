//! Routes are as short as the brute force says, can be travelled, and depend on nothing but the roads and the pair.

use std::collections::BTreeSet;

use brknn_engine::*;
use brknn_oracle::{At, Edge, Located, Oracle, Row, Rules, Walk, sorted, walks};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::cases::{Case, Costs, any_costs, cases};
use crate::drawings::{Drawn, drawings, plain_rows, spot, unit_edges};
use crate::network::{Network, PLANAR, edge, road_rows, row};

/// What a user sees of a route.
#[derive(Debug, PartialEq)]
pub struct Seen {
    pub row: Row,
    pub ids: Vec<i64>,
    line: Vec<Point>,
}

/// The routes between every facility and each of `objects`, in the order of their ids. A search from each facility and
/// one from each object must find the very same.
pub fn routes(network: &Network, objects: &[Located]) -> Vec<Seen> {
    let (roads, facilities, watch) = (network.roads(), network.facilities(), Watch::never());
    let (mut scratch, mut found, mut by_object) = (SearchScratch::default(), Vec::new(), Vec::new());
    let mut router = Router::new(&roads, &mut scratch, &watch);
    let (object_ids, places) = network.placed(objects);
    let entrances_of = |row: FacilityRow| match facilities.find(row.id) {
        Lookup::Placed(facility) if row.entrance == 0 => Some((row.id, facilities.places(facility).collect())),
        _ => None,
    };
    let entrances: Vec<(i64, Vec<Stop>)> = facilities.rows().filter_map(entrances_of).collect();
    let seen = |facility: i64, object: i64, route: Route| {
        let (row, mut line) = ((facility, object, roads.metric.report(route.distance)), Vec::new());
        route.draw(&roads.topology.lines, &mut line, &watch).unwrap();
        Seen { row, ids: route.edge_ids(&roads.topology).collect(), line }
    };
    for (id, entrances) in &entrances {
        router.start_at_facility(entrances).unwrap();
        for (&object, &place) in object_ids.iter().zip(&places) {
            found.extend(router.route_of_object(place).unwrap().map(|route| seen(*id, object, route)));
        }
    }
    for (&object, &place) in object_ids.iter().zip(&places) {
        router.start_at_object(place).unwrap();
        for (id, entrances) in &entrances {
            by_object.extend(router.route_of_facility(place, entrances).unwrap().map(|route| seen(*id, object, route)));
        }
    }
    by_object.sort_by_key(|seen| (seen.row.0, seen.row.1));
    found.sort_by_key(|seen| (seen.row.0, seen.row.1));
    assert_eq!(found, by_object);
    found
}

fn rows(routes: &[Seen]) -> Vec<Row> {
    sorted(routes.iter().map(|seen| seen.row).collect())
}

/// The start and end of a pair's trip, for each entrance of its facility.
fn trips(facilities: &[Located], objects: &[Located], (facility, object, _): Row, rules: Rules) -> Vec<[At; 2]> {
    let object = objects.iter().find(|located| located.0 == object).unwrap().1;
    let entrances = facilities.iter().filter(|located| located.0 == facility);
    entrances.map(|&(_, entrance)| if rules.from_facility { [entrance, object] } else { [object, entrance] }).collect()
}

fn apart(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn length(line: &[Point]) -> f64 {
    line.windows(2).map(|pair| apart(pair[0], pair[1])).sum()
}

fn point_along(line: &[Point], fraction: f64) -> Point {
    let mut left = fraction * length(line);
    for pair in line.windows(2) {
        let step = apart(pair[0], pair[1]);
        if left < step {
            return [0, 1].map(|axis| pair[0][axis] + (pair[1][axis] - pair[0][axis]) * left / step);
        }
        left -= step;
    }
    line[line.len() - 1]
}

fn runs_between(line: &[Point], [start, end]: [Point; 2]) -> bool {
    line.len() > 1 && apart(line[0], start) < 1e-9 && apart(line[line.len() - 1], end) < 1e-9
}

fn vertex_point(case: &Case, id: i64) -> Point {
    case.points.iter().find(|vertex| vertex.0 == id).unwrap().1
}

/// A line with two corners that no other edge has.
pub fn bent(case: &Case, number: usize) -> [Point; 4] {
    let (Edge { source, target, .. }, x) = (case.edges[number], 100.0 + number as f64);
    [vertex_point(case, source), [x, 50.0], [x, 60.0], vertex_point(case, target)]
}

fn bent_rows(case: &Case, has_ids: bool, order: impl Iterator<Item = usize>) -> RoadRows {
    let mut rows = RoadRows::new(has_ids);
    order.for_each(|number| rows.add_edge(row(&case.edges[number]), &bent(case, number)).unwrap());
    rows
}

/// `travelled` gives the case's edge that an id stands for, with the directions that the id may be travelled in.
fn check(case: &Case, found: &[Seen], travelled: impl Fn(i64) -> Edge) {
    assert_eq!(rows(found), Oracle::new(&case.edges, &case.facilities, &case.objects, case.rules).rows(99));
    let line_of = |id: i64| bent(case, case.edges.iter().position(|edge| edge.id == id).unwrap());
    let point = |at: At| match at {
        At::Vertex(id) => vertex_point(case, id),
        At::Edge(id, fraction) => point_along(&line_of(id), fraction),
    };
    for seen in found {
        let edges: Vec<Edge> = seen.ids.iter().map(|&id| travelled(id)).collect();
        let is_as_seen = |walk: &Walk| {
            let walked: f64 =
                edges.iter().zip(&walk.shares).map(|(edge, share)| share * length(&line_of(edge.id))).sum();
            walk.cost == seen.row.2 && (walked - length(&seen.line)).abs() < 1e-6
        };
        let fits = |&[start, end]: &[At; 2]| {
            runs_between(&seen.line, [start, end].map(point))
                && walks(start, &edges, end, &case.edges, case.rules).iter().any(is_as_seen)
        };
        assert!(trips(&case.facilities, &case.objects, seen.row, case.rules).iter().any(fits), "{seen:?}");
        let turns_back = |pair: &[Edge]| pair[0].id == pair[1].id && pair[0].source != pair[0].target;
        assert!(!edges.windows(2).any(turns_back), "{seen:?} turns back");
    }
}

/// The point at a fraction of a multi-line, which is the earlier part's end between two parts.
fn drawn_point(drawn: &Drawn, fraction: f64) -> Point {
    let mut left = (8.0 * fraction * drawn.length() as f64).round() / 8.0;
    let lines = drawn.parts.iter().map(|part| part.iter().map(|point| point.map(f64::from)).collect::<Vec<Point>>());
    let mut points = lines.filter_map(|line| {
        left -= length(&line);
        (left <= 0.0).then(|| point_along(&line, 1.0 + left / length(&line)))
    });
    points.next().unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn routes_join_up_and_cost_their_distance(case in cases(any_costs())) {
        let network = Network::going(case.travel(), bent_rows(&case, true, 0..case.edges.len()), PLANAR, &case.facilities);
        let found = routes(&network, &case.objects);
        check(&case, &found, |id| *case.edges.iter().find(|edge| edge.id == id).unwrap());
    }

    #[test]
    fn routes_on_an_arc_list_name_the_rows_travelled(mut case in cases(Just(Costs::Unrelated)), is_back_first: bool) {
        // Street n is the row 4n, and the opposite row has the id just before or after that.
        let old: Vec<i64> = case.edges.iter().map(|edge| edge.id).collect();
        let renamed = |id: i64| 4 * old.iter().position(|&known| known == id).unwrap() as i64;
        case.edges.iter_mut().for_each(|edge| edge.id = renamed(edge.id));
        for (_, at) in case.facilities.iter_mut().chain(&mut case.objects) {
            if let At::Edge(id, _) = at { *id = renamed(*id) }
        }
        let mut arcs = RoadRows::new(true);
        for (number, &Edge { id, source, target, cost, reverse_cost }) in case.edges.iter().enumerate() {
            let (mut line, back) = (bent(&case, number), if is_back_first { id - 1 } else { id + 1 });
            arcs.add_edge(row(&edge(id, source, target, cost, -1.0)), &line).unwrap();
            line.reverse();
            arcs.add_edge(row(&edge(back, target, source, reverse_cost, -1.0)), &line).unwrap();
        }
        let options = RoadOptions { directions: Directions::ArcList, ..PLANAR };
        let found = routes(&Network::going(case.travel(), arcs, options, &case.facilities), &case.objects);
        check(&case, &found, |id| {
            let street = case.edges[(id + 1) as usize / 4];
            if id == street.id { Edge { reverse_cost: -1.0, ..street } } else { Edge { cost: -1.0, ..street } }
        });
    }

    #[test]
    fn routes_depend_on_no_order_no_patch_and_no_other_pair(case in cases(Just(Costs::Unrelated)), changed in vec(0..99usize, 1..4)) {
        let (options, all) = (PLANAR, 0..case.edges.len());
        let network = Network::going(case.travel(), bent_rows(&case, true, all.clone()), options, &case.facilities);
        let expected = routes(&network, &case.objects);
        for object in &case.objects {
            let shared = expected.iter().filter(|seen| seen.row.1 == object.0);
            prop_assert!(routes(&network, &[*object]).iter().eq(shared));
        }

        let mut earlier = case.clone();
        changed.iter().for_each(|&number| earlier.edges[number % all.len()].cost = 3.0);
        let mut patched = Network::going(case.travel(), bent_rows(&earlier, true, all.clone().rev()), options, &[]);
        if patched.update_roads(&bent_rows(&case, true, all.clone()), None, options) {
            patched.set_facilities(&case.facilities.iter().rev().copied().collect::<Vec<_>>());
            prop_assert_eq!(&routes(&patched, &case.objects), &expected);
        }

        let ends: Vec<Located> = (0..).zip(case.edges.iter().take(6).map(|edge| At::Vertex(edge.target))).collect();
        let [forward, backward] = [bent_rows(&case, false, all.clone()), bent_rows(&case, false, all.rev())]
            .map(|rows| routes(&Network::going(case.travel(), rows, options, &ends), &ends));
        prop_assert!(forward.iter().all(|seen| seen.ids.is_empty()));
        prop_assert_eq!(forward, backward);
    }

    #[test]
    fn routes_on_plain_lines_follow_the_drawing(
        drawing in drawings(),
        picks in vec((0..9usize, 0..200usize), 8),
        crossings: bool,
        from_facility: bool,
    ) {
        let located = |(id, &(row, halves)): (i64, &(usize, usize))| spot(&drawing, row, 4 * halves).map(|at| (id / 2, at));
        let (on_rows, on_units): (Vec<_>, Vec<_>) =
            [0, 1, 2, 4, 6, 8, 10, 12].into_iter().zip(&picks).map(located).map(|[on_row, on_unit]| (on_row, on_unit)).unzip();
        let (rules, joining) = (Rules { from_facility, ..Rules::default() }, Joining { tolerance: None, crossings, ends_only: false });
        let travel = if from_facility { Travel::FromFacility } else { Travel::ToFacility };
        let [found, reordered] = [plain_rows(&drawing, 0..drawing.len(), joining), plain_rows(&drawing, (0..drawing.len()).rev(), joining)]
            .map(|rows| routes(&Network::going(travel, rows, PLANAR, &on_rows[..3]), &on_rows[3..]));
        prop_assert_eq!(&found, &reordered);
        let units = unit_edges(&drawing, crossings);
        prop_assert_eq!(rows(&found), Oracle::new(&units, &on_units[..3], &on_units[3..], rules).rows(99));

        let point = |at: At| if let At::Edge(row, fraction) = at { drawn_point(&drawing[row as usize], fraction) } else { unreachable!() };
        for seen in &found {
            let mut ends = trips(&on_rows[..3], &on_rows[3..], seen.row, rules).into_iter();
            prop_assert!(ends.any(|ends| runs_between(&seen.line, ends.map(point))), "{:?}", seen);
            prop_assert!(seen.ids.windows(2).all(|pair| pair[0] != pair[1]), "{:?}", seen);
            prop_assert!(costs_along(&seen.line, &seen.ids, &drawing).contains(&((8.0 * seen.row.2) as u32)), "{:?}", seen);
        }
    }
}

/// What it can cost, in eighths, to follow `line` along the rows `ids` in turn and by open directions only. A row that
/// runs back over itself allows several costs.
fn costs_along(line: &[Point], ids: &[i64], drawing: &[Drawn]) -> BTreeSet<u32> {
    let rates = |id: i64, [from, to]: [Point; 2]| {
        let drawn = &drawing[id as usize];
        drawn.parts.iter().flat_map(|part| part.windows(2)).filter_map(move |segment| {
            let [start, end] = [segment[0], segment[1]].map(|point| point.map(f64::from));
            let holds = |point| apart(start, point) + apart(point, end) < apart(start, end) + 1e-9;
            let rate = drawn.rates[usize::from(apart(start, to) < apart(start, from))];
            (holds(from) && holds(to) && rate >= 0.0).then_some(rate as u32)
        })
    };
    // How many rows have been entered, and the cost so far.
    let mut states = BTreeSet::from([(0usize, 0)]);
    for pair in line.windows(2) {
        let steps = (8.0 * length(pair)).round();
        for step in 0..steps as u32 {
            let ends = [step, step + 1].map(|step| point_along(pair, f64::from(step) / steps));
            let onward = |(entered, cost): (usize, u32)| {
                let rows = entered.max(1)..=ids.len().min(entered + 1);
                rows.flat_map(move |row| rates(ids[row - 1], ends).map(move |rate| (row, cost + rate)))
            };
            states = states.into_iter().flat_map(onward).collect();
        }
    }
    states.into_iter().filter(|state| state.0 == ids.len()).map(|state| state.1).collect()
}

#[test]
fn routes_cross_free_edges_by_the_fewest() {
    let mut edges: Vec<Edge> = (1..=6).map(|n| edge(n, n, n % 6 + 1, 0.0, 0.0)).collect();
    edges.push(edge(7, 5, 7, 4.0, 4.0));
    let network = Network::new(road_rows(&edges, &[]), PLANAR, &[(1, At::Edge(7, 0.5))]);
    let found = routes(&network, &[(1, At::Vertex(1)), (2, At::Vertex(2))]);
    let expected = [(1, vec![6, 5, 7]), (2, vec![1, 6, 5, 7])];
    assert_eq!(found, expected.map(|(object, ids)| Seen { row: (1, object, 2.0), ids, line: vec![] }));
}

#[test]
fn routes_bridge_gaps_and_have_no_line_where_an_edge_has_none() {
    let mut rows = RoadRows::new(true);
    let lines: [&[Point]; 3] = [&[[0.0, 0.0], [4.0, 0.0]], &[[4.0, 1.0], [8.0, 1.0]], &[]];
    (1..).zip(lines).for_each(|(n, line)| rows.add_edge(row(&edge(n, n, n + 1, 4.0, 4.0)), line).unwrap());
    let network = Network::new(rows, PLANAR, &[(1, At::Edge(1, 0.25))]);
    let found = routes(&network, &[(1, At::Edge(2, 0.5)), (2, At::Vertex(4))]);
    assert_eq!(found[0].line, [[6.0, 1.0], [4.0, 1.0], [4.0, 0.0], [1.0, 0.0]]);
    assert_eq!(found[1], Seen { row: (1, 2, 11.0), ids: vec![3, 2, 1], line: vec![] });
}

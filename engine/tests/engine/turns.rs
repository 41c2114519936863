//! Routes and nearest objects under turns, and turns on arc lists and plain lines. The other queries get their turns
//! from [`some_with_turns`](crate::cases::some_with_turns).

use std::cell::Cell;

use brknn_engine::*;
use brknn_oracle::{At, Edge, Located, Oracle, Row, Trips, Turn, Turning, sorted};
use fastrand::Rng;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::cases::{Case, Costs, any_costs, cases};
use crate::changes::town;
use crate::drawings::{drawings, plain_rows, spot, units_and_bends};
use crate::network::{Network, PLANAR, edge, question, road_rows, row};
use crate::routes::{bent, routes};
use crate::turning::{random_turning, with_turns};

/// Ways are longer in a small grid than in the awkward networks, so that long paths matter.
fn turning_cases(costs: impl Strategy<Value = Costs>) -> impl Strategy<Value = Case> {
    let towns = any::<(u64, bool)>().prop_map(|(seed, from_facility)| {
        let mut case = town(4, 4, 3, &mut Rng::with_seed(seed));
        case.objects.truncate(8);
        case.rules.from_facility = from_facility;
        case
    });
    (prop_oneof![cases(costs), towns], any::<u64>()).prop_map(|(case, seed)| case.with_turns(seed))
}

/// Both methods give the brute force's rows, and each route costs its distance when its edges are travelled in turn.
/// `objects` are the case's, in the terms of the network's rows.
fn check(case: &Case, network: &Network, objects: &[Located]) {
    let expected = case.expected(&case.facilities, &case.objects);
    for index in [None, Some(&network.index(network.shape(case.k)))] {
        assert_eq!(network.solve(index, case.question(), |solver| network.nearest_rows(solver, objects)), expected);
    }
    let found = routes(network, objects);
    let rows: Vec<Row> = sorted(found.iter().map(|seen| seen.row).collect());
    assert_eq!(rows, case.oracle(&case.facilities, &case.objects).rows(99));
    for seen in &found {
        let (facility, object, distance) = seen.row;
        let object = case.stops(&case.objects).into_iter().find(|row| row.0 == object).unwrap().1;
        let entrances = case.entrances(&case.facilities).into_iter().filter(|row| row.0 == facility);
        let mut ends = entrances
            .map(|(_, entrance)| if case.rules.from_facility { (entrance, object) } else { (object, entrance) });
        assert!(ends.any(|(from, to)| case.trips().cost_along(from, &seen.ids, to) == Some(distance)), "{seen:?}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn routes_obey_turns(case in turning_cases(any_costs())) {
        check(&case, &case.network(), &case.objects);
    }

    #[test]
    fn the_nearest_objects_obey_turns(case in turning_cases(any_costs())) {
        let (network, watch, mut scratch) = (case.network(), Watch::never(), SearchScratch::default());
        let (roads, (ids, places)) = (network.roads(), network.placed(&case.objects));
        let entrances: Vec<Located> = case.facilities.iter().take(3).map(|row| (0, row.1)).collect();
        let mut expected = case.expected(&entrances, &case.objects);
        expected.sort_by(|a, b| a.2.total_cmp(&b.2));
        let kth = expected.get(case.k - 1).map_or(f64::INFINITY, |row| row.2);
        expected.retain(|row| row.2 <= kth);
        let stops: Vec<Stop> = entrances.iter().filter_map(|&row| network.entrance(row).ok()).collect();
        let mut search = NearestObjects::new(&roads, &stops, case.max_distance, &mut scratch, &watch).unwrap();
        let found = search.nearest(&places, case.k).unwrap();
        prop_assert_eq!(sorted(found.iter().map(|&(distance, n)| (0, ids[n], roads.metric.report(distance))).collect()), sorted(expected));
    }

    #[test]
    fn turns_on_an_arc_list_name_the_rows_travelled(case in cases(Just(Costs::Unrelated)), seed: u64) {
        // The opposite of a row has the complement of its id, less a thousand.
        let opposite = |id: i64| (!id).wrapping_sub(1000);
        let (mut case, mut arcs) = (case.with_turns(seed), RoadRows::new(true));
        let name = |edge: &Edge, is_forward| if is_forward { edge.id } else { opposite(edge.id) };
        case.turning = random_turning(&case.edges, name, true, &mut Rng::with_seed(seed));
        case.turning.names = case.edges.iter().map(|edge| ((edge.id, false), opposite(edge.id))).collect();
        // Which way a paired edge runs is the engine's choice, so a heading cannot be given by it here.
        case.extras.seed = case.extras.seed.filter(|_| case.rules.from_facility);
        for (number, &Edge { id, source, target, cost, reverse_cost }) in case.edges.iter().enumerate() {
            let mut line = bent(&case, number);
            arcs.add_edge(row(&edge(id, source, target, cost, -1.0)), &line).unwrap();
            line.reverse();
            arcs.add_edge(row(&edge(opposite(id), target, source, reverse_cost, -1.0)), &line).unwrap();
        }
        check(&case, &case.network_of(arcs, RoadOptions { directions: Directions::ArcList, ..PLANAR }), &case.objects);
    }

    #[test]
    fn turns_on_plain_lines_name_whole_lines(
        drawing in drawings(),
        picks in vec((0..9usize, 0..200usize), 8),
        (crossings, from_facility, seed) in any::<(bool, bool, u64)>(),
    ) {
        // Each spot is inside a unit, and so at no junction.
        let located = |(id, &(row, unit)): (i64, &(usize, usize))| {
            spot(&drawing, row, 8 * (unit % drawing[row % drawing.len()].length()) + 4).map(|at| (id, at))
        };
        let (on_rows, on_units): (Vec<_>, Vec<_>) = (0..).zip(&picks).map(located).map(|[on_row, on_unit]| (on_row, on_unit)).unzip();
        let ((edges, bends), mut rng) = (units_and_bends(&drawing, crossings), Rng::with_seed(seed));
        // With the bends of each line as one vertex, a random walk turns from line to line.
        let meet = |vertex: i64, unit: &Edge| if bends.contains(&vertex) { -1 - unit.id / 1000 } else { vertex };
        let lines: Vec<Edge> = edges.iter().map(|unit| Edge { source: meet(unit.source, unit), target: meet(unit.target, unit), ..*unit }).collect();
        let mut turning = random_turning(&lines, |unit, _| unit.id / 1000, false, &mut rng);
        turning.turns.iter_mut().filter(|_| rng.bool()).for_each(|turn| turn.path.dedup());
        turning.names = edges.iter().flat_map(|unit| [true, false].map(|is_forward| ((unit.id, is_forward), unit.id / 1000))).collect();
        turning.bends = Some(bends);

        let rows = with_turns(plain_rows(&drawing, 0..drawing.len(), Joining { tolerance: None, crossings, ends_only: false }), &turning);
        let (travel, options) = (if from_facility { Travel::FromFacility } else { Travel::ToFacility }, RoadOptions { u_turn_cost: turning.u_turn_cost, ..PLANAR });
        let network = Network::going(travel, rows, options, &on_rows[..3]);
        let stops: Vec<_> = on_units.iter().map(|&(id, at)| (id, at.into())).collect();
        let trips = Trips { edges: &edges, turning: &turning, whole_offsets: false };
        let expected = Oracle::of_trips(&trips, &stops[..3], &stops[3..], from_facility).rows(3);
        for index in [None, Some(&network.index(network.shape(3)))] {
            prop_assert_eq!(&network.solve(index, question(3), |solver| network.nearest_rows(solver, &on_rows[3..])), &expected);
        }
        for seen in routes(&network, &on_rows[3..]) {
            let [facility, object] = [seen.row.0, seen.row.1].map(|id| stops[id as usize].1);
            let (from, to) = if from_facility { (facility, object) } else { (object, facility) };
            prop_assert_eq!(trips.cost_along(from, &seen.ids, to), Some(seen.row.2), "{:?}", seen);
        }
    }

    #[test]
    fn the_two_brute_forces_agree_without_turns(case in cases(any_costs())) {
        let [facilities, objects] = [&case.facilities, &case.objects].map(|rows| case.entrances(rows));
        let by_trips = Oracle::of_trips(&case.trips(), &facilities, &objects, case.rules.from_facility);
        prop_assert_eq!(by_trips.rows(case.k), Oracle::new(&case.edges, &case.facilities, &case.objects, case.rules).rows(case.k));
    }
}

/// The cases would prove little if their turns seldom mattered.
#[test]
fn ignoring_one_kind_of_turn_changes_many_answers() {
    let ignored: [fn(&mut Turning); 5] = [
        |turning| turning.turns.retain(|turn| turn.cost >= 0.0),
        |turning| turning.turns.retain(|turn| turn.cost <= 0.0),
        |turning| turning.turns.retain(|turn| turn.path.len() == 2),
        |turning| turning.turns.iter_mut().for_each(|turn| turn.via = None),
        |turning| turning.u_turn_cost = 0.0,
    ];
    let wrong = [(); 5].map(|()| Cell::new(0));
    let outcome = TestRunner::new(crate::seeded(1500)).run(&turning_cases(Just(Costs::Unrelated)), |case| {
        let expected = case.expected(&case.facilities, &case.objects);
        for (ignore, wrong) in ignored.iter().zip(&wrong) {
            let mut careless = case.clone();
            ignore(&mut careless.turning);
            let network = careless.network();
            let rows = network.solve(None, case.question(), |solver| network.nearest_rows(solver, &case.objects));
            wrong.set(wrong.get() + usize::from(rows != expected));
        }
        Ok(())
    });
    assert!(outcome.is_ok() && wrong.iter().all(|wrong| wrong.get() >= 20), "{wrong:?}");
}

#[test]
fn a_row_says_why_it_is_left_out() {
    let edges = [edge(1, 1, 2, 1.0, 1.0), edge(2, 2, 3, 1.0, 1.0), edge(3, 3, 4, 1.0, 1.0)];
    let network = Network::new(road_rows(&edges, &[]), PLANAR, &[]);
    let check = |path: &[i64], via| {
        network.roads().check_turn(TurnRow { path, cost: -1.0, via }, PLANAR.directions, &Watch::never()).unwrap()
    };
    assert_eq!([check(&[1, 2, 3], Some(2)), check(&[3, 2, 2], None)], [Ok(false), Ok(true)]);
    assert_eq!(check(&[1], None), Err(TurnFlaw::TooShort));
    assert_eq!(check(&[1, 9], None), Err(TurnFlaw::NoSuchEdge(1)));
    assert_eq!(check(&[1, 2], Some(1)), Err(TurnFlaw::DoNotMeet(1)));
    assert_eq!(check(&[1, 2, 1], None), Err(TurnFlaw::DoNotMeet(2)));
}

#[test]
fn turns_that_cost_nothing_take_no_room_and_leave_the_topology_alone() {
    let edges: Vec<Edge> = (0..50).map(|n| edge(n, n, n + 1, 1.0, 1.0)).collect();
    let sizes = |costs: &[f64]| {
        let turns = costs.iter().map(|&cost| Turn { path: vec![7, 8], cost, via: None }).collect();
        let rows = with_turns(road_rows(&edges, &[]), &Turning { turns, ..Turning::default() });
        let images = Roads::build(rows, PLANAR, &Watch::never()).unwrap();
        [images.topology.size(), images.metric.size()]
    };
    assert_eq!(sizes(&[0.0]), sizes(&[]));
    assert!(sizes(&[1.0])[0] == sizes(&[])[0] && sizes(&[1.0])[1] > sizes(&[])[1]);
}

#[test]
fn a_delay_that_could_overflow_is_refused() {
    let network = Network::new(road_rows(&[edge(1, 1, 2, 1.0, 1.0)], &[]), PLANAR, &[]);
    let charge = |delay: f64| network.roads().charge(network.place(At::Vertex(1)).unwrap(), delay, 0.0);
    assert!(charge(1e9).is_ok());
    assert!(matches!(charge(1e12), Err(Error::ExtraCostTooLarge { .. })) && charge(f64::MAX).is_err());
}

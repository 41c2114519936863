//! After any changes of costs, patched roads answer as a new build does.

use std::cell::Cell;
use std::ops::ControlFlow;

use brknn_engine::*;
use brknn_oracle::{At, Edge, Located};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::cases::{Costs, cases};
use crate::drawings::{drawings, plain_rows, spot};
use crate::network::{Network, PLANAR, edge, question, road_rows, row};
use crate::snapping::{StoredSnapper, snapper};

/// New costs for some rows, and whether all rows are read again or only those.
type Step = (Vec<(usize, [f64; 2])>, bool);

/// Costs on both sides of 1.5, where the scale changes.
fn steps() -> impl Strategy<Value = Vec<Step>> {
    let cost = || select(vec![-1.0, -1.0, -1.0, 0.0, 0.125, 1.0, 2.0, 3.0, 5.0, 700.0]);
    vec((vec((0..99usize, [cost(), cost()]), 1..4), any::<bool>()), 1..12)
}

fn options() -> impl Strategy<Value = (Travel, RoadOptions)> {
    let directions = [Directions::Directed, Directions::Directed, Directions::Undirected, Directions::ArcList];
    (select(directions.to_vec()), select(vec![Travel::ToFacility, Travel::FromFacility]), 0..7u32).prop_map(
        |(directions, travel, min_component_size)| (travel, RoadOptions { directions, min_component_size, ..PLANAR }),
    )
}

/// All that a user can see of some roads: answers by both methods, snapped points and offsets.
fn observe(network: &mut Network, snapper: &StoredSnapper, ids: &[i64], places: &[Located]) -> String {
    let (facilities, objects) = places.split_at(places.len() / 2);
    network.set_facilities(facilities);
    let batch: Vec<i64> = facilities.iter().map(|facility| facility.0).collect();
    let answers = [None, Some(&network.index(network.shape(2)))].map(|index| {
        network.solve(index, question(2), |solver| {
            let slots = network.ask_about(solver, &batch);
            network.reverse_rows(solver, &slots, objects)
        })
    });
    let (roads, snapper) = (network.roads(), snapper.open());
    let named =
        |position: Position| (roads.topology.edge_name(position.edge), roads.topology.rows.row_fraction(position));
    let points = (0..144).map(|n| [f64::from(n % 12) / 2.0, f64::from(n / 12) / 2.0 + 0.01]);
    let snap = |point, role| snapper.nearest_road(&roads, role, point, &Watch::never()).unwrap();
    let snapped = points.map(|point| [SnapRole::Object, SnapRole::Facility].map(|role| snap(point, role)));
    let snapped: Vec<_> = snapped.flatten().map(|found| found.map(|found| named(found.position))).collect();
    let offsets: Vec<_> = ids.iter().map(|&id| roads.at_offset(id, 0.7).map(named)).collect();
    format!("{answers:?} {snapped:?} {offsets:?}")
}

/// `rows_of` gives some rows, by their positions, with the given costs.
fn follow(
    ids: &[i64],
    mut costs: Vec<[f64; 2]>,
    rows_of: impl Fn(&[[f64; 2]], &[usize]) -> RoadRows,
    (steps, (travel, options), places): (Vec<Step>, (Travel, RoadOptions), Vec<Located>),
) -> std::result::Result<(), TestCaseError> {
    let all: Vec<usize> = (0..ids.len()).collect();
    let build = |costs: &[[f64; 2]]| {
        let network = Network::going(travel, rows_of(costs, &all), options, &[]);
        let snapper = snapper(&network.roads(), f64::INFINITY);
        (network, snapper)
    };
    let (mut network, mut snapper) = build(&costs);
    for (changes, reads_all) in steps {
        changes.iter().for_each(|&(row, new)| costs[row % ids.len()] = new);
        let is_read = |row: &usize| reads_all || changes.iter().any(|change| change.0 % ids.len() == *row);
        let read: Vec<usize> = all.iter().rev().copied().filter(is_read).collect();
        let written: Vec<i64> = read.iter().map(|&row| ids[row]).collect();
        let (mut fresh, fresh_snapper) = build(&costs);
        if !network.update_roads(&rows_of(&costs, &read), Some(&written[..]).filter(|_| !reads_all), options) {
            let has_new_scale = fresh.roads().metric.report(1) != network.roads().metric.report(1);
            prop_assert!(has_new_scale || options.directions == Directions::ArcList);
            (network, snapper) = build(&costs);
        }
        prop_assert_eq!(network.roads().metric.report(1), fresh.roads().metric.report(1));
        prop_assert_eq!(
            observe(&mut network, &snapper, ids, &places),
            observe(&mut fresh, &fresh_snapper, ids, &places)
        );
    }
    Ok(())
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn patched_edges_answer_as_a_new_build(case in cases(Just(Costs::ByChord(1.0))), steps in steps(), options in options()) {
        let rows_of = |costs: &[[f64; 2]], rows: &[usize]| {
            let with_costs = |&row: &usize| Edge { cost: costs[row][0], reverse_cost: costs[row][1], ..case.edges[row] };
            road_rows(&rows.iter().map(with_costs).collect::<Vec<_>>(), &case.points)
        };
        let (ids, costs): (Vec<_>, _) = case.edges.iter().map(|edge| (edge.id, [edge.cost, edge.reverse_cost])).unzip();
        let places = (0..).zip(case.facilities.iter().chain(&case.objects).map(|place| place.1)).collect();
        follow(&ids, costs, rows_of, (steps, options, places))?;
    }

    #[test]
    fn patched_plain_lines_answer_as_a_new_build(
        drawing in drawings(),
        picks in vec((0..9usize, 0..400usize), 12),
        steps in steps(),
        options in options(),
    ) {
        let rows_of = |rates: &[[f64; 2]], rows: &[usize]| {
            let mut drawing = drawing.clone();
            drawing.iter_mut().zip(rates).for_each(|(drawn, &rates)| drawn.rates = rates);
            plain_rows(&drawing, rows.iter().copied(), Joining { tolerance: None, crossings: true, ends_only: false })
        };
        let (ids, rates): (Vec<_>, _) = (0..).zip(drawing.iter().map(|drawn| drawn.rates)).unzip();
        let places = (0..).zip(picks.iter().map(|&(row, eighths)| spot(&drawing, row, eighths)[0])).collect();
        follow(&ids, rates, rows_of, (steps, options, places))?;
    }
}

#[test]
fn only_changed_costs_are_patched() {
    let edges = [edge(1, 1, 2, 5.0, 5.0), edge(2, 2, 3, 5.0, 5.0), edge(3, 3, 1, 5.0, 5.0)];
    let points = [(1, [0.0, 0.0]), (2, [1.0, 0.0]), (3, [0.0, 1.0])];
    let network = Network::new(road_rows(&edges, &points), PLANAR, &[]);
    let outcome =
        |rows: RoadRows, ids: Option<&[i64]>| match network.roads().update(&rows, ids, PLANAR, &Watch::never()) {
            Ok(Some(Update::Same)) => "same",
            Ok(Some(_)) => "patch",
            Ok(None) => "build",
            Err(error) => panic!("{error}"),
        };
    let probed = |edges: &[Edge], ids: &[i64]| outcome(road_rows(edges, &[]), Some(ids));
    assert_eq!(outcome(road_rows(&edges, &points), None), "same");
    assert_eq!(probed(&edges[..1], &[1, 9]), "same");
    assert_eq!(probed(&[edge(1, 1, 2, 6.0, 5.0)], &[1]), "patch");
    for (edges, ids) in [
        (&[][..], &[1]),
        (&[edge(4, 1, 2, 5.0, 5.0)], &[4]),
        (&[edge(1, 1, 3, 5.0, 5.0)], &[1]),
        (&[edges[0], edges[0]], &[1]),
        (&[edge(1, 1, 2, 1e300, 5.0)], &[1]),
    ] {
        assert_eq!(probed(edges, ids), "build", "{edges:?}");
    }
    let mut drawn = RoadRows::new(true);
    drawn.add_edge(row(&edges[0]), &[[0.0, 0.0], [1.0, 0.0]]).unwrap();
    assert_eq!(outcome(drawn, Some(&[1])), "build");
    assert_eq!(outcome(road_rows(&edges[1..], &points), None), "build");
    assert_eq!(outcome(road_rows(&edges, &[points[0], points[1], (3, [0.0, 2.0])]), None), "build");
}

#[test]
fn closing_a_long_street_looks_only_near_the_closure() {
    const LENGTH: i64 = 300_000;
    let edges: Vec<Edge> = (0..LENGTH).map(|n| edge(n, n, n + 1, 5.0, 5.0)).collect();
    let points: Vec<_> = (0..=LENGTH).map(|n| (n, [n as f64, 0.0])).collect();
    let options = RoadOptions { min_component_size: 50, ..PLANAR };
    let network = Network::new(road_rows(&edges, &points), options, &[]);
    let polls = Cell::new(0);
    let poll = |_| {
        polls.set(polls.get() + 1);
        ControlFlow::Continue(())
    };
    let closed = road_rows(&[10, LENGTH / 2].map(|n| edge(n, n, n + 1, -1.0, -1.0)), &[]);
    let update = network.roads().update(&closed, Some(&[10, LENGTH / 2]), options, &Watch::new(&poll)).unwrap();
    let Some(Update::Patch(patch)) = update else { panic!("the closure was not patched") };
    assert!(polls.get() < 5 && patch.size() < 8192, "{} polls, {} bytes", polls.get(), patch.size());

    // The first ten edges are cut off, and take no points any more.
    let mut later = network.clone();
    assert!(later.update_roads(&closed, Some(&[10, LENGTH / 2]), options));
    let differing = later.roads().edges_differing_from(&network.roads(), &Watch::never()).unwrap();
    let ids: Vec<i64> = differing.iter().filter_map(|&edge| later.roads().topology.edge_name(edge).id).collect();
    assert_eq!(ids, (0..=10).chain([LENGTH / 2]).collect::<Vec<_>>());
}

#[test]
fn a_closure_that_could_make_a_path_overflow_is_left_to_a_build() {
    // A one-way ring whose reverse costs are markers. Once it is cut, a path must take them all.
    let ring: Vec<Edge> = (0..20_000).map(|n| edge(n, n, (n + 1) % 20_000, 0.001, 1e6)).collect();
    let mut network = Network::new(road_rows(&ring, &[]), PLANAR, &[(7, At::Vertex(0))]);
    assert!(network.update_roads(
        &road_rows(&[edge(5, 5, 6, 0.0012, 1e6), edge(9, 9, 10, 0.0008, 1e6)], &[]),
        Some(&[5, 9]),
        PLANAR
    ));
    assert!(!network.update_roads(&road_rows(&[edge(5, 5, 6, -1.0, -1.0)], &[]), Some(&[5]), PLANAR));
}

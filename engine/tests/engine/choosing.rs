//! The choice of sites, against trying every choice.

use std::cell::Cell;
use std::ops::ControlFlow;

use brknn_engine::*;
use brknn_oracle::choices::{self, Planner};
use brknn_oracle::{At, Located};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::cases::{Case, Costs, any_costs, cases, some_with_turns};
use crate::network::{Network, PLANAR, edge, question, road_rows};

const GOALS: [(Goal, choices::Goal); 3] = [
    (Goal::Distance, choices::Goal::Distance),
    (Goal::Coverage, choices::Goal::Coverage),
    (Goal::Share, choices::Goal::Share),
];

const COVERING_GOALS: [(Goal, choices::Goal); 2] =
    [(Goal::Worst, choices::Goal::Worst), (Goal::Fewest, choices::Goal::Fewest)];

/// Cuts and sweeps on every problem, however small.
const EAGER: ChoiceLimits = ChoiceLimits { uncut_pairs: 0, searches_before_sweeps: 0, ..ChoiceLimits::DEFAULT };

#[derive(Debug, Clone)]
struct Plan {
    case: Case,
    /// Each site's entrances.
    sites: Vec<Vec<At>>,
    weights: Vec<f64>,
    n: usize,
}

fn plans(cases: impl Strategy<Value = Case>) -> impl Strategy<Value = Plan> {
    let entrances = prop_oneof![4 => vec((0..99usize, 0..=8u8), 1), 1 => vec((0..99usize, 0..=8u8), 2..4)];
    let weights = prop_oneof![
        Just(vec![1.0; 60]),
        vec((0..9u8).prop_map(f64::from), 60),
        vec(0.0..3.0, 60),
        vec((0..5i32).prop_map(|digits| 10f64.powi(digits)), 60),
    ];
    (some_with_turns(cases), vec(entrances, 0..13), weights, 1..7usize, prop_oneof![Just(0), 0..4usize]).prop_map(
        |(mut case, sites, weights, n, facilities)| {
            case.facilities.truncate(facilities);
            let network = case.network();
            let at = |&(edge, eighths): &(usize, u8)| {
                At::Edge(case.edges[edge % case.edges.len()].id, f64::from(eighths) / 8.0)
            };
            let usable =
                |site: &Vec<_>| site.iter().map(at).filter(|&at| network.place(at).is_ok()).collect::<Vec<_>>();
            let sites = sites.iter().map(usable).filter(|site| !site.is_empty()).collect();
            case.objects.retain(|object| network.place(object.1).is_ok());
            Plan { case, sites, weights, n }
        },
    )
}

/// A grid of 6 by 6 junctions with one-way and closed streets, and 60 objects.
fn towns() -> impl Strategy<Value = Case> {
    let cost = || prop_oneof![1 => Just(-1.0), 5 => (1..9u8).prop_map(f64::from)];
    let parts = (cases(Just(Costs::Unrelated)), vec((cost(), cost()), 60), vec((0..60i64, 0..=8u8), 63), 3.0..20.0);
    parts.prop_map(|(case, costs, spots, limit)| {
        let streets =
            (0..6).flat_map(|a| (0..5).flat_map(move |b| [(6 * a + b, 6 * a + b + 1), (6 * b + a, 6 * b + a + 6)]));
        let edges =
            (0..).zip(streets).zip(costs).map(|((id, (from, to)), (there, back))| edge(id, from, to, there, back));
        let mut objects: Vec<Located> =
            (0..).zip(spots).map(|(id, (edge, eighths))| (id, At::Edge(edge, f64::from(eighths) / 8.0))).collect();
        let facilities = objects.split_off(60);
        let max_distance = case.max_distance.map(|_| limit);
        Case { edges: edges.collect(), points: Vec::new(), facilities, objects, max_distance, ..case }
    })
}

impl Plan {
    fn question(&self, goal: Goal) -> Question {
        let max_distance = self.case.max_distance.or(matches!(goal, Goal::Coverage | Goal::Fewest).then_some(4.5));
        Question { max_distance, ..question(if goal == Goal::Share { self.case.k.div_ceil(2) } else { 1 }) }
    }

    fn choose(&self, goal: Goal, limits: ChoiceLimits, is_indexed: bool) -> Choice {
        let (network, question) = (self.case.network(), self.question(goal));
        let objects = network.placed(&self.case.objects).1.into_iter().zip(self.weights.iter().copied());
        let index = is_indexed.then(|| network.index(network.shape(question.k)));
        let mut demand = Vec::new();
        network.solve(index.as_ref(), question, |solver| add_demand(solver, &mut { objects }, &mut demand).unwrap());
        let places = |(id, site): (i64, &Vec<At>)| site.iter().map(|&at| network.entrance((id, at)).unwrap()).collect();
        let sites: Vec<Vec<Stop>> = (0..).zip(&self.sites).map(places).collect();
        let sites: Vec<&[Stop]> = sites.iter().map(Vec::as_slice).collect();
        let asked = ChoiceQuestion { goal, n: self.n, max_distance: question.max_distance, limits };
        choose_sites(&network.roads(), &sites, demand, asked, &Watch::never()).unwrap()
    }

    fn planner(&self, goal: choices::Goal, question: Question) -> Planner {
        let Case { facilities, objects, .. } = &self.case;
        let entrances = (0..).zip(&self.sites).flat_map(|(id, site)| site.iter().map(move |&at| (id, at)));
        let [facilities, sites] =
            [facilities.clone(), entrances.collect()].map(|places| self.case.oracle(&places, objects));
        Planner::new(&facilities, &sites, &self.weights[..objects.len()], goal, question.k, question.max_distance)
    }
}

fn is_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * (1.0 + a.abs())
}

/// Checks all goals on `count` plans, and that at most one in 200 misses the optimum or one in 50 lacks a bound.
fn agrees_with_every_choice(plans: impl Strategy<Value = Plan>, count: u32, limits: ChoiceLimits) {
    let [missed, unbounded, proven] = [(); 3].map(|()| Cell::new(0));
    let outcome = TestRunner::new(crate::seeded(count)).run(&plans, |plan| {
        for (goal, true_goal) in GOALS {
            let Choice { sites, objective, bound, .. } = plan.choose(goal, limits, false);
            let planner = plan.planner(true_goal, plan.question(goal));
            let chosen: Vec<i64> = sites.iter().map(|site| site.0 as i64).collect();
            prop_assert!(chosen.is_sorted_by(|a, b| a < b) && chosen.len() == plan.n.min(plan.sites.len()));
            let (found, best) = (planner.measure(&chosen), planner.best(plan.sites.len(), chosen.len()));
            prop_assert!(is_near(objective, found.objective), "{:?}: {} is really {:?}", goal, objective, found);
            prop_assert!(sites.iter().zip(&found.weights).all(|(site, &weight)| is_near(site.1, weight)), "{:?}", goal);
            let serves_most = is_near(found.unserved, best.unserved);
            if let Some(bound) = bound {
                let slack = if goal == Goal::Distance { best.objective - bound } else { bound - best.objective };
                prop_assert!(serves_most && slack >= -1e-12 * bound, "{:?}: {:?} beats {}", goal, best, bound);
            } else {
                prop_assert!(goal == Goal::Distance && plan.case.max_distance.is_none());
            }
            missed.set(missed.get() + u32::from(!serves_most || !is_near(objective, best.objective)));
            unbounded.set(unbounded.get() + u32::from(bound.is_none()));
            proven.set(
                proven.get() + u32::from(bound.is_some_and(|bound| (bound - objective).abs() <= 0.01 * objective)),
            );
        }
        Ok(())
    });
    outcome.unwrap();
    let [missed, unbounded, proven] = [missed, unbounded, proven].map(Cell::into_inner);
    println!("of {}: {missed} not optimal, {unbounded} without a bound, {proven} proven within 1%", 3 * count);
    assert!(missed <= count / 200 && unbounded <= count / 50 && proven >= 3 * count * 9 / 10);
}

#[test]
fn awkward_networks_get_a_true_objective_and_a_sound_bound() {
    agrees_with_every_choice(plans(cases(any_costs())), 2000, ChoiceLimits::DEFAULT);
    agrees_with_every_choice(plans(cases(any_costs())), 2000, EAGER);
}

#[test]
fn towns_get_a_true_objective_and_a_sound_bound() {
    agrees_with_every_choice(plans(towns()), 400, ChoiceLimits::DEFAULT);
    agrees_with_every_choice(plans(towns()), 400, EAGER);
}

/// Checks that the covering goals find the best of all choices, and prove it.
fn covers_best(plan: &Plan) -> std::result::Result<(), TestCaseError> {
    for (goal, true_goal) in COVERING_GOALS {
        let Choice { sites, objective, bound, left_out } = plan.choose(goal, ChoiceLimits::DEFAULT, false);
        let planner = plan.planner(true_goal, plan.question(goal));
        let chosen: Vec<i64> = sites.iter().map(|site| site.0 as i64).collect();
        prop_assert!(
            chosen.is_sorted_by(|a, b| a < b) && (goal == Goal::Fewest || chosen.len() == plan.n.min(plan.sites.len()))
        );
        let (found, best) = (planner.measure(&chosen), planner.best(plan.sites.len(), chosen.len()));
        for value in [found.objective, best.objective, bound.unwrap()] {
            prop_assert!(
                objective == value || is_near(value.min(f64::MAX), objective),
                "{:?}: {} and {:?}, not {:?} and {:?}",
                goal,
                objective,
                bound,
                found,
                best
            );
        }
        prop_assert!(is_near(left_out, found.left_out));
        prop_assert!(sites.iter().zip(&found.weights).all(|(site, &weight)| is_near(site.1, weight)), "{:?}", goal);
    }
    Ok(())
}

/// Each object has a road of its own length to each of a few sites, so that reductions and bounds settle little.
fn tangles() -> impl Strategy<Value = Plan> {
    (cases(Just(Costs::Unrelated)), vec(vec((0..13i64, 1..6u8), 2..5), 25..50), 3..8usize).prop_map(
        |(case, links, n)| {
            let roads = (100..)
                .zip(&links)
                .flat_map(|(object, sites)| sites.iter().map(move |&(site, cost)| (object, site, cost)));
            let roads = roads.chain((0..13).map(|site| (99, site, 1)));
            let edges =
                (0..).zip(roads).map(|(id, (object, site, cost))| edge(id, object, site, cost.into(), -1.0)).collect();
            let objects = (0..links.len() as i64).map(|id| (id, At::Vertex(100 + id))).collect();
            let case =
                Case { edges, points: Vec::new(), facilities: Vec::new(), objects, rules: Default::default(), ..case };
            Plan {
                case: Case { max_distance: None, ..case },
                sites: (0..13).map(|site| vec![At::Vertex(site)]).collect(),
                weights: vec![1.0; 60],
                n,
            }
        },
    )
}

#[test]
fn the_worst_trip_and_the_fewest_sites_are_the_best_of_all_choices() {
    TestRunner::new(crate::seeded(2000)).run(&plans(cases(any_costs())), |plan| covers_best(&plan)).unwrap();
    TestRunner::new(crate::seeded(300)).run(&plans(towns()), |plan| covers_best(&plan)).unwrap();
    TestRunner::new(crate::seeded(60)).run(&tangles(), |plan| covers_best(&plan)).unwrap();
}

proptest! {
    #![proptest_config(crate::seeded(200))]

    #[test]
    fn the_order_of_rows_the_index_and_sweeps_change_nothing(plan in plans(towns())) {
        let mut reversed = plan.clone();
        reversed.weights[..plan.case.objects.len()].reverse();
        reversed.case.objects.reverse();
        reversed.case.edges.reverse();
        let searched = ChoiceLimits { searches_before_sweeps: usize::MAX, ..EAGER };
        for (goal, _) in GOALS.into_iter().chain(COVERING_GOALS) {
            prop_assert_eq!(plan.choose(goal, searched, false), reversed.choose(goal, EAGER, true));
        }
    }
}

/// Chooses 2 of the vertices of a street, which has an object on each of its `length` vertices.
fn on_a_street(length: i64, weight: f64, limits: ChoiceLimits, watch: &Watch) -> Result<Choice> {
    let edges: Vec<_> = (1..length).map(|id| edge(id, id - 1, id, 1.0, 1.0)).collect();
    let network = Network::new(road_rows(&edges, &[]), PLANAR, &[]);
    let places: Vec<Stop> = (0..length).map(|id| network.place(At::Vertex(id)).unwrap()).collect();
    let mut demand = Vec::new();
    network.solve(None, question(1), |solver| {
        add_demand(solver, &mut places.iter().map(|&place| (place, weight)), &mut demand)
    })?;
    let asked = ChoiceQuestion { goal: Goal::Distance, n: 2, max_distance: None, limits };
    choose_sites(&network.roads(), &places.chunks(1).collect::<Vec<_>>(), demand, asked, watch)
}

#[test]
fn weights_of_any_size_give_the_same_choice() {
    for weight in [1e-300, 1.0, 1e300] {
        let Choice { sites, objective, bound, .. } =
            on_a_street(10, weight, ChoiceLimits::DEFAULT, &Watch::never()).unwrap();
        assert_eq!([sites[0].0, sites[1].0], [2, 7]);
        assert!(is_near(objective / weight, 12.0) && bound.unwrap() / weight > 11.9);
    }
    assert_eq!(on_a_street(10, f64::MAX, ChoiceLimits::DEFAULT, &Watch::never()), Err(Error::TooHeavy));
}

#[test]
fn a_table_that_will_not_fit_is_refused_early() {
    let (done, limits) = (Cell::new(0), ChoiceLimits { memory: 4 << 20, ..ChoiceLimits::DEFAULT });
    let poll = |progress: Progress| {
        done.set(progress.done);
        ControlFlow::Continue(())
    };
    let refusal = on_a_street(4000, 1.0, limits, &Watch::new(&poll));
    assert!(matches!(refusal, Err(Error::ChoiceTooLarge { needed, .. }) if needed >> 20 == 70), "{refusal:?}");
    assert!(done.get() < 10);
    assert!(matches!(on_a_street(9000, 1.0, limits, &Watch::never()), Err(Error::ChoiceTooLarge { .. })));
}

#[test]
fn a_cover_can_be_cancelled_at_any_time() {
    let edges: Vec<_> = (1..3000).map(|id| edge(id, id - 1, id, (1 + id % 7) as f64, (1 + id % 5) as f64)).collect();
    let network = Network::new(road_rows(&edges, &[]), PLANAR, &[]);
    let places: Vec<Stop> = (0..3000).map(|id| network.place(At::Vertex(id)).unwrap()).collect();
    let mut demand = Vec::new();
    network
        .solve(None, question(1), |solver| {
            add_demand(solver, &mut places.iter().map(|&place| (place, 1.0)), &mut demand)
        })
        .unwrap();
    let polls = Cell::new(0);
    let choose = |allowed: u32| {
        polls.set(0);
        let poll = |_| {
            if polls.replace(polls.get() + 1) < allowed { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let asked = ChoiceQuestion { goal: Goal::Worst, n: 9, max_distance: None, limits: ChoiceLimits::DEFAULT };
        choose_sites(&network.roads(), &places.chunks(1).collect::<Vec<_>>(), demand.clone(), asked, &Watch::new(&poll))
    };
    choose(u32::MAX).unwrap();
    let all = polls.get();
    assert!(all > 50);
    (0..4).for_each(|quarter| assert_eq!(choose(quarter * all / 4), Err(Error::Cancelled)));
}

#[test]
fn every_phase_can_be_cancelled() {
    for phase in ["measuring distances", "choosing sites", "finding the nearest sites"] {
        // The first poll of a phase is its start.
        let polls = Cell::new(0);
        let poll = |progress: Progress| {
            polls.set(polls.get() + u32::from(progress.phase == phase));
            if polls.get() > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        assert_eq!(on_a_street(1800, 1.0, ChoiceLimits::DEFAULT, &Watch::new(&poll)), Err(Error::Cancelled), "{phase}");
    }
}

//! Pairs and assignments between two sets of places, against the brute force's table of all distances.

use brknn_engine::{
    Buffer, Hierarchy, Order, PairMethod, PairPlan, RoadRows, Shortcuts, Terminal, Terminals, Watch, assign,
    nearest_pairs,
};
use brknn_oracle::assignment::{Share, check};
use brknn_oracle::{At, Edge, Stop, Trips, Turn, Turning};
use fastrand::Rng;
use proptest::prelude::*;

use crate::cases::{Case, Costs, any_costs, cases, some_with_turns};
use crate::network::{Network, PLANAR, edge, row, stored};
use crate::seeded;
use crate::turning::Extras;

/// Each method, and whether the roads have a hierarchy to lend.
const METHODS: [(PairMethod, bool); 4] =
    [(PairMethod::Light, true), (PairMethod::Index, false), (PairMethod::Index, true), (PairMethod::Auto, false)];

/// A stop, the number of its point if it has one, and its delay.
type End = (Stop, Option<u8>, f64);

struct Problem {
    case: Case,
    network: Network,
    hierarchy: Buffer,
    origins: Vec<End>,
    destinations: Vec<Vec<End>>,
}

fn length_of(edge: &Edge) -> f64 {
    (edge.id.rem_euclid(7) % 4) as f64
}

impl Problem {
    /// The case's roads, with up to so many random places on each side.
    fn new(case: Case, most: [usize; 2], rng: &mut Rng) -> Self {
        let mut rows = RoadRows::new(true);
        for edge in &case.edges {
            rows.add_edge(row(edge), &[]).unwrap();
            rows.set_length(length_of(edge)).unwrap();
        }
        let (network, counts) = (case.network_of(rows, PLANAR), most.map(|most| rng.usize(1..=most)));
        let edges: Vec<&Edge> = case.edges.iter().filter(|edge| edge.cost < 1e6).collect();
        let has_points = rng.u8(..3) == 0;
        let mut end = |is_origin: bool| loop {
            let at = At::Edge(edges[rng.usize(..edges.len())].id, f64::from(rng.u8(..=8)) / 8.0);
            let stop = case.extras.stop((rng.i64(..), at), is_origin);
            if network.stop(stop).is_ok() {
                return (stop, Some(rng.u8(..20)).filter(|&point| has_points && point < 5), stop.surcharge.min(2.0));
            }
        };
        let origins = (0..counts[0]).map(|_| end(true)).collect();
        let destinations = (0..counts[1]).map(|n| (0..[1, 1, 3, 1, 2][n % 5]).map(|_| end(false)).collect()).collect();
        let (roads, watch) = (&network.roads(), &Watch::never());
        let order = stored(Order::build(&roads.topology, None, watch).unwrap());
        let shortcuts = Shortcuts::build(roads, &Order::open(order.bytes()).unwrap(), watch).unwrap();
        let mut hierarchy = Buffer::new(Hierarchy::size(roads, &shortcuts).unwrap()).unwrap();
        Hierarchy::build(roads, &shortcuts, hierarchy.bytes_mut(), watch).unwrap();
        Self { case, network, hierarchy, origins, destinations }
    }

    /// The table of distances on `trips`, whose costs are `scale` times the case's.
    fn table(&self, trips: &Trips, scale: f64) -> Vec<Vec<Option<f64>>> {
        let stop = |end: &End| Stop { surcharge: scale * end.0.surcharge, ..end.0 };
        let origins: Vec<Stop> = self.origins.iter().map(stop).collect();
        let table = trips.table(&origins, &self.destinations.iter().flatten().map(stop).collect::<Vec<_>>());
        let row = |(origin, by_road): (&End, Vec<Option<f64>>)| {
            let mut by_road = by_road.into_iter();
            let mut way = |end: &End| {
                let at_once = (end.1.is_some() && end.1 == origin.1).then_some(scale * (origin.2 + end.2));
                at_once.or(by_road.next().unwrap())
            };
            self.destinations.iter().map(|ends| ends.iter().filter_map(&mut way).min_by(f64::total_cmp)).collect()
        };
        self.origins.iter().zip(table).map(row).collect()
    }

    fn distances(&self) -> Vec<Vec<Option<f64>>> {
        let mut table = self.table(&self.case.trips(), 1.0);
        let limit = self.case.max_distance.unwrap_or(f64::INFINITY);
        table.iter_mut().flatten().for_each(|distance| *distance = distance.filter(|&distance| distance <= limit));
        table
    }

    /// The least length among the best ways. It is what is left when costs outweigh all lengths, and the two are added.
    fn lengths(&self) -> Vec<Vec<Option<f64>>> {
        const SCALE: f64 = (1 << 20) as f64;
        let scaled = |cost: f64, length: f64| if cost < 0.0 { cost } else { SCALE * cost + length };
        let mixed = |edge: &Edge| {
            let [cost, reverse_cost] = [edge.cost, edge.reverse_cost].map(|cost| scaled(cost, length_of(edge)));
            Edge { cost, reverse_cost, ..*edge }
        };
        let Turning { turns, u_turn_cost, .. } = &self.case.turning;
        let turns = turns.iter().map(|turn| Turn { cost: scaled(turn.cost, 0.0), ..turn.clone() }).collect();
        let turning = &Turning { turns, u_turn_cost: scaled(*u_turn_cost, 0.0), ..Turning::default() };
        let edges: &Vec<Edge> = &self.case.edges.iter().map(mixed).collect();
        let mut table = self.table(&Trips { edges, turning, whole_offsets: false }, SCALE);
        table.iter_mut().flatten().flatten().for_each(|sum| *sum %= SCALE / 32.0);
        table
    }

    fn ask<T>(&self, (method, lends): (PairMethod, bool), question: impl FnOnce(Terminals, PairPlan) -> T) -> T {
        let hierarchy = Hierarchy::open(self.hierarchy.bytes(), None).unwrap().filter(|_| lends);
        let terminal = |&(stop, point, delay): &End| Terminal {
            stop: self.network.stop(stop).unwrap(),
            point: point.map(|point| [point.into(), 0.0]),
            delay,
        };
        let origins: &Vec<Terminal> = &self.origins.iter().map(terminal).collect();
        let entrances: Vec<Vec<_>> = self.destinations.iter().map(|ends| ends.iter().map(terminal).collect()).collect();
        let destinations: &Vec<&[Terminal]> = &entrances.iter().map(Vec::as_slice).collect();
        question(
            Terminals { roads: &self.network.roads(), origins, destinations, max_distance: self.case.max_distance },
            PairPlan { method, lender: &|_, user| hierarchy.map_or(Ok(()), user) },
        )
    }

    fn check_pairs(&self, k: usize) {
        // Rounded offsets would mix the costs with the lengths.
        let lengths = (!self.case.rules.whole_offsets).then(|| self.lengths());
        let mut expected = Vec::new();
        for (origin, row) in self.distances().into_iter().enumerate() {
            let mut reached: Vec<_> = row.into_iter().zip(0..).filter_map(|(way, to)| Some((way?, to))).collect();
            reached.sort_by(|a, b| a.partial_cmp(b).unwrap());
            let length = |to: usize| lengths.as_ref().and_then(|lengths| lengths[origin][to]);
            expected.extend(reached.into_iter().take(k).map(|(distance, to)| (origin, to, distance, length(to))));
        }
        for method in METHODS {
            let mut found = Vec::new();
            let has_hierarchy = self.ask(method, |terminals, plan| {
                nearest_pairs::<brknn_engine::Error>(terminals, k, plan, &Watch::never(), &mut |origin, pairs| {
                    let length = |length: Option<f64>| length.filter(|_| lengths.is_some());
                    found.extend(
                        pairs.iter().map(|pair| (origin, pair.destination, pair.distance, length(pair.length))),
                    );
                    Ok(())
                })
            });
            assert_eq!(found, expected, "k = {k} by {method:?}");
            assert!(method.0 == PairMethod::Auto || has_hierarchy == Ok(method.0 == PairMethod::Index));
        }
    }

    /// The engine gets each amount divided by `divisor`, and the brute force gets it whole.
    fn check_assignment(&self, rng: &mut Rng) {
        let (kind, divisor) = (rng.u8(..6), rng.choice([1.0, 1.0, 1.0, 8.0, 10.0]).unwrap());
        let mut amounts = |count: usize, most: u32, unlimited: bool| -> Vec<f64> {
            let amount = |_| match rng.u8(..40) {
                _ if most == 1 => 1.0,
                0 if unlimited => f64::INFINITY,
                1 => f64::from(rng.u32(..=20 * most)),
                _ => f64::from(rng.u32(..=most)),
            };
            (0..count).map(amount).collect()
        };
        let [most_weight, most_room] = [[1, 1], [1, 1], [1, 6], [6, 1], [5, 5], [3, 20]][usize::from(kind)];
        let weights = amounts(self.origins.len(), most_weight, false);
        let capacities = amounts(self.destinations.len(), most_room, kind == 5);
        let given = [&weights, &capacities].map(|amounts| amounts.iter().map(|n| n / divisor).collect::<Vec<_>>());
        let [light, others @ ..] = METHODS.map(|method| {
            self.ask(method, |terminals, plan| {
                assign(terminals, (&given[0], &given[1]), plan, &Watch::never()).unwrap().shares
            })
        });
        assert!(others.iter().all(|other| *other == light), "the methods differ");
        let roads = self.network.roads();
        let share = |share: &brknn_engine::Share| {
            let whole = (share.weight * divisor).round();
            assert_eq!(share.weight, whole / divisor);
            (share.origin, share.destination.map(|(to, distance)| (to, roads.metric.report(distance))), whole)
        };
        check(&light.iter().map(share).collect::<Vec<Share>>(), &self.distances(), &weights, &capacities);
    }
}

/// A grid with one-way and free streets, which leaves a hierarchy a core if it has `shortcuts` at random.
fn town(case: Case, side: i64, shortcuts: usize, rng: &mut Rng) -> Case {
    let streets = (0..side * side).flat_map(|vertex| [(vertex, vertex + 1), (vertex, vertex + side)]);
    let mut ends: Vec<_> = streets.filter(|&(a, b)| b < side * side && (b > a + 1 || b % side > 0)).collect();
    ends.extend((0..shortcuts).map(|_| (rng.i64(0..side * side), rng.i64(0..side * side))));
    let mut cost = |(a, b): (i64, i64)| match rng.i64(-1..9) {
        cost @ 1.. if ![1, side].contains(&(b - a)) => (8 * cost) as f64,
        cost => cost as f64,
    };
    let edges = (0..).zip(ends).map(|(id, (a, b))| edge(id, a, b, cost((a, b)), cost((a, b)))).collect();
    let (extras, max_distance) =
        (Extras { seed: rng.bool().then_some(1), unit: 1.0 }, case.max_distance.map(|n| 5.0 * n));
    Case { edges, facilities: Vec::new(), extras, max_distance, ..case }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn pairs_and_assignments_are_the_brute_forces(case in some_with_turns(cases(any_costs())), seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (k, most) = (case.k, [0; 2].map(|_| rng.choice([3, 3, 5, 5, 8, 8, 14, 40]).unwrap()));
        let problem = Problem::new(case, most, rng);
        problem.check_pairs(if rng.u8(..4) == 0 { usize::MAX } else { k });
        problem.check_assignment(rng);
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn assignments_that_take_many_rounds_are_the_best(case in cases(Just(Costs::Unrelated)), seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (k, shortcuts) = (case.k, rng.choice([0, 0, 300]).unwrap());
        let problem = Problem::new(town(case, 10, shortcuts, rng), [110, 110], rng);
        problem.check_pairs(rng.choice([k, k, 20, 100]).unwrap());
        (0..3).for_each(|_| problem.check_assignment(rng));
    }
}

#[test]
fn amounts_of_any_size_are_kept() {
    let network = Network::new(crate::network::road_rows(&[edge(1, 1, 2, 1.0, 1.0)], &[]), PLANAR, &[]);
    let at = |vertex| Terminal { stop: network.place(At::Vertex(vertex)).unwrap(), point: None, delay: 0.0 };
    let (roads, origins, destinations) = (&network.roads(), &[at(1), at(2)], &[&[at(1)][..]]);
    let terminals = Terminals { roads, origins, destinations, max_distance: None };
    let shares = |weights: [f64; 2], capacity: f64| {
        let shares = assign(
            terminals,
            (&weights, &[capacity]),
            PairPlan { method: PairMethod::Auto, lender: &|_, _| Ok(()) },
            &Watch::never(),
        )?
        .shares;
        Ok(shares.iter().map(|share| (share.destination.is_some(), share.weight)).collect::<Vec<_>>())
    };
    assert_eq!(shares([0.1, 0.2], 0.3), Ok(vec![(true, 0.1), (true, 0.2)]));
    assert_eq!(shares([1e300, 3e300], 2e300), Ok(vec![(true, 1e300), (true, 1e300), (false, 2e300)]));
    assert_eq!(shares([5e-324, 1e-320], f64::MAX), Ok(vec![(true, 5e-324), (true, 1e-320)]));
    assert_eq!(shares([1e-200, 1e15], f64::INFINITY), Ok(vec![(true, 1e-200), (true, 1e15)]));
    assert_eq!(shares([1e-9, 1e12], 1.0), Ok(vec![(true, 1e-9), (true, 0.999999999), (false, 999999999999.0)]));
    assert_eq!(shares([1.0, 1e40], 1.0), Err(brknn_engine::Error::TooHeavy));
    assert_eq!(shares([0.0, 2.0], 0.0), Ok(vec![(false, 2.0)]));
    assert_eq!(shares([0.0, -0.0], 1.0), Ok(vec![]));
    assert_eq!(shares([f64::MAX, f64::MAX], 1.0), Err(brknn_engine::Error::TooHeavy));
}

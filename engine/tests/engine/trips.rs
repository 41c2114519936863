//! Distances, routes and matrices between any places, by search and by the hierarchy, against the brute force.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use brknn_engine::*;
use brknn_oracle::{At, Edge, Located, Oracle, Rules, Turn, Turning};
use fastrand::Rng;
use proptest::prelude::*;

use crate::cases::{Costs, cases, some_with_turns};
use crate::network::{Cores, Network, PLANAR, edge, row, stored};
use crate::turning::{Extras, random_turning, with_turns};

/// The brute force knows no lengths. It gets this many times each cost plus the length, and so ranks by both.
const COST_FACTOR: f64 = (1 << 22) as f64;

/// The entrances of a place.
type Entrances = Vec<brknn_oracle::Stop>;
/// The distance and the length of each pair that has a way.
type Table = Vec<Vec<Option<[f64; 2]>>>;

#[derive(Clone, Default)]
struct Map {
    edges: Vec<Edge>,
    turning: Turning,
}

/// Few values, so that many ways tie in cost and differ in length, or tie in both.
fn length_of(edge: &Edge) -> f64 {
    (edge.id.rem_euclid(1009) * 7 % 4) as f64
}

fn split(sum: f64) -> [f64; 2] {
    let cost = (sum * 32.0 / COST_FACTOR).floor() / 32.0;
    [cost, sum - cost * COST_FACTOR]
}

impl Map {
    /// A grid with gaps, one-way and free streets, and a few long roads.
    fn town(side: i64, rng: &mut Rng) -> Self {
        let streets = (0..side * side).flat_map(|v| [(v, v + 1), (v, v + side)]);
        let streets = streets.filter(|&(v, w)| w < side * side && (w - v > 1 || w % side > 0));
        let mut ends: Vec<_> = streets.filter(|_| rng.u8(..12) > 0).collect();
        ends.extend([(); 3].map(|()| (rng.i64(0..side * side), rng.i64(0..side * side))));
        let edges = (0..).zip(ends).map(|(id, (v, w))| edge(id, v, w, any_cost(rng), any_cost(rng))).collect();
        Self { edges, ..Self::default() }
    }

    fn rows(&self, edges: impl IntoIterator<Item = Edge>) -> RoadRows {
        let mut rows = RoadRows::new(true);
        for edge in edges {
            rows.add_edge(row(&edge), &[]).unwrap();
            rows.set_length(length_of(&edge)).unwrap();
        }
        rows
    }

    fn options(&self) -> RoadOptions {
        RoadOptions { u_turn_cost: self.turning.u_turn_cost, ..PLANAR }
    }

    /// Its `travel` must make no difference.
    fn network(&self) -> Network {
        let rows = with_turns(self.rows(self.edges.iter().copied()), &self.turning);
        Network::going(Travel::FromFacility, rows, self.options(), &[])
    }

    /// The same map with costs that hold the lengths too.
    fn with_lengths(&self) -> Self {
        let scaled = |cost: f64, length: f64| if cost < 0.0 { -1.0 } else { cost * COST_FACTOR + length };
        let edge = |edge: &Edge| {
            let [cost, reverse_cost] = [edge.cost, edge.reverse_cost].map(|cost| scaled(cost, length_of(edge)));
            Edge { cost, reverse_cost, ..*edge }
        };
        let turns =
            self.turning.turns.iter().map(|turn| Turn { cost: scaled(turn.cost, 0.0), ..turn.clone() }).collect();
        let turning = Turning { turns, u_turn_cost: scaled(self.turning.u_turn_cost, 0.0), ..Turning::default() };
        Self { edges: self.edges.iter().map(edge).collect(), turning }
    }

    fn trips(&self) -> brknn_oracle::Trips<'_> {
        brknn_oracle::Trips { edges: &self.edges, turning: &self.turning, whole_offsets: false }
    }

    fn expected(&self, origins: &[Entrances], destinations: &[Entrances]) -> Table {
        let map = self.with_lengths();
        let [from, to] =
            [origins, destinations].map(|places| Vec::from_iter(places.concat().into_iter().map(scaled_stop)));
        let table = map.trips().table(&from, &to);
        let best = |row: &Vec<Option<f64>>| {
            let mut sums = row.iter().copied();
            let mut next = |count| sums.by_ref().take(count).flatten().min_by(f64::total_cmp).map(split);
            destinations.iter().map(|place| next(place.len())).collect()
        };
        table.iter().map(best).collect()
    }

    /// The same for plain places on a large map without turns.
    fn expected_quickly(&self, origins: &[Entrances], destinations: &[Entrances]) -> Table {
        let located = |places: &[Entrances]| -> Vec<Located> {
            (0..).zip(places).flat_map(|(id, place)| place.iter().map(move |stop| (id, stop.at))).collect()
        };
        let oracle =
            Oracle::new(&self.with_lengths().edges, &located(destinations), &located(origins), Rules::default());
        let mut table = vec![vec![None; destinations.len()]; origins.len()];
        for (destination, origin, sum) in oracle.rows(destinations.len()) {
            table[origin as usize][destination as usize] = Some(split(sum));
        }
        table
    }

    /// Origins, and destinations of which some have several entrances.
    fn places(&self, counts: [usize; 2], extras: Extras, rng: &mut Rng) -> [Vec<Entrances>; 2] {
        let stop = |is_origin: bool, rng: &mut Rng| {
            let at = At::Edge(self.edges[rng.usize(..self.edges.len())].id, f64::from(rng.u8(..=8)) / 8.0);
            extras.stop((0, at), is_origin)
        };
        let origins = (0..counts[0]).map(|_| vec![stop(true, rng)]).collect();
        [origins, (0..counts[1]).map(|n| (0..1 + n % 5 / 3).map(|_| stop(false, rng)).collect()).collect()]
    }
}

fn any_cost(rng: &mut Rng) -> f64 {
    rng.choice([-1.0, 0.0, 2.0, 2.0, 2.0, 2.0, 3.0, 4.0, 4.0, 9.0]).unwrap()
}

fn scaled_stop(stop: brknn_oracle::Stop) -> brknn_oracle::Stop {
    brknn_oracle::Stop { surcharge: stop.surcharge * COST_FACTOR, ..stop }
}

/// The layers of a hierarchy.
struct Prepared {
    order: Buffer,
    base: Buffer,
    patch: Option<Buffer>,
}

impl Prepared {
    fn try_new(network: &Network, earlier: Option<&Self>, watch: &Watch) -> Result<Self> {
        let (roads, earlier) = (network.roads(), earlier.map(|earlier| Order::open(earlier.order.bytes()).unwrap()));
        let order = stored(Order::build(&roads.topology, earlier.as_ref(), watch)?);
        let shortcuts = Shortcuts::build(&roads, &Order::open(order.bytes())?, watch)?;
        let mut base = Buffer::new(Hierarchy::size(&roads, &shortcuts)?)?;
        Hierarchy::build(&roads, &shortcuts, base.bytes_mut(), watch).map(|()| Self { order, base, patch: None })
    }

    fn new(network: &Network) -> Self {
        Self::try_new(network, None, &Watch::never()).unwrap()
    }

    fn open(&self) -> Option<Hierarchy<'_>> {
        Hierarchy::open(self.base.bytes(), self.patch.as_ref().map(Buffer::bytes)).unwrap()
    }
}

thread_local! {
    static SCRATCH: RefCell<TripScratch> = RefCell::default();
}

fn with_trips<T>(
    network: &Network,
    hierarchy: Option<Hierarchy>,
    watch: &Watch,
    ask: impl FnOnce(&mut Trips) -> T,
) -> T {
    let roads = network.roads();
    SCRATCH.with_borrow_mut(|scratch| {
        let mut trips = Trips::new(&roads, scratch, watch);
        hierarchy.into_iter().for_each(|hierarchy| trips.use_hierarchy(hierarchy));
        ask(&mut trips)
    })
}

fn endpoints(network: &Network, place: &Entrances) -> Vec<Endpoint> {
    place.iter().filter_map(|&stop| Some(Endpoint { stop: network.stop(stop).ok()?, point: None })).collect()
}

fn try_matrix(network: &Network, trips: &mut Trips, places: [&[Entrances]; 2], limit: Option<f64>) -> Result<Table> {
    let ends = places.map(|places| Vec::from_iter(places.iter().map(|place| endpoints(network, place))));
    let [origins, destinations] = ends.each_ref().map(|places| Vec::from_iter(places.iter().map(Vec::as_slice)));
    let mut table = Table::new();
    trips.matrix([&origins, &destinations], limit, |reached| {
        assert!(reached.is_sorted_by(|a, b| a.destination < b.destination));
        let mut row = vec![None; destinations.len()];
        reached.iter().for_each(|way| row[way.destination] = Some([way.distance, way.length.unwrap()]));
        table.try_push(row)
    })?;
    Ok(table)
}

/// Checks the matrix whole, within a limit, and in parts.
#[track_caller]
fn check_matrix(network: &Network, trips: &mut Trips, places: [&[Entrances]; 2], expected: &Table) {
    assert_eq!(&try_matrix(network, trips, places, None).unwrap(), expected);
    let limit = expected.iter().flatten().flatten().nth(3).map_or(0.0, |way| way[0]);
    let within = |row: &Vec<Option<[f64; 2]>>| row.iter().map(|way| way.filter(|way| way[0] <= limit)).collect();
    trips.limit_memory(3000);
    assert_eq!(
        try_matrix(network, trips, places, Some(limit)).unwrap(),
        expected.iter().map(within).collect::<Table>()
    );
}

/// Checks the matrix, and each pair's distance and route, by both methods.
#[track_caller]
fn check(map: &Map, network: &Network, prepared: &Prepared, [origins, destinations]: &[Vec<Entrances>; 2]) {
    let (expected, with_lengths, roads) = (map.expected(origins, destinations), map.with_lengths(), network.roads());
    for hierarchy in [None, Some(prepared.open().unwrap())] {
        with_trips(network, hierarchy, &Watch::never(), |trips| {
            check_matrix(network, trips, [origins, destinations], &expected);
            for (from, row) in origins.iter().zip(&expected) {
                let Some(&origin) = endpoints(network, from).first() else { continue };
                for (to, &way) in destinations.iter().zip(row) {
                    let distance = trips.distance(origin, &endpoints(network, to)).unwrap();
                    assert_eq!(distance.map(|distance| roads.metric.report(distance)), way.map(|way| way[0]));
                    let route = trips.route(origin, &endpoints(network, to)).unwrap();
                    assert_eq!(
                        route.map(|(route, length)| [roads.metric.report(route.distance), length.unwrap()]),
                        way
                    );
                    let ids = route.map_or(Vec::new(), |(route, _)| route.edge_ids(&roads.topology).collect());
                    let along = |&to| with_lengths.trips().cost_along(scaled_stop(from[0]), &ids, scaled_stop(to));
                    assert_eq!(to.iter().filter_map(along).min_by(f64::total_cmp).map(split), way, "{ids:?}");
                }
            }
        });
    }
}

proptest! {
    #![proptest_config(crate::seeded(600))]

    #[test]
    fn both_methods_find_the_cheapest_and_then_shortest_way(case in some_with_turns(cases(Just(Costs::Unrelated)))) {
        let map = Map { edges: case.edges.clone(), turning: case.turning.clone() };
        let origins = case.objects.iter().map(|&row| vec![case.extras.stop(row, true)]).collect();
        let entrances = case.entrances(&case.facilities);
        let of_facility = |id: i64| entrances.iter().filter(|entrance| entrance.0 == id).map(|entrance| entrance.1).collect();
        let network = map.network();
        check(&map, &network, &Prepared::new(&network), &[origins, entrances.iter().map(|row| of_facility(row.0)).collect()]);
    }
}

#[test]
fn a_hierarchy_that_is_repaired_again_and_again_stays_right() {
    let mut repairs = 0;
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let mut map = Map::town(rng.i64(3..13), rng);
        if seed % 3 > 0 {
            map.turning = random_turning(&map.edges, |edge, _| edge.id, true, rng);
        }
        let mut network = map.network();
        let mut prepared = Prepared::new(&network);
        for step in 0..40 {
            let mut ids = Vec::from_iter((0..rng.usize(1..5)).map(|_| rng.i64(0..map.edges.len() as i64)));
            ids.sort_unstable();
            ids.dedup();
            for &id in &ids {
                (map.edges[id as usize].cost, map.edges[id as usize].reverse_cost) = (any_cost(rng), any_cost(rng));
            }
            let rows = map.rows(ids.iter().map(|&id| map.edges[id as usize]));
            if !network.update_roads(&rows, Some(&ids), map.options()) {
                network = map.network();
                prepared = Prepared::new(&network);
            } else if rng.u8(..4) == 0 {
                // The next repair takes in both changes.
                continue;
            } else if let Some(patch) = prepared.open().unwrap().repair(&network.roads(), &Watch::never()).unwrap() {
                (prepared.patch, repairs) = (Some(stored(patch)), repairs + 1);
            } else {
                prepared = Prepared::new(&network);
            }
            // Searches on a fresh load, from everywhere.
            let (fresh, places) = (map.network(), map.places([12, 40], Extras::default(), rng));
            let places = places.each_ref().map(Vec::as_slice);
            let matrix = |network, hierarchy| {
                with_trips(network, hierarchy, &Watch::never(), |trips| try_matrix(network, trips, places, None))
            };
            assert_eq!(matrix(&network, prepared.open()), matrix(&fresh, None), "seed {seed}, step {step}");
            if step % 13 == 0 {
                check(&map, &network, &prepared, &map.places([3, 4], Extras { seed: Some(seed), unit: 0.25 }, rng));
            }
        }
    }
    assert!(repairs > 500, "{repairs}");
}

#[test]
fn threads_change_no_byte_and_no_answer() {
    let rng = &mut Rng::with_seed(1);
    let map = Map::town(90, rng);
    let (network, [few, many]) = (map.network(), map.places([9, 70], Extras::default(), rng));
    let many_origins = Vec::from_iter(many.iter().map(|place| place[..1].to_vec()));
    let alone = Prepared::new(&network);
    for cores in [1, 2, 3].map(Cores) {
        let watch = Watch::never().with_threads(&cores);
        let prepared = Prepared::try_new(&network, None, &watch).unwrap();
        assert!(prepared.order.bytes() == alone.order.bytes() && prepared.base.bytes() == alone.base.bytes());
        for places @ [origins, destinations] in [[&few[..], &many], [&many_origins, &few]] {
            let expected = map.expected_quickly(origins, destinations);
            for hierarchy in [None, Some(prepared.open().unwrap())] {
                with_trips(&network, hierarchy, &watch, |trips| check_matrix(&network, trips, places, &expected));
            }
        }
    }
}

#[test]
fn new_roads_keep_the_order_until_it_has_become_bad() {
    let rng = &mut Rng::with_seed(2);
    let (mut map, has_ordered) = (Map::town(30, rng), Cell::new(false));
    let poll = |progress: Progress| {
        has_ordered.set(has_ordered.get() || progress.phase == "ordering vertices");
        ControlFlow::Continue(())
    };
    let (mut prepared, mut fresh_orders) = (Prepared::new(&map.network()), Vec::new());
    for step in 0..150 {
        // A road across the town, a dead end, an island, a new junction in a street, and a street less.
        let (id, new, [one, other]) = (5000 + 2 * step, 5000 + step, [(); 2].map(|()| rng.i64(0..900)));
        let street = map.edges.swap_remove(rng.usize(..map.edges.len()));
        map.edges.extend(match step % 5 {
            0 | 1 => vec![
                street,
                edge(id, one, if step % 2 == 0 { other } else { new }, 2.0, 2.0),
                edge(id + 1, one, other, 4.0, 4.0),
            ],
            2 => vec![street, edge(id, new, -new, 2.0, 2.0)],
            3 => vec![Edge { target: new, ..street }, Edge { id, source: new, ..street }],
            _ => vec![],
        });
        let network = map.network();
        prepared = Prepared::try_new(&network, Some(&prepared), &Watch::new(&poll)).unwrap();
        fresh_orders.extend(has_ordered.take().then_some(step));
        let [origins, destinations] = map.places([5, 30], Extras::default(), rng);
        let expected = map.expected_quickly(&origins, &destinations);
        with_trips(&network, prepared.open(), &Watch::never(), |trips| {
            check_matrix(&network, trips, [&origins, &destinations], &expected);
        });
    }
    assert!((1..6).contains(&fresh_orders.len()) && fresh_orders[0] >= 5, "{fresh_orders:?}");
}

fn map_of(ends: impl Iterator<Item = (i64, i64)>) -> Map {
    Map { edges: (0..).zip(ends).map(|(id, (v, w))| edge(id, v, w, 2.0, 3.0)).collect(), ..Map::default() }
}

#[test]
fn a_star_a_long_road_and_a_clique_get_a_hierarchy() {
    let clique = (0..60).flat_map(|v| (0..v).map(move |w| (v, w)));
    let wheel = (1..20_000).flat_map(|v| [(0, v), (v, v + 1)]);
    for map in [map_of(wheel), map_of((0..70_000).map(|v| (v, v + 1))), map_of(clique)] {
        let network = map.network();
        let (prepared, [origins, destinations]) =
            (Prepared::new(&network), map.places([3, 9], Extras::default(), &mut Rng::with_seed(3)));
        with_trips(&network, Some(prepared.open().unwrap()), &Watch::never(), |trips| {
            check_matrix(&network, trips, [&origins, &destinations], &map.expected_quickly(&origins, &destinations));
        });
    }
}

#[test]
fn a_graph_without_small_separators_is_given_up_early() {
    let (mut rng, polls) = (Rng::with_seed(4), Cell::new(0));
    let network = map_of((0..100_000).map(|_| (rng.i64(0..30_000), rng.i64(0..30_000)))).network();
    let poll = |_| {
        polls.set(polls.get() + 1);
        ControlFlow::Continue(())
    };
    let prepared = Prepared::try_new(&network, None, &Watch::new(&poll)).unwrap();
    assert!(prepared.open().is_none() && prepared.order.bytes().len() + prepared.base.bytes().len() < 1000);
    // Each poll stands for some 30,000 steps.
    assert!(polls.get() < 300, "{}", polls.get());
}

/// The sum of two labels may overflow, though no best way does.
#[test]
fn costs_near_the_limit_do_not_wrap_round() {
    let mut map = map_of((0..40).map(|v| (100, 101 + v)));
    map.edges.extend((0..7).map(|v| edge(50 + v, v, (v + 1) % 7, 1.5e12, -1.0)));
    let places = Vec::from_iter((0..7).map(|v| vec![At::Vertex(v).into()]));
    let network = map.network();
    let prepared = Prepared::new(&network);
    for hierarchy in [None, prepared.open()] {
        let table =
            with_trips(&network, hierarchy, &Watch::never(), |trips| try_matrix(&network, trips, [&places; 2], None));
        for (from, row) in table.unwrap().into_iter().enumerate() {
            assert!(row.iter().map(|way| way.unwrap()[0]).eq((0..7).map(|to| ((7 + to - from) % 7) as f64 * 1.5e12)));
        }
    }
}

#[test]
fn a_cancel_stops_every_step_on_all_threads() {
    let rng = &mut Rng::with_seed(5);
    let map = Map::town(70, rng);
    let (network, [origins, destinations]) = (map.network(), map.places([40, 40], Extras::default(), rng));
    let (left, mut stops) = (Cell::new(0), 0);
    let poll = |_| if left.replace(left.get() - 1) > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    for polls in std::iter::successors(Some(0), |polls| Some(polls + 1 + polls / 4)) {
        left.set(polls);
        let watch = Watch::new(&poll).with_threads(&Cores(2));
        let outcome = Prepared::try_new(&network, None, &watch).and_then(|prepared| {
            [None, prepared.open()].into_iter().try_for_each(|hierarchy| {
                with_trips(&network, hierarchy, &watch, |trips| {
                    try_matrix(&network, trips, [&origins, &destinations], None).map(drop)
                })
            })
        });
        assert_eq!(outcome, if left.get() < 0 { Err(Error::Cancelled) } else { Ok(()) });
        if outcome.is_ok() {
            break;
        }
        stops += 1;
    }
    assert!(stops > 10, "{stops}");
}

#[test]
fn searches_stop_when_they_would_pass_their_budget() {
    let rng = &mut Rng::with_seed(6);
    let map = Map::town(30, rng);
    let (network, [origins, destinations]) = (map.network(), map.places([50, 50], Extras::default(), rng));
    with_trips(&network, None, &Watch::never(), |trips| {
        trips.limit_searches(10_000);
        assert_eq!(try_matrix(&network, trips, [&origins, &destinations], None), Err(Error::OverBudget));
        assert!(trips.searched()[1] < 3000);
    });
}

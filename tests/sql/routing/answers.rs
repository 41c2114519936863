//! Answers against the brute force, while the roads change, and on New York.

use std::collections::HashMap;

use brknn_harness::dimacs::Graph;
use brknn_harness::{Cluster, Db, data};
use brknn_oracle::{At, Edge, Trips, Turn, Turning};
use fastrand::Rng;

use super::{by_both_methods, loaded};
use crate::grid;

/// The brute force knows no lengths. It gets this many times each cost plus the length, and so ranks by both.
const COST_FACTOR: f64 = (1 << 24) as f64;
const U_TURN_COST: f64 = 16.0;

type Point = [f64; 2];
/// A distance and a length.
type Way = Option<[f64; 2]>;

/// The tables as one connection sees them, with lengths in the costs.
struct Map {
    edges: Vec<Edge>,
    points: HashMap<i64, Point>,
    turning: Turning,
}

fn apart(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn split(sum: Option<f64>) -> Way {
    sum.map(|sum| [(sum / COST_FACTOR).floor(), sum % COST_FACTOR])
}

impl Map {
    fn read(db: &mut Db, has_turns: bool) -> Self {
        let vertices = db.query("SELECT id::bigint, x::float8, y::float8 FROM vertices");
        let points: HashMap<i64, Point> = vertices.iter().map(|row| (row.get(0), [row.get(1), row.get(2)])).collect();
        let scaled = |cost: f64, length: f64| if cost < 0.0 { -1.0 } else { cost * COST_FACTOR + length };
        let mut edges = grid::edges(&db.query("SELECT * FROM edges ORDER BY id"));
        for edge in &mut edges {
            let length = apart(points[&edge.source], points[&edge.target]);
            (edge.cost, edge.reverse_cost) = (scaled(edge.cost, length), scaled(edge.reverse_cost, length));
        }
        let mut turning = Turning::default();
        if has_turns {
            let turn = |row: &postgres::Row| Turn { path: row.get(0), cost: scaled(row.get(1), 0.0), via: None };
            turning.turns = db.query("TABLE turns").iter().map(turn).collect();
            turning.u_turn_cost = U_TURN_COST * COST_FACTOR;
        }
        Self { edges, points, turning }
    }

    fn trips(&self) -> Trips<'_> {
        Trips { edges: &self.edges, turning: &self.turning, whole_offsets: false }
    }

    /// Points that lie on one open street of the grid and on no other road. The last repeats the first.
    fn places(&self, count: usize, rng: &mut Rng) -> Vec<(At, Point)> {
        let is_alone = |edge: &&Edge| self.edges.iter().all(|other| other.id < 1000 || other.source != edge.source);
        let open: Vec<_> =
            self.edges.iter().filter(|edge| edge.cost.max(edge.reverse_cost) >= 0.0).filter(is_alone).collect();
        let place = |_| {
            let (edge, fraction) = (open[rng.usize(..open.len())], f64::from(rng.u8(..=8)) / 8.0);
            let [from, to] = [edge.source, edge.target].map(|end| self.points[&end]);
            (At::Edge(edge.id, fraction), [0, 1].map(|axis| from[axis] + fraction * (to[axis] - from[axis])))
        };
        let mut places: Vec<_> = (1..count).map(place).collect();
        places.push(places[0]);
        places
    }
}

fn line_of(wkb: &[u8]) -> Vec<Point> {
    let numbers: Vec<f64> = wkb[9..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    numbers.as_chunks().0.to_vec()
}

/// Checks each function on some random places, with the method and threads that are set.
#[track_caller]
fn check(db: &mut Db, map: &Map, places: &[(At, Point)]) {
    let points: Vec<String> = places.iter().map(|(_, [x, y])| format!("point({x}, {y})")).collect();
    let (array, stops) =
        (format!("ARRAY[{}]", points.join(", ")), Vec::from_iter(places.iter().map(|place| place.0.into())));
    let expected: Vec<Way> = map.trips().table(&stops, &stops).concat().into_iter().map(split).collect();
    let way = |row: &postgres::Row| Some([row.get::<_, Option<f64>>("distance")?, row.get("length")]);
    let numbers =
        |row: &postgres::Row| (row.get::<_, i32>(0) as usize - 1) * places.len() + row.get::<_, i32>(1) as usize - 1;
    for limit in [None, Some(64.0)] {
        let limit_sql = limit.map_or("NULL".into(), |limit: f64| limit.to_string());
        let rows = db.query(&format!("SELECT * FROM brknn_matrix({array}, {array}, max_distance => {limit_sql})"));
        let has_row = |(_, way): &(usize, Way)| limit.is_none_or(|limit| way.is_some_and(|way| way[0] <= limit));
        let wanted: Vec<_> = expected.iter().copied().enumerate().filter(has_row).collect();
        assert_eq!(rows.iter().map(|row| (numbers(row), way(row))).collect::<Vec<_>>(), wanted);
    }

    let distances = db.query(&format!(
        "SELECT brknn_distance(a.p, b.p) FROM unnest({array}) WITH ORDINALITY a (p, n), unnest({array}) WITH ORDINALITY b (p, n)
         ORDER BY a.n, b.n"
    ));
    assert!(
        distances.iter().map(|row| row.get::<_, Option<f64>>(0)).eq(expected.iter().map(|way| way.map(|way| way[0])))
    );

    let legs = db.query(&format!("SELECT * FROM brknn_route({array})"));
    assert_eq!(legs.len(), places.len() - 1);
    for (from, leg) in legs.iter().enumerate() {
        assert_eq!((leg.get::<_, i32>("leg") as usize, way(leg)), (from + 1, expected[from * places.len() + from + 1]));
        let Some([_, length]) = way(leg) else { continue };
        let (ids, line) = (leg.get::<_, Vec<i64>>("edge_ids"), line_of(leg.get("ewkb")));
        assert_eq!(split(map.trips().cost_along(stops[from], &ids, stops[from + 1])), way(leg));
        let drawn: f64 = line.windows(2).map(|pair| apart(pair[0], pair[1])).sum();
        let gaps = apart(line[0], places[from].1) + apart(line[line.len() - 1], places[from + 1].1);
        assert!((drawn - length).abs() < 1e-6 && gaps < 1e-6, "{line:?} for {length}");
    }
}

fn follow_changes(has_turns: bool) {
    let ((_cluster, mut db), mut rng) = (loaded(9), Rng::with_seed(has_turns.into()));
    db.run("SET client_min_messages = error");
    if has_turns {
        db.run(&format!(
            r#"CREATE TABLE turns AS SELECT ARRAY[a.id, b.id] path, CASE WHEN a.id % 2 = 0 THEN -1 ELSE 24 END::float8 AS cost
                   FROM edges a JOIN edges b ON a.target = b.source WHERE (a.id + 3 * b.id) % 5 = 0;
               SELECT brknn_alter('default', '{{"turns": "turns", "u_turn_cost": {U_TURN_COST}, "travel": "from_facility"}}')"#
        ));
    }
    let mut patches = 0;
    for step in 0..40 {
        let (id, cost) = (rng.i64(1..=144), 8 * rng.i64(0..5));
        let change = match rng.u8(..10) {
            0..3 => format!("UPDATE edges SET cost = {cost} WHERE id = {id}"),
            3 | 4 => format!("UPDATE edges SET cost = -1, reverse_cost = {cost} - 8 WHERE id % 31 = {id} % 31"),
            5 => format!("UPDATE edges SET reverse_cost = {cost} WHERE id % 2 = {id} % 2"),
            6 => {
                format!("INSERT INTO edges SELECT 1000 + {step}, source, target, {cost}, 8 FROM edges WHERE id = {id}")
            }
            7 => format!("DELETE FROM edges WHERE id = {id}"),
            8 if has_turns => format!("UPDATE turns SET cost = {cost} WHERE path[1] % 7 = {id} % 7"),
            _ => format!("UPDATE edges SET cost = 8, reverse_cost = 8 WHERE id % 9 = {id} % 9"),
        };
        db.run(&format!("SET brknn.max_threads = {}; BEGIN; {change}", 1 + step % 2));
        if step % 3 == 0 {
            db.run("COMMIT; BEGIN");
        }
        db.run("SET brknn.method = index; SELECT brknn_distance(40, 41)");
        patches += usize::from(db.stat("patched").contains("hierarchy"));
        let map = Map::read(&mut db, has_turns);
        let places = map.places(6, &mut rng);
        by_both_methods(&mut db, |db| check(db, &map, &places));
        db.run(if step % 4 == 1 { "ROLLBACK" } else { "COMMIT" });
    }
    assert!(patches >= 10, "{patches}");
}

#[test]
fn answers_follow_random_changes() {
    follow_changes(false);
}

#[test]
fn answers_with_turns_follow_random_changes() {
    follow_changes(true);
}

/// RoutingKit gives these two sums too.
#[test]
fn new_yorks_travel_times_add_up() {
    let Some(arcs) = data("dimacs/USA-road-t.NY.gr.gz") else { return };
    let cluster = Cluster::roomy();
    let mut db = cluster.connect();
    Graph::read(&arcs, &data("dimacs/USA-road-d.NY.co.gz").unwrap()).unwrap().copy_into(&mut db);
    db.run("CREATE EXTENSION brknn; SELECT brknn_load()");
    let mut sums = |method: &str, [origins, destinations]: [u32; 2]| {
        db.text(&format!(
            "SET brknn.method = {method}; SELECT sum(distance), sum(length) FROM brknn_matrix(
                 ARRAY(SELECT (104729 * i + 17) % 264346 + 1 FROM generate_series(0, {origins}::bigint - 1) i),
                 ARRAY(SELECT (7919 * i * i + 15485863 * i + 4242) % 264346 + 1 FROM generate_series(0, {destinations}::bigint - 1) i))"
        ))
    };
    assert!(sums("auto", [100, 100]).starts_with("7038988055|"));
    assert!(sums("auto", [1000, 1000]).starts_with("679219869694|"));
    assert_eq!(sums("index", [4, 1000]), sums("light", [4, 1000]));
}

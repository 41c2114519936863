//! Distances, routes and matrices between any places, beside pgRouting and RoutingKit.

use std::process::Command;

use brknn_harness::dimacs::Graph;
use brknn_harness::{Db, data, run as run_program, source};

use crate::bench::{Bench, RUNS, SCAN, median, median_time, medians, peak_megabytes, timed};
use crate::report::{self, target};
use crate::tiles::tiled_if_it_fits;
use crate::upkeep::pgrouting_call;

const PLACES: usize = 1000;
const BUILD: &str = "SET LOCAL brknn.method = index; SELECT brknn_distance(1, 2)";
const DISTANCES: &str = "SELECT sum(brknn_distance(origin, destination)) FROM trips";
const ROUTES: &str = "SELECT sum(distance) FROM trips, brknn_route(ARRAY[origin, destination])";

fn matrix(size: usize) -> String {
    let places = |end: &str| format!("ARRAY(SELECT {end} FROM trips WHERE n < {size})");
    format!("brknn_matrix({}, {})", places("origin"), places("destination"))
}

/// New York's travel times, unless the benchmark was given another graph.
fn travel_times() -> Option<Graph> {
    if std::env::var_os("GR").is_some_and(|path| !path.is_empty()) {
        return None;
    }
    Some(Graph::read(&data("dimacs/USA-road-t.NY.gr.gz")?, &data("dimacs/USA-road-d.NY.co.gz")?).unwrap())
}

/// The ids of origins and of destinations, spread over all vertices.
fn places(graph: &Graph) -> [Vec<usize>; 2] {
    let ids = |number: fn(usize) -> usize| (0..PLACES).map(|i| number(i) % graph.points.len() + 1).collect();
    [ids(|i| 104_729 * i + 17), ids(|i| 7919 * i * i + 15_485_863 * i + 4242)]
}

/// A network without facilities, and the table `trips`.
fn prepared(graph: &Graph) -> Bench<'_> {
    let (mut bench, [origins, destinations]) = (Bench::new(graph), places(graph));
    bench.db.run("ALTER SYSTEM SET brknn.max_memory = '12GB'");
    bench.db.run(
        "SELECT pg_reload_conf(); SET work_mem = '256MB'; SET jit = off; SET brknn.max_threads = 1;
         DROP TABLE facilities; CREATE TABLE trips (n int, origin int, destination int)",
    );
    bench.db.copy("trips", (0..PLACES).map(|n| format!("{n},{},{}", origins[n], destinations[n])));
    bench.db.run("ANALYZE trips");
    bench
}

/// Loads the network afresh, and returns the milliseconds and the megabytes of its hierarchy.
fn build(bench: &mut Bench, threads: u32) -> [f64; 2] {
    bench.db.run("SELECT brknn_drop(network) FROM brknn_networks");
    bench.db.run(&format!("SELECT brknn_load(); SET brknn.max_threads = {threads}"));
    let (before, time) = (bench.megabytes(), timed(&mut bench.db, BUILD).0);
    assert_eq!(bench.db.stat("built"), r#"["order", "hierarchy"]"#);
    bench.db.run("SET brknn.max_threads = 1");
    [time, bench.megabytes() - before]
}

/// The milliseconds of a 10 × 10 matrix after `write`. Searching must give the same sums.
fn after(db: &mut Db, write: &str, is_checked: bool) -> f64 {
    let call = format!("SELECT sum(distance), sum(length) FROM {}", matrix(10));
    db.run(write);
    let (time, sums) = timed(db, &call);
    assert!(!is_checked || sums == db.text(&format!("SET LOCAL brknn.method = light; {call}")), "wrong after {write}");
    db.run(BUILD);
    time
}

/// The figures that `peers/time_routingkit.py` prints, or why RoutingKit cannot be installed.
fn routingkit(bench: &Bench) -> Result<[f64; 6], String> {
    let fetched = Command::new(source("scripts/fetch-routingkit")).output().unwrap();
    if !fetched.status.success() {
        return Err(String::from_utf8_lossy(&fetched.stderr).lines().last().unwrap_or_default().into());
    }
    let both_ways = bench.graph.edges.iter().flat_map(|edge| {
        [
            [edge.source - 1, edge.target - 1, edge.cost as i64],
            [edge.target - 1, edge.source - 1, edge.reverse_cost as i64],
        ]
    });
    let (arcs, points) = (Vec::from_iter(both_ways.filter(|arc| arc[2] >= 0)), &bench.graph.points);
    let [origins, destinations] = places(bench.graph).map(|ids| Vec::from_iter(ids.into_iter().map(|id| id - 1)));
    let file = bench.cluster.folder.join("graph.json");
    let json = format!(
        r#"{{"arcs": {arcs:?}, "points": {points:?}, "origins": {origins:?}, "destinations": {destinations:?}}}"#
    );
    std::fs::write(&file, json).unwrap();
    let mut python = Command::new(source("target/routingkit/bin/python"));
    let printed =
        run_program(python.arg(source("benches/peers/time_routingkit.py")).arg(file).env("OMP_NUM_THREADS", "1"));
    Ok(Vec::from_iter(printed.split_whitespace().map(|figure| figure.parse::<f64>().unwrap())).try_into().unwrap())
}

pub fn run(given: &Graph) {
    let times = travel_times();
    let graph = times.as_ref().unwrap_or(given);
    let mut bench = prepared(graph);
    let pgrouting = pgrouting_call(&mut bench);
    bench.db.run("ALTER TABLE edges ADD PRIMARY KEY (id)");
    let [first, with_two] = medians(5, || [1, 2].map(|threads| build(&mut bench, threads)[0]));
    let (db, count) = (&mut bench.db, format!("SELECT count(*) FROM {}", matrix(PLACES)));
    assert_eq!(db.text(DISTANCES), db.text(ROUTES));
    let sum: f64 = db.one(&format!("SELECT sum(distance) FROM {}", matrix(PLACES)));
    let [distances, routes, whole, with_threads, rows, scan] = medians(7, || {
        let with_threads = format!("SET LOCAL brknn.max_threads = 2; {count}");
        [DISTANCES, ROUTES, &count, &with_threads, "SELECT count(*) FROM generate_series(1, 1000000)", SCAN]
            .map(|sql| timed(db, sql).0)
    });

    let edges = bench.rng.choose_multiple(1..=graph.edges.len(), RUNS);
    let one = median(edges.into_iter().enumerate().map(|(run, id)| {
        after(
            db,
            &format!("UPDATE edges SET cost = cost * 4, reverse_cost = reverse_cost * 4 WHERE id = {id}"),
            run == 0,
        )
    }));
    let tenth = median((0..3).map(|run| {
        after(db, &format!("UPDATE edges SET cost = cost + 100 WHERE id % 10 = {run} AND cost >= 0"), run == 0)
    }));
    let new_road = median((0..3).map(|run| {
        after(
            db,
            &format!("INSERT INTO edges SELECT -1 - n, origin, destination, 1000, 1000 FROM trips WHERE n = {run}"),
            run == 0,
        )
    }));

    report::targets("Between any places");
    target("the first call that builds the hierarchy", (first, "ms"), pgrouting, [10.0, 2.0]);
    target("the same with two threads", (with_two, "ms"), (first, "one thread"), [0.75, 0.55]);
    target("`brknn_distance` for 1,000 rows", (distances, "ms"), pgrouting, [0.5, 0.1]);
    target("`brknn_route` for 1,000 rows", (routes, "ms"), pgrouting, [1.5, 0.4]);
    target("`brknn_matrix`, 1,000 × 1,000 with lengths", (whole, "ms"), (rows, "a million rows"), [4.0, 1.5]);
    target("the same with two threads", (with_threads, "ms"), (rows, "a million rows"), [4.0, 1.5]);
    target("a 10 × 10 matrix after one cost changes", (one, "ms"), (scan, "scan"), [3.0, 0.5]);
    target("the same after a tenth of all costs", (tenth, "ms"), pgrouting, [1.5, 0.5]);
    target("the same after a new road", (new_road, "ms"), pgrouting, [3.0, 1.0]);

    match routingkit(&bench) {
        Err(reason) => println!("\nRoutingKit cannot be installed here: {reason}"),
        Ok([times @ .., their_sum]) => {
            assert_eq!(sum, their_sum, "RoutingKit's matrix has another sum");
            let columns = ["measure", "brknn through SQL, ms", "RoutingKit from Python, ms", "ratio"];
            report::table("Beside RoutingKit, which gives no lengths and no lines", &columns);
            let names = [
                "preparing",
                "1,000 distances",
                "1,000 routes",
                "1,000 × 1,000",
                "one changed cost; brknn also answers 10 × 10",
            ];
            for ((name, ours), theirs) in names.into_iter().zip([first, distances, routes, whole, one]).zip(times) {
                report::row(name, &[ours, theirs, ours / theirs]);
            }
        }
    }
}

/// One tile and ten tiles are timed alternately, so that a machine whose speed drifts treats them alike.
pub fn tenfold(given: &Graph) {
    let times = travel_times();
    let one = times.as_ref().unwrap_or(given);
    let Some(ten) = tiled_if_it_fits(one, 10) else { return };
    let mut benches = [one, &ten].map(prepared);
    let [time, megabytes, ten_time, ten_megabytes]: [f64; 4] =
        medians(3, || benches.each_mut().map(|bench| build(bench, 1)).concat().try_into().unwrap());
    let [pair, ten_pair] = medians(7, || benches.each_mut().map(|bench| timed(&mut bench.db, DISTANCES).0));
    report::targets("The hierarchy of ten tiles against one");
    target("time to build", (ten_time, "ms"), (time, "one tile"), [20.0, 11.0]);
    target("memory", (ten_megabytes, "MB"), (megabytes, "one tile"), [13.0, 10.0]);
    target("`brknn_distance` for a row", (ten_pair, "µs"), (pair, "one tile"), [4.0, 2.0]);
}

pub fn continent(given: &Graph) {
    let times = travel_times();
    let one = times.as_ref().unwrap_or(given);
    let Some(graph) = tiled_if_it_fits(one, 53) else { return };
    let mut bench = prepared(&graph);
    let [time, megabytes] = build(&mut bench, 2);
    let count = format!("SELECT count(*) FROM {}", matrix(PLACES));
    let [distances, routes, whole] = [DISTANCES, ROUTES, &count].map(|sql| median_time(&mut bench.db, 3, sql));
    let columns = [
        "vertices",
        "hierarchy with two threads, ms",
        "hierarchy, MB",
        "peak of the backend, MB",
        "a distance, µs",
        "a route, µs",
        "1,000 × 1,000, ms",
    ];
    report::table("Between any places on 53 tiles", &columns);
    report::row(
        &graph.points.len().to_string(),
        &[time, megabytes, peak_megabytes(&mut bench.db), distances, routes, whole],
    );
}

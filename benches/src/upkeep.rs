//! Loading and keeping fresh, beside pgRouting, and what tracking costs a writer.

use brknn_harness::dimacs::Graph;

use crate::bench::{BATCH, Bench, K, RUNS, STORES, batch_sql, median, median_time, medians, time_of_load, timed};
use crate::report::{self, target};

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let pgrouting = pgrouting_call(&mut bench);

    report::targets("Loading and changes");
    let [load, answer] = medians(7, || {
        let load = bench.load(STORES);
        [load, load + first_answer(&mut bench)]
    });
    target("`brknn_load` of `stores`", (load, "ms"), pgrouting, [1.0, 0.3]);
    target("from load to the first `stores` answer", (answer, "ms"), pgrouting, [4.0, 1.0]);
    let after_change = median((0..RUNS).map(|_| {
        let (slot, vertex) = (bench.rng.usize(..bench.facilities.len()), bench.rng.i64(1..=graph.points.len() as i64));
        let vertex = if bench.facilities.contains(&vertex) { bench.facilities[slot] } else { vertex };
        let earlier = std::mem::replace(&mut bench.facilities[slot], vertex);
        bench.db.run(&format!("UPDATE facilities SET id = {vertex}, vertex_id = {vertex} WHERE id = {earlier}"));
        first_answer(&mut bench)
    }));
    bench.check(BATCH, K);
    target("the first `stores` answer after one facility changes", (after_change, "ms"), pgrouting, [1.0, 0.02]);
    target("shared memory for `stores`", (bench.megabytes(), "MB"), (96.0, "limit"), [1.0, 0.5]);
    plain_lines(&mut bench, pgrouting);

    writers(&mut bench);
}

/// The load finds the junctions and lengths itself, and snaps the facilities.
fn plain_lines(bench: &mut Bench, pgrouting: (f64, &str)) {
    bench.db.run(
        "CREATE TABLE streets AS SELECT e.id,
             ST_MakeLine(ST_Point(s.lon, s.lat, 4326), ST_Point(t.lon, t.lat, 4326))::geometry(LineString, 4326) geom
             FROM edges e JOIN vertices s ON s.id = source JOIN vertices t ON t.id = target ORDER BY e.id;
         CREATE TABLE shops AS SELECT f.id, lon, lat FROM facilities f JOIN vertices v ON v.id = vertex_id",
    );
    bench.db.run("VACUUM ANALYZE streets, shops");
    let load =
        median((0..7).map(|_| {
            time_of_load(&mut bench.db, "plain", "SELECT brknn_load('streets', 'shops', network => 'plain')")
        }));
    target("`brknn_load` of the same as plain lines", (load, "ms"), pgrouting, [2.0, 0.7]);
    bench.db.run("SELECT brknn_drop('plain')");
}

/// The milliseconds of the cheapest call that pgRouting has, and its name in reports.
pub fn pgrouting_call(bench: &mut Bench) -> (f64, &'static str) {
    bench.db.run("CREATE EXTENSION pgrouting CASCADE");
    let (source, neighbour) = (bench.graph.edges[0].source, bench.graph.edges[0].target);
    let call = format!(
        "SELECT * FROM pgr_dijkstraCost('SELECT id, source, target, cost, reverse_cost FROM edges', {source}, {neighbour})"
    );
    (median_time(&mut bench.db, 7, &call), "pgRouting call")
}

pub fn first_answer(bench: &mut Bench) -> f64 {
    let sql = batch_sql(&bench.next_batch(BATCH), K);
    timed(&mut bench.db, &sql).0
}

fn writers(bench: &mut Bench) {
    report::targets("What tracking costs a writer");
    for table in ["tracked", "plain"] {
        bench.db.run(&format!(
            "CREATE TABLE {table} AS SELECT * FROM edges WHERE id <= 100000; ALTER TABLE {table} ADD PRIMARY KEY (id)"
        ));
    }
    bench.db.run("CREATE TABLE no_facilities (LIKE facilities); SELECT brknn_load('tracked', 'no_facilities', network => 'writers')");
    for (name, runs, condition) in
        [("one row, in its own transaction", 2001, "id = 1"), ("100,000 rows in one statement", 7, "true")]
    {
        let mut write =
            |table: &str| timed(&mut bench.db, &format!("UPDATE {table} SET cost = cost + 1 WHERE {condition}")).0;
        let [tracked, plain] = medians(runs, || ["tracked", "plain"].map(&mut write));
        target(name, (tracked, "ms"), (plain, "untracked"), [1.5, 1.1]);
    }
}

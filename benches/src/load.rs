//! A busy server, and input that grows tenfold. These run on generated grids, whatever the graph.

use std::time::Instant;

use brknn_harness::dimacs::Graph;
use brknn_harness::{Cluster, Db};

use crate::bench::{RUNS, median, median_time, medians, timed};
use crate::report::{self, target};

const TENFOLD: [f64; 2] = [13.0, 10.0];

pub fn run(_graph: &Graph) {
    let cluster = Cluster::with(&["max_parallel_workers_per_gather = 0", "max_connections = 300", "jit = off"]);
    let db = &mut cluster.connect();
    db.run("CREATE EXTENSION brknn; CREATE EXTENSION postgis");
    report::targets("Under load");
    writer_burst(&cluster, db);
    two_ks(db);
    large_k(db);
    routes_and_refusals(db);
    changes_in_one_transaction(db);
    crowd(db);
    finely_drawn_lines(db);
}

/// Replaces the tables with a square grid and facilities and objects at its junctions, and loads them.
fn grid(db: &mut Db, side: u32, facilities: u32, objects: u32) {
    let at_random = |count: u32, sign: &str| {
        format!("SELECT n id, abs(hashint4({sign}n)) % ({side} * {side}) vertex_id FROM generate_series(1, {count}) n")
    };
    db.run(&format!(
        "DROP TABLE IF EXISTS edges, vertices, facilities, moving_objects;
         CREATE TABLE edges AS SELECT row_number() OVER () id, v source, v + step target, cost, cost reverse_cost
         FROM generate_series(0, {side} * {side} - 1) v, (VALUES (1), ({side})) s (step),
             LATERAL (SELECT 60 + abs(hashint4(v * 1000 + step)) % 100 AS cost) c
         WHERE v + step < {side} * {side} AND (step > 1 OR v % {side} < {side} - 1);
         CREATE TABLE vertices AS SELECT v id, 1000 + v % {side} * 100 x, 1000 + v / {side} * 100 y
         FROM generate_series(0, {side} * {side} - 1) v;
         CREATE TABLE facilities AS {}; CREATE TABLE moving_objects AS {};
         ALTER TABLE edges ADD PRIMARY KEY (id); ALTER TABLE facilities ADD PRIMARY KEY (id);
         ANALYZE; SELECT brknn_load()",
        at_random(facilities, ""),
        at_random(objects, "-")
    ));
}

fn writer_burst(cluster: &Cluster, db: &mut Db) {
    const NEAR: &str = "SELECT count(*) FROM brknn_facilities_near(5050, 3)";
    grid(db, 316, 1000, 1);
    // Two networks over copies of the tables are measured in turns. Only one has the burst.
    db.run(
        "CREATE TABLE calm (LIKE edges INCLUDING ALL); INSERT INTO calm TABLE edges; ANALYZE calm;
         SELECT brknn_load('calm', vertices => 'vertices', network => 'calm'); SET brknn.method = index",
    );
    let mut writers: Vec<Db> = (0..270).map(|_| cluster.connect()).collect();
    for (id, writer) in (1..).zip(&mut writers) {
        writer.run(&format!("BEGIN; UPDATE edges SET cost = cost + 1 WHERE id = {id}"));
    }
    writers.into_iter().for_each(|mut writer| writer.run("COMMIT"));
    db.run("UPDATE calm SET cost = cost + 1 WHERE id <= 270");
    let mut id = 100_000;
    let [changed, warm, calm_changed, calm_warm] = medians(5 * RUNS, || {
        id += 1;
        let [[a, b], [c, d]] =
            [("edges", NEAR.to_owned()), ("calm", NEAR.replace("3)", "3, 'calm')"))].map(|(table, sql)| {
                db.run(&format!("UPDATE {table} SET cost = cost + 1 WHERE id = {id}"));
                [timed(db, &sql).0, median_time(db, 5, &sql)]
            });
        [a, b, c, d]
    });
    target("a warm call, once 270 writers have come and gone", (warm, "ms"), (calm_warm, "no burst"), [1.5, 1.0]);
    target("the same after a change", (changed, "ms"), (calm_changed, "no burst"), [1.5, 1.0]);
    db.run("SELECT brknn_drop('calm'); RESET brknn.method");
}

fn two_ks(db: &mut Db) {
    let count = |k: &str| format!("SELECT count(*) FROM brknn_count(ARRAY(SELECT generate_series(1, 100)), {k})");
    let [alone, beside] = ["NULL", "1"].map(|other_k| {
        grid(db, 316, 1000, 20_000);
        db.run(&count("50"));
        let once = |step: u32| {
            db.run(&format!("UPDATE facilities SET vertex_id = (vertex_id + 3) % 99856 WHERE id = 37 * {step}"));
            db.run(&count(other_k));
            timed(db, &count("50")).0
        };
        (1..=20).map(once).sum::<f64>()
    });
    target("20 calls at k = 50 beside k = 1, while facilities move", (beside, "ms"), (alone, "alone"), [2.0, 1.1]);
}

fn large_k(db: &mut Db) {
    grid(db, 316, 300, 20_000);
    let near = "SELECT count(*) FROM facilities, brknn_objects_near(vertex_id, NULL) WHERE id = 1";
    let [near, batch] = medians(RUNS, || {
        let [(near, expected), (batch, found)] =
            [near, "SELECT count(*) FROM brknn_batch('{1}', 300)"].map(|sql| timed(db, sql));
        assert_eq!(found, expected);
        [near, batch]
    });
    target("one facility with k = all 300", (batch, "ms"), (near, "`brknn_objects_near`"), [3.0, 1.0]);
}

fn tenfold(name: &str, [small, large]: [f64; 2]) {
    target(name, (large, "ms"), (small, "a tenth"), TENFOLD);
}

fn routes_and_refusals(db: &mut Db) {
    grid(db, 316, 1000, 1);
    let first = |count: u32| format!("ARRAY(SELECT generate_series(1, {count}))");
    let routes = |count| format!("SELECT count(*) FROM brknn_routes({}, array_fill(1, '{{{count}}}'))", first(count));
    tenfold(
        "routes from one object to 200 facilities",
        medians(7, || [20, 200].map(|count| timed(db, &routes(count)).0)),
    );
    let mut refusal = |count: u32| {
        let start = Instant::now();
        db.error(&format!("SELECT brknn_areas({}, resolution => 0.001)", first(count)));
        start.elapsed().as_secs_f64() * 1e3
    };
    tenfold("refusing 1,000 isochrones that are too fine", medians(7, || [100, 1000].map(&mut refusal)));
}

fn changes_in_one_transaction(db: &mut Db) {
    grid(db, 100, 100, 1);
    let steps = |count: u32| {
        format!(
            "BEGIN; DO $$ BEGIN FOR n IN 1..{count} LOOP
                 UPDATE edges SET cost = cost + 1 WHERE id = 1 + n * 7919 % 19000; PERFORM FROM brknn_facilities_near(5050, 3);
             END LOOP; END $$; SELECT 1; ROLLBACK"
        )
    };
    tenfold(
        "2,000 changes and calls in one transaction",
        medians(3, || [200, 2000].map(|count| timed(db, &steps(count)).0)),
    );
}

fn crowd(db: &mut Db) {
    db.run(
        "DROP TABLE edges, vertices, facilities, moving_objects;
         CREATE TABLE edges AS SELECT n id, n source, n + 1 target, 100 AS cost, 100 reverse_cost FROM generate_series(1, 100) n;
         CREATE TABLE facilities (id int, edge_id int, fraction float8); CREATE TABLE moving_objects (LIKE facilities);
         SELECT brknn_load()",
    );
    let [small, large] = [2000, 20_000].map(|count| {
        db.run(&format!(
            "TRUNCATE facilities, moving_objects; INSERT INTO facilities SELECT n, 50, 0.5 FROM generate_series(1, {count}) n;
             INSERT INTO moving_objects SELECT n, 50, n / ({count} + 1.0) FROM generate_series(1, {count}) n"
        ));
        ["batch", "zone"].map(|function| {
            median_time(db, RUNS, &format!("SELECT count(*) FROM brknn_{function}(ARRAY(SELECT id FROM facilities), 3)"))
        })
    });
    tenfold("`brknn_batch` of 20,000 facilities at one spot", [small[0], large[0]]);
    tenfold("`brknn_zone` of the same", [small[1], large[1]]);
}

fn finely_drawn_lines(db: &mut Db) {
    let times = [2500, 25_000].map(|points| {
        db.run(&format!(
            "DROP TABLE IF EXISTS edges, facilities, moving_objects;
             CREATE TABLE facilities AS SELECT n id, ST_Point(900 + n * 250, 1000 + 200 * sin(n - 0.4)) geom FROM generate_series(1, 20) n;
             CREATE TABLE edges AS SELECT 1 id, ST_MakeLine(ST_Point(1000 + n * 5000.0 / {points}, 1000 + 200 * sin(n * 20.0 / {points})) ORDER BY n) geom
             FROM generate_series(0, {points}) n;
             SELECT brknn_load(directed => false)"
        ));
        median((0..7).map(|_| timed(db, "SELECT count(*) FROM brknn_areas(ARRAY(SELECT id FROM facilities), 1)").0))
    });
    tenfold("20 areas along a line of 25,000 points", times);
}

//! GPS points, catchments and sites, with PostGIS.

use brknn_harness::Db;
use brknn_harness::dimacs::Graph;

use crate::bench::{BATCH, Bench, K, PAPER, RUNS, STORES, median_time, timed};
use crate::report::{self, target};

/// Each GPS point is up to about 15 m from where its object is.
pub const TABLES: &str = "
    CREATE EXTENSION IF NOT EXISTS postgis; SELECT setseed(0.5);
    CREATE TABLE lines AS SELECT e.*, ST_MakeLine(ST_Point(s.lon, s.lat, 4326), ST_Point(t.lon, t.lat, 4326))::geometry(LineString, 4326) geom
        FROM edges e JOIN vertices s ON s.id = source JOIN vertices t ON t.id = target ORDER BY e.id;
    CREATE TABLE gps AS SELECT o.id, ST_Translate(ST_LineInterpolatePoint(geom, fraction),
            (random() - 0.5) / 4000, (random() - 0.5) / 5000)::geometry(Point, 4326) geom
        FROM moving_objects o JOIN lines l ON l.id = edge_id ORDER BY o.id;
    CREATE TABLE sites AS SELECT * FROM gps WHERE id < 1000;
    ALTER TABLE gps ADD PRIMARY KEY (id); CREATE INDEX ON lines USING gist (geom); CREATE INDEX ON gps USING gist (geom)";

const SNAP_WITH_POSTGIS: &str = "SELECT sum(ST_LineLocatePoint(nearest.geom, gps.geom))
    FROM gps, LATERAL (SELECT geom FROM lines ORDER BY lines.geom <-> gps.geom LIMIT 1) nearest";

pub const LOAD: &str = "SELECT brknn_load('lines', 'facilities', 'gps', network => 'gis')";

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    bench.db.run(TABLES);
    bench.db.run("VACUUM ANALYZE");
    bench.load(STORES);
    let load = timed(&mut bench.db, LOAD).0;
    let snap = "SELECT sum(fraction) FROM brknn_snap('gps', 'gis')";
    let first_snap = timed(&mut bench.db, snap).0;

    report::targets("Snapping");
    let (ours, theirs) = (median_time(&mut bench.db, RUNS, snap), median_time(&mut bench.db, 3, SNAP_WITH_POSTGIS));
    target("snapping 100,000 points", (1e5 / ours, "/ms"), (1e5 / theirs, "PostGIS"), [60.0, 150.0]);
    gps(&mut bench);

    report::table("With geometry", &["call", "ms", "rows", "points snapped"]);
    println!(
        "| `brknn_load` with lines | {} | | |\n| the first `brknn_snap`, which builds the snapper | {} | | |",
        report::figure(load),
        report::figure(first_snap)
    );
    let batch = |ids: &str| format!("brknn_batch({ids}, {K}, 'gis')");
    for k in [1, K] {
        measure(&mut bench, &format!("`brknn_zone` for all stores, k = {k}"), usize::MAX, |ids| {
            format!("brknn_zone({ids}, {k}, 'gis')")
        });
    }
    measure(&mut bench, "`brknn_sites` for 1,000 sites", 0, |_| {
        format!("brknn_sites('sites', {K}, 'gis', 'moving_objects')")
    });
    bench.load(PAPER);
    bench.db.run(LOAD);
    measure(&mut bench, "`paper` with GPS objects", BATCH, batch);
    measure(&mut bench, "the same for one facility", 1, batch);
}

/// Moves every GPS point to another road. `run` counts from 1.
pub fn move_all(db: &mut Db, graph: &Graph, run: usize) {
    move_all_and(db, graph, run, "");
}

/// The same, with further assignments that may use the new road `l`.
pub fn move_all_and(db: &mut Db, graph: &Graph, run: usize, assignments: &str) {
    let edges = graph.edges.len();
    db.run(&format!(
        "SELECT setseed(1.0 / {run});
         UPDATE gps SET geom = ST_Translate(ST_LineInterpolatePoint(l.geom, random()), (random() - 0.5) / 4000, (random() - 0.5) / 5000){assignments}
         FROM lines l WHERE l.id = 1 + abs(hashint8extended(gps.id, {run}) % {edges})"
    ));
    db.run("VACUUM gps");
}

/// `stores` with points, all of which move between runs. Its floor is that of `stores`.
fn gps(bench: &mut Bench) {
    let (mut mover, graph, mut run) = (bench.cluster.connect(), bench.graph, 0);
    let timing = bench.measure(9, BATCH, |ids| {
        run += 1;
        move_all(&mut mover, graph, run);
        format!("SELECT count(*) FROM brknn_batch({ids}, {K}, 'gis')")
    });
    let name = format!("`gps`, {} rows, {} points snapped", timing.rows, bench.db.stat("objects_snapped"));
    target(&name, (timing.time, "ms"), (timing.floor, "floor"), [5.0, 2.0]);

    // The objects on edges are checked against the brute force elsewhere.
    bench.db.run("CREATE TEMP TABLE snapped AS SELECT * FROM brknn_snap('gps', 'gis')");
    let ids = bench.next_batch(BATCH);
    let [points, on_edges] = ["gps", "snapped"]
        .map(|table| bench.db.pairs(&format!("SELECT * FROM brknn_batch({ids}, {K}, 'gis', '{table}')")));
    assert!(points == on_edges, "points and their stored spots give different answers");
}

fn measure(bench: &mut Bench, name: &str, size: usize, call: impl Fn(&str) -> String) {
    let mut mover = bench.cluster.connect();
    let timing = bench.measure(9, size, |ids| {
        mover.run("UPDATE gps SET geom = ST_Translate(geom, 1e-6, 1e-6) WHERE id < 100");
        format!("SELECT count(*) FROM {}", call(ids))
    });
    println!("| {name} | {} | {} | {} |", report::figure(timing.time), timing.rows, bench.db.stat("objects_snapped"));
}

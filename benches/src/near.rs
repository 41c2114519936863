//! The queries about one place, whose time is mostly the fixed cost of a call.

use std::time::Instant;

use brknn_harness::dimacs::Graph;

use crate::bench::{Bench, K, SCAN, STORES, median, median_time, medians, timed};
use crate::geometry::{LOAD, TABLES, move_all};
use crate::report::{self, target};

const CALLS: usize = 2001;
const ROUNDS: usize = 5;
const CALLS_A_ROUND: usize = 41;

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    bench.db.run(TABLES);
    bench.db.run("VACUUM ANALYZE");
    bench.load(STORES);
    bench.db.run(LOAD);
    report::targets("Near a place");
    facilities(&mut bench);
    objects(&mut bench);
}

/// A point up to about 15 m from a random vertex.
fn draw_point(bench: &mut Bench) -> [f64; 2] {
    let vertex = bench.graph.points[bench.rng.usize(..bench.graph.points.len())];
    vertex.map(|degrees| degrees + (bench.rng.f64() - 0.5) / 5000.0)
}

fn draw_place(bench: &mut Bench) -> String {
    let [lon, lat] = draw_point(bench);
    format!("ST_Point({lon:.6}, {lat:.6}, 4326)")
}

fn facilities(bench: &mut Bench) {
    let sql = |place: &str| format!("SELECT count(*) FROM brknn_facilities_near({place}, {K}, 'gis')");
    let report = |name: &str, [time, trivial]: [f64; 2]| {
        let name = format!("`brknn_facilities_near`, k = {K}{name}");
        target(&name, (1e3 * time, "µs"), (1e3 * trivial, "`SELECT 1`"), [8.0, 3.0]);
    };
    // `auto` turns to the index once enough calls have searched.
    for _ in 0..10 * CALLS {
        let place = draw_place(bench);
        bench.db.run(&sql(&place));
        if bench.db.stat("method") == "index" {
            break;
        }
    }
    let as_text = medians(CALLS, || {
        let place = draw_place(bench);
        [timed(&mut bench.db, &sql(&place)).0, timed(&mut bench.db, "SELECT 1").0]
    });
    report("", as_text);

    let [call, trivial] = [&sql("ST_Point($1, $2, 4326)"), "SELECT 1"].map(|sql| bench.db.client.prepare(sql).unwrap());
    let prepared = medians(CALLS, || {
        let ([lon, lat], start) = (draw_point(bench), Instant::now());
        bench.db.client.query(&call, &[&lon, &lat]).unwrap();
        let between = Instant::now();
        bench.db.client.query(&trivial, &[]).unwrap();
        [between - start, between.elapsed()].map(|time| time.as_secs_f64() * 1e3)
    });
    report(", both prepared", prepared);

    let differing = format!(
        "SELECT count(*) FROM (SELECT id object_id, near.* FROM gps, brknn_facilities_near(geom, {K}, 'gis') near WHERE id < 100) ours
         NATURAL FULL JOIN (SELECT *, true is_theirs FROM brknn_nearest(ARRAY(SELECT generate_series(0, 99)), {K}, 'gis')) theirs
         WHERE ours.rank IS NULL OR is_theirs IS NULL"
    );
    assert_eq!(bench.db.text(&differing), "0", "a place and an object there have different facilities");
}

fn objects(bench: &mut Bench) {
    for (table, name) in [("gps", "on `gps`"), ("moving_objects", "on edges")] {
        let call = |place: &str| format!("brknn_objects_near({place}, {K}, 'gis', '{table}')");
        let (mut calls, mut scans, mut read) = (Vec::new(), Vec::new(), Vec::new());
        for round in 0..ROUNDS {
            if table == "gps" {
                move_all(&mut bench.db, bench.graph, round + 1);
            } else {
                bench.next_batch(0);
            }
            for _ in 0..CALLS_A_ROUND {
                let place = draw_place(bench);
                calls.push(timed(&mut bench.db, &format!("SELECT count(*) FROM {}", call(&place))).0);
                read.push(bench.db.stat("objects_read").parse::<f64>().unwrap());
            }
            scans.push(median_time(&mut bench.db, 5, SCAN));
        }
        let name = format!("`brknn_objects_near` {name}, k = {K}, {} rows read", median(read));
        target(&name, (median(calls), "ms"), (median(scans), "scan"), [1.0, 0.25]);

        for _ in 0..CALLS_A_ROUND {
            let sql = format!("SELECT * FROM {} ORDER BY rank", call(&draw_place(bench)));
            let scanned = bench.db.text(&format!("BEGIN; SET LOCAL brknn.object_access = scan; {sql}; COMMIT"));
            assert_eq!(bench.db.text(&sql), scanned, "a probe and a scan give different answers");
        }
    }
}

//! `brknn_pairs` and `brknn_assign`. Later calls use the shared hierarchy if `auto` has built it for an earlier one.

use brknn_harness::dimacs::Graph;

use crate::bench::{Bench, DEPOTS, K, OBJECTS, STORES, median, timed};
use crate::report::{self, target};
use crate::upkeep::pgrouting_call;

const RUNS: usize = 3;

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let pgrouting = pgrouting_call(&mut bench);
    bench.db.run("SET work_mem = '256MB'; CREATE TABLE couriers (id bigint, vertex_id bigint); CREATE TABLE orders (LIKE couriers)");
    report::targets("Pairs and assignments");
    bench.load(STORES);
    let pairs = format!("SELECT count(*) FROM brknn_pairs('moving_objects', 'facilities', {K})");
    let time = time_of(&mut bench, &pairs, OBJECTS * K, move_objects);
    target("`brknn_pairs`, the objects with the 10 nearest of `stores`", time, pgrouting, [2.0, 0.7]);

    let matched = "SELECT count(destination_id) FROM brknn_assign('couriers', 'orders')";
    let time = time_of(&mut bench, matched, 1000, |bench| {
        for table in ["couriers", "orders"] {
            let vertices = bench.rng.choose_multiple(1..=bench.graph.points.len(), 1000);
            bench.db.run(&format!("TRUNCATE {table}"));
            bench.db.copy(table, (1..).zip(vertices).map(|(id, vertex)| format!("{id},{vertex}")));
        }
    });
    target("`brknn_assign`, 1,000 to 1,000", time, pgrouting, [1.5, 0.3]);

    let districts = |bench: &mut Bench, name: &str, room: usize, bounds| {
        bench.db.run(&format!("CREATE OR REPLACE VIEW rooms AS SELECT *, {room} AS room FROM facilities"));
        let columns = r#"columns => '{"destinations": {"capacity": "room"}}'"#;
        let sql = format!("SELECT count(destination_id) FROM brknn_assign('moving_objects', 'rooms', {columns})");
        let time = time_of(bench, &sql, OBJECTS.min(room * bench.facilities.len()), move_objects);
        target(&format!("the objects to `{name}`, {room} each"), time, pgrouting, bounds);
    };
    districts(&mut bench, "stores", 42, [15.0, 3.0]);
    bench.load(DEPOTS);
    for (room, bounds) in [(420, [10.0, 2.0]), (380, [150.0, 10.0]), (300, [150.0, 10.0])] {
        districts(&mut bench, "depots", room, bounds);
    }
}

fn move_objects(bench: &mut Bench) {
    bench.next_batch(1);
}

/// The median time of `sql` after a `change`. It must count `rows`, or nearly, since some places may be cut off.
fn time_of(bench: &mut Bench, sql: &str, rows: usize, change: fn(&mut Bench)) -> (f64, &'static str) {
    let once = |_| {
        change(bench);
        let (time, count) = timed(&mut bench.db, sql);
        assert!((rows * 9 / 10..=rows).contains(&count.parse().unwrap()), "{sql} counts {count}");
        time
    };
    (median((0..RUNS).map(once)), "ms")
}

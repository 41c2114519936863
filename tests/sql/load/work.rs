//! Calls do no more work than their question needs. The benchmark's part `load` times the same.

use brknn_harness::{Cluster, Db, Server};
use brknn_oracle::Rules;
use postgres::error::SqlState as Code;

use crate::grid::{self, refuses};
use crate::hint::Hint;

fn town(side: u32, facilities: u32) -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION brknn; {}
         CREATE TABLE vertices AS SELECT v id, 1000 + v % {side} * 100 x, 1000 + v / {side} * 100 y FROM generate_series(0, {side} * {side} - 1) v;
         ANALYZE; SELECT brknn_load()",
        grid::tables(side, facilities, 200)
    ));
    (cluster, db)
}

#[test]
fn one_facility_with_room_for_all_takes_one_search_and_no_index() {
    let (_cluster, mut db) = town(100, 300);
    let mut expected = grid::oracle(&mut db, Rules::default()).rows(300);
    expected.retain(|row| row.0 == 7);
    for k in [300, i32::MAX] {
        assert_eq!(db.pairs(&format!("SELECT * FROM brknn_batch('{{7}}', {k})")), expected);
        assert_eq!([db.stat("built"), db.stat("searches")], ["[]", "0"]);
        db.run(&format!("SELECT count(*) FROM brknn_zone('{{7}}', {k})"));
        assert_eq!([db.stat("built"), db.stat("searches")], ["[]", "0"]);
    }
}

#[test]
fn a_small_k_does_not_take_the_index_of_a_large_one() {
    let (_cluster, mut db) = town(100, 300);
    db.run("SET brknn.method = index; SELECT FROM brknn_count('{1, 2}', 50)");
    for n in 1..=40 {
        db.run(&format!("UPDATE facilities SET edge_id = edge_id % 19000 + 3 WHERE id = {n}"));
        db.run("SELECT FROM brknn_count('{1, 2}', 1)");
        db.run("SELECT FROM brknn_count('{1, 2}', 50)");
        assert_eq!(db.stat("built"), db.stat("patched"), "round {n}");
    }
    assert_eq!(db.pairs(&grid::BATCH.replace("3)", "50)")), grid::oracle(&mut db, Rules::default()).rows(50));
}

#[test]
fn routes_from_one_object_take_one_search_and_are_those_of_single_pairs() {
    let (_cluster, mut db) = town(30, 200);
    let together =
        db.lines("SELECT * FROM brknn_routes(ARRAY(SELECT id FROM facilities), array_fill(5, '{200}')) ORDER BY 1");
    assert_eq!((together.len(), db.stat("searches")), (200, "1".into()));
    assert_eq!(together, db.lines("SELECT r.* FROM facilities, brknn_routes(ARRAY[id], '{5}') r ORDER BY 1"));
}

#[test]
fn too_many_routes_are_refused_as_soon_as_they_are_counted() {
    let (_cluster, mut db) = town(10, 200);
    db.run("CREATE VIEW endless AS SELECT 1 id, 5 vertex_id FROM (SELECT generate_series(1, 1e15::bigint)) rows");
    let call = "SELECT brknn_routes(ARRAY(SELECT id FROM facilities), array_fill(1, '{200}'), objects => 'endless')";
    refuses(&mut db, call, Code::PROGRAM_LIMIT_EXCEEDED, &["more than 25000000 routes"]);
}

#[test]
fn isochrones_that_are_too_fine_are_refused_without_measuring_them_all() {
    // Measuring each of these would outlast the test run.
    let (_cluster, mut db) = town(200, 70_000);
    db.run("SET statement_timeout = '5min'");
    let call = "SELECT brknn_areas(ARRAY(SELECT id FROM facilities), resolution => 0.001)";
    refuses(&mut db, call, Code::PROGRAM_LIMIT_EXCEEDED, &["resolution"]);
}

#[test]
fn too_many_crossings_are_refused_as_soon_as_they_are_counted() {
    let Some(()) = Server::current().has(&["postgis"]) else { return };
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(
        "CREATE EXTENSION postgis; CREATE EXTENSION brknn; CREATE TABLE edges AS
         SELECT n id, ST_MakeLine(ST_Point(1000, 1000 + n * 10), ST_Point(101010, 1000 + n * 10)) geom FROM generate_series(1, 10000) n
         UNION ALL SELECT -n, ST_MakeLine(ST_Point(1000 + n * 10, 1000), ST_Point(1000 + n * 10, 101010)) FROM generate_series(1, 10000) n;
         SELECT brknn_load(directed => false)",
    );
    let alter = |crossings: bool| {
        format!("SELECT edge_count FROM brknn_alter('default', '{{\"join_crossings\": {crossings}}}')")
    };
    refuses(&mut db, &alter(true), Code::PROGRAM_LIMIT_EXCEEDED, &["crossings"]);
    assert!(brknn_harness::memory::status(&mut db, "VmHWM") < 1 << 30);
    Hint::of_error(&mut db, &alter(true), "Turn join_crossings off");
    assert_eq!(db.text(&alter(false)), "20000");
}

//! A backend whose address space is capped gives the right answer or 53200, and never takes the server down.

use brknn_harness::{Cluster, Db, memory, read_source};
use postgres::error::SqlState;

use crate::grid;

/// The kB that a backend may map beyond what it has.
const HEADROOMS: [i64; 14] = [0, 200, 500, 900, 1400, 2000, 2800, 4000, 5600, 8000, 12_000, 18_000, 30_000, 400_000];

/// Each runs in a transaction that is rolled back. `@` stands for a large batch.
const CALLS: &[&str] = &[
    "SELECT vertex_count FROM brknn_load(network => 'again')",
    "SELECT vertex_count FROM brknn_load('named_edges', 'named_shops', 'named_shops', network => 'again', track_changes => false)",
    "SELECT facility_count FROM brknn_load_like('default', 'points', network => 'again')",
    "SELECT vertex_count FROM brknn_refresh()",
    "SELECT vertex_count FROM brknn_alter('default', '{\"min_component_size\": 5}')",
    "SELECT FROM brknn_alter('default', '{\"turns\": \"turns\", \"u_turn_cost\": 9, \"off_road_cost\": 1}');
     SELECT count(*) FROM brknn_batch(@, 2, objects => 'points', columns => '{\"objects\": {\"heading\": \"x\", \"delay\": \"y\"}}')",
    "SELECT brknn_drop()",
    "SELECT count(*) FROM brknn_batch(@, 3)",
    "SELECT count(*) FROM brknn_batch(@, 3, objects => 'points')",
    "SELECT count(*) FROM brknn_batch_text(@::text[], 3, objects => 'named')",
    "SET LOCAL brknn.method = light; SELECT count(*) FROM brknn_batch(@, 2)",
    "UPDATE edges SET cost = cost + 8 WHERE id % 400 = 0; SELECT count(*) FROM brknn_batch(@, 8)",
    "UPDATE facilities SET fraction = 0.5 WHERE id % 7 = 0; SELECT sum(object_count) FROM brknn_count(@, 3)",
    "SELECT count(*) FROM brknn_nearest(ARRAY(SELECT id FROM moving_objects), 3)",
    "SELECT count(*) FROM brknn_sync('members', @, 2)",
    "SELECT count(*) FROM brknn_facilities_near(5050, 6000)",
    "SELECT count(*) FROM brknn_objects_near(5050, NULL, objects => 'points')",
    "SELECT sum(object_count) FROM brknn_sites('facilities', 2)",
    "SELECT sum(weight) FROM brknn_choose_sites('few', 3)",
    "SELECT max(objective) FROM brknn_choose_sites('few', 3, 'worst')",
    "SELECT count(*) FROM brknn_choose_sites('few', NULL, 'fewest', max_distance => 20)",
    "SELECT FROM brknn_alter('default', '{\"exit_margin\": 8}'); INSERT INTO members SELECT id % 6000 + 1, id FROM moving_objects WHERE id % 9 = 0;
     SELECT count(*) FROM brknn_sync('members', @, NULL, max_distance => 12)",
    "SELECT count(*) FROM brknn_zone(@, 1)",
    "SELECT count(*) FROM brknn_routes(array_fill(1, '{500}'), ARRAY(SELECT id FROM moving_objects WHERE id <= 500))",
    "SELECT count(*) FROM brknn_areas('{1, 2}', max_distance => 900)",
    "SELECT count(*) FROM brknn_isochrones(ARRAY[77, 5050], '{300, 600, 900}')",
    "SET LOCAL brknn.method = light; SELECT sum(distance) FROM brknn_matrix(@, ARRAY[1, 7000, 14000]::bigint[])",
    "SET LOCAL brknn.method = index; UPDATE edges SET cost = cost + 8 WHERE id % 900 = 0;
     SELECT sum(length) FROM brknn_matrix(ARRAY(SELECT id FROM few), ARRAY(SELECT id FROM facilities WHERE id <= 600))",
    "SET LOCAL brknn.method = index; INSERT INTO edges VALUES (0, 5, 9000, 8, 8); SELECT sum(length) FROM brknn_route(ARRAY[0, 14399, 77])",
    "SET LOCAL brknn.method = index; CREATE VIEW half AS SELECT * FROM edges WHERE source < 7000; SELECT FROM brknn_load('half', '-', '-', network => 'half');
     SELECT brknn_distance(0, 7000, 'half')",
    "SELECT edge_id FROM brknn_road_near(point(5000, 5020))",
    "SELECT count(*) FROM brknn_pairs('points', 'facilities', 2)",
    "SELECT sum(distance) FROM brknn_assign_text('named', 'few', columns => '{\"destinations\": {\"capacity\": \"id\"}}')",
    "SET LOCAL brknn.method = index; SELECT sum(distance) FROM brknn_assign('few', 'facilities')",
    "SELECT count(*) FROM brknn_snap('points')",
    "SELECT count(*) FROM brknn_check()",
    "SELECT count(*) FROM brknn_networks, brknn_stats() LEFT JOIN brknn_progress ON false",
];

fn town() -> Cluster {
    let cluster = Cluster::with(&["jit = off", "max_parallel_workers_per_gather = 0"]);
    cluster.connect().run(&format!(
        "CREATE EXTENSION brknn; {}
         CREATE TABLE vertices AS SELECT v id, 1000 + v % 120 * 100 x, 1000 + v / 120 * 100 y FROM generate_series(0, 14399) v;
         CREATE TABLE points AS SELECT n id, 1000 + n * 7919 % 11900 x, 1000 + n * 6007 % 11900 y FROM generate_series(1, 40000) n;
         CREATE TABLE named_edges AS SELECT md5(id::text) id, 'v' || source source, 'v' || target target, cost, reverse_cost FROM edges;
         CREATE TABLE named AS SELECT md5(id::text) id, edge_id, fraction FROM moving_objects;
         CREATE TABLE named_shops AS SELECT id, md5(edge_id::text) edge_id, fraction FROM named;
         CREATE TABLE few AS SELECT * FROM moving_objects WHERE id <= 40;
         CREATE TABLE turns AS SELECT ARRAY[a.id, b.id] path FROM edges a JOIN edges b ON a.target = b.source WHERE a.id % 9 = 0;
         CREATE TABLE members (facility_id bigint, object_id bigint);
         ANALYZE; SELECT brknn_load()",
        grid::tables(120, 6000, 30_000)
    ));
    cluster
}

/// The backend's own user lowers its limit, which needs no privilege.
fn cap(db: &mut Db, headroom: i64) {
    let (pid, bytes) = (db.pid(), memory::status(db, "VmSize") + 1024 * headroom);
    db.run(&format!("COPY (SELECT WHERE false) TO PROGRAM 'prlimit --pid {pid} --as={bytes}'"));
}

#[test]
fn every_function_answers_or_says_that_memory_is_short() {
    let cluster = town();
    let (mut bystander, mut refusals) = (cluster.connect(), 0);
    for call in CALLS {
        let call = call.replace('@', "ARRAY(SELECT id FROM facilities)");
        let sql = format!("BEGIN; {call}; ROLLBACK");
        let expected = bystander.lines(&sql);
        for headroom in HEADROOMS {
            let mut db = cluster.connect();
            db.run("LOAD 'brknn'");
            cap(&mut db, headroom);
            match db.try_lines(&sql) {
                Ok(lines) => assert_eq!(lines, expected, "{call} with {headroom} kB"),
                Err(error) => {
                    assert_eq!(error.code(), Some(&SqlState::OUT_OF_MEMORY), "{call} with {headroom} kB: {error:?}");
                    assert!(headroom < 400_000, "{call} is refused with room to spare");
                    refusals += 1;
                }
            }
        }
    }
    assert!(refusals > 3 * CALLS.len(), "only {refusals} calls were short of memory");
    // A crash would have ended this connection too.
    bystander.run("SELECT");
}

#[test]
fn the_sweep_calls_every_function() {
    let functions = read_source("src/functions/mod.rs");
    let names = functions.lines().filter_map(|line| line.trim().split_once(" => "));
    let is_internal = |module: &str| ["triggers::", "name_types::"].iter().any(|start| module.starts_with(start));
    for (name, _) in names.filter(|(_, module)| !is_internal(module)) {
        let name = name.trim_end_matches("_text").replace("list_", "");
        assert!(CALLS.iter().any(|call| call.contains(&name)), "{name} is not in the sweep");
    }
}

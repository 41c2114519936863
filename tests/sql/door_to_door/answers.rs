//! Turns and delays through SQL, against the brute force and against pgRouting.

use brknn_harness::{Cluster, Db, Server};
use brknn_oracle::{At, Oracle, Row, Stop, Trips, Turn, Turning};
use fastrand::Rng;

use crate::grid::{self, BATCH, K};

/// Bans and charges some turns of the grid, and some paths of three edges.
pub const TURNS: &str = "
    CREATE VIEW arcs AS SELECT id, source tail, target head FROM edges UNION ALL SELECT id, target, source FROM edges;
    CREATE TABLE turns AS
        SELECT ARRAY[a.id, b.id] path, CASE WHEN a.id % 2 = 0 THEN 24.0::float8 END AS cost, a.head via
        FROM arcs a JOIN arcs b ON a.head = b.tail WHERE (7 * a.id + b.id) % 5 = 0
        UNION ALL SELECT ARRAY[a.id, b.id, c.id], -1, NULL FROM arcs a JOIN arcs b ON a.head = b.tail JOIN arcs c ON b.head = c.tail
        WHERE (a.id + 3 * b.id + 7 * c.id) % 23 = 0;
    DROP VIEW arcs";

pub fn turning(db: &mut Db, u_turn_cost: f64) -> Turning {
    let turn = |row: &postgres::Row| Turn { path: row.get(0), cost: row.get(1), via: row.get(2) };
    let turns = db.query("SELECT path, coalesce(cost, -1), via FROM turns").iter().map(turn).collect();
    Turning { turns, u_turn_cost, ..Turning::default() }
}

fn expected(db: &mut Db, u_turn_cost: f64, from_facility: bool) -> Vec<Row> {
    let (edges, turning) = (grid::edges(&db.query("TABLE edges")), turning(db, u_turn_cost));
    let [facilities, objects] = ["facilities", "moving_objects"].map(|table| {
        let rows = db.query(&format!("SELECT id, edge_id, fraction, coalesce(wait, 0) FROM {table} ORDER BY id"));
        let stop = |row: &postgres::Row| Stop { surcharge: row.get(3), ..At::Edge(row.get(1), row.get(2)).into() };
        rows.iter().map(|row| (row.get(0), stop(row))).collect::<Vec<_>>()
    });
    let trips = Trips { edges: &edges, turning: &turning, whole_offsets: false };
    Oracle::of_trips(&trips, &facilities, &objects, from_facility).rows(K)
}

#[test]
fn every_method_obeys_turns_and_delays_as_they_change() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(
        r#"CREATE EXTENSION brknn; {}; {TURNS};
        ALTER TABLE facilities ADD wait float8; UPDATE facilities SET wait = NULLIF(id % 4, 3) * 11;
        ALTER TABLE moving_objects ADD wait float8; UPDATE moving_objects SET wait = id % 3;
        SELECT brknn_load(columns => '{{"facilities": {{"delay": "wait"}}, "objects": {{"delay": "wait"}}}}')"#,
        grid::tables(6, 8, 50)
    ));
    let changes = [
        ("UPDATE facilities SET wait = 50 - coalesce(wait, 0) WHERE id < 3", r#"["facilities"]"#),
        ("UPDATE edges SET cost = 48 - cost WHERE id % 4 = 0", "roads"),
        ("UPDATE edges SET reverse_cost = CASE WHEN reverse_cost < 0 THEN 8 ELSE -1 END WHERE id % 5 = 0", "roads"),
        ("UPDATE turns SET cost = CASE WHEN cost IS NULL THEN 24 END WHERE cardinality(path) = 2", ""),
    ];
    for (u_turn_cost, travel) in
        [(0.0, "to_facility"), (16.0, "from_facility"), (-1.0, "to_facility"), (-1.0, "from_facility")]
    {
        db.run(&format!(r#"SELECT brknn_alter('default', '{{"turns": "turns", "u_turn_cost": {u_turn_cost}, "travel": "{travel}"}}')"#));
        let mut before = Vec::new();
        for (change, patched) in changes {
            db.run(&format!("{BATCH}; {change}"));
            let rows = expected(&mut db, u_turn_cost, travel == "from_facility");
            assert_eq!(db.pairs(BATCH), rows, "{change}");
            let patches = db.text("SELECT (brknn_stats() -> 'patched') - 'index'");
            assert!(patches.contains(patched), "{change} patched {patches}");
            for strategy in grid::strategies() {
                db.run(&strategy);
                assert_eq!(db.pairs(BATCH), rows, "{strategy}");
            }
            let routes =
                "SELECT facility_id, object_id, distance FROM (SELECT array_agg(facility_id) f, array_agg(object_id) o
                FROM brknn_batch(ARRAY(SELECT id FROM facilities), 3)) pairs, brknn_routes(f, o)";
            assert_eq!(db.pairs(routes), rows);
            assert_ne!(std::mem::replace(&mut before, rows), before, "{change} changed nothing");
        }
    }
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn paths_may_hold_ids_of_any_type() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(&format!(
        r#"{TURNS}; SELECT brknn_load(); SELECT brknn_alter('default', '{{"turns": "turns", "u_turn_cost": 9}}');
        CREATE TABLE named_edges AS SELECT md5(id::text)::uuid id, 'v' || source source, 'v' || target target, cost, reverse_cost FROM edges;
        CREATE TABLE shops AS SELECT id, md5(edge_id::text)::uuid edge_id, fraction FROM facilities;
        CREATE TABLE vans AS SELECT id, md5(edge_id::text)::uuid edge_id, fraction FROM moving_objects;
        CREATE TABLE "Turn Rules" AS SELECT ARRAY(SELECT md5(id::text)::uuid FROM unnest(path) id) "PATH", cost::text, 'v' || via via FROM turns;
        SELECT brknn_load('named_edges', 'shops', 'vans', network => 'named');
        SELECT brknn_alter('named', '{{"turns": "\"Turn Rules\"", "u_turn_cost": 9}}')"#
    ));
    let rows = db.pairs(BATCH);
    assert_ne!(rows, grid::expected(&mut db));
    assert_eq!(db.pairs(&grid::batch_with("'named'")), rows);
}

/// pgRouting 3.4.2 may put the rows of another pair before those that were asked for, and more so with a vertex 0 or with
/// several pairs. So it is asked for one pair at a time, and its last row counts.
#[test]
fn distances_agree_with_pgr_trsp() {
    let Some(()) = Server::current().has(&["postgis", "pgrouting"]) else { return };
    let cluster = Cluster::start();
    let (mut db, mut rng, mut changed) = (cluster.connect(), Rng::with_seed(18), 0);
    db.run(
        "CREATE EXTENSION pgrouting CASCADE; CREATE EXTENSION brknn;
         CREATE TABLE edges (id bigint, source bigint, target bigint, cost float8, reverse_cost float8);
         CREATE TABLE turns (path bigint[], cost float8);
         CREATE VIEW facilities AS SELECT source id, source vertex_id FROM edges UNION SELECT target, target FROM edges",
    );
    let ours = "SELECT object_id, facility_id, distance FROM brknn_batch(ARRAY(SELECT id FROM facilities), 99, objects => 'facilities')
        WHERE distance < 1e9 AND object_id <> facility_id";
    let theirs = "SELECT a.id, b.id, agg_cost FROM facilities a JOIN facilities b ON a.id <> b.id,
        LATERAL (SELECT agg_cost FROM pgr_trsp('TABLE edges', 'TABLE turns', a.id, b.id) ORDER BY seq DESC LIMIT 1) last";
    for _ in 0..25 {
        let mut ends: Vec<(u8, u8)> = (0..16).map(|_| (rng.u8(1..=9), rng.u8(1..=9))).filter(|(a, b)| a < b).collect();
        ends.extend((1..9).map(|vertex| (vertex, vertex + 1)));
        ends.sort_unstable();
        ends.dedup();
        db.run("TRUNCATE edges, turns");
        let mut cost = || if rng.u8(..6) == 0 { -1 } else { rng.i32(1..20) };
        db.copy("edges", (1..).zip(&ends).map(|(id, (a, b))| format!("{id},{a},{b},{},{}", cost(), cost())));
        db.run(&format!(
            "SELECT setseed({}); INSERT INTO turns SELECT ARRAY[a.id, b.id], 1 + floor(random() * 40) FROM edges a, edges b
             WHERE a.id <> b.id AND ARRAY[a.source, a.target] && ARRAY[b.source, b.target] AND random() < 0.3; SELECT brknn_load()",
            rng.f64()
        ));
        let without = db.pairs(ours);
        db.run(r#"SELECT brknn_alter('default', '{"turns": "turns", "u_turn_cost": 1e9}')"#);
        assert_eq!(db.pairs(ours), db.pairs(theirs));
        changed += usize::from(db.pairs(ours) != without);
    }
    assert!(changed > 20);
}

//! Both queries agree with the brute force, whichever way they are answered.

use brknn_harness::{Db, Server};
use brknn_oracle::{At, Located, Rules};
use fastrand::Rng;

use super::{all_facilities, all_objects, edges, first, on_edges, ranked};
use crate::answers::fill_at_random;
use crate::grid;

const STRATEGIES: [&str; 2] = [
    "SET brknn.method = light; SET brknn.object_access = probe",
    "SET brknn.method = index; SET brknn.object_access = scan",
];

fn travel(rules: Rules) -> &'static str {
    if rules.from_facility { "travel => 'from_facility'" } else { "travel => 'to_facility'" }
}

fn at_vertices(db: &mut Db) -> Vec<Located> {
    db.query("SELECT id, vertex_id FROM parked").iter().map(|row| (row.get(0), At::Vertex(row.get(1)))).collect()
}

/// `k` in SQL and as a count. NULL stands for all.
fn draw_k(rng: &mut Rng) -> (String, usize) {
    let k = [1, 1, 2, 3, 5, 12, 1000, usize::MAX][rng.usize(..8)];
    (if k == usize::MAX { "NULL".into() } else { k.to_string() }, k)
}

#[test]
fn vertices_of_awkward_networks() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE vertices (id int, x int, y int); CREATE VIEW parked AS SELECT id, edge_id % 14 vertex_id FROM moving_objects",
    );
    let mut rows = 0;
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        fill_at_random(&mut db, &mut rng);
        let rules = Rules { from_facility: seed % 2 == 1, ..Rules::default() };
        db.run(&format!("SELECT brknn_load({})", travel(rules)));
        let (edges, facilities) = (edges(&mut db), on_edges(&mut db, "facilities"));
        let tables = [("moving_objects", on_edges(&mut db, "moving_objects")), ("parked", at_vertices(&mut db))];
        for _ in 0..3 {
            let vertex = edges[rng.usize(..edges.len())].target;
            let ((k, count), limit) = (draw_k(&mut rng), [1e9, 1e9, 16.0, 0.0][rng.usize(..4)]);
            for strategy in STRATEGIES {
                db.run(strategy);
                let call = format!("brknn_facilities_near({vertex}, coalesce({k}, 1000), max_distance => {limit})");
                let all = all_facilities(&edges, &facilities, At::Vertex(vertex), rules);
                assert_eq!(ranked(&mut db, &call), first(&all, count, limit), "seed {seed}, {strategy}, {call}");
                for (table, objects) in &tables {
                    let call = format!("brknn_objects_near({vertex}, {k}, 'default', '{table}', {limit})");
                    let expected = first(&all_objects(&edges, objects, &[At::Vertex(vertex)], rules), count, limit);
                    assert_eq!(ranked(&mut db, &call), expected, "seed {seed}, {strategy}, {call}");
                    rows += expected.len();
                }
            }
        }
    }
    assert!(rows > 1000, "{rows}");
}

const SIDE: i64 = 12;
const EDGES: i64 = 2 * SIDE * (SIDE - 1);

/// A drawn grid, on which a point at some eighths of an edge snaps to exactly that fraction.
fn draw_grid(db: &mut Db) {
    db.run(&format!(
        "DROP TABLE edges, facilities, moving_objects; {}
         CREATE TABLE vertices AS SELECT v id, 64 * (v % {SIDE}) x, 64 * (v / {SIDE}) y FROM generate_series(0, {SIDE} * {SIDE} - 1) v;
         CREATE FUNCTION spot(edge bigint, part float8) RETURNS point STABLE RETURN (
             SELECT point(s.x + (t.x - s.x) * part, s.y + (t.y - s.y) * part)
             FROM edges e, vertices s, vertices t WHERE e.id = edge AND s.id = source AND t.id = target)",
        grid::tables(SIDE as u32, 10, 0)
    ));
}

/// New costs, with many one-way streets, and objects that are few or crowd into a corner, so that searches go far.
fn shuffle_grid(db: &mut Db, rng: &mut Rng) {
    let salt = rng.u32(..);
    db.run(&format!(
        "UPDATE edges SET (cost, reverse_cost) = (SELECT CASE WHEN n % 5 = 0 THEN -1 ELSE 8 * (n / 5 % 4) END,
             CASE WHEN n % 5 = 1 THEN -1 ELSE 8 * (1 + n / 20 % 3) END FROM abs(hashint8extended(id, {salt}) % 60) n);
         TRUNCATE moving_objects"
    ));
    let (count, edges) = ([3, 40, 150][rng.usize(..3)], [20, EDGES][rng.usize(..2)]);
    db.copy(
        "moving_objects",
        (0..count).map(|id| format!("{id},{},{}", rng.i64(1..=edges), f64::from(rng.u8(0..=8)) / 8.0)),
    );
}

/// Asks about some spots. `place` spells one or more of them, each of which is an expression of type `point`.
fn check_spots(
    db: &mut Db,
    rng: &mut Rng,
    rules: Rules,
    tables: &[&str],
    entrances: usize,
    place: fn(&[String]) -> String,
) {
    let (edges, facilities, objects) = (edges(db), on_edges(db, "facilities"), on_edges(db, "moving_objects"));
    for _ in 0..4 {
        let spots: Vec<(i64, f64)> =
            (0..rng.usize(1..=entrances)).map(|_| (rng.i64(1..=EDGES), f64::from(rng.u8(0..=8)) / 8.0)).collect();
        let points: Vec<String> = spots.iter().map(|(edge, fraction)| format!("spot({edge}, {fraction})")).collect();
        let spots: Vec<At> = spots.iter().map(|&(edge, fraction)| At::Edge(edge, fraction)).collect();
        let ((k, count), limit) = (draw_k(rng), [1e9, 1e9, 1e9, 60.0, 3.0][rng.usize(..5)]);
        let near_facilities = first(&all_facilities(&edges, &facilities, spots[0], rules), count, limit);
        let near_objects = first(&all_objects(&edges, &objects, &spots, rules), count, limit);
        for (strategy, twin) in STRATEGIES.into_iter().zip(["", "_text"]) {
            db.run(strategy);
            let one = place(&points[..1]);
            let call = format!("brknn_facilities_near{twin}({one}, coalesce({k}, 1000), max_distance => {limit})");
            assert_eq!(ranked(db, &call), near_facilities, "{strategy}, {call}");
            for table in tables {
                let call = format!("brknn_objects_near{twin}({}, {k}, 'default', '{table}', {limit})", place(&points));
                assert_eq!(ranked(db, &call), near_objects, "{strategy}, {call}");
                assert!(strategy.ends_with(&db.stat("object_access")), "{strategy}, {call}");
            }
        }
    }
}

#[test]
fn points_inside_edges() {
    let (_cluster, mut db) = grid::unloaded();
    draw_grid(&mut db);
    db.run("CREATE VIEW named AS SELECT id::text, edge_id::text, fraction FROM moving_objects");
    for seed in 0..16 {
        println!("seed {seed}");
        let (mut rng, rules) = (Rng::with_seed(seed), Rules { from_facility: seed % 2 == 1, ..Rules::default() });
        shuffle_grid(&mut db, &mut rng);
        db.run(&format!("SELECT brknn_load({}, min_component_size => 1)", travel(rules)));
        db.notices();
        check_spots(&mut db, &mut rng, rules, &["moving_objects", "named"], 1, |points| points[0].clone());
        // Rows that are read in several rounds are no repeats.
        assert_eq!(db.notices(), [""; 0]);
    }
}

#[test]
fn entrances_and_gps_objects_on_a_topology_and_on_plain_lines() {
    let Some(()) = Server::current().has(&["postgis"]) else { return };
    let (_cluster, mut db) = grid::unloaded();
    draw_grid(&mut db);
    db.run(
        "CREATE EXTENSION postgis; ALTER TABLE edges ADD geom geometry(LineString, 32633);
         UPDATE edges SET geom = ST_SetSRID(ST_MakeLine(spot(id, 0)::geometry, spot(id, 1)::geometry), 32633);
         CREATE TABLE gps (id bigint, geom geometry(Point, 32633)); CREATE INDEX ON gps USING gist (geom)",
    );
    for seed in 0..12 {
        println!("seed {seed}");
        let (mut rng, rules) = (Rng::with_seed(seed), Rules { from_facility: seed % 2 == 1, ..Rules::default() });
        shuffle_grid(&mut db, &mut rng);
        let columns = if seed % 4 < 2 { "{}" } else { r#"{"edges": {"source": null, "target": null}}"# };
        db.run(&format!(
            "TRUNCATE gps; INSERT INTO gps SELECT id, ST_SetSRID(spot(edge_id, fraction)::geometry, 32633) FROM moving_objects;
             SELECT brknn_load('edges', {}, min_component_size => 1, max_snap_distance => 4, columns => '{columns}')",
            travel(rules)
        ));
        check_spots(&mut db, &mut rng, rules, &["moving_objects", "gps"], 3, |points| {
            format!("ST_SetSRID(ST_Collect(ARRAY[{}]::geometry[]), 32633)", points.join(", "))
        });
    }
}

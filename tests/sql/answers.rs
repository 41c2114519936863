//! Answers are exact, whichever way they are found.

use brknn_harness::{Cluster, Db};
use brknn_oracle::{Row, Rules, sorted};
use fastrand::Rng;
use serde_json::Value as Json;

use crate::grid::{self, BATCH, check, strategies};

fn empty_tables() -> (Cluster, Db) {
    let (cluster, mut db) = grid::unloaded();
    db.run("TRUNCATE edges, facilities, moving_objects; CREATE INDEX ON moving_objects (edge_id)");
    (cluster, db)
}

#[test]
fn cases_that_other_tools_got_wrong() {
    let (_cluster, mut db) = empty_tables();
    let cases: Vec<Json> = serde_json::from_str(include_str!("cases.json")).unwrap();
    assert_eq!(cases.len(), 13);
    for case in cases {
        db.run("TRUNCATE edges, facilities, moving_objects");
        for (table, key) in [("edges", "edges"), ("facilities", "facilities"), ("moving_objects", "objects")] {
            db.copy(table, case[key].as_array().unwrap().iter().map(|row| row.to_string().replace(['[', ']'], "")));
        }
        db.run(&format!("SELECT brknn_load(travel => '{}')", case["travel"].as_str().unwrap_or("to_facility")));
        let expected: Vec<Row> = serde_json::from_value(case["rows"].clone()).unwrap();
        for strategy in strategies() {
            db.run(&strategy);
            let sql = format!(
                "SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), {}, max_distance => {})",
                case["k"], case["max_distance"]
            );
            assert_eq!(db.pairs(&sql), sorted(expected.clone()), "{}, {strategy}", case["name"]);
        }
    }
}

/// Few vertices and few costs, so that ties, loops, parallel edges and separate components abound.
pub fn fill_at_random(db: &mut Db, rng: &mut Rng) -> (i64, i64) {
    let (vertices, edges, facilities, objects) = (rng.i64(1..14), rng.i64(1..24), rng.i64(1..9), rng.i64(1..20));
    db.run("DELETE FROM edges; DELETE FROM facilities; DELETE FROM moving_objects; DELETE FROM vertices");
    let cost = |rng: &mut Rng| [-1, 0, 8, 8, 16, 40][rng.usize(..6)];
    db.copy(
        "edges",
        (0..edges)
            .map(|id| format!("{id},{},{},{},{}", rng.i64(0..vertices), rng.i64(0..vertices), cost(rng), cost(rng))),
    );
    db.copy("vertices", (0..vertices).map(|id| format!("{id},{},{}", rng.i64(0..9), rng.i64(0..9))));
    for (table, count) in [("facilities", facilities), ("moving_objects", objects)] {
        db.copy(
            table,
            (0..count).map(|id| format!("{},{},{}", id - 2, rng.i64(0..edges), f64::from(rng.u8(0..=8)) / 8.0)),
        );
    }
    (facilities, objects)
}

#[test]
fn every_strategy_agrees_with_brute_force_on_awkward_networks() {
    let (_cluster, mut db) = empty_tables();
    db.run("CREATE TABLE vertices (id int, x int, y int)");
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let (facilities, objects) = fill_at_random(&mut db, &mut rng);
        let rules = Rules { from_facility: rng.bool(), ..Rules::default() };
        db.run(&format!(
            "SELECT brknn_load(travel => '{}')",
            if rules.from_facility { "from_facility" } else { "to_facility" }
        ));
        let (k, limit) = (rng.usize(1..6), [1e9, 1e9, 16.0, 0.0][rng.usize(..4)]);
        let mut all = grid::oracle(&mut db, rules).rows(k);
        all.retain(|row| row.2 <= limit);
        let mut some = |count: i64| (-2..count - 2).filter(|&id| id == -2 || rng.bool()).collect::<Vec<i64>>();
        let (batch, asked) = (some(facilities), some(objects));
        let among = |keep: &dyn Fn(&Row) -> bool| all.iter().copied().filter(keep).collect::<Vec<Row>>();

        for strategy in strategies() {
            let [quick, cache, circles] = [rng.bool(), rng.bool(), rng.bool()];
            db.run(&format!("{strategy}; SET brknn.enable_quick_verify = {quick}; SET brknn.enable_cache = {cache}; SET brknn.enable_circle_bounds = {circles}"));
            let call = |function: &str, ids: &[i64]| format!("{function}(ARRAY{ids:?}, {k}, max_distance => {limit})");
            let pairs = db.pairs(&format!("SELECT * FROM {}", call("brknn_batch", &batch)));
            assert_eq!(pairs, among(&|row| batch.contains(&row.0)), "seed {seed}, {strategy}");

            let counts = db.query(&format!("SELECT * FROM {} ORDER BY 1", call("brknn_count", &batch)));
            let counts: Vec<(i64, usize)> =
                counts.iter().map(|row| (row.get(0), row.get::<_, Option<i64>>(1).unwrap_or(0) as usize)).collect();
            assert_eq!(
                counts,
                batch.iter().map(|&id| (id, among(&|row| row.0 == id).len())).collect::<Vec<_>>(),
                "seed {seed}, {strategy}"
            );

            let nearest = db.pairs(&format!(
                "SELECT facility_id, object_id, distance FROM (SELECT *, row_number() OVER (PARTITION BY object_id ORDER BY distance, facility_id) FROM {}) r WHERE rank = row_number",
                call("brknn_nearest", &asked)
            ));
            assert_eq!(nearest, among(&|row| asked.contains(&row.1)), "seed {seed}, {strategy}");
        }
    }
}

#[test]
fn a_site_wins_what_it_would_have_as_a_facility() {
    let (_cluster, mut db) = empty_tables();
    db.run(
        "CREATE TABLE vertices (id int, x int, y int); CREATE VIEW sites AS SELECT * FROM moving_objects WHERE id < 2",
    );
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        fill_at_random(&mut db, &mut rng);
        db.run(&format!("SELECT brknn_load(); SET brknn.method = {}", ["light", "index"][seed as usize % 2]));
        let k = rng.usize(1..5);
        for line in db.lines(&format!("SELECT * FROM brknn_sites('sites', {k})")) {
            let (site, count) = line.split_once('|').unwrap();
            db.run(&format!(
                "BEGIN; INSERT INTO facilities SELECT 999, edge_id, fraction FROM sites WHERE id = {site}"
            ));
            assert_eq!(db.text(&format!("SELECT object_count FROM brknn_count('{{999}}', {k})")), count, "seed {seed}");
            db.run("ROLLBACK");
        }
    }
}

#[test]
fn a_zone_holds_the_objects_of_its_facility() {
    let (_cluster, mut db) = grid::loaded();
    // No boundary falls on these fractions.
    db.run("TRUNCATE moving_objects; INSERT INTO moving_objects SELECT id * 10 + n, id, n / 7.0 - 0.0713 FROM edges, generate_series(1, 7) n");
    for strategy in strategies() {
        db.run(&strategy);
        for (k, limit) in [(1, "NULL"), (3, "NULL"), (3, "30")] {
            let arguments = format!("(ARRAY[2, 5, 7], {k}, max_distance => {limit})");
            let inside = db.lines(&format!(
                "SELECT facility_id, o.id FROM brknn_zone{arguments} z JOIN moving_objects o USING (edge_id)
                 WHERE fraction BETWEEN from_fraction AND to_fraction AND ewkb IS NULL ORDER BY 1, 2"
            ));
            assert!(inside.len() > 50);
            assert_eq!(
                inside,
                db.lines(&format!("SELECT facility_id, object_id FROM brknn_batch{arguments} ORDER BY 1, 2"))
            );
        }
    }
}

#[test]
fn auto_probes_for_small_zones_and_scans_for_large_ones() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {}; ANALYZE; SELECT brknn_load()", grid::tables(100, 3000, 20_000)));
    let small = "SELECT * FROM brknn_batch('{1, 2, 3}', 3)";
    let scanned = db.pairs(small);
    assert_eq!((db.stat("object_access"), db.stat("objects_read")), ("scan".into(), "20000".into()));
    db.run("CREATE INDEX ON moving_objects (edge_id)");
    assert_eq!(db.pairs(small), scanned);
    assert_eq!(db.stat("object_access"), "probe");
    assert!(db.stat("objects_read").parse::<usize>().unwrap() < 500);
    check(&mut db);
    assert_eq!(db.stat("object_access"), "scan");
    db.run("SELECT * FROM brknn_nearest('{5, 6}', 3)");
    assert_eq!(db.stat("objects_read"), "2");
}

#[test]
fn an_index_serves_every_smaller_k() {
    let (_cluster, mut db) = grid::loaded();
    for (k, built, depth) in
        [(4, r#"["index"]"#, "4"), (2, "[]", "4"), (5, r#"["index"]"#, "6"), (1000, r#"["index"]"#, "12")]
    {
        let rows = db.pairs(&format!("SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), {k})"));
        assert_eq!(rows, grid::oracle(&mut db, Rules::default()).rows(k));
        assert_eq!((db.stat("built"), db.text("SELECT index_depth FROM brknn_networks")), (built.into(), depth.into()));
    }
}

#[test]
fn the_ablations_change_the_work_and_not_the_answer() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE vertices AS SELECT v id, v % 10 x, v / 10 y FROM generate_series(0, 99) v;
            UPDATE edges SET cost = 8, reverse_cost = 8; SELECT brknn_load(); SET brknn.method = light",
    );
    let mut work = |setting: &str, counter: &str| {
        db.run(&format!("BEGIN; SET LOCAL brknn.{setting}"));
        check(&mut db);
        db.run("COMMIT");
        db.stat(counter).parse::<u64>().unwrap()
    };
    assert!(work("enable_quick_verify = on", "quick_verified") > 0);
    assert_eq!(work("enable_quick_verify = off", "rtree_nodes"), 0);
    assert!(work("enable_cache = on", "cache_hits") > 0);
    assert!(work("enable_cache = off", "searches") > work("enable_cache = on", "searches"));
    assert!(work("enable_circle_bounds = off", "rtree_nodes") >= work("enable_circle_bounds = on", "rtree_nodes"));
}

#[test]
fn networks_stand_side_by_side_and_by_database() {
    let (cluster, mut db) = grid::loaded();
    db.run("SELECT brknn_load(network => 'outward', travel => 'from_facility')");
    db.run("CREATE DATABASE other");
    let mut other = cluster.connect_to("other", "postgres");
    other.run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(6, 5, 40)));
    assert_ne!(check(&mut other), check(&mut db));
    let outward = db.pairs(&grid::batch_with("'outward'"));
    assert_eq!(outward, grid::oracle(&mut db, Rules { from_facility: true, ..Rules::default() }).rows(grid::K));
    let listed =
        "SELECT network, vertex_count, edge_count, facility_count, directed, travel, tracked FROM brknn_networks";
    assert_eq!(db.text(listed), "default|100|180|12|t|to_facility|t outward|100|180|12|t|from_facility|t");
    db.run("SELECT brknn_drop('outward')");
    assert_eq!(
        db.text("SELECT network, owner, edges, vertices, objects FROM brknn_networks"),
        "default|postgres|edges|NULL|moving_objects"
    );
    check(&mut db);
}

#[test]
fn calls_nest_and_repeat_within_one_statement() {
    let (_cluster, mut db) = grid::loaded();
    let all = check(&mut db);
    assert_eq!(db.pairs("SELECT b.* FROM facilities, brknn_batch(ARRAY[id], 3) b"), all);
    assert_eq!(db.pairs("SELECT (brknn_batch(ARRAY[id], 3)).* FROM facilities"), all);
    db.run(
        "CREATE VIEW served AS SELECT * FROM moving_objects o WHERE EXISTS (SELECT FROM brknn_nearest(ARRAY[o.id], 5))",
    );
    assert_eq!(db.pairs(&grid::batch_with("objects => 'served'")), all);
}

#[test]
fn small_costs_keep_their_precision_beside_large_ones() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("UPDATE edges SET cost = 0.001 + id * 1.234567e-6, reverse_cost = CASE WHEN id % 6 = 0 THEN 1e6 ELSE 0.0017 + id * 3.1e-7 END;
            SELECT brknn_load()");
    grid::assert_close(&db.pairs(BATCH), &grid::expected(&mut db), 2e-8);
}

#[test]
fn huge_markers_among_many_facilities_get_a_wide_index() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(60, 5000, 200)));
    let index_bytes = |db: &mut Db| {
        let bytes = "SELECT memory_bytes FROM brknn_networks";
        let before: i64 = db.one(bytes);
        check(db);
        db.one::<i64>(bytes) - before
    };
    let narrow = index_bytes(&mut db);
    db.run("UPDATE edges SET reverse_cost = 1e11 WHERE id = 6");
    db.run("SELECT brknn_refresh()");
    assert_eq!(index_bytes(&mut db) - narrow, 3600 * 3 * 8);
    grid::check_change(
        &mut db,
        "UPDATE facilities SET (edge_id, fraction) = (SELECT edge_id, fraction FROM moving_objects WHERE id = 1) WHERE id = 1",
    );
}

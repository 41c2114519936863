//! The answers against the brute force, by each method.

use brknn_harness::Db;
use brknn_oracle::Rules;
use brknn_oracle::assignment::{Share, check};

use super::WEIGHED;
use crate::grid;

/// From each object to each facility, whose ids count from 1.
fn distances(db: &mut Db, max_distance: f64) -> Vec<Vec<Option<f64>>> {
    let [objects, facilities] =
        ["moving_objects", "facilities"].map(|table| db.one::<i64>(&format!("SELECT max(id) FROM {table}")));
    let mut table = vec![vec![None; facilities as usize]; objects as usize];
    for (facility, object, distance) in grid::oracle(db, Rules::default()).rows(usize::MAX) {
        table[object as usize - 1][facility as usize - 1] = Some(distance).filter(|&distance| distance <= max_distance);
    }
    table
}

/// The rows of `brknn_assign`, by the positions of ids that count from 1.
pub fn shares(db: &mut Db, call: &str) -> Vec<Share> {
    let rows = db.query(&format!(
        "SELECT origin_id::int - 1, destination_id::int - 1, distance, weight FROM {call} ORDER BY 1, 2"
    ));
    let share = |row: &postgres::Row| {
        let destination = row.get::<_, Option<i32>>(1).map(|id| id as usize);
        assert_eq!(destination.is_some(), row.get::<_, Option<f64>>(2).is_some());
        (row.get::<_, i32>(0) as usize, destination.zip(row.get(2)), row.get(3))
    };
    rows.iter().map(share).collect()
}

#[test]
fn assignments_are_the_best_whatever_the_method_the_travel_and_the_order_of_rows() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "INSERT INTO facilities SELECT n, 1 + n * 31 % 180, n % 9 / 8.0 FROM generate_series(13, 60) n;
         CREATE VIEW blocks AS SELECT *, nullif(id % 9, 4) / 4.0 pupils FROM moving_objects;
         CREATE VIEW schools AS SELECT *, CASE WHEN id <> 7 THEN id % 5 END seats FROM facilities;
         CREATE VIEW shuffled_blocks AS SELECT * FROM blocks ORDER BY md5(id::text);
         CREATE VIEW shuffled_schools AS SELECT * FROM schools ORDER BY id DESC;
         SELECT brknn_load(facilities => '-'); SELECT brknn_load(network => 'back', travel => 'from_facility')",
    );
    let pupils: Vec<f64> = db.one("SELECT array_agg(coalesce(pupils, 0)::float8 ORDER BY id) FROM blocks");
    let seats: Vec<f64> = db.one("SELECT array_agg(coalesce(seats::float8, 'inf') ORDER BY id) FROM schools");
    let ones = [vec![1.0; pupils.len()], vec![1.0; seats.len()]];
    for change in ["SELECT", "BEGIN; UPDATE edges SET cost = -1 WHERE id % 5 = 0 AND reverse_cost >= 0"] {
        db.run(change);
        for (columns, weights, capacities) in [("columns => NULL", &ones[0], &ones[1]), (WEIGHED, &pupils, &seats)] {
            for limit in [f64::INFINITY, 60.0, 20.0] {
                let rest = format!("max_distance => nullif('{limit}', 'inf'::float8), {columns}");
                let expected = shares(&mut db, &format!("brknn_assign('blocks', 'schools', {rest})"));
                check(&expected, &distances(&mut db, limit), weights, capacities);
                for (method, network) in [("light", "default"), ("index", "back")] {
                    db.run(&format!("SET brknn.method = {method}"));
                    let call = format!("brknn_assign_text('shuffled_blocks', 'shuffled_schools', '{network}', {rest})");
                    assert_eq!((shares(&mut db, &call), db.stat("method")), (expected.clone(), method.into()));
                }
                db.run("RESET brknn.method");
            }
        }
    }
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn pairs_are_ranked_by_distance_and_then_by_id() {
    let (_cluster, mut db) = grid::loaded();
    for (k, limit) in [("1", 1e9), ("3", 1e9), ("3", 40.0), ("NULL", 40.0), ("NULL", 1e9), ("2147483647", 0.0)] {
        let mut expected = Vec::new();
        for (origin, row) in (1..).zip(distances(&mut db, limit)) {
            let mut reached: Vec<_> =
                row.into_iter().zip(1..).filter_map(|(way, id)| Some((way? as i64, id))).collect();
            reached.sort_unstable();
            let ranked = reached.into_iter().zip(1..).take(k.parse().unwrap_or(usize::MAX));
            expected.extend(ranked.map(|((distance, id), rank)| format!("{origin}|{id}|{distance}|NULL|{rank}")));
        }
        assert!(!expected.is_empty());
        for (method, twin) in [("light", ""), ("index", ""), ("auto", "_text")] {
            let call = format!("brknn_pairs{twin}('moving_objects', 'facilities', {k}, max_distance => {limit})");
            let sql = format!("SET brknn.method = {method}; SELECT * FROM {call} ORDER BY origin_id::int, rank");
            assert_eq!(db.lines(&sql), expected, "{call} by {method}");
        }
    }
}

#[test]
fn points_pay_their_delays_and_walks_and_follow_their_headings() {
    let cluster = brknn_harness::Cluster::start();
    let mut db = cluster.connect();
    // One street of 1,000 m that takes 100 s. Walking takes 1 s a metre.
    db.run(
        r#"CREATE EXTENSION brknn;
           CREATE TABLE edges AS SELECT 1 id, 1 source, 2 target, 100 AS cost, 100 reverse_cost;
           CREATE TABLE vertices (id, x, y) AS VALUES (1, 1000, 1000), (2, 2000, 1000);
           CREATE TABLE vans (id, x, y, busy, course) AS VALUES (1, 1250, 1010, 7, NULL), (2, 1500, 1000, NULL, 90);
           CREATE TABLE shops (id, x, y, parking) AS VALUES (1, 1250, 1010, 2), (2, 1250, 995, 0);
           SELECT brknn_load(); SELECT brknn_alter('default', '{"off_road_cost": 1}')"#,
    );
    let named =
        r#"columns => '{"origins": {"delay": "busy", "heading": "course"}, "destinations": {"delay": "parking"}}'"#;
    for (method, travel) in [("light", "to_facility"), ("index", "from_facility")] {
        db.run(&format!(r#"SET brknn.method = {method}; SELECT brknn_alter('default', '{{"travel": "{travel}"}}')"#));
        let mut rows = |call: &str| db.text(&format!("SELECT * FROM {call} ORDER BY 1, 2"));
        assert_eq!(rows("brknn_pairs('vans', 'shops')"), "1|1|0|0|1 1|2|15|0|2 2|1|35|250|2 2|2|30|250|1");
        let delayed = "1|1|9|0|1 1|2|22|0|2 2|1|137|1250|2 2|2|130|1250|1";
        assert_eq!(rows(&format!("brknn_pairs('vans', 'shops', {named})")), delayed);
        assert_eq!(rows(&format!("brknn_assign('vans', 'shops', {named})")), "1|1|1|9 2|2|1|130");
        assert_eq!(
            rows(&format!("brknn_assign('vans', 'shops', max_distance => 129, {named})")),
            "1|1|1|9 2|NULL|1|NULL"
        );
    }
}

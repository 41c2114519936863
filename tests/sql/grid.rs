//! The network that most tests use, and the check of an answer against brute force.

use brknn_harness::{Cluster, Db};
use brknn_oracle::{At, Edge, Located, Oracle, Row, Rules};
use postgres::error::SqlState;

pub const K: usize = 3;
pub const BATCH: &str = "SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), 3)";

/// [`BATCH`] with further arguments.
pub fn batch_with(arguments: &str) -> String {
    format!("SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), {K}, {arguments})")
}

/// A square grid with some one-way streets. Costs and fractions make every distance a whole number.
pub fn tables(side: u32, facilities: u32, objects: u32) -> String {
    format!(
        "CREATE TABLE edges (id bigint PRIMARY KEY, source bigint, target bigint, cost float8, reverse_cost float8);
         CREATE TABLE facilities (id bigint PRIMARY KEY, edge_id bigint, fraction float8);
         CREATE TABLE moving_objects (id bigint PRIMARY KEY, edge_id bigint, fraction float8);
         INSERT INTO edges SELECT n, v, w, 8 * (1 + n * 7 % 5), CASE WHEN n % 6 = 0 THEN -1 ELSE 8 * (1 + n * 3 % 4) END
         FROM (SELECT row_number() OVER () n, v, v + step w FROM generate_series(0, {side} * {side} - 1) v, (VALUES (1), ({side})) s (step)
               WHERE v + step < {side} * {side} AND (step > 1 OR (v + 1) % {side} > 0)) roads;
         INSERT INTO facilities SELECT n, 1 + n * 7919::bigint % (2 * {side} * ({side} - 1)), n % 9 / 8.0 FROM generate_series(1, {facilities}) n;
         INSERT INTO moving_objects SELECT n, 1 + n * 104729::bigint % (2 * {side} * ({side} - 1)), n * 5 % 9 / 8.0 FROM generate_series(1, {objects}) n;"
    )
}

pub fn create(db: &mut Db) {
    db.run("CREATE EXTENSION brknn");
    db.run(&tables(10, 12, 200));
}

/// The tables, not yet loaded.
pub fn unloaded() -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    create(&mut db);
    (cluster, db)
}

pub fn loaded() -> (Cluster, Db) {
    let (cluster, mut db) = unloaded();
    db.run("SELECT brknn_load()");
    (cluster, db)
}

pub fn edges(rows: &[postgres::Row]) -> Vec<Edge> {
    let edge = |row: &postgres::Row| Edge {
        id: row.get(0),
        source: row.get(1),
        target: row.get(2),
        cost: row.get(3),
        reverse_cost: row.get(4),
    };
    rows.iter().map(edge).collect()
}

pub fn places(rows: &[postgres::Row]) -> Vec<Located> {
    rows.iter().map(|row| (row.get(0), At::Edge(row.get(1), row.get(2)))).collect()
}

/// The brute force on the tables as this connection sees them.
pub fn oracle(db: &mut Db, rules: Rules) -> Oracle {
    let edges = edges(&db.query("SELECT id, source, target, cost, reverse_cost FROM edges"));
    let mut read = |table: &str| {
        places(&db.query(&format!("SELECT id, edge_id, fraction FROM {table} WHERE edge_id IS NOT NULL ORDER BY id")))
    };
    Oracle::new(&edges, &read("facilities"), &read("moving_objects"), rules)
}

pub fn expected(db: &mut Db) -> Vec<Row> {
    oracle(db, Rules::default()).rows(K)
}

/// Checks the answer for all facilities, and returns it.
#[track_caller]
pub fn check(db: &mut Db) -> Vec<Row> {
    let rows = db.pairs(BATCH);
    assert_eq!(rows, expected(db));
    rows
}

/// Makes a change that must alter the answer, and checks the new one.
#[track_caller]
pub fn check_change(db: &mut Db, change: &str) {
    let before = check(db);
    db.run(change);
    assert_ne!(check(db), before, "{change} changed nothing");
}

/// Checks an error's code, and that its message, detail or hint has each of `words`.
#[track_caller]
pub fn refuses(db: &mut Db, sql: &str, code: SqlState, words: &[&str]) {
    let error = db.error(sql);
    assert_eq!(error.code(), &code, "{sql}\n{error}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{sql}\n{error}\nlacks one of {words:?}");
}

/// Checks that there was exactly one notice or warning, with each of `words`.
#[track_caller]
pub fn told(db: &mut Db, words: &[&str]) {
    let notices = db.notices();
    assert!(
        notices.len() == 1 && words.iter().all(|word| notices[0].contains(word)),
        "{notices:?}\nis not one with {words:?}"
    );
}

#[track_caller]
pub fn assert_close(found: &[Row], expected: &[Row], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found.0, found.1) == (expected.0, expected.1) && (found.2 - expected.2).abs() <= tolerance,
            "{found:?} is not {expected:?}"
        );
    }
}

/// Each method with each way of reading objects, as settings.
pub fn strategies() -> impl Iterator<Item = String> {
    ["light", "auto", "index"].into_iter().flat_map(|method| {
        ["auto", "scan", "probe"]
            .map(|access| format!("SET brknn.method = {method}; SET brknn.object_access = {access}"))
    })
}

/// Waits until the backend is in the state that `condition` on `pg_stat_activity` describes.
pub fn wait_for_backend(db: &mut Db, pid: i32, condition: &str) {
    brknn_harness::wait_until(condition, || {
        db.one(&format!("SELECT EXISTS (SELECT FROM pg_stat_activity WHERE pid = {pid} AND {condition})"))
    });
}

/// How many rows of `edges` a statement reads. Its transaction must be the connection's first, or be open.
pub fn edges_read(db: &mut Db, sql: &str) -> i64 {
    let so_far = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relid = 'edges'::regclass";
    let lines = db.lines(&format!("SET LOCAL enable_seqscan = off; {so_far}; {sql}; {so_far}"));
    lines[lines.len() - 1].parse::<i64>().unwrap() - lines[0].parse::<i64>().unwrap()
}

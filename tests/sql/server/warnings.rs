//! A statement gives each warning once for a network and a table, however often it calls.

use brknn_harness::{Cluster, Db};

use crate::grid::{self, told};
use crate::hint::Hint;

const CALLS: &str = "SELECT count(*) FROM generate_series(1, 20) k, brknn_count('{1}', k)";

fn with_lost_objects() -> (Cluster, Db) {
    let (cluster, mut db) = grid::loaded();
    db.run(
        "INSERT INTO moving_objects VALUES (901, 999, 0), (902, 999, 0); CREATE TABLE vans AS TABLE moving_objects;
         SELECT brknn_load(network => 'other')",
    );
    (cluster, db)
}

#[track_caller]
fn count(db: &mut Db, sql: &str) -> usize {
    db.notices();
    db.run(sql);
    db.notices().len()
}

#[test]
fn many_calls_give_one_warning_for_each_network_and_table() {
    let (_cluster, mut db) = with_lost_objects();
    for (calls, expected) in [
        ("brknn_count('{1}', k)", 1),
        // These warnings would name different rows.
        ("brknn_nearest(ARRAY[901 + k % 2], 1)", 1),
        ("brknn_facilities_near(1000 + k, 1)", 1),
        ("unnest('{default, other}'::text[]) name, brknn_count('{1}', k, name)", 2),
        ("unnest('{vans, moving_objects}'::regclass[]) t, brknn_count('{1}', k, objects => t)", 2),
        ("brknn_count('{1}', k) b LEFT JOIN brknn_objects_near(1000 + k, 1) a ON true", 2),
    ] {
        assert_eq!(
            count(&mut db, &format!("SELECT count(*) FROM generate_series(1, 20) k, {calls}")),
            expected,
            "{calls}"
        );
    }
}

#[test]
fn notices_and_the_warnings_of_builds_come_once_too() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE vans AS SELECT id gid, edge_id, fraction FROM moving_objects");
    db.run("SELECT count(*) FROM generate_series(1, 20) k, brknn_count('{1}', k, objects => 'vans')");
    told(&mut db, &["guessed"]);
    db.run("ALTER TABLE facilities DISABLE TRIGGER ALL");
    db.run(CALLS);
    told(&mut db, &["rebuilt at each call"]);
    db.run("CREATE VIEW shops AS SELECT * FROM facilities WHERE now() IS NOT NULL");
    assert_eq!(
        count(&mut db, "SELECT brknn_load(facilities => 'shops', network => n::text) FROM generate_series(1, 2) n"),
        2
    );
}

#[test]
fn each_statement_is_warned_anew() {
    let (_cluster, mut db) = with_lost_objects();
    db.run(&format!("PREPARE calls AS {CALLS}"));
    assert_eq!(count(&mut db, &format!("{CALLS}; {CALLS}; EXECUTE calls; EXECUTE calls")), 4);
    assert_eq!(count(&mut db, "DO $$ BEGIN FOR k IN 1..5 LOOP PERFORM brknn_count('{1}', k); END LOOP; END $$"), 1);
    assert_eq!(
        count(&mut db, "DO $$ BEGIN FOR k IN 1..5 LOOP PERFORM brknn_count('{1}', k); COMMIT; END LOOP; END $$"),
        5
    );
    db.run("BEGIN");
    let prepared = db.client.prepare(CALLS).unwrap();
    for _ in 0..3 {
        db.client.query(&prepared, &[]).unwrap();
        told(&mut db, &["left out 2 objects"]);
    }
}

#[test]
fn a_null_k_beside_a_distance_says_what_to_call() {
    let (_cluster, mut db) = grid::loaded();
    for (function, first) in
        [("batch", "'{1}'"), ("count", "'{1}'"), ("nearest_text", "'{1}'"), ("facilities_near", "55")]
    {
        let call = |k: &str| format!("SELECT * FROM brknn_{function}({first}, {k}, max_distance => 150) ORDER BY 1, 2");
        let hint = Hint::of_warning(&mut db, &call("NULL"), "let max_distance alone decide");
        assert!(hint.text.contains(&format!("call brknn_{function} with")));
        assert_eq!(db.lines(&call("NULL")), [""; 0]);
        let rows = db.lines(&call(hint.argument("k")));
        assert!(!rows.is_empty() && rows == db.lines(&call("12")), "{function}");
        assert_eq!(count(&mut db, &format!("SELECT brknn_{function}({first}, NULL)")), 0);
    }
    assert_eq!(count(&mut db, "SELECT brknn_objects_near(55, NULL, max_distance => 150)"), 0);
}

//! Under `SERIALIZABLE`, a call counts as a read of its tables, also where the cache spares the reading.

use brknn_harness::Cluster;
use postgres::error::SqlState as Code;

use crate::grid::{self, check};

const COUNT: &str = "SELECT * FROM brknn_count('{1}', 1)";

/// Two transactions each make `call`, and then `write` with their own number for `@`. Returns the
/// error of the second, which commits last.
fn skew(cluster: &Cluster, call: &str, write: &str) -> Option<Code> {
    let (mut first, mut second) = (cluster.connect(), cluster.connect());
    for db in [&mut first, &mut second] {
        db.run(&format!("BEGIN ISOLATION LEVEL SERIALIZABLE; {call}"));
    }
    first.run(&format!("{}; COMMIT", write.replace('@', "1")));
    let outcome = second.client.batch_execute(&format!("{}; COMMIT", write.replace('@', "2")));
    outcome.err().map(|error| error.code().unwrap().clone())
}

#[test]
fn write_skew_is_caught_through_every_table_warm_and_cold() {
    let (cluster, _) = grid::loaded();
    // Inserts read nothing, so only the call can cause the conflict.
    for (table, row) in [("edges", "@, 55, 8, 8"), ("facilities", "@, 0.5"), ("moving_objects", "@, 0.5")] {
        for state in ["warm", "stale", "cold"] {
            let mut db = cluster.connect();
            db.run(&format!("DELETE FROM {table} WHERE id > 900"));
            db.run(&format!("INSERT INTO {table} VALUES (909, {})", row.replace('@', "9")));
            match state {
                "warm" => drop(check(&mut db)),
                "cold" => cluster.control("restart"),
                _ => {}
            }
            let outcome = skew(&cluster, COUNT, &format!("INSERT INTO {table} VALUES (90@, {row})"));
            assert_eq!(outcome, Some(Code::T_R_SERIALIZATION_FAILURE), "{table}, {state}");
            check(&mut cluster.connect());
        }
    }
}

#[test]
fn write_skew_is_caught_for_every_query_and_through_views_and_partitions() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE facilities RENAME TO part; CREATE TABLE shops (LIKE part) PARTITION BY RANGE (id);
         ALTER TABLE shops ATTACH PARTITION part DEFAULT; CREATE VIEW facilities AS TABLE shops; SELECT brknn_load()",
    );
    for call in [
        "batch('{1}', 3)",
        "nearest('{1}', 3)",
        "zone('{1}', 3)",
        "sites('moving_objects', 3)",
        "choose_sites('moving_objects', 3)",
        "facilities_near(55, 3)",
        "routes('{1}', '{1}')",
    ] {
        for table in ["shops", "part"] {
            db.run("DELETE FROM shops WHERE id > 900");
            check(&mut db);
            let outcome =
                skew(&cluster, &format!("SELECT brknn_{call}"), &format!("INSERT INTO {table} VALUES (90@, @, 0.5)"));
            assert_eq!(outcome, Some(Code::T_R_SERIALIZATION_FAILURE), "{call}, {table}");
        }
    }
}

#[test]
fn a_write_that_came_before_the_call_is_a_conflict_too() {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE decisions (served bigint)");
    for is_committed in [false, true] {
        db.run("DELETE FROM facilities WHERE id > 900");
        check(&mut db);
        let (mut opener, mut planner) = (cluster.connect(), cluster.connect());
        planner.run("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT 1");
        opener.run("BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE decisions; INSERT INTO facilities VALUES (901, 1, 0.5)");
        if is_committed {
            opener.run("COMMIT");
        }
        let decide = "INSERT INTO decisions SELECT object_count FROM brknn_count('{1}', 1); COMMIT";
        let outcome = planner.client.batch_execute(decide).and_then(|()| opener.client.batch_execute("COMMIT"));
        assert_eq!(outcome.unwrap_err().code(), Some(&Code::T_R_SERIALIZATION_FAILURE));
    }
}

#[test]
fn readers_that_write_elsewhere_do_not_conflict() {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE decisions (id int)");
    assert_eq!(skew(&cluster, COUNT, "INSERT INTO decisions VALUES (@)"), None);
}

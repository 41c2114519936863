//! A call that waits for a table's lock answers from what the holder committed, as plain SQL does.
//! `TRUNCATE` and most rewrites leave nothing for an older snapshot to see.

use brknn_harness::{Cluster, Db, wait_until};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check};

/// Each of these reads the roads, the facilities and the objects.
const QUERIES: [&str; 8] = [
    "SELECT * FROM brknn_batch('{1, 2, 3}', 3) ORDER BY 1, 2",
    "SELECT * FROM brknn_count('{1, 2, 3}', 3) ORDER BY 1",
    "SELECT * FROM brknn_nearest('{1, 2, 3}', 3) ORDER BY 1, rank",
    "SELECT * FROM brknn_sites('lots', 3) ORDER BY 1",
    "SELECT * FROM brknn_choose_sites('lots', 3) ORDER BY 1",
    "SELECT * FROM brknn_objects_near(55, 9) ORDER BY rank",
    "SELECT * FROM brknn_routes('{1, 2, 3}', '{4, 5, 6}') ORDER BY 1",
    "BEGIN; CREATE TEMP TABLE members (facility_id int, object_id int);
     SELECT * FROM brknn_sync('members', '{1, 2, 3}', 3) ORDER BY 1, 2; ROLLBACK",
];

/// Each table, with a column and a new value for it that alters the answers.
const EDITS: [(&str, &str, &str); 3] = [
    ("edges", "cost", "cost + 8"),
    ("facilities", "fraction", "1 - fraction"),
    ("moving_objects", "fraction", "1 - fraction"),
];

fn prepared(setup: &str) -> (Cluster, Db) {
    let (cluster, mut db) = grid::unloaded();
    db.run(&format!("CREATE TABLE lots AS SELECT * FROM moving_objects WHERE id < 9; {setup}; SELECT brknn_load()"));
    (cluster, db)
}

fn reload(table: &str, column: &str, value: &str) -> String {
    format!(
        "CREATE TEMP TABLE kept AS TABLE {table}; UPDATE kept SET {column} = {value};
         TRUNCATE {table}; INSERT INTO {table} TABLE kept"
    )
}

fn swap(table: &str, column: &str, value: &str) -> String {
    format!(
        "CREATE TABLE next AS TABLE {table}; UPDATE next SET {column} = {value};
         DROP TABLE {table}; ALTER TABLE next RENAME TO {table}"
    )
}

/// Queues `change` for the lock on `table`, queues each call behind it, and then lets them all go.
fn behind(cluster: &Cluster, table: &str, change: &str, calls: &[&str]) -> Vec<Result<Vec<String>, postgres::Error>> {
    let mut watcher = cluster.connect();
    std::thread::scope(|scope| {
        // A panic in here closes this connection, so that the threads can end.
        let mut holder = cluster.connect();
        holder.run(&format!("BEGIN; SELECT FROM {table} LIMIT 1"));
        let mut queue = |sql: &str| {
            let (mut db, statement) = (cluster.connect(), sql.to_owned());
            let is_waiting = format!("SELECT pg_blocking_pids({}) <> '{{}}'", db.pid());
            let thread = scope.spawn(move || db.try_lines(&statement));
            wait_until("the statement waits", || {
                assert!(!thread.is_finished(), "{sql}\ndid not wait for {table}");
                watcher.one(&is_waiting)
            });
            thread
        };
        let changing = queue(change);
        let calling: Vec<_> = calls.iter().map(|call| queue(call)).collect();
        holder.run("COMMIT");
        changing.join().unwrap().expect(change);
        calling.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// The calls that waited must give what later calls give, and those must agree with the brute force.
#[track_caller]
fn check_behind(cluster: &Cluster, db: &mut Db, table: &str, change: &str, calls: &[&str]) {
    for (call, answer) in calls.iter().zip(behind(cluster, table, change, calls)) {
        let answer = answer.unwrap_or_else(|error| panic!("{call}\nbehind {change}\nfailed: {error:?}"));
        assert!(!answer.is_empty(), "{call}\nbehind {change}\ngave no rows");
        assert_eq!(answer, db.lines(call), "{call}\nbehind {change}");
    }
    assert!(!check(db).is_empty());
}

/// Replaces a column by another with the same values. An older snapshot sees only NULLs in the new one.
fn replace_column(table: &str, column: &str) -> String {
    format!(
        "ALTER TABLE {table} ADD next float8; UPDATE {table} SET next = {column};
         ALTER TABLE {table} DROP {column}; ALTER TABLE {table} RENAME next TO {column}"
    )
}

#[test]
fn a_call_behind_a_truncate_sees_the_new_rows() {
    let (cluster, mut db) = prepared("");
    for (table, column, value) in EDITS {
        for access in ["scan", "probe"] {
            db.run(&format!("ALTER DATABASE postgres SET brknn.object_access = {access}"));
            check_behind(&cluster, &mut db, table, &reload(table, column, value), &QUERIES);
        }
    }
}

#[test]
fn a_call_behind_a_rewrite_sees_the_new_rows() {
    let (cluster, mut db) = prepared("");
    for (table, column, value) in EDITS {
        for change in [
            format!("ALTER TABLE {table} ALTER {column} TYPE float8 USING {value}"),
            format!("ALTER TABLE {table} ADD noise float8 DEFAULT random()"),
            format!("ALTER TABLE {table} SET UNLOGGED"),
            format!("UPDATE {table} SET {column} = {value}; CLUSTER {table} USING {table}_pkey"),
            format!("VACUUM FULL {table}"),
        ] {
            check_behind(&cluster, &mut db, table, &change, &QUERIES);
        }
    }
}

#[test]
fn a_call_waits_for_the_tables_under_views_and_partitions() {
    for parent in [
        "CREATE VIEW @ AS TABLE @_rows",
        "CREATE TABLE @ (LIKE @_rows) PARTITION BY RANGE (id); ALTER TABLE @ ATTACH PARTITION @_rows DEFAULT",
        "CREATE TABLE @ (LIKE @_rows); ALTER TABLE @_rows INHERIT @",
        "CREATE TABLE @_all (LIKE @_rows) PARTITION BY RANGE (id); ALTER TABLE @_all ATTACH PARTITION @_rows DEFAULT;
         CREATE VIEW @_inner AS TABLE @_all; CREATE VIEW @ AS TABLE @_inner",
    ] {
        let setup = EDITS.map(|(table, ..)| format!("ALTER TABLE @ RENAME TO @_rows; {parent};").replace('@', table));
        let (cluster, mut db) = prepared(&setup.concat());
        for (table, column, value) in EDITS {
            let rows = format!("{table}_rows");
            check_behind(&cluster, &mut db, &rows, &reload(&rows, column, value), &QUERIES);
        }
    }
}

#[test]
fn a_call_behind_the_refresh_of_a_materialized_view_sees_the_new_rows() {
    for (table, column, value) in EDITS {
        let (cluster, mut db) =
            prepared(&format!("ALTER TABLE {table} RENAME TO base; CREATE MATERIALIZED VIEW {table} AS TABLE base"));
        // Roads and facilities in a materialized view are not tracked.
        let follow = if table == "moving_objects" { "" } else { "SELECT brknn_refresh()" };
        let change = format!("UPDATE base SET {column} = {value}; REFRESH MATERIALIZED VIEW {table}; {follow}");
        check_behind(&cluster, &mut db, table, &change, &QUERIES);
    }
}

#[test]
fn a_call_behind_a_swap_reads_the_new_table_or_asks_for_a_refresh() {
    let (cluster, mut db) = prepared("");
    for (table, column, value) in EDITS {
        let change = swap(table, column, value);
        if table == "moving_objects" {
            check_behind(&cluster, &mut db, table, &change, &QUERIES);
            continue;
        }
        check_behind(&cluster, &mut db, table, &format!("{change}; SELECT brknn_refresh()"), &QUERIES);
        for answer in behind(&cluster, table, &change, &QUERIES) {
            assert_eq!(answer.unwrap_err().code(), Some(&Code::OBJECT_NOT_IN_PREREQUISITE_STATE));
        }
        db.run("SELECT brknn_refresh()");
    }
}

#[test]
fn tables_that_are_arguments_are_waited_for_too() {
    let (cluster, mut db) = prepared("CREATE VIEW free_lots AS TABLE lots");
    let calls = [
        "SELECT * FROM brknn_sites('lots', 3) ORDER BY 1",
        "SELECT * FROM brknn_sites('free_lots', 3) ORDER BY 1",
        "SELECT * FROM brknn_snap('lots') ORDER BY 1",
        "SELECT * FROM brknn_snap('free_lots') ORDER BY 1",
        "SELECT * FROM brknn_count('{1, 2, 3}', 12, objects => 'free_lots') ORDER BY 1",
    ];
    for change in [&reload("lots", "fraction", "1 - fraction"), "ALTER TABLE lots ADD noise float8 DEFAULT random()"] {
        check_behind(&cluster, &mut db, "lots", change, &calls);
    }
}

#[test]
fn calls_that_read_no_objects_see_the_new_rows() {
    let (cluster, mut db) = prepared("");
    for (table, column, value) in &EDITS[..2] {
        for call in [
            "SELECT * FROM brknn_zone('{1, 2, 3}', 3) ORDER BY 1, 2, from_fraction",
            "SELECT * FROM brknn_snap('lots') ORDER BY 1",
            "SELECT * FROM brknn_facilities_near(55, 3) ORDER BY rank",
            "SELECT edge_count, facility_count FROM brknn_refresh()",
            "SELECT edge_count, facility_count FROM brknn_load()",
        ] {
            check_behind(&cluster, &mut db, table, &reload(table, column, value), &[call]);
        }
    }
}

#[test]
fn a_call_that_waited_still_sees_its_own_transactions_writes() {
    let (cluster, mut db) = prepared("");
    let call = format!("BEGIN; DELETE FROM facilities WHERE id = 1; {BATCH} ORDER BY 1, 2; ROLLBACK");
    check_behind(&cluster, &mut db, "moving_objects", &reload("moving_objects", "fraction", "0.5"), &[&call]);
}

#[test]
fn under_repeatable_read_a_call_that_waited_keeps_its_snapshot() {
    let (cluster, mut db) = prepared("");
    let before = db.lines(QUERIES[0]);
    let call = format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {}; COMMIT", QUERIES[0]);
    let answers = behind(&cluster, "edges", "UPDATE edges SET cost = cost + 8; LOCK edges", &[&call]);
    assert_eq!(answers[0].as_ref().unwrap(), &before);
    assert_ne!(db.lines(QUERIES[0]), before);
}

#[test]
fn a_call_behind_a_migration_of_a_column_sees_the_new_rows() {
    let (cluster, mut db) = prepared("");
    for (table, column, _) in EDITS {
        check_behind(&cluster, &mut db, table, &replace_column(table, column), &QUERIES);
    }
    let units =
        "LOCK moving_objects; UPDATE moving_objects SET fraction = 1 - fraction; UPDATE edges SET cost = cost + 8";
    check_behind(&cluster, &mut db, "moving_objects", units, &QUERIES);
}

#[test]
fn later_calls_of_a_statement_that_waited_see_the_new_rows_too() {
    let (cluster, mut db) = prepared("ALTER TABLE facilities RENAME TO shops; CREATE VIEW facilities AS TABLE shops");
    let calls = "SELECT k, c.* FROM generate_series(1, 3) k, brknn_count('{1, 2, 3}', k) c ORDER BY 1, 2";
    for table in ["moving_objects", "shops"] {
        let change = format!("LOCK {table}; UPDATE {table} SET fraction = 1 - fraction");
        check_behind(&cluster, &mut db, table, &change, &[calls]);
    }
}

#[test]
fn a_migration_that_commits_after_the_snapshot_is_seen_without_a_wait_for_the_table() {
    let (cluster, mut db) = prepared("");
    let call = "SELECT * FROM brknn_count('{1, 2, 3}', 3 + length(pg_advisory_xact_lock_shared(1)::text)) ORDER BY 1";
    let expected = db.lines(call);
    for (table, column, _) in EDITS {
        let mut caller = cluster.connect();
        let pid = caller.pid();
        db.run("SELECT pg_advisory_lock(1)");
        let thread = std::thread::spawn(move || caller.lines(call));
        grid::wait_for_backend(&mut db, pid, "wait_event = 'advisory'");
        db.run(&replace_column(table, column));
        db.run("SELECT pg_advisory_unlock(1)");
        assert_eq!(thread.join().unwrap(), expected, "{table}");
    }
}

#[test]
fn a_call_waits_for_the_tables_that_a_policy_reads() {
    let (cluster, mut db) = prepared(
        "CREATE TABLE shifts AS SELECT id FROM moving_objects WHERE id % 2 = 0; CREATE ROLE dispatcher;
         GRANT SELECT ON ALL TABLES IN SCHEMA public TO dispatcher; ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY;
         CREATE POLICY on_shift ON moving_objects USING (id IN (TABLE shifts))",
    );
    let call = format!("SET ROLE dispatcher; {}; RESET ROLE", QUERIES[0]);
    check_behind(&cluster, &mut db, "shifts", &reload("shifts", "id", "id - 1"), &[&call]);
}

#[test]
fn a_sync_behind_a_migration_reports_no_change() {
    let (cluster, mut db) = prepared("CREATE TABLE members (facility_id int, object_id int)");
    let sync = "SELECT * FROM brknn_sync('members', '{1, 2, 3}', 3)";
    db.run(sync);
    let answers = behind(&cluster, "moving_objects", &replace_column("moving_objects", "fraction"), &[sync]);
    assert_eq!(answers[0].as_ref().unwrap(), &[""; 0]);

    // The members that leave with their objects are gone for the snapshot that finds the pairs.
    let change =
        "LOCK moving_objects; DELETE FROM moving_objects WHERE id % 2 = 0; DELETE FROM members WHERE object_id % 2 = 0";
    assert_eq!(behind(&cluster, "moving_objects", change, &[sync])[0].as_ref().unwrap(), &[""; 0]);
    assert_eq!(db.lines(sync), [""; 0]);
}

//! Tracking costs writers no waiting, no privileges and no growing table.

use crate::grid::{self, check};

#[test]
fn writers_never_wait_for_each_other_or_for_a_reload() {
    let (cluster, mut db) = grid::loaded();
    db.run("UPDATE facilities SET fraction = 0.5; UPDATE edges SET cost = 8");
    db.run("BEGIN; SELECT brknn_load(); SELECT brknn_refresh()");
    let mut writers: Vec<_> = (1..=6).map(|id| (id, cluster.connect())).collect();
    for (id, writer) in &mut writers {
        let level = ["READ COMMITTED", "REPEATABLE READ"][*id % 2];
        writer.run(&format!("SET lock_timeout = '5s'; BEGIN ISOLATION LEVEL {level}; UPDATE facilities SET edge_id = 100 + id WHERE id = {id}"));
    }
    for (id, writer) in writers.iter_mut().rev() {
        writer.run(&format!("UPDATE edges SET cost = 16 WHERE id = {id}; COMMIT"));
    }
    db.run("COMMIT");
    check(&mut db);
}

#[test]
fn serializable_writers_do_not_conflict_through_tracking() {
    let (cluster, mut db) = grid::loaded();
    db.run("DELETE FROM facilities WHERE id = 1");
    let mut writers: Vec<_> = (21..24).map(|id| (id, cluster.connect())).collect();
    writers.iter_mut().for_each(|(_, writer)| writer.run("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT 1"));
    writers.iter_mut().for_each(|(id, writer)| writer.run(&format!("INSERT INTO facilities VALUES ({id}, {id}, 0.5)")));
    writers.iter_mut().for_each(|(_, writer)| writer.run("COMMIT"));
    check(&mut db);
}

#[test]
fn a_writer_needs_no_privilege_of_ours() {
    let cluster = brknn_harness::Cluster::start();
    let mut db = cluster.connect();
    db.run(&grid::tables(10, 12, 200));
    db.run("ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC; CREATE SCHEMA hidden; CREATE EXTENSION brknn SCHEMA hidden;
            SET search_path = public, hidden; SELECT brknn_load(); CREATE USER clerk; GRANT INSERT, TRUNCATE ON facilities TO clerk");
    check(&mut db);
    cluster.connect_to("postgres", "clerk").run("TRUNCATE facilities; INSERT INTO facilities VALUES (1, 1, 0.5)");
    assert!(check(&mut db).iter().all(|row| row.0 == 1));
}

#[test]
fn what_is_recorded_does_not_grow() {
    let (_cluster, mut db) = grid::loaded();
    db.run("DO $$ BEGIN FOR n IN 1..5000 LOOP UPDATE facilities SET fraction = n % 9 / 8.0 WHERE id = 1; COMMIT; END LOOP; END $$");
    assert_eq!(db.text("SELECT count(*), pg_relation_size('brknn_changes') <= 32768 FROM brknn_changes"), "1|t");
    check(&mut db);
    db.run("SELECT brknn_drop()");
    assert_eq!(db.text("SELECT count(*) FROM brknn_changes; SELECT count(*) FROM pg_trigger"), "0 0");
}

#[test]
fn triggers_stay_while_another_network_needs_them() {
    let (_cluster, mut db) = grid::loaded();
    db.run("SELECT brknn_load(network => 'other'); SELECT brknn_drop('other')");
    grid::check_change(&mut db, "DELETE FROM facilities WHERE id = 1");
    assert_eq!((db.text("SELECT count(*) FROM pg_trigger"), db.notices()), ("4".into(), vec![]));
}

#[test]
fn managing_one_network_does_not_wait_for_anothers_tables() {
    let (cluster, mut db) = grid::loaded();
    db.run(&format!(
        "CREATE SCHEMA b; SET search_path = b, public; {} SELECT brknn_load(network => 'b')",
        grid::tables(4, 3, 9)
    ));
    let mut holder = cluster.connect();
    holder.run("BEGIN; TRUNCATE facilities");
    db.run("SET lock_timeout = '5s'; SELECT brknn_refresh('b'); SELECT brknn_drop('b')");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "4");
}

#[test]
fn a_network_newer_than_the_snapshot_is_not_dropped_in_silence() {
    let (cluster, mut db) = grid::unloaded();
    let mut old = cluster.connect();
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("SELECT brknn_load()");
    grid::refuses(&mut old, "SELECT brknn_drop()", postgres::error::SqlState::T_R_SERIALIZATION_FAILURE, &["Retry"]);
    check(&mut db);
}

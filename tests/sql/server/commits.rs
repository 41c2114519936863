//! Writers beside a first load, an old snapshot, and in a read-only transaction.

use brknn_harness::{Cluster, Db};

use crate::grid::{self, BATCH, check, check_change};

#[test]
fn writers_do_not_wait_for_the_first_loads_build() {
    for (table, write) in [
        ("edges", "UPDATE base SET cost = cost + 8; DELETE FROM facilities WHERE id = 1"),
        ("facilities", "UPDATE edges SET cost = cost + 8; DELETE FROM base WHERE id = 1"),
    ] {
        let (cluster, mut db) = grid::unloaded();
        db.run(&format!(
            "CREATE FUNCTION gate(bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
                 IF $1 = 9 THEN PERFORM pg_advisory_xact_lock_shared(1); END IF; RETURN true; END $$;
             ALTER TABLE {table} RENAME TO base; CREATE VIEW {table} AS SELECT * FROM base WHERE gate(id)"
        ));
        let mut loader = cluster.connect();
        let pid = loader.pid();
        std::thread::scope(|scope| {
            // A panic in here closes this connection, which opens the gate.
            let mut writer = cluster.connect();
            writer.run("SET lock_timeout = '5s'; SELECT pg_advisory_lock(1)");
            let loading = scope.spawn(|| loader.text("SELECT tracked FROM brknn_load()"));
            grid::wait_for_backend(&mut db, pid, "wait_event = 'advisory'");
            writer.run(write);
            writer.run("SELECT pg_advisory_unlock(1)");
            assert_eq!(loading.join().unwrap(), "t");
        });
        // No trigger saw that write, and yet it counts.
        check(&mut loader);
        check(&mut db);
        check_change(&mut db, write);
    }
}

/// The buffers of brknn's own tables and indexes that one more write touches, after `commits` others.
fn buffers_of_write(db: &mut Db, commits: u32) -> i64 {
    let write = "UPDATE facilities SET edge_id = edge_id % 170 + 1 WHERE id = 1";
    let touched = "SELECT sum(pg_stat_get_xact_blocks_fetched(oid))::bigint FROM pg_class WHERE relname LIKE 'brknn%'";
    db.run(&format!("DO $$ BEGIN FOR n IN 1..{commits} LOOP {write}; COMMIT; END LOOP; END $$"));
    db.run("BEGIN");
    let before: i64 = db.one(touched);
    db.run(write);
    let after: i64 = db.one(touched);
    db.run("COMMIT");
    after - before
}

#[test]
fn a_commit_costs_no_more_while_a_snapshot_is_held() {
    let (cluster, mut db) = grid::loaded();
    let mut report = cluster.connect();
    report.run("BEGIN ISOLATION LEVEL REPEATABLE READ");
    let seen = check(&mut report);
    let (early, late) = (buffers_of_write(&mut db, 10), buffers_of_write(&mut db, 6000));
    // A write may also start a new page, in the table and in its index.
    assert!(early > 0 && late <= early + 10, "a write touched {early} buffers at first, and then {late}");
    assert_eq!(report.pairs(BATCH), seen);
    assert_ne!(check(&mut db), seen);
}

#[test]
fn a_tracked_temporary_table_can_be_written_in_a_read_only_transaction() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    let tables = grid::tables(5, 4, 20).replace("CREATE TABLE", "CREATE TEMP TABLE");
    db.run(&format!("CREATE EXTENSION brknn; {tables} SELECT brknn_load()"));
    for write in
        ["DELETE FROM facilities WHERE id = (SELECT min(id) FROM facilities)", "UPDATE edges SET cost = cost + 8"]
    {
        let before = check(&mut db);
        db.run("BEGIN READ ONLY");
        check_change(&mut db, write);
        db.run("ROLLBACK");
        assert_eq!(check(&mut db), before);
        db.run(&format!("BEGIN READ ONLY; {write}; COMMIT"));
        assert_ne!(check(&mut db), before);
    }
}

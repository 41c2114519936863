//! brknn never harms a statement that does not use it.

use brknn_harness::{Cluster, Db, wait_until};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check};
use crate::hint::Hint;

const UNRELATED_DROPS: &str = "CREATE SCHEMA unrelated; DROP SCHEMA unrelated; DROP EXTENSION IF EXISTS absent;
                               CREATE ROLE leaver; DROP OWNED BY leaver; DROP ROLE leaver";

#[test]
fn idle_connections_leave_segment_slots_for_parallel_queries() {
    let (cluster, mut db) = grid::unloaded();
    db.run("SELECT brknn_load(); SELECT brknn_load(network => 'n' || n) FROM generate_series(1, 20) n");
    let ask_all = "SELECT count(*) FROM generate_series(1, 20) n, brknn_count('{1}', 1, 'n' || n)";
    let mut pool = Vec::new();
    // Each connection maps 60 new layers, and the cluster has fewer than 700 slots.
    for n in 0..30 {
        db.run(&format!("INSERT INTO edges VALUES (900 + {n}, {n}, 99, 800, 800)"));
        let mut pooled = cluster.connect();
        assert_eq!((pooled.text(ask_all), pooled.notices()), ("20".into(), vec![]));
        pool.push(pooled);
    }
    assert_eq!(db.text(ask_all), "20");
    check(&mut pool[0]);
    let plan = db.text(
        "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
         SET max_parallel_workers_per_gather = 1; EXPLAIN ANALYZE SELECT count(*) FROM edges",
    );
    assert!(plan.contains("Workers Launched: 1"), "{plan}");
}

#[test]
fn drops_work_without_the_library() {
    let (cluster, mut db) = grid::loaded();
    db.run("UPDATE pg_proc SET probin = '$libdir/brknn_gone' WHERE probin = '$libdir/brknn'");
    let mut db = cluster.connect();
    db.run(UNRELATED_DROPS);
    db.run("DROP EXTENSION brknn CASCADE");
    db.run("DELETE FROM facilities WHERE id = 1");
}

/// Restarts the server, and lets the lock table take all the spare room in shared memory for good.
fn without_spare_memory(cluster: &Cluster) -> Db {
    cluster.control("restart");
    let mut db = cluster.connect();
    let overflow = "SELECT count(pg_advisory_xact_lock(n)) FROM generate_series(1, 1000000) n";
    grid::refuses(&mut db, overflow, Code::OUT_OF_MEMORY, &[]);
    db
}

#[test]
fn without_spare_shared_memory_a_call_works_or_asks_for_a_restart() {
    let (cluster, _) = grid::loaded();
    let mut db = without_spare_memory(&cluster);
    for call in ["SELECT brknn_load()", BATCH, "TABLE brknn_networks", "TABLE brknn_progress", BATCH] {
        if let Err(error) = db.try_lines(call) {
            let error = error.as_db_error().unwrap();
            assert_eq!(error.code(), &Code::OUT_OF_MEMORY, "{call}\n{error}");
            Hint::of_error(&mut db, call, "Restart the server");
        }
    }
    cluster.control("restart");
    check(&mut cluster.connect());
}

#[test]
fn without_spare_shared_memory_writes_and_drops_work() {
    let (cluster, mut db) = grid::loaded();
    db.run("SELECT brknn_load(network => 'other')");
    let mut db = without_spare_memory(&cluster);
    for statement in [
        "UPDATE edges SET cost = 8; DELETE FROM facilities WHERE id = 1",
        "TRUNCATE facilities",
        UNRELATED_DROPS,
        "SELECT brknn_drop('other')",
        "DROP EXTENSION brknn",
    ] {
        db.run(statement);
    }
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
}

#[test]
fn loading_the_library_applies_no_configuration_that_is_pending() {
    let (cluster, mut db) = grid::loaded();
    for cap in ["8MB", "4GB"] {
        db.run("ALTER SYSTEM RESET work_mem");
        db.run(&format!("ALTER SYSTEM SET brknn.max_memory = '{cap}'"));
        db.run("SELECT pg_reload_conf()");
        wait_until("the setting arrives", || db.text("SHOW brknn.max_memory") == cap);
        db.run("ALTER SYSTEM SET work_mem = '77MB'");
        for first in ["", "SET brknn.max_memory = '1TB'"] {
            let mut other = cluster.connect();
            other.run(first);
            check(&mut other);
            assert_eq!(other.text("SHOW work_mem; SHOW brknn.max_memory"), format!("4MB {cap}"), "{first}");
        }
    }
}

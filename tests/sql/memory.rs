//! One copy for all backends, given back when it is no longer needed.

use brknn_harness::{Cluster, Db, memory, wait_until};

use crate::grid::{self, BATCH, check};

fn shared(db: &mut Db) -> i64 {
    db.one("SELECT sum(memory_bytes)::bigint FROM brknn_networks")
}

fn town(cluster: &Cluster, database: &str) -> Db {
    let mut db = cluster.connect_to(database, "postgres");
    db.run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(300, 900, 200)));
    db
}

/// The segments that a query maps, beyond those of PostgreSQL itself.
fn segments_of_query(cluster: &Cluster, database: &str) -> (Db, Vec<String>) {
    let mut db = cluster.connect_to(database, "postgres");
    // This maps the registry.
    db.run("TABLE brknn_networks");
    let before = memory::segments(&mut db);
    db.run(BATCH);
    let mut ours = memory::segments(&mut db);
    // The statistics system grows by segments of 1 MB.
    ours.retain(|file| !before.contains(file) && memory::bytes_of(std::slice::from_ref(file)) != 1 << 20);
    // The topology, the metric, its version, the facilities and the index.
    assert_eq!(ours.len(), 5);
    (db, ours)
}

#[test]
fn a_second_connection_neither_loads_nor_copies() {
    let cluster = Cluster::start();
    let mut first = town(&cluster, "postgres");
    let (expected, mut second) = (first.pairs(BATCH), cluster.connect());
    second.run("BEGIN");
    let private = memory::status(&mut second, "RssAnon");
    assert_eq!(second.pairs(BATCH), expected);
    assert_eq!(second.stat("built"), "[]");
    assert_eq!(
        second.text("SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'edges'"),
        "0"
    );
    assert!(memory::status(&mut second, "RssAnon") - private < shared(&mut first) / 4);
    let (_, segments) = segments_of_query(&cluster, "postgres");
    assert!(segments.iter().all(|file| memory::segments(&mut first).contains(file)));
    assert_eq!(memory::bytes_of(&segments), shared(&mut first) as u64);
}

#[test]
fn a_restart_rebuilds_once_however_many_ask() {
    let cluster = Cluster::roomy();
    let expected = town(&cluster, "postgres").pairs(BATCH);
    cluster.control("restart");
    assert_eq!(cluster.connect().text("SELECT vertex_count, memory_bytes FROM brknn_networks"), "90000|0");
    let ask = || {
        let mut db = cluster.connect();
        assert_eq!(db.pairs(BATCH), expected);
        db.stat("built")
    };
    let built: String =
        std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(ask)).map(|thread| thread.join().unwrap()).concat());
    assert_eq!(["roads", "facilities", "index"].map(|layer| built.matches(layer).count()), [1; 3]);
}

#[test]
fn dropping_frees_memory_though_idle_connections_have_it_mapped() {
    let cluster = Cluster::start();
    let mut admin = cluster.connect();
    admin.run("CREATE EXTENSION brknn");
    for (database, removal) in [
        ("a", "SELECT brknn_drop()"),
        ("b", "DROP EXTENSION brknn"),
        ("c", "CREATE VIEW fewer AS SELECT * FROM edges WHERE id > 1; SELECT brknn_load('fewer')"),
        ("d", ""),
    ] {
        admin.run(&format!("CREATE DATABASE {database}"));
        let mut db = town(&cluster, database);
        let (_idle, segments) = segments_of_query(&cluster, database);
        if removal.is_empty() {
            admin.run("DROP DATABASE d WITH (FORCE)");
            admin.run("TABLE brknn_networks");
        } else {
            db.run(&format!("BEGIN; {removal}; ROLLBACK"));
            assert_eq!(segments_of_query(&cluster, database).1, segments);
            db.run(removal);
            assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), if database == "c" { "4" } else { "0" });
        }
        wait_until("the memory is free", || memory::bytes_of(&segments) == 0);
    }
}

#[test]
fn a_running_reader_outlives_a_reload_and_a_drop() {
    let (cluster, mut db) = grid::unloaded();
    db.run("SELECT brknn_load(track_changes => false); SELECT pg_advisory_lock(1);
            CREATE VIEW held_up AS SELECT * FROM moving_objects WHERE id <> 100 OR pg_advisory_lock_shared(1) IS NOT NULL");
    let (expected, mut reader) = (check(&mut db), cluster.connect());
    let pid = reader.pid();
    std::thread::scope(|scope| {
        let reading = scope.spawn(|| reader.pairs(&grid::batch_with("objects => 'held_up'")));
        grid::wait_for_backend(&mut db, pid, "wait_event = 'advisory'");
        db.run("UPDATE edges SET cost = 80; SELECT brknn_refresh()");
        check(&mut db);
        db.run("SELECT brknn_drop()");
        db.run("SELECT pg_advisory_unlock(1)");
        assert_eq!(reading.join().unwrap(), expected);
    });
}

/// Repeats `body` and checks that memory stays as it was after a tenth of the repeats.
fn stays_flat(db: &mut Db, repeats: usize, body: &str) {
    let mut measure = |repeats: usize| {
        (0..repeats).for_each(|_| db.run(body));
        (shared(db), memory::bytes_of(&memory::segments(db)), memory::status(db, "RssAnon"))
    };
    let (before, after) = (measure(repeats / 10), measure(repeats));
    assert_eq!((before.0, before.1), (after.0, after.1));
    assert!(after.2 - before.2 < 512 << 10, "private memory grew from {} to {}", before.2, after.2);
}

#[test]
fn memory_is_flat_over_1000_reloads() {
    let (_cluster, mut db) = grid::loaded();
    stays_flat(&mut db, 1000, &format!("SELECT brknn_load(); UPDATE facilities SET fraction = 1 - fraction; {BATCH}"));
}

#[test]
fn memory_is_flat_over_100_000_queries() {
    let (_cluster, mut db) = grid::loaded();
    db.run("DELETE FROM moving_objects WHERE id > 20");
    stays_flat(
        &mut db,
        100,
        "SELECT count(*) FROM generate_series(1, 1000) n, brknn_batch(ARRAY[1 + n % 12], 1 + n % 3)",
    );
}

#[test]
fn memory_is_flat_over_failing_calls() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE VIEW failing AS SELECT id / (id - 150) id, edge_id, fraction FROM moving_objects");
    // A probe might never meet the row that fails.
    db.run("SET brknn.object_access = scan");
    // Any other error, or none, fails the test.
    let failing = |(call, condition): (&str, &str)| {
        format!("DO $$ BEGIN PERFORM {call}; RAISE 'the call did not fail'; EXCEPTION WHEN {condition} THEN END $$;")
    };
    let calls = [
        ("brknn_batch('{1}', 3, objects => 'failing')", "division_by_zero"),
        ("brknn_load(facilities => 'failing')", "division_by_zero"),
        ("brknn_count('{77}', 3)", "invalid_parameter_value"),
    ];
    stays_flat(&mut db, 1000, &calls.map(failing).concat());
}

#[test]
fn a_huge_answer_spills_to_disk() {
    let cluster = Cluster::start();
    cluster.connect().run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(10, 100, 50_000)));
    let mut db = cluster.connect();
    let mut peak = |k: i64| {
        assert_eq!(
            db.one::<i64>(&format!("SELECT count(*) FROM brknn_batch(ARRAY(SELECT id FROM facilities), {k})")),
            50_000 * k
        );
        memory::status(&mut db, "VmHWM")
    };
    let small = peak(2);
    assert!(peak(80) - small < 4 << 20);
}

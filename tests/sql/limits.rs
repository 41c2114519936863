//! Cancels, the memory cap and a full `/dev/shm`.

use std::process::Command;

use brknn_harness::{Cluster, Db, Server, not_applicable, wait_until};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, refuses, told};
use crate::hint::Hint;

fn with_large_tables(cluster: &Cluster, side: u32) -> Db {
    let mut db = cluster.connect();
    grid::create(&mut db);
    db.run(&format!(
        "SELECT brknn_load(); CREATE SCHEMA large; SET search_path = large; {} RESET search_path",
        grid::tables(side, 200, 2000)
    ));
    db
}

const LOAD_LARGE: &str =
    "SELECT brknn_load('large.edges', 'large.facilities', 'large.moving_objects', network => 'large')";

/// Cancels `sql` once `is_under_way` holds for another connection.
pub fn cancel(cluster: &Cluster, db: &mut Db, sql: &str, is_under_way: &str) {
    let (pid, mut watcher) = (db.pid(), cluster.connect());
    std::thread::scope(|scope| {
        let running = scope.spawn(|| refuses(db, sql, Code::QUERY_CANCELED, &[]));
        wait_until(is_under_way, || {
            running.is_finished()
                || watcher.text(&format!("SELECT pg_cancel_backend(pid) FROM {is_under_way} AND pid = {pid}")) == "t"
        });
    });
    assert_eq!(watcher.text(&format!("SELECT * FROM brknn_progress WHERE pid = {pid}")), "");
}

#[test]
fn loads_and_builds_show_progress_and_can_be_cancelled() {
    let cluster = Cluster::roomy();
    let mut db = with_large_tables(&cluster, 500);
    db.run("CREATE VIEW endless AS SELECT generate_series(1, 900000000) id, 1 source, 2 target, 1 AS cost");
    cancel(
        &cluster,
        &mut db,
        "SELECT brknn_load('endless')",
        "brknn_progress WHERE (network, layer, phase) = ('default', 'roads', 'reading edges') AND done > 0",
    );
    check(&mut db);
    db.run(LOAD_LARGE);
    cancel(
        &cluster,
        &mut db,
        "SET LOCAL brknn.method = index; SELECT brknn_count('{1}', 200, 'large')",
        "brknn_progress WHERE layer = 'index'",
    );
    assert_eq!(db.text("SELECT index_depth FROM brknn_networks WHERE network = 'large'"), "NULL");
    assert_eq!(db.text("SELECT count(*) FROM brknn_nearest('{1}', 2, 'large')"), "2");
}

#[test]
fn a_timeout_stops_any_query() {
    let cluster = Cluster::roomy();
    let mut db = with_large_tables(&cluster, 300);
    db.run(&format!(
        "{LOAD_LARGE}; CREATE VIEW endless AS SELECT generate_series(1, 1e15::bigint) id, 1 vertex_id;
                     SET brknn.method = light; SET brknn.enable_cache = off; SET statement_timeout = '200ms'"
    ));
    // Without the timeout, each of these would take hours.
    for call in [
        "batch(ARRAY(SELECT id FROM large.facilities), 150, 'large')",
        "zone(ARRAY(SELECT id FROM large.facilities), 150, 'large')",
        "count('{1}', 3, objects => 'endless')",
        "nearest('{0}', 3, objects => 'endless')",
        "sites('facilities', 3, objects => 'endless')",
        "snap('endless')",
    ] {
        refuses(&mut db, &format!("SELECT brknn_{call}"), Code::QUERY_CANCELED, &["timeout"]);
    }
    db.run("RESET statement_timeout");
    check(&mut db);
}

#[test]
fn waiting_for_a_build_can_be_cancelled_and_a_killed_builder_is_replaced() {
    for preloaded in ["''", "brknn"] {
        interrupt_a_build(&Cluster::with(&[&format!("shared_preload_libraries = {preloaded}")]));
    }
}

fn interrupt_a_build(cluster: &Cluster) {
    let mut db = cluster.connect();
    grid::create(&mut db);
    db.run("CREATE FUNCTION gate(bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN true; END $$;
            CREATE VIEW gated AS SELECT * FROM edges WHERE gate(id); SELECT brknn_load('gated'); UPDATE edges SET cost = 16");
    db.run("SELECT pg_advisory_lock(1)");
    let (mut builder, mut waiter) = (cluster.connect(), cluster.connect());
    let pid = builder.pid();
    std::thread::scope(|scope| {
        let building = scope.spawn(|| builder.client.batch_execute(BATCH));
        grid::wait_for_backend(&mut db, pid, "wait_event = 'advisory'");
        cancel(cluster, &mut waiter, BATCH, "pg_stat_activity WHERE wait_event = 'advisory'");
        db.run(&format!("SELECT pg_terminate_backend({pid}, 60000); SELECT pg_advisory_unlock(1)"));
        assert!(building.join().unwrap().is_err());
    });
    assert_eq!(db.text("TABLE brknn_progress"), "");
    check(&mut waiter);
}

fn set_cap(db: &mut Db, cap: &str) {
    db.run(&format!("ALTER SYSTEM SET brknn.max_memory = '{cap}'"));
    db.run("SELECT pg_reload_conf()");
    wait_until("the setting arrives", || db.text("SHOW brknn.max_memory") == cap);
}

#[test]
fn the_cap_holds_and_indexes_go_first() {
    let cluster = Cluster::with(&["brknn.max_memory = '8MB'"]);
    let mut db = with_large_tables(&cluster, 100);
    let large = |k: usize| format!("SELECT * FROM brknn_batch('{{1, 2}}', {k}, 'large')");
    let held = "SELECT string_agg(network || ':' || coalesce(index_depth, 0), ' '), sum(memory_bytes) <= pg_size_bytes(current_setting('brknn.max_memory')) FROM brknn_networks";
    db.run(LOAD_LARGE);
    let expected = db.pairs(&large(50));
    assert_eq!(db.text(held), "default:0 large:50|t");

    set_cap(&mut db, "3MB");
    assert_eq!(db.text(held), "default:0 large:0|t");
    assert_eq!(db.pairs(&large(50)), expected);
    told(&mut db, &["WARNING", "Raise brknn.max_memory to at least 6MB"]);
    assert_eq!((db.stat("method"), db.stat("built")), ("index".into(), r#"["index"]"#.into()));
    db.run("SET maintenance_work_mem = '1MB'");
    assert_eq!(db.pairs(&large(50)), expected);
    assert_eq!(db.stat("method"), "light");
    assert_eq!(db.text(held), "default:0 large:0|t");

    set_cap(&mut db, "512kB");
    refuses(&mut db, &large(1), Code::OUT_OF_MEMORY, &["Raise brknn.max_memory"]);
    refuses(&mut db, "SET brknn.max_memory = '1GB'", Code::CANT_CHANGE_RUNTIME_PARAM, &[]);
    check(&mut db);
}

#[test]
fn the_cap_is_4_gb_by_default() {
    let (_cluster, mut db) = grid::loaded();
    assert_eq!(db.text("SHOW brknn.max_memory"), "4GB");
}

#[test]
fn a_client_cannot_raise_the_cap() {
    let cluster = Cluster::with(&["brknn.max_memory = '8MB'"]);
    let mut db = cluster.connect();
    db.run("SET brknn.max_memory = '1GB'");
    db.run("CREATE EXTENSION brknn");
    assert_eq!(db.text("SHOW brknn.max_memory"), "8MB");
}

#[test]
fn more_networks_than_fit_are_rebuilt_on_demand() {
    let (_cluster, mut db) = grid::loaded();
    let expected = check(&mut db);
    (0..150).for_each(|n| db.run(&format!("SELECT brknn_load(network => '{n}')")));
    (0..150).for_each(|n| assert_eq!(db.pairs(&grid::batch_with(&format!("'{n}'"))), expected));
}

#[test]
fn a_full_dev_shm_names_the_remedy() {
    const MOUNT: &str = "mount -t tmpfs -o size=12m,mode=1777 tmpfs /dev/shm";
    let cluster = Server::current().create();
    let Some(namespace) =
        [&["--mount"][..], &["--mount", "--map-current-user", "--keep-caps"]].into_iter().find(|options| {
            Command::new("unshare")
                .args(*options)
                .args(["sh", "-c", MOUNT])
                .output()
                .is_ok_and(|output| output.status.success())
        })
    else {
        not_applicable::<()>("this user cannot mount a small /dev/shm");
        return;
    };
    cluster.start_through(Command::new("unshare").args(namespace).args([
        "sh",
        "-c",
        &format!("{MOUNT} && exec \"$@\""),
        "sh",
    ]));
    let mut db = with_large_tables(&cluster, 400);
    refuses(&mut db, LOAD_LARGE, Code::OUT_OF_MEMORY, &["/dev/shm", "--shm-size"]);
    check(&mut db);

    // Each has other roads, since equal ones would take no more room.
    let untracked = |name: u32| {
        format!(
            "CREATE OR REPLACE VIEW large.few AS SELECT * FROM large.edges WHERE source < 10000 - {name};
             SELECT brknn_load('large.few', network => '{name}', track_changes => false)"
        )
    };
    let refused = (0..100).find(|&name| db.try_lines(&untracked(name)).is_err()).unwrap();
    Hint::of_error(&mut db, &untracked(refused), "or drop networks that are not needed");
    db.run("SELECT brknn_drop('0')");
    db.run(&untracked(refused));
}

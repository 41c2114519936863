//! A call sees roads and facilities exactly as its own snapshot does.

use crate::grid::{self, BATCH, check, check_change, told};

const MOVE: &str = "UPDATE facilities SET edge_id = edge_id % 170 + 7 WHERE id = 3";
const SLOW_DOWN: &str = "UPDATE edges SET cost = cost + 8 WHERE id % 3 = 0";

#[test]
fn every_kind_of_write_is_seen() {
    let (cluster, mut db) = grid::loaded();
    let mut writer = cluster.connect();
    let file = cluster.folder.join("rows").display().to_string();
    for role in ["origin", "replica"] {
        writer.run(&format!("SET session_replication_role = {role}"));
        for change in [
            MOVE,
            SLOW_DOWN,
            "INSERT INTO facilities VALUES (40, 9, 0.5) ON CONFLICT (id) DO UPDATE SET edge_id = 99",
            "INSERT INTO edges SELECT max(id) + 1, max(id) % 50, 55, 0, 0 FROM edges",
            &format!("COPY facilities TO '{file}'; DELETE FROM facilities WHERE id = 40"),
            "MERGE INTO facilities USING (SELECT 5) s (id) ON facilities.id = s.id WHEN MATCHED THEN UPDATE SET edge_id = edge_id + 11",
            "TRUNCATE facilities",
            &format!("COPY facilities FROM '{file}'"),
        ] {
            let before = check(&mut db);
            writer.run(change);
            assert_ne!(check(&mut db), before, "{change}");
        }
    }
}

#[test]
fn only_what_changed_is_rebuilt() {
    let (_cluster, mut db) = grid::loaded();
    for (change, built) in [
        (MOVE, r#"["facilities", "index"]"#),
        (SLOW_DOWN, r#"["roads", "index"]"#),
        ("UPDATE moving_objects SET fraction = 0.5", "[]"),
        ("UPDATE edges SET cost = 1 WHERE false; ANALYZE", "[]"),
        ("BEGIN; DELETE FROM facilities WHERE id = 1; ROLLBACK", "[]"),
        ("VACUUM", "[]"),
    ] {
        db.run(change);
        check(&mut db);
        assert_eq!(db.stat("built"), built, "{change}");
    }
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'moving_objects'::regclass"), "0");
}

#[test]
fn uncommitted_work_is_seen_by_its_own_transaction_alone() {
    let (cluster, mut db) = grid::loaded();
    let (committed, mut other) = (check(&mut db), cluster.connect());
    db.run("BEGIN");
    for change in [
        MOVE,
        "SAVEPOINT a; DELETE FROM facilities WHERE id = 1",
        SLOW_DOWN,
        "ROLLBACK TO a",
        MOVE,
        "ROLLBACK TO a",
        "RELEASE a; DELETE FROM facilities WHERE id = 2",
    ] {
        check_change(&mut db, change);
        assert_eq!(check(&mut other), committed);
        assert_eq!(other.stat("built"), "[]");
    }
    check(&mut db);
    assert_eq!(db.stat("built"), "[]");
    db.run("ROLLBACK");
    assert_eq!(check(&mut db), committed);
    check_change(&mut db, &format!("BEGIN; {MOVE}"));
    db.run("COMMIT");
    assert_ne!(check(&mut other), committed);
}

#[test]
fn an_old_snapshot_keeps_its_own_answer() {
    let (cluster, mut db) = grid::loaded();
    let mut readers = Vec::new();
    for change in [MOVE, SLOW_DOWN, "DELETE FROM facilities WHERE id = 1; SELECT brknn_load()", MOVE] {
        let mut reader = cluster.connect();
        reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
        readers.push((grid::expected(&mut reader), reader));
        check_change(&mut db, change);
    }
    for (expected, reader) in &mut readers {
        assert_eq!(reader.pairs(BATCH), *expected);
        check(&mut db);
        assert_eq!(db.stat("built"), "[]");
    }
}

#[test]
fn a_snapshot_older_than_the_triggers_is_not_fooled() {
    let (cluster, mut db) = grid::unloaded();
    db.run("SELECT brknn_load(track_changes => false)");
    let mut old = cluster.connect();
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run(MOVE);
    old.run("SELECT brknn_load(network => 'late')");
    let late = grid::batch_with("'late'");
    assert_eq!(old.pairs(&late), grid::expected(&mut old));
    old.run("COMMIT");
    assert_eq!(db.pairs(&late), grid::expected(&mut db));
}

#[test]
fn writes_that_commit_out_of_order_are_told_apart() {
    let (cluster, mut db) = grid::loaded();
    let mut early = cluster.connect();
    early.run(&format!("BEGIN; {MOVE}"));
    check_change(&mut db, "DELETE FROM facilities WHERE id = 1");
    check(&mut early);
    let before = check(&mut db);
    early.run("COMMIT");
    assert_ne!(check(&mut db), before);
}

#[test]
fn a_prepared_transaction_counts_once_it_commits() {
    let cluster = brknn_harness::Cluster::with(&["max_prepared_transactions = 2"]);
    let mut db = cluster.connect();
    grid::create(&mut db);
    db.run("BEGIN; SELECT brknn_load(); PREPARE TRANSACTION 'load'");
    db.run("COMMIT PREPARED 'load'");
    db.run(&format!("BEGIN; {MOVE}; {BATCH}; PREPARE TRANSACTION 'move'"));
    check_change(&mut db, "COMMIT PREPARED 'move'");
}

#[test]
fn calls_in_the_middle_of_a_statement_see_what_it_sees() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE seen (listed bigint, ranked bigint);
            CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                INSERT INTO seen SELECT (SELECT count(*) FROM facilities), count(*) FROM brknn_nearest('{1}', 1000); RETURN NEW; END $$;
            CREATE TRIGGER a_before BEFORE INSERT ON facilities FOR EACH ROW EXECUTE FUNCTION look();
            CREATE TRIGGER a_after AFTER INSERT ON facilities FOR EACH ROW EXECUTE FUNCTION look()");
    check_change(&mut db, "INSERT INTO facilities SELECT n, n, 0.5 FROM generate_series(21, 23) n");
    assert_eq!(db.text("SELECT * FROM seen"), "12|12 13|13 14|14 15|15 15|15 15|15");

    let ranked = "SELECT count(*) FROM brknn_nearest('{1}', 1000)";
    assert_eq!(
        db.text(&format!(
            "WITH gone AS (DELETE FROM facilities WHERE id = 21 RETURNING 1) SELECT ({ranked}) FROM gone"
        )),
        "15"
    );
    db.run(&format!("BEGIN; DELETE FROM facilities WHERE id = 22; DECLARE earlier CURSOR FOR {ranked}; DELETE FROM facilities WHERE id = 23"));
    assert_eq!(db.text(&format!("{ranked}; FETCH earlier; {ranked}; COMMIT")), "12 13 12");
}

#[test]
fn writes_are_seen_through_views_partitions_and_children() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE facilities RENAME TO first_rows;
            CREATE TABLE shops (LIKE first_rows, is_open bool DEFAULT true) PARTITION BY RANGE (id);
            CREATE TABLE low PARTITION OF shops FOR VALUES FROM (0) TO (7);
            CREATE TABLE high PARTITION OF shops FOR VALUES FROM (7) TO (100) PARTITION BY RANGE (id);
            CREATE TABLE highest PARTITION OF high DEFAULT; INSERT INTO shops TABLE first_rows;
            CREATE TABLE banned (id bigint); CREATE TABLE ferries () INHERITS (edges);
            CREATE VIEW open_shops AS SELECT * FROM shops WHERE is_open;
            CREATE VIEW facilities AS SELECT * FROM open_shops WHERE id NOT IN (TABLE banned)",
    );
    assert_eq!(db.text("SELECT tracked FROM brknn_load()"), "t");
    for change in [
        "UPDATE low SET is_open = false WHERE id = 2",
        "DELETE FROM highest WHERE id = 9",
        "UPDATE shops SET id = 50 WHERE id = 1",
        MOVE,
        "INSERT INTO banned VALUES (4)",
        "INSERT INTO ferries VALUES (900, 0, 77, 0, 0)",
        "TRUNCATE low",
        "TRUNCATE ferries",
    ] {
        check_change(&mut db, change);
    }
    assert!(db.notices().is_empty());
}

#[test]
fn an_untracked_network_stays_as_it_was_built() {
    let (cluster, mut db) = grid::unloaded();
    db.run("CREATE MATERIALIZED VIEW stored AS TABLE facilities; CREATE VIEW timed AS SELECT * FROM facilities WHERE now() > '2000-01-01'");
    for (table, cause) in [("stored", "materialized view"), ("timed", "not immutable")] {
        assert_eq!(db.text(&format!("SELECT tracked FROM brknn_load(facilities => '{table}')")), "f");
        told(&mut db, &["NOTICE", cause, "brknn_refresh('default')"]);
    }
    assert_eq!(db.text("SELECT tracked FROM brknn_load(track_changes => false)"), "f");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
    let (before, built_at) = (check(&mut db), db.text("SELECT built_at FROM brknn_networks"));
    db.run(MOVE);
    assert_eq!(cluster.connect().pairs(BATCH), before);
    assert_eq!(db.text("SELECT built_at FROM brknn_networks"), built_at);
    db.run("BEGIN; SELECT brknn_refresh()");
    assert_ne!(check(&mut db), before);
    assert_eq!(cluster.connect().pairs(BATCH), before);
    db.run("ROLLBACK");
    assert_eq!(db.pairs(BATCH), before);
    db.run("SELECT brknn_refresh()");
    check(&mut cluster.connect());
}

#[test]
fn a_foreign_table_is_read_but_not_tracked() {
    let Some(()) = brknn_harness::Server::current().has(&["file_fdw"]) else { return };
    let (cluster, mut db) = grid::loaded();
    let (expected, file) = (check(&mut db), cluster.folder.join("rows").display().to_string());
    db.run(&format!(
        "COPY moving_objects TO '{file}'; CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
         CREATE FOREIGN TABLE abroad (id int, edge_id int, fraction float8) SERVER files OPTIONS (filename '{file}')"
    ));
    for strategy in grid::strategies() {
        db.run(&strategy);
        assert_eq!(db.pairs(&grid::batch_with("objects => 'abroad'")), expected);
    }
    assert_eq!(db.text("SELECT tracked FROM brknn_load(facilities => 'abroad')"), "f");
    told(&mut db, &["NOTICE", "foreign table", "brknn_refresh('default')"]);
}

#[test]
fn an_untracked_rebuild_shares_nothing_uncommitted() {
    let (cluster, mut db) = grid::unloaded();
    db.run("SELECT brknn_load(track_changes => false)");
    cluster.control("restart");
    let mut db = cluster.connect();
    db.run(&format!("BEGIN; {MOVE}; {BATCH}"));
    check(&mut cluster.connect());
    db.run("ROLLBACK");
    check(&mut db);
}

#[test]
fn an_untracked_rebuild_shares_nothing_that_a_volatile_function_saw() {
    let (cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE closed (id bigint);
            CREATE FUNCTION is_open(shop bigint) RETURNS bool LANGUAGE plpgsql AS $$ BEGIN RETURN shop NOT IN (TABLE closed); END $$;
            CREATE VIEW shops AS SELECT * FROM facilities WHERE is_open(id); SELECT brknn_load(facilities => 'shops')");
    cluster.control("restart");
    let mut db = cluster.connect();
    db.run("BEGIN; INSERT INTO closed VALUES (1); SELECT brknn_batch('{2}', 1); ROLLBACK");
    check(&mut db);
}

#[test]
fn an_untracked_rebuild_forgets_what_a_savepoint_took_back() {
    let (cluster, mut db) = grid::unloaded();
    db.run("SELECT brknn_load(track_changes => false)");
    cluster.control("restart");
    let mut db = cluster.connect();
    db.run(&format!("BEGIN; {MOVE}; SAVEPOINT trial; {SLOW_DOWN}"));
    let slowed = check(&mut db);
    db.run("ROLLBACK TO trial");
    assert_ne!(check(&mut db), slowed);
}

#[test]
fn layers_that_equal_a_transactions_own_outlive_it() {
    let (cluster, _) = grid::loaded();
    cluster.control("restart");
    let (mut writer, mut reader) = (cluster.connect(), cluster.connect());
    writer.run(&format!("SET brknn.method = light; BEGIN; UPDATE edges SET cost = cost; {BATCH}"));
    check(&mut reader);
    writer.run("ROLLBACK");
    check(&mut reader);
    assert_eq!(reader.stat("built"), "[]");
}

//! After a schema change the answer is right or the error is clear.

use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, check_change, refuses, told};

#[test]
fn renaming_moving_and_adding_columns_keep_working() {
    let (_cluster, mut db) = grid::loaded();
    let expected = check(&mut db);
    db.run(
        "CREATE SCHEMA elsewhere; ALTER TABLE edges RENAME TO ways; ALTER TABLE ways SET SCHEMA elsewhere;
            ALTER TABLE moving_objects RENAME TO couriers; ALTER TABLE couriers ADD vertex_id int, ADD note text;
            ALTER TABLE facilities ADD name text DEFAULT random()::text; ALTER EXTENSION brknn SET SCHEMA elsewhere;
            SET search_path = public, elsewhere",
    );
    assert_eq!(db.pairs(BATCH), expected);
    db.run("UPDATE ways SET cost = 8");
    let changed = db.pairs(BATCH);
    db.run("ALTER TABLE ways RENAME TO edges; ALTER TABLE couriers RENAME TO moving_objects");
    assert_eq!(changed, grid::expected(&mut db));
}

#[test]
fn changes_that_fire_no_trigger_are_seen() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("ALTER TABLE facilities RENAME TO first_rows; CREATE TABLE facilities (LIKE first_rows) PARTITION BY RANGE (id);
            ALTER TABLE facilities ATTACH PARTITION first_rows FOR VALUES FROM (0) TO (20);
            CREATE TABLE more_rows (LIKE first_rows); INSERT INTO more_rows VALUES (21, 33, 0.5), (22, 150, 0.5); SELECT brknn_load()");
    for change in [
        "ALTER TABLE edges ALTER cost TYPE float8 USING cost * 2",
        "ALTER TABLE facilities ATTACH PARTITION more_rows FOR VALUES FROM (20) TO (30)",
        "UPDATE more_rows SET edge_id = edge_id + 9",
        "ALTER TABLE facilities DETACH PARTITION more_rows; DELETE FROM more_rows WHERE id = 21;
         ALTER TABLE facilities ATTACH PARTITION more_rows FOR VALUES FROM (20) TO (30)",
        "TRUNCATE more_rows",
        "CREATE TABLE last_rows PARTITION OF facilities DEFAULT; INSERT INTO last_rows VALUES (40, 70, 0.5)",
        "DROP TABLE last_rows",
        "ALTER TABLE edges RENAME cost TO was; ALTER TABLE edges RENAME reverse_cost TO cost; ALTER TABLE edges RENAME was TO reverse_cost",
        "ALTER TABLE edges DROP cost, ADD cost float8 DEFAULT 16",
        "ALTER TABLE edges DISABLE TRIGGER ALL; UPDATE edges SET cost = 24; ALTER TABLE edges ENABLE TRIGGER ALL",
    ] {
        check_change(&mut db, change);
    }
}

#[test]
fn a_redefined_view_is_followed() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("ALTER TABLE facilities RENAME TO shops; CREATE TABLE others AS SELECT id, edge_id % 170 + 1 edge_id, fraction FROM shops;
            CREATE FUNCTION is_open(bigint) RETURNS bool IMMUTABLE LANGUAGE sql RETURN $1 > 1;
            CREATE VIEW facilities AS TABLE shops; SELECT brknn_load()");
    check_change(&mut db, "CREATE OR REPLACE VIEW facilities AS SELECT * FROM shops WHERE is_open(id)");
    check_change(
        &mut db,
        "CREATE OR REPLACE FUNCTION is_open(bigint) RETURNS bool IMMUTABLE LANGUAGE sql RETURN $1 > 2",
    );
    assert!(db.notices().is_empty());
    check_change(&mut db, "CREATE OR REPLACE VIEW facilities AS TABLE others");
    told(&mut db, &["rebuilt at each call", "public.others", "brknn_refresh"]);
    check_change(&mut db, "DELETE FROM others WHERE id = 5");
    db.run("SELECT brknn_refresh()");
    db.notices();
    check_change(&mut db, "DELETE FROM others WHERE id = 6");
    assert!(db.notices().is_empty());
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'shops'::regclass"), "0");
}

#[test]
fn a_refresh_mends_disabled_triggers() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE facilities RENAME TO part; CREATE TABLE facilities (LIKE part) PARTITION BY RANGE (id);
            ALTER TABLE facilities ATTACH PARTITION part DEFAULT; SELECT brknn_load()",
    );
    for (id, table) in [(1, "part"), (3, "facilities")] {
        db.run(&format!("ALTER TABLE {table} DISABLE TRIGGER ALL"));
        check_change(&mut db, &format!("DELETE FROM facilities WHERE id = {id}"));
        db.run("SELECT brknn_refresh()");
        db.notices();
        check_change(&mut db, &format!("DELETE FROM facilities WHERE id = {id} + 1"));
        assert_eq!(db.notices(), [""; 0]);
    }
}

#[test]
fn a_dropped_or_swapped_table_is_named() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE fresh AS SELECT * FROM facilities WHERE id > 2; ALTER TABLE facilities RENAME TO stale; ALTER TABLE fresh RENAME TO facilities");
    refuses(
        &mut db,
        BATCH,
        Code::OBJECT_NOT_IN_PREREQUISITE_STATE,
        &["public.facilities", "replaced", "brknn_refresh('default')"],
    );
    db.run("SELECT brknn_refresh()");
    check_change(&mut db, "DELETE FROM facilities WHERE id = 5");
    check_change(
        &mut db,
        "CREATE TABLE o AS SELECT * FROM moving_objects WHERE id > 9; DROP TABLE moving_objects; ALTER TABLE o RENAME TO moving_objects",
    );
    db.run("ALTER TABLE edges DROP reverse_cost");
    refuses(&mut db, BATCH, Code::UNDEFINED_COLUMN, &["\"reverse_cost\""]);
    db.run("DROP TABLE edges");
    refuses(&mut db, BATCH, Code::UNDEFINED_TABLE, &["public.edges", "dropped"]);
    assert_eq!(db.text("SELECT network, edges FROM brknn_networks"), "default|NULL");
    db.run("SELECT brknn_drop()");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
}

#[test]
fn a_rewritten_table_does_not_poison_others_through_an_old_snapshot() {
    let (cluster, mut db) = grid::loaded();
    let mut old = cluster.connect();
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("ALTER TABLE edges ALTER cost TYPE float8 USING cost * 2");
    check(&mut old);
    assert!(!check(&mut db).is_empty());
}

#[test]
fn temporary_tables_make_a_network_too() {
    let cluster = brknn_harness::Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION brknn; {} SELECT brknn_load()",
        grid::tables(5, 4, 20).replace("CREATE TABLE", "CREATE TEMP TABLE")
    ));
    check_change(&mut db, "DELETE FROM facilities WHERE id = 1");
    let error = cluster.connect().error("SELECT brknn_batch('{2}', 1)");
    assert_ne!(error.code(), &Code::INTERNAL_ERROR);
}

#[test]
fn a_mismatched_version_asks_for_an_update() {
    let (_cluster, mut db) = grid::loaded();
    db.run("UPDATE pg_extension SET extversion = '0.9' WHERE extname = 'brknn'");
    for sql in [BATCH, "SELECT brknn_load()", "TABLE brknn_networks"] {
        refuses(&mut db, sql, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["version 0.9", "ALTER EXTENSION brknn UPDATE"]);
    }
    db.run("DELETE FROM facilities WHERE id = 1");
}

#[test]
fn a_function_that_a_view_calls_indirectly_is_followed() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE facilities RENAME TO shops; CREATE FUNCTION lowest() RETURNS int IMMUTABLE LANGUAGE sql RETURN 1;
            CREATE FUNCTION is_open(bigint) RETURNS bool IMMUTABLE LANGUAGE sql RETURN $1 > lowest();
            CREATE VIEW facilities AS SELECT * FROM shops WHERE is_open(id); SELECT brknn_load()",
    );
    check_change(&mut db, "CREATE OR REPLACE FUNCTION lowest() RETURNS int IMMUTABLE LANGUAGE sql RETURN 5");
}

#[test]
fn a_column_that_was_rolled_back_leaves_nothing_behind() {
    let (_cluster, mut db) = grid::loaded();
    let replace = |cost: u32| {
        format!(
            "ALTER TABLE edges DROP cost, ADD cost float8 DEFAULT {cost}; ALTER TABLE edges ALTER cost DROP DEFAULT"
        )
    };
    db.run(&format!("BEGIN; {}; {BATCH}; ROLLBACK", replace(16)));
    db.run(&replace(24));
    check(&mut db);
}

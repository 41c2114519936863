//! Which views can be tracked, and tracking beside what administrators do to tables, triggers and privileges.

use brknn_harness::{Cluster, read_source};

use crate::grid::{self, check, check_change, told};
use crate::hint::Hint;

const IS_OPEN: &str =
    "CREATE FUNCTION is_open(id bigint, at timestamptz = now(), since date = '2000-01-01') RETURNS bool
    IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE 'called'; RETURN true; END $$";

#[test]
fn ids_that_are_put_together_from_text_are_tracked() {
    let (_cluster, mut db) = grid::unloaded();
    for id in [
        "'shop-' || id",
        "id || '-shop'",
        "concat('shop-', id)",
        "concat_ws('-', 'shop', id, true, 1.5, md5('')::uuid)",
        "concat(VARIADIC ARRAY[7, id])",
        "format('shop %s', id)",
        "array_to_string(ARRAY[id, 0], '.')",
        "quote_literal(id)",
    ] {
        db.run(&format!("BEGIN; CREATE VIEW shops AS SELECT {id} AS id, edge_id, fraction FROM facilities"));
        assert_eq!(db.text("SELECT tracked FROM brknn_load(facilities => 'shops')"), "t", "{id}");
        let count = "SELECT count(*) FROM brknn_nearest_text('{1}', 99)";
        assert_eq!(db.text(&format!("{count}; DELETE FROM facilities WHERE id = 1; {count}; ROLLBACK")), "12 11");
    }
}

#[test]
fn a_view_that_is_not_tracked_is_told_which_function_is_to_blame() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(&format!(
        "{IS_OPEN}; CREATE FUNCTION outer_call(is_open bool = is_open(1)) RETURNS bool IMMUTABLE RETURN is_open;
         ALTER TABLE facilities ADD opened timestamptz"
    ));
    for (condition, culprit) in [
        ("is_open(id)", "now()"),
        ("is_open(since => '2001-01-01', id => id)", "now()"),
        ("outer_call()", "now()"),
        ("'at ' || opened IS NULL", "timestamptz_out("),
        ("concat(id, ARRAY[opened]) <> ''", "timestamptz_out("),
        ("current_date IS NOT NULL", "current_date"),
    ] {
        db.run(&format!("CREATE OR REPLACE VIEW shops AS SELECT * FROM facilities WHERE {condition}"));
        assert_eq!(db.text("SELECT tracked FROM brknn_load(facilities => 'shops')"), "f", "{condition}");
        let notices = db.notices();
        assert!(notices.iter().any(|notice| notice.contains(&format!("uses {culprit}"))), "{condition}: {notices:?}");
    }
}

#[test]
fn a_default_that_is_not_used_does_not_count_and_no_function_runs_to_tell() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(&format!("{IS_OPEN}; CREATE VIEW shops AS SELECT * FROM facilities WHERE is_open(1, '2020-01-01')"));
    assert_eq!(db.text("SELECT tracked FROM brknn_load(facilities => 'shops')"), "t");
    check(&mut db);
    db.notices();
    db.run("SELECT brknn_count('{1}', 1)");
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn a_partition_that_came_after_the_load_stays_writable_during_a_refresh() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE facilities RENAME TO first; CREATE TABLE facilities (LIKE first) PARTITION BY RANGE (id);
         ALTER TABLE facilities ATTACH PARTITION first FOR VALUES FROM (0) TO (100); SELECT brknn_load()",
    );
    db.run("CREATE TABLE second PARTITION OF facilities FOR VALUES FROM (100) TO (200)");
    let mut writer = cluster.connect();
    writer.run("SET lock_timeout = '5s'");
    let calls = ["refresh()", "alter('default', '{}')", "load()", "load(network => 'other')"];
    for (id, call) in (100..).zip(calls) {
        db.run(&format!("BEGIN; SELECT brknn_{call}"));
        writer.run(&format!("INSERT INTO facilities VALUES ({id}, {id}, 0.5)"));
        db.run("COMMIT");
        check(&mut db);
    }
    check_change(&mut db, "TRUNCATE second");
    assert_eq!(db.notices(), [""; 0]);

    // A new partition can be truncated without getting a new file, so it needs the trigger.
    db.run("BEGIN; CREATE TABLE third PARTITION OF facilities DEFAULT; INSERT INTO third VALUES (200, 5, 0.5); SELECT brknn_refresh()");
    check_change(&mut db, "TRUNCATE third");
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn a_table_that_was_copied_with_its_triggers_can_be_written_and_loaded() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE shops (LIKE facilities)");
    let copies = "SELECT replace(pg_get_triggerdef(oid), 'ON public.facilities', 'ON public.shops') || '; ALTER TABLE shops ENABLE ALWAYS TRIGGER ' || tgname
                  FROM pg_trigger WHERE tgrelid = 'facilities'::regclass";
    for statement in db.lines(copies) {
        db.run(&statement);
    }
    db.run("INSERT INTO shops TABLE facilities");
    check_change(&mut db, "DELETE FROM facilities WHERE id = 1; DELETE FROM shops WHERE id = 2");
    db.run("SELECT brknn_load(facilities => 'shops', network => 'copy')");
    let count = "SELECT count(*) FROM brknn_nearest('{1}', 99, 'copy')";
    assert_eq!(db.text(count), "11");
    db.run("DELETE FROM shops WHERE id = 3");
    assert_eq!((db.text(count), db.notices()), ("10".into(), vec![]));
}

#[test]
fn renaming_the_label_of_an_enum_is_a_change() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TYPE way AS ENUM ('no', 'yes'); CREATE DOMAIN direction AS way; CREATE TABLE lanes AS
         SELECT id, source, target, cost, (CASE id % 3 WHEN 0 THEN 'yes' ELSE 'no' END)::direction oneway FROM edges;
         CREATE VIEW seen AS TABLE lanes; SELECT brknn_load('lanes'); SELECT brknn_load('seen', network => 'seen')",
    );
    let answers =
        |db: &mut brknn_harness::Db| [grid::BATCH.into(), grid::batch_with("'seen'")].map(|sql| db.pairs(&sql));
    let before = answers(&mut db);
    cluster.connect().run("ALTER TYPE way RENAME VALUE 'yes' TO 'reverse'");
    let after = answers(&mut db);
    db.run("SELECT brknn_refresh(network) FROM brknn_networks");
    assert_eq!(after, answers(&mut db));
    assert_ne!(after, before);
    db.run("BEGIN; ALTER TYPE way RENAME VALUE 'reverse' TO 'yes'");
    assert_eq!(answers(&mut db), before);
    db.run("ROLLBACK");
    assert_eq!(answers(&mut db), after);
}

const WRITER: &str = "CREATE USER writer; GRANT SELECT, UPDATE ON facilities TO writer";
const WRITE: &str = "UPDATE facilities SET fraction = 1 - fraction";

#[test]
fn writers_need_no_grant_after_execute_is_revoked_from_everyone() {
    let (cluster, mut db) = grid::loaded();
    db.run(&format!("{WRITER}; CREATE SCHEMA \"Moved\"; SET search_path = public, \"Moved\""));
    for revoke in [
        "REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC",
        "ALTER EXTENSION brknn SET SCHEMA \"Moved\"; REVOKE ALL ON FUNCTION brknn_note_write FROM PUBLIC",
    ] {
        db.run(revoke);
        told(&mut db, &["everyone keeps EXECUTE", "would fail without it"]);
        let before = check(&mut db);
        cluster.connect_to("postgres", "writer").run(WRITE);
        assert_ne!(check(&mut db), before);
    }
    db.run("REVOKE UPDATE ON facilities FROM writer");
    assert_eq!(db.notices(), [""; 0]);
    assert_eq!(db.text("SELECT has_function_privilege('writer', 'brknn_stats()', 'EXECUTE')"), "f");
}

#[test]
fn before_the_update_a_revoked_execute_is_found_and_mended() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION brknn VERSION '1.1.0'; {} {WRITER}; SELECT brknn_load()",
        grid::tables(10, 12, 200)
    ));
    let (mut writer, revoke) =
        (cluster.connect_to("postgres", "writer"), "REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC");
    db.run(revoke);
    assert!(read_source("docs/troubleshooting.md").contains(writer.error(WRITE).message()));
    assert_eq!(db.text("SELECT problem FROM brknn_check()"), "writers lack a privilege");
    Hint::of_warning(&mut db, "SELECT brknn_refresh()", "give it back to everyone").follow(&mut db);
    writer.run(WRITE);

    db.run(&format!("{revoke}; ALTER EXTENSION brknn UPDATE"));
    writer.run(WRITE);
    assert_eq!(db.text("SELECT count(*) FROM brknn_check()"), "0");
}

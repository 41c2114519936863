//! Roles whose rights differ from the usual, or change.

use brknn_harness::Cluster;
use postgres::error::SqlState as Code;

use crate::grid::{self, check, check_change, refuses};
use crate::hint::Hint;
use crate::town;

const CALL: &str = "SELECT count(*) FROM brknn_batch('{1, 2}', 3)";

#[test]
fn the_installer_need_not_stay_a_superuser() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE ROLE installer SUPERUSER; SET ROLE installer; CREATE EXTENSION brknn; RESET ROLE;
         ALTER ROLE installer NOSUPERUSER; {} SELECT brknn_load()",
        grid::tables(10, 12, 200)
    ));
    check_change(&mut db, "DELETE FROM facilities WHERE id = 1");
    db.run("CREATE TABLE shops AS TABLE facilities; SELECT brknn_load(facilities => 'shops'); SELECT brknn_refresh()");
    check(&mut db);
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'facilities'::regclass"), "0");
    db.run("SELECT brknn_drop()");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
    db.run("SELECT brknn_load(); DROP EXTENSION brknn");
}

#[test]
fn an_owner_without_usage_is_named_with_the_grant() {
    const GRANT: &str = "GRANT USAGE ON SCHEMA gis TO etl";
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE ROLE etl; CREATE SCHEMA gis; SET search_path = public, gis");
    for table in ["edges", "facilities"] {
        db.run(&format!(
            "REVOKE USAGE ON SCHEMA gis FROM etl; ALTER TABLE {table} SET SCHEMA gis; ALTER TABLE {table} OWNER TO etl"
        ));
        refuses(&mut db, "SELECT brknn_load()", Code::INSUFFICIENT_PRIVILEGE, &[GRANT]);
        db.run(&format!("{GRANT}; SELECT brknn_load()"));
        check(&mut db);
        db.run(&format!("ALTER TABLE {table} OWNER TO postgres"));
    }
}

#[test]
fn a_kept_plan_heeds_the_loss_of_bypassrls() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE ROLE auditor; GRANT SELECT ON edges, facilities, moving_objects TO auditor;
         ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON moving_objects USING (id < 20)",
    );
    for strategy in grid::strategies() {
        db.run(&format!("{strategy}; RESET ROLE; ALTER ROLE auditor BYPASSRLS; SET ROLE auditor"));
        let all = check(&mut db);
        db.run("RESET ROLE; ALTER ROLE auditor NOBYPASSRLS; SET ROLE auditor");
        assert!(check(&mut db).len() * 5 < all.len());
    }
}

#[test]
fn a_pooled_connection_lends_no_role_the_schemas_of_another() {
    for table in ["edges", "facilities", "moving_objects"] {
        let (_cluster, mut db) = grid::loaded();
        db.run(&format!(
            "CREATE ROLE insider; CREATE ROLE outsider; GRANT SELECT ON edges, facilities, moving_objects TO PUBLIC;
             CREATE SCHEMA secret; GRANT USAGE ON SCHEMA secret TO insider; ALTER TABLE {table} SET SCHEMA secret"
        ));
        let expected = db.text(CALL);
        for _ in 0..2 {
            db.run("SET ROLE outsider");
            refuses(&mut db, CALL, Code::INSUFFICIENT_PRIVILEGE, &["secret"]);
            db.run("SET ROLE insider");
            assert_eq!(db.text(CALL), expected);
        }
        db.run("RESET ROLE; REVOKE USAGE ON SCHEMA secret FROM insider; SET ROLE insider");
        refuses(&mut db, CALL, Code::INSUFFICIENT_PRIVILEGE, &["secret"]);
    }
}

#[test]
fn the_users_event_triggers_find_their_tables() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE ddl_log (tag text);
         CREATE FUNCTION log_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO ddl_log VALUES (tg_tag); END';
         CREATE EVENT TRIGGER log_start ON ddl_command_start EXECUTE FUNCTION log_ddl();
         CREATE EVENT TRIGGER log_end ON ddl_command_end EXECUTE FUNCTION log_ddl();
         CREATE EVENT TRIGGER log_drop ON sql_drop EXECUTE FUNCTION log_ddl()",
    );
    db.run("SELECT brknn_load()");
    check_change(&mut db, "DELETE FROM facilities WHERE id = 1");
    db.run("ALTER TABLE edges DISABLE TRIGGER ALL; SELECT brknn_refresh()");
    check_change(&mut db, "UPDATE edges SET cost = 8");
    db.run("SELECT brknn_drop()");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
}

#[test]
fn the_owners_of_its_tables_inherit_a_network_whose_owner_is_dropped() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE USER leaver; CREATE USER heir; CREATE USER other; GRANT EXECUTE ON FUNCTION brknn_load TO leaver;
         ALTER TABLE edges OWNER TO leaver; ALTER TABLE facilities OWNER TO leaver; GRANT SELECT ON edges, facilities TO PUBLIC;
         SET ROLE leaver; SELECT brknn_load(network => name) FROM unnest('{a, b, c}'::text[]) name; RESET ROLE",
    );
    let mut heir = cluster.connect_to("postgres", "heir");
    let hint = Hint::of_error(&mut heir, "SELECT brknn_refresh('a')", "Ask a superuser, or its owner");
    assert!(hint.text.contains("\"leaver\""));
    db.run(
        "REASSIGN OWNED BY leaver TO heir; DROP OWNED BY leaver; DROP ROLE leaver; ALTER TABLE edges OWNER TO other",
    );
    let hint = Hint::of_error(&mut heir, "SELECT brknn_drop('a')", "the owners of its tables");
    assert!(hint.text.contains("\"heir\" and \"other\""), "{}", hint.text);
    db.run("GRANT other TO heir");
    refuses(&mut cluster.connect_to("postgres", "other"), "SELECT brknn_drop('a')", Code::INSUFFICIENT_PRIVILEGE, &[]);
    let calls = "SELECT owner FROM brknn_refresh('a'); SELECT owner FROM brknn_alter('b', '{}')";
    assert_eq!(heir.text(calls), "heir heir");
    heir.run("SELECT brknn_drop('c')");
}

#[test]
fn a_spatial_index_that_row_security_keeps_unused_is_listed_with_its_remedy() {
    let Some((cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT n id, ST_MakeLine(ST_Point(50 * n, 0, 25832), ST_Point(50 * n + 50, 0, 25832)) geom
             FROM generate_series(1, 2000) n;
         CREATE TABLE facilities AS SELECT 1 id, ST_Point(100, 0, 25832) geom;
         CREATE TABLE moving_objects (id int PRIMARY KEY, fleet name, geom geometry(Point, 25832));
         INSERT INTO moving_objects SELECT n, 'north', ST_Point(5 * n + 50, 3, 25832) FROM generate_series(1, 20000) n;
         CREATE INDEX ON moving_objects USING gist (geom); ANALYZE; SELECT brknn_load(max_snap_distance => 20);
         CREATE USER north; GRANT SELECT ON ALL TABLES IN SCHEMA public TO north",
    );
    let access = || {
        let mut north = cluster.connect_to("postgres", "north");
        assert_eq!(north.text("SELECT count(*) FROM brknn_objects_near(ST_Point(9000, 0, 25832), 4)"), "4");
        assert_eq!(north.notices(), [""; 0]);
        (north.stat("object_access"), north.text("SELECT problem FROM brknn_check()"))
    };
    assert_eq!(access(), ("probe".into(), String::new()));
    db.run("ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON moving_objects USING (fleet = current_user)");
    assert_eq!(access(), ("scan".into(), "index unused under row security".into()));
    let as_error = "DO $$ BEGIN RAISE 'listed' USING HINT = (SELECT detail FROM brknn_check()); END $$";
    Hint::of_error(&mut db, as_error, "If you trust that operator").follow(&mut db);
    assert_eq!(access(), ("probe".into(), String::new()));
}

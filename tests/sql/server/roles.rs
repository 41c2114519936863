//! Roles whose rights differ from the usual, or change.

use brknn_harness::Cluster;
use postgres::error::SqlState as Code;

use crate::grid::{self, check, check_change, refuses};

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

//! The shared network gives nobody more than their own privileges do.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, refuses};

/// `keeper` owns the tables and the network; `reader` may read the tables.
fn with_roles() -> (Cluster, Db, Db) {
    let cluster = Cluster::start();
    cluster.connect().run("CREATE EXTENSION brknn; CREATE USER keeper; CREATE USER reader;
                           GRANT CREATE ON SCHEMA public TO keeper, reader; GRANT EXECUTE ON FUNCTION brknn_load TO keeper");
    let mut keeper = cluster.connect_to("postgres", "keeper");
    keeper.run(&format!(
        "{} SELECT brknn_load(); GRANT SELECT ON edges, facilities, moving_objects TO reader",
        grid::tables(10, 12, 200)
    ));
    let reader = cluster.connect_to("postgres", "reader");
    (cluster, keeper, reader)
}

#[test]
fn select_on_every_source_is_checked_at_each_call() {
    let (_cluster, mut keeper, mut reader) = with_roles();
    for table in ["edges", "facilities", "moving_objects"] {
        check(&mut reader);
        keeper.run(&format!("REVOKE SELECT ON {table} FROM reader"));
        for call in [
            "batch('{1}', 3)",
            "count('{1}', 3)",
            "nearest('{1}', 3)",
            "objects_near(1, 3)",
            "sites('moving_objects', 3)",
            "snap('moving_objects')",
        ] {
            refuses(&mut reader, &format!("SELECT brknn_{call}"), Code::INSUFFICIENT_PRIVILEGE, &[table]);
        }
        keeper.run(&format!("GRANT SELECT ON {table} TO reader"));
    }
    keeper.run("ALTER TABLE edges ADD secret text; REVOKE SELECT ON edges FROM reader; GRANT SELECT (id, source, target, cost) ON edges TO reader");
    refuses(&mut reader, "SELECT brknn_zone('{1}', 3)", Code::INSUFFICIENT_PRIVILEGE, &["edges"]);
    keeper.run("GRANT SELECT (reverse_cost) ON edges TO reader");
    check(&mut reader);
}

#[test]
fn row_security_filters_objects_and_refuses_a_partial_network() {
    let (_cluster, mut keeper, mut reader) = with_roles();
    keeper.run(
        "ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON moving_objects USING (id < 20)",
    );
    for strategy in grid::strategies() {
        reader.run(&strategy);
        assert!(check(&mut reader).len() * 5 < check(&mut keeper).len());
    }
    for table in ["facilities", "edges"] {
        keeper.run(&format!(
            "ALTER TABLE {table} ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON {table} USING (id < 5)"
        ));
        refuses(
            &mut reader,
            "SELECT brknn_batch('{1}', 3)",
            Code::INSUFFICIENT_PRIVILEGE,
            &["row-level security", table],
        );
        check(&mut keeper);
    }
}

#[test]
fn loading_takes_a_grant_and_changing_takes_ownership() {
    let (cluster, mut keeper, mut reader) = with_roles();
    let denied = Code::INSUFFICIENT_PRIVILEGE;
    refuses(&mut reader, "SELECT brknn_load(network => 'mine')", denied.clone(), &["brknn_load"]);
    cluster.connect().run("GRANT EXECUTE ON FUNCTION brknn_load TO reader");
    for call in ["load(track_changes => false)", "refresh()", "drop()"] {
        refuses(
            &mut reader,
            &format!("SELECT brknn_{call}"),
            denied.clone(),
            &["must be owner of network \"default\""],
        );
    }
    for write in ["DELETE FROM brknn_catalog", "DELETE FROM brknn_changes"] {
        refuses(&mut reader, write, denied.clone(), &[]);
    }
    refuses(&mut reader, "SELECT brknn_load(network => 'mine')", denied, &["public.edges", "track_changes => false"]);
    reader.run("SELECT brknn_load(network => 'mine', track_changes => false); SELECT brknn_refresh('mine'); SELECT brknn_drop('mine')");
    assert_eq!(cluster.connect().text("SELECT owner FROM brknn_refresh()"), "keeper");
    keeper.run("SELECT brknn_drop()");
}

#[test]
fn a_rebuild_runs_as_the_owner_whatever_the_caller_has_set() {
    let (cluster, mut keeper, mut reader) = with_roles();
    keeper.run(
        "CREATE TABLE closed (id bigint); INSERT INTO closed VALUES (1);
        CREATE FUNCTION is_open(shop bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
            RAISE NOTICE 'run by %', current_user; RETURN shop NOT IN (SELECT id FROM closed); END $$;
        CREATE VIEW open_shops AS SELECT * FROM facilities WHERE is_open(id); GRANT SELECT ON open_shops TO reader;
        SELECT brknn_load(facilities => 'open_shops'); UPDATE facilities SET fraction = 0.5",
    );
    cluster.connect().run("CREATE SCHEMA own AUTHORIZATION reader");
    reader.run("CREATE TEMP TABLE closed AS SELECT 2::bigint id; CREATE TABLE own.closed AS TABLE closed; GRANT ALL ON pg_temp.closed, own.closed TO PUBLIC;
                GRANT USAGE ON SCHEMA own TO PUBLIC; SET search_path = own, public");
    assert_eq!(reader.text("SELECT min(facility_id) FROM brknn_nearest('{1}', 1000)"), "2");
    let notices = reader.notices();
    assert!(!notices.is_empty() && notices.iter().all(|notice| notice.ends_with("run by keeper")));
    assert_eq!(reader.text("SELECT current_user, current_setting('search_path')"), "reader|own, public");
}

#[test]
fn a_rebuild_cannot_change_the_callers_session() {
    let (cluster, mut keeper, _) = with_roles();
    keeper.run(
        "CREATE FUNCTION meddle() RETURNS bool LANGUAGE plpgsql AS $$ BEGIN
            PERFORM set_config('work_mem', '77MB', false);
            IF session_user = 'reader' THEN CREATE TEMP TABLE planted (); END IF; RETURN true; END $$;
        CREATE FUNCTION is_open(bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN meddle(); END $$;
        CREATE VIEW open_shops AS SELECT * FROM facilities WHERE is_open(id); GRANT SELECT ON open_shops TO reader;
        SELECT brknn_load(facilities => 'open_shops'); UPDATE facilities SET fraction = 0.5",
    );
    refuses(
        &mut cluster.connect_to("postgres", "reader"),
        BATCH,
        Code::INSUFFICIENT_PRIVILEGE,
        &["security-restricted"],
    );
    let mut admin = cluster.connect();
    check(&mut admin);
    assert_eq!(admin.text("SHOW work_mem"), "4MB");
}

#[test]
fn the_extension_works_from_any_schema() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&grid::tables(10, 12, 200));
    db.run(
        r#"CREATE SCHEMA "Odd ""One"""; CREATE EXTENSION brknn SCHEMA "Odd ""One"""; SELECT "Odd ""One""".brknn_load();
              DELETE FROM facilities WHERE id = 1"#,
    );
    let expected = grid::expected(&mut db);
    db.run("SET search_path = ''");
    assert_eq!(
        db.pairs(r#"SELECT * FROM "Odd ""One""".brknn_batch(ARRAY(SELECT id FROM public.facilities), 3)"#),
        expected
    );
}

#[test]
fn a_network_outlives_its_owners_role() {
    let (cluster, _, mut reader) = with_roles();
    let mut admin = cluster.connect();
    admin.run("REASSIGN OWNED BY keeper TO postgres; DROP OWNED BY keeper; DROP ROLE keeper; DELETE FROM facilities WHERE id = 1");
    check(&mut reader);
    assert_eq!(admin.text("SELECT owner FROM brknn_networks; SELECT owner FROM brknn_refresh()"), "NULL postgres");
}

#[test]
fn a_tables_owner_gains_nothing_from_a_superusers_network() {
    let (cluster, mut keeper, _) = with_roles();
    keeper.run(
        "CREATE VIEW shops AS TABLE facilities; ALTER TABLE edges ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
    );
    let mut admin = cluster.connect();
    admin.run("SELECT brknn_load(facilities => 'shops')");
    keeper.run(
        "CREATE FUNCTION who(bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
                    RAISE NOTICE 'run by %', current_user; RETURN true; END $$;
                CREATE OR REPLACE VIEW shops AS SELECT * FROM facilities WHERE who(id)",
    );
    assert!(!check(&mut admin).is_empty());
    assert_eq!(admin.notices(), ["NOTICE: run by keeper"; 12]);
    refuses(&mut keeper, BATCH, Code::INSUFFICIENT_PRIVILEGE, &["row-level security"]);
}

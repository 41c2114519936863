//! All roles share one copy of a network, so a role that a view would show other rows is refused.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, refuses};
use crate::hint::Hint;

/// `table` becomes a view of its former self, `base`, whose rows belong to the roles `north` and `south`.
fn behind_view(table: &str, view: &str) -> (Cluster, Db) {
    let (cluster, mut db) = grid::unloaded();
    db.run(&format!(
        "CREATE USER north; CREATE USER south; ALTER TABLE {table} RENAME TO base; ALTER TABLE base ADD tenant name;
         UPDATE base SET tenant = CASE id WHEN 2 THEN 'south' ELSE 'north' END; {};
         GRANT SELECT ON ALL TABLES IN SCHEMA public TO north; SELECT brknn_load()",
        view.replace('@', table)
    ));
    (cluster, db)
}

const POLICY: &str =
    "ALTER TABLE base ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON base USING (tenant = current_user)";
const FOR_MEMBERS: &str =
    "CREATE VIEW @ WITH (security_barrier) AS SELECT * FROM base WHERE pg_has_role(tenant, 'member')";

#[track_caller]
fn check_refused(db: &mut Db) {
    for call in
        ["batch('{1}', 3)", "count('{1}', 3)", "nearest('{1}', 12)", "zone('{1}', 3)", "sites('moving_objects', 3)"]
    {
        refuses(db, &format!("SELECT brknn_{call}"), Code::INSUFFICIENT_PRIVILEGE, &[]);
    }
}

fn check_hiding_views(table: &str) {
    for view in [
        FOR_MEMBERS,
        "CREATE VIEW @ AS SELECT * FROM base WHERE current_user IN (tenant, 'postgres')",
        "CREATE VIEW mine AS SELECT * FROM base WHERE current_user IN (tenant, 'postgres'); CREATE VIEW @ AS TABLE mine",
        &format!("{POLICY}; CREATE VIEW @ WITH (security_invoker) AS TABLE base"),
        &format!(
            "{POLICY}; CREATE FUNCTION visible() RETURNS SETOF base STABLE LANGUAGE plpgsql AS 'BEGIN RETURN QUERY TABLE public.base; END';
             CREATE VIEW @ AS SELECT * FROM visible()"
        ),
    ] {
        let (cluster, mut db) = behind_view(table, view);
        check_refused(&mut cluster.connect_to("postgres", "north"));
        // A pooled connection changes its role.
        check(&mut db);
        db.run("SET ROLE north");
        check_refused(&mut db);
        cluster.control("restart");
        check_refused(&mut cluster.connect_to("postgres", "north"));
        check(&mut cluster.connect());
    }
}

#[test]
fn a_view_that_hides_facilities_from_a_role_refuses_it() {
    check_hiding_views("facilities");
}

#[test]
fn a_view_that_hides_roads_from_a_role_refuses_it() {
    check_hiding_views("edges");
}

#[test]
fn a_view_that_shows_a_role_other_values_refuses_it() {
    let (cluster, _) = behind_view(
        "edges",
        "CREATE VIEW @ AS SELECT id, source, target, cost * length(current_user) AS cost, reverse_cost FROM base",
    );
    check_refused(&mut cluster.connect_to("postgres", "north"));
}

#[test]
fn a_setting_behind_quoted_function_bodies_is_noticed() {
    for call in ["public.Whose ()", "\"Whose else\"()"] {
        let (cluster, _) = behind_view(
            "facilities",
            &format!(
                r#"CREATE FUNCTION whose() RETURNS text STABLE LANGUAGE sql AS $$SELECT current_setting('app.tenant')$$;
                   CREATE FUNCTION "Whose else"() RETURNS text STABLE LANGUAGE plpgsql AS 'BEGIN RETURN whose(); END';
                   CREATE FUNCTION is_mine(name) RETURNS bool STABLE LANGUAGE sql AS 'SELECT $1 = {call}';
                   CREATE VIEW @ AS SELECT * FROM base WHERE is_mine(tenant); SET app.tenant = south"#
            ),
        );
        let mut north = cluster.connect_to("postgres", "north");
        north.run("SET app.tenant = south");
        check(&mut north);
        north.run("SET app.tenant = north");
        check_refused(&mut north);
    }
}

#[test]
fn a_role_is_answered_for_as_long_as_it_sees_every_row() {
    let (cluster, mut db) = behind_view("facilities", FOR_MEMBERS);
    let mut north = cluster.connect_to("postgres", "north");
    check_refused(&mut north);
    db.run("GRANT south TO north");
    check(&mut north);
    db.run("REVOKE south FROM north");
    check_refused(&mut north);
}

#[test]
fn views_that_show_everyone_the_same_work_for_everyone() {
    for table in ["edges", "facilities"] {
        for condition in ["now() > '2000-01-01'", "current_date > '2000-01-01'", "current_user <> 'nobody'"] {
            let (cluster, mut db) =
                behind_view(table, &format!("CREATE VIEW @ AS SELECT * FROM base WHERE {condition}"));
            let mut north = cluster.connect_to("postgres", "north");
            let loaded = check(&mut north);
            // The network is not tracked, so it stays as it was built, for every role alike.
            db.run("UPDATE base SET id = -id WHERE id = 5");
            assert_eq!(north.pairs(&BATCH.replace("SELECT id", "SELECT abs(id)")), loaded, "{table}, {condition}");
        }
    }
}

#[test]
fn a_view_of_objects_shows_each_role_its_own() {
    let (cluster, mut db) = behind_view("moving_objects", FOR_MEMBERS);
    assert!(check(&mut cluster.connect_to("postgres", "north")).len() < check(&mut db).len());
}

/// Each defines `whose()`, or else gives a condition of its own. The tenant is that of the session, whatever the role.
const WAYS_TO_ASK_THE_SESSION: [(&str, &str); 16] = [
    ("CREATE FUNCTION whose() RETURNS text STABLE RETURN (TABLE context)", ""),
    ("CREATE FUNCTION whose() RETURNS text STABLE LANGUAGE sql AS 'TABLE Context'", ""),
    ("CREATE FUNCTION whose() RETURNS text IMMUTABLE BEGIN ATOMIC SELECT current_setting('app.tenant'); END", ""),
    ("CREATE FUNCTION whose() RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN (TABLE context); END'", ""),
    ("CREATE FUNCTION whose(t text = current_setting('app.tenant')) RETURNS text IMMUTABLE RETURN t", ""),
    (
        "CREATE FUNCTION given(n int, t text = current_setting('app.tenant')) RETURNS text IMMUTABLE RETURN t;
         CREATE FUNCTION whose() RETURNS text STABLE LANGUAGE sql AS 'SELECT given /* the tenant */ (n => 1)'",
        "",
    ),
    (
        "CREATE FUNCTION whose() RETURNS text STABLE LANGUAGE plpgsql AS
         $$ DECLARE t text; BEGIN EXECUTE 'TABLE con' || 'text' INTO t; RETURN t; END $$",
        "",
    ),
    (
        "CREATE SCHEMA app; GRANT USAGE ON SCHEMA app TO PUBLIC; CREATE VIEW app.own AS TABLE context; GRANT SELECT ON app.own TO PUBLIC;
         CREATE FUNCTION whose() RETURNS text STABLE SET search_path = app LANGUAGE sql AS 'TABLE own'",
        "",
    ),
    (
        "CREATE TABLE tenants AS SELECT unnest('{north, south}'::text[]) t; ALTER TABLE tenants ENABLE ROW LEVEL SECURITY;
         CREATE POLICY own ON tenants USING (t = current_setting('app.tenant')); GRANT SELECT ON tenants TO south;
         CREATE FUNCTION whose() RETURNS text STABLE SECURITY DEFINER SET row_security = on LANGUAGE sql AS 'TABLE tenants';
         ALTER FUNCTION whose OWNER TO south",
        "",
    ),
    (
        "CREATE FUNCTION setting(text) RETURNS text IMMUTABLE LANGUAGE internal AS 'show_config_by_name'",
        "tenant = setting('app.tenant')",
    ),
    (
        "CREATE FUNCTION setting(text) RETURNS text IMMUTABLE RETURN current_setting($1);
         CREATE OPERATOR !! (RIGHTARG = text, FUNCTION = setting);
         CREATE FUNCTION whose() RETURNS text STABLE LANGUAGE sql AS $$ SELECT !! 'app.tenant' $$",
        "",
    ),
    (
        "CREATE FUNCTION step(text, int) RETURNS text IMMUTABLE RETURN current_setting('app.tenant');
         CREATE AGGREGATE last_tenant(int) (SFUNC = step, STYPE = text)",
        "tenant = (SELECT last_tenant(1))",
    ),
    ("", "tenant = (SELECT tenant FROM logins WHERE pid = pg_backend_pid())"),
    ("", "tenant = (SELECT setting FROM pg_settings WHERE name = 'application_name')"),
    ("", "tenant = (xpath('//tenant/text()', query_to_xml('TABLE context', true, true, '')))[1]::text"),
    ("CREATE FUNCTION whose() RETURNS text STABLE LANGUAGE plpgsql AS 'BEGIN RETURN (TABLE login); END'", ""),
];

fn log_in(tenant: &str) -> String {
    format!(
        "SET app.tenant = {tenant}; SET application_name = {tenant}; INSERT INTO logins VALUES (pg_backend_pid(), '{tenant}');
         CREATE TEMP TABLE login AS SELECT '{tenant}' tenant; GRANT SELECT ON login TO PUBLIC"
    )
}

#[test]
fn every_way_for_a_view_to_ask_the_session_refuses_another_tenant() {
    for (function, condition) in WAYS_TO_ASK_THE_SESSION {
        println!("{function} {condition}");
        let condition = if condition.is_empty() { "tenant = whose()" } else { condition };
        let (cluster, _loader) = behind_view(
            "facilities",
            &format!(
                "CREATE VIEW context AS SELECT current_setting('app.tenant') tenant; CREATE TABLE logins (pid int, tenant text);
                 {}; {function}; CREATE VIEW @ AS SELECT * FROM base WHERE {condition}",
                log_in("north")
            ),
        );
        let [mut same, mut other] = ["north", "south"].map(|tenant| {
            let mut db = cluster.connect();
            db.run(&format!("{}; SET ROLE north", log_in(tenant)));
            db
        });
        assert_eq!(other.text("SELECT id FROM facilities"), "2");
        check_refused(&mut other);
        check(&mut same);
    }
}

#[test]
fn a_function_that_comes_to_ask_the_session_is_noticed_by_an_open_connection() {
    let (cluster, mut db) = behind_view(
        "facilities",
        "CREATE FUNCTION whose() RETURNS text IMMUTABLE LANGUAGE sql AS $$ SELECT 'north' $$;
         CREATE VIEW @ AS SELECT * FROM base WHERE tenant = whose()",
    );
    let mut north = cluster.connect_to("postgres", "north");
    north.run("SET app.tenant = south");
    check(&mut north);
    db.run(
        "CREATE OR REPLACE FUNCTION whose() RETURNS text IMMUTABLE LANGUAGE sql AS $$ SELECT current_setting('app.tenant') $$;
         SET app.tenant = north",
    );
    check(&mut db);
    check_refused(&mut north);
}

#[test]
fn an_honest_function_is_not_run_again_for_each_caller() {
    let (cluster, mut db) = behind_view(
        "facilities",
        "CREATE FUNCTION is_open(version bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
             -- The user may execute this.
             RAISE NOTICE 'run by %', current_user; RETURN length('session_user') % 5 < version; END $$;
         CREATE VIEW @ AS SELECT * FROM base WHERE is_open(id)",
    );
    // A stranger's namesakes of the body's words mean nothing to it.
    db.run("CREATE TEMP TABLE version (); CREATE SCHEMA other; CREATE VIEW other.length AS SELECT session_user");
    let mut north = cluster.connect_to("postgres", "north");
    check(&mut north);
    north.notices();
    north.run("SELECT brknn_count('{3}', 1)");
    assert_eq!(north.notices(), [""; 0]);
}

#[test]
fn the_view_in_a_hint_keeps_row_security_and_its_callers() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE USER north; CREATE USER stranger; CREATE TABLE fixes AS
         SELECT *, CASE id % 2 WHEN 0 THEN 'north' ELSE 'south' END tenant FROM moving_objects, generate_series(1, 2) fix;
         ALTER TABLE fixes ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON fixes USING (tenant = current_user);
         GRANT SELECT ON edges, facilities, fixes TO north; GRANT SELECT ON edges, facilities TO stranger",
    );
    let hint = Hint::of_warning(&mut db, "SELECT brknn_load(objects => 'fixes')", "of each in a view");
    let (mut north, objects) =
        (cluster.connect_to("postgres", "north"), format!("SELECT DISTINCT object_id FROM ({BATCH}) b ORDER BY 1"));
    let before = north.lines(&objects);
    hint.follow(&mut db);
    assert_eq!((before.len(), north.lines(&objects)), (100, before));
    refuses(&mut cluster.connect_to("postgres", "stranger"), BATCH, Code::INSUFFICIENT_PRIVILEGE, &["fixes"]);
}

#[test]
fn every_view_in_a_hint_is_made_in_one_place() {
    let mut files = brknn_harness::source_files("src", ".rs");
    files.retain(|file| brknn_harness::read_source(file).contains("CREATE VIEW"));
    assert_eq!(files.len(), 1, "{files:?}");
}

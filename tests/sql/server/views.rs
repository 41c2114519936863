//! All roles share one copy of a network, so a role that a view would show other rows is refused.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, refuses};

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

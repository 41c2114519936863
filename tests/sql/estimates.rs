//! The planner's row estimates are near the truth, and planning does nothing else.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, refuses};

pub fn city() -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {}; ANALYZE; SELECT brknn_load()", grid::tables(60, 300, 20_000)));
    (cluster, db)
}

fn plan(db: &mut Db, sql: &str) -> serde_json::Value {
    serde_json::from_str::<serde_json::Value>(&db.text(&format!("EXPLAIN (FORMAT JSON) {sql}"))).unwrap()[0]["Plan"]
        .take()
}

fn estimate(db: &mut Db, call: &str) -> f64 {
    plan(db, &format!("SELECT * FROM {call}"))["Plan Rows"].as_f64().unwrap()
}

#[track_caller]
pub fn assert_near(db: &mut Db, call: &str) {
    let (expected, found) = (estimate(db, call), db.one::<i64>(&format!("SELECT count(*) FROM {call}")).max(1) as f64);
    assert!(expected < 4.0 * found && found < 4.0 * expected, "{call}: {expected} rows expected, {found} found");
}

#[test]
fn every_query_is_estimated_from_its_arguments() {
    let (_cluster, mut db) = city();
    db.run(
        "CREATE VIEW few AS SELECT * FROM moving_objects WHERE id <= 400;
            CREATE FUNCTION twenty() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN 20; END'",
    );
    for ids in [
        "'{1, 2, 3}'",
        "ARRAY[[1, 2], [3, 4 + (random() * 0)::int]]",
        "ARRAY(SELECT id FROM facilities)",
        "ARRAY(SELECT id::int FROM facilities WHERE id <= 60)",
        "(SELECT array_agg(id) FROM facilities)",
        "ARRAY(SELECT id FROM facilities) || ARRAY[1::bigint]",
        "'{}'",
    ] {
        for rest in
            ["1", "twenty()", "NULL", "1000, objects => 'few'", "50, max_distance => 20", "50, 'default', NULL, 150"]
        {
            for function in ["batch", "nearest"] {
                // The guess at a few objects' facilities within a short way may be a fraction of a row.
                if function == "batch" || !rest.contains("max_distance") || ids.contains("facilities") {
                    assert_near(&mut db, &format!("brknn_{function}({ids}, {rest})"));
                }
            }
        }
        for rest in ["1", "30", "30, max_distance => 40"] {
            assert_near(&mut db, &format!("brknn_zone({ids}, {rest})"));
        }
        assert_near(&mut db, &format!("brknn_count({ids}, 3)"));
    }
    for call in ["brknn_sites('few', 1)", "brknn_snap('moving_objects')", "brknn_snap('facilities'::text::regclass)"] {
        assert_near(&mut db, call);
    }
    for n in [1, 1_000_000] {
        assert_near(&mut db, &format!("brknn_choose_sites('few', {n}, 'share', objects => 'few')"));
    }
    let calls = ["brknn_areas('{1, 2, 3}', 1)", "brknn_areas_text(ARRAY(SELECT id FROM facilities))"];
    assert_eq!(calls.map(|call| estimate(&mut db, call)), [3.0, 300.0]);
    assert_near(&mut db, "facilities f, brknn_batch(ARRAY[f.id], 2, objects => 'few')");
    assert_near(
        &mut db,
        "few f, brknn_count(ARRAY(SELECT id FROM facilities WHERE id = f.id % 300 + 1), 1, objects => 'facilities')",
    );

    db.run("PREPARE bound (bigint[], int) AS SELECT * FROM brknn_nearest($1, $2)");
    assert_eq!(plan(&mut db, "EXECUTE bound('{1, 2, 3}', 7)")["Plan Rows"], 21);
}

#[test]
fn queries_near_a_place_are_estimated_from_k_and_max_distance() {
    let (_cluster, mut db) = city();
    for function in ["facilities_near", "objects_near", "facilities_near_text", "objects_near_text"] {
        for rest in ["1", "100", "1000", "NULL", "1000, max_distance => 150", "NULL, max_distance => 100"] {
            assert_near(&mut db, &format!("brknn_{function}(1830, {rest})"));
        }
    }
    assert_near(&mut db, "brknn_objects_near(1830, 1000, objects => 'facilities')");
    assert_near(&mut db, "facilities f, brknn_facilities_near(f.id, 50)");
}

#[test]
fn routes_are_estimated_by_either_array() {
    let (_cluster, mut db) = grid::loaded();
    for (call, rows) in [
        ("brknn_routes('{1, 2, 3}', '{4, 5, 6}')", 3.0),
        ("brknn_routes_text(ARRAY[1, 2], '{4, 5}')", 2.0),
        ("brknn_routes(array_fill((random() * 0)::int + 1, '{4}'), '{4, 5, 6, 7}')", 4.0),
    ] {
        assert_eq!(estimate(&mut db, call), rows, "{call}");
    }
}

#[test]
fn a_sync_is_estimated_from_what_its_table_holds() {
    let (_cluster, mut db) = city();
    db.run("CREATE TABLE members (facility_id bigint, object_id bigint)");
    let call = "brknn_sync('members', ARRAY(SELECT id FROM facilities), 3)";
    assert_near(&mut db, call);
    db.run("ANALYZE members; UPDATE moving_objects SET edge_id = 1 + (edge_id + 3000) % 7000 WHERE id % 100 = 0");
    assert_near(&mut db, call);
    assert_near(&mut db, "brknn_sync_text('members', '{}', 3)");
}

#[test]
fn estimates_follow_the_tables() {
    let (_cluster, mut db) = city();
    let call = "brknn_batch('{1, 2, 3, 4, 5}', 10)";
    assert_near(&mut db, call);
    db.run("DELETE FROM facilities WHERE id > 10");
    db.run(&format!("SELECT FROM {call}"));
    assert_near(&mut db, call);
    db.run("DELETE FROM moving_objects WHERE id > 100; ANALYZE moving_objects");
    assert_near(&mut db, call);
    // A definition of 1.0.0 says nothing of distances.
    db.run("UPDATE brknn_catalog SET definition = definition - 'radii'");
    assert_eq!(estimate(&mut db, "brknn_batch('{1, 2, 3, 4, 5}', 10, max_distance => 1)"), estimate(&mut db, call));
}

#[test]
fn a_self_join_of_large_answers_is_estimated_as_large() {
    let (_cluster, mut db) = city();
    let all = "brknn_batch(ARRAY(SELECT id FROM facilities), 2)";
    let join = format!("{all} a JOIN {all} b ON a.object_id = b.object_id AND a.facility_id < b.facility_id");
    let planned = plan(&mut db, &format!("SELECT * FROM {join}")).to_string();
    assert!(!planned.contains("Nested Loop") && planned.matches("\"Plan Rows\":40000").count() >= 2, "{planned}");
    // With its declared 1,000 rows, the join of one facility's objects would not start from the index.
    let planned =
        plan(&mut db, "SELECT * FROM brknn_nearest('{7}', 2) JOIN moving_objects ON id = object_id").to_string();
    assert!(planned.contains("moving_objects_pkey"), "{planned}");
}

#[test]
fn planning_neither_fails_nor_warns_nor_builds() {
    let (cluster, mut db) = grid::loaded();
    db.run(
        "CREATE SEQUENCE counter; CREATE VIEW broken AS SELECT * FROM moving_objects WHERE 1 / 0 = 1;
         CREATE FUNCTION noisy() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN RAISE WARNING 'noise'; RETURN 3; END $$;
         CREATE FUNCTION failing() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN RAISE 'failure'; END $$;
         CREATE FUNCTION asking() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN count(*) FROM brknn_count('{1}', 1); END $$;
         CREATE VIEW circle AS SELECT object_id id, 1 vertex_id FROM brknn_batch('{1}', 1, objects => 'circle'::text::regclass);
         SELECT brknn_nearest('{1}', 1); UPDATE edges SET cost = cost + 8",
    );
    let state = "SELECT brknn_stats(), built_at, memory_bytes FROM brknn_networks";
    let before = db.text(state);
    for arguments in [
        "-5",
        "2147483647",
        "noisy()",
        "failing()",
        "asking()",
        "3, 'bike'",
        "3, NULL",
        "3, repeat('x', 3000000)",
        "3, objects => 0",
        "3, objects => 4000000000",
        "3, objects => 'counter'",
        "3, objects => 'edges_pkey'",
        "3, objects => 'broken'",
        "3, objects => 'circle'",
        "3, objects => 'gone'::text::regclass",
        "3, max_distance => 'NaN'",
        "3, max_distance => -1",
        "3, max_distance => 'Infinity'",
        "3, columns => '7'",
    ] {
        for function in ["batch", "count", "nearest"] {
            assert!(estimate(&mut db, &format!("brknn_{function}('{{1, NULL}}', {arguments})")) >= 1.0);
        }
    }
    assert_eq!((db.notices(), db.text(state)), (vec![], before));
    refuses(&mut db, "SELECT brknn_batch('{1}', failing())", Code::RAISE_EXCEPTION, &["failure"]);
    db.run("SELECT brknn_batch('{1}', asking())");

    let mut other = cluster.connect();
    other.run("BEGIN; LOCK moving_objects, edges");
    assert_eq!(estimate(&mut db, "brknn_batch('{1}', 3)"), 1000.0);
}

#[test]
fn a_cancel_is_heeded_while_an_argument_is_estimated() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE FUNCTION endless() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN LOOP END LOOP; END';
            SET statement_timeout = 100",
    );
    refuses(&mut db, "EXPLAIN SELECT brknn_batch('{1}', endless())", Code::QUERY_CANCELED, &["timeout"]);
    db.run("RESET statement_timeout");
    grid::check(&mut db);
}

#[test]
fn an_estimate_tells_only_of_rows_that_the_role_may_read() {
    let (cluster, mut db) = city();
    db.run("CREATE ROLE guest LOGIN; CREATE SCHEMA hidden; CREATE TABLE hidden.vans AS TABLE moving_objects; ANALYZE hidden.vans");
    let vans = db.text("SELECT 'hidden.vans'::regclass::oid");
    let mut guest = cluster.connect_to("postgres", "guest");
    for call in ["brknn_batch('{1}', 300)", "brknn_snap('moving_objects')", &format!("brknn_snap({vans})")] {
        assert_eq!((estimate(&mut db, call), estimate(&mut guest, call)), (20_000.0, 1000.0));
    }
    db.run(
        "GRANT SELECT ON moving_objects TO guest; ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY;
            CREATE POLICY own ON moving_objects USING (id = 5)",
    );
    assert_eq!(estimate(&mut guest, "brknn_snap('moving_objects')"), 1.0);
}

#[test]
fn a_function_that_only_the_estimate_inlines_leaves_the_plan_whole() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE FUNCTION wanted() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN 3; END';
         CREATE FUNCTION capped(n int) RETURNS int LANGUAGE sql AS 'SELECT CASE WHEN n > 10 THEN 10 ELSE n END';
         PREPARE asked AS SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), capped(wanted()))",
    );
    let expected = grid::expected(&mut db);
    (0..3).for_each(|_| assert_eq!(db.pairs("EXECUTE asked"), expected));
}

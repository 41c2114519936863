//! Arguments, twins, estimates, and what one statement's calls share.

use brknn_harness::Db;
use postgres::error::SqlState as Code;

use super::{by_both_methods, loaded, spread};
use crate::grid::{refuses, told};
use crate::twins;

#[test]
fn missing_places_have_no_way() {
    let (_cluster, mut db) = loaded(3);
    by_both_methods(&mut db, |db| {
        assert_eq!(
            db.text("SELECT brknn_distance(NULL, 1), brknn_distance(1, NULL), brknn_distance(1, 1)"),
            "NULL|NULL|0"
        );
        for call in [
            "matrix('{}'::int[], '{1}')",
            "matrix('{1}'::int[], NULL)",
            "route('{}'::int[])",
            "route(ARRAY[1])",
            "road_near(NULL::int)",
        ] {
            assert_eq!(db.text(&format!("SELECT * FROM brknn_{call}")), "", "{call}");
        }
        assert_eq!(
            db.text("SELECT * FROM brknn_matrix(ARRAY[NULL, 0], ARRAY[[0], [NULL::int]])"),
            "1|1|NULL|NULL 1|2|NULL|NULL 2|1|0|0 2|2|NULL|NULL"
        );
        assert_eq!(db.notices(), [""; 0]);
        assert_eq!(db.text("SELECT * FROM brknn_matrix(ARRAY[0], ARRAY[77, 0, 78], max_distance => 0)"), "1|2|0|0");
        told(db, &["left out 2 places", "element 1 of destinations: no such vertex"]);
        assert_eq!(
            db.text("SELECT leg, distance, edge_ids FROM brknn_route(ARRAY[0, 0, 77, 0])"),
            "1|0|{} 2|NULL|NULL 3|NULL|NULL"
        );
        told(db, &["left out 1 place", "element 3 of stops"]);
        assert_eq!(db.text("SELECT count(brknn_distance(0, v)) FROM generate_series(8, 99) v"), "1");
        told(db, &["the argument destination"]);
    });
}

#[test]
fn bad_arguments_are_refused() {
    let (_cluster, mut db) = loaded(3);
    for (call, code, words) in [
        ("distance(1, 2, NULL)", Code::NULL_VALUE_NOT_ALLOWED, "network"),
        ("distance(1, 2, 'absent')", Code::UNDEFINED_OBJECT, "absent"),
        ("distance(now(), now())", Code::DATATYPE_MISMATCH, "timestamp"),
        ("route(ARRAY[true, false])", Code::DATATYPE_MISMATCH, "boolean"),
        ("route(ARRAY['POINT(1 1)', '1'])", Code::INVALID_PARAMETER_VALUE, "::geometry"),
        ("route(ARRAY[1.5, 2])", Code::DATA_EXCEPTION, "1.5"),
        ("route(ARRAY[1, 2], heading => 'infinity')", Code::INVALID_PARAMETER_VALUE, "heading"),
        ("matrix(ARRAY[1], ARRAY[2], max_distance => -1)", Code::INVALID_PARAMETER_VALUE, "max_distance"),
        (
            "matrix(ARRAY[1], array_fill(1, '{1000001}'))",
            Code::PROGRAM_LIMIT_EXCEEDED,
            "destinations has more than 1000000 places",
        ),
    ] {
        refuses(&mut db, &format!("SELECT * FROM brknn_{call}"), code, &[words]);
    }
}

#[test]
fn twins_return_text_ids_and_no_coordinates_give_no_length() {
    let (_cluster, mut db) = twins::street();
    by_both_methods(&mut db, |db| {
        assert_eq!(db.text("SELECT brknn_distance('west', 'east')"), "200");
        assert_eq!(db.text("SELECT * FROM brknn_matrix('{west}', '{middle}')"), "1|1|100|NULL");
        assert_eq!(db.text("SELECT * FROM brknn_route_text('{east, west}')"), "1|200|NULL|{link-b,link-a}|NULL");
    });
    assert_eq!(db.text("SELECT * FROM brknn_road_near_text('middle')"), "link-a|1|0|NULL");
    refuses(&mut db, "SELECT brknn_route('{east, west}')", Code::DATATYPE_MISMATCH, &["brknn_route_text"]);
    refuses(&mut db, "SELECT brknn_road_near('east')", Code::DATATYPE_MISMATCH, &["brknn_road_near_text"]);
}

#[test]
fn rows_are_estimated_from_the_arrays() {
    let (_cluster, mut db) = loaded(40);
    let rows = |db: &mut Db, call: &str| {
        let plan: serde_json::Value =
            serde_json::from_str(&db.text(&format!("EXPLAIN (FORMAT JSON) SELECT * FROM {call}"))).unwrap();
        plan[0]["Plan"]["Plan Rows"].as_f64().unwrap()
    };
    let places = spread(200, 40);
    assert_eq!(rows(&mut db, "brknn_route(ARRAY[1, 2, 3, 4])"), 3.0);
    assert_eq!(rows(&mut db, &format!("brknn_matrix({places}, '{{1, 2, 3}}')")), 600.0);
    let within = format!("brknn_matrix({places}, {places}, max_distance => 150)");
    let ratio = rows(&mut db, &within) / db.one::<i64>(&format!("SELECT count(*) FROM {within}")) as f64;
    assert!((0.25..4.0).contains(&ratio), "{ratio}");
}

#[test]
fn a_statement_opens_the_network_once() {
    let (_cluster, mut db) = loaded(10);
    db.run("SELECT brknn_load_like('default', network => 'other')");
    let mut scans = |rows: u32| {
        let so_far = "SELECT sum(seq_scan + idx_scan) FROM pg_stat_xact_all_tables WHERE relname LIKE 'brknn%'";
        let calls = format!(
            "SELECT sum(brknn_distance(0, v) + brknn_distance(0, v, 'other') + distance) FROM generate_series(1, {rows}) v, brknn_route(ARRAY[v, 0])"
        );
        let lines = db.lines(&format!("BEGIN; {so_far}; {calls}; {so_far}; COMMIT"));
        lines[2].parse::<u32>().unwrap() - lines[0].parse::<u32>().unwrap()
    };
    scans(1);
    let once = scans(1);
    assert!(once > 0 && scans(99) == once);
}

#[test]
fn a_truncation_in_place_is_seen_within_one_statement() {
    let (_cluster, mut db) = loaded(10);
    db.run(
        "CREATE TABLE saved AS TABLE edges;
         CREATE FUNCTION twice() RETURNS boolean[] LANGUAGE plpgsql AS $$
         DECLARE first float8;
         BEGIN
             TRUNCATE edges; INSERT INTO edges TABLE saved;
             first := brknn_distance(0, 1);
             TRUNCATE edges;
             RETURN ARRAY[first IS NULL, brknn_distance(0, 1) IS NULL];
         END $$",
    );
    assert_eq!(db.text("SELECT twice()"), "{f,t}");
}

#[test]
fn calls_within_one_statement_see_its_changes_and_its_roles() {
    let (cluster, mut db) = loaded(10);
    db.run(
        "CREATE ROLE guest; GRANT SELECT ON vertices TO guest;
         CREATE FUNCTION steps() RETURNS float8[] LANGUAGE plpgsql AS $$
         DECLARE seen float8[] := ARRAY[brknn_distance(0, 1)];
         BEGIN
             UPDATE edges SET cost = 1 WHERE (source, target) = (0, 1);
             seen := seen || brknn_distance(0, 1);
             BEGIN
                 UPDATE edges SET cost = 2 WHERE (source, target) = (0, 1);
                 seen := seen || brknn_distance(0, 1);
                 RAISE division_by_zero;
             EXCEPTION WHEN division_by_zero THEN
                 seen := seen || brknn_distance(0, 1);
             END;
             PERFORM pg_advisory_xact_lock(1);
             RETURN seen || brknn_distance(2, 3);
         END $$;
         SELECT pg_advisory_lock(1)",
    );
    let (first, mut caller) = (db.text("SELECT brknn_distance(0, 1)"), cluster.connect());
    let pid = caller.pid();
    std::thread::scope(|scope| {
        let running = scope.spawn(|| caller.text("SELECT steps()"));
        crate::grid::wait_for_backend(&mut db, pid, "wait_event = 'advisory'");
        db.run("UPDATE edges SET cost = 3 WHERE (source, target) = (2, 3)");
        db.run("SELECT pg_advisory_unlock(1)");
        assert_eq!(running.join().unwrap(), format!("{{{first},1,2,1,3}}"));
    });
    let as_guest =
        "DO $$ BEGIN PERFORM brknn_distance(0, 1); SET LOCAL ROLE guest; PERFORM brknn_distance(0, 1); END $$";
    refuses(&mut db, as_guest, Code::INSUFFICIENT_PRIVILEGE, &["edges"]);
}

#[test]
fn a_standby_answers_by_both_methods() {
    let (cluster, mut db) = loaded(10);
    let call = "SELECT distance, length, brknn_distance(3, 96) FROM brknn_route(ARRAY[0, 99]) UNION ALL
                SELECT distance, length, (brknn_road_near(point(1004, 1001))).fraction FROM brknn_matrix(ARRAY[5], ARRAY[50])";
    let (expected, standby) = (db.text(call), cluster.standby());
    by_both_methods(&mut standby.connect(), |db| assert_eq!(db.text(call), expected));
}

#[test]
fn a_named_length_is_summed_by_direction_and_breaks_ties() {
    let (_cluster, mut db) = loaded(2);
    let load = r#"SELECT brknn_load('arcs', directed => true, columns => '{"edges": {"length": "km"}}')"#;
    db.run(&format!(
        "CREATE TABLE arcs (id int PRIMARY KEY, source int, target int, cost int, km text, length int DEFAULT 99);
         INSERT INTO arcs VALUES (1, 1, 2, 10, '1,5'), (2, 2, 1, 10, '7'), (3, 1, 3, 5, '2'), (4, 3, 2, 5, NULL); {load}"
    ));
    let route = "SELECT distance, length, edge_ids FROM brknn_route(ARRAY[1, 2, 1])";
    by_both_methods(&mut db, |db| assert_eq!(db.text(route), "10|1.5|{1} 10|7|{2}"));
    db.run("UPDATE arcs SET km = '0.25' WHERE id = 3");
    by_both_methods(&mut db, |db| assert_eq!(db.text(route), "10|0.25|{3,4} 10|7|{2}"));
    db.run("UPDATE arcs SET km = '-1' WHERE id = 3");
    refuses(&mut db, route, Code::DATA_EXCEPTION, &["\"km\" of edge 3", "is not a length: -1"]);
    // It is never guessed.
    db.run("SELECT brknn_load('arcs', directed => true)");
    assert_eq!(db.text("SELECT length FROM brknn_matrix(ARRAY[2], ARRAY[1])"), "NULL");
}

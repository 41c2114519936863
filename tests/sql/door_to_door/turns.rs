//! The table of turns: how it is named, tracked, stored and shared, and what is said of its rows.

use brknn_harness::{Cluster, Db, run};
use postgres::error::SqlState as Code;

use crate::grid::{refuses, told};
use crate::hint::Hint;

/// Three dead ends meet at vertex 0. The van is in the first and the shop in the second, 8 apart.
const JUNCTION: &str = "
    CREATE EXTENSION brknn;
    CREATE TABLE edges AS SELECT id, 0 source, id target, 8 AS cost, 8 reverse_cost FROM generate_series(1, 3) id;
    CREATE TABLE facilities AS SELECT 1 id, 2 edge_id, 0.5 fraction;
    CREATE TABLE moving_objects AS SELECT 1 id, 1 edge_id, 0.5 fraction;
    CREATE TABLE turns (path int[], cost float8, via int); INSERT INTO turns VALUES ('{1, 2}', NULL, NULL);
    SELECT brknn_load()";
const DISTANCE: &str = "SELECT distance FROM brknn_nearest('{1}', 1)";

fn alter(options: &str) -> String {
    format!("SELECT brknn_alter('default', '{options}')")
}

/// The turn from the van's street to the shop's is banned, and turning round costs 5.
fn junction() -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("{JUNCTION}; {}", alter(r#"{"turns": "turns", "u_turn_cost": 5}"#)));
    assert_eq!((db.text(DISTANCE), db.notices()), ("29".into(), vec![]));
    (cluster, db)
}

#[test]
fn a_changed_turn_is_seen_by_the_next_snapshot() {
    let (cluster, mut db) = junction();
    let mut other = cluster.connect();
    other.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM edges");
    for (cost, distance) in [("3", "11"), ("'infinity'", "29"), ("0", "8"), ("-1", "29"), ("2", "10")] {
        assert_eq!(db.text(&format!("UPDATE turns SET cost = {cost}; {DISTANCE}")), distance);
    }
    assert_eq!(other.text(&format!("{DISTANCE}; COMMIT; {DISTANCE}")), "29 10");
    assert_eq!(
        db.text(&format!("BEGIN; INSERT INTO turns VALUES ('{{1, 2}}', 4); {DISTANCE}; ROLLBACK; {DISTANCE}")),
        "14 10"
    );
    assert_eq!(
        db.text(&format!("UPDATE edges SET cost = 16 WHERE id = 2; {DISTANCE}; TRUNCATE turns; {DISTANCE}")),
        "14 12"
    );
    db.run("SELECT brknn_drop()");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'turns'::regclass"), "0");
}

#[test]
fn turns_belong_to_their_network_and_to_those_loaded_like_it() {
    let (_cluster, mut db) = junction();
    db.run("SELECT brknn_load_like('default', 'facilities', 'moving_objects', 'like'); SELECT brknn_load(network => 'free')");
    let all = "SELECT distance FROM unnest('{default, like, free}'::text[]) name, brknn_nearest('{1}', 1, name)";
    assert_eq!(db.text(all), "29 29 8");
    assert_eq!(db.text(&format!("ALTER TABLE turns RENAME TO rules; UPDATE rules SET cost = 1; {all}")), "9 9 8");
    db.run(&alter(r#"{"turns": null}"#));
    assert_eq!(db.text(&format!("UPDATE rules SET cost = 2; {all}")), "8 10 8");
    db.run("DROP TABLE rules");
    refuses(&mut db, all, Code::UNDEFINED_TABLE, &["turns", "like"]);
    Hint::of_error(&mut db, all, "or do without turns").follow(&mut db);
    assert_eq!(db.text(all), "8 8 8");
}

#[test]
fn a_new_load_says_how_to_have_the_turns_back() {
    let (_cluster, mut db) = junction();
    db.run(&format!(r#"{}; ALTER TABLE turns RENAME TO "No Left""#, alter(r#"{"off_road_cost": 2}"#)));
    let hint = Hint::of_warning(&mut db, "SELECT brknn_load()", "To have them back");
    assert_eq!(db.text(DISTANCE), "8");
    hint.follow(&mut db);
    assert_eq!(db.text(DISTANCE), "29");
    // A hint that loads the network again keeps them too.
    db.run(r#"ALTER TABLE "No Left" RENAME TO bans; INSERT INTO edges VALUES (4, NULL, 9, 1, 1)"#);
    Hint::of_error(&mut db, DISTANCE, "brknn_load(").follow(&mut db);
    assert_eq!(db.text(DISTANCE), "29");
}

#[test]
fn turns_survive_a_dump_and_are_tracked_after_it() {
    let (cluster, _db) = junction();
    let other = Cluster::start();
    other.psql("postgres", &run(&mut cluster.client("pg_dump")));
    assert_eq!(other.connect().text(&format!("{DISTANCE}; UPDATE turns SET cost = 1; {DISTANCE}")), "29 9");
}

#[test]
fn a_caller_needs_to_read_all_turns() {
    let (cluster, mut db) = junction();
    db.run("CREATE USER driver; GRANT SELECT ON edges, facilities, moving_objects TO driver");
    let mut driver = cluster.connect_to("postgres", "driver");
    refuses(&mut driver, DISTANCE, Code::INSUFFICIENT_PRIVILEGE, &["turns"]);
    db.run("GRANT SELECT ON turns TO driver");
    assert_eq!(driver.text(DISTANCE), "29");
    db.run("ALTER TABLE turns ENABLE ROW LEVEL SECURITY");
    refuses(&mut driver, DISTANCE, Code::INSUFFICIENT_PRIVILEGE, &["turns"]);
}

#[test]
fn rows_that_do_not_fit_the_roads_are_left_out_and_listed() {
    let (_cluster, mut db) = junction();
    db.run(
        "INSERT INTO edges VALUES (4, 3, 4, 8, 8);
         INSERT INTO turns (path, via) VALUES ('{1, 9}', NULL), ('{1, 4}', NULL), ('{1, 3}', 3), ('{3}', NULL), (NULL, NULL), ('{1, 3, 1}', NULL)",
    );
    let hint = Hint::of_warning(&mut db, DISTANCE, "Mend the rows that this lists");
    assert!(hint.report.contains("left out 6 turns of public.turns"), "{}", hint.report);
    assert_eq!(hint.rows(&mut db).len(), 6);
    assert_eq!(
        db.lines("SELECT id, detail FROM brknn_check() ORDER BY id COLLATE \"C\""),
        [
            "{1,3,1}|Edge 3 does not lead to edge 1 here.",
            "{1,3}|Edge 1 does not lead to edge 3 at vertex 3.",
            "{1,4}|Edge 1 does not lead to edge 4 here.",
            "{1,9}|There is no edge 9.",
            "{3}|A path needs two or more edge ids, and no null.",
            "{}|A path needs two or more edge ids, and no null.",
        ]
    );
    assert_eq!((db.text(DISTANCE), db.notices()), ("29".into(), vec![]));
    db.run("SELECT brknn_refresh()");
    told(&mut db, &["left out 6 turns"]);
}

#[test]
fn free_u_turns_get_a_notice_unless_somebody_has_thought_of_them() {
    let (_cluster, mut db) = junction();
    let hint = Hint::of_warning(&mut db, &alter(r#"{"u_turn_cost": null}"#), "Set u_turn_cost to a cost");
    assert_eq!(db.text(&format!("INSERT INTO edges VALUES (4, 3, 4, 8, 8); {DISTANCE}")), "24");
    hint.follow(&mut db);
    assert_eq!(db.text(DISTANCE), "40");
    db.run(&alter(r#"{"u_turn_cost": 0}"#));
    db.run(&format!("INSERT INTO turns VALUES ('{{3, 3}}', 2, 3); {}", alter(r#"{"u_turn_cost": null}"#)));
    assert_eq!((db.text(DISTANCE), db.notices()), ("26".into(), vec![]));
}

#[test]
fn wrong_turns_are_refused_and_change_nothing() {
    let (_cluster, mut db) = junction();
    for (options, code, words) in [
        (r#"{"turns": "nowhere"}"#, Code::UNDEFINED_TABLE, "nowhere"),
        (r#"{"turns": "a b"}"#, Code::INVALID_NAME, "name"),
        (r#"{"turns": "-"}"#, Code::WRONG_OBJECT_TYPE, "turns"),
        (r#"{"turns": 7}"#, Code::INVALID_PARAMETER_VALUE, "the name of a table"),
        (r#"{"u_turn_cost": -2}"#, Code::INVALID_PARAMETER_VALUE, "-1 to forbid"),
        (r#"{"off_road_cost": -1}"#, Code::INVALID_PARAMETER_VALUE, "0 or more"),
        (r#"{"turns": "edges"}"#, Code::UNDEFINED_COLUMN, "\"path\""),
    ] {
        refuses(&mut db, &alter(options), code, &[words]);
    }
    db.run("CREATE TABLE listed AS SELECT '1,2' path");
    let hint = Hint::of_error(&mut db, &alter(r#"{"turns": "listed"}"#), "Turns need an array");
    assert!(hint.report.contains("has type text"));
    assert_eq!(db.text(DISTANCE), "29");
    db.run(&format!(
        "CREATE VIEW parsed AS SELECT string_to_array(path, ',') path FROM listed; {}",
        alter(r#"{"turns": "parsed"}"#)
    ));
    assert_eq!(db.text(DISTANCE), "29");

    db.run(&alter(r#"{"turns": "turns"}"#));
    Hint::of_error(&mut db, &format!("UPDATE turns SET cost = 1e30; {DISTANCE}"), "To forbid a turn");
    assert_eq!(db.text(&format!("UPDATE turns SET cost = -1; {DISTANCE}")), "29");
}

#[test]
fn a_vertex_with_too_many_ways_through_it_is_refused() {
    let (_cluster, mut db) = junction();
    db.run("INSERT INTO edges SELECT id, 0, id, 8, 8 FROM generate_series(10, 6000) id");
    Hint::of_error(&mut db, DISTANCE, "do without u_turn_cost");
    db.run(&alter(r#"{"u_turn_cost": 0}"#));
    assert_eq!(db.text(DISTANCE), "24");
}

#[test]
fn turns_on_plain_lines_name_the_lines_and_no_vertex() {
    let Some((_cluster, mut db)) = crate::town::empty() else { return };
    db.run(&format!(
        "CREATE TABLE edges (id int, geom geometry); INSERT INTO edges VALUES
            (1, 'LINESTRING(0 0, 100 0, 200 0)'), (2, 'LINESTRING(100 -100, 100 0, 100 100)');
         CREATE TABLE facilities AS SELECT 1 id, 100 x, 50 y; CREATE TABLE moving_objects AS SELECT 1 id, 50 x, 0 y;
         CREATE TABLE turns AS SELECT '{{1, 2}}'::int[] path, 7 AS cost, NULL::int via; SELECT brknn_load(); {}",
        alter(r#"{"turns": "turns", "u_turn_cost": -1}"#)
    ));
    assert_eq!(db.text(DISTANCE), "107");
    Hint::of_error(&mut db, &format!("UPDATE turns SET via = 1; {DISTANCE}"), "Write NULL there");
    assert_eq!(db.text(&format!("UPDATE turns SET via = NULL, cost = 9; {DISTANCE}")), "109");
}

//! Objects whose position is never filled, or whose ids repeat.

use super::{cure, edges, places, problems, start, warnings};
use crate::grid;
use crate::hint::Hint;

const COUNTS: &str = "SELECT object_count FROM brknn_count('{1, 2}', 1) ORDER BY facility_id";

#[test]
fn a_position_that_is_always_null_gives_way_to_one_that_is_filled() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "VALUES (1, 1, 2, '0 0, 1000 0'), (2, 2, 3, '1000 0, 2000 0')");
    places(&mut db, "facilities", &["POINT(0 5)", "POINT(2000 5)"]);
    db.run(
        "CREATE TABLE moving_objects (pid serial PRIMARY KEY, vertex_id int, edge_id int, fraction real, the_geom geometry);
         SELECT brknn_load(); SELECT brknn_count('{1}', 1); CREATE INDEX ON moving_objects (edge_id)",
    );
    assert_eq!(db.notices(), [""; 0]);
    db.run("INSERT INTO moving_objects (the_geom) VALUES (utm('POINT(300 5)')), (utm('POINT(1800 5)')); CREATE TABLE vans AS TABLE moving_objects");
    for access in ["scan", "probe"] {
        Hint::of_warning(
            &mut db,
            &format!("SET brknn.object_access = {access}; {COUNTS}"),
            "the position that is filled",
        );
    }
    let query = "SELECT sum(object_count) FROM brknn_count('{1, 2}', 1, objects => 'vans'";
    let hint = Hint::of_warning(&mut db, &format!("{query})"), "the position that is filled");
    assert_eq!(db.text(&format!("{query}, {})", hint.argument("columns"))), "2");

    let hint = Hint::of_warning(&mut db, "SELECT brknn_load()", "the position that is filled");
    assert!(hint.report.contains(r#""edge_id" and "fraction", while "the_geom""#), "{}", hint.report);
    assert_eq!(problems(&mut db), ["position always null|moving_objects|NULL|NULL"]);
    cure(&mut db, hint);
    assert_eq!(db.text(COUNTS), "1 1");

    let load = r#"SELECT brknn_load(facilities => 'vans', objects => 'facilities', columns => '{"facilities": {"id": "pid"}}')"#;
    let hint = Hint::of_warning(&mut db, load, "the position that is filled");
    cure(&mut db, hint);
    assert_eq!(db.text(COUNTS), "1 1");
}

#[test]
fn a_history_of_positions_is_cut_to_the_latest() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT n id, n source, n + 1 target, 100 AS cost, 100 reverse_cost,
             ST_SetSRID(ST_MakeLine(ST_Point(14.99 + n / 100.0, 50), ST_Point(15 + n / 100.0, 50)), 4326) geom FROM generate_series(1, 2) n;
         CREATE TABLE facilities (id, lon, lat) AS VALUES (1, 15.0, 50), (2, 15.02, 50);
         CREATE TABLE fixes (id serial PRIMARY KEY, device int, received timestamp, fixtime timestamp, latitude float8, longitude float8);
         INSERT INTO fixes (device, fixtime, latitude, longitude) SELECT device, '2026-01-01'::date + minute * interval '1 min', 50, lon
         FROM (VALUES (7, 2, 15.018), (7, 0, 15.001), (7, 1, 15.005), (8, 2, 15.017)) given (device, minute, lon);
         SELECT brknn_load(objects => 'fixes'); CREATE VIEW named AS SELECT 'van ' || device AS id, fixtime, latitude lat, longitude lon FROM fixes",
    );
    assert_eq!((db.text(COUNTS), warnings(&mut db)), ("2 2".into(), vec![]));

    let query = |objects: &str| format!("SELECT facility_id FROM brknn_nearest_text('{{van 7}}', 1, {objects})");
    let hint = Hint::of_warning(&mut db, &query("objects => 'named'"), "of each in a view");
    hint.follow(&mut db);
    assert_eq!((db.text(&query(hint.argument("objects"))), warnings(&mut db)), ("2".into(), vec![]));

    let load = r#"SELECT brknn_load(objects => 'fixes', columns => '{"objects": {"id": "device"}}')"#;
    let hint = Hint::of_warning(&mut db, load, "of each in a view");
    assert!(
        hint.report.contains("1 object id repeats in public.fixes") && hint.report.contains("first is 7"),
        "{}",
        hint.report
    );
    Hint::of_warning(&mut db, COUNTS, "of each in a view");
    assert_eq!(problems(&mut db), ["repeated id|fixes|7|POINT"; 3]);
    cure(&mut db, hint);
    assert_eq!(db.text(COUNTS), "0 2");
}

#[test]
fn a_load_samples_all_of_a_large_table() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE history AS SELECT van id, 5 vertex_id FROM generate_series(1, 12) round, generate_series(1, 25000) van ORDER BY round, van; ANALYZE history");
    Hint::of_warning(&mut db, "SELECT brknn_load(objects => 'history')", "of each in a view").follow(&mut db);
    assert_eq!(
        (db.text("SELECT sum(object_count) FROM brknn_count(ARRAY(SELECT id FROM facilities), 1)"), db.notices()),
        ("25000".into(), vec![])
    );
}

#[test]
fn objects_that_cannot_be_read_do_not_stop_a_load() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE VIEW failing AS SELECT id / 0 id, edge_id / 0 edge_id, fraction, 1 vertex_id FROM moving_objects;
         CREATE VIEW endless AS SELECT DISTINCT a + b id, 1 vertex_id FROM generate_series(1, 1000000) a, generate_series(1, 1000000) b ORDER BY 1;
         SELECT brknn_load(objects => 'failing'); SELECT brknn_load(objects => 'endless')",
    );
    assert_eq!(db.notices(), [""; 0]);
}

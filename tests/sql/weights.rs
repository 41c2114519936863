//! Objects that count as many.

use brknn_harness::Db;
use postgres::error::SqlState;

use crate::grid::{self, refuses, strategies, told};
use crate::hint::Hint;
use crate::town;

const PEOPLE: &str = r#"columns => '{"objects": {"weight": "people"}}'"#;

fn counts(db: &mut Db, arguments: &str) -> String {
    let count = format!("SELECT * FROM brknn_count(ARRAY(SELECT id FROM facilities), 3, {arguments}) ORDER BY 1");
    db.text(&format!("{count}; SELECT * FROM brknn_sites_text('lots', 2, {arguments}) ORDER BY 1"))
}

fn add_people(db: &mut Db) {
    db.run(
        "ALTER TABLE moving_objects ADD people int; UPDATE moving_objects SET people = nullif(id * 7 % 11, 5);
         CREATE INDEX ON moving_objects (edge_id);
         CREATE TABLE lots AS SELECT id, edge_id, fraction FROM moving_objects WHERE id % 20 = 0;
         CREATE VIEW persons AS SELECT id, edge_id, fraction FROM moving_objects, generate_series(1, people)",
    );
}

#[test]
fn blocks_of_people_decide_which_lot_is_best() {
    let Some((_cluster, mut db)) = town::start() else { return };
    db.run(
        "CREATE EXTENSION brknn;
         CREATE FUNCTION east(metres float8) RETURNS geometry RETURN ST_Point(400000 + metres, 5000000, 32633);
         CREATE TABLE street AS SELECT 1 id, ST_MakeLine(east(0), east(2000)) geom;
         CREATE TABLE shops AS SELECT 1 id, east(0) geom UNION ALL SELECT 2, east(2000);
         CREATE TABLE lots AS SELECT 1 id, east(150) geom UNION ALL SELECT 2, east(1750);
         CREATE TABLE blocks (id, people, geom) AS VALUES (1, 10, east(100)), (2, 20, east(200)), (3, 5000, east(1800));
         SELECT brknn_load('street', 'shops', 'blocks')",
    );
    assert_eq!(db.text("SELECT * FROM brknn_sites('lots', 1)"), "1|2 2|1");
    assert_eq!(db.text(&format!("SELECT * FROM brknn_sites('lots', 1, {PEOPLE})")), "1|30 2|5000");
    assert_eq!(db.text(&format!("SELECT * FROM brknn_count('{{1,2}}', 1, {PEOPLE})")), "1|30 2|5000");
    assert_eq!(db.text(&format!("SELECT * FROM brknn_choose_sites('lots', 1, 'share', {PEOPLE})")), "2|5000|5000|5000");

    // Text positions that PostGIS must transform are followed by further columns.
    db.run(
        "CREATE TABLE sheet AS SELECT id, ST_X(spot)::text lon, ST_Y(spot)::text lat, people::text
         FROM blocks, ST_Transform(geom, 4326) spot",
    );
    assert_eq!(db.text(&format!("SELECT * FROM brknn_sites('lots', 1, objects => 'sheet', {PEOPLE})")), "1|30 2|5000");
}

#[test]
fn a_row_counts_as_a_row_for_each_person_would() {
    let (_cluster, mut db) = grid::loaded();
    add_people(&mut db);
    db.run(
        "CREATE VIEW named AS SELECT md5(id::text)::uuid id, edge_id, fraction, people::numeric FROM moving_objects",
    );
    let expected = counts(&mut db, "objects => 'persons'");
    assert_ne!(expected, counts(&mut db, "objects => 'moving_objects'"));
    for strategy in strategies() {
        db.run(&strategy);
        assert_eq!(counts(&mut db, PEOPLE), expected, "{strategy}");
        assert_eq!(counts(&mut db, &format!("objects => 'named', {PEOPLE}")), expected, "{strategy}");
    }
}

#[test]
fn a_stored_weight_is_used_until_a_call_says_otherwise() {
    let (_cluster, mut db) = grid::loaded();
    add_people(&mut db);
    let [weighed, plain] = [PEOPLE, "columns => NULL"].map(|arguments| counts(&mut db, arguments));
    db.run("ALTER TABLE moving_objects ADD weight int DEFAULT 9");
    assert_eq!(counts(&mut db, "columns => NULL"), plain, "a weight is never guessed");

    db.run(&format!(
        "SELECT brknn_load({PEOPLE}); SELECT brknn_refresh(); CREATE TABLE copied AS TABLE moving_objects"
    ));
    assert_eq!(counts(&mut db, "columns => NULL"), weighed);
    assert_eq!(counts(&mut db, "objects => 'copied'"), weighed);
    assert_eq!(counts(&mut db, r#"columns => '{"objects": {"weight": null}}'"#), plain);
    let hint = Hint::of_error(&mut db, "SELECT brknn_count('{1}', 1, objects => 'persons')", "Count each row once");
    assert_eq!(counts(&mut db, &format!("objects => 'persons', {}", hint.argument("columns"))), weighed);

    db.run(&format!("BEGIN; SELECT brknn_load(objects => NULL, {PEOPLE})"));
    assert_eq!(counts(&mut db, "objects => 'copied'"), weighed, "a network without objects keeps the weight too");
    db.run("ROLLBACK");

    // Calls that weigh nothing neither need the column nor read it.
    db.run("UPDATE moving_objects SET people = -1; SELECT brknn_nearest('{1}', 1, objects => 'persons')");
    grid::check(&mut db);
    let absent = r#"SELECT brknn_load(columns => '{"objects": {"weight": "souls"}}')"#;
    refuses(&mut db, absent, SqlState::UNDEFINED_COLUMN, &["souls"]);
}

#[test]
fn sums_are_rounded_last_and_bad_weights_are_named() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE TABLE homes AS SELECT n id, edge_id, fraction, '0,4'::text people FROM facilities, generate_series(1, 4) n WHERE id = 1",
    );
    let call = format!("SELECT object_count FROM brknn_count('{{1}}', 1, objects => 'homes', {PEOPLE})");
    let with = |people: &str| format!("UPDATE homes SET people = '{people}' WHERE id = 3; {call}");
    assert_eq!(db.text(&call), "2");
    assert_eq!(db.text(&with(" ")), "1");
    db.run("CREATE TABLE tenths AS SELECT n id, edge_id, fraction, 0.1 people FROM facilities, generate_series(1, 55) n WHERE id = 1");
    assert_eq!(db.text(&call.replace("homes", "tenths")), "6");
    assert_eq!(db.text(&with("many")), "1");
    told(&mut db, &["not a number", "3"]);
    for load in [
        "SELECT".into(),
        "SELECT brknn_load(objects => 'homes')".into(),
        format!("SELECT brknn_load(objects => 'homes', {PEOPLE})"),
    ] {
        db.run(&load);
        let listed = Hint::of_warning(&mut db, &call, "status <> 'ok'").rows(&mut db);
        assert!(listed.len() == 1 && listed[0].starts_with("3|") && listed[0].ends_with("not a number"), "{listed:?}");
    }
    assert_eq!(db.text("SELECT problem, id FROM brknn_check()"), "not a number|3");
    for bad in ["-1", "NaN", "Infinity"] {
        refuses(&mut db, &with(bad), SqlState::DATA_EXCEPTION, &["\"people\" of object 3", "is not a weight"]);
    }
    refuses(&mut db, &with("12,500"), SqlState::DATA_EXCEPTION, &["ambiguous"]);
    refuses(&mut db, &with("1e19"), SqlState::NUMERIC_VALUE_OUT_OF_RANGE, &["weights"]);
    Hint::of_error(&mut db, &with("-2"), "or NULL, which counts as 0");
    assert_eq!(db.text(&format!("UPDATE homes SET people = NULL WHERE id = 3; {call}")), "1");
}

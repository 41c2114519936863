//! Costs that are worked out from lengths and speeds.

use postgres::error::SqlState as Code;

use super::*;
use crate::grid::{refuses, told};
use crate::hint::Hint;

/// The distance from the first vertex to the last.
fn end_to_end(db: &mut Db, arguments: &str) -> f64 {
    db.run(&format!("SELECT brknn_load(facilities => 'goal', objects => 'origin', directed => false, {arguments})"));
    db.one("SELECT distance FROM brknn_nearest('{1}', 1)")
}

#[test]
fn a_length_is_in_ground_metres_or_the_coordinates_unit_and_a_time_in_seconds() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run("CREATE TABLE origin AS SELECT 1 id, 1 vertex_id; CREATE TABLE goal AS SELECT 1 id, 3 vertex_id;
            UPDATE road SET line = ST_SetSRID(ST_MakeLine(ARRAY[ST_Point(-74 + a / 90.0, 40.7), ST_Point(-73.99, 40.72), ST_Point(-74 + b / 90.0, 40.7)]), 4326)");
    let metres: f64 = db.one("SELECT sum(ST_Length(line::geography)) FROM road");
    // The last of these are in feet, and the very last has heights too.
    for (line, is_on_ground) in [
        ("line", true),
        ("line::geography", true),
        ("ST_SetSRID(ST_Force3D(line, 9), 4269)", true),
        ("ST_Transform(line, 3857)", true),
        ("ST_SetSRID(ST_Transform(line, 3857), 900913)", true),
        ("ST_Transform(line, 32618)", false),
        ("ST_Transform(line, 2263)", false),
        ("ST_SetSRID(ST_Transform(line, 2263), 8767)", false),
    ] {
        edges(&mut db, &format!("a source, b target, 1 length, 36 kmh, {line} geom"));
        let expected = if is_on_ground { metres } else { db.one("SELECT sum(ST_Length(geom)) FROM edges") };
        let length = end_to_end(&mut db, "columns => NULL");
        assert!((length / expected - 1.0).abs() < 1e-6, "{line}: {length} is not {expected}");
        told(&mut db, &["NOTICE", "the cost is the line's length"]);
        let seconds = end_to_end(&mut db, &naming(r#""speed": "kmh""#));
        assert!((seconds * 10.0 / metres - 1.0).abs() < 5e-4, "{line}: {seconds} s for {metres} m");
        assert_eq!(db.notices(), [""; 0]);
    }
}

#[test]
fn a_speed_is_read_only_when_named_and_zero_closes() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "n id, a source, b target, 1000 AS cost, (n * 36)::text speed, line geom");
    assert_eq!(loaded(&mut db, ""), BOTH);
    let speed = naming(r#""speed": "speed""#);
    assert_eq!(loaded(&mut db, &speed), "1|30 2|120");
    for (value, expected) in [("'7,2'", "1|30 2|570"), ("'0'", "1|30"), ("NULL", "1|30")] {
        db.run(&format!("UPDATE edges SET speed = {value} WHERE id = 2"));
        assert_eq!(nearest(&mut db), expected);
    }
    mentions(&mut db, &["WARNING", "null or NaN cost", "edge 2"]);
    let in_words = "UPDATE edges SET speed = 'walk'; SELECT brknn_refresh()";
    refuses(&mut db, in_words, Code::DATA_EXCEPTION, &["\"speed\" of edge 1", "walk"]);

    db.run("UPDATE edges SET speed = '36'");
    let both = format!("SELECT brknn_load({})", naming(r#""speed": "speed", "cost": "cost""#));
    let hint = Hint::of_error(&mut db, &both, "For times from the speed");
    assert_eq!(loaded(&mut db, hint.argument("columns")), "1|30 2|170");

    db.run("UPDATE edges SET geom = ST_SetSRID(geom, 0)");
    Hint::of_error(&mut db, &format!("SELECT brknn_load({speed})"), "Give the lines their SRID");
    db.run("SELECT UpdateGeometrySRID('edges', 'geom', 32633)");
    assert_eq!(loaded(&mut db, &speed), "1|30 2|170");
}

#[test]
fn a_reverse_cost_needs_a_cost_unless_both_are_ignored() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "a source, b target, 5 AS cost, -1 reverse_cost, 36 kmh, line geom");
    assert_eq!(loaded(&mut db, &naming(r#""cost": null"#)), BOTH);
    for (names, expected) in
        [(r#""cost": null, "reverse_cost": "reverse_cost""#, BOTH), (r#""speed": "kmh""#, "1|30 2|170")]
    {
        let hint = Hint::of_error(&mut db, &format!("SELECT brknn_load({})", naming(names)), "Ignore the reverse cost");
        assert_eq!(loaded(&mut db, hint.argument("columns")), expected);
    }
    db.run("ALTER TABLE edges DROP cost");
    refuses(&mut db, "SELECT brknn_load()", Code::UNDEFINED_COLUMN, &["\"reverse_cost\", but no cost"]);
    db.run("ALTER TABLE edges DROP geom");
    refuses(
        &mut db,
        &format!("SELECT brknn_load({})", naming(r#""cost": null"#)),
        Code::UNDEFINED_COLUMN,
        &["\"geom\""],
    );
}

#[test]
fn a_named_cost_beside_a_guessed_reverse_cost_is_warned_of() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, r#"a source, b target, 5 "COST", 5 "REVERSE_CO", 1000 "METRES", line geom"#);
    let load = format!("SELECT brknn_load({})", naming(r#""cost": "METRES""#));
    db.run(&load);
    mentions(&mut db, &["WARNING", r#"from "METRES", but the reverse cost from "REVERSE_CO""#]);
    db.run(&load.replace("METRES", "COST"));
    told(&mut db, &["NOTICE"]);
}

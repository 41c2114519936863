//! Bridges, told from the roads below by columns, by Z, or by where lines are cut.

use postgres::error::SqlState as Code;

use super::*;
use crate::grid::refuses;

const JOINED: &str = "1>1@300 1>2@600";
const APART: &str = "1>2@600 1>1@3300";
const AT_ENDS: &str = r#"SELECT brknn_alter('default', '{"join_at": "ends"}')"#;

/// A shop is on the viaduct, and a home in the valley below it.
fn valley(db: &mut Db) {
    places(db, &["800 0", "1000 500"], &["1000 -100"]);
}

#[test]
fn a_viaduct_that_shares_a_point_is_kept_apart_by_its_level_or_by_join_at() {
    let Some((_cluster, mut db)) = start() else { return };
    let rows = "(1, 1, '0 0 580, 1000 0 580, 2000 0 580'), (2, 0, '1000 -500 520, 1000 0 520, 1000 500 520'),
                (3, 0, '1000 500 9999, 2000 500 9999, 2000 0 9999')";
    roads(&mut db, &["pos_sol"], rows);
    valley(&mut db);
    let hint = Hint::of_warning(&mut db, &load(""), "To keep bridges apart");
    assert!(hint.text.contains("name \"pos_sol\" as level"));
    assert_eq!(
        (nearest(&mut db, 2), problems(&mut db).join(" ")),
        (JOINED.into(), "levels not read|NULL step in height|1".into())
    );
    cleanly(&mut db, AT_ENDS);
    assert_eq!(nearest(&mut db, 2), APART);
    hint.follow(&mut db);
    assert_eq!((nearest(&mut db, 2), problems(&mut db)), (APART.into(), vec![]));
    for (level, expected) in [("NULL", JOINED), ("-1", APART)] {
        db.run(&format!("UPDATE roads SET pos_sol = {level} WHERE id = 1"));
        assert_eq!(nearest(&mut db, 2), expected);
    }
    cleanly(&mut db, &load(r#""level": null"#));
}

#[test]
fn a_flyover_that_is_cut_at_the_street_is_kept_apart_by_the_levels_of_its_ends() {
    let Some((_cluster, mut db)) = start() else { return };
    let rows = "(1, 0, 1, '0 0, 1000 0'), (2, 1, 0, '1000 0, 2000 0'), (3, 0, NULL, '1000 -500, 1000 0'),
                (4, 0, 0, '1000 0, 1000 500'), (5, 0, 0, '1000 500, 2000 500, 2000 0')";
    roads(&mut db, &["f_zlev", "t_zlev"], rows);
    valley(&mut db);
    let hint = Hint::of_warning(&mut db, &load(""), "To keep bridges apart");
    assert!(hint.text.contains(r#""f_zlev" and "t_zlev" as source_level and target_level"#));
    assert_eq!(nearest(&mut db, 2), JOINED);
    hint.follow(&mut db);
    assert_eq!((nearest(&mut db, 2), problems(&mut db)), (APART.into(), vec![]));

    // All four lines name vertex 2, and line 1 is drawn from its target.
    db.run(
        "ALTER TABLE roads ADD source int, ADD target int;
         UPDATE roads SET source = (ARRAY[2, 2, 4, 2, 5])[id], target = (ARRAY[1, 3, 2, 5, 3])[id];
         CREATE TABLE corner AS SELECT 1 id, 2 vertex_id",
    );
    Hint::of_warning(&mut db, &load(""), "To keep bridges apart").follow(&mut db);
    assert_eq!(nearest(&mut db, 2), APART);
    let from_corner = "SELECT facility_id, distance FROM brknn_nearest('{1}', 1, objects => 'corner')";
    assert_eq!(db.text(from_corner), "2|500");
    db.run("UPDATE roads SET f_zlev = -2 WHERE id = 4; UPDATE roads SET t_zlev = -2 WHERE id = 3");
    assert_eq!(db.text(from_corner), "1|200");

    let hint = Hint::of_error(&mut db, &load(r#""level": "f_zlev""#), "To join the lines by their shapes");
    db.run(&format!("SELECT brknn_load('roads', 'shops', 'homes', {})", hint.argument("columns")));
    db.run("ALTER TABLE roads ALTER f_zlev TYPE text");
    for level in ["NaN", "ford"] {
        db.run(&format!("UPDATE roads SET f_zlev = '{level}' WHERE id = 5"));
        refuses(&mut db, &load(r#""source_level": "f_zlev""#), Code::DATA_EXCEPTION, &["edge 5", level]);
    }
}

#[test]
fn crossings_are_joined_only_on_one_level() {
    let Some((_cluster, mut db)) = start() else { return };
    let rows = "(1, 0, '0 0, 2000 0'), (2, 0, '500 -500, 500 500'), (3, 1, '1500 -500, 1500 500'), (4, 0, '500 500, 1500 500')";
    roads(&mut db, &["level"], rows);
    places(&mut db, &["1500 -100"], &["1400 0"]);
    db.run(&load(""));
    let crossings = r#"SELECT brknn_alter('default', '{"join_crossings": true}')"#;
    let hint = Hint::of_warning(&mut db, crossings, "To keep bridges apart");
    assert_eq!(nearest(&mut db, 1), "1>1@200");
    hint.follow(&mut db);
    assert_eq!((nearest(&mut db, 1), problems(&mut db)), ("1>1@3000".into(), vec![]));

    db.run("ALTER TABLE roads RENAME level TO layer");
    cleanly(&mut db, &load(""));
    Hint::of_warning(&mut db, crossings, "To keep bridges apart");
    db.run("ALTER TABLE roads RENAME layer TO level; UPDATE roads SET level = id");
    cleanly(&mut db, &load(""));
}

#[test]
fn floors_that_differ_only_in_z_are_warned_of() {
    let Some((_cluster, mut db)) = start() else { return };
    let floors = |upper: &str| {
        format!(
            "(1, '0 0 0, 100 0 0, 200 0 0'), (2, '0 0 {upper}, 100 0 {upper}, 192 0 {upper}'), (3, '200 0 0, 192 0 {upper}')"
        )
    };
    roads(&mut db, &[], &floors("6"));
    places(&mut db, &["10 0"], &["20 0"]);
    let hint = Hint::of_warning(&mut db, &load(""), "keeps no lines apart");
    assert!(hint.report.contains("3 junctions join") && hint.report.contains("is 0 and 6"), "{}", hint.report);
    assert_eq!(
        db.text("SELECT ST_X(ewkb::geometry) FROM brknn_check() WHERE problem = 'step in height' ORDER BY 1"),
        "0 100 192"
    );
    db.run(
        "ALTER TABLE roads ADD a int, ADD b int; UPDATE roads SET a = ST_Z(ST_StartPoint(geom)), b = ST_Z(ST_EndPoint(geom))",
    );
    let statement = filled_in(&mut db, &hint, &[("your_column", "a"), ("your_column", "b")]);
    assert_eq!(warnings(&mut db, &statement), [""; 0]);
    for upper in ["0.8", "9999", "-1000", "520"] {
        roads(&mut db, &[], &floors(upper));
        cleanly(&mut db, &load(""));
    }
    // A lift is on both floors, and M is no height.
    roads(&mut db, &[], "(1, '0 0 0, 50 0 0, 50 0 6, 100 0 6'), (2, '50 0 6, 50 90 6')");
    cleanly(&mut db, &load(""));
    roads(&mut db, &[], "(1, '0 0 0, 50 0 0'), (2, '50 0 9, 90 0 9')");
    db.run("ALTER TABLE roads ADD source int, ADD target int; UPDATE roads SET source = id, target = id + 1");
    assert_eq!(warnings(&mut db, &load("")).len(), 1);
    db.run("UPDATE roads SET geom = g(replace(ST_AsText(geom), ' Z ', ' M '))");
    cleanly(&mut db, &load(""));
}

#[test]
fn the_few_junctions_that_end_no_line_are_probably_bridges() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        "CREATE TABLE roads AS SELECT row_number() OVER () id,
             g(format('LINESTRING(%s %s, %s %s, %s %s)', x, y, x + dx, y + 50 - dx, x + 2 * dx, y + 100 - 2 * dx)) geom
         FROM generate_series(0, 500, 100) x, generate_series(0, 500, 100) y, generate_series(0, 50, 50) dx;
         INSERT INTO roads VALUES (99, g('LINESTRING(100 100, 150 200, 200 300)'))",
    );
    places(&mut db, &["200 300"], &["150 200"]);
    db.run("UPDATE homes SET geom = g('POINT(140 200)')");
    let hint = Hint::of_warning(&mut db, &load(""), "If lines are cut at every real junction");
    assert_eq!(
        db.text("SELECT problem, ST_AsText(ewkb::geometry) FROM brknn_check()"),
        "probable bridge|POINT(150 200)"
    );
    assert_eq!(nearest(&mut db, 1), "1>1@121.8");
    cleanly(&mut db, r#"SELECT brknn_alter('default', '{"join_at": "points"}')"#);
    hint.follow(&mut db);
    assert_eq!((nearest(&mut db, 1), problems(&mut db)), ("1>1@160".into(), vec![]));

    // Where lines run on through many junctions, such a one is like the others.
    db.run("INSERT INTO roads SELECT 100 + x, g(format('LINESTRING(%s 0, %1$s -50)', x)) FROM generate_series(50, 450, 100) x");
    cleanly(&mut db, &load(""));
}

//! Curves, and lines that are drawn from their target to their source.

use super::*;
use crate::grid::told;
use crate::hint::Hint;

#[test]
fn curves_are_drawn_as_lines() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run("UPDATE facilities SET geom = utm('POINT(2000 -5)') WHERE id = 2");
    let arc = "CIRCULARSTRING(1000 0, 1500 500, 2000 0)";
    for (straight, bent, kind) in [
        (
            "MULTICURVE(COMPOUNDCURVE((0 0, 1000 0)))".into(),
            format!("MULTICURVE(COMPOUNDCURVE({arc}))"),
            "(MultiCurve, 32633)",
        ),
        ("COMPOUNDCURVE((0 0, 400 0), (400 0, 1000 0))".into(), format!("COMPOUNDCURVE({arc})"), "(CompoundCurve)"),
        (String::from("LINESTRING(0 0, 1000 0)"), "CIRCULARSTRING Z (2000 0 1, 1500 500 2, 1000 0 3)".into(), ""),
    ] {
        let line = format!("utm((ARRAY['{straight}', '{bent}'])[n]::geometry)::geometry{kind}");
        edges(&mut db, &format!("a source, b target, 429 + n * 571 AS cost, {line} geom"));
        assert_eq!(loaded(&mut db, ""), "1|300 2|2271", "{bent}");
        assert_eq!(loaded(&mut db, &naming(r#""cost": null"#)), "1|300 2|2271", "{bent}");
    }
    db.run("INSERT INTO edges VALUES (3, 4, 1, 'CIRCULARSTRING EMPTY'), (3, 4, 1, 'MULTICURVE EMPTY'), (3, 4, 1, 'COMPOUNDCURVE EMPTY')");
    assert_eq!(loaded(&mut db, ""), "1|300 2|2271");
    mentions(&mut db, &["3 edges have a null or empty geometry"]);

    db.run("INSERT INTO edges VALUES (3, 4, 1, ST_Buffer(utm('POINT(0 0)'), 1))");
    Hint::of_error(&mut db, "SELECT brknn_load()", "the rows that are no lines");
    db.run("CREATE VIEW only_lines AS SELECT * FROM edges WHERE ST_Dimension(geom) = 1");
    assert_eq!(loaded(&mut db, "'only_lines'"), "1|300 2|2271");
}

#[test]
fn lines_drawn_either_way_give_the_same_answers() {
    let Some((_cluster, mut db)) = crate::town::loaded() else { return };
    let zones = "SELECT edge_id, ST_AsText(ewkb::geometry, 7) FROM brknn_zone('{1, 2}', 2) ORDER BY 1, 2";
    // Facilities at corners tie, and rounding along a turned line must not decide the test.
    db.run("UPDATE facilities SET geom = ST_Translate(geom, 1e-4 + id * 3e-6, 1.3e-4);
            CREATE TABLE ends AS SELECT source id, ST_StartPoint(geom) geom FROM edges UNION SELECT target, ST_EndPoint(geom) FROM edges;
            CREATE TABLE drawn AS TABLE edges");
    let expected = (db.pairs(crate::grid::BATCH), db.lines(zones));
    for condition in ["id * 7 % 11 < 5", "true", "id = 7"] {
        db.run(&format!("UPDATE edges e SET geom = (SELECT CASE WHEN {condition} THEN ST_Reverse(geom) ELSE geom END FROM drawn WHERE id = e.id)"));
        let count = db.text(&format!("SELECT count(*) FROM edges WHERE {condition}"));
        for vertices in ["NULL", "'ends'"] {
            db.run(&format!("SELECT brknn_load('edges', vertices => {vertices})"));
            told(&mut db, &[&format!("NOTICE: {count} edge"), "turned round"]);
            assert_eq!((db.pairs(crate::grid::BATCH), db.lines(zones)), expected);
        }
    }
}

#[test]
fn a_dead_end_is_turned_by_its_neighbour_and_a_lone_line_by_its_vertices() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "n id, a source, b target, 1000 AS cost, 2000 reverse_cost, line geom");
    db.run("UPDATE edges SET geom = ST_Reverse(ST_Translate(geom, -0.4, 0.2)) WHERE id = 1");
    assert_eq!(loaded(&mut db, ""), "1|600 2|1700");

    db.run(
        "DELETE FROM edges WHERE id = 2; DELETE FROM facilities WHERE id = 2;
            CREATE TABLE corners AS SELECT a id, ST_StartPoint(line) geom FROM road",
    );
    assert_eq!(loaded(&mut db, ""), "1|300");
    for corners in ["id, geom", "id, ST_Transform(geom, 4326)", "id, ST_X(geom) x, ST_Y(geom) y"] {
        replace(&mut db, "nodes", &format!("SELECT {corners} FROM corners"));
        assert_eq!(loaded(&mut db, "vertices => 'nodes'"), "1|600", "{corners}");
    }
    // Vertices that do not fit the lines say nothing, and do no harm.
    for corners in [
        "id, ST_SetSRID(geom, 0)",
        "id, id x, id y",
        "id, ST_Buffer(geom, 1)::box2d::geometry",
        "1 id, ST_MakeLine(geom, geom)",
    ] {
        replace(&mut db, "nodes", &format!("SELECT {corners} FROM corners"));
        assert_eq!(loaded(&mut db, "vertices => 'nodes'"), "1|300", "{corners}");
    }
}

#[test]
fn no_point_is_put_on_an_edge_that_is_not_snappable() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        "CREATE TABLE edges (id, source, target, cost, snappable, geom) AS VALUES
             (1, 1, 2, 2000, false, utm('LINESTRING Z (0 0 0, 1000 0 -30, 2000 0 0)')),
             (2, 1, 3, 1020, NULL, utm('LINESTRING Z (0 0 0, 0 20 0, 1000 20 0)')),
             (3, 3, 4, 100, true, utm('LINESTRING Z (1000 20 0, 1000 120 0)'));
         UPDATE moving_objects SET geom = utm('POINT(950 5)')",
    );
    replace(&mut db, "facilities", "SELECT n id, 6 - 2 * n vertex_id FROM road");
    assert_eq!(loaded(&mut db, ""), "2|1050 1|2070");
    let named = naming(r#""snappable": "snappable""#);
    for flag in ["bool", "int USING snappable::int", "text USING (ARRAY['No', 'Y'])[snappable + 1]"] {
        db.run(&format!("ALTER TABLE edges ALTER snappable TYPE {flag}"));
        assert_eq!(loaded(&mut db, &named), "1|150 2|2970", "{flag}");
    }
    db.run("UPDATE edges SET snappable = 'yes'");
    assert_eq!(nearest(&mut db), "2|1050 1|2070");
    db.run("UPDATE edges SET snappable = 'tunnel' WHERE id = 1");
    let hint = Hint::of_error(&mut db, "SELECT brknn_refresh()", "Write false where no point");
    assert!(hint.report.contains("edge 1") && hint.report.contains("\"tunnel\""), "{}", hint.report);
    db.run("UPDATE edges SET snappable = 'false' WHERE id = 1");
    assert_eq!(nearest(&mut db), "1|150 2|2970");
}

//! Points that are far from their road, and polygons that are large.

use brknn_harness::Db;

use super::{cure, edges, nearest, places, problems, start, warnings};
use crate::hint::Hint;

const LOAD: &str = "SELECT brknn_load()";

/// A road of 6 km, and one of 2 km that lies `offshore` metres off it.
fn coast(db: &mut Db, offshore: u32) {
    edges(
        db,
        &format!(
            "SELECT id, id, id + 1, format('%s %s, %s %2$s', x, y, x + 100) FROM generate_series(0, 119) id,
         LATERAL (SELECT id % 100 * 100 x, id / 100 * {offshore} y) spot WHERE id NOT BETWEEN 60 AND 99"
        ),
    );
}

#[test]
fn points_on_an_island_are_let_stay_there() {
    let Some((_cluster, mut db)) = start() else { return };
    for offshore in [800, 3000] {
        coast(&mut db, offshore);
        places(&mut db, "facilities", &[&format!("POINT(1000 {offshore})"), "POINT(3000 0)"]);
        places(&mut db, "moving_objects", &["POINT(1000 0)", &format!("POINT(1900 {offshore})")]);
        let hint = Hint::of_warning(&mut db, LOAD, "let points snap to them");
        assert!(
            hint.report.contains("1 point was") && hint.report.contains("facility 1. It is 0 m from edge 109"),
            "{}",
            hint.report
        );
        for query in ["brknn_nearest('{1, 2}', 1)", "brknn_snap('moving_objects')"] {
            let met = Hint::of_warning(&mut db, &format!("SELECT {query}"), "let points snap to them");
            assert!(met.report.contains(" 2. It is 0 m from"), "{}", met.report);
        }
        let listed =
            db.text("SELECT table_name, id FROM brknn_check() WHERE problem = 'nearer road passed over' ORDER BY 1");
        assert_eq!(listed, "facilities|1 moving_objects|2");
        cure(&mut db, hint);
        assert_eq!(nearest(&mut db, "1, 2", 2), "1>2@2000 2>1@900");
        db.run("SELECT brknn_drop(); DROP TABLE edges, facilities, moving_objects");
    }
}

#[test]
fn a_far_point_has_its_limit_and_its_distance() {
    let Some((_cluster, mut db)) = start() else { return };
    coast(&mut db, 800);
    places(&mut db, "facilities", &["POINT(100 0)", "POINT(500 -2345)"]);
    places(&mut db, "moving_objects", &["POINT(400 0)"]);
    let hint = Hint::of_warning(&mut db, "SELECT brknn_load(max_snap_distance => 250)", "lift the limit");
    assert!(hint.report.contains("max_snap_distance, is 250 m."), "{}", hint.report);
    assert!(
        db.text("SELECT id, detail FROM brknn_check()")
            .starts_with("2|It is left out: the nearest road, edge 4, is at 2345 m")
    );
    cure(&mut db, hint);
    assert_eq!(nearest(&mut db, "1", 1), "1>2@100");
}

#[test]
fn rows_that_are_left_out_are_listed_whichever_table_they_are_in() {
    let Some((_cluster, mut db)) = start() else { return };
    coast(&mut db, 800);
    db.run(
        r#"CREATE TABLE facilities (id, edge_id, fraction) AS VALUES (1, 1, 0.5), (2, 1, 1.5);
           CREATE TABLE "Vans" (plate, road, fraction) AS VALUES ('a', 2, 0.5), ('b', 999, 0.5)"#,
    );
    let hint = Hint::of_warning(&mut db, LOAD, "Mend the rows that this lists");
    assert!(hint.rows(&mut db).concat().starts_with("fraction outside 0 to 1|facilities|2|"));
    db.run("DELETE FROM facilities WHERE id = 2");
    cure(&mut db, hint);

    let names = r#"{"id": "plate", "edge_id": "road"}"#;
    for query in [
        format!(r#"SELECT brknn_count('{{1}}', 1, objects => '"Vans"', columns => '{{"objects": {names}}}')"#),
        format!(r#"SELECT brknn_sites_text('"Vans"', 1, objects => 'facilities', columns => '{{"sites": {names}}}')"#),
    ] {
        let rows = Hint::of_warning(&mut db, &query, "Mend the rows that this lists").rows(&mut db);
        assert_eq!(rows, ["b|NULL|NULL|NULL|NULL|NULL|no such edge"]);
    }
}

#[test]
fn degrees_beside_projected_roads_are_named_as_such() {
    let Some((_cluster, mut db)) = start() else { return };
    coast(&mut db, 800);
    db.run(
        "CREATE TABLE facilities AS SELECT 1 id, ST_X(p) x, ST_Y(p) y FROM ST_Transform(utm('POINT(250 0)'), 4326) p;
         CREATE TABLE vans AS SELECT 7 id, ST_X(p) x, ST_Y(p) y FROM ST_Transform(utm('POINT(750 0)'), 4326) p",
    );
    let hint = Hint::of_warning(&mut db, LOAD, "as longitude and latitude");
    assert_eq!(
        problems(&mut db),
        ["coordinates in degrees|facilities|1|POINT", "too far from a road|facilities|1|POINT"]
    );
    cure(&mut db, hint);
    let query = "SELECT round(distance) FROM brknn_nearest('{7}', 1, objects => 'vans'";
    let hint = Hint::of_warning(&mut db, &format!("{query})"), "as longitude and latitude");
    assert_eq!(
        (db.text(&format!("{query}, {})", hint.argument("columns"))), warnings(&mut db)),
        ("500".into(), vec![])
    );
}

#[test]
fn a_large_park_is_entered_all_along_its_outline() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(
        &mut db,
        "VALUES (1, 1, 2, '0 0, 1000 0'), (2, 2, 3, '1000 0, 1000 600'), (3, 3, 4, '1000 600, 0 600'), (4, 4, 1, '0 600, 0 0')",
    );
    places(&mut db, "moving_objects", &["POINT(500 605)"]);
    places(
        &mut db,
        "facilities",
        &["POLYGON((5 2, 995 2, 995 595, 5 595, 5 2))", "POLYGON((0 610, 20 610, 20 630, 0 630, 0 610))", "POINT(0 0)"],
    );
    db.run("CREATE TABLE on_globe AS SELECT id, ST_Transform(geom, 4326)::geography shape FROM facilities");
    for table in ["facilities", "on_globe"] {
        let hint =
            Hint::of_warning(&mut db, &format!("SELECT brknn_load(facilities => '{table}')"), "all along its outline");
        assert!(
            hint.report.contains("1 facility is a polygon") && hint.report.contains("facility 1."),
            "{}",
            hint.report
        );
        assert_eq!(problems(&mut db), [format!("large polygon|{table}|1|POINT")]);
        cure(&mut db, hint);
        assert_eq!(
            db.text("SELECT facility_id, distance < 10 FROM brknn_nearest('{1}', 3) ORDER BY rank"),
            "1|t 2|f 3|f"
        );
    }
    places(&mut db, "forest", &["POLYGON((0 -2, 3000 -2, 3000 -3000, 0 -3000, 0 -2))"]);
    assert_eq!(db.text("SELECT status FROM brknn_snap('forest')"), "ok");
}

//! Delays, the cost of the way between a point and its road, and headings.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, refuses};
use crate::hint::Hint;
use crate::town;

/// A database with the function `g`, which reads a geometry in metres.
fn drawing() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = town::empty()?;
    db.run("CREATE FUNCTION g(wkt text) RETURNS geometry LANGUAGE sql IMMUTABLE RETURN ST_GeomFromText(wkt, 32633)");
    Some((cluster, db))
}

const WALK: &str = r#"SELECT brknn_alter('default', '{"off_road_cost": 1}')"#;

/// One street of 1000, with a shop 30 off it at 100 and a van 40 off it at 600.
fn street() -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(
        "CREATE EXTENSION brknn;
         CREATE TABLE edges AS SELECT 1 id, 1 source, 2 target, 1000 AS cost, 1000 reverse_cost;
         CREATE TABLE vertices AS SELECT id, 1000 * id x, 0 y FROM generate_series(1, 2) id;
         CREATE TABLE facilities AS SELECT 1 id, 1100 x, 30 y, 0.0 wait;
         CREATE TABLE moving_objects AS SELECT 1 id, 1600 x, -40 y, 7.0 busy, 270 course;
         SELECT brknn_load()",
    );
    (cluster, db)
}

fn distance(db: &mut Db, arguments: &str) -> String {
    db.text(&format!("SELECT distance FROM brknn_nearest('{{1}}', 1{arguments})"))
}

#[test]
fn stations_that_are_slow_to_turn_out_lose_land() {
    let Some((_cluster, mut db)) = drawing() else { return };
    db.run(
        r#"CREATE TABLE roads AS SELECT 1 id, 36 kmh, g('LINESTRING(0 0, 6000 0)') geom;
        CREATE TABLE stations AS SELECT * FROM (VALUES (1, 60, g('POINT(0 0)')), (2, 300, g('POINT(6000 0)'))) v (id, delay, geom);
        CREATE TABLE homes AS SELECT 1 id, g('POINT(3500 0)') geom;
        SELECT brknn_load('roads', 'stations', 'homes', travel => 'from_facility',
            columns => '{"edges": {"speed": "kmh"}, "facilities": {"delay": "delay"}}')"#,
    );
    assert_eq!(db.text("SELECT facility_id, distance FROM brknn_nearest('{1}', 2) ORDER BY rank"), "1|410 2|550");
    assert_eq!(db.text("SELECT round(ST_XMax(ewkb::geometry)) FROM brknn_areas('{1}', 1, margin => 100)"), "4200");
    assert_eq!(db.text("SELECT round(ST_XMax(ewkb::geometry)) FROM brknn_zone('{1}', 1)"), "4200");
    // The network's own facilities keep their delays as sites, and other sites name theirs.
    db.run("CREATE TABLE plots AS SELECT 1 id, 400 turnout, g('POINT(3300 0)') geom");
    let won = |columns: &str| format!("SELECT object_count FROM brknn_sites('plots', 1, columns => '{columns}')");
    assert_eq!(db.text(&format!("{}; {}", won("{}"), won(r#"{"sites": {"delay": "turnout"}}"#))), "1 0");
    db.run("SELECT brknn_load_like('default', objects => 'homes', network => 'empty')");
    let best = r#"SELECT site_id, objective FROM brknn_choose_sites('stations', 1, network => 'empty', columns => '{"sites": {"delay": "delay"}}')"#;
    assert_eq!(db.text(best), "1|410");
}

#[test]
fn closing_a_street_does_not_make_the_walk_from_the_next_one_free() {
    let Some((_cluster, mut db)) = drawing() else { return };
    db.run(&format!(
        r#"CREATE TABLE edges (id int PRIMARY KEY, kmh float8, geom geometry);
        INSERT INTO edges VALUES (1, 3.6, g('LINESTRING(0 0, 400 0)')), (2, 3.6, g('LINESTRING(400 0, 400 60)')), (3, 3.6, g('LINESTRING(400 60, 0 60)'));
        CREATE TABLE facilities AS SELECT 1 id, g('POINT(110 60)') geom; CREATE TABLE moving_objects AS SELECT 1 id, g('POINT(100 0)') geom;
        SELECT brknn_load(columns => '{{"edges": {{"speed": "kmh"}}}}'); {WALK}"#
    ));
    assert_eq!(distance(&mut db, ""), "650");
    db.run("UPDATE edges SET kmh = 0 WHERE id = 3");
    assert_eq!(distance(&mut db, ""), "70");
}

#[test]
fn each_entrance_has_its_own_walk() {
    let Some((_cluster, mut db)) = drawing() else { return };
    db.run(&format!(
        "CREATE TABLE edges AS SELECT 1 id, g('LINESTRING(0 0, 1000 0)') geom;
         CREATE TABLE facilities AS SELECT 1 id, g('MULTIPOINT(400 300, 200 10)') geom;
         CREATE TABLE moving_objects AS SELECT 1 id, g('POINT(500 0)') geom; SELECT brknn_load(); {WALK}"
    ));
    assert_eq!(distance(&mut db, ""), "310");
    assert_eq!(db.text("SELECT distance FROM brknn_facilities_near(g('POINT(500 5)'), 1)"), "315");
    assert_eq!(db.text("SELECT distance FROM brknn_objects_near(g('MULTIPOINT(400 300, 200 10)'), 1)"), "310");
}

#[test]
fn a_stored_spot_keeps_its_walk_and_a_place_on_an_edge_has_none() {
    let (_cluster, mut db) = street();
    assert_eq!(distance(&mut db, ""), "500");
    db.run(&format!(
        "{WALK}; CREATE TABLE spots AS SELECT * FROM brknn_snap('moving_objects');
         CREATE TABLE on_edges AS SELECT id, edge_id, fraction FROM spots; CREATE TABLE shops AS SELECT * FROM brknn_snap('facilities');
         SELECT brknn_load_like('default', 'shops', 'spots', 'stored')"
    ));
    let all = ["", ", objects => 'spots'", ", objects => 'on_edges'", ", 'stored'"];
    assert_eq!(all.map(|arguments| distance(&mut db, arguments)), ["570", "570", "530", "570"]);
    db.run("UPDATE shops SET snap_distance = 1");
    assert_eq!(distance(&mut db, ", 'stored'"), "541");
    assert_eq!([", max_distance => 570", ", max_distance => 569"].map(|limit| distance(&mut db, limit)), ["570", ""]);
}

#[test]
fn a_stored_delay_and_heading_apply_to_other_objects() {
    let (_cluster, mut db) = street();
    db.run(
        r#"SELECT brknn_load(columns => '{"objects": {"delay": "busy", "heading": "course"}}');
        CREATE TABLE vans AS SELECT id, x, y, '2,5' busy, 90 course FROM moving_objects;
        CREATE TABLE spots AS SELECT *, 1 busy FROM brknn_snap('vans'); CREATE TABLE bare AS SELECT id, x, y, course FROM vans"#,
    );
    let all = [
        "",
        ", objects => 'vans'",
        ", objects => 'spots'",
        r#", objects => 'vans', columns => '{"objects": {"heading": null}}'"#,
    ];
    assert_eq!(all.map(|arguments| distance(&mut db, arguments)), ["507", "1302.5", "501", "502.5"]);
    let hint = Hint::of_error(&mut db, "SELECT brknn_nearest('{1}', 1, objects => 'bare')", ", or else name its ");
    assert_eq!(distance(&mut db, &format!(", objects => 'bare', {}", hint.argument("columns"))), "1300");
    // A trip from the facility ends at the object, whichever way that faces.
    db.run(r#"SELECT brknn_alter('default', '{"travel": "from_facility"}')"#);
    assert_eq!(distance(&mut db, ", objects => 'vans'"), "502.5");
}

#[test]
fn rows_that_become_entrances_keep_their_delay() {
    let Some((_cluster, mut db)) = drawing() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT 1 id, g('LINESTRING(0 0, 1000 0)') geom; CREATE TABLE moving_objects AS SELECT 1 id, 900 x, 0 y;
         CREATE TABLE by_point AS SELECT 1 id, x, 0 y, 7 wait FROM unnest('{100, 400}'::int[]) x;
         CREATE TABLE by_edge AS SELECT id, 1 edge_id, x / 1000.0 fraction, wait FROM by_point",
    );
    for table in ["by_point", "by_edge"] {
        let load = format!(
            r#"SELECT brknn_load(facilities => '{table}', columns => '{{"facilities": {{"delay": "wait"}}}}')"#
        );
        Hint::of_error(&mut db, &load, "CREATE VIEW").follow(&mut db);
        assert_eq!(distance(&mut db, ""), "507");
    }
}

#[test]
fn wrong_delays_are_refused() {
    let (_cluster, mut db) = street();
    db.run(r#"SELECT brknn_load(columns => '{"facilities": {"delay": "wait"}, "objects": {"delay": "busy"}}')"#);
    let query = "SELECT brknn_nearest('{1}', 1)";
    for wrong in ["-1", "'NaN'", "'infinity'"] {
        refuses(
            &mut db,
            &format!("UPDATE facilities SET wait = {wrong}; {query}"),
            Code::DATA_EXCEPTION,
            &["facility 1", "not a delay"],
        );
        refuses(
            &mut db,
            &format!("UPDATE moving_objects SET busy = {wrong}; {query}"),
            Code::DATA_EXCEPTION,
            &["object 1", "not a delay"],
        );
    }
    refuses(
        &mut db,
        &format!("UPDATE moving_objects SET busy = 1e30; {query}"),
        Code::NUMERIC_VALUE_OUT_OF_RANGE,
        &["a delay"],
    );
    let heading = r#"SELECT brknn_load(columns => '{"facilities": {"heading": "wait"}}')"#;
    refuses(&mut db, heading, Code::INVALID_PARAMETER_VALUE, &["heading"]);
    db.run("ALTER TABLE moving_objects ALTER busy TYPE text; UPDATE moving_objects SET busy = 'soon'");
    assert_eq!(distance(&mut db, ""), "");
    grid::told(&mut db, &["left out 1 object", "not a number"]);
}

#[test]
fn a_heading_puts_a_van_on_its_own_side_of_a_divided_road() {
    let Some((_cluster, mut db)) = drawing() else { return };
    db.run(
        "CREATE TABLE roads AS SELECT 1 id, true oneway, g('LINESTRING(0 0, 4000 0, 4000 12, 0 12, 0 0)') geom;
         CREATE TABLE vans AS SELECT * FROM (VALUES (1, 90, g('POINT(1900 7)')), (2, 90, g('POINT(500 0)'))) v (id, heading, geom);
         SELECT brknn_load('roads', objects => 'vans')",
    );
    let near = |columns: &str| {
        format!(
            "SELECT object_id, distance FROM brknn_objects_near(g('POINT(2000 -5)'), 2, columns => '{columns}') ORDER BY rank"
        )
    };
    assert_eq!(db.text(&near("{}")), "2|1500 1|3912");
    for strategy in grid::strategies() {
        assert_eq!(db.text(&format!("{strategy}; {}", near(r#"{"objects": {"heading": "heading"}}"#))), "1|100 2|1500");
    }
    db.run("UPDATE vans SET geom = ST_Expand(geom, 1)");
    assert_eq!(db.text(&near(r#"{"objects": {"heading": "heading"}}"#)), "2|1500 1|3912", "a polygon has no heading");
}

#[test]
fn a_heading_reaches_25_metres_in_any_unit() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    // The units in a metre: of UTM, of New York's plane in feet, and of Web Mercator at 60 degrees north.
    for (srid, north, units) in [(32633, 4e6, 1.0), (2263, 2e5, 3.28), (3857, 8_399_738.0, 2.0)] {
        let point = |y: &str| format!("ST_Point(5e5 + 500, {north} + {units} * {y}, {srid})");
        db.run(&format!(
            "DROP TABLE IF EXISTS roads, vans;
             CREATE TABLE roads AS SELECT id, true oneway, ST_MakeLine(ST_Translate(at, -way, 0), ST_Translate(at, way, 0)) geom
                FROM (VALUES (1, -400, {}), (2, 400, {})) r (id, way, at);
             CREATE TABLE vans AS SELECT id, 90 heading, {} geom FROM (VALUES (1, 4), (2, 2)) v (id, y);
             SELECT brknn_load('roads', min_component_size => 0)",
            point("0"),
            point("31"),
            point("y")
        ));
        let snapped =
            r#"SELECT edge_id FROM brknn_snap('vans', columns => '{"places": {"heading": "heading"}}') ORDER BY id"#;
        assert_eq!(db.text(snapped), "2 1", "{srid}");
    }
    db.run(
        r#"SELECT brknn_load('roads', NULL, 'vans', columns => '{"objects": {"heading": "heading"}}', min_component_size => 0);
           ALTER TABLE vans RENAME TO old_vans; CREATE TABLE vans AS TABLE old_vans"#,
    );
    let snapped = "SELECT edge_id FROM brknn_snap('vans') ORDER BY id";
    assert_eq!(db.text(snapped), "2 1", "a table that replaces the objects keeps their heading");
}

#[test]
fn an_isochrone_ends_where_the_walk_does() {
    let Some((_cluster, mut db)) = drawing() else { return };
    db.run(
        "CREATE TABLE roads AS SELECT 1 id, g('LINESTRING(-2000 0, 2000 0)') geom; CREATE TABLE gates AS SELECT 1 id, g('POINT(0 0)') geom;
         SELECT brknn_load('roads', 'gates')",
    );
    let area = |arguments: &str| {
        format!(
            "SELECT round(ST_Area(ewkb::geometry) / 1e4), ST_MaxDistance(ewkb::geometry, g('POINT(0 0)')) < 320 FROM brknn_areas('{{1}}', {arguments})"
        )
    };
    let hint = Hint::of_warning(&mut db, &area("max_distance => 300"), "Pass a smaller margin");
    assert!(hint.report.contains("within 1000 of a road") && hint.text.contains("off_road_cost"), "{}", hint.report);
    assert_eq!(db.text(&format!("{}; {}", area("max_distance => 300, margin => 100"), area("1"))), "12|t 1114|f");
    db.run(WALK);
    assert_eq!(
        db.text(&format!(
            "{}; {}",
            area("max_distance => 300, resolution => 2"),
            area("1, max_distance => 300, resolution => 2")
        )),
        "18|t 18|t"
    );
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn no_isochrone_of_a_town_holds_land_that_is_too_far_in_a_straight_line() {
    let Some((_cluster, mut db)) = town::start() else { return };
    db.run(&format!(r#"CREATE EXTENSION brknn; SELECT brknn_load(columns => '{{"edges": {{"cost": null, "reverse_cost": null}}}}'); {WALK}"#));
    let farthest = "SELECT count(DISTINCT id) > 20, max(ST_Distance(corner.geom::geography, f.geom::geography)) BETWEEN 380 AND 410
        FROM brknn_areas(ARRAY(SELECT id FROM facilities), max_distance => 400, resolution => 10) JOIN facilities f ON id = facility_id,
        ST_DumpPoints(ewkb::geometry) corner";
    assert_eq!(db.text(farthest), "t|t");
}

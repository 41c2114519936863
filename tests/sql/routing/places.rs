//! Where geometries go, and what their ways look like. These need PostGIS.

use brknn_harness::{Cluster, Db};

use super::by_both_methods;
use crate::grid::told;
use crate::town;

/// Plain lines in metres, given as `(id, oneway, 'x y, …')`. `p(x, y)` is a point there.
fn drawn(lines: &str) -> Option<(Cluster, Db)> {
    let (cluster, mut db) = town::empty()?;
    db.run(&format!(
        "CREATE FUNCTION g(wkt text) RETURNS geometry RETURN ST_Translate(ST_GeomFromText(wkt, 32633), 500000, 4000000);
         CREATE FUNCTION p(x float8, y float8) RETURNS geometry RETURN ST_Point(500000 + x, 4000000 + y, 32633);
         CREATE FUNCTION shown(ewkb bytea) RETURNS text RETURN ST_AsText(ST_Translate(ewkb::geometry, -500000, -4000000), 3);
         CREATE TABLE edges AS SELECT id, oneway, g('LINESTRING(' || line || ')') geom FROM (VALUES {lines}) v (id, oneway, line);
         SELECT brknn_load(min_component_size => 3)"
    ));
    db.notices();
    Some((cluster, db))
}

const DEAD_END: &str = "(1, false, '0 0, 200 0'), (2, false, '200 0, 400 0'), (3, true, '0 0, 0 30, 190 30')";

/// Beside a one-way dead end, a point starts its trips on one road and ends them on another.
#[test]
fn a_point_is_at_no_distance_from_itself() {
    let Some((_cluster, mut db)) = drawn(DEAD_END) else { return };
    db.run(r#"SELECT brknn_alter('default', '{"off_road_cost": 1}')"#);
    by_both_methods(&mut db, |db| {
        assert_eq!(
            db.text("SELECT brknn_distance(p(180, 28), p(180, 28)), brknn_distance(p(180, 28), p(180, 27))"),
            "0|421"
        );
        let matrix =
            "SELECT distance, length FROM brknn_matrix(ARRAY[p(180, 28), p(90, -5)], ARRAY[p(90, 5), p(180, 28)])";
        assert_eq!(db.text(matrix), "123|90 0|0 10|0 307|300");
        let route = "SELECT distance, length, edge_ids, shown(ewkb) FROM brknn_route(ARRAY[p(180, 28), p(180, 28)])";
        assert_eq!(db.text(route), "0|0|{}|LINESTRING(180 0,180 0)");
    });
}

#[test]
fn an_inner_stop_is_on_a_road_that_can_be_left_and_the_last_may_have_entrances() {
    let Some((_cluster, mut db)) = drawn(DEAD_END) else { return };
    let route = "SELECT leg, distance, edge_ids, shown(ewkb)
                 FROM brknn_route(ARRAY[p(390, 1), p(180, 28), g('MULTIPOINT(400 0, 20 31, 9000 0)')])";
    by_both_methods(&mut db, |db| {
        assert_eq!(
            db.lines(route),
            ["1|210|{2,1}|LINESTRING(390 0,200 0,180 0)", "2|220|{1,2}|LINESTRING(180 0,200 0,400 0)"]
        );
        assert_eq!(db.text("SELECT brknn_distance(p(10, 0), g('MULTIPOINT(400 0, 20 31)'))"), "60");
        assert_eq!(db.notices(), [""; 0]);
        assert_eq!(db.text("SELECT brknn_distance(g('MULTIPOINT(400 0, 20 31)'), p(10, 0))"), "NULL");
        told(db, &["the argument origin", "not one point"]);
    });
}

#[test]
fn a_heading_chooses_the_carriageway() {
    let Some((_cluster, mut db)) = drawn("(1, true, '0 0, 4000 0, 4000 12, 0 12, 0 0')") else { return };
    let route = |heading: &str| {
        format!("SELECT distance FROM brknn_route(ARRAY[p(1900, 7), p(2000, -5)], heading => {heading})")
    };
    by_both_methods(&mut db, |db| {
        assert_eq!(["90", "NULL", "270"].map(|heading| db.text(&route(heading))), ["100", "3912", "3912"])
    });
}

#[test]
fn places_in_any_system_agree_with_the_released_queries() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run(
        "CREATE TABLE expected AS SELECT * FROM brknn_nearest('{1, 2, 3}', 100);
         CREATE VIEW couriers AS SELECT array_agg(geom ORDER BY id) a FROM moving_objects WHERE id <= 3;
         CREATE VIEW shops AS SELECT array_agg(geom ORDER BY id) b FROM facilities",
    );
    let moved = |array: &str| format!("ARRAY(SELECT ST_Transform(g, 25832) FROM unnest({array}) g)");
    by_both_methods(&mut db, |db| {
        for (arrays, tolerance) in [
            ("a, b".into(), 0.0),
            ("a::geography[], b::geography[]".into(), 0.0),
            (format!("{}, {}", moved("a"), moved("b")), 0.01),
        ] {
            let agree = format!(
                "SELECT count(*) > 100 AND bool_and(coalesce(abs(m.distance - e.distance) <= {tolerance}, false))
                 FROM couriers, shops, brknn_matrix({arrays}) m LEFT JOIN expected e ON (object_id, facility_id) = (origin, destination)"
            );
            assert!(db.one::<bool>(&agree), "{arrays}");
        }
        let metres = "SELECT max(abs(length - ST_Length(ewkb::geometry::geography))) < 0.01 FROM shops, brknn_route(b)";
        assert!(db.one::<bool>(metres));
    });
}

#[test]
fn a_route_runs_on_past_the_antimeridian() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE edges (id int, source int, target int, geom geometry(LineString, 4326));
         INSERT INTO edges VALUES (1, 1, 2, 'SRID=4326;LINESTRING(179.995 -17, 180 -17)'), (2, 2, 3, 'SRID=4326;LINESTRING(-180 -17, -179.995 -17)');
         SELECT brknn_load(directed => false)",
    );
    assert_eq!(
        db.lines("SELECT round(length), ST_AsText(ewkb::geometry, 6) FROM brknn_route(ARRAY[1, 3, 1])"),
        ["1065|LINESTRING(179.995 -17,180 -17,180.005 -17)", "1065|LINESTRING(180.005 -17,180 -17,179.995 -17)"]
    );
}

/// A fraction goes by metres, and `ST_LineInterpolatePoint` by degrees.
#[test]
fn road_near_gives_the_spot_itself() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT 7 id, 'SRID=4326;LINESTRING(25 60, 25.01 60, 25.01 60.005)'::geometry geom;
         SELECT brknn_load(directed => false)",
    );
    let spot = |x: f64, y: f64| {
        format!(
            "SELECT edge_id, fraction::numeric(3, 2), round(snap_distance), ST_AsEWKT(ewkb::geometry, 6) FROM brknn_road_near(ST_Point({x}, {y}, 4326))"
        )
    };
    assert_eq!(db.text(&spot(25.01, 60.0)), "7|0.50|0|SRID=4326;POINT(25.01 60)");
    assert_eq!(db.text(&spot(25.011, 60.0025)), "7|0.75|56|SRID=4326;POINT(25.01 60.0025)");
    db.notices();
    assert_eq!(db.text(&spot(26.0, 60.0)), "");
    told(&mut db, &["too far from a road"]);
}

#[test]
fn lengths_are_on_the_ground_or_in_the_coordinates_unit() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    let line = "'SRID=4326;LINESTRING(-74 40.7, -73.99 40.72, -73.98 40.7)'::geometry";
    for (srid, is_on_ground) in [(4326, true), (3857, true), (3395, true), (2263, false)] {
        db.run(&format!(
            "DROP TABLE IF EXISTS edges; CREATE TABLE edges AS SELECT 1 source, 2 target, 36 kmh, ST_Transform({line}, {srid}) geom;
             INSERT INTO edges VALUES (2, 3, 36, NULL); SELECT brknn_load(directed => false, columns => '{{\"edges\": {{\"speed\": \"kmh\"}}}}')"
        ));
        let measured = if is_on_ground { format!("{line}::geography") } else { "geom".into() };
        let error = format!(
            "SELECT abs(length / ST_Length({measured}) - 1) FROM brknn_route(ARRAY[2, 1]), edges WHERE source = 1"
        );
        assert!(db.one::<f64>(&error) < 1e-6, "{srid}");
    }
}

#[test]
fn a_named_length_is_spread_along_a_plain_line_and_an_edge_without_a_line_has_none() {
    let Some((_cluster, mut db)) = drawn("(1, false, '0 0, 100 0, 400 0'), (2, false, '100 0, 100 80')") else {
        return;
    };
    db.run(r#"ALTER TABLE edges ADD toll int; UPDATE edges SET toll = 8 WHERE id = 1; SELECT brknn_load(columns => '{"edges": {"length": "toll"}}')"#);
    let route = "SELECT distance, length, edge_ids FROM brknn_route(ARRAY[p(100, 40), p(300, 0), p(50, 0)])";
    by_both_methods(&mut db, |db| assert_eq!(db.text(route), "240|4|{2,1} 250|5|{1}"));

    db.run(
        "CREATE TABLE gappy AS SELECT * FROM (VALUES (1, 2, 5, g('LINESTRING(0 0, 3 4)')), (2, 3, 5, NULL)) v (source, target, cost, geom);
         SELECT brknn_load('gappy', directed => false)",
    );
    by_both_methods(&mut db, |db| {
        assert_eq!(db.text("SELECT distance, length FROM brknn_matrix(ARRAY[1], ARRAY[2, 3])"), "5|5 10|NULL")
    });
}

//! `brknn_isochrones`: the land around any places.

use postgres::error::SqlState as Code;

use crate::grid::{refuses, told};
use crate::town;

const ROAD: &str = "CREATE TABLE roads AS SELECT 1 id, 6000 AS cost, 12000 reverse_cost, 'SRID=32633;LINESTRING(0 0, 6000 0)'::geometry geom;
    SELECT brknn_load('roads')";

fn extents(arguments: &str) -> String {
    format!(
        "SELECT max_distance, round(ST_XMin(ewkb::geometry)), round(ST_XMax(ewkb::geometry)), round(ST_YMax(ewkb::geometry))
         FROM brknn_isochrones({arguments})"
    )
}

#[test]
fn an_isochrone_of_a_point_needs_no_facilities_and_writes_nothing() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(ROAD);
    db.run("SET default_transaction_read_only = on");
    let middle = "ARRAY[ST_Point(3000, 0, 32633)]";
    assert_eq!(
        db.text(&extents(&format!("{middle}, '{{1000, 400, 1000}}'"))),
        "1000|2500|4000|100 400|2800|3400|100 1000|2500|4000|100"
    );
    assert_eq!(
        db.text(&extents(&format!("{middle}, '{{1000}}', direction => 'to', margin => 40"))),
        "1000|2000|3500|40"
    );
    assert_eq!(db.text(&extents("ARRAY[point(1000, 5), NULL, point(5000, 5)], '{400}'")), "400|800|5400|100");
    assert_eq!(db.text(&extents(&format!("{middle}, '{{infinity}}', margin => NULL"))), "Infinity|-1000|7000|1000");
    for nothing in
        ["ARRAY[]::geometry[], '{1}'", "NULL::point[], '{1}'", "ARRAY[point(1, 1)], '{}'", "ARRAY[point(1, 1)], NULL"]
    {
        assert_eq!(db.text(&extents(nothing)), "");
    }
    assert_eq!(db.notices(), [""; 0]);
    assert_eq!(
        db.text("SELECT ST_AsEWKT(ewkb::geometry) FROM brknn_isochrones(ARRAY[point(0, 9000)], '{1}')"),
        "SRID=32633;MULTIPOLYGON EMPTY"
    );
    told(&mut db, &["too far from a road"]);
}

#[test]
fn isochrones_check_their_arguments() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(ROAD);
    for (arguments, code, word) in [
        ("'{1, NULL}'", Code::NULL_VALUE_NOT_ALLOWED, "limits"),
        ("'{-1}'", Code::INVALID_PARAMETER_VALUE, "limits"),
        ("'{NaN}'", Code::INVALID_PARAMETER_VALUE, "limits"),
        ("'{1}', direction => 'up'", Code::INVALID_PARAMETER_VALUE, "from or to"),
        ("'{1}', direction => NULL", Code::NULL_VALUE_NOT_ALLOWED, "direction"),
        ("'{1}', resolution => 0", Code::INVALID_PARAMETER_VALUE, "resolution"),
        ("'{1, 9000}', resolution => 0.1", Code::PROGRAM_LIMIT_EXCEEDED, "resolution => 0.5"),
    ] {
        refuses(&mut db, &extents(&format!("ARRAY[point(10, 0)], {arguments}")), code, &[word]);
    }
}

/// `brknn_areas` is held to the brute force, and draws the same land around a facility.
#[test]
fn isochrones_nest_and_equal_the_areas_of_facilities_with_any_threads() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run(
        r#"SELECT brknn_alter('default', '{"off_road_cost": 0.75, "u_turn_cost": 20}');
        SELECT brknn_load_like('default', 'facilities', network => 'outward', travel => 'from_facility')"#,
    );
    let same = "SELECT count(*) FROM facilities f, (VALUES ('to', 'default'), ('from', 'outward')) d (direction, network),
            brknn_isochrones(ARRAY[geom], '{60, 200, 120}', direction => direction) i,
            brknn_areas(ARRAY[id], NULL, network, max_distance, 100) a WHERE id <= 5 AND i.ewkb = a.ewkb AND length(a.ewkb) > 100";
    let bands = "SELECT max_distance, ewkb::geometry land FROM brknn_isochrones(ARRAY(SELECT geom FROM ambulance_stations), '{60, 120, 240, 241}')";
    let nested = format!(
        "SELECT count(*) FROM ({bands}) a JOIN ({bands}) b ON a.max_distance < b.max_distance
         WHERE ST_IsValid(a.land) AND ST_Covers(b.land, a.land) AND ST_Area(a.land) < ST_Area(b.land)"
    );
    let mut answers = Vec::new();
    for threads in [1, 2] {
        assert_eq!(db.text(&format!("SET brknn.max_threads = {threads}; {same}; {nested}")), "30 6");
        answers.push(db.text(
            "SELECT facility_id, md5(ewkb) FROM brknn_areas(ARRAY(SELECT id FROM facilities), 2, max_distance => 200)",
        ));
    }
    assert_eq!(answers[0], answers[1]);
}

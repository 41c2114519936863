//! On Web Mercator, distances to the road are metres on the ground.

use super::*;
use crate::grid::strategies;

/// A road along a parallel and one along a meridian, which meet at this latitude.
fn corner(db: &mut Db, latitude: i32, srid: i32) {
    db.run(&format!(
        "DROP TABLE IF EXISTS roads, shops, homes;
         CREATE TABLE shops AS SELECT 1 id, ST_Point(25, {latitude}, 4326) geom;
         CREATE TABLE roads AS SELECT n id, ST_Transform(ST_Segmentize(ST_MakeLine(geom, ST_Translate(geom, 0.02 * n, 0.01 - 0.01 * n)), 0.001), {srid}) geom
             FROM shops, generate_series(0, 1) n;
         CREATE TABLE homes (id serial, geom geometry(Point, {srid})); CREATE INDEX ON homes USING gist (geom)"
    ));
}

fn add_homes(db: &mut Db, points: &str) {
    db.run(&format!("INSERT INTO homes (geom) SELECT ST_Transform(point::geometry, (SELECT min(ST_SRID(geom)) FROM roads)) FROM ({points}) given (point)"));
}

#[test]
fn snap_distance_and_its_limit_are_on_the_ground() {
    let Some((_cluster, mut db)) = start() else { return };
    corner(&mut db, 60, 3857);
    add_homes(
        &mut db,
        "SELECT ST_Project(ST_Point(25.01, 60, 4326)::geography, m, pi()) FROM unnest(ARRAY[100, 600]) m",
    );
    cleanly(&mut db, &load(""));
    assert_eq!(db.text("SELECT round(snap_distance), status FROM brknn_snap('homes') ORDER BY id"), "100|ok 600|ok");
    assert_eq!(db.text("SELECT round(distance) FROM brknn_nearest('{1}', 1)"), "558");
    db.run(r#"SELECT brknn_alter('default', '{"max_snap_distance": 500}')"#);
    let detail = db.text("SELECT detail FROM brknn_check()");
    assert!(detail.contains("600 m") && detail.contains("500 m"), "{detail}");

    // Another map of the world keeps its own unit, and no message calls that a metre.
    corner(&mut db, 60, 3395);
    add_homes(&mut db, "SELECT ST_Project(ST_Point(25.01, 60, 4326)::geography, 600, pi())");
    db.run(&load(""));
    let detail = db.text("SELECT detail FROM brknn_check()");
    assert!(detail.matches("in the coordinates' unit").count() == 2, "{detail}");
}

#[test]
fn every_query_takes_the_points_and_the_land_that_are_near_on_the_ground() {
    let Some((_cluster, mut db)) = start() else { return };
    for latitude in [0, -45, 78] {
        corner(&mut db, latitude, 3857);
        add_homes(
            &mut db,
            "SELECT ST_Project(ST_Translate(geom, n % 7 * 0.003, n % 5 * 0.002)::geography, n * 37 % 900, n) FROM shops, generate_series(1, 300) n",
        );
        db.run(
            r#"DROP TABLE IF EXISTS truth; ANALYZE; SELECT brknn_load('roads', 'shops', 'homes', max_snap_distance => 400);
               CREATE TABLE truth AS SELECT h.id, h.geom, min(ST_Distance(ST_Transform(h.geom, 4326)::geography, ST_Transform(r.geom, 4326)::geography)) metres
               FROM homes h, roads r GROUP BY 1, 2"#,
        );
        let snapped = "SELECT count(*) FILTER (WHERE metres > 400) > 20, count(*) FILTER (WHERE abs(metres - 400) > 4 AND (status = 'ok') <> (metres < 400)),
                           max(abs(snap_distance - metres) - metres / 100) < 0.05 FROM brknn_snap('homes') JOIN truth USING (id)";
        assert_eq!(db.text(snapped), "t|0|t", "{latitude}");
        let placed = db.text("SELECT count(*) FROM brknn_snap('homes') WHERE status = 'ok'");
        for strategy in strategies() {
            db.run(&strategy);
            assert_eq!(db.text("SELECT count(*) FROM brknn_batch('{1}', 1)"), placed, "{latitude}: {strategy}");
            let near = "SELECT count(*) FROM shops, brknn_objects_near(geom, NULL, max_distance => 1e5)";
            assert_eq!(db.text(near), placed, "{latitude}: {strategy}");
        }
        let land = "SELECT count(*) FROM truth, brknn_areas('{1}', 1, margin => 250)
                    WHERE abs(metres - 250) > 25 AND ST_Intersects(geom, ewkb::geometry) <> (metres < 250); RESET ALL";
        assert_eq!(db.text(land), "0", "{latitude}");
    }
}

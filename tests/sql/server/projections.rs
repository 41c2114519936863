//! Geometries that PostGIS would fail on, and projections whose metres are not those on the ground.

use crate::grid::told;
use crate::town;

#[test]
fn lengths_and_speeds_in_a_projection_of_the_world_are_on_the_ground() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE facilities AS SELECT 1 id, 2 vertex_id; CREATE TABLE degrees AS
         SELECT 1 id, 1 source, 2 target, 18 kmh, 'SRID=4326;LINESTRING(25 65, 25.02 65, 25.02 65.01)'::geometry geom",
    );
    let metres: f64 = db.one("SELECT ST_Length(geom::geography) FROM degrees");
    let distance = "SELECT distance FROM brknn_facilities_near(1, 1)";
    // Mercator, Web Mercator, equidistant, equal-area, Miller's and Gall's.
    for srid in [3395, 3857, 4087, 6933, 54003, 54016] {
        for kind in ["geometry".into(), format!("geometry(LineString, {srid})")] {
            db.run(&format!(
                r#"DROP TABLE IF EXISTS edges; CREATE TABLE edges AS
                   SELECT id, source, target, kmh, ST_Transform(geom, {srid})::{kind} geom FROM degrees; SELECT brknn_load()"#
            ));
            assert!((db.one::<f64>(distance) - metres).abs() < 0.1, "{kind} {srid}");
            db.run(r#"SELECT brknn_load(columns => '{"edges": {"speed": "kmh"}}')"#);
            assert!((db.one::<f64>(distance) - metres / 5.0).abs() < 0.1, "{kind} {srid}");
            db.run("UPDATE edges SET kmh = 20");
            assert!((db.one::<f64>(distance) - metres * 0.18).abs() < 0.1, "{kind} {srid}");
        }
    }
}

const ROAD: &str =
    "CREATE TABLE edges AS SELECT 1 id, 'SRID=32754;LINESTRING(300000 6100000, 300200 6100000)'::geometry geom;
    CREATE TABLE facilities AS SELECT 1 id, ST_StartPoint(geom) geom FROM edges; SELECT brknn_load()";

#[test]
fn an_empty_geometry_of_any_type_is_left_out() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(ROAD);
    for kind in
        ["CURVEPOLYGON", "MULTISURFACE", "CIRCULARSTRING", "COMPOUNDCURVE", "MULTICURVE", "POLYGON", "TIN", "POINT"]
    {
        for srid in [32754, 4326] {
            let shape = format!("'SRID={srid};{kind} EMPTY'::geometry");
            db.run(&format!("CREATE OR REPLACE VIEW shapes AS SELECT 1 id, {shape} geom"));
            assert_eq!(db.text("SELECT status FROM brknn_snap('shapes')"), "empty geometry", "{shape}");
            db.notices();
            assert_eq!(db.text(&format!("SELECT count(*) FROM brknn_facilities_near({shape}, 1)")), "0");
            told(&mut db, &["empty geometry"]);
        }
    }
}

#[test]
fn a_point_outside_the_projections_domain_is_left_out_whatever_its_srid() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(ROAD);
    for srid in [4326, 3857, 3395, 6933] {
        let lost = format!("ST_Transform('SRID=4326;POINT(50 0)'::geometry, {srid})");
        for kind in ["geometry".into(), format!("geometry(Point, {srid})")] {
            db.run(&format!(
                "DROP TABLE IF EXISTS moving_objects; CREATE TABLE moving_objects (id int PRIMARY KEY, geom {kind});
                 INSERT INTO moving_objects SELECT 1, ST_Transform(ST_Centroid(geom), {srid}) FROM edges;
                 INSERT INTO moving_objects VALUES (2, {lost}), (3, ST_Point(0, 0, {srid})), (4, ST_Point(1e30, 0, {srid}));
                 SELECT brknn_load()"
            ));
            db.notices();
            assert_eq!(db.text("SELECT object_count FROM brknn_count('{1}', 1)"), "1");
            told(&mut db, &["left out 3 objects", "object 2", "out of range"]);
            assert_eq!(db.text("SELECT id FROM brknn_check() ORDER BY 1"), "2 3 4");
        }
        db.run(&format!("CREATE TABLE lots AS SELECT 1 id, ST_Expand({lost}, 1) geom"));
        assert!(db.text("SELECT status FROM brknn_snap('lots'); DROP TABLE lots").contains("out of range"));
        assert_eq!(db.text(&format!("SELECT count(*) FROM brknn_facilities_near({lost}, 1)")), "0");
    }
}

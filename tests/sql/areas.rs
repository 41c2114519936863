//! `brknn_areas`, judged by PostGIS and by `brknn_batch`.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, refuses};
use crate::hint::Hint;
use crate::limits::cancel;
use crate::town;

#[derive(Debug, Clone, Copy)]
pub struct Asked {
    pub k: Option<u32>,
    pub max_distance: Option<u32>,
    pub margin: Option<u32>,
    pub resolution: u32,
}

pub const CATCHMENTS: Asked = Asked { k: Some(1), max_distance: None, margin: None, resolution: 20 };

const ALL: &str = "ARRAY(SELECT id FROM facilities)";

/// Makes `probes`, random points in and around the extent of `lines`, and `flat`, which turns degrees into metres.
pub fn scatter(db: &mut Db, lines: &str, count: u32) {
    let scale = db.text(&format!(
        "SELECT CASE ST_SRID(geom) WHEN 4326 THEN 111320 * cosd(ST_YMin(geom)) || ', 111100' ELSE '1, 1' END FROM {lines} LIMIT 1"
    ));
    db.run(&format!(
        "CREATE OR REPLACE FUNCTION flat(geom geometry) RETURNS geometry IMMUTABLE RETURN ST_Scale(geom, {scale});
         DROP TABLE IF EXISTS probes; SELECT setseed(0.25);
         CREATE TABLE probes AS SELECT id, ST_Point(
                 ST_XMin(box) + (1.4 * random() - 0.2) * (ST_XMax(box) - ST_XMin(box)),
                 ST_YMin(box) + (1.4 * random() - 0.2) * (ST_YMax(box) - ST_YMin(box)), srid) geom
             FROM (SELECT ST_Extent(geom) box, min(ST_SRID(geom)) srid FROM {lines}) extent, generate_series(1, {count}) id;
         CREATE INDEX ON probes USING gist (geom); ANALYZE probes"
    ));
}

/// Checks the areas of all facilities at the probes, and returns a digest of them.
pub fn check(db: &mut Db, asked: Asked) -> String {
    let or = |value: Option<u32>, default: &str| value.map_or(default.into(), |value| value.to_string());
    let Asked { k, max_distance, margin, resolution } = asked;
    let limit = format!("max_distance => {}", or(max_distance, "NULL"));
    db.run(&format!(
        "CREATE TEMP TABLE areas AS SELECT facility_id, ewkb::geometry geom
             FROM brknn_areas({ALL}, {}, {limit}, margin => {}, resolution => {resolution});
         CREATE TEMP TABLE outlines AS SELECT ST_Subdivide(flat(ST_Boundary(geom)), 64) geom FROM areas;
         CREATE INDEX ON outlines USING gist (geom); ANALYZE areas, outlines;
         CREATE TEMP TABLE drawn AS SELECT facility_id, p.id FROM areas a JOIN probes p ON ST_Contains(a.geom, p.geom);
         CREATE TEMP TABLE answered AS SELECT facility_id, id FROM brknn_batch({ALL}, {}, objects => 'probes', {limit})
             JOIN brknn_snap('probes') ON id = object_id WHERE snap_distance <= {}",
        or(k, "NULL"),
        or(margin, "NULL"),
        or(k, "1000"),
        or(margin, "1000")
    ));
    let form = db.text(
        "SELECT count(*) = (SELECT facility_count FROM brknn_networks), count(DISTINCT facility_id) = count(*),
                string_agg(DISTINCT concat_ws(' ', ST_IsValidReason(geom), GeometryType(geom), ST_IsPolygonCCW(geom)), ', '),
                bool_and(ST_SRID(geom) = (SELECT ST_SRID(geom) FROM probes LIMIT 1)) FROM areas",
    );
    assert_eq!(form, "t|t|Valid Geometry MULTIPOLYGON t|t", "{asked:?}");
    if k == Some(1) {
        let overlapping =
            "SELECT a.facility_id, b.facility_id FROM areas a JOIN areas b ON a.facility_id < b.facility_id
                           WHERE CASE WHEN a.geom && b.geom THEN ST_Relate(a.geom, b.geom, 'T********') END";
        assert_eq!(db.text(overlapping), "", "{asked:?}");
    }
    // Points that are in no area by either account would agree too easily, so they are not counted.
    let counts = db.query(&format!(
        "SELECT count(*), count(*) FILTER (WHERE NOT agrees) FROM probes p JOIN (
             SELECT id, bool_and(drawn.id IS NOT NULL AND answered.id IS NOT NULL) agrees
             FROM drawn FULL JOIN answered USING (facility_id, id) GROUP BY id) judged USING (id)
         WHERE NOT EXISTS (SELECT FROM outlines o WHERE ST_DWithin(o.geom, flat(p.geom), {resolution}))"
    ));
    let (clear, wrong): (i64, i64) = (counts[0].get(0), counts[0].get(1));
    println!("{asked:?}: {wrong} of {clear} points disagree");
    assert!(clear >= 100 && 200 * wrong <= clear, "{asked:?}: {wrong} of {clear} points disagree");
    let digest = db.text("SELECT md5(string_agg(geom::text, '' ORDER BY facility_id)) FROM areas");
    db.run("DROP TABLE areas, outlines, drawn, answered");
    db.notices();
    digest
}

/// A bent grid of 1.5 km with gaps, one-way streets and uneven speeds. Some facilities have two entrances.
fn random_town(db: &mut Db, seed: u32, srid: u32) {
    db.run(&format!(
        "DROP TABLE IF EXISTS edges, facilities, corners; SELECT setseed({seed} / 100.0);
         CREATE TABLE corners AS SELECT n id, ST_Point(5e5 + 130 * (n / 12 + 0.7 * random()), 6e6 + 130 * (n % 12 + 0.7 * random()), 25832) geom
             FROM generate_series(0, 143) n;
         CREATE TABLE edges AS SELECT row_number() OVER () id, source, target, ST_Transform(geom, {srid}) geom,
                 CASE WHEN random() < 0.1 THEN -1 ELSE round(10 + 40 * random()) END AS cost,
                 CASE WHEN random() < 0.15 THEN -1 ELSE round(10 + 40 * random()) END reverse_cost
             FROM (SELECT a.id source, b.id target, random() chance, ST_MakeLine(ARRAY[
                       a.geom, ST_Translate(ST_Centroid(ST_Collect(a.geom, b.geom)), 50 * random() - 25, 50 * random() - 25), b.geom]) geom
                   FROM corners a JOIN corners b ON b.id - a.id = 12 OR (b.id - a.id = 1 AND b.id % 12 > 0) ORDER BY 1, 2) streets
             WHERE chance > 0.2;
         CREATE TABLE facilities AS SELECT n % 9 id, ST_Transform(ST_Collect(ST_Point(5e5 + 1500 * random(), 6e6 + 1500 * random(), 25832)), {srid}) geom
             FROM generate_series(1, 12) n GROUP BY 1"
    ));
}

fn with_postgis() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = town::empty()?;
    db.run("SET jit = off");
    Some((cluster, db))
}

#[test]
fn areas_of_random_towns_agree_with_the_batch() {
    let Some((_cluster, mut db)) = with_postgis() else { return };
    let plain = r#"columns => '{"edges": {"source": null, "target": null}}'"#;
    for (seed, srid, options) in [
        (1, 25832, "travel => 'to_facility'"),
        (2, 4326, "travel => 'from_facility'"),
        (3, 3857, "max_snap_distance => NULL"),
        (4, 4326, plain),
    ] {
        random_town(&mut db, seed, srid);
        db.run(&format!("SELECT brknn_load({options})"));
        scatter(&mut db, "edges", 3000);
        let by_method = ["light", "index"].map(|method| {
            db.run(&format!("SET brknn.method = {method}"));
            check(&mut db, Asked { k: Some(1 + seed % 2 * 2), ..CATCHMENTS })
        });
        assert_eq!(by_method[0], by_method[1]);
        check(&mut db, Asked { k: Some(2 - seed % 2), max_distance: Some(120), margin: Some(45), resolution: 8 });
        // The roads are patched, and their snapper is kept.
        db.run("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id % 23 = 0");
        check(&mut db, Asked { k: None, max_distance: Some(90), margin: Some(200), resolution: 12 });
    }
}

/// A square ring road of 1,000 a side with facility 1, and inside it a street of its own with facility 2.
fn ring_road(db: &mut Db) {
    db.run(
        "CREATE TABLE edges AS SELECT id, geom::geometry FROM (VALUES
             (1, 'LINESTRING(0 0, 1000 0, 1000 1000)'), (2, 'LINESTRING(1000 1000, 0 1000, 0 0)'), (3, 'LINESTRING(400 500, 600 500)')) lines (id, geom);
         CREATE TABLE facilities AS SELECT * FROM (VALUES (1, 0, 0), (2, 500, 500), (3, 9000, 0)) places (id, x, y);
         SELECT brknn_load()",
    );
}

#[test]
fn areas_have_holes_where_land_is_another_s_or_far_from_a_road() {
    let Some((_cluster, mut db)) = with_postgis() else { return };
    ring_road(&mut db);
    let mut shapes = |arguments: &str| {
        db.text(&format!(
            "SELECT facility_id, ST_NumGeometries(ewkb::geometry), ST_NRings(ewkb::geometry), round(ST_Area(ewkb::geometry) / 1e4)
             FROM brknn_areas({arguments}) ORDER BY 1"
        ))
    };
    assert_eq!(shapes("'{1, 2}', 1, margin => 100"), "1|1|2|79 2|1|1|7");
    assert!(shapes("'{1}', 1").starts_with("1|1|2|"));
    assert_eq!(shapes("'{1}', 1, margin => 'Infinity'"), shapes("'{1}', 1"));
    // 500 each way from the corner, to which the quarter disc outside it snaps.
    assert_eq!(shapes("'{1}', max_distance => 500, margin => 100"), "1|1|1|20");
    assert_eq!(shapes("'{1}', max_distance => 0, margin => 200"), "1|1|1|3");
    for nothing in ["margin => 0", "resolution => 1e300"] {
        assert_eq!(shapes(&format!("'{{2}}', 1, {nothing}")), "2|0|0|0");
    }
    assert_eq!(db.text("SELECT count(*) FROM brknn_areas('{1, 1, 3}', 1)"), "1");
    assert!(db.notices().last().unwrap().contains("too far from a road"));
}

#[test]
fn land_outside_a_bend_that_is_exactly_at_the_limit_is_kept() {
    let Some((_cluster, mut db)) = with_postgis() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT 1 id, 'LINESTRING(0 0, 300 0, 300 700)'::geometry geom;
         CREATE TABLE facilities AS SELECT 1 id, 300 x, 700 y; CREATE TABLE moving_objects AS SELECT 1 id, 600 x, -300 y",
    );
    for lines in ["SELECT", "UPDATE edges SET geom = ST_Reverse(geom)"] {
        db.run(&format!("{lines}; SELECT brknn_load()"));
        for (limit, is_member) in [(700.0, "t"), (699.99, "f")] {
            assert_eq!(
                db.text(&format!("SELECT count(*) > 0 FROM brknn_batch('{{1}}', 1, max_distance => {limit})")),
                is_member
            );
            for k in ["1", "NULL"] {
                let area = format!("brknn_areas('{{1}}', {k}, max_distance => {limit})");
                assert_eq!(
                    db.text(&format!("SELECT ST_Contains(ewkb::geometry, ST_Point(600, -300)) FROM {area}")),
                    is_member,
                    "{area}"
                );
            }
        }
    }
    assert_eq!(db.text("DELETE FROM edges; SELECT count(*) FROM brknn_areas('{1}', 1)"), "0");
}

#[test]
fn an_outline_with_too_many_points_is_refused() {
    let (_cluster, mut db) = grid::unloaded();
    // A comb of 270 roads, each 800 km long and 1 km from the next.
    db.run(
        "CREATE TABLE vertices AS SELECT n id, n / 2 * 1000.0 x, n % 2 * 8e5 y FROM generate_series(0, 539) n; TRUNCATE edges;
         INSERT INTO edges SELECT id, id - 2 + id % 2, id, 1, 1 FROM vertices WHERE id > 0; SELECT brknn_load()",
    );
    let draw = |margin: u32| format!("SELECT count(*) FROM brknn_areas('{{1}}', margin => {margin}, resolution => 50)");
    Hint::of_error(&mut db, &draw(100), "the land beside the roads joins up");
    assert_eq!(db.text(&draw(1000)), "1");
}

#[test]
fn areas_are_in_metres_anywhere_on_earth() {
    let Some((_cluster, mut db)) = with_postgis() else { return };
    for (west, east, north) in [(10.0, 10.02, 70.0), (179.99, -179.99, -17.0), (200.0, 200.01, 0.0), (0.0, 2.0, 89.9)] {
        db.run(&format!(
            "DROP TABLE IF EXISTS edges, facilities;
             CREATE TABLE edges AS SELECT 1 id, ST_MakeLine(ST_Point({west}, {north}, 4326), ST_Point({east}, {north}, 4326)) geom;
             CREATE TABLE facilities AS SELECT id, ST_StartPoint(geom) geom FROM edges; SELECT brknn_load()"
        ));
        let measured = db.query(
            "SELECT ST_IsValid(area) AND ST_Contains(area, ST_StartPoint(geom)),
                    ST_Area(area::geography) / (600 * ST_Length(geom::geography) + pi() * 300 ^ 2)
             FROM edges, (SELECT ST_Segmentize(ewkb::geometry, 0.1) area FROM brknn_areas('{1}', 1, margin => 300, resolution => 5)) drawn",
        );
        let (holds_it, ratio): (bool, f64) = (measured[0].get(0), measured[0].get(1));
        assert!(holds_it && (ratio - 1.0).abs() < 0.01, "{west} {north}: {holds_it}, {ratio}");
    }
    let over_the_pole = "SELECT ST_IsValid(ewkb::geometry), ST_YMax(ewkb::geometry) BETWEEN 89.99 AND 90 FROM brknn_areas('{1}', margin => 15000)";
    db.run("SELECT brknn_load(max_snap_distance => NULL)");
    assert_eq!(db.text(over_the_pole), "t|t");
}

/// The grid with its vertices 100 apart. It needs no PostGIS.
fn grid_with_coordinates() -> (Cluster, Db) {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE corners AS SELECT n id, n % 10 * 100.0 x, n / 10 * 100.0 y FROM generate_series(0, 99) n");
    let draw = "SELECT count(*) FROM brknn_areas('{1}', 1)";
    refuses(&mut db, draw, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["no coordinates"]);
    let hint = Hint::of_error(&mut db, draw, "Say where the roads are");
    db.run(&format!("SELECT brknn_load({})", hint.argument("vertices").replace("your_table", "corners")));
    assert_eq!(db.text(draw), "1");
    (cluster, db)
}

#[test]
fn areas_at_too_fine_a_resolution_are_refused_with_one_that_works() {
    let (_cluster, mut db) = grid_with_coordinates();
    db.run("SELECT brknn_alter('default', '{\"max_snap_distance\": null}')");
    for (arguments, resolution) in
        [("1, margin => 20000", "2"), ("NULL, margin => 'Infinity'", "20"), ("2, margin => 0", "1e-300")]
    {
        let call =
            |resolution: &str| format!("SELECT count(*) FROM brknn_areas('{{1, 2}}', {arguments}, {resolution})");
        let too_fine = call(&format!("resolution => {resolution}"));
        refuses(&mut db, &too_fine, Code::PROGRAM_LIMIT_EXCEEDED, &["too fine", "16384"]);
        let hint = Hint::of_error(&mut db, &too_fine, "or a coarser one");
        assert_eq!(db.text(&call(hint.argument("resolution"))), "2");
    }
}

#[test]
fn areas_check_their_arguments_and_take_any_ids() {
    let (_cluster, mut db) = grid_with_coordinates();
    let call = |arguments: &str| format!("SELECT * FROM brknn_areas({arguments})");
    assert_eq!(db.text(&format!("{}; {}", call("'{}', 1"), call("NULL"))), "");
    for (arguments, words) in [
        ("'{1}', 0", "1 or more"),
        ("'{77}'", "facility 77"),
        ("'{1}', max_distance => -1", "max_distance must be 0 or more"),
        ("'{1}', margin => 'NaN'", "margin must be 0 or more"),
        ("'{1}', resolution => 0", "above 0"),
        ("'{1}', resolution => 'NaN'", "above 0"),
        ("'{1}', resolution => 'Infinity'", "finite"),
    ] {
        refuses(&mut db, &call(arguments), Code::INVALID_PARAMETER_VALUE, &[words]);
    }
    for (arguments, words) in
        [("'{1, NULL}'", "element 2"), ("'{1}', 1, NULL", "network"), ("'{1}', resolution => NULL", "resolution")]
    {
        refuses(&mut db, &call(arguments), Code::NULL_VALUE_NOT_ALLOWED, &[words]);
    }

    let expected = db.text(&call("'{2}', 2"));
    db.run("ALTER TABLE facilities ALTER id TYPE text USING 'shop' || id");
    refuses(&mut db, &call("'{2}', 2"), Code::DATATYPE_MISMATCH, &["brknn_areas_text"]);
    assert_eq!(db.text("SELECT * FROM brknn_areas_text('{shop2}', 2)"), format!("shop{expected}"));
}

#[test]
fn areas_need_the_privileges_of_the_roads_and_facilities() {
    let (cluster, mut db) = grid_with_coordinates();
    db.run("CREATE USER reader; GRANT SELECT ON edges, corners, facilities TO reader");
    let mut reader = cluster.connect_to("postgres", "reader");
    for call in ["SELECT * FROM brknn_areas('{1}', 1)", "SELECT * FROM brknn_areas_text('{1}', max_distance => 50)"] {
        for table in ["edges", "corners", "facilities"] {
            assert_eq!(reader.text(call), db.text(call));
            db.run(&format!("REVOKE SELECT ON {table} FROM reader"));
            refuses(&mut reader, call, Code::INSUFFICIENT_PRIVILEGE, &[table]);
            db.run(&format!("GRANT SELECT ON {table} TO reader; ALTER TABLE {table} ENABLE ROW LEVEL SECURITY"));
            refuses(&mut reader, call, Code::INSUFFICIENT_PRIVILEGE, &["row-level security", table]);
            db.run(&format!("ALTER TABLE {table} DISABLE ROW LEVEL SECURITY"));
        }
    }
}

#[test]
fn areas_show_progress_and_can_be_cancelled() {
    let (cluster, mut db) = grid_with_coordinates();
    db.run("INSERT INTO facilities SELECT n, 1 + n % 100, 0.5 FROM generate_series(100, 5000) n");
    let drawing =
        "brknn_progress WHERE (network, layer, phase) = ('default', 'areas', 'drawing areas') AND total > 4900";
    cancel(&cluster, &mut db, &format!("SELECT brknn_areas({ALL}, max_distance => 60, resolution => 0.2)"), drawing);
    assert_eq!(db.text("SELECT count(*) FROM brknn_areas('{1, 2}', 1)"), "2");
}

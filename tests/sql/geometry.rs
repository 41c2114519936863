//! Geometry in and out, with PostGIS.

use brknn_harness::{Cluster, Db, Server};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, assert_close, refuses, told};
use crate::town;

/// Checks the answer against the brute force on the positions from `brknn_snap`, which other tests check.
fn check_by_snapping(db: &mut Db) -> Vec<brknn_oracle::Row> {
    let edges = grid::edges(&db.query("SELECT id, source, target, cost, reverse_cost FROM edges"));
    let mut snap =
        |table: &str| grid::places(&db.query(&format!("SELECT id, edge_id, fraction FROM brknn_snap('{table}')")));
    let expected = brknn_oracle::Oracle::new(&edges, &snap("facilities"), &snap("moving_objects"), Default::default())
        .rows(grid::K);
    let rows = db.pairs(BATCH);
    assert_close(&rows, &expected, 1e-3);
    rows
}

#[test]
fn one_town_gives_one_answer_in_every_spelling() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    // Facilities at corners tie, and rounding in a transform would break those ties.
    db.run("UPDATE facilities SET geom = ST_Translate(geom, 1e-4 + id * 3e-6, 1.3e-4)");
    let expected = check_by_snapping(&mut db);
    assert_eq!(expected.len(), 450);
    for (line, point) in [
        ("geom::geography shape", "geom::geography shape"),
        ("geom::geography(LineString) geom", "ST_X(geom) lon, ST_Y(geom) lat"),
        ("geom", "ST_X(geom) x, ST_Y(geom) y"),
        ("geom", "ST_Transform(geom, 25832)::geometry(Point, 25832) geom"),
        ("geom", "ST_Transform(geom, CASE WHEN id % 2 = 0 THEN 3857 ELSE 4326 END) geom"),
        ("ST_Multi(ST_Force4D(geom, 1, 2)) geom", "ST_Multi(ST_Force3DM(geom, 5)) geom"),
        ("geom", "ST_Expand(geom, 1e-5) geom"),
        ("geom", "ST_Multi(ST_Expand(geom, 1e-5))::geography geom"),
        ("ST_SetSRID(geom, 4258) geom", "ST_X(geom) lon, ST_Y(geom) lat"),
    ] {
        db.run(&format!(
            "CREATE VIEW e AS SELECT id, source, target, cost, reverse_cost, {line} FROM edges;
             CREATE VIEW f AS SELECT id, {point} FROM facilities; CREATE VIEW o AS SELECT id, {point} FROM moving_objects;
             SELECT brknn_load('e', 'f', 'o')"
        ));
        for strategy in grid::strategies() {
            db.run(&strategy);
            assert_close(&db.pairs(BATCH), &expected, 1e-3);
        }
        assert_eq!(db.notices(), [""; 0], "{line}, {point}");
        db.run("DROP VIEW e, f, o");
    }

    db.run("CREATE VIEW plain AS SELECT id, source, target, cost, reverse_cost FROM edges;
            CREATE TABLE ends AS SELECT source id, ST_StartPoint(geom) geom FROM edges UNION SELECT target, ST_EndPoint(geom) FROM edges;
            CREATE VIEW degrees AS SELECT id, ST_X(geom) lon, ST_Y(geom) lat FROM ends;
            CREATE TABLE projected AS SELECT id, source, target, cost, reverse_cost, ST_Transform(geom, 25832) geom FROM edges");
    for (load, tolerance) in
        [("'plain', vertices => 'ends'", 1e-3), ("'plain', vertices => 'degrees'", 1e-3), ("'projected'", 0.05)]
    {
        db.run(&format!("SELECT brknn_load({load})"));
        assert_close(&db.pairs(BATCH), &expected, tolerance);
    }

    db.run(town::IMPORTS);
    let seconds = r#"columns => '{"edges": {"cost": "cost_s", "reverse_cost": "reverse_cost_s"}}'"#;
    let arcs =
        r#"'osmnx_edges', directed => true, columns => '{"edges": {"source": "u", "target": "v", "cost": "length"}}'"#;
    for (load, unit) in [
        (format!("'ways', {seconds}"), 1),
        (format!("'ways_3', {seconds}"), 1),
        (arcs.into(), 1),
        ("'town_2po_4pgr'".into(), 3600),
    ] {
        db.run(&format!("SELECT brknn_load({load})"));
        let reachable = format!("SELECT facility_id, object_id, distance * {unit} FROM ({BATCH}) b");
        assert_close(&db.pairs(&reachable), &expected, 1e-3);
        let notices = db.notices();
        assert_eq!(notices.len(), usize::from(unit == 3600), "{load}: {notices:?}");
        assert!(notices.iter().all(|notice| notice.contains("looks like a marker")));
    }
    db.run("SELECT brknn_load('ways')");
    told(&mut db, &["WARNING", "degrees", "cost_s"]);
}

/// Each snap must be as near as PostGIS finds any road on the spheroid, and where its fraction says.
pub fn check_snapping(db: &mut Db, lines: &str, points: &str) {
    let checked = format!(
        "SELECT count(*) > 0 AND count(*) = (SELECT count(*) FROM {points}),
                count(*) FILTER (WHERE abs(snap_distance - nearest) > 0.005 * nearest + 0.01),
                count(*) FILTER (WHERE abs(ST_Distance(p.geom::geography, l.geom::geography) - nearest) > 0.005 * nearest + 0.01)
         FROM brknn_snap('{points}') s JOIN {points} p USING (id) JOIN {lines} l ON l.id = edge_id,
         LATERAL (SELECT min(ST_Distance(p.geom::geography, geom::geography)) nearest
                  FROM (SELECT geom FROM {lines} c ORDER BY c.geom::geography <-> p.geom::geography LIMIT 8) near) n"
    );
    assert_eq!(db.text(&checked), "t|0|0");
}

#[test]
fn snapping_is_in_metres_anywhere_on_earth() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("CREATE FUNCTION moved(g geometry, east float8, north float8) RETURNS geometry IMMUTABLE RETURN ST_Translate(g, east, north)::geography::geometry");
    for (east, north) in [(0, 10), (-70, -95), (171, -67), (0, -50)] {
        db.run(&format!(
            "CREATE TABLE lines AS SELECT id, source, target, cost, reverse_cost, moved(geom, {east}, {north})::geography(LineString) geom FROM edges;
             CREATE TABLE points AS SELECT id, moved(geom, {east} + id % 7 / 9000.0, {north} + id % 5 / 7000.0)::geography(Point) geom FROM moving_objects;
             CREATE INDEX ON lines USING gist (geom); CREATE INDEX ON points USING gist (geom);
             SELECT brknn_load('lines', 'points', 'points', min_component_size => 0)"
        ));
        check_snapping(&mut db, "lines", "points");
        let few = "SELECT * FROM brknn_batch(ARRAY(SELECT generate_series(1, 150, 9)), 2, max_distance => 500)";
        let expected = db.pairs(few);
        assert!(expected.len() > 17);
        for strategy in grid::strategies() {
            db.run(&strategy);
            assert_eq!(db.pairs(few), expected);
        }
        db.run("DROP TABLE lines, points; RESET ALL");
    }

    // At 60 degrees north, each leg of this corner is about 1,114 m long.
    db.run("CREATE TABLE corner AS SELECT 1 id, 1 source, 2 target, 1 AS cost, 'SRID=4326;LINESTRING(0 60, 0.02 60, 0.02 60.01)'::geometry geom;
            CREATE TABLE bend AS SELECT 1 id, 0.0201 lon, 59.9999 lat; SELECT brknn_load('corner', 'bend', directed => false)");
    assert_eq!(db.text("SELECT round(fraction::numeric, 2) FROM brknn_snap('bend')"), "0.50");
}

#[test]
fn a_small_batch_snaps_only_what_can_matter() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("INSERT INTO moving_objects SELECT 1000 + id * 20 + n, false, ST_LineInterpolatePoint(geom, n / 21.0) FROM edges, generate_series(1, 20) n;
            CREATE TABLE on_globe AS SELECT id, geom::geography(Point) FROM moving_objects; CREATE INDEX ON on_globe USING gist (geom);
            CREATE TABLE unindexed AS SELECT id, ST_X(geom) lon, ST_Y(geom) lat FROM moving_objects;
            ANALYZE; SELECT brknn_load(max_snap_distance => 30); SET brknn.object_access = scan");
    let batch = |table: &str| format!("SELECT * FROM brknn_batch('{{17}}', 1, objects => '{table}')");
    let expected = db.pairs(&batch("moving_objects"));
    assert_eq!(db.stat("objects_snapped"), "31430");
    db.run("RESET brknn.object_access");
    for (table, access) in [("moving_objects", "probe"), ("on_globe", "probe"), ("unindexed", "scan")] {
        assert_eq!(db.pairs(&batch(table)), expected);
        assert_eq!(db.stat("object_access"), access, "{table}");
        assert!(db.stat("objects_snapped").parse::<usize>().unwrap() < 3000);
    }
    db.run("CREATE TABLE stored AS SELECT * FROM brknn_snap('moving_objects')");
    assert_eq!(db.pairs(&batch("stored")), expected);
}

#[test]
fn zones_at_k_1_cover_each_road_once() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    let covered = "SELECT count(*), bool_and(abs(share - 1) < 1e-9 AND abs(drawn / ST_Length(geom::geography) - 1) < 1e-4 AND srid = 4326)
        FROM (SELECT edge_id id, sum(to_fraction - from_fraction) AS share, sum(ST_Length(ewkb::geometry::geography)) drawn, min(ST_SRID(ewkb::geometry)) srid
              FROM brknn_zone(ARRAY(SELECT id FROM facilities), 1) GROUP BY 1) z JOIN edges USING (id)";
    let reachable = db.text(
        "CREATE VIEW middles AS SELECT id, id edge_id, 0.5 fraction FROM edges;
                             SELECT count(*) FROM brknn_nearest(ARRAY(SELECT id FROM edges), 1, objects => 'middles')",
    );
    assert_eq!(db.text(covered), format!("{reachable}|t"));
}

#[test]
fn points_that_cannot_be_used_say_why() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("CREATE TABLE odd (id serial, geom geometry); INSERT INTO odd (geom) VALUES (NULL), ('SRID=4326;POINT EMPTY'), ('POLYGON EMPTY'),
            ('SRID=4326;MULTIPOINT(9 50, 9.001 50)'), ('SRID=4326;LINESTRING(9 50, 9.001 50)'), ('SRID=4326;POINT(50 9)'),
            ('SRID=4326;POINT(50 120)'), ('SRID=4326;POINT(0 0)'), ('SRID=4326;POINT(99 0)'), (ST_Point('Infinity', 50, 4326))");
    let (empty, not_a_point, far) = ("empty geometry", "geometry is not one point or a polygon", "too far from a road");
    let (swapped, out_of_range) =
        ("too far from a road, but near one with its axes swapped", "coordinates out of range (are the axes swapped?)");
    let statuses = "SELECT status FROM brknn_snap('odd') ORDER BY id";
    assert_eq!(
        db.lines(statuses),
        ["null position", empty, empty, not_a_point, not_a_point, swapped, out_of_range, far, far, out_of_range]
    );
    db.run("SELECT brknn_batch('{1}', 3, objects => 'odd')");
    told(&mut db, &["9 objects", "object 2: empty geometry"]);

    // The projection has no place for the last two.
    db.run("ALTER TABLE edges ALTER geom TYPE geometry USING ST_Transform(geom, 25832)");
    for srid in [4326, 4258] {
        db.run(&format!("UPDATE odd SET geom = ST_SetSRID(geom, {srid})"));
        assert_eq!(db.lines(statuses)[5..], [far, out_of_range, far, out_of_range, out_of_range]);
    }
}

#[test]
fn roads_and_srids_that_cannot_be_used_say_why() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    let load = |geom: &str| {
        format!(
            "CREATE OR REPLACE VIEW odd AS SELECT id, source, target, cost, reverse_cost, ({geom})::geometry geom FROM edges; SELECT brknn_load('odd')"
        )
    };
    let one = |geom: &str| load(&format!("CASE id WHEN 7 THEN {geom} ELSE geom END"));
    for (sql, words) in [
        (one("ST_Collect(geom, geom)"), &["edge 7 has 2 parts", "ST_LineMerge"][..]),
        (one("ST_StartPoint(geom)"), &["edge 7 is not a line"]),
        (one("ST_Transform(geom, 3857)"), &["mixes SRID 4326 and SRID 3857"]),
        (one("ST_Translate(geom, 0, 50)"), &["edge 7 has coordinates out of range", "ST_FlipCoordinates"]),
        (load("ST_SetSRID(geom, 0)"), &["have SRID 4326, but the network has no SRID"]),
        (load("ST_SetSRID(geom, 4807)"), &["not in degrees"]),
        (load("ST_SetSRID(geom, 98765)"), &["98765", "SRID"]),
        (
            "CREATE VIEW bare AS SELECT id, ST_SetSRID(geom, 0) FROM facilities; SELECT brknn_snap('bare')".into(),
            &["have no SRID", "4326"],
        ),
    ] {
        refuses(&mut db, &sql, Code::DATA_EXCEPTION, words);
    }
    let expected = db.pairs(BATCH);
    for missing in ["NULL", "'LINESTRING EMPTY'"] {
        db.run(&one(missing));
        told(&mut db, &["1 edge has a null or empty geometry", "edge 7"]);
        assert_eq!(db.pairs(BATCH).len(), expected.len());
    }
    db.run(&one("ST_Reverse(geom)"));
    told(&mut db, &["edge 7", "ST_Reverse"]);
}

#[test]
fn postgis_may_live_in_any_schema() {
    let Some(()) = Server::current().has(&["postgis"]) else { return };
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(r#"CREATE SCHEMA "G.I.S"; CREATE EXTENSION postgis SCHEMA "G.I.S"; SET search_path = public, "G.I.S""#);
    db.run(&brknn_harness::read_source("examples/demo/town.sql"));
    db.run(
        "ALTER TABLE facilities ALTER geom TYPE geometry USING ST_Buffer(ST_Transform(geom, 25832), 3);
            RESET search_path; CREATE EXTENSION brknn; SELECT brknn_load(); SET brknn.object_access = probe",
    );
    check_by_snapping(&mut db);
}

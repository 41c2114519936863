//! Where points, entrances and polygons are put on the roads.

use brknn_harness::{Cluster, Db};
use brknn_oracle::{Oracle, Rules};

use crate::grid::{self, BATCH, assert_close, told};
use crate::hint::Hint;
use crate::town;

/// `shape` draws in metres from a spot in UTM zone 33, and `nearest` lists an object's facilities.
fn start(tables: &str) -> Option<(Cluster, Db)> {
    let (cluster, mut db) = crate::town::empty()?;
    db.run(
        "CREATE FUNCTION shape(wkt text) RETURNS geometry IMMUTABLE RETURN ST_Translate(ST_GeomFromText(wkt, 32633), 5e5, 5.5e6);
         CREATE FUNCTION nearest(object bigint, objects regclass = NULL) RETURNS text RETURN (
             SELECT string_agg(facility_id || ' at ' || round(distance), ', ' ORDER BY rank)
             FROM brknn_nearest(ARRAY[object], 9, objects => objects));
         CREATE TABLE edges (id int PRIMARY KEY, source int, target int, cost float8, reverse_cost float8, geom geometry);
         CREATE TABLE facilities (id int, geom geometry); CREATE TABLE moving_objects (id int, geom geometry)",
    );
    db.run(tables);
    Some((cluster, db))
}

/// A street of 6 km, and 40 m from it two one-way motorways: 100 comes from the rim, and 101 leaves for it.
const MOTORWAYS: &str = "
    INSERT INTO edges SELECT n, n, n + 1, 100, 100, shape(format('LINESTRING(%s 0, %s 0)', n * 100 - 100, n * 100)) FROM generate_series(1, 60) n;
    INSERT INTO edges VALUES (100, 100, 61, 5000, -1, shape('LINESTRING(1040 40, 6000 40, 6000 0)')),
        (101, 101, 61, -1, 5000, shape('LINESTRING(1040 -40, 6000 -40, 6000 0)'));
    INSERT INTO facilities VALUES (1, shape('POINT(2000 0)')), (2, shape('POINT(6000 0)'));
    INSERT INTO moving_objects VALUES (1, shape('POINT(2040 40)')), (2, shape('POINT(2040 -40)'))";

/// A road round a block of 1,000 by 600 m, and a home on its north side.
const BLOCK: &str = "
    INSERT INTO edges VALUES (1, 1, 2, 1000, 1000, shape('LINESTRING(0 0, 1000 0)')), (2, 2, 3, 600, 600, shape('LINESTRING(1000 0, 1000 600)')),
        (3, 3, 4, 1000, 1000, shape('LINESTRING(1000 600, 0 600)')), (4, 4, 1, 600, 600, shape('LINESTRING(0 600, 0 0)'));
    INSERT INTO moving_objects VALUES (1, shape('POINT(500 605)'))";

const PARKS: &str =
    "INSERT INTO facilities VALUES (1, shape('MULTIPOINT(500 2, 400 598)')), (2, shape('MULTIPOINT(10 610)'))";

#[test]
fn a_clipped_motorway_takes_the_end_of_a_trip_that_it_can_serve() {
    let Some((_cluster, mut db)) = start(MOTORWAYS) else { return };
    let edges_of = |arguments: &str| format!("SELECT edge_id FROM brknn_snap({arguments}) ORDER BY id");
    let as_sites = r#"'moving_objects', columns => '{"sites": {}}'"#;
    let (by_motorway, by_street) = ("2 at 4000, 1 at 8000", "1 at 40, 2 at 3960");
    for (travel, nearest, objects, sites) in [
        ("to_facility", [by_motorway, by_street], "100 21", "21 101"),
        ("from_facility", [by_street, by_motorway], "21 101", "100 21"),
    ] {
        db.run(&format!("SELECT brknn_load(travel => '{travel}')"));
        db.run("DROP TABLE IF EXISTS stored; CREATE TABLE stored AS SELECT * FROM brknn_snap('moving_objects')");
        for strategy in grid::strategies() {
            db.run(&strategy);
            assert_eq!(db.lines("SELECT nearest(id) FROM moving_objects ORDER BY id"), nearest);
            assert_eq!(db.lines("SELECT nearest(id, 'stored') FROM moving_objects ORDER BY id"), nearest);
        }
        assert_eq!([db.text(&edges_of("'moving_objects'")), db.text(&edges_of(as_sites))], [objects, sites]);
    }

    // A filling station on the way out is reached by the motorway, and one on the way in from the street.
    db.run("TRUNCATE facilities; INSERT INTO facilities TABLE moving_objects; SELECT brknn_load()");
    db.run("CREATE TABLE homes AS SELECT 1 id, shape('POINT(2000 0)') geom");
    assert_eq!(db.text("SELECT nearest(1, 'homes')"), "1 at 40, 2 at 8000");
    assert_eq!(db.text(&edges_of("'facilities'")), "21 101");
    // Once it no longer joins the street, it takes no point at all.
    db.run("UPDATE edges SET target = 102 WHERE id = 101");
    assert_eq!(db.text("SELECT nearest(1, 'homes')"), "1 at 40, 2 at 40");
}

#[test]
fn a_facility_is_as_near_as_its_nearest_entrance() {
    let Some((_cluster, mut db)) = start(&format!("{BLOCK}; {PARKS}; SELECT brknn_load()")) else { return };
    assert_eq!(db.text("SELECT nearest(1), facility_count FROM brknn_networks"), "1 at 100, 2 at 490|2");
    let entrances = "SELECT id, edge_id, status FROM brknn_snap('facilities') ORDER BY 1, 2";
    assert_eq!(db.lines(entrances), ["1|1|ok", "1|3|ok", "2|3|ok"]);
    for park in [
        "ST_Transform(shape('MULTIPOINT Z(500 2 9, 400 598 9)'), 4326)",
        "shape('GEOMETRYCOLLECTION(MULTIPOINT(500 2, 400 598), POINT EMPTY, POINT(400 598))')",
        "shape('MULTIPOINT(500 9000, 400 598)')",
    ] {
        db.run(&format!("UPDATE facilities SET geom = {park} WHERE id = 1"));
        assert_eq!(db.text("SELECT nearest(1)"), "1 at 100, 2 at 490", "{park}");
    }
    assert_eq!(db.lines(entrances), ["1|3|ok", "1|NULL|too far from a road", "2|3|ok"]);
    assert!(!db.notices().concat().contains("left out"));

    for (park, reason) in [
        ("MULTIPOINT(500 9000, 400 9000)", "too far from a road"),
        ("MULTIPOINT(EMPTY, EMPTY)", "empty geometry"),
        ("GEOMETRYCOLLECTION(POINT(500 2), LINESTRING(0 0, 1 1))", "not one point"),
    ] {
        db.run(&format!("UPDATE facilities SET geom = shape('{park}') WHERE id = 1"));
        assert_eq!(db.text("SELECT nearest(1)"), "2 at 490");
        told(&mut db, &["left out 1 facility", reason]);
    }
}

#[test]
fn rows_with_one_id_are_collected_as_the_hint_says() {
    let Some((_cluster, mut db)) = start(&format!("{BLOCK}; {PARKS}; SELECT brknn_load()")) else { return };
    db.run(
        r#"CREATE TABLE gates AS SELECT id, (ST_Dump(geom)).geom FROM facilities;
           CREATE TABLE "Gates 2" AS SELECT 'park ' || id AS "No.", ST_Transform(geom, 4326)::geography AS "At" FROM gates;
           CREATE TABLE degrees AS SELECT id, ST_X(ST_Transform(geom, 4326)) lon, ST_Y(ST_Transform(geom, 4326)) lat FROM gates;
           CREATE TABLE metres AS SELECT id, ST_X(geom) x, ST_Y(geom) y FROM gates;
           CREATE TABLE on_edges AS SELECT id, edge_id, fraction FROM brknn_snap('gates')"#,
    );
    let distances = "SELECT round(distance) FROM brknn_nearest_text('{1}', 9) ORDER BY rank";
    for table in
        ["'gates'", r#"'"Gates 2"', columns => '{"facilities": {"id": "No."}}'"#, "'degrees'", "'metres'", "'on_edges'"]
    {
        let hint =
            Hint::of_error(&mut db, &format!("SELECT brknn_load(facilities => {table})"), "entrances of one facility");
        assert!(hint.report.contains("is repeated"));
        hint.follow(&mut db);
        assert_eq!(db.text(distances), "100 490", "{table}");
    }
}

#[test]
fn entrances_agree_with_the_brute_force_also_when_they_are_stored() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run(
        "CREATE TABLE malls AS SELECT id % 9 AS id, ST_Collect(ST_Translate(geom, id * 3e-6, 1.3e-4)) geom FROM facilities GROUP BY 1;
         CREATE TABLE lots AS SELECT id % 5 AS id, ST_Collect(geom) geom FROM vacant_lots GROUP BY 1;
         ALTER TABLE facilities RENAME TO shops; ALTER TABLE malls RENAME TO facilities",
    );
    let edges = grid::edges(&db.query("SELECT id, source, target, cost, reverse_cost FROM edges"));
    for from_facility in [false, true] {
        let travel = if from_facility { "from_facility" } else { "to_facility" };
        db.run(&format!(
            r#"SELECT brknn_load(travel => '{travel}'); DROP TABLE IF EXISTS doors, stored_lots, stored_objects;
               CREATE TABLE doors AS SELECT * FROM brknn_snap('facilities');
               CREATE TABLE stored_lots AS SELECT * FROM brknn_snap('lots', columns => '{{"sites": {{}}}}') ORDER BY fraction;
               CREATE TABLE stored_objects AS SELECT * FROM brknn_snap('moving_objects')"#
        ));
        let [doors, lots, objects] = ["doors", "stored_lots", "stored_objects"]
            .map(|table| grid::places(&db.query(&format!("SELECT id, edge_id, fraction FROM {table}"))));
        assert!(doors.len() > 18 && lots.len() > 10);
        let rules = Rules { from_facility, ..Rules::default() };
        let expected = Oracle::new(&edges, &doors, &objects, rules).rows(grid::K);
        let won = |lot: i64| {
            let opened = lots.iter().filter(|entrance| entrance.0 == lot).map(|&(_, at)| (99, at));
            let rows =
                Oracle::new(&edges, &doors.iter().copied().chain(opened).collect::<Vec<_>>(), &objects, rules).rows(1);
            format!("{lot}|{}", rows.iter().filter(|row| row.0 == 99).count())
        };
        let won: Vec<String> = (0..5).map(won).collect();
        for (facilities, sites) in [("facilities", "lots"), ("doors", "stored_lots")] {
            db.run(&format!("SELECT brknn_load(facilities => '{facilities}', travel => '{travel}')"));
            for strategy in grid::strategies() {
                db.run(&strategy);
                assert_close(&db.pairs(BATCH), &expected, 1e-3);
                assert_eq!(db.lines(&format!("SELECT * FROM brknn_sites('{sites}', 1) ORDER BY 1")), won);
            }
        }
    }
}

#[test]
fn a_polygon_whose_middle_is_far_enters_at_its_outline() {
    let Some((_cluster, mut db)) = start(&format!("{BLOCK}; {PARKS}; SELECT brknn_load()")) else { return };
    let spot = "SELECT edge_id, round(fraction::numeric, 2), round(snap_distance), status FROM brknn_snap('land')";
    let forest = "POLYGON((0 -2, 3000 -2, 3000 -3000, 0 -3000, 0 -2))";
    for (land, expected) in [
        (forest, "1|0.00|2|ok"),
        ("POLYGON((700 100, 4000 -9000, -2600 -9000, 700 100))", "1|0.66|0|ok"),
        (
            "POLYGON((-9000 -9000, 9000 -9000, 9000 9000, -9000 9000, -9000 -9000), (-50 -50, 1050 -50, 1050 650, 300 610, -50 650, -50 -50))",
            "3|0.70|10|ok",
        ),
        (
            "MULTIPOLYGON(((5000 0, 9000 0, 9000 4000, 5000 0)), ((1007 300, 1020 290, 1020 310, 1007 300)))",
            "2|0.50|7|ok",
        ),
        ("CURVEPOLYGON(CIRCULARSTRING(500 -5, 500 -6005, 500 -5))", "1|0.50|5|ok"),
        ("POLYGON((0 -1001, 3000 -1001, 3000 -3000, 0 -1001))", "NULL|NULL|NULL|too far from a road"),
    ] {
        db.run(&format!("DROP TABLE IF EXISTS land; CREATE TABLE land AS SELECT 1 id, shape('{land}') geom"));
        assert_eq!(db.text(spot), expected, "{land}");
    }

    // As an object, a site and a facility, in another SRID, and found by its index.
    db.run(
        "UPDATE land SET geom = shape('POLYGON((100 -2, 3000 -9, 3000 -3000, 0 -3000, 100 -2))');
            CREATE TABLE on_globe AS SELECT id, ST_Transform(geom, 4326)::geography(Polygon) geom FROM land;
            ALTER TABLE land ALTER geom TYPE geometry(Polygon, 32633); CREATE INDEX ON land USING gist (geom)",
    );
    for table in ["land", "on_globe"] {
        for strategy in grid::strategies() {
            db.run(&strategy);
            let batch = format!("SELECT round(distance) FROM brknn_batch('{{1}}', 1, objects => '{table}')");
            assert_eq!(db.text(&batch), "400");
        }
        assert_eq!(db.text(&format!("SELECT * FROM brknn_sites('{table}', 3)")), "1|1");
        db.run(&format!("SELECT brknn_load(facilities => '{table}', network => '{table}')"));
        assert_eq!(db.text(&format!("SELECT round(distance) FROM brknn_batch('{{1}}', 1, '{table}')")), "1200");
    }
}

#[test]
fn no_role_and_no_outline_is_put_in_a_tunnel() {
    let Some((_cluster, mut db)) = start(
        "ALTER TABLE edges ADD in_the_open bool;
         INSERT INTO edges VALUES (1, 1, 2, 2000, 2000, shape('LINESTRING Z(0 0 0, 1000 0 -30, 2000 0 0)'), false),
             (2, 1, 3, 1020, 1020, shape('LINESTRING(0 0, 0 20, 1000 20)'), true), (3, 3, 4, 100, 100, shape('LINESTRING(1000 20, 1000 120)'), NULL);
         INSERT INTO facilities VALUES (1, shape('POINT(1000 120)')), (2, shape('MULTIPOINT(400 1, 500 1)'));
         INSERT INTO moving_objects VALUES (1, shape('POINT(950 5)')), (2, shape('POLYGON((900 5, 4000 -9000, -2000 -9000, 900 5))'));
         CREATE VIEW lines AS SELECT id, in_the_open, geom FROM edges;
         CREATE VIEW arcs AS SELECT id, source, target, cost, in_the_open, geom FROM edges
             UNION ALL SELECT -id, target, source, cost, true, ST_Reverse(geom) FROM edges",
    ) else { return };
    for roads in ["'edges'", "'lines'", "'arcs', directed => true"] {
        db.run(&format!(r#"SELECT brknn_load({roads}, columns => '{{"edges": {{"snappable": "in_the_open"}}}}')"#));
        assert_eq!(
            db.lines("SELECT nearest(id) FROM moving_objects ORDER BY id"),
            ["1 at 150, 2 at 450", "1 at 200, 2 at 400"],
            "{roads}"
        );
    }
}

#[test]
fn points_are_read_as_stored_in_every_form() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("INSERT INTO moving_objects (id, geom) VALUES (1001, NULL), (1002, 'SRID=4326;POINT EMPTY'), (1003, ST_Point('NaN', 'NaN', 4326)), (1004, ST_Point(0, 0, 4326));
            CREATE DOMAIN fix AS geometry(Point, 4326); CREATE VIEW converted AS SELECT id, ST_SetSRID(geom, 4326) geom FROM moving_objects");
    let spots = |table: &str| format!("SELECT * FROM brknn_snap('{table}') ORDER BY id");
    let expected = db.lines(&spots("converted"));
    assert_eq!(expected.iter().filter(|row| !row.ends_with("|ok")).count(), 4);
    for form in [
        "geom",
        "geom::fix",
        "postgis_addbbox(geom)::geometry(Point, 4326)",
        "ST_Force3DM(geom, 7)::geometry(PointM, 4326)",
        "postgis_addbbox(ST_Force4D(geom, 7, 8))::geometry(PointZM, 4326)",
        "geom::geography(Point)",
        "ST_Force3D(geom, 7)::geography(PointZ)",
    ] {
        // A table keeps its values with short headers, and a view passes them on as they are made.
        db.run(&format!(
            "CREATE VIEW made AS SELECT id, {form} AS geom FROM moving_objects; CREATE TABLE kept AS TABLE made"
        ));
        assert_eq!(db.lines(&spots("made")), expected, "{form}");
        assert_eq!(db.lines(&spots("kept")), expected, "{form}");
        db.run("DROP VIEW made; DROP TABLE kept");
    }
}

#[test]
fn a_large_batch_snaps_only_the_points_that_can_matter() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("INSERT INTO moving_objects SELECT 1000 + id * 2 + n, false, ST_Translate(ST_LineInterpolatePoint(geom, 0.3 + n / 2.0), n * 1e-4, 5e-5)
                FROM edges, generate_series(0, 1) n; ANALYZE");
    let batch = "SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities ORDER BY ST_X(geom) LIMIT 6), 6)";
    db.run("SET brknn.object_access = scan");
    let (expected, all) = (db.pairs(batch), db.stat("objects_snapped").parse::<usize>().unwrap());
    for method in ["index", "light"] {
        db.run(&format!("RESET brknn.object_access; SET brknn.method = {method}"));
        assert_eq!(db.pairs(batch), expected);
        let snapped: usize = db.stat("objects_snapped").parse().unwrap();
        assert!(snapped < all * 9 / 10 && db.stat("objects_skipped") == "0", "{method} snapped {snapped} of {all}");
    }
}

#[test]
fn facilities_follow_closures_and_writes_as_in_a_fresh_load() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("CREATE TABLE first_costs AS SELECT id, cost, reverse_cost FROM edges; CREATE TABLE spots AS SELECT * FROM brknn_snap('facilities')");
    let from_spots = "FROM spots s JOIN edges e ON e.id = edge_id";
    for shops in [
        "id::text AS id, ST_Translate(geom, 0, 1e-4) geom FROM facilities".into(),
        "'shop ' || id AS id, ST_Collect(ST_Translate(geom, 2e-4, 0), ST_Translate(geom, 0.003, 0.002)) geom FROM facilities".into(),
        "md5(id::text)::uuid AS id, ST_Expand(ST_Translate(geom, 6e-4, 5e-4), 5e-4) geom FROM facilities".into(),
        format!("s.id::text AS id, edge_id, 0.7 * greatest(cost, reverse_cost) AS edge_offset {from_spots}"),
        format!("s.id::text AS id, edge_id, n / 3.0 AS fraction, snap_distance {from_spots}, generate_series(1, 2) n"),
    ] {
        let load = |network: &str| format!("SELECT brknn_load(facilities => 'shops', network => '{network}', max_snap_distance => 25)");
        db.run(&format!("CREATE TABLE shops AS SELECT {shops}; {}", load("default")));
        let under_shops = "id IN (SELECT edge_id::bigint FROM brknn_snap_text('shops', 'fresh') s WHERE status = 'ok' ORDER BY s.id, 1 LIMIT 3)";
        let (first, last) = ("(SELECT id FROM shops ORDER BY id LIMIT 1)", "(SELECT id FROM shops ORDER BY id DESC LIMIT 1)");
        let mut patches = 0;
        db.run(&load("fresh"));
        for change in [
            format!("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE {under_shops}"),
            format!("UPDATE edges SET cost = cost / 2, reverse_cost = -1 WHERE {under_shops}"),
            format!("UPDATE shops SET id = md5('renamed')::uuid WHERE id = {last}"),
            format!("DELETE FROM shops WHERE id = {first}; UPDATE edges SET cost = -1 WHERE id % 97 = 0"),
            "UPDATE edges e SET cost = f.cost, reverse_cost = f.reverse_cost FROM first_costs f WHERE f.id = e.id AND (f.cost, f.reverse_cost) <> (e.cost, e.reverse_cost)".into(),
        ] {
            db.run(&change);
            let answer = |network: &str| format!("SELECT * FROM brknn_batch_text(ARRAY(SELECT id FROM shops), 2, '{network}') ORDER BY 1, 2");
            let found = db.lines(&answer("default"));
            patches += usize::from(db.stat("patched").contains("facilities"));
            db.run(&load("fresh"));
            assert_eq!(found, db.lines(&answer("fresh")), "{shops}: {change}");
            assert!(found.len() > 100);
        }
        assert!(patches >= 2, "{shops}");
        db.run("DROP TABLE shops");
    }
}

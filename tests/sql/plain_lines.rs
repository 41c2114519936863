//! Tables of lines with no topology, and `brknn_alter`.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, assert_close, refuses};
use crate::hint::Hint;

const NEAREST: &str = "SELECT facility_id, distance FROM brknn_nearest(array[1], 2) ORDER BY rank";

fn start() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = crate::town::empty()?;
    db.run(
        "CREATE FUNCTION drawn(wkt text) RETURNS geometry IMMUTABLE LANGUAGE sql
             RETURN ST_Translate(ST_GeomFromText(wkt, 25832), 400000, 5600000)",
    );
    Some((cluster, db))
}

/// Roads with ids from 1, facilities likewise, and object 1.
fn draw(db: &mut Db, roads: &[&str], facilities: &[&str], object: &str) {
    let tables = [("edges", roads), ("facilities", facilities), ("moving_objects", &[object])];
    for (table, shapes) in tables {
        db.run(&format!("CREATE TABLE {table} (id serial PRIMARY KEY, geom geometry)"));
        shapes.iter().for_each(|shape| db.run(&format!("INSERT INTO {table} (geom) VALUES (drawn('{shape}'))")));
    }
}

#[test]
fn a_shapefile_loads_at_each_step_toward_a_topology() {
    let Some((_cluster, mut db)) = start() else { return };
    let roads = ["MULTILINESTRING((0 0,1000 0))", "MULTILINESTRING((1000 0,2000 0))"];
    draw(&mut db, &roads, &["POINT(0 5)", "POINT(2000 5)"], "POINT(300 5)");
    for step in [
        "ALTER TABLE edges RENAME id TO gid; ALTER TABLE edges ADD oneway varchar(1) DEFAULT 'B'",
        "ALTER TABLE edges ADD source int, ADD target int",
        "ALTER TABLE edges ADD cost float8; UPDATE edges SET cost = ST_Length(geom)",
        "UPDATE edges SET source = gid, target = gid + 1",
    ] {
        db.run(step);
        assert_eq!(db.text("SELECT edge_count FROM brknn_load()"), "2", "{step}");
        assert_eq!(db.lines(NEAREST), ["1|300", "2|1700"], "{step}");
    }
}

#[test]
fn a_topology_with_a_gap_is_mended_by_ignoring_it() {
    let Some((_cluster, mut db)) = start() else { return };
    draw(&mut db, &["LINESTRING(0 0,1000 0)", "LINESTRING(1000.001 0,2000 0)"], &["POINT(2000 5)"], "POINT(300 5)");
    db.run(
        "ALTER TABLE edges ADD source int, ADD target int, ADD cost float8 DEFAULT 1000;
         UPDATE edges SET source = 2 * id, target = 2 * id + 1; SELECT brknn_load()",
    );
    assert_eq!(db.lines(NEAREST), [""; 0]);
    let alter = r#"SELECT brknn_alter('default', '{"join_tolerance": 0.5}')"#;
    Hint::of_error(&mut db, alter, "Let the lines decide where roads meet").follow(&mut db);
    assert_eq!(db.lines(NEAREST), ["1|1700"]);
}

#[test]
fn users_see_only_their_own_rows() {
    let Some((_cluster, mut db)) = start() else { return };
    let roads = [
        "MULTILINESTRING((0 0,100 0,400 0),(400 300,1000 300))",
        "LINESTRING(100 0,100 300,400 300)",
        "LINESTRING(200 0,200 -50)",
    ];
    draw(&mut db, &roads, &["POINT(0 0)", "POINT(1000 300)"], "POINT(300 1)");
    db.run("SELECT brknn_load(min_component_size => 1)");
    assert_eq!(db.lines("SELECT * FROM brknn_snap('moving_objects')"), ["1|1|NULL|NULL|0.3|1|ok"]);
    let zone = "SELECT edge_id, source, target, from_fraction, to_fraction,
                    ST_AsText(ST_Translate(ewkb::geometry, -400000, -5600000))
                FROM brknn_zone(array[1], 1) ORDER BY 1, 4";
    let stretches = [
        "1|NULL|NULL|0|0.4|LINESTRING(0 0,100 0,200 0,400 0)",
        "2|NULL|NULL|0|0.9166666666666666|LINESTRING(100 0,100 300,350 300)",
        "3|NULL|NULL|0|1|LINESTRING(200 0,200 -50)",
    ];
    assert_eq!(db.lines(zone), stretches);

    db.run(
        "CREATE TABLE by_fraction AS SELECT * FROM (VALUES (1, 1, 0.4), (2, 1, 0.5), (3, 9, 0.5)) v (id, edge_id, fraction);
         CREATE VIEW by_offset AS SELECT id, edge_id, 1000 * fraction AS edge_offset FROM by_fraction;
         CREATE TABLE by_vertex AS SELECT 1 AS id, 0 AS vertex_id",
    );
    for strategy in grid::strategies() {
        db.run(&strategy);
        for objects in ["by_fraction", "by_offset"] {
            let rows = db.pairs(&format!("SELECT * FROM brknn_batch('{{1,2}}', 1, objects => '{objects}')"));
            assert_eq!(rows, [(1, 1, 400.0), (2, 2, 500.0)], "{strategy}");
        }
    }
    let at_vertex = "SELECT * FROM brknn_count('{1}', 1, objects => 'by_vertex')";
    refuses(&mut db, at_vertex, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["by_vertex", "plain lines"]);
}

#[test]
fn plain_lines_are_tracked_and_may_be_untidy() {
    let Some((_cluster, mut db)) = start() else { return };
    let roads = ["LINESTRING(0 0,500 0)", "LINESTRING EMPTY", "GEOMETRYCOLLECTION(POINT(9 9),LINESTRING(600 0,900 0))"];
    draw(&mut db, &roads, &["POINT(900 0)"], "POINT(100 0)");
    db.run("ALTER TABLE edges DROP id; SELECT brknn_load()");
    assert!(db.notices().iter().any(|notice| notice.contains("null or empty geometry")));
    assert_eq!(db.lines(NEAREST), [""; 0]);
    db.run("INSERT INTO edges VALUES (drawn('LINESTRING(400 0,400 30,700 30,700 0)'))");
    assert_eq!(db.lines(NEAREST), ["1|860"]);
    assert_eq!(db.lines("SELECT edge_id, fraction FROM brknn_snap('moving_objects')"), ["NULL|0.2"]);
    db.run("INSERT INTO edges VALUES (drawn('POLYGON((0 0,1 0,1 1,0 0))'))");
    refuses(&mut db, NEAREST, Code::DATA_EXCEPTION, &["a line with no id"]);
}

#[test]
fn each_option_of_alter_changes_the_answer() {
    let Some((_cluster, mut db)) = start() else { return };
    let roads = ["LINESTRING(0 0,1000 0)", "LINESTRING(200 2,200 402)", "LINESTRING(900 -100,900 100)"];
    draw(&mut db, &roads, &["POINT(200 402)", "POINT(900 100)"], "POINT(100 -30)");
    db.run(
        "ALTER TABLE edges ADD cost float8, ADD reverse_cost float8;
            UPDATE edges SET cost = ST_Length(geom), reverse_cost = 2 * ST_Length(geom); SELECT brknn_load()",
    );
    for (options, expected) in [
        ("{}", &[][..]),
        (r#"{"join_tolerance": 2}"#, &["1|500"]),
        (r#"{"join_crossings": true}"#, &["1|500", "2|900"]),
        (r#"{"travel": "from_facility"}"#, &["1|1000", "2|1800"]),
        (r#"{"max_snap_distance": 20}"#, &[]),
        (r#"{"max_snap_distance": null, "join_tolerance": null, "travel": "to_facility"}"#, &["2|900"]),
        (r#"{"min_component_size": 3}"#, &["1|100", "2|900"]),
    ] {
        assert_eq!(db.text(&format!("SELECT network FROM brknn_alter('default', '{options}')")), "default");
        assert_eq!(db.lines(NEAREST), expected, "{options}");
    }
    db.run("SELECT brknn_refresh()");
    assert_eq!(db.lines(NEAREST), ["1|100", "2|900"]);

    let hint = Hint::of_warning(&mut db, "SELECT brknn_load()", "To have them back");
    assert_eq!(db.lines(NEAREST), [""; 0]);
    hint.follow(&mut db);
    assert_eq!(db.lines(NEAREST), ["1|100", "2|900"]);
}

#[test]
fn alter_is_all_or_nothing_and_for_the_owner() {
    let (_cluster, mut db) = grid::loaded();
    let before = db.pairs(BATCH);
    for (options, code, word) in [
        (r#"'{"travel": "from_facility", "speed": 1}'"#, Code::INVALID_PARAMETER_VALUE, "join_crossings"),
        (r#"'{"travel": "from_facility", "join_crossings": true}'"#, Code::INVALID_PARAMETER_VALUE, "no plain lines"),
        (r#"'{"travel": 1}'"#, Code::INVALID_PARAMETER_VALUE, "unknown travel"),
        (r#"'{"join_tolerance": -1}'"#, Code::INVALID_PARAMETER_VALUE, "not -1"),
        (r#"'{"max_snap_distance": "far"}'"#, Code::INVALID_PARAMETER_VALUE, "max_snap_distance"),
        (r#"'{"max_snap_distance": 1e999}'"#, Code::INVALID_PARAMETER_VALUE, "options"),
        (r#"'{"join_crossings": 1}'"#, Code::INVALID_PARAMETER_VALUE, "true or false"),
        (r#"'{"min_component_size": 1.5}'"#, Code::INVALID_PARAMETER_VALUE, "whole number"),
        (r#"'{"min_component_size": null}'"#, Code::NULL_VALUE_NOT_ALLOWED, "min_component_size"),
        ("NULL", Code::NULL_VALUE_NOT_ALLOWED, "options"),
    ] {
        refuses(&mut db, &format!("SELECT brknn_alter('default', {options})"), code, &[word]);
    }
    refuses(&mut db, "SELECT brknn_alter('other', '{}')", Code::UNDEFINED_OBJECT, &["other"]);
    let hint = Hint::of_error(&mut db, "SELECT brknn_alter('default', '[]')", "Write the options as in");
    db.run(&format!("SELECT brknn_alter('default', {})", hint.argument("options")));

    db.run(r#"BEGIN; SELECT brknn_alter('default', '{"travel": "from_facility"}')"#);
    assert_ne!(db.pairs(BATCH), before);
    db.run("ROLLBACK; CREATE ROLE guest; GRANT SELECT ON ALL TABLES IN SCHEMA public TO guest; SET ROLE guest");
    refuses(&mut db, "SELECT brknn_alter('default', '{}')", Code::INSUFFICIENT_PRIVILEGE, &["default"]);
    assert_eq!(db.pairs(BATCH), before);
}

/// A bent grid with some blocks missing. Every third street is one-way. Nothing in it ties.
const RANDOM_TOWN: &str = "
    CREATE TABLE corners AS SELECT x, y, 100 * y + x AS id,
        ST_Point(9 + (x + random() / 3) / 700, 50 + (y + random() / 3) / 1000, 4326) geom
        FROM generate_series(0, 7) x, generate_series(0, 7) y;
    CREATE TABLE blocks AS SELECT row_number() OVER () id, a.id source, b.id target,
        CASE WHEN a.y = b.y THEN a.y ELSE 10 + a.x END street, ST_MakeLine(a.geom, b.geom) geom
        FROM corners a JOIN corners b ON b.id - a.id IN (1, 100) WHERE random() + 0 * (a.id + b.id) < 0.85;
    ALTER TABLE blocks ADD oneway int; UPDATE blocks SET oneway = (street % 3 = 0)::int;
    CREATE TABLE moving_objects AS SELECT id, ST_LineInterpolatePoint(geom, 0.1 + 0.8 * random()) geom FROM blocks;
    CREATE TABLE facilities AS SELECT id, ST_LineInterpolatePoint(geom, 0.1 + 0.8 * random()) geom FROM blocks WHERE id % 9 = 0";

const DERIVED: [&str; 4] = [
    "SELECT id, oneway, geom FROM blocks ORDER BY random()",
    "SELECT -oneway AS oneway, ST_Reverse(geom) geom FROM blocks",
    "SELECT street AS id, oneway, ST_Collect(geom ORDER BY id) geom FROM blocks GROUP BY 1, 2",
    "SELECT min(id) AS id, oneway, ST_MakeLine(geom ORDER BY source) geom FROM (
         SELECT *, source - row_number() OVER (PARTITION BY street ORDER BY source) * (target - source) run FROM blocks
     ) runs GROUP BY street, oneway, run",
];

#[test]
fn a_random_town_answers_alike_with_its_topology_given_or_derived() {
    let Some((_cluster, mut db)) = start() else { return };
    for seed in 1..=6 {
        db.run(&format!("BEGIN; SELECT setseed(0.{seed}); {RANDOM_TOWN}"));
        db.run("SELECT brknn_load('blocks', min_component_size => 1, directed => true, columns => '{\"edges\": {\"oneway\": \"oneway\"}}')");
        let expected = db.pairs(BATCH);
        assert!(expected.len() > 200);
        for (number, select) in DERIVED.iter().enumerate() {
            db.run(&format!(
                "CREATE TABLE lines_{number} AS {select}; SELECT brknn_load('lines_{number}', min_component_size => 1)"
            ));
            assert_close(&db.pairs(BATCH), &expected, 2e-3);
            if number != 1 {
                db.run(&format!(
                    "CREATE TABLE stored_{number} AS SELECT id, edge_id, fraction FROM brknn_snap('moving_objects')"
                ));
                assert_eq!(db.pairs(&grid::batch_with(&format!("objects => 'stored_{number}'"))), db.pairs(BATCH));
            }
        }
        db.run("ROLLBACK");
    }
}

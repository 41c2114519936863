//! Every kind of place, however it is passed, and those that cannot be used.

use postgres::error::SqlState as Code;

use super::ranked;
use crate::grid::{self, assert_close, refuses, told};
use crate::hint::Hint;
use crate::town;

const BOTH: [&str; 2] = ["brknn_facilities_near", "brknn_objects_near"];

#[test]
fn a_place_is_answered_as_a_row_with_that_value() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    // Places at corners tie, and rounding in a transform would break those ties.
    db.run(
        "UPDATE facilities SET geom = ST_Translate(geom, 1e-4 + id * 3e-6, 1.3e-4); CREATE DOMAIN spot AS geometry;
         CREATE TABLE given AS SELECT id, ST_Translate(geom, 1e-5, 2e-5) geom FROM moving_objects WHERE id <= 6;
         SELECT brknn_load(facilities => 'given', network => 'given')",
    );
    let facilities =
        db.pairs("SELECT facility_id, object_id, distance FROM brknn_nearest('{1,2,3,4,5,6}', 3, objects => 'given')");
    let objects = db.pairs(
        "SELECT facility_id, object_id, distance FROM (SELECT *, row_number() OVER (PARTITION BY facility_id ORDER BY distance)
         FROM brknn_batch('{1,2,3,4,5,6}', 6, 'given')) pairs WHERE row_number <= 3",
    );
    assert_eq!((facilities.len(), objects.len()), (18, 18));
    for place in [
        "geom",
        "geom::spot",
        "geom::geography",
        "geom::point",
        "ST_Transform(geom, 25832)",
        "ST_Multi(ST_Force4D(geom, 1, 2))",
        "ST_Expand(geom, 1e-5)",
        "ST_Multi(ST_Expand(geom, 1e-5))::geography",
    ] {
        let near =
            format!("SELECT facility_id, id::bigint, distance FROM given, LATERAL brknn_facilities_near({place}, 3)");
        assert_close(&db.pairs(&near), &facilities, 1e-3);
        let near = format!("SELECT id::bigint, object_id, distance FROM given, LATERAL brknn_objects_near({place}, 3)");
        assert_close(&db.pairs(&near), &objects, 1e-3);
    }

    let (x, y): (f64, f64) =
        (db.one("SELECT ST_X(geom) FROM given WHERE id = 1"), db.one("SELECT ST_Y(geom) FROM given WHERE id = 1"));
    for function in BOTH {
        let expected = ranked(&mut db, &format!("{function}(point({x}, {y}), 3)"));
        for place in ["point($1, $2)", "ST_Point($1, $2, 4326)", "ST_Point($1, $2)::geography"] {
            let statement = db.client.prepare(&format!("SELECT * FROM {function}({place}, $3) ORDER BY rank")).unwrap();
            // The sixth run has a generic plan.
            for _ in 0..7 {
                let rows = db.client.query(&statement, &[&x, &y, &3]).unwrap();
                assert_eq!(rows.iter().map(|row| (row.get(0), row.get(1))).collect::<Vec<(i64, f64)>>(), expected);
            }
        }
    }
}

#[test]
fn a_vertex_id_may_have_any_type_and_so_may_the_answers() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE DOMAIN junction AS int;
         CREATE VIEW streets AS SELECT id, md5(source::text)::uuid source, md5(target::text)::uuid target, cost, reverse_cost FROM edges;
         CREATE VIEW shops AS SELECT 'no. ' || id id, edge_id, fraction FROM facilities;
         CREATE VIEW riders AS SELECT 'no. ' || id id, edge_id, fraction FROM moving_objects;
         SELECT brknn_load('streets', 'shops', 'riders', network => 'named')",
    );
    for function in BOTH {
        let expected = ranked(&mut db, &format!("{function}(44, 5)"));
        assert_eq!(expected.len(), 5);
        for place in ["44::int2", "44::int8", "44.0", "44::float8", "'44'", "'44'::char(5)", "44::junction"] {
            assert_eq!(ranked(&mut db, &format!("{function}({place}, 5)")), expected, "{place}");
        }
        let rows = db.client.query(&format!("SELECT * FROM {function}($1, $2) ORDER BY rank"), &[&"44", &5]).unwrap();
        assert_eq!(rows.iter().map(|row| (row.get(0), row.get(1))).collect::<Vec<(i64, f64)>>(), expected);

        let named: Vec<String> = expected.iter().map(|(id, distance)| format!("no. {id}|{distance}")).collect();
        for place in ["md5('44')::uuid", "upper(md5('44'))"] {
            let sql = format!("SELECT id, distance FROM {function}_text({place}, 5, 'named') near (id) ORDER BY rank");
            assert_eq!(db.lines(&sql), named);
        }
        let plain = format!("SELECT {function}(md5('44'), 5, 'named')");
        refuses(&mut db, &plain, Code::DATATYPE_MISMATCH, &[&format!("{function}_text")]);
    }
}

#[test]
fn null_and_bad_arguments() {
    let (_cluster, mut db) = grid::loaded();
    assert_eq!(ranked(&mut db, "brknn_facilities_near(44, NULL)"), []);
    for function in BOTH {
        db.notices();
        for place in ["NULL", "NULL::point"] {
            assert_eq!(ranked(&mut db, &format!("{function}({place}, 3)")), []);
        }
        assert_eq!(ranked(&mut db, &format!("{function}(999, 3)")), []);
        told(&mut db, &["left out 1 place that cannot be put on the network", "no such vertex"]);
        assert_eq!(ranked(&mut db, &format!("{function}('999', 3)")), []);
        told(&mut db, &["no such vertex", "::geometry"]);
        for (arguments, code, word) in [
            ("44, 0", Code::INVALID_PARAMETER_VALUE, "k must be"),
            ("44, -1", Code::INVALID_PARAMETER_VALUE, "k must be"),
            ("44, 3, max_distance => -1", Code::INVALID_PARAMETER_VALUE, "max_distance"),
            ("44, 3, NULL", Code::NULL_VALUE_NOT_ALLOWED, "network"),
            ("44.5, 3", Code::DATA_EXCEPTION, "44.5"),
            ("ARRAY[1, 2], 3", Code::DATATYPE_MISMATCH, "integer[]"),
            ("ROW(1, 2), 3", Code::DATATYPE_MISMATCH, "record"),
            ("'\\x01'::bytea, 3", Code::DATATYPE_MISMATCH, "bytea"),
            ("point(1, 2), 3", Code::OBJECT_NOT_IN_PREREQUISITE_STATE, "coordinates"),
        ] {
            refuses(&mut db, &format!("SELECT {function}({arguments})"), code, &[word]);
        }
    }
}

#[test]
fn a_place_off_the_network_says_why_and_its_hint_works() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    let text = db.text("SELECT ST_AsText(geom) FROM moving_objects WHERE id = 14");
    db.run(
        r#"SELECT brknn_load(network => 'drawn', columns => '{"edges": {"source": null, "target": null}}');
           CREATE VIEW flat AS SELECT id, source, target, cost, reverse_cost, ST_SetSRID(geom, 0) geom FROM edges;
           CREATE VIEW stops AS SELECT id, source vertex_id FROM edges; SELECT brknn_load('flat', 'stops', 'stops', network => 'flat')"#,
    );
    for function in BOTH {
        let call = |place: &str, network: &str| format!("{function}({place}, 3, '{network}')");
        let select = |place: &str, network: &str| format!("SELECT {}", call(place, network));
        let (bare, labelled) = (format!("'{text}'::geometry"), format!("'SRID=4326;{text}'"));
        for network in ["default", "drawn"] {
            Hint::of_error(&mut db, &select(&labelled, network), "cast it with ::geometry");
            assert_eq!(ranked(&mut db, &call(&format!("{labelled}::geometry"), network)).len(), 3);
        }
        let hint = Hint::of_error(&mut db, &select(&bare, "default"), "network's coordinates, write ST_SetSRID");
        assert!(hint.text.contains("ST_SetSRID(place, 4326)"));
        assert_eq!(ranked(&mut db, &call(&format!("ST_SetSRID({bare}, 4326)"), "default")).len(), 3);
        Hint::of_error(&mut db, &select(&format!("{labelled}::geometry"), "flat"), "write ST_SetSRID(place, 0)");
        assert_eq!(ranked(&mut db, &call(&format!("ST_SetSRID({labelled}::geometry, 0)"), "flat")).len(), 3);
        refuses(&mut db, &select("1", "drawn"), Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["plain lines"]);
        refuses(&mut db, &select("ST_Point(1, 2, 998877)", "default"), Code::DATA_EXCEPTION, &["998877"]);

        for (place, reason) in [
            ("'POINT EMPTY'::geometry", "empty geometry"),
            ("'SRID=4326;POLYGON EMPTY'::geometry", "empty geometry"),
            ("'SRID=4326;LINESTRING(0 0, 1 1)'::geometry", "not one point"),
            ("point('NaN', 1)", "out of range"),
            (&format!("ST_FlipCoordinates({labelled}::geometry)"), "axes swapped"),
        ] {
            db.notices();
            assert_eq!(ranked(&mut db, &call(place, "default")), []);
            told(&mut db, &["left out 1 place", reason]);
        }
        let far = format!("ST_Translate({labelled}::geometry, 1, 0)");
        db.run("BEGIN");
        Hint::of_warning(&mut db, &select(&far, "default"), "If the place is right, lift the limit").follow(&mut db);
        assert_eq!(ranked(&mut db, &call(&far, "default")).len(), 3);
        db.run("ROLLBACK");
    }
}

#[test]
fn a_place_that_is_kept_off_an_island_is_warned_of() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE vertices AS SELECT v id, v % 10 * 100 x, v / 10 * 100 y FROM generate_series(0, 99) v;
         INSERT INTO vertices VALUES (901, 1400, 0), (902, 1400, 100); INSERT INTO edges VALUES (901, 901, 902, 8, 8);
         SELECT brknn_load()",
    );
    for function in BOTH {
        db.notices();
        assert_eq!(ranked(&mut db, &format!("{function}(point(1400, 50), 3)")).len(), 3);
        told(&mut db, &["min_component_size", "the argument place", "edge 901"]);
    }
}

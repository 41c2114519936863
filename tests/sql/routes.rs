//! `brknn_routes` and its twin.

use brknn_harness::{Cluster, Db, memory};
use brknn_oracle::{Edge, Rules, walks};
use fastrand::Rng;
use postgres::error::SqlState as Code;

use crate::answers::fill_at_random;
use crate::grid::{self, refuses, told};
use crate::hint::Hint;
use crate::{town, twins};

/// The routes between all facilities and all objects.
const ALL_PAIRS: &str = "(SELECT array_agg(f.id) fs, array_agg(o.id) os FROM facilities f, moving_objects o) pairs,
    brknn_routes(fs, os)";

/// Checks the routes of all pairs against the brute force and `brknn_batch`, and returns them as text.
#[track_caller]
fn check(db: &mut Db, rules: Rules) -> Vec<String> {
    let distances = db.pairs(&format!("SELECT facility_id, object_id, distance FROM {ALL_PAIRS}"));
    assert_eq!(distances, grid::oracle(db, rules).rows(1000));
    assert_eq!(distances, db.pairs("SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), 1000)"));
    let edges = grid::edges(&db.query("SELECT id, source, target, cost, reverse_cost FROM edges"));
    let [facilities, objects] =
        ["facilities", "moving_objects"].map(|table| grid::places(&db.query(&format!("TABLE {table}"))));
    let routes = db.query(&format!("SELECT facility_id, object_id, distance, edge_ids FROM {ALL_PAIRS} ORDER BY 1, 2"));
    let check_one = |route: &postgres::Row| {
        let (pair, ids): ([i64; 2], Vec<i64>) = ([route.get(0), route.get(1)], route.get(3));
        let [facility, object] = [(&facilities, pair[0]), (&objects, pair[1])]
            .map(|(places, id)| places.iter().find(|place| place.0 == id).unwrap().1);
        let (start, end) = if rules.from_facility { (facility, object) } else { (object, facility) };
        let travelled: Vec<Edge> = ids.iter().map(|&id| *edges.iter().find(|edge| edge.id == id).unwrap()).collect();
        let mut costs = walks(start, &travelled, end, &edges, rules).into_iter().map(|walk| walk.cost);
        assert!(costs.any(|cost| cost == route.get::<_, f64>(2)), "{pair:?} by {ids:?}");
        format!("{pair:?} {ids:?}")
    };
    routes.iter().map(check_one).collect()
}

#[test]
fn routes_agree_with_brute_force_on_awkward_networks() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE vertices (id int, x int, y int)");
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        fill_at_random(&mut db, &mut rng);
        let rules = Rules { from_facility: rng.bool(), ..Rules::default() };
        let travel = if rules.from_facility { "from_facility" } else { "to_facility" };
        db.run(&format!(
            "SELECT brknn_load(travel => '{travel}'); SET brknn.object_access = scan; SET brknn.method = light"
        ));
        let scanned = check(&mut db, rules);
        db.run("SET brknn.object_access = probe; SET brknn.method = index");
        assert_eq!(check(&mut db, rules), scanned, "seed {seed}");
    }
}

#[test]
fn routes_on_patched_roads_are_those_of_a_new_load() {
    let (_cluster, mut db) = grid::loaded();
    db.run("DELETE FROM moving_objects WHERE id > 30");
    let before = check(&mut db, Rules::default());
    db.run(
        "UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id % 17 = 0; UPDATE edges SET cost = 0 WHERE id % 11 = 0;
         UPDATE facilities SET edge_id = 90 WHERE id = 3; SELECT brknn_routes('{3}', '{1}')",
    );
    assert!(db.stat("patched").contains("roads"));
    let patched = check(&mut db, Rules::default());
    assert_ne!(patched, before);
    db.run("WITH gone AS (DELETE FROM edges RETURNING *) INSERT INTO edges SELECT * FROM gone ORDER BY id DESC; SELECT brknn_load()");
    assert_eq!(check(&mut db, Rules::default()), patched);
}

#[test]
fn routes_of_one_facility_share_a_search_and_read_only_their_objects() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {} ANALYZE; SELECT brknn_load()", grid::tables(40, 100, 5000)));
    let mut work = |pairs: &str| {
        db.run(&format!(
            "SELECT FROM (SELECT array_agg(f) fs, array_agg(o) os FROM {pairs} p (f, o)) a, brknn_routes(fs, os)"
        ));
        ["searches", "vertices_searched", "objects_read"].map(|key| db.stat(key).parse::<u64>().unwrap())
    };
    let [searches, settled, read] = work("(SELECT 1 + n % 2, n FROM generate_series(1, 100) n)");
    assert!((searches, read) == (2, 100) && settled <= 2 * 1600, "{searches} {settled} {read}");
    assert!(work("(SELECT facility_id, object_id FROM brknn_nearest('{7}', 1))")[1] < 200);
}

#[test]
fn routes_are_asked_for_in_pairs() {
    let (_cluster, mut db) = grid::loaded();
    let pairs = |arguments: &str| format!("SELECT facility_id, object_id FROM brknn_routes({arguments}) ORDER BY 1, 2");
    assert_eq!(db.text(&pairs("'{2, 1, 2, 1, 1}', '{5, 6, 5, 999, 5}'")), "1|5 1|6 2|5");
    for nothing in ["NULL, NULL", "'{1}', NULL", "NULL, '{1}'", "'{}', '{}'"] {
        assert_eq!(db.text(&pairs(nothing)), "", "{nothing}");
    }
    refuses(&mut db, &pairs("'{99}', '{999}'"), Code::INVALID_PARAMETER_VALUE, &["facility 99 does not exist"]);
    refuses(&mut db, &pairs("'{}', '{1}'"), Code::INVALID_PARAMETER_VALUE, &["0 and 1"]);
    refuses(&mut db, &pairs("'{1}', '{1}', NULL"), Code::NULL_VALUE_NOT_ALLOWED, &["network"]);

    db.run("CREATE TABLE trips (facility_id, object_id) AS VALUES (1, 5), (1, 6), (NULL, 7), (2, NULL)");
    let apart = "ARRAY(SELECT DISTINCT facility_id FROM trips WHERE object_id < 7), '{5, 6}'";
    let arrays = Hint::of_error(&mut db, &pairs(apart), "Collect both from the same rows").text;
    let together = format!(
        "SELECT r.facility_id, r.object_id FROM (SELECT {} FROM trips) a (fs, os), brknn_routes(fs, os) r ORDER BY 1, 2",
        arrays.split_once(": ").unwrap().1.trim_end_matches('.')
    );
    let hint = Hint::of_error(&mut db, &together, "Leave out the whole pair");
    assert!(hint.report.contains("element 3 of facility_ids is null"));
    let filter = hint.text.split_once(": ").unwrap().1.trim_end_matches('.');
    assert_eq!(db.text(&together.replace("FROM trips", &format!("FROM trips {filter}"))), "1|5 1|6");

    db.run("CREATE VIEW past AS SELECT 5 van, edge_id, fraction FROM moving_objects WHERE id < 3");
    assert_eq!(
        db.text(&pairs(r#"'{1}', '{5}', objects => 'past', columns => '{"objects": {"id": "van"}}'"#)),
        "1|5 1|5"
    );
    db.notices();
    db.run("UPDATE moving_objects SET fraction = 2 WHERE id = 6");
    assert_eq!(db.text(&pairs("'{1, 1}', '{5, 6}'")), "1|5");
    told(&mut db, &["object 6"]);
    db.run("UPDATE facilities SET edge_id = 999 WHERE id = 2; SELECT brknn_load()");
    db.notices();
    assert_eq!(db.text(&pairs("'{2, 1}', '{7, 5}'")), "1|5");
    told(&mut db, &["facility 2"]);
}

#[test]
fn routes_take_ids_of_any_type_by_the_twin() {
    let (_cluster, mut db) = twins::street();
    let east = "aaaaaaaa-0000-4000-8000-0000000000a2";
    let call = format!("SELECT * FROM brknn_routes_text(ARRAY['{}'], '{{007}}')", east.to_uppercase());
    for call in [call.clone(), call.replace("']", "']::uuid[]")] {
        assert_eq!(db.text(&call), format!("{east}|007|170|{{link-a,link-b}}|NULL"));
    }
    db.run("ALTER TABLE facilities ALTER id TYPE int USING right(id::text, 1)::int; DELETE FROM moving_objects WHERE id = '007'");
    refuses(
        &mut db,
        "SELECT brknn_routes('{1}', '{7}')",
        Code::DATATYPE_MISMATCH,
        &["edge id link-a", "brknn_routes_text", "'{1}'::text[]"],
    );
    assert_eq!(db.text("SELECT edge_ids FROM brknn_routes_text('{1}'::text[], '{7}')"), "{link-b,link-a}");
    db.run("UPDATE edges SET id = ascii(right(id, 1)); UPDATE moving_objects SET edge_id = '98'");
    for function in ["brknn_routes", "brknn_routes_text"] {
        assert_eq!(db.text(&format!("SELECT * FROM {function}(ARRAY[1], ARRAY[7])")), "1|7|150|{98,97}|NULL");
    }
    // An id that the column cannot hold takes its facility with it.
    db.run("CREATE TABLE parked AS SELECT 7 id, 'middle' vertex_id UNION SELECT 8, 'east'");
    let parked = "SELECT * FROM brknn_routes_text(ARRAY[2, 1, 2], '{van, 7, 8}', objects => 'parked') ORDER BY 1";
    assert_eq!(db.text(parked), "1|7|100|{97}|NULL 2|8|0|{}|NULL");
    db.run(
        "CREATE TABLE unnamed AS SELECT source, target, cost, reverse_cost FROM edges; SELECT brknn_load('unnamed')",
    );
    assert_eq!(db.text(parked), "1|7|100|NULL|NULL 2|8|0|NULL|NULL");
}

#[test]
fn routes_have_one_line_however_the_roads_are_stored() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run(
        r#"UPDATE edges SET cost = sign(cost) * (abs(cost) + sin(id) / 3), reverse_cost = sign(reverse_cost) * (abs(reverse_cost) + cos(id) / 3);
         DELETE FROM moving_objects WHERE id > 25; DELETE FROM facilities WHERE id > 8;
         CREATE TABLE turned AS SELECT id, source, target, cost, reverse_cost, CASE WHEN id % 5 = 0 THEN ST_Reverse(geom) ELSE geom END geom FROM edges;
         CREATE TABLE plain AS SELECT id, cost, reverse_cost, geom FROM edges;
         CREATE TABLE arcs AS SELECT id, source, target, cost, geom FROM edges WHERE cost >= 0
             UNION ALL SELECT -id, target, source, reverse_cost, ST_Reverse(geom) FROM edges WHERE reverse_cost >= 0;
         CREATE VIEW spots AS SELECT s.id, is_facility, ST_LineInterpolatePoint(geom, fraction) geom
             FROM (SELECT *, true is_facility FROM brknn_snap('facilities') UNION ALL SELECT *, false FROM brknn_snap('moving_objects')) s
             JOIN edges e ON e.id = edge_id"#,
    );
    for travel in ["to_facility", "from_facility"] {
        let routes = format!("SELECT facility_id, object_id, edge_ids, ewkb::geometry line FROM {ALL_PAIRS}");
        db.run(&format!(
            "SELECT brknn_load(travel => '{travel}'); DROP TABLE IF EXISTS expected; CREATE TABLE expected AS {routes}"
        ));
        let faults = format!(
            "WITH spots AS MATERIALIZED (TABLE spots)
             SELECT count(*), count(*) FILTER (WHERE (
                 ST_DWithin(ST_StartPoint(forward), o.geom, 1e-7) AND ST_DWithin(ST_EndPoint(forward), f.geom, 1e-7)
                 AND ST_Covers((SELECT ST_Buffer(ST_Collect(geom), 1e-7, 1) FROM edges WHERE id = ANY (edge_ids)), line)) IS NOT TRUE)
             FROM expected JOIN spots f ON (f.id, f.is_facility) = (facility_id, true) JOIN spots o ON (o.id, o.is_facility) = (object_id, false),
                 LATERAL (SELECT CASE '{travel}' WHEN 'to_facility' THEN line ELSE ST_Reverse(line) END forward) l"
        );
        assert_eq!(db.text(&faults), "200|0", "{travel}");
        for table in ["turned", "plain", "arcs"] {
            let same = format!(
                "SELECT FROM brknn_load('{table}', travel => '{travel}', directed => true);
                 SELECT count(*) FROM expected e JOIN ({routes}) r USING (facility_id, object_id)
                 WHERE e.edge_ids = ARRAY(SELECT abs(id) FROM unnest(r.edge_ids) id) AND ST_FrechetDistance(e.line, r.line) < 1e-9"
            );
            assert_eq!(db.lines(&same).pop().unwrap(), "200", "{table}, {travel}");
        }
        let turns = format!(
            "SELECT count(*) FROM ({routes}) r, generate_series(2, cardinality(edge_ids)) n, arcs a, arcs b
             WHERE (a.id, b.id) = (edge_ids[n - 1], edge_ids[n]) AND a.target <> b.source"
        );
        assert_eq!(db.text(&turns), "0", "{travel}");
    }

    db.run(
        "CREATE TABLE mall AS SELECT 1 id, ST_Collect(geom) geom FROM facilities;
         SELECT brknn_load(facilities => 'mall', travel => 'from_facility', network => 'mall'); SELECT brknn_load(travel => 'from_facility')",
    );
    let by_nearest_entrance =
        "SELECT count(*) FROM moving_objects o, brknn_nearest(ARRAY[o.id], 1), brknn_routes('{1}', ARRAY[o.id], 'mall') r, expected e
         WHERE (e.facility_id, e.object_id, e.edge_ids, ST_AsEWKB(e.line)) = (brknn_nearest.facility_id, o.id, r.edge_ids, r.ewkb)";
    assert_eq!(db.text(by_nearest_entrance), "25");
}

#[test]
fn routes_keep_to_privileges_and_row_security() {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE USER reader; GRANT SELECT ON edges, facilities, moving_objects TO reader");
    let mut reader = cluster.connect_to("postgres", "reader");
    for function in ["brknn_routes", "brknn_routes_text"] {
        let call = format!("SELECT object_id FROM {function}(ARRAY[1, 1], ARRAY[5, 6]) ORDER BY 1");
        for table in ["edges", "facilities", "moving_objects"] {
            assert_eq!(reader.text(&call), "5 6");
            db.run(&format!("REVOKE SELECT ON {table} FROM reader"));
            refuses(&mut reader, &call, Code::INSUFFICIENT_PRIVILEGE, &[table]);
            db.run(&format!(
                "GRANT SELECT ON {table} TO reader; ALTER TABLE {table} ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON {table} USING (id < 6)"
            ));
            for access in ["scan", "probe"] {
                reader.run(&format!("SET brknn.object_access = {access}"));
                match table {
                    "moving_objects" => assert_eq!(reader.text(&call), "5"),
                    _ => refuses(&mut reader, &call, Code::INSUFFICIENT_PRIVILEGE, &["row-level security"]),
                }
            }
            db.run(&format!("ALTER TABLE {table} DISABLE ROW LEVEL SECURITY; DROP POLICY few ON {table}"));
        }
    }
}

#[test]
fn long_routes_spill_to_disk_and_heed_a_timeout() {
    let cluster = Cluster::start();
    cluster.connect().run(
        "CREATE EXTENSION brknn; CREATE TABLE edges AS SELECT n id, n source, n + 1 target, 1 AS cost FROM generate_series(1, 2000) n;
         CREATE TABLE vertices AS SELECT n id, 1000 * n x, 0 y FROM generate_series(1, 2001) n;
         CREATE TABLE facilities AS SELECT n id, 1 vertex_id FROM generate_series(1, 300) n;
         CREATE TABLE moving_objects AS SELECT n id, 2001 vertex_id FROM generate_series(1, 300) n; SELECT brknn_load(directed => false)",
    );
    let mut db = cluster.connect();
    db.run("SET work_mem = '1MB'");
    // Each route takes 48 kB.
    let mut peak = |count: i64| {
        let call = format!("brknn_routes(array_fill(1, ARRAY[{count}]), ARRAY(SELECT generate_series(1, {count})))");
        assert_eq!(db.one::<i64>(&format!("SELECT sum(cardinality(edge_ids)) FROM {call}")), 2000 * count);
        memory::status(&mut db, "VmHWM")
    };
    let small = peak(30);
    assert!(peak(300) - small < 4 << 20);
    db.run("SET statement_timeout = '300ms'");
    refuses(&mut db, &format!("SELECT FROM {ALL_PAIRS}"), Code::QUERY_CANCELED, &["timeout"]);
}

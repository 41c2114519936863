//! Costs in degrees, markers, and edges without a cost or a line.

use super::{cure, nearest, problems, start, warnings};
use crate::grid::{BATCH, assert_close};
use crate::hint::Hint;
use crate::town;

const LOAD: &str = "SELECT brknn_load()";

#[test]
fn costs_in_degrees_become_metres() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        "CREATE TABLE corners (id, lon, lat) AS VALUES (1, 10.0, 60.0), (2, 10.0015, 60), (3, 10, 60.001);
         CREATE TABLE facilities (id, vertex_id) AS VALUES (1, 2), (2, 3); CREATE TABLE moving_objects (id, vertex_id) AS VALUES (1, 1), (2, 2)",
    );
    let (lines, chords) = ("'edges'", "'chords', vertices => 'corners'");
    for (cost, reverse_cost, tables, from_2) in [
        ("degrees", "degrees", lines, " 2>1@0 2>2@195"),
        ("degrees / 50", "degrees / 50", lines, " 2>1@0 2>2@195"),
        ("degrees * 3600 / 50", "-1", lines, " 2>1@0"),
        ("degrees / (20 * id)", "-1", chords, " 2>1@0"),
    ] {
        db.run(&format!(
            "CREATE TABLE edges AS SELECT id, 1 source, id target, {cost} AS cost, {reverse_cost} reverse_cost, geom FROM corners,
                 ST_SetSRID(ST_MakeLine(ST_Point(10, 60), ST_Point(lon, lat)), 4326) geom, ST_Length(geom) degrees WHERE id > 1;
             CREATE VIEW chords AS SELECT id, source, target, cost, reverse_cost FROM edges"
        ));
        let hint = Hint::of_warning(&mut db, &format!("SELECT brknn_load({tables})"), "Use lengths in metres");
        assert_eq!(db.text("SELECT problem, detail LIKE '%brknn_load%' FROM brknn_check()"), "costs in degrees|t");
        cure(&mut db, hint);
        let found = db.text("SELECT object_id || '>' || facility_id || '@' || round(distance + 0.2) FROM brknn_nearest('{1, 2}', 2) ORDER BY object_id, rank");
        assert_eq!(found.replace("112", "111"), format!("1>1@84 1>2@111{from_2}"), "{cost}");
        db.run("SELECT brknn_drop(); DROP TABLE edges CASCADE");
    }
}

#[test]
fn importers_tables_get_their_real_costs() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("UPDATE facilities SET geom = ST_Translate(geom, 1e-4 + id * 3e-6, 1.3e-4)");
    let expected = db.pairs(BATCH);
    db.run(town::IMPORTS);
    let hint = Hint::of_warning(&mut db, "SELECT brknn_load('ways')", "costs in seconds");
    cure(&mut db, hint);
    assert_eq!(db.pairs(BATCH), expected);

    let hint = Hint::of_warning(&mut db, "SELECT brknn_load('town_2po_4pgr')", "Close those directions");
    let one_way = db.text("SELECT count(*) FROM edges WHERE least(cost, reverse_cost) < 0");
    assert!(hint.report.contains(&format!("{one_way} edges have")));
    assert_eq!(db.text("SELECT problem, count(ewkb) FROM brknn_check() GROUP BY 1"), format!("marker cost|{one_way}"));
    cure(&mut db, hint);
    assert_close(
        &db.pairs(&format!("SELECT facility_id, object_id, distance * 3600 FROM ({BATCH}) b")),
        &expected,
        1e-3,
    );

    // Times from true lengths are no fault in any unit, and neither are hops.
    for cost in ["metres / 1000", "metres / (30000 + id % 4 * 25000)", "metres * 3.6 / 50", "1"] {
        db.run(&format!(
            "CREATE TABLE fine AS SELECT id, source, target, {cost} AS cost, geom FROM edges, ST_Length(geom::geography) metres;
             SELECT brknn_load('fine', directed => false)"
        ));
        assert_eq!((problems(&mut db), warnings(&mut db)), (vec![], vec![]), "{cost}");
        db.run("DROP TABLE fine");
    }
}

#[test]
fn a_marker_is_closed() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        "CREATE TABLE edges (id, source, target, cost, reverse_cost) AS VALUES (1, 1, 2, 0.001, 1e6), (2, 2, 3, 0.002, 0.002);
         CREATE TABLE facilities (id, vertex_id) AS VALUES (1, 1), (2, 3); CREATE TABLE moving_objects (id, edge_id, fraction) AS VALUES (1, 1, 0.5);
         CREATE TABLE edges_closed ();
         CREATE TABLE worded AS SELECT id, source, target, replace(cost::text, '.', ',') || '0' AS cost, reverse_cost::text FROM edges;
         CREATE TABLE drawn (id, cost, reverse_cost, geom) AS VALUES (1, 0.004, 1e6, utm('LINESTRING(0 0, 10 0, 30 0)')), (2, 0.002, 0.002, utm('LINESTRING(10 0, 10 9)'));
         CREATE TABLE ends (id, edge_id, fraction) AS VALUES (1, 1, 0), (2, 1, 1)",
    );
    for (tables, distance) in [("'edges'", "0.0025"), ("'worded'", "0.0025"), ("'drawn', 'ends'", "0.002")] {
        let hint = Hint::of_warning(&mut db, &format!("SELECT brknn_load({tables})"), "Close those directions");
        assert!(hint.report.contains("1 edge has") && hint.report.contains("edge 1, with 1000000"), "{}", hint.report);
        assert_eq!(db.text("SELECT problem, id FROM brknn_check()"), "marker cost|1");
        cure(&mut db, hint);
        assert_eq!(nearest(&mut db, "1", 2), format!("1>2@{distance}"));
    }
    // A long ferry among streets in metres is no marker.
    db.run("UPDATE edges SET cost = 90, reverse_cost = CASE id WHEN 1 THEN 2e6 ELSE 90 END; SELECT brknn_load()");
    assert_eq!((problems(&mut db), warnings(&mut db)), (vec![], vec![]));
}

#[test]
fn edges_without_a_cost_or_a_line_are_listed() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("CREATE TABLE kept AS TABLE edges; UPDATE edges SET reverse_cost = NULL WHERE id IN (7, 9); UPDATE edges SET geom = NULL WHERE id = 20");
    let costs = Hint::of_warning(&mut db, LOAD, "Give these edges a cost");
    let lines = Hint::of_warning(&mut db, LOAD, "Give these edges their lines");
    assert_eq!(
        problems(&mut db),
        ["no line|edges|20|NULL", "null cost|edges|7|MULTILINESTRING", "null cost|edges|9|MULTILINESTRING"]
    );
    assert_eq!([costs.rows(&mut db).len(), lines.rows(&mut db).len()], [2, 1]);
    db.run("UPDATE edges SET reverse_cost = -1 WHERE id IN (7, 9); UPDATE edges e SET geom = k.geom FROM kept k WHERE e.id = 20 AND k.id = 20");
    cure(&mut db, costs);
}

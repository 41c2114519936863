//! What `brknn_objects_near` reads, how far it searches, and whose rights both queries use.

use brknn_harness::{Cluster, Db, Server};
use brknn_oracle::{At, Rules};
use postgres::error::SqlState as Code;

use super::{all_facilities, all_objects, edges, first, on_edges, ranked};
use crate::grid::{self, refuses, told};

fn city() -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {}; ANALYZE; SELECT brknn_load()", grid::tables(60, 30, 8000)));
    (cluster, db)
}

fn count(db: &mut Db, counter: &str) -> usize {
    db.stat(counter).parse().unwrap()
}

#[test]
fn an_index_spares_all_but_the_nearest_rows() {
    let (_cluster, mut db) = city();
    db.run("CREATE TABLE parked AS SELECT id, id % 3600 vertex_id FROM moving_objects; ANALYZE parked");
    let mut tables = vec![("moving_objects", "(edge_id)"), ("parked", "(vertex_id)")];
    if Server::current().has(&["postgis"]).is_some() {
        db.run(
            "CREATE EXTENSION postgis;
             CREATE TABLE vertices AS SELECT v id, ST_Point(15 + v % 60 / 1e3, 50 + v / 60 / 1e3, 4326) geom FROM generate_series(0, 3599) v;
             CREATE TABLE gps AS SELECT p.id, ST_Translate(geom, p.id % 7 / 1e4, p.id % 5 / 1e4)::geometry(Point, 4326) geom
                 FROM parked p JOIN vertices v ON v.id = vertex_id;
             CREATE TABLE globe AS SELECT id, geom::geography(Point, 4326) FROM gps;
             ANALYZE; SELECT brknn_load(max_snap_distance => 100)",
        );
        tables.extend([("gps", "USING gist (geom)"), ("globe", "USING gist (geom)")]);
    }
    for (table, index) in tables {
        let call = format!("brknn_objects_near(1830, 10, objects => '{table}')");
        let scanned = ranked(&mut db, &call);
        assert_eq!((scanned.len(), count(&mut db, "objects_read")), (10, 8000));
        db.run(&format!("CREATE INDEX ON {table} {index}"));
        assert_eq!(ranked(&mut db, &call), scanned);
        assert!(count(&mut db, "objects_read") < 400 && count(&mut db, "vertices_expanded") < 100, "{table}");
    }
}

#[test]
fn far_objects_are_found_and_those_that_are_cut_off_cost_little() {
    let (_cluster, mut db) = city();
    // The planner still takes the objects to be evenly spread, and so offers the index.
    db.run(
        "ALTER TABLE moving_objects SET (autovacuum_enabled = false);
         INSERT INTO edges VALUES (9001, 9001, 9002, 8, 8); UPDATE moving_objects SET edge_id = 1 + edge_id % 50;
         INSERT INTO moving_objects VALUES (9001, 9001, 0.5); CREATE INDEX ON moving_objects (edge_id)",
    );
    // The search crosses the whole city, and turns from probes to one scan.
    let far = ranked(&mut db, "brknn_objects_near(3599, 5)");
    assert_eq!((db.stat("object_access"), count(&mut db, "objects_read")), ("scan".into(), 8001));
    db.run("CREATE VIEW spots AS SELECT DISTINCT ON (edge_id, fraction) * FROM moving_objects ORDER BY edge_id, fraction, id");
    let nearest = all_objects(&edges(&mut db), &on_edges(&mut db, "spots"), &[At::Vertex(3599)], Rules::default())[0];
    assert_eq!((far.len(), far[0]), (5, nearest));

    assert_eq!(ranked(&mut db, "brknn_objects_near(9001, 5)"), [(9001, 4.0)]);
    assert_eq!((count(&mut db, "objects_read"), count(&mut db, "vertices_expanded")), (1, 2));

    db.run("CREATE VIEW two AS SELECT * FROM (VALUES (1, 1831), (2, 9002)) fleet (id, vertex_id)");
    assert_eq!(ranked(&mut db, "brknn_objects_near(1830, 5, objects => 'two')").len(), 1);
    assert!(count(&mut db, "vertices_expanded") < 100);
}

#[test]
fn a_scan_of_more_objects_than_are_held_at_once_keeps_the_lowest_ids() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE VIEW crowd AS SELECT lpad((n * 7919 % 20011)::text, 1000, '0') id, n % 3 vertex_id FROM generate_series(1, 20010) n",
    );
    assert_eq!(
        db.lines("SELECT object_id FROM brknn_objects_near_text(0, 50, objects => 'crowd') ORDER BY rank"),
        db.lines("SELECT id FROM crowd WHERE vertex_id = 0 ORDER BY id LIMIT 50")
    );
}

#[test]
fn a_row_that_is_read_in_several_rounds_is_warned_of_once() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "UPDATE moving_objects SET edge_id = 180; INSERT INTO moving_objects VALUES (999, 1, 7); ANALYZE;
         SET brknn.object_access = probe",
    );
    db.notices();
    assert_eq!(ranked(&mut db, "brknn_objects_near(0, 1)").len(), 1);
    assert!(count(&mut db, "objects_read") > 201);
    assert_eq!(count(&mut db, "objects_skipped"), 1);
    told(&mut db, &["left out 1 object", "999"]);
}

#[test]
fn a_long_call_can_be_cancelled() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE VIEW endless AS SELECT generate_series(1, 1e15::bigint) id, 5 vertex_id; SET statement_timeout = 200",
    );
    refuses(&mut db, "SELECT brknn_objects_near(0, 1, objects => 'endless')", Code::QUERY_CANCELED, &[]);
    db.run("RESET statement_timeout");
    assert_eq!(ranked(&mut db, "brknn_objects_near(0, 3)").len(), 3);
}

#[test]
fn privileges_and_row_security_hold_at_every_call() {
    let (cluster, mut db) = grid::loaded();
    db.run(
        "CREATE USER reader; GRANT SELECT ON edges, facilities, moving_objects TO reader;
         ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON moving_objects USING (id % 20 = 0);
         CREATE SCHEMA roads; GRANT USAGE ON SCHEMA roads TO reader; ALTER TABLE edges SET SCHEMA roads;
         ALTER USER reader SET search_path = public, roads",
    );
    let mut reader = cluster.connect_to("postgres", "reader");
    let (edges, rules) = (edges(&mut reader), Rules::default());
    let facilities = all_facilities(&edges, &on_edges(&mut reader, "facilities"), At::Vertex(44), rules);
    let objects = all_objects(&edges, &on_edges(&mut reader, "moving_objects"), &[At::Vertex(44)], rules);
    let calls = ["brknn_facilities_near(44, 4)", "brknn_objects_near(44, 4)"];
    assert_ne!(ranked(&mut db, calls[1]), first(&objects, 4, 1e9));
    let changes = [
        ("REVOKE SELECT ON roads.edges FROM reader", "GRANT SELECT ON roads.edges TO reader", "edges"),
        ("REVOKE SELECT ON facilities FROM reader", "GRANT SELECT ON facilities TO reader", "facilities"),
        ("REVOKE USAGE ON SCHEMA roads FROM reader", "GRANT USAGE ON SCHEMA roads TO reader", "roads"),
        (
            "ALTER TABLE facilities ENABLE ROW LEVEL SECURITY",
            "ALTER TABLE facilities DISABLE ROW LEVEL SECURITY",
            "row-level security",
        ),
    ];
    for (strategy, (deny, allow, word)) in grid::strategies().zip(changes.into_iter().cycle()) {
        reader.run(&strategy);
        assert_eq!(calls.map(|call| ranked(&mut reader, call)), [&facilities, &objects].map(|all| first(all, 4, 1e9)));
        db.run(deny);
        for call in calls {
            refuses(&mut reader, &format!("SELECT {call}"), Code::INSUFFICIENT_PRIVILEGE, &[word]);
        }
        db.run(allow);
    }
}

#[test]
fn a_warm_connection_sees_what_others_redefine_in_the_middle_of_its_transaction() {
    let (cluster, mut db) = grid::unloaded();
    let define = |condition: &str| {
        format!("CREATE OR REPLACE FUNCTION is_open(id bigint) RETURNS bool IMMUTABLE RETURN {condition}")
    };
    db.run(&format!(
        "{}; CREATE VIEW shops AS SELECT * FROM facilities WHERE is_open(id); SELECT brknn_load(facilities => 'shops')",
        define("true")
    ));
    let (mut reader, mut answers) = (cluster.connect(), Vec::new());
    reader.run("BEGIN");
    for change in [
        "SELECT",
        &define("id > 3"),
        "ALTER TABLE facilities DISABLE TRIGGER ALL; DELETE FROM facilities WHERE id > 9",
        "DELETE FROM facilities WHERE id = 5",
    ] {
        db.run(change);
        let all = all_facilities(&edges(&mut db), &on_edges(&mut db, "shops"), At::Vertex(44), Rules::default());
        for _ in 0..2 {
            assert_eq!(ranked(&mut reader, "brknn_facilities_near(44, 100)"), all, "{change}");
        }
        assert!(!answers.contains(&all));
        answers.push(all);
    }
}

//! What the manual says of drivers and pools, and what its recipes for dispatch answer.

use brknn_harness::Db;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{ToSql, Type};
use uuid::Uuid;

use crate::markdown::Page;
use crate::{grid, town};

/// The page's example that has these words.
fn example(words: &str) -> String {
    let blocks = Page::read("docs/dispatch.md").blocks();
    blocks.into_iter().find(|block| block.language == "sql" && block.code.contains(words)).unwrap().code
}

fn count(db: &mut Db, call: &str, parameters: &[&(dyn ToSql + Sync)]) -> Result<i64, postgres::Error> {
    Ok(db.client.query_one(&format!("SELECT count(*) FROM {call}"), parameters)?.get(0))
}

#[test]
fn a_driver_binds_every_argument() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE members (facility_id bigint, object_id bigint); CREATE TABLE riders AS SELECT md5(id::text)::uuid id, edge_id, fraction FROM moving_objects");
    let pairs = grid::expected(&mut db).iter().filter(|row| row.0 <= 2).count() as i64;
    let (ids, narrow) = (vec![1i64, 2], vec![1i32, 2]);
    let all = "brknn_sync($1::text::regclass, $2, $3, $4, $5::text::regclass, $6, $7::text::jsonb)";
    let mapping = r#"{"objects": {"id": "id"}}"#;
    assert_eq!(
        count(&mut db, all, &[&"members", &ids, &3, &"default", &"moving_objects", &1e9, &mapping]).unwrap(),
        pairs
    );
    assert_eq!(count(&mut db, "brknn_batch($1::int[], 3)", &[&narrow]).unwrap(), pairs);
    assert_eq!(count(&mut db, "brknn_batch($1, 3, max_distance => $2)", &[&ids, &None::<f64>]).unwrap(), pairs);
    assert_eq!(count(&mut db, "brknn_batch_text($1, 3)", &[&vec!["1", "2"]]).unwrap(), pairs);
    let rider: Uuid = db.one("SELECT md5('7')::uuid");
    assert_eq!(count(&mut db, "brknn_nearest_text($1::uuid[], 3, objects => 'riders')", &[&vec![rider]]).unwrap(), 3);

    // Some drivers declare the types of their values instead of asking the server.
    for (cast, works) in [("", false), ("::int", true)] {
        let prepared = db.client.prepare_typed(&format!("SELECT brknn_batch('{{1}}', $1{cast})"), &[Type::INT8]);
        assert_eq!(prepared.is_ok(), works);
    }
}

#[test]
fn stats_belong_to_the_connection() {
    let (cluster, mut db) = grid::loaded();
    db.run("SELECT brknn_batch('{1}', 3)");
    assert_eq!([db.stat("objects_read"), cluster.connect().stat("objects_read")], ["200", "0"]);
}

#[test]
fn a_listener_hears_only_committed_events() {
    let (cluster, mut db) = grid::loaded();
    db.run(&example("CREATE TABLE nearby"));
    let (mut listener, notify) = (cluster.connect(), example("pg_notify"));
    listener.run("LISTEN couriers");
    db.run("UPDATE moving_objects SET edge_id = 1 + (edge_id + 70) % 180");
    db.run(&format!("BEGIN; {notify} ROLLBACK"));
    let sent: i64 = db.one(&notify);
    db.run("NOTIFY couriers, 'end'");
    let mut notifications = listener.client.notifications();
    let payloads = notifications.blocking_iter().map(|heard| Ok(heard.payload().to_owned()));
    let heard: Vec<String> = payloads.take_while(|payload| Ok(payload != "end")).collect().unwrap();
    assert!(sent > 0 && heard.len() as i64 == sent);
    for payload in heard {
        let event: serde_json::Value = serde_json::from_str(&payload).unwrap();
        let is_held: bool = db.one(&format!(
            "SELECT ({}, {}) IN (SELECT facility_id, object_id FROM nearby)",
            event["facility_id"], event["object_id"]
        ));
        assert_eq!(is_held, event["change"] == "enter");
    }
}

#[test]
fn the_recipe_finds_all_facilities_almost_as_near() {
    let (_cluster, mut db) = grid::loaded();
    for k in [10, 12] {
        db.run(&example("CREATE VIEW almost_nearest").replace("10)", &format!("{k})")));
        let all = grid::oracle(&mut db, Default::default()).rows(k);
        let nearest =
            |object: i64| all.iter().filter(|row| row.1 == object).map(|row| row.2).fold(f64::INFINITY, f64::min);
        let expected: Vec<_> = all.iter().copied().filter(|row| row.2 <= 1.25 * nearest(row.1)).collect();
        assert!(expected.len() > 200);
        assert_eq!(db.pairs("SELECT facility_id, object_id, distance FROM almost_nearest"), expected);
        db.run("DROP VIEW almost_nearest");
    }
}

#[test]
fn the_recipe_groups_close_objects_that_share_a_facility() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run(&example("ST_ClusterDBSCAN"));
    let chains = db.lines(
        "WITH RECURSIVE placed AS (
             SELECT id, facility_id, ST_Transform(geom, 32632) geom
             FROM brknn_nearest(ARRAY(SELECT id FROM moving_objects), 1) JOIN moving_objects ON id = object_id),
         links AS (SELECT a.facility_id, a.id a, b.id b FROM placed a JOIN placed b USING (facility_id) WHERE ST_DWithin(a.geom, b.geom, 150)),
         reach AS (TABLE links UNION SELECT r.facility_id, r.a, l.b FROM reach r JOIN links l ON l.a = r.b)
         SELECT DISTINCT facility_id, array_agg(b ORDER BY b) FROM reach GROUP BY 1, a HAVING count(*) > 1 ORDER BY 1, 2",
    );
    assert!(chains.len() > 5);
    assert_eq!(db.lines("TABLE courier_groups ORDER BY 1, 2"), chains);
}

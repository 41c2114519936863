//! When `auto` builds or repairs the index, on a network that is too large to be indexed at once.

use brknn_harness::{Cluster, Db};

use crate::grid::{self, check};

const SMALL_CALL: &str = "SELECT * FROM brknn_batch('{1}', 3)";

fn city(change: &str) -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {} {change}; SELECT brknn_load()", grid::tables(100, 500, 300)));
    (cluster, db)
}

fn depth(db: &mut Db) -> String {
    db.text("SELECT index_depth FROM brknn_networks")
}

#[test]
fn searching_goes_on_until_it_has_cost_as_much_as_the_index() {
    let (cluster, mut db) = city("");
    let expected = db.pairs(SMALL_CALL);
    assert_eq!((db.stat("method"), depth(&mut db)), ("light".into(), "NULL".into()));
    // The calls of all connections add up.
    let calls = (1..500).find(|_| {
        let mut other = cluster.connect();
        assert_eq!(other.pairs(SMALL_CALL), expected);
        other.stat("method") == "index"
    });
    assert!(calls.is_some_and(|calls| calls > 2), "{calls:?}");
    assert_eq!(depth(&mut db), "3");
}

#[test]
fn a_short_max_distance_spares_a_deep_index() {
    let (_cluster, mut db) = city("");
    db.run("SELECT brknn_batch('{1}', 400, max_distance => 60)");
    assert_eq!((db.stat("method"), depth(&mut db)), ("light".into(), "NULL".into()));
}

#[test]
fn a_repair_goes_only_as_deep_as_is_asked() {
    let (_cluster, mut db) = city("");
    db.run("SET brknn.method = index; SELECT brknn_nearest('{1}', 200); RESET brknn.method");
    db.run("DELETE FROM facilities WHERE id = 7");
    check(&mut db);
    assert!(db.stat("patched").contains("index"));
    assert_eq!(depth(&mut db), "3");
    db.run("UPDATE facilities SET edge_id = 1 + edge_id % 9000 WHERE id = 8");
    let deep = "SELECT * FROM brknn_nearest('{1, 2, 3}', 200)";
    let by_method = ["index", "light"].map(|method| db.text(&format!("SET brknn.method = {method}; {deep}")));
    assert_eq!(by_method[0], by_method[1]);
}

#[test]
fn facilities_that_all_move_are_searched_and_not_indexed_again() {
    let (_cluster, mut db) = city("");
    check(&mut db);
    for _ in 0..20 {
        db.run("UPDATE facilities SET edge_id = 1 + (edge_id + 7) % 19000; SELECT brknn_nearest('{1}', 3)");
        assert_eq!((db.stat("method"), db.stat("built")), ("light".into(), r#"["facilities"]"#.into()));
    }
}

#[test]
fn a_call_that_searches_far_longer_than_expected_turns_to_the_index() {
    // With all facilities in one corner, every search crosses the city.
    let (_cluster, mut db) = city("UPDATE facilities SET edge_id = 1 + id % 10");
    db.run("CREATE TABLE sites AS SELECT * FROM moving_objects WHERE id <= 3; ANALYZE");
    db.run("CREATE TABLE popular AS SELECT facility_id FROM brknn_nearest('{1}', 3)");
    for call in [
        "brknn_nearest(ARRAY(SELECT generate_series(1, 60)), 3)",
        "brknn_sites('sites', 3)",
        "brknn_sites('sites', 3, objects => 'sites')",
        "brknn_choose_sites('sites', 2, 'share', k => 3)",
        "brknn_batch(ARRAY(TABLE popular), 3)",
    ] {
        let sql = format!("SELECT * FROM {call} ORDER BY 1, 2");
        db.run("SELECT brknn_load()");
        let rows = db.lines(&sql);
        assert_eq!(db.stat("method"), "index", "{call}");
        assert!(db.stat("vertices_searched").parse::<u64>().is_ok_and(|settled| (1..150_000).contains(&settled)));
        assert_eq!(db.lines(&sql), rows);
        assert_eq!(db.stat("vertices_searched"), "0");
    }
}

//! When `auto` makes a hierarchy, and how much of it a change or another network keeps.

use brknn_harness::Cluster;

use super::{how, loaded, spread};

const ACROSS: &str = "SELECT brknn_distance(0, 3599)";

#[test]
fn auto_searches_until_a_hierarchy_would_have_paid() {
    let (cluster, mut db) = loaded(60);
    db.run("SELECT brknn_distance(v, v + 1) FROM generate_series(0, 3000) v WHERE v % 60 < 59");
    assert_eq!(how(&mut db), "light|[]|[]");
    // One search serves these, so they never pay for a hierarchy.
    let to_all = format!("SELECT count(*) FROM brknn_matrix(ARRAY[0], {})", spread(2000, 60));
    (0..70).for_each(|_| db.run(&to_all));
    assert_eq!(how(&mut db), "light|[]|[]");

    // The searches of all connections add up.
    let (expected, mut connections) = (db.text(ACROSS), [cluster.connect(), cluster.connect()]);
    let searches = (0..200).position(|turn| {
        assert_eq!(connections[turn % 2].text(ACROSS), expected);
        how(&mut connections[turn % 2]) == "index|[order, hierarchy]|[]"
    });
    assert!(searches.is_some_and(|searches| searches > 10), "{searches:?}");
    db.run(ACROSS);
    assert_eq!(how(&mut db), "index|[]|[]");
    db.run(&to_all);
    assert_eq!(how(&mut db), "light|[]|[]");
}

#[test]
fn a_large_call_turns_to_the_hierarchy_midway() {
    let (_cluster, mut db) = loaded(60);
    let places = spread(400, 60);
    for call in [
        format!("SELECT md5(string_agg(m::text, '')) FROM brknn_matrix({places}, {places}) m"),
        format!("SELECT md5(string_agg((leg, distance, length)::text, '')) FROM brknn_route({places})"),
    ] {
        let expected = db.text(&format!("BEGIN; SET LOCAL brknn.method = light; {call}; COMMIT"));
        assert_eq!(db.text(&call), expected);
        assert_eq!(how(&mut db), "index|[order, hierarchy]|[]");
        assert!((1..300).contains(&db.stat("searches").parse::<u32>().unwrap()));
        db.run("SELECT brknn_drop(); SELECT brknn_load()");
    }
}

#[test]
fn a_change_redoes_only_what_it_must() {
    let (cluster, mut db) = loaded(60);
    let mut other = cluster.connect();
    db.run(&format!("SET brknn.method = index; {ACROSS}"));
    let before = db.text(ACROSS);
    db.run("BEGIN; UPDATE edges SET cost = cost + 800 WHERE source = 0");
    assert_eq!(db.one::<f64>(ACROSS), before.parse::<f64>().unwrap() + 800.0);
    assert_eq!(how(&mut db), "index|[roads, hierarchy]|[roads, hierarchy]");
    assert_eq!((other.text(ACROSS), how(&mut other)), (before.clone(), "index|[]|[]".into()));
    db.run("ROLLBACK");
    assert_eq!((db.text(ACROSS), how(&mut db)), (before.clone(), "index|[]|[]".into()));

    other.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("UPDATE edges SET cost = 2 * cost, reverse_cost = 2 * reverse_cost");
    assert_eq!(db.one::<f64>(ACROSS), 2.0 * before.parse::<f64>().unwrap());
    assert_eq!(how(&mut db), "index|[roads, hierarchy]|[roads]");
    db.run("INSERT INTO edges VALUES (0, 0, 3599, 5, 5)");
    assert_eq!((db.text(ACROSS), how(&mut db)), ("5".into(), "index|[roads, facilities, order, hierarchy]|[]".into()));
    assert_eq!(other.text(&format!("SET brknn.method = index; {ACROSS}; COMMIT")), before);

    db.run(&format!("{ACROSS}; SELECT brknn_load_like('default', network => 'alike', travel => 'from_facility')"));
    assert_eq!((db.text("SELECT brknn_distance(0, 3599, 'alike')"), how(&mut db)), ("5".into(), "index|[]|[]".into()));
}

#[test]
fn a_graph_that_is_not_road_like_is_searched() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(
        "CREATE EXTENSION brknn; SET client_min_messages = error;
         CREATE TABLE edges AS SELECT n id, n % 20000 source, abs(hashint4(n)) % 20000 target, 1.0 AS cost FROM generate_series(1, 80000) n;
         SELECT brknn_load(directed => false)",
    );
    let call = "SELECT * FROM brknn_matrix('{1, 2}'::int[], '{3, 4}')";
    let expected = db.text(call);
    assert_eq!(db.text(&format!("SET brknn.method = index; {call}")), expected);
    assert_eq!(how(&mut db), "light|[order, hierarchy]|[]");
    // That is remembered, whatever the costs.
    db.run("UPDATE edges SET cost = 1.25 WHERE id = 1");
    db.run(call);
    assert_eq!(how(&mut db), "light|[roads]|[roads]");
}

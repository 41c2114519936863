//! Networks that read the same roads share them, and stay independent of each other.

use brknn_harness::{Cluster, Db, memory};
use brknn_oracle::Rules;
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, K, batch_with, check, edges_read, refuses};

const LIKE: &str =
    "SELECT brknn_load_like('default', 'facilities', 'moving_objects', 'back', travel => 'from_facility')";

fn on(network: &str) -> String {
    batch_with(&format!("network => '{network}'"))
}

/// Checks `default`, and `back`, which travels from the facilities.
#[track_caller]
fn check_both(db: &mut Db) {
    check(db);
    check_back(db);
}

#[track_caller]
fn check_back(db: &mut Db) {
    assert_eq!(db.pairs(&on("back")), grid::oracle(db, Rules { from_facility: true, ..Rules::default() }).rows(K));
}

fn both() -> (Cluster, Db) {
    let (cluster, mut db) = grid::loaded();
    db.run(LIKE);
    (cluster, db)
}

fn bytes_in_use(db: &mut Db) -> u64 {
    memory::bytes_of(&memory::segments(db))
}

#[test]
fn a_closure_is_read_once_for_all_networks_over_the_roads() {
    let (cluster, mut db) = both();
    db.run("SELECT brknn_load(network => 'third', max_snap_distance => 5)");
    check_both(&mut db);
    db.run("UPDATE edges SET cost = -1 WHERE id = 40");
    let read = ["back", "default", "third"].map(|network| edges_read(&mut cluster.connect(), &on(network)));
    assert_eq!(read, [1, 0, 0]);
    check_both(&mut db);
}

#[test]
fn a_load_like_reads_no_road_and_takes_the_originals_options() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE edges RENAME cost TO seconds; CREATE TABLE shops AS SELECT id shop, edge_id, fraction FROM facilities;
         SELECT brknn_load(columns => '{\"edges\": {\"cost\": \"seconds\"}}', directed => false, travel => 'from_facility')",
    );
    let like = "SELECT brknn_load_like('default', 'shops', network => 'shops', columns => '{\"facilities\": {\"id\": \"shop\"}}')";
    assert_eq!(edges_read(&mut cluster.connect(), like), 0);
    let row = "SELECT directed, travel, tracked, facility_count, objects FROM brknn_networks WHERE network = 'shops'";
    assert_eq!(db.text(row), "f|from_facility|t|12|NULL");
    refuses(&mut db, &on("shops"), Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["no objects table"]);
    let expected = db.pairs(BATCH);
    db.run("SELECT brknn_drop(); SELECT brknn_refresh('shops')");
    assert_eq!(db.pairs(&batch_with("network => 'shops', objects => 'moving_objects'")), expected);

    refuses(&mut db, "SELECT brknn_load_like('nowhere')", Code::UNDEFINED_OBJECT, &["nowhere", "shops"]);
    refuses(&mut db, "SELECT brknn_load_like(NULL)", Code::NULL_VALUE_NOT_ALLOWED, &["original"]);
    let roads = "SELECT brknn_load_like('shops', columns => '{\"edges\": {}}')";
    refuses(&mut db, roads, Code::INVALID_PARAMETER_VALUE, &["edges"]);
}

#[test]
fn dropping_refreshing_or_altering_one_leaves_the_other_right() {
    let (cluster, mut db) = both();
    let changes = [
        "SELECT brknn_refresh()",
        "SELECT brknn_alter('default', '{\"travel\": \"from_facility\"}')",
        "SELECT brknn_alter('default', '{\"min_component_size\": 3}')",
        "SELECT brknn_load(directed => false)",
        "SELECT brknn_load_like('back')",
        "SELECT brknn_drop()",
    ];
    for (n, change) in (1..).zip(changes) {
        for end in ["ROLLBACK", "COMMIT"] {
            db.run(&format!("UPDATE edges SET cost = cost + 8 WHERE id % 9 = {n}"));
            db.run(&format!("BEGIN; UPDATE edges SET reverse_cost = 8 WHERE id % 11 = {n}; {change}"));
            check_back(&mut db);
            check_back(&mut cluster.connect());
            db.run(end);
            check_back(&mut db);
        }
    }
    db.run("SELECT brknn_drop('back')");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
}

#[test]
fn a_refresh_reads_shared_roads_again_also_for_a_standby() {
    let (cluster, mut db) = both();
    let standby = cluster.standby();
    let mut replica = standby.connect();
    check_both(&mut replica);
    assert!(edges_read(&mut cluster.connect(), "SELECT brknn_refresh('back')") >= 180);
    let position = db.text("SELECT pg_current_wal_lsn()");
    brknn_harness::wait_until("the replay", || {
        replica.one(&format!("SELECT pg_last_wal_replay_lsn() >= '{position}'"))
    });
    assert_eq!([on("back"), on("default")].map(|sql| edges_read(&mut standby.connect(), &sql)), [180, 0]);
}

#[test]
fn an_untracked_network_keeps_its_own_age() {
    let (_cluster, mut db) = grid::loaded();
    db.run("SELECT brknn_load(network => 'old', track_changes => false)");
    let old = check(&mut db);
    grid::check_change(&mut db, "UPDATE edges SET cost = cost + 80 WHERE id % 3 = 0");
    db.run("SELECT brknn_load_like('old', 'facilities', 'moving_objects', 'newer')");
    let newer = check(&mut db);
    grid::check_change(&mut db, "UPDATE edges SET cost = 8; SELECT brknn_refresh()");
    assert_eq!([db.pairs(&on("old")), db.pairs(&on("newer"))], [old, newer.clone()]);
    db.run("SELECT brknn_refresh('old')");
    assert_eq!([db.pairs(&on("old")), db.pairs(&on("newer"))], [check(&mut db), newer]);
}

#[test]
fn networks_with_other_costs_share_the_topology_and_all_count_it() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {} SELECT FROM brknn_networks", grid::tables(200, 12, 20)));
    let mut growth = |load: &str| {
        let before = bytes_in_use(&mut db);
        let reported: i64 = db.one(&format!("SELECT memory_bytes FROM {load}"));
        (reported as f64, (bytes_in_use(&mut db) - before) as f64)
    };
    let (one, _) = growth("brknn_load()");
    for (load, share) in [
        ("brknn_load(network => 'a', travel => 'from_facility')", 0.1),
        ("brknn_load(network => 'b', track_changes => false)", 0.1),
        ("brknn_load(network => 'c', columns => '{\"edges\": {\"cost\": \"id\"}}')", 0.55),
    ] {
        let (reported, added) = growth(load);
        assert!(added < share * one && (reported / one - 1.0).abs() < 0.05, "{load}: {added} and {reported} for {one}");
    }
}

#[test]
fn roles_that_a_view_shows_other_roads_never_share_them() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE ROLE ann LOGIN; CREATE ROLE bob LOGIN; CREATE ROLE keeper; GRANT ALL ON SCHEMA public TO ann, bob;
         CREATE VIEW own_roads AS SELECT * FROM edges WHERE current_user = 'ann' OR id % 5 > 0;
         ALTER VIEW own_roads OWNER TO keeper; GRANT SELECT ON edges TO keeper;
         GRANT SELECT ON own_roads, facilities, moving_objects TO ann, bob;
         GRANT EXECUTE ON FUNCTION brknn_load, brknn_load_like TO ann, bob;
         SELECT brknn_load()",
    );
    let [mut ann, mut bob] = ["ann", "bob"].map(|role| cluster.connect_to("postgres", role));
    assert_eq!(ann.text("SELECT edge_count FROM brknn_load('own_roads', network => 'ann')"), "180");
    assert_eq!(bob.text("SELECT edge_count FROM brknn_load_like('ann', 'facilities', 'moving_objects', 'bob')"), "144");
    assert_eq!(ann.pairs(&on("ann")), check(&mut db));
    refuses(&mut bob, &on("ann"), Code::INSUFFICIENT_PRIVILEGE, &["own_roads"]);
    // The roads of `default` are in memory, but Bob may not read their table.
    refuses(&mut bob, "SELECT brknn_load_like('default', network => 'mine')", Code::INSUFFICIENT_PRIVILEGE, &["edges"]);
    let seen = bob.pairs(&on("bob"));
    db.run("DELETE FROM edges WHERE id % 5 = 0");
    assert_eq!(seen, db.pairs(BATCH));
}

#[test]
fn a_load_like_takes_the_privileges_of_a_load() {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE ROLE ann LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ann");
    let mut ann = cluster.connect_to("postgres", "ann");
    refuses(&mut ann, LIKE, Code::INSUFFICIENT_PRIVILEGE, &["brknn_load_like"]);
    db.run("GRANT EXECUTE ON FUNCTION brknn_load_like TO ann");
    refuses(&mut ann, "SELECT brknn_load_like('default')", Code::INSUFFICIENT_PRIVILEGE, &["owner"]);
    db.run("ALTER TABLE edges ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON edges USING (id < 9)");
    refuses(&mut ann, LIKE, Code::INSUFFICIENT_PRIVILEGE, &["edges"]);
}

#[test]
fn a_network_needs_no_facilities() {
    let (_cluster, mut db) = grid::loaded();
    let calls = |network: &str| {
        format!(
            "SELECT r::text FROM brknn_objects_near(55, 5, '{network}') r UNION ALL SELECT r::text FROM brknn_snap('moving_objects', '{network}') r
             UNION ALL SELECT r::text FROM brknn_sites('shops', 1, '{network}') r UNION ALL SELECT r::text FROM brknn_check('{network}') r
             UNION ALL SELECT r::text FROM brknn_choose_sites('shops', 2, network => '{network}') r
             UNION ALL SELECT r::text FROM brknn_nearest('{{1}}', 2, '{network}') r UNION ALL SELECT r::text FROM brknn_facilities_near(5, 2, '{network}') r"
        )
    };
    db.run("CREATE TABLE shops AS TABLE facilities; DELETE FROM facilities; ALTER TABLE facilities RENAME TO nothing");
    assert_eq!(db.text("SELECT facility_count, facilities FROM brknn_load(network => 'bare')"), "0|NULL");
    for change in ["SELECT", "UPDATE edges SET cost = 80 WHERE id % 4 = 0", "SELECT brknn_refresh('bare')"] {
        db.run(change);
        assert_eq!(db.lines(&calls("bare")), db.lines(&calls("default")));
    }
    refuses(&mut db, "SELECT brknn_batch('{1}', 1, 'bare')", Code::INVALID_PARAMETER_VALUE, &["1", "bare"]);
    db.run("ALTER TABLE shops RENAME TO facilities; SELECT brknn_load_like('bare', 'facilities', 'moving_objects')");
    check(&mut db);
}

#[test]
fn five_hundred_networks_are_in_use_at_once() {
    let (cluster, mut db) = grid::unloaded();
    // Each has roads and costs of its own, and none can be evicted.
    db.run(
        "DO $$ BEGIN FOR n IN 1..500 LOOP
             UPDATE edges SET id = id + 1, cost = cost + 8 WHERE id >= 180;
             PERFORM brknn_load(network => n::text, track_changes => false); COMMIT;
         END LOOP; END $$",
    );
    let all = "SELECT sum(object_count), sum(jsonb_array_length(brknn_stats() -> 'built'))
               FROM generate_series(1, 500) n, brknn_count('{1, 2}', 3, n::text)";
    let first = db.text(all);
    let mut other = cluster.connect();
    assert_eq!(other.text(all), format!("{}|0", first.split('|').next().unwrap()));
    assert_eq!(other.text("SELECT count(*) FROM brknn_networks WHERE index_depth = 3"), "500");
    assert_eq!(other.pairs(&on("500")), grid::expected(&mut db));
}

#[test]
fn a_refresh_that_is_rolled_back_leaves_no_trace_in_any_network() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE FUNCTION factor() RETURNS int IMMUTABLE RETURN 1;
         CREATE FUNCTION slowed(float8) RETURNS float8 IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 * factor(); END';
         CREATE VIEW roads AS SELECT id, source, target, slowed(cost) AS cost, reverse_cost FROM edges;
         SELECT brknn_load('roads')",
    );
    db.run(LIKE);
    db.run("BEGIN; CREATE OR REPLACE FUNCTION factor() RETURNS int IMMUTABLE RETURN 9; SELECT brknn_refresh()");
    assert_ne!(db.pairs(BATCH), grid::expected(&mut db));
    check_both(&mut cluster.connect());
    db.run("ROLLBACK");
    check_both(&mut db);
}

#[test]
fn a_load_like_finds_functions_on_its_callers_search_path() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE SCHEMA a; CREATE FUNCTION a.is_open(bigint) RETURNS bool IMMUTABLE RETURN true;
         CREATE SCHEMA b; CREATE FUNCTION b.is_open(bigint) RETURNS bool IMMUTABLE RETURN $1 <= 5;
         CREATE FUNCTION wanted(bigint) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN is_open($1); END';
         CREATE VIEW shops AS SELECT * FROM facilities WHERE wanted(id);
         SET search_path = public, a; SELECT brknn_load(); SET search_path = public, b",
    );
    assert_eq!(db.text("SELECT facility_count FROM brknn_load_like('default', 'shops', network => 'mine')"), "5");
}

#[test]
fn a_hint_gives_a_network_no_tables_that_it_did_not_have() {
    let (_cluster, mut db) = grid::loaded();
    db.run("UPDATE edges SET cost = 1e9 WHERE id = 1; SELECT brknn_load_like('default', network => 'bare')");
    db.notices();
    db.run("SELECT brknn_refresh('bare')");
    let notices = db.notices().concat();
    assert!(notices.contains("facilities => '-', objects => '-'"), "{notices}");
    let load = "SELECT facilities, objects FROM brknn_load(facilities => '-', objects => '-', network => 'bare')";
    assert_eq!(db.text(load), "NULL|NULL");
}

#[test]
fn a_copy_of_the_database_shares_nothing() {
    let (cluster, db) = grid::loaded();
    drop(db);
    cluster.connect_to("template1", "postgres").run("CREATE DATABASE copy TEMPLATE postgres");
    cluster.connect().run(&format!("INSERT INTO edges VALUES (999, 0, 500, 8, 8); {BATCH}"));
    let mut copy = cluster.connect_to("copy", "postgres");
    assert_eq!(copy.text("SELECT edge_count, memory_bytes FROM brknn_networks"), "180|0");
    check(&mut copy);
}

#[test]
fn a_view_that_comes_to_read_the_session_still_serves_those_whom_it_shows_the_same() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE FUNCTION is_shown() RETURNS bool IMMUTABLE RETURN true;
         CREATE VIEW shops AS SELECT * FROM facilities WHERE is_shown(); SELECT brknn_load(facilities => 'shops');
         CREATE ROLE ann LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ann;
         CREATE OR REPLACE FUNCTION is_shown() RETURNS bool IMMUTABLE LANGUAGE plpgsql
             AS $$ BEGIN RETURN current_setting('application_name') <> 'blind'; END $$",
    );
    let mut ann = cluster.connect_to("postgres", "ann");
    check(&mut db);
    check(&mut ann);
    ann.run("SET application_name = blind");
    refuses(&mut ann, BATCH, Code::INSUFFICIENT_PRIVILEGE, &["shops"]);
}

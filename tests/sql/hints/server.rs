//! The hints about privileges, transactions, memory and the installation.

use brknn_harness::{Cluster, wait_until};

use crate::grid::{self, BATCH, check};
use crate::hint::Hint;

#[test]
fn a_role_gets_what_it_lacks() {
    let (cluster, mut db) = grid::unloaded();
    db.run("CREATE USER guest; GRANT EXECUTE ON FUNCTION brknn_load TO guest");
    let mut guest = cluster.connect_to("postgres", "guest");
    Hint::of_error(&mut guest, "SELECT brknn_load()", "takes SELECT on all rows");
    db.run("GRANT SELECT ON edges, facilities, moving_objects TO guest");
    Hint::of_error(&mut guest, "SELECT brknn_load()", "Load with track_changes => false").follow(&mut guest);
    check(&mut guest);

    db.run("CREATE VIEW shops AS SELECT * FROM facilities WHERE id > 2 OR current_user = 'postgres'; GRANT SELECT ON shops TO guest;
            SELECT brknn_load(facilities => 'shops', network => 'shops')");
    let hint = Hint::of_error(&mut guest, "SELECT brknn_count('{3}', 1, 'shops')", "a network of your own");
    hint.follow(&mut guest);
    assert_eq!(
        guest.text(&format!("SELECT count(*) FROM brknn_nearest('{{1}}', 99, {})", hint.argument("network"))),
        "10"
    );

    db.run("CREATE SCHEMA gis; CREATE TABLE gis.ways AS TABLE edges; ALTER TABLE gis.ways OWNER TO guest");
    Hint::of_error(&mut db, "SELECT brknn_load('gis.ways')", "Let it use the schema").follow(&mut db);
    db.run("SELECT brknn_load('gis.ways')");
    check(&mut db);
}

#[test]
fn a_transaction_that_was_overtaken_is_retried() {
    let (cluster, mut db) = grid::unloaded();
    let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1";
    db.run(begin);
    cluster.connect().run("SELECT brknn_load()");
    Hint::of_error(&mut db, "SELECT brknn_drop()", "Retry the transaction");
    db.run(&format!("ROLLBACK; {begin}; SELECT brknn_drop(); COMMIT"));
    assert_eq!(db.text("SELECT count(*) FROM brknn_networks"), "0");
}

#[test]
fn the_cap_on_memory_is_raised() {
    let cluster = Cluster::with(&["brknn.max_memory = '256kB'"]);
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {}", grid::tables(100, 200, 20)));
    Hint::of_error(&mut db, "SELECT brknn_load()", "Raise brknn.max_memory to").follow(&mut db);
    wait_until("the setting arrives", || db.text("SHOW brknn.max_memory") != "256kB");
    db.run("SELECT brknn_load(); SET brknn.method = index");

    let (deep, cap) = ("SELECT brknn_count('{1}', 200)", db.text("SHOW brknn.max_memory"));
    Hint::of_warning(&mut db, deep, "Raise brknn.max_memory to").follow(&mut db);
    wait_until("the setting arrives", || db.text("SHOW brknn.max_memory") != cap);
    db.run(deep);
    assert_eq!((db.notices(), db.text("SELECT index_depth FROM brknn_networks")), (vec![], "200".into()));
}

#[test]
fn networks_that_take_all_slots_are_dropped() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {}", grid::tables(3, 2, 2)));
    let load = |name: u32| format!("SELECT brknn_load(network => '{name}', track_changes => false)");
    let refused = (0..5000).find(|&name| db.try_lines(&load(name)).is_err()).unwrap();
    Hint::of_error(&mut db, &load(refused), "and end idle transactions");
    db.run("SELECT brknn_drop('0'); SELECT brknn_drop('1')");
    db.run(&load(refused));
}

#[test]
fn a_library_without_its_extension_gets_one() {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&grid::tables(10, 12, 200));
    db.run("CREATE FUNCTION stray(network text) RETURNS void AS '$libdir/brknn', 'brknn_drop' LANGUAGE c");
    Hint::of_error(&mut db, "SELECT stray('default')", "If it is missing").follow(&mut db);
    db.run("SELECT brknn_load(); SELECT stray('default')");
    grid::refuses(&mut db, BATCH, postgres::error::SqlState::UNDEFINED_OBJECT, &["default"]);
}

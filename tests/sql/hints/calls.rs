//! The hints about arguments, networks and their tables.

use crate::grid::{self, check};
use crate::hint::Hint;

#[test]
fn an_unknown_travel_is_cured() {
    let (_cluster, mut db) = grid::unloaded();
    let hint = Hint::of_error(&mut db, "SELECT brknn_load(travel => 'up')", "Use travel => 'to_facility'");
    assert!(hint.report.contains("\"up\""));
    db.run(&format!("SELECT brknn_load({})", hint.argument("travel")));
    check(&mut db);
}

#[test]
fn a_missing_trigger_is_cured() {
    let (_cluster, mut db) = grid::loaded();
    db.run("ALTER TABLE edges DISABLE TRIGGER USER");
    Hint::of_warning(&mut db, grid::BATCH, "make it fast again").follow(&mut db);
    check(&mut db);
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn a_wrong_guess_at_directions_is_cured() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        r#"CREATE VIEW forward AS SELECT id, source, target, cost FROM edges;
           CREATE VIEW "All Arcs" AS TABLE forward UNION ALL SELECT id + 1000, target, source, reverse_cost FROM edges"#,
    );
    let load =
        r#"SELECT brknn_load('"All Arcs"', network => 'it''s', max_snap_distance => NULL, track_changes => false)"#;
    Hint::of_warning(&mut db, load, "One-way streets are now open both ways").follow(&mut db);
    assert_eq!(db.pairs(&grid::batch_with("'it''s'")), grid::expected(&mut db));
    assert_eq!(db.text("SELECT tracked, definition -> 'max_snap_distance' FROM brknn_catalog"), "f|null");

    Hint::of_warning(&mut db, "SELECT brknn_load('forward')", "is one direction instead").follow(&mut db);
    db.run("UPDATE edges SET reverse_cost = -1");
    check(&mut db);
}

#[test]
fn a_reverse_cost_in_another_unit_is_cured() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE VIEW ways AS SELECT id, source, target, 1 AS cost, 1 reverse_cost, cost cost_s, reverse_cost reverse_cost_s FROM edges");
    let load = r#"SELECT brknn_load('ways', columns => '{"edges": {"cost": "cost_s"}}')"#;
    Hint::of_warning(&mut db, load, "Name the reverse cost too").follow(&mut db);
    check(&mut db);
}

#[test]
fn nulls_in_an_array_are_removed() {
    let (_cluster, mut db) = grid::loaded();
    let ids = "ARRAY(SELECT id FROM facilities UNION SELECT NULL)";
    let hint = Hint::of_error(&mut db, &format!("SELECT brknn_batch({ids}, 3)"), "to leave nulls out");
    let call =
        hint.text[hint.text.find("array_remove").unwrap()..=hint.text.find(')').unwrap()].replace("facility_ids", ids);
    assert_eq!(db.pairs(&format!("SELECT * FROM brknn_batch({call}, 3)")), grid::expected(&mut db));
}

#[test]
fn a_mapping_is_written_as_its_example() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE VIEW couriers AS SELECT id courier_id, edge_id, fraction, 1 corner FROM moving_objects");
    let load = |columns: &str| format!("SELECT brknn_load(objects => 'couriers', {columns})");
    for wrong in [r#"["courier_id"]"#, r#"{"couriers": {"id": "courier_id"}}"#] {
        let hint = Hint::of_error(&mut db, &load(&format!("columns => '{wrong}'")), "Write it as in");
        db.run(&load(hint.argument("columns")));
        check(&mut db);
    }
    let names = |more: &str| {
        load(&format!(r#"columns => '{{"objects": {{"id": "courier_id", "edge_id": "edge_id"{more}}}}}'"#))
    };
    let hint = Hint::of_error(&mut db, &names(r#", "vertex_id": "corner""#), "Name only one of these");
    assert!(hint.text.contains("edge_id and fraction;"));
    db.run(&names(r#", "fraction": "fraction""#));
    check(&mut db);
}

#[test]
fn a_table_that_is_missing_is_named() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("ALTER TABLE edges RENAME TO ways; ALTER TABLE moving_objects RENAME TO couriers");
    for load in ["SELECT brknn_load()", "SELECT brknn_load('edges_pkey')"] {
        let hint = Hint::of_error(&mut db, load, "Name the table with");
        db.run(&format!("SELECT brknn_load({})", hint.argument("edges").replace("your_table", "ways")));
    }
    let hint = Hint::of_error(&mut db, grid::BATCH, "to this call, or to brknn_load");
    let rows = db.pairs(&grid::batch_with(&hint.argument("objects").replace("your_table", "couriers")));
    db.run("ALTER TABLE ways RENAME TO edges; ALTER TABLE couriers RENAME TO moving_objects");
    assert_eq!(rows, grid::expected(&mut db));
}

#[test]
fn a_network_is_loaded_wherever_the_extension_is() {
    let cluster = brknn_harness::Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(r#"CREATE SCHEMA "Tools"; CREATE EXTENSION brknn SCHEMA "Tools"; {}"#, grid::tables(10, 12, 200)));
    let batch = grid::batch_with("'it''s'").replace("brknn_", r#""Tools".brknn_"#);
    Hint::of_error(&mut db, &batch, "unless they have the usual names").follow(&mut db);
    assert_eq!(db.pairs(&batch), grid::expected(&mut db));

    db.run(r#"UPDATE "Tools".brknn_catalog SET definition = '{}'"#);
    Hint::of_error(&mut db, &batch, "Load it again").follow(&mut db);
    assert_eq!(db.pairs(&batch), grid::expected(&mut db));
}

#[test]
fn a_table_that_was_dropped_or_replaced_is_taken_up() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE kept AS TABLE edges; DROP TABLE edges");
    let hint = Hint::of_error(&mut db, grid::BATCH, "Create it again");
    db.run("CREATE TABLE edges AS TABLE kept");
    hint.follow(&mut db);
    check(&mut db);

    db.run("DROP TABLE edges; ALTER TABLE kept RENAME TO edges");
    Hint::of_error(&mut db, grid::BATCH, "To use the new table").follow(&mut db);
    check(&mut db);
}

#[test]
fn a_network_that_cannot_be_tracked_is_refreshed() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE MATERIALIZED VIEW shops AS TABLE facilities");
    let hint = Hint::of_warning(&mut db, "SELECT brknn_load(facilities => 'shops')", "After its tables change");
    db.run("DELETE FROM facilities WHERE id < 4; REFRESH MATERIALIZED VIEW shops");
    hint.follow(&mut db);
    check(&mut db);
}

#[test]
fn edges_get_the_ids_and_coordinates_that_places_need() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE VIEW ways AS SELECT id road_no, source, target, cost, reverse_cost FROM edges;
         CREATE TABLE corners AS SELECT v id, v % 10 x, v / 10 y FROM generate_series(0, 99) v; CREATE TABLE shops AS SELECT 1 id, 3 x, 2 y",
    );
    let hint = Hint::of_error(&mut db, "SELECT brknn_load('ways')", "that edge_id refers to");
    db.run(&format!("SELECT brknn_load('ways', {})", hint.argument("columns").replace("your_column", "road_no")));
    check(&mut db);

    let load = "SELECT facility_count FROM brknn_load(facilities => 'shops'";
    let hint = Hint::of_error(&mut db, &format!("{load})"), "or name the edges' lines");
    assert_eq!(db.text(&format!("{load}, {})", hint.argument("vertices").replace("your_table", "corners"))), "1");
}

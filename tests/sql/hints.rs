//! Each hint, followed as it is written, cures what it is about.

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

//! The hints about rows that stop a load.

use crate::grid::{self, BATCH, assert_close, check};
use crate::hint::Hint;
use crate::town;

#[test]
fn rows_with_nulls_or_huge_costs_are_got_round() {
    let (_cluster, mut db) = grid::unloaded();
    let chain = "SELECT n, n, n + 1, 1.5e13, 1.5e13 FROM generate_series(1000, 1020) n";
    for (table, rows, words) in [
        ("edges", "VALUES (NULL, 5, 6, 1, 1), (900, NULL, 6, 1, 1)", "Mend the row, or load"),
        ("facilities", "SELECT NULL, 5, 0.5", "Mend the row, or load"),
        ("edges", "VALUES (900, 5, 77, 1e300, 1e30)", "with a negative cost"),
        ("edges", chain, "with a negative cost"),
    ] {
        db.run(&format!("CREATE TABLE bad AS TABLE {table}; INSERT INTO bad {rows}"));
        Hint::of_error(&mut db, &format!("SELECT brknn_load({table} => 'bad')"), words).follow(&mut db);
        check(&mut db);
        db.run("SELECT brknn_drop(); DROP TABLE bad CASCADE");
    }
}

#[test]
fn a_vertex_with_two_positions_is_mended() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE vertices AS SELECT v id, v % 10 x, v / 10 y FROM generate_series(0, 99) v UNION SELECT 7, 50, 50",
    );
    let hint = Hint::of_error(&mut db, "SELECT brknn_load()", "or name another id column");
    assert!(hint.report.contains("vertex id 7"));
    db.run("DELETE FROM vertices WHERE (id, x) = (7, 50); SELECT brknn_load()");
    check(&mut db);
}

#[test]
fn geometry_that_cannot_be_used_is_got_round() {
    let Some((_cluster, mut db)) = town::loaded() else { return };
    db.run("UPDATE facilities SET geom = ST_Translate(geom, 1e-4 + id * 3e-6, 1.3e-4)");
    let expected = db.pairs(BATCH);
    let one = |geom: &str| format!("CASE id WHEN 7 THEN {geom} ELSE geom END");
    let halves = "ST_Collect(ST_LineSubstring(geom, 0, 0.5), ST_LineSubstring(geom, 0.5, 1))";
    for (table, geom, more, words) in [
        ("edges", one(halves), "", "Join the parts with"),
        ("edges", "geom".into(), "UNION ALL SELECT 0, 1, 2, 1, 1, ST_Point(9, 50, 4326)", "the rows that are no lines"),
        ("edges", one("ST_Transform(geom, 3857)"), "", "that uses ST_Transform"),
        ("edges", one("ST_SetSRID(geom, 0)"), "", "that uses ST_Transform"),
        ("edges", "ST_Transform(geom, 4807)".into(), "", "that uses ST_Transform"),
        ("edges", "ST_SetSRID(geom, 0)".into(), "", "Give the network's geometry its SRID"),
        ("facilities", "ST_SetSRID(geom, 0)".into(), "", "Give them their SRID"),
    ] {
        let others = if table == "edges" { "source, target, cost, reverse_cost," } else { "" };
        db.run(&format!("CREATE TABLE odd AS SELECT id, {others} ({geom})::geometry geom FROM {table} {more}"));
        Hint::of_error(&mut db, &format!("SELECT brknn_load({table} => 'odd')"), words).follow(&mut db);
        assert_close(&db.pairs(BATCH), &expected, 0.05);
        db.run("SELECT brknn_drop(); DROP TABLE odd CASCADE");
    }

    db.run("SELECT brknn_load(); CREATE VIEW bare AS SELECT id, ST_SetSRID(geom, 0) geom FROM moving_objects");
    let hint = Hint::of_error(&mut db, &grid::batch_with("objects => 'bare'"), "Give them their SRID");
    hint.follow(&mut db);
    assert_eq!(db.pairs(&grid::batch_with(hint.argument("objects"))), expected);
}

#[test]
fn swapped_axes_and_wrong_srids_are_mended() {
    let Some((_cluster, mut db)) = town::start() else { return };
    db.run("CREATE EXTENSION brknn; ALTER TABLE edges ALTER geom TYPE geometry; UPDATE edges SET geom = ST_FlipCoordinates(ST_Translate(geom, 100, 0))");
    let load = "SELECT facility_count FROM brknn_load()";
    Hint::of_error(&mut db, load, "ST_FlipCoordinates mends swapped axes");
    db.run("UPDATE edges SET geom = ST_FlipCoordinates(geom); UPDATE facilities SET geom = ST_Translate(geom, 100, 0)");
    let placed = db.text(load);
    assert_eq!(placed, db.text("SELECT count(*) FROM facilities"));

    db.run("UPDATE edges SET geom = ST_SetSRID(geom, 98765)");
    Hint::of_error(&mut db, load, "that its SRID fits its coordinates");
    db.run("UPDATE edges SET geom = ST_SetSRID(geom, 4326)");
    assert_eq!(db.text(load), placed);
}

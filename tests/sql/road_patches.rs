//! Changed costs are patched into roads of every kind, and anything else builds them anew.

use brknn_harness::Db;

use crate::grid::{self, BATCH};
use crate::town;

/// Makes a change, and compares the answer with that of a network that `load` makes afterwards.
#[track_caller]
fn check(db: &mut Db, load: &str, change: &str, is_patch: bool) {
    let of = |network: &str| grid::batch_with(network) + " ORDER BY 1, 2";
    let before = db.lines(&of("'default'"));
    db.run(change);
    let after = db.lines(&of("'default'"));
    let did = ["built", "patched"].map(|key| db.stat(key).contains("roads"));
    assert_eq!(did, [true, is_patch], "{change}");
    assert!(!is_patch || !db.stat("built").contains("snapper"), "{change}");
    db.run(&format!("SELECT brknn_load({load}, network => 'fresh')"));
    assert!(after == db.lines(&of("'fresh'")) && after != before, "{change}");
    db.run("SELECT brknn_drop('fresh')");
}

#[test]
fn costs_are_patched_whatever_the_type_of_the_ids() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("SET brknn.method = index");
    for kind in ["bigint", "text", "char(9)", "float8", "numeric(9, 1)"] {
        db.run(&format!(
            "ALTER TABLE edges ALTER id TYPE {kind}, ALTER source TYPE {kind}, ALTER target TYPE {kind};
             SELECT brknn_load()"
        ));
        let busy = "id::text::numeric IN (SELECT edge_id FROM facilities)";
        for (change, is_patch) in [
            (format!("UPDATE edges SET cost = cost + 3, reverse_cost = reverse_cost + 2 WHERE {busy}"), true),
            ("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id::text::numeric % 9 = 0".into(), true),
            ("UPDATE edges SET cost = 0 WHERE id::text::numeric % 9 = 0".into(), true),
            ("UPDATE edges SET cost = cost * 1000, reverse_cost = reverse_cost * 1000".into(), false),
            ("INSERT INTO edges VALUES ('9999', '1', '98', 1, 1)".into(), false),
            ("DELETE FROM edges WHERE id = '9999'".into(), false),
        ] {
            check(&mut db, "'edges'", &change, is_patch);
        }
        db.run("SELECT brknn_drop(); DROP TABLE edges, facilities, moving_objects");
        db.run(&grid::tables(10, 12, 200));
    }
}

#[test]
fn a_table_of_closures_behind_a_view_is_patched_in() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE closures (id bigint);
         CREATE VIEW open AS SELECT id, source, target, CASE WHEN c IS NULL THEN cost ELSE -1 END AS cost,
             CASE WHEN c IS NULL THEN reverse_cost ELSE -1 END AS reverse_cost FROM edges LEFT JOIN closures c USING (id);
         SELECT brknn_load('open')",
    );
    check(&mut db, "'open'", "INSERT INTO closures SELECT id FROM edges WHERE id % 7 = 0", true);
    check(&mut db, "'open'", "TRUNCATE closures", true);
    db.run("INSERT INTO closures VALUES (-5)");
    grid::check(&mut db);
    assert_eq!(db.stat("built"), "[]");
}

#[test]
fn speeds_and_one_way_codes_are_patched_on_plain_and_reversed_lines() {
    let Some((_cluster, mut db)) = town::start() else { return };
    db.run(
        "CREATE EXTENSION brknn;
         CREATE TABLE streets AS SELECT id, source, target, 60 AS kmh, 'B'::text AS oneway,
             CASE WHEN id % 4 = 0 THEN ST_Reverse(geom) ELSE geom END AS geom FROM edges;
         ALTER TABLE streets ADD PRIMARY KEY (id)",
    );
    for ends in ["", r#", "source": null, "target": null"#] {
        let load = format!(r#"'streets', columns => '{{"edges": {{"speed": "kmh", "oneway": "oneway"{ends}}}}}'"#);
        db.run(&format!("UPDATE streets SET kmh = 60, oneway = 'B'; SELECT brknn_load({load})"));
        db.pairs(BATCH);
        check(&mut db, &load, "UPDATE streets SET kmh = 45 WHERE id % 10 = 2", true);
        check(&mut db, &load, "UPDATE streets SET oneway = 'FT' WHERE id % 12 = 0", true);
        check(&mut db, &load, "UPDATE streets SET kmh = 0 WHERE id % 5 = 1", true);
        check(&mut db, &load, "UPDATE streets SET geom = ST_Reverse(geom) WHERE id % 12 = 0", false);
    }
}

//! Odd rows and arguments, estimates, limits and cancels.

use brknn_harness::Cluster;
use postgres::error::SqlState as Code;

use super::WEIGHED;
use crate::grid::{self, refuses, told};
use crate::hint::Hint;
use crate::limits::cancel;

#[test]
fn weights_of_type_real_add_up_as_they_print() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE TABLE blocks (id, vertex_id, pupils) AS VALUES (1, 0, 0.1::real), (2, 0, 0.6::real);
         CREATE TABLE schools (id, vertex_id, seats) AS VALUES (1, 0, 0.7::real)",
    );
    let sql = format!("SELECT * FROM brknn_assign('blocks', 'schools', {WEIGHED}) ORDER BY 1, 2");
    assert_eq!(db.text(&sql), "1|1|0.1|0 2|1|0.6|0");
}

#[test]
fn no_weight_goes_missing() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE TABLE blocks (id, vertex_id, pupils) AS VALUES (1, 0, 0.1), (2, 0, 0.2), (3, NULL, 4), (4, 0, 0), (5, 0, NULL);
         CREATE TABLE schools (id, vertex_id, seats) AS VALUES (1, 0, '0.3')",
    );
    let sql = format!("SELECT * FROM brknn_assign('blocks', 'schools', {WEIGHED}) ORDER BY 1, 2");
    assert_eq!(db.text(&sql), "1|1|0.1|0 2|1|0.2|0 3|NULL|4|NULL");
    assert_eq!((db.notices().len(), db.stat("objects_read"), db.stat("objects_skipped")), (0, "5".into(), "1".into()));

    db.run("UPDATE blocks SET vertex_id = -1 WHERE id = 1; INSERT INTO schools VALUES (2, -1, NULL)");
    assert_eq!(db.text(&sql), "1|NULL|0.1|NULL 2|1|0.2|0 3|NULL|4|NULL");
    let warnings = db.notices();
    assert!(warnings.len() == 1 && warnings[0].contains("1 origin and 1 destination"), "{warnings:?}");
    let lists = warnings[0].lines().filter_map(|line| line.find("SELECT").map(|start| &line[start..]));
    assert_eq!(lists.map(|list| db.lines(list).len()).collect::<Vec<_>>(), [2, 1]);
    db.notices();

    db.run("DELETE FROM blocks WHERE id <> 2; DELETE FROM schools WHERE id = 2; UPDATE schools SET seats = 'many'");
    assert_eq!(db.text(&sql), "2|NULL|0.2|NULL");
    told(&mut db, &["destination 1", "not a number"]);
    db.run("UPDATE schools SET seats = '-1'");
    refuses(&mut db, &sql, Code::DATA_EXCEPTION, &["\"seats\" of destination 1", "is not a capacity: -1"]);
    Hint::of_error(&mut db, &sql, "NULL for no limit");
    db.run("UPDATE schools SET seats = NULL");
    assert_eq!(db.text(&sql), "2|1|0.2|0");
    db.run("UPDATE blocks SET pupils = -2");
    refuses(&mut db, &sql, Code::DATA_EXCEPTION, &["\"pupils\" of origin 2", "is not a weight: -2"]);
    assert_eq!(db.text(&format!("SELECT * FROM brknn_pairs('blocks', 'schools', {WEIGHED})")), "2|1|0|NULL|1");
}

#[test]
fn arguments_ids_and_entrances() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        r#"ALTER TABLE moving_objects ADD busy float8 DEFAULT 1000;
           SELECT brknn_load(columns => '{"objects": {"delay": "busy", "weight": "busy"}}');
           CREATE TABLE nobody (id int, vertex_id int);
           CREATE TABLE named (id, vertex_id) AS VALUES ('b', 0), ('aa', 0), ('b', 1);
           CREATE TABLE gates (id, vertex_id, snap_distance, seats) AS VALUES (1, 0, 0, 2), (1, 1, 0, 2)"#,
    );
    for function in ["pairs", "assign"] {
        for tables in ["NULL, 'facilities'", "'facilities', NULL", "'nobody', 'facilities'"] {
            assert_eq!(db.text(&format!("SELECT * FROM brknn_{function}({tables})")), "");
        }
        let call = |rest: &str| format!("SELECT brknn_{function}('facilities', {rest})");
        refuses(&mut db, &call("'named'"), Code::DATATYPE_MISMATCH, &[&format!("brknn_{function}_text")]);
        refuses(&mut db, &call("'gates', max_distance => -1"), Code::INVALID_PARAMETER_VALUE, &["max_distance"]);
        refuses(
            &mut db,
            &call(r#"'gates', columns => '{"objects": {}}'"#),
            Code::INVALID_PARAMETER_VALUE,
            &["origins"],
        );
        refuses(&mut db, &call(&format!("'gates', {WEIGHED}")), Code::UNDEFINED_COLUMN, &["pupils"]);
        // No stored key applies.
        assert!(
            db.one::<f64>(&format!("SELECT max(distance) FROM brknn_{function}('moving_objects', 'gates')")) < 1000.0
        );
    }
    refuses(&mut db, "SELECT brknn_pairs('gates', 'gates', 0)", Code::INVALID_PARAMETER_VALUE, &["k"]);
    assert_eq!(db.text("SELECT count(*), count(distance) FROM brknn_assign('facilities', 'nobody')"), "12|0");
    assert_eq!(db.text("SELECT * FROM brknn_pairs_text('gates', 'named', 1)"), "1|b|0|NULL|1 1|b|0|NULL|1");
    let seats = r#"columns => '{"destinations": {"capacity": "seats"}}'"#;
    let sql = format!("SELECT count(destination_id), sum(distance) FROM brknn_assign_text('named', 'gates', {seats})");
    assert_eq!(db.text(&sql), "2|0");

    db.run("CREATE ROLE guest; GRANT SELECT ON edges, facilities, gates TO guest; SET ROLE guest");
    refuses(&mut db, "SELECT brknn_assign_text('gates', 'named')", Code::INSUFFICIENT_PRIVILEGE, &["named"]);
}

#[test]
fn pairs_and_assignments_are_estimated_from_both_tables() {
    let (_cluster, mut db) = crate::estimates::city();
    db.run("CREATE VIEW few AS SELECT * FROM moving_objects WHERE id <= 400");
    for call in [
        "pairs(@, 2)",
        "pairs_text(@, 5000)",
        "pairs(@)",
        "pairs(@, max_distance => 150)",
        "assign(@)",
        "assign_text(@)",
    ] {
        crate::estimates::assert_near(&mut db, &format!("brknn_{}", call.replace('@', "'few', 'facilities'")));
    }
}

#[test]
fn pairs_and_assignments_show_progress_and_stop_at_a_cancel_or_a_limit() {
    let cluster = Cluster::roomy();
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION brknn; {} SELECT brknn_load(facilities => '-');
         CREATE VIEW endless AS SELECT generate_series(1, 1e15::bigint) id, 1 vertex_id",
        grid::tables(150, 20_000, 20_000)
    ));
    for (function, phase) in [("pairs", "finding pairs"), ("assign", "finding cheaper pairs"), ("assign", "assigning")]
    {
        let sql = format!("SELECT brknn_{function}('moving_objects', 'facilities')");
        cancel(&cluster, &mut db, &sql, &format!("brknn_progress WHERE (layer, phase) = ('{function}', '{phase}')"));
    }
    let error = db.error("SELECT brknn_assign('endless', 'facilities')");
    assert_eq!((error.code(), error.message()), (&Code::PROGRAM_LIMIT_EXCEEDED, "origins has more than 5000000 rows"));
}

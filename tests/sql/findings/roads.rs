//! Pieces, gaps, coordinates in degrees, and no roads at all.

use super::{cure, edges, nearest, places, problems, start, warnings};
use crate::grid;
use crate::hint::Hint;

const LOAD: &str = "SELECT brknn_load()";

#[test]
fn a_topology_with_turns_is_not_told_to_give_up_its_vertices() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "VALUES (1, 1, 2, '0 0, 1000 0'), (2, 9, 3, '1000 0, 2000 0'), (3, 3, 4, '2000 0, 3000 0')");
    db.run("CREATE TABLE turns AS SELECT array[2, 3] path, 3 via; SELECT brknn_load('edges')");
    let alter = r#"SELECT brknn_alter('default', '{"turns": "turns"}')"#;
    let hint = Hint::of_warning(&mut db, alter, "Add the roads that are missing");
    assert!(hint.report.contains("nearly touch") && hint.text.contains("brknn_check"), "{}", hint.report);
}

#[test]
fn a_gap_in_a_topology_is_closed_by_joining_lines() {
    let Some((_cluster, mut db)) = start() else { return };
    places(&mut db, "facilities", &["POINT(2000 5)"]);
    places(&mut db, "moving_objects", &["POINT(300 5)"]);
    for (start, width, distance) in [("1000.001", "0.001 m", "1700"), ("1000", "0 m", "1700"), ("1002", "2 m", "1698")]
    {
        edges(&mut db, &format!("VALUES (1, 1, 2, '0 0, 1000 0'), (2, 9, 3, '{start} 0, 2000 0')"));
        let hint = Hint::of_warning(&mut db, LOAD, "Join the lines where they meet");
        assert!(
            hint.report.contains("2 separate pieces, which nearly touch in 1 place") && hint.report.contains(width),
            "{}",
            hint.report
        );
        assert_eq!(
            (nearest(&mut db, "1", 1), problems(&mut db)),
            ("".into(), vec!["gap between pieces|edges|1|POINT".into()])
        );
        cure(&mut db, hint);
        assert_eq!(nearest(&mut db, "1", 1), format!("1>1@{distance}"));
        db.run("SELECT brknn_drop(); DROP TABLE edges");
    }
}

#[test]
fn plain_lines_that_stop_short_or_only_cross_are_joined() {
    let Some((_cluster, mut db)) = start() else { return };
    places(&mut db, "facilities", &["POINT(500 400)"]);
    places(&mut db, "moving_objects", &["POINT(0 0)"]);
    places(&mut db, "edges", &["LINESTRING(0 0, 1000 0)", "LINESTRING(500 0.4, 500 400.4)"]);
    let hint = Hint::of_warning(&mut db, LOAD, "Join the ends that stop short");
    assert_eq!(
        db.text("SELECT id, ST_AsText(ST_Translate(ewkb::geometry, -4e5, -6e6), 3) FROM brknn_check()"),
        "2|POINT(500 0.4)"
    );
    cure(&mut db, hint);
    assert_eq!(nearest(&mut db, "1", 1), "1>1@899.6");

    db.run("DELETE FROM edges WHERE id = 2;
            INSERT INTO edges SELECT n, utm(format('LINESTRING(%s -100, %1$s 400)', n * 100)) FROM generate_series(2, 5) n");
    let hint = Hint::of_warning(&mut db, "SELECT brknn_refresh()", "Join the lines where they cross");
    assert_eq!(
        db.text("SELECT problem, count(*), sum(ST_NumGeometries(ewkb::geometry)) FROM brknn_check() GROUP BY 1"),
        "separate piece|4|4"
    );
    cure(&mut db, hint);
    assert_eq!(nearest(&mut db, "1", 1), "1>1@900");
}

#[test]
fn lines_that_were_joined_only_at_their_ends_are_joined_everywhere() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "SELECT 1, 1, 2, '0 0, 200 0, 300 0, 400 0, 500 0' UNION ALL
                    SELECT n, n * 10, n * 10 + 1, format('%s -100, %1$s 0, %1$s 100', n * 100) FROM generate_series(2, 4) n");
    places(&mut db, "facilities", &["POINT(400 100)"]);
    places(&mut db, "moving_objects", &["POINT(200 -100)"]);
    let hint = Hint::of_warning(&mut db, LOAD, "Join the lines where they meet");
    cure(&mut db, hint);
    assert_eq!(nearest(&mut db, "1", 1), "1>1@400");
}

#[test]
fn pieces_that_no_option_joins_are_listed() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE bits AS SELECT n id, 2 * n source, 2 * n + 1 target, 1 AS cost, 1 reverse_cost FROM generate_series(1, 180) n");
    let hint = Hint::of_warning(&mut db, "SELECT brknn_load('bits')", "Add the roads that are missing");
    assert_eq!(hint.rows(&mut db).len(), 179);
    db.run("INSERT INTO bits SELECT 1000 + id, 2, source, 1, 1 FROM bits; SELECT brknn_refresh()");
    assert_eq!((hint.rows(&mut db), db.notices()), (vec![], vec![]));
}

#[test]
fn an_island_is_no_fault_and_a_piece_near_a_road_is_only_listed() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(
        &mut db,
        "SELECT n, n, n + 1, format('%s 0, %s 0', n * 100, n * 100 + 100) FROM generate_series(1, 60) n
                    UNION ALL VALUES (70, 70, 71, '250 2, 250 90'), (80, 80, 81, '0 900, 100 900')",
    );
    places(&mut db, "facilities", &["POINT(500 0)"]);
    db.run(LOAD);
    assert_eq!((problems(&mut db), db.notices()), (vec!["piece near a larger one|edges|70|POINT".into()], vec![]));
}

#[test]
fn degrees_in_x_and_y_are_named_as_such() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        r#"CREATE TABLE nodes (osmid, x, y) AS VALUES (1, 10.0, 60.0), (2, 10.01, 60), (3, 10, 60.01);
           CREATE TABLE links ("from", "to", metres) AS VALUES (1, 2, 558), (1, 3, 1114); ALTER TABLE nodes ADD PRIMARY KEY (osmid);
           CREATE TABLE facilities (id, x, y) AS VALUES (1, 10.01, 60.0), (2, 10, 60.0075), (3, 10, 61);
           CREATE TABLE moving_objects (id, east, north) AS VALUES (1, 10.003, 60.002)"#,
    );
    let load = r#"SELECT brknn_load('links', vertices => 'nodes', directed => false, columns =>
        '{"edges": {"source": "from", "target": "to", "cost": "metres"}, "objects": {"x": "east", "y": "north"}}')"#;
    let hint = Hint::of_warning(&mut db, load, "If they are longitude and latitude");
    assert_eq!(problems(&mut db), ["coordinates in degrees|nodes|NULL|NULL"]);
    hint.follow(&mut db);
    assert!(nearest(&mut db, "1", 1).starts_with("1>2@612.69"));
    assert_eq!(problems(&mut db), ["too far from a road|facilities|3|POINT"]);
}

#[test]
fn degrees_without_an_srid_get_one() {
    let Some((_cluster, mut db)) = start() else { return };
    for objects in ["fixes", "moving_objects"] {
        db.run(&format!(
            "CREATE TABLE edges (id int, source int, target int, cost int, reverse_cost int, geom geometry(MultiLineString));
             INSERT INTO edges VALUES (1, 1, 2, 558, 558, 'MULTILINESTRING((10 60, 10.01 60))'), (2, 1, 3, 1114, 1114, 'MULTILINESTRING((10 60, 10 60.01))');
             CREATE TABLE facilities (id, geom) AS VALUES (1, ST_Point(10.01, 60)), (2, ST_Point(10, 60.0075));
             CREATE TABLE {objects} (id, geom) AS VALUES (1, ST_Point(10.003, 60.002)), (2, ST_Point(0, 0)), (3, ST_Point(60.002, 10.003))"
        ));
        // A view cannot be given an SRID, and neither can a column that a view reads.
        if objects == "fixes" {
            db.run("CREATE VIEW moving_objects AS TABLE fixes; CREATE VIEW shops AS TABLE facilities");
        }
        Hint::of_warning(&mut db, LOAD, "If they are longitude and latitude").follow(&mut db);
        let found = nearest(&mut db, "1, 2, 3", 1);
        assert!(found.starts_with("1>2@612.69") && !found.contains(' '), "{found}");
        assert!(warnings(&mut db).concat().contains("left out 2 objects"));
        db.run(&format!("SELECT brknn_drop(); DROP TABLE edges, facilities, {objects} CASCADE"));
    }
}

#[test]
fn an_empty_table_of_roads_is_warned_of_until_it_is_filled() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE kept AS TABLE edges; CREATE TABLE nobody AS TABLE facilities WITH NO DATA");
    let (load, fill) = ("TRUNCATE edges; SELECT brknn_load(facilities => 'nobody'", "INSERT INTO edges TABLE kept");
    let (check, query) = ("SELECT problem FROM brknn_check() WHERE id IS NULL", "SELECT brknn_nearest('{1}', 1)");
    db.run(&format!("{load})"));
    assert_eq!(db.text(check), "no roads");
    Hint::of_warning(&mut db, query, "the next query will see its rows");
    db.run(&format!("{fill}; {query}"));
    assert_eq!((db.text(check), db.notices()), ("".into(), vec![]));

    let hint = Hint::of_warning(&mut db, &format!("{load}, track_changes => false)"), "and then read it again");
    db.run(fill);
    hint.follow(&mut db);
    assert_eq!((db.text(check), db.notices()), ("".into(), vec![]));
}

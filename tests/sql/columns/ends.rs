//! Which columns are the source and the target.

use postgres::error::SqlState;

use super::*;
use crate::grid::{self, told};
use crate::hint::Hint;

#[test]
fn ends_are_found_under_their_common_names() {
    let Some((_cluster, mut db)) = start() else { return };
    for ends in [
        r#"a "from", b "to""#,
        "a u, b v",
        r#"a "FROM_NODE", b::numeric(9, 2) to_node"#,
        "a start_node, b end_node",
        r#"a "startNode", b "endNode""#,
    ] {
        edges(&mut db, &format!("{ends}, line"));
        assert_eq!(loaded(&mut db, "directed => false"), BOTH, "{ends}");
        told(&mut db, &["source is read from", "target is read from"]);
        assert_eq!(db.text("SELECT source, target FROM brknn_snap('moving_objects')"), "1|2");
    }
    // In OSMnx's undirected graphs, only `from` and `to` follow the street.
    edges(&mut db, r#"b u, a v, a "from", b "to", n = 1 oneway, line geometry"#);
    assert_eq!(loaded(&mut db, ""), EAST_ONLY);
    edges(&mut db, r#"a u, b v, 0 "from", 1000 "to", line geometry"#);
    assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    told(&mut db, &[r#""from" and "to" are not used"#, r#"source is read from "u""#]);
}

#[test]
fn guessed_ends_with_opposite_rows_are_an_arc_list() {
    let Some((_cluster, mut db)) = start() else { return };
    replace(
        &mut db,
        "edges",
        "SELECT a u, b v, 0 AS key, n = 1 oneway, 5 length, line geometry FROM road
                               UNION ALL SELECT b, a, 0, false, 5, ST_Reverse(line) FROM road WHERE n = 2",
    );
    assert_eq!(loaded(&mut db, ""), EAST_ONLY);
    told(&mut db, &["each row is one direction"]);
    assert_eq!(db.text("SELECT directed, edge_count FROM brknn_networks"), "t|2");
    assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    assert_eq!(loaded(&mut db, &naming(r#""source": "u", "target": "v""#)), BOTH);
    mentions(&mut db, &["WARNING", "directed => true"]);
}

#[test]
fn without_lines_the_names_decide() {
    let (_cluster, mut db) = grid::loaded();
    let expected = grid::check(&mut db);
    db.run(r#"CREATE VIEW links AS SELECT id, source "From", target "To", cost, reverse_cost FROM edges; SELECT brknn_load('links')"#);
    assert_eq!(db.pairs(grid::BATCH), expected);
    db.run("CREATE VIEW twofold AS SELECT *, 1 u, 2 v FROM links");
    let hint = Hint::of_error(&mut db, "SELECT brknn_load('twofold')", "Choose one of them");
    db.run(&format!("SELECT brknn_load('twofold', {})", hint.argument("columns")));
    assert_eq!(db.pairs(grid::BATCH), expected);
}

/// The source of the object's edge, which is NULL on plain lines.
fn source(db: &mut Db) -> String {
    db.text("SELECT source FROM brknn_snap_text('moving_objects')")
}

#[test]
fn text_ends_are_vertices_where_the_lines_meet() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(
        &mut db,
        "n fid, 'link-' || n id, 'node-' || a startnode, 'node-' || b endnode, 5 length, ST_Force3D(line, n) geom",
    );
    assert_eq!(loaded(&mut db, ""), BOTH);
    assert_eq!(db.text("SELECT edge_id, source FROM brknn_snap_text('moving_objects')"), "link-1|node-1");
    for (ends, expected) in [
        ("'n' || a source, 'n' || b target", "n1"),
        ("a::text source, b target", "1"),
        ("md5(a::text)::uuid u, md5(b::text)::uuid v", "c4ca4238-a0b9-2382-0dcc-509a6f75849b"),
        ("a::float8 u, b::real v", "1"),
    ] {
        edges(&mut db, &format!("{ends}, line"));
        assert_eq!((loaded(&mut db, ""), source(&mut db)), (BOTH.into(), expected.into()), "{ends}");
    }
}

#[test]
fn columns_that_are_no_vertices_leave_plain_lines() {
    let Some((_cluster, mut db)) = start() else { return };
    for (ends, reason) in [
        ("'survey' source, 'cars' target", Some("do not meet")),
        (r#"'High Street' "from", 'High Street' "to""#, Some("do not meet")),
        (r#"n * 100 "from", n * 100 + 98 "to""#, Some("do not meet")),
        (r#"NULLIF(a, 1) "from", b "to""#, Some("do not meet")),
        ("NULL::int source, NULL::int target, 1000 AS cost", Some("they are empty")),
        ("a source, NULL::int target", Some("they are empty")),
        ("'' source, ' ' target", Some("they are empty")),
        ("'survey' source", None),
        (r#"a u, b "to""#, None),
    ] {
        edges(&mut db, &format!("n gid, {ends}, line"));
        assert_eq!(loaded(&mut db, "directed => false"), BOTH, "{ends}");
        told(&mut db, &[r#"id is read from "gid""#, reason.unwrap_or("the line's length")]);
        assert_eq!(db.text("SELECT edge_id, source FROM brknn_snap('moving_objects')"), "1|NULL");
    }
    edges(&mut db, "a source, 9 target, line");
    for names in [r#""source": null, "target": null"#, r#""target": null"#] {
        assert_eq!((loaded(&mut db, &naming(names)), source(&mut db)), (BOTH.into(), "NULL".into()));
    }
    // Ends that are filled in later change nothing until the next load.
    db.run("UPDATE edges SET target = NULL; SELECT brknn_load(); UPDATE edges SET target = source + 1; SELECT brknn_refresh()");
    assert_eq!(source(&mut db), "NULL");
    assert_eq!((loaded(&mut db, ""), source(&mut db)), (BOTH.into(), "1".into()));

    db.run("ALTER TABLE edges DROP target");
    let half_named = format!("SELECT brknn_load({})", naming(r#""source": "source""#));
    grid::refuses(&mut db, &half_named, SqlState::UNDEFINED_COLUMN, &["\"target\""]);
}

#[test]
fn nine_tenths_of_the_lines_must_meet() {
    let Some((_cluster, mut db)) = start() else { return };
    for (astray, expected) in [(0, "4"), (9, "4"), (11, "NULL")] {
        // A chain with gaps of a few centimetres, in which some lines lie elsewhere.
        let north = format!("CASE WHEN n % 8 = 0 AND n / 8 <= {astray} THEN 5000 ELSE n % 3 * 0.02 END");
        let line = format!("utm(ST_MakeLine(ST_Point(n * 100 - 150, {north}), ST_Point(n * 100 - 50, {north})))");
        replace(&mut db, "edges", &format!("SELECT n u, n + 1 v, {line} FROM generate_series(1, 101) n"));
        db.run("SELECT brknn_load(min_component_size => 1)");
        assert_eq!(source(&mut db), expected, "{astray}");
    }
}

#[test]
fn a_blank_is_no_vertex() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE links (source, target, cost) AS VALUES ('a', 'b', '5'), ('b', 'c', '7');
         CREATE TABLE stops (id, vertex_id) AS VALUES ('1', 'c'), ('', ''), (' ', ' '); CREATE TABLE vans AS SELECT 1 id, 'a' vertex_id",
    );
    assert_eq!(loaded(&mut db, "'links', 'stops', 'vans', directed => false"), "1|12");
    assert_eq!(db.notices(), [""; 0]);
    let blank = "INSERT INTO links VALUES ('a', ' ', '1'), (' ', 'c', '1'); SELECT brknn_refresh()";
    grid::refuses(&mut db, blank, SqlState::NULL_VALUE_NOT_ALLOWED, &["from a to null"]);
    db.run("INSERT INTO links VALUES ('a', '', '1'), (' ', 'c', '1')");
    crate::hint::Hint::of_error(&mut db, "SELECT brknn_refresh()", "Mend the row, or load").follow(&mut db);
    assert_eq!(super::nearest(&mut db), "1|12");
}

#[test]
fn plain_lines_are_not_offered_where_they_would_turn_a_one_way_street() {
    let Some((_cluster, mut db)) = super::start() else { return };
    let alter = r#"SELECT brknn_alter('default', '{"join_tolerance": 1}')"#;
    for (line, is_offered) in [("line", true), ("CASE n WHEN 1 THEN ST_Reverse(line) ELSE line END", false)] {
        super::edges(&mut db, &format!("n id, a source, b target, 1000 AS cost, -1 reverse_cost, {line} geom"));
        assert_eq!(loaded(&mut db, ""), super::EAST_ONLY);
        assert_eq!(db.error(alter).hint().is_some(), is_offered, "{line}");
    }
}

#[test]
fn ends_that_are_all_zero_are_placeholders() {
    let Some((_cluster, mut db)) = super::start() else { return };
    super::edges(&mut db, "n gid, 0 source, 0 target, line");
    assert_eq!(loaded(&mut db, ""), super::BOTH);
}

//! Numbers that a CSV import has left as text.

use postgres::error::SqlState as Code;

use super::*;
use crate::grid::{self, refuses};
use crate::hint::Hint;

#[test]
fn text_gives_the_answers_of_numbers() {
    let (_cluster, mut db) = grid::loaded();
    let expected = grid::check(&mut db);
    for text in [
        "@::text",
        "@::char(20)",
        "(' ' || replace(@::numeric(9, 4)::text, '.', ',') || E'\\r')::varchar",
        "to_char(@, '9.9999EEEE')",
    ] {
        let [cost, reverse, fraction] =
            ["cost", "reverse_cost", "fraction"].map(|name| format!("{} AS {name}", text.replace('@', name)));
        db.run(&format!(
            "CREATE TABLE e AS SELECT id, source, target, {cost}, {reverse} FROM edges;
             CREATE TABLE f AS SELECT id, edge_id, {fraction} FROM facilities; CREATE TABLE o AS SELECT id, edge_id, {fraction} FROM moving_objects;
             SELECT brknn_load('e', 'f', 'o')"
        ));
        for strategy in grid::strategies() {
            db.run(&strategy);
            assert_eq!(db.pairs(grid::BATCH), expected, "{text}");
        }
        assert_eq!(db.notices(), [""; 0]);
        db.run("DROP TABLE e, f, o");
    }
}

#[test]
fn longitudes_as_text_are_read_alike_with_and_without_a_transform() {
    let Some((_cluster, mut db)) = start() else { return };
    let (ok, null, no_number) = ("ok", "null position", "not a number");
    let rows = [
        ("15.004", ok),
        (" 15,004 ", ok),
        ("+15,0040", ok),
        ("1.5004e1", ok),
        ("15.", ok),
        ("\t15\r", ok),
        ("", null),
        ("  ", null),
        ("n/a", no_number),
        ("15°", no_number),
        ("15,0,4", no_number),
        ("1,015.004", no_number),
        ("NaN", no_number),
        ("inf", no_number),
        ("1e999", no_number),
        ("-", no_number),
        (".", no_number),
        ("15 004", no_number),
    ];
    db.run("CREATE TABLE csv (id serial, lat varchar, lng varchar)");
    rows.iter().for_each(|(lon, _)| db.run(&format!("INSERT INTO csv (lat, lng) VALUES ('49,6525', '{lon}')")));
    for line in ["line", "ST_Transform(line, 4326)"] {
        edges(&mut db, &format!("n id, a source, b target, 1000 AS cost, 1000 reverse_cost, {line} geom"));
        db.run("SELECT brknn_load()");
        assert_eq!(db.lines("SELECT status FROM brknn_snap('csv') ORDER BY id"), rows.map(|(_, status)| status));
        assert_eq!(db.text("SELECT DISTINCT round(fraction * 100) FROM brknn_snap('csv') WHERE id < 5"), "29");
        db.run("SELECT brknn_load(facilities => 'csv')");
        mentions(&mut db, &["WARNING", "12 facilities"]);
    }
}

#[test]
fn text_coordinates_and_points_are_tracked() {
    let Some((_cluster, mut db)) = start() else { return };
    replace(
        &mut db,
        "edges",
        "SELECT n id, a source, b target, 100 AS cost, 100 reverse_cost,
        ST_MakeLine(ST_Point(14.99 + a / 100.0, 50, 4326), ST_Point(14.99 + b / 100.0, 50, 4326)) geom FROM road",
    );
    replace(&mut db, "facilities", "SELECT n id, '50'::varchar lat, (14.98 + n / 50.0)::varchar lng FROM road");
    replace(&mut db, "moving_objects", "SELECT 1 id, point(15.003, 50) AS location");
    assert_eq!(loaded(&mut db, ""), "1|30 2|170");
    db.run("INSERT INTO facilities VALUES (3, '50', '15.004')");
    assert_eq!(nearest(&mut db), "3|10 1|30");
}

#[test]
fn an_empty_line_is_no_facility() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "a source, b target, 1000 AS cost, 1000 reverse_cost, line geom");
    replace(&mut db, "facilities", "SELECT n id, (498000 + n * 2000)::text x, '5500005' y FROM road");
    db.run("INSERT INTO facilities VALUES (NULL, '', ' '), (NULL, NULL, NULL)");
    assert_eq!(loaded(&mut db, ""), BOTH);
    assert_eq!(db.notices(), [""; 0]);
    db.run("ALTER TABLE facilities ALTER id TYPE varchar; INSERT INTO facilities VALUES ('', '', ''), (' ', '', NULL)");
    assert_eq!(loaded(&mut db, ""), BOTH);
    assert_eq!(db.notices(), [""; 0]);
    refuses(
        &mut db,
        "INSERT INTO facilities VALUES (NULL, '1', '2'); SELECT brknn_load()",
        Code::NULL_VALUE_NOT_ALLOWED,
        &["null id"],
    );
}

#[test]
fn a_comma_that_may_separate_thousands_is_an_error() {
    let Some((_cluster, mut db)) = start() else { return };
    for (cost, expected) in [("1000,000", BOTH), ("1000,0", BOTH), ("0,500", "1|0 2|1"), ("12.500", "1|4 2|21")] {
        edges(&mut db, &format!("a source, b target, '{cost}' AS cost, line geom"));
        assert_eq!(loaded(&mut db, ""), expected, "{cost}");
    }
    edges(&mut db, r#"n "Link No", a source, b target, '12,500' AS cost, '-1,000' reverse_cost, line geom"#);
    db.run(r#"ALTER TABLE edges ADD PRIMARY KEY ("Link No")"#);
    let hint = Hint::of_error(&mut db, "SELECT brknn_load()", "This view reads decimal commas");
    assert!(
        hint.report.contains(r#"column "cost" of edge 1 in public.edges has the ambiguous number "12,500""#),
        "{}",
        hint.report
    );
    hint.follow(&mut db);
    assert_eq!(loaded(&mut db, hint.argument("edges")), "2|21");
    assert_eq!(db.text("SELECT edge_id FROM brknn_snap('moving_objects')"), "1");

    db.run("CREATE TABLE stops AS SELECT 1 id, 1 edge_id, '1,250' edge_offset");
    let hint = Hint::of_error(&mut db, "SELECT brknn_snap('stops')", "This view reads decimal commas");
    hint.follow(&mut db);
    assert_eq!(db.text(&format!("SELECT fraction FROM brknn_snap({})", hint.argument("places"))), "0.1");
}

#[test]
fn an_edge_or_vertex_whose_number_is_none_is_named() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "n id, a source, b target, (ARRAY['1000', '1 km'])[n] AS cost, line geom");
    let hint = Hint::of_error(&mut db, "SELECT brknn_load()", "Write a plain number there");
    assert!(hint.report.contains(r#"edge 2 in public.edges is not a number: "1 km""#), "{}", hint.report);
    db.run("UPDATE edges SET cost = '1000'");
    assert_eq!(loaded(&mut db, "directed => false"), BOTH);
    db.run("UPDATE edges SET cost = '' WHERE id = 2");
    assert_eq!(loaded(&mut db, "directed => false"), WEST_ONLY);
    mentions(&mut db, &["1 edge has a null or NaN cost"]);
    refuses(
        &mut db,
        "UPDATE edges SET cost = repeat('é,', 9000000); SELECT brknn_load()",
        Code::DATA_EXCEPTION,
        &["é...\""],
    );

    db.run("ALTER TABLE edges DROP geom; CREATE TABLE vertices (id, x, y) AS VALUES (1, '0', '0'), (2, '?', '0')");
    refuses(&mut db, "SELECT brknn_load()", Code::DATA_EXCEPTION, &["vertex 2 is not a number"]);
}

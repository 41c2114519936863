//! Columns under other names, and what is said of those that cannot be found.

use postgres::error::SqlState as Code;

use super::*;
use crate::grid::{self, refuses, told};
use crate::hint::Hint;

const USUAL: &str = "n id, a source, b target, 1000 AS cost, 1000 reverse_cost, line geom";

#[test]
fn any_letter_case_serves_with_a_notice() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, r#"n "ID", a "SOURCE", b "Target", 1000 "COST", n * 2000 - 3000 "REVERSE_COST", line geometry"#);
    assert_eq!(loaded(&mut db, ""), EAST_ONLY);
    told(
        &mut db,
        &["NOTICE", "public.edges", r#"id is read from "ID""#, r#"reverse_cost is read from "REVERSE_COST""#],
    );
    assert_eq!(db.text("SELECT edge_id, source, target FROM brknn_snap('moving_objects')"), "1|1|2");
    assert_eq!(loaded(&mut db, &naming(r#""source": "SOURCE""#)), EAST_ONLY);

    for reverse in ["reverse_co", r#""Reverse_Cost""#, r#""REVERSE_CO""#] {
        edges(&mut db, &format!("n id, a source, b target, 1000 AS cost, n * 2000 - 3000 {reverse}, line geom"));
        assert_eq!(loaded(&mut db, ""), EAST_ONLY);
        told(&mut db, &["reverse_cost is read from"]);
        assert_eq!(loaded(&mut db, &naming(r#""reverse_cost": null"#)), BOTH);
    }
}

#[test]
fn places_are_found_under_their_common_names() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, USUAL);
    db.run("CREATE TABLE shops AS SELECT id n, geom g, ST_X(ST_Transform(geom, 4326)) e, ST_Y(ST_Transform(geom, 4326)) l FROM facilities");
    for (list, guess) in [
        ("n gid, 7 osm_id, g", "gid"),
        ("n fid, e longitude, l latitude", "longitude"),
        ("n ogc_fid, e lng, l lat", "lng"),
        (r#"n "OBJECTID", e "Long", l "LAT""#, "OBJECTID"),
        (r#"n osm_id, ST_X(g) "X", ST_Y(g) "Y""#, "osm_id"),
        ("n \"\u{feff}id\", e \" lon\", l \" lat \"", " lon"),
        (r#"n id, g "GEOM", ST_Buffer(g, 900) buffer"#, "GEOM"),
        ("n id, ST_AsText(g) geom, e longitude, l latitude", "latitude"),
        ("n id, point(ST_X(g), ST_Y(g)) AS location", "location"),
    ] {
        replace(&mut db, "facilities", &format!("SELECT {list} FROM shops"));
        assert_eq!(loaded(&mut db, ""), BOTH, "{list}");
        told(&mut db, &["NOTICE", "facilities table", guess]);
        assert_eq!(db.text("SELECT count(*) FROM brknn_snap('facilities') WHERE status = 'ok'"), "2");
        assert_eq!(db.notices(), [""; 0]);
        db.run("CREATE VIEW others AS TABLE facilities");
        assert_eq!(
            db.text("SELECT round(distance) FROM brknn_batch('{2}', 2, objects => 'others') ORDER BY 1"),
            "0 2000"
        );
        told(&mut db, &["objects table public.others", guess]);
    }
    replace(&mut db, "facilities", "SELECT n id, point(e, l) AS spot FROM shops");
    assert_eq!(loaded(&mut db, r#"columns => '{"facilities": {"lon": "spot", "lat": "spot"}}'"#), BOTH);
}

#[test]
fn a_guess_never_overrules_a_table_that_needs_none() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, r#"n gid, a source, b target, 1000 AS cost, 5 "COST", 1000 reverse_cost, line, 'k' || n code"#);
    db.run(r#"ALTER TABLE edges ADD PRIMARY KEY (code); ALTER TABLE facilities RENAME id TO number;
              ALTER TABLE facilities ADD PRIMARY KEY (number), ADD "ID" int DEFAULT 9, ADD "VERTEX_ID" int DEFAULT 2, ADD spot point;
              CREATE TABLE vertices (id int, longitude text, latitude text)"#);
    assert_eq!(loaded(&mut db, ""), BOTH);
    assert_eq!(
        db.text("SELECT edge_id FROM brknn_snap('moving_objects'); SELECT vertices FROM brknn_networks"),
        "NULL NULL"
    );
    assert_eq!(db.notices(), [""; 0]);

    // Places that name edges need their ids.
    db.run("ALTER TABLE edges DROP code");
    replace(&mut db, "moving_objects", "SELECT 1 id, 1 edge_id, 0.3 fraction");
    assert_eq!(loaded(&mut db, ""), BOTH);
    told(&mut db, &[r#"id is read from "gid""#]);
}

#[test]
fn two_equally_good_columns_are_both_named() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, USUAL);
    db.run(
        "CREATE TABLE buildings (gid serial PRIMARY KEY, edge_id int, the_geom geometry, poly_geom geometry);
            INSERT INTO buildings SELECT 1, 1, geom, ST_Buffer(geom, 4) FROM moving_objects",
    );
    let hint = Hint::of_error(&mut db, "SELECT brknn_load(objects => 'buildings')", "Choose one of them");
    assert!(hint.report.contains(r#""the_geom" and "poly_geom""#), "{}", hint.report);
    assert_eq!(loaded(&mut db, &format!("objects => 'buildings', {}", hint.argument("columns"))), BOTH);

    for (list, names) in [
        (r#"1 id, 1 "Lon", 1 "LON", 1 lat"#, r#""Lon" and "LON""#),
        ("1 id, 1 longitude, 1 lng, 1 lat", r#""longitude" and "lng""#),
        ("1 id, point(1, 1) home, point(1, 1) AS work", r#""home" and "work""#),
        (r#"1 "Gid", 1 "GID", 1 vertex_id"#, r#""Gid" and "GID""#),
    ] {
        replace(&mut db, "twofold", &format!("SELECT {list}"));
        refuses(&mut db, "SELECT brknn_snap('twofold')", Code::AMBIGUOUS_COLUMN, &[names]);
    }

    // The hint keeps the names that the call has given.
    edges(&mut db, "a source, b target, 1000 metres, line way, line copy");
    let hint =
        Hint::of_error(&mut db, &format!("SELECT brknn_load({})", naming(r#""cost": "metres""#)), "Choose one of them");
    assert!(hint.text.contains("metres"));
    assert_eq!(loaded(&mut db, hint.argument("columns")), BOTH);
}

#[test]
fn one_error_lists_every_missing_column() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE links AS SELECT 1 tail, 2 head, 7 minutes; CREATE TABLE nodes (id, lon, lat) AS VALUES (1, 9, 50), (2, 9.01, 50);
            CREATE TABLE depots AS SELECT 1 code, 9.01 east, 50 north; CREATE TABLE vans AS SELECT 1 plate, 1 vertex_id");
    let tables = "'links', 'depots', 'vans', 'nodes'";
    let hint = Hint::of_error(&mut db, &format!("SELECT brknn_load({tables})"), "Name what is missing");
    for words in [
        r#"columns "source", "target" and "cost" of edges"#,
        "depots has no column \"id\", and no columns that give a position",
        "public.vans",
        "tail, head, minutes",
    ] {
        assert!(hint.report.contains(words), "{}", hint.report);
    }
    let fill = |columns: String, name: &&str| columns.replacen("your_column", name, 1);
    let columns = ["tail", "head", "minutes", "code", "east", "north", "plate"]
        .iter()
        .fold(hint.argument("columns").into(), fill);
    assert_eq!(loaded(&mut db, &format!("{tables}, {columns}")), "1|7");

    let misspelt =
        format!("SELECT brknn_load({})", naming(r#""cost": "a", "geom": "b", "speed": null, "oneway": "c""#));
    refuses(&mut db, &misspelt, Code::UNDEFINED_COLUMN, &[r#""a", "b" and "c""#]);
}

#[test]
fn a_column_of_the_wrong_type_is_named() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "a source, b target, now() AS cost, 1000 metres, line geom");
    let hint = Hint::of_error(&mut db, "SELECT brknn_load()", "Name another column with");
    assert!(hint.report.contains("timestamp"));
    assert_eq!(loaded(&mut db, &hint.argument("columns").replace("your_column", "metres")), BOTH);
}

#[test]
fn a_repeated_edge_id_is_dropped_if_guessed_and_else_refused() {
    let Some((_cluster, mut db)) = start() else { return };
    let edge_id = "SELECT edge_id FROM brknn_snap('moving_objects')";
    for (ids, expected) in [("77 osm_id", "NULL"), ("NULLIF(n, 2) gid", "NULL"), (r#"77 "ID", n + 4 fid"#, "5")] {
        edges(&mut db, &format!("{ids}, a u, b v, line geometry"));
        assert_eq!(loaded(&mut db, "directed => false"), BOTH);
        told(&mut db, &["is not used, since it repeats"]);
        assert_eq!(db.text(edge_id), expected);
    }
    edges(&mut db, "77 id, a u, b v, 1000 length, NULL::text oneway, line geometry");
    for arguments in [String::new(), naming(r#""source": "u", "target": "v", "cost": "length""#)] {
        let hint = Hint::of_error(&mut db, &format!("SELECT brknn_load({arguments})"), "Edges need no id unless");
        assert_eq!(loaded(&mut db, hint.argument("columns")), BOTH);
    }
}

#[test]
fn a_stored_network_keeps_its_columns_and_directions() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, "n gid, a u, b v, line");
    db.run("ALTER TABLE moving_objects RENAME id TO fid");
    assert_eq!(loaded(&mut db, ""), BOTH);
    db.run("ALTER TABLE edges ADD id int, ADD source int, ADD target int, ADD cost int DEFAULT 1, ADD reverse_co int DEFAULT -1, ADD oneway bool DEFAULT true;
            ALTER TABLE moving_objects ADD id int DEFAULT 5; INSERT INTO edges (gid, u, v, line) SELECT n + 2, b, a, ST_Reverse(line) FROM road");
    assert_eq!(nearest(&mut db), BOTH);
    assert_eq!(db.text("SELECT directed, edge_count FROM brknn_refresh()"), "f|4");
    assert_eq!(nearest(&mut db), BOTH);
    db.run("ALTER TABLE moving_objects DROP id; ALTER TABLE moving_objects RENAME fid TO gid");
    refuses(&mut db, "SELECT brknn_nearest('{1}', 1)", Code::UNDEFINED_COLUMN, &["\"fid\""]);
}

#[test]
fn sites_that_are_the_objects_are_read_by_the_stored_names() {
    let (_cluster, mut db) = grid::loaded();
    let sites = |table: &str| format!("SELECT * FROM brknn_sites('{table}', 2) ORDER BY 1");
    let expected = db.lines(&sites("moving_objects"));
    db.run(
        r#"CREATE VIEW homes AS SELECT -id id, id home, edge_id road, fraction, 0 vertex_id FROM moving_objects;
              SELECT brknn_load(objects => 'homes', columns => '{"objects": {"id": "home", "edge_id": "road"}}')"#,
    );
    assert_eq!(db.lines(&sites("homes")), expected);
}

#[test]
fn a_primary_key_of_any_type_is_the_id() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, USUAL);
    db.run("CREATE TABLE shops AS TABLE facilities");
    for key in ["'shop-' || id", "md5(id::text)::uuid", "date '2020-01-01' + id", "inet '10.0.0.0' + id", "id::float8"]
    {
        replace(&mut db, "facilities", &format!("SELECT 7 gid, {key} AS code, geom FROM shops"));
        db.run("ALTER TABLE facilities ADD PRIMARY KEY (code); SELECT brknn_load()");
        told(&mut db, &[r#"id is read from "code""#]);
        let found = "SELECT round(distance) FROM brknn_nearest_text('{1}', 2) JOIN facilities ON format('%s', code) = facility_id";
        assert_eq!(db.text(&format!("{found} ORDER BY ST_X(geom)")), "300 1700", "{key}");
    }
    db.run("ALTER TABLE moving_objects ADD day date PRIMARY KEY DEFAULT '2020-02-01'; ALTER TABLE moving_objects DROP id;
            ALTER TABLE edges ADD day date; UPDATE edges SET day = date '2020-03-01' + id; ALTER TABLE edges ADD PRIMARY KEY (day), DROP id, DROP cost, DROP reverse_cost;
            SET DateStyle = 'SQL, DMY'; SELECT brknn_load(); UPDATE edges SET geom = ST_Translate(geom, 0, 1)");
    assert_eq!(db.text("SELECT id, edge_id FROM brknn_snap_text('moving_objects')"), "2020-02-01|2020-03-02");
    for strategy in grid::strategies() {
        db.run(&strategy);
        assert_eq!(db.text("SELECT round(distance) FROM brknn_nearest_text('{2020-02-01}', 1)"), "300");
    }
}

#[test]
fn a_call_that_names_one_column_keeps_the_stored_others() {
    let Some((_cluster, mut db)) = start() else { return };
    edges(&mut db, USUAL);
    replace(&mut db, "moving_objects", r#"SELECT 1 code, 5 gid, 500300 east, 5500005 "Y", utm('POINT(0 0)') geom"#);
    db.run("ALTER TABLE moving_objects ADD PRIMARY KEY (code); SELECT brknn_load(); CREATE VIEW vans AS TABLE moving_objects");
    let call = r#"brknn_batch('{1}', 1, objects => 'vans', columns => '{"objects": {"x": "east"}}')"#;
    assert_eq!(db.text(&format!("SELECT object_id, round(distance) FROM {call}")), "1|300");
}

#[test]
fn an_id_that_was_never_filled_in_yields_to_the_primary_key() {
    let Some((_cluster, mut db)) = super::start() else { return };
    for list in ["line", "a source, b target, 1000 AS cost, line"] {
        super::edges(&mut db, &format!("n ogc_fid, NULL::numeric id, {list}"));
        for table in ["facilities", "moving_objects"] {
            db.run(&format!(
                "ALTER TABLE {table} ADD IF NOT EXISTS ogc_fid serial PRIMARY KEY; UPDATE {table} SET id = NULL"
            ));
        }
        assert_eq!(super::loaded(&mut db, "directed => false"), super::BOTH);
        super::mentions(&mut db, &["guessed for facilities", "ogc_fid"]);
        assert_eq!(db.text("SELECT edge_id FROM brknn_snap('moving_objects')"), "1");
    }
}

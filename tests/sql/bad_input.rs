//! Bad input gets a clear error or warning, and nothing is lost.

use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, refuses, told};

const ABOUT_IDS: [&str; 4] = ["brknn_batch", "brknn_count", "brknn_nearest", "brknn_zone"];

#[test]
fn nothing_asked_gives_no_rows() {
    let (_cluster, mut db) = grid::loaded();
    for function in ABOUT_IDS {
        for arguments in ["'{}', 3", "NULL, 3", "'{1}', NULL"] {
            assert_eq!(db.text(&format!("SELECT count(*) FROM {function}({arguments})")), "0");
        }
        let rows = |ids: &str| format!("SELECT * FROM {function}('{ids}', 3) r ORDER BY r");
        assert_eq!(db.lines(&rows("{{2, 1}, {1, 2}}")), db.lines(&rows("{1, 2}")));
    }
    assert_eq!(db.text("SELECT count(*) FROM brknn_nearest('{9999}', 3)"), "0");
    assert_eq!(db.text("SELECT * FROM brknn_sites(NULL, 3); SELECT * FROM brknn_snap(NULL)"), "");
}

#[test]
fn bad_arguments_are_named() {
    let (_cluster, mut db) = grid::loaded();
    let invalid = Code::INVALID_PARAMETER_VALUE;
    for function in ABOUT_IDS {
        let call = |arguments: &str| format!("SELECT * FROM {function}({arguments})");
        refuses(&mut db, &call("'{1, NULL}', 3"), Code::NULL_VALUE_NOT_ALLOWED, &["element 2"]);
        for k in ["0", "-1"] {
            refuses(&mut db, &call(&format!("'{{1}}', {k}")), invalid.clone(), &["1 or more", k]);
        }
        for limit in ["-1", "NaN"] {
            refuses(
                &mut db,
                &call(&format!("'{{1}}', 3, max_distance => '{limit}'")),
                invalid.clone(),
                &["0 or more", limit],
            );
        }
        assert_eq!(db.lines(&call("'{1}', 3, max_distance => 'Infinity'")), db.lines(&call("'{1}', 3")));
        refuses(
            &mut db,
            &call("'{1}', 3, 'bike'"),
            Code::UNDEFINED_OBJECT,
            &["\"bike\"", "default", "brknn_load(network => 'bike')"],
        );
        refuses(&mut db, &call("'{1}', 3, NULL"), Code::NULL_VALUE_NOT_ALLOWED, &["network"]);
    }
    refuses(&mut db, "SELECT * FROM brknn_batch('{1, 77}', 3)", invalid.clone(), &["facility 77"]);
    refuses(&mut db, "SELECT brknn_load(travel => 'up')", invalid.clone(), &["\"up\"", "from_facility"]);
    refuses(&mut db, "SELECT brknn_load(max_snap_distance => -1)", invalid.clone(), &["max_snap_distance"]);
    refuses(&mut db, "SELECT brknn_load(min_component_size => -1)", invalid.clone(), &["min_component_size"]);
    refuses(&mut db, "SELECT brknn_load(network => repeat('x', 9000))", invalid.clone(), &["255"]);
    refuses(&mut db, "SELECT brknn_load(track_changes => NULL)", Code::NULL_VALUE_NOT_ALLOWED, &["track_changes"]);
    refuses(&mut db, "SELECT brknn_drop('bike')", Code::UNDEFINED_OBJECT, &["bike"]);
    refuses(&mut db, "SELECT brknn_refresh(repeat('x', 3000000))", Code::PROGRAM_LIMIT_EXCEEDED, &["too long"]);
    refuses(&mut db, "SET brknn.method = fast", invalid, &["auto, light, index"]);
    refuses(&mut db, "SELECT brknn_note_write('edges')", Code::E_R_I_E_TRIGGER_PROTOCOL_VIOLATED, &["triggers"]);
    refuses(&mut db, "SELECT brknn_track()", Code::E_R_I_E_TRIGGER_PROTOCOL_VIOLATED, &["triggers"]);
    check(&mut db);
}

#[test]
fn wrong_tables_and_columns_are_named_with_what_there_is() {
    let (_cluster, mut db) = grid::loaded();
    let load = |columns: &str| format!("SELECT brknn_load(columns => '{columns}')");
    let invalid = Code::INVALID_PARAMETER_VALUE;
    refuses(
        &mut db,
        &load(r#"{"egdes": {}}"#),
        invalid.clone(),
        &["\"egdes\"", "edges, vertices, facilities, objects", "HINT"],
    );
    refuses(&mut db, &load(r#"{"edges": {"cots": "a"}}"#), invalid.clone(), &["\"cots\"", "reverse_cost"]);
    refuses(&mut db, &load(r#"{"objects": {"x": "a", "vertex_id": "b"}}"#), invalid.clone(), &["more than one kind"]);
    for shapeless in ["[]", r#"{"edges": 1}"#, r#"{"edges": {"cost": 1}}"#, &("[".repeat(300) + &"]".repeat(300))] {
        refuses(&mut db, &load(shapeless), invalid.clone(), &["must be"]);
    }
    refuses(
        &mut db,
        &load(r#"{"edges": {"cost": "length"}}"#),
        Code::UNDEFINED_COLUMN,
        &["\"length\"", "source, target, cost", "columns =>"],
    );
    db.run("CREATE TABLE worded (id date, vertex_id int, x int, y int); CREATE TABLE points (id int, x int, y int); CREATE SEQUENCE counter;
            CREATE VIEW nameless AS SELECT source, target, cost, reverse_cost FROM edges");
    refuses(
        &mut db,
        "SELECT brknn_load(facilities => 'worded')",
        Code::DATATYPE_MISMATCH,
        &["\"id\"", "type date", "bigint"],
    );
    refuses(&mut db, "SELECT brknn_load(facilities => 'edges')", Code::UNDEFINED_COLUMN, &["position", "vertex_id"]);
    refuses(
        &mut db,
        "SELECT brknn_load(facilities => 'points')",
        Code::OBJECT_NOT_IN_PREREQUISITE_STATE,
        &["no coordinates"],
    );
    refuses(&mut db, "SELECT brknn_load('nameless')", Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["no ids"]);
    for relation in ["'counter'", "'edges_pkey'", "0", "4000000000"] {
        refuses(
            &mut db,
            &format!("SELECT brknn_load({relation}::regclass)"),
            Code::WRONG_OBJECT_TYPE,
            &["not a table"],
        );
        refuses(
            &mut db,
            &format!("SELECT brknn_snap({relation}::regclass)"),
            Code::WRONG_OBJECT_TYPE,
            &["not a table"],
        );
    }
    check(&mut db);

    db.run("ALTER TABLE moving_objects RENAME TO couriers; SELECT brknn_load()");
    refuses(&mut db, BATCH, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["no objects table", "objects =>"]);
    db.run("ALTER TABLE edges RENAME TO ways");
    refuses(&mut db, "SELECT brknn_load()", Code::UNDEFINED_TABLE, &["\"edges\"", "couriers, facilities", "edges =>"]);
}

#[test]
fn a_bad_row_fails_the_load_and_the_earlier_network_stays() {
    let (_cluster, mut db) = grid::loaded();
    let (null, repeated) = (Code::NULL_VALUE_NOT_ALLOWED, Code::UNIQUE_VIOLATION);
    for (table, row, code, words) in [
        ("edges", "NULL, 5, 6, 1, 1", null.clone(), "the edge from 5 to 6 in public.bad has a null id"),
        ("edges", "900, NULL, 6, 1, 1", null.clone(), "edge 900 in public.bad has a null source"),
        ("edges", "900, 5, NULL, 1, 1", null.clone(), "null target"),
        ("edges", "7, 5, 6, 1, 1", repeated.clone(), "edge id 7"),
        ("edges", "900.5, 5, 6, 1, 1", Code::DATA_EXCEPTION, "900.5 in public.bad"),
        ("edges", "900, 5, 6, 1e300, 1", Code::NUMERIC_VALUE_OUT_OF_RANGE, "edge 900"),
        ("facilities", "NULL, 5, 0.5", null, "on edge 5"),
        ("facilities", "7, 5, 0.5", repeated, "facility id 7"),
    ] {
        let sql =
            format!("CREATE VIEW bad AS TABLE {table} UNION ALL SELECT {row}; SELECT brknn_load({table} => 'bad')")
                .replace("SELECT NULL,", "SELECT NULL::int,");
        refuses(&mut db, &sql, code, &[words]);
        check(&mut db);
        assert!(!db.stat("built").contains("roads"));
    }
}

#[test]
fn unknown_costs_close_a_direction_with_a_warning() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("UPDATE edges SET cost = -1 WHERE id IN (20, 31, 43);
            CREATE VIEW odd AS SELECT id, source, target, CASE id WHEN 20 THEN NULL WHEN 31 THEN 'NaN' WHEN 43 THEN 'Infinity' ELSE cost END AS cost, reverse_cost FROM edges;
            SELECT brknn_load('odd')");
    told(&mut db, &["WARNING", "2 edges", "edge 20"]);
    check(&mut db);
}

#[test]
fn objects_that_cannot_be_placed_are_left_out() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("ALTER TABLE moving_objects DROP CONSTRAINT moving_objects_pkey, ALTER id DROP NOT NULL;
            INSERT INTO edges VALUES (900, 1, 2, -1, -1); INSERT INTO moving_objects VALUES (1, 40, 0.5), (301, NULL, NULL); SELECT brknn_load()");
    told(&mut db, &["1 object id repeats"]);
    assert_eq!(check(&mut db).iter().filter(|row| row.1 == 1).count(), 6);
    told(&mut db, &["1 object id repeats"]);
    db.run("DELETE FROM moving_objects WHERE (id, edge_id) = (1, 40)");
    let expected = check(&mut db);
    assert_eq!((db.stat("objects_skipped"), db.notices()), ("1".into(), vec![]));

    db.run("INSERT INTO moving_objects VALUES (302, 999, 0.5), (303, 900, 0.5), (304, 1, 1.5), (305, 1, 'NaN'), (NULL, 1, 0.5)");
    assert_eq!(db.pairs(BATCH), expected);
    told(&mut db, &["WARNING", "5 objects", "object 302: no such edge"]);
    assert_eq!(db.stat("objects_skipped"), "6");
    assert_eq!(
        db.lines("SELECT status FROM brknn_snap('moving_objects') WHERE status <> 'ok' ORDER BY id"),
        [
            "null position",
            "no such edge",
            "inside an edge that is closed both ways",
            "fraction outside 0 to 1",
            "fraction outside 0 to 1",
            "null id"
        ]
    );
}

#[test]
fn asking_about_what_was_left_out_warns() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("INSERT INTO facilities VALUES (50, 999, 0.5), (51, NULL, NULL)");
    assert_eq!(db.text("SELECT facility_count FROM brknn_load()"), "12");
    told(&mut db, &["2 facilities", "facility 50: no such edge"]);
    assert_eq!(db.text("SELECT * FROM brknn_batch('{50}', 3)"), "");
    told(&mut db, &["1 facility", "facility 50"]);
    assert_eq!(
        db.text("SELECT facility_id, object_count IS NULL FROM brknn_count('{1, 51}', 3) ORDER BY 1"),
        "1|f 51|t"
    );
    told(&mut db, &["facility 51: null position"]);
    db.run("CREATE TABLE sites (id, vertex_id) AS VALUES (1, 5), (1, 50), (2, 999)");
    assert_eq!(db.text("SELECT site_id, object_count IS NULL FROM brknn_sites('sites', 3) ORDER BY 1"), "1|f 1|f 2|t");
    told(&mut db, &["1 site", "site 2: no such vertex"]);
}

#[test]
fn an_error_in_a_users_view_arrives_whole() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE FUNCTION fail(bigint) RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN
                IF $1 = 150 THEN RAISE 'déjà vu' USING ERRCODE = 'U0001', HINT = 'a hint'; END IF; RETURN $1; END $$;
            CREATE VIEW failing AS SELECT fail(id) id, edge_id, fraction FROM moving_objects",
    );
    for sql in ["SELECT brknn_batch('{1}', 3, objects => 'failing')", "SELECT brknn_load(facilities => 'failing')"] {
        refuses(&mut db, sql, Code::from_code("U0001"), &["déjà vu", "a hint"]);
        db.run(&format!(
            "DO $$ BEGIN {}; EXCEPTION WHEN SQLSTATE 'U0001' THEN PERFORM brknn_count('{{1}}', 3); END $$",
            sql.replace("SELECT", "PERFORM")
        ));
        check(&mut db);
    }
}

#[test]
fn a_reference_that_is_not_whole_names_nothing() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE odd (id, edge_id, fraction) AS VALUES (1, 'NaN'::numeric, 0.5), (2, 1.5, 0.5), (3, 1.0, 0.5)");
    assert_eq!(db.lines("SELECT status FROM brknn_snap('odd') ORDER BY id"), ["no such edge", "no such edge", "ok"]);
}

//! The `_text` twins, and when a plain function sends its caller to one.

use brknn_harness::{Cluster, Db};
use postgres::error::SqlState as Code;
use postgres_types::Type;
use uuid::Uuid;

use crate::grid::{self, refuses, told};
use crate::hint::Hint;

const WEST: &str = "aaaaaaaa-0000-4000-8000-0000000000a1";
const EAST: &str = "aaaaaaaa-0000-4000-8000-0000000000a2";

/// One road of two edges, a shop at each end, and vans 30 and 150 from the west end.
pub fn street() -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION brknn;
         CREATE TABLE edges (id text, source text, target text, cost float8, reverse_cost float8);
         CREATE TABLE facilities (id uuid, vertex_id text);
         CREATE TABLE moving_objects (id text, edge_id text, fraction float8);
         INSERT INTO edges VALUES ('link-a', 'west', 'middle', 100, 100), ('link-b', 'middle', 'east', 100, 100);
         INSERT INTO facilities VALUES ('{WEST}', 'west'), ('{EAST}', 'east');
         INSERT INTO moving_objects VALUES ('007', 'link-a', 0.3), ('7', 'link-b', 0.5);
         SELECT brknn_load()"
    ));
    (cluster, db)
}

/// Makes a call that must fail, and then again with the function that its hint names.
#[track_caller]
fn by_the_twin(db: &mut Db, function: &str, arguments: &str, words: &str) -> Vec<String> {
    let sql = format!("SELECT * FROM {function}({arguments}) r ORDER BY r");
    refuses(db, &sql, Code::DATATYPE_MISMATCH, &[words]);
    let hint = Hint::of_error(db, &sql, "which takes ids of any type");
    db.lines(&sql.replace(function, hint.text.split([' ', ',']).nth(1).unwrap()))
}

#[test]
fn a_plain_function_needs_whole_ids_only_of_the_kinds_that_it_shows() {
    let (_cluster, mut db) = street();
    let west = format!("facility id {WEST} is not a whole number");
    assert_eq!(by_the_twin(&mut db, "brknn_nearest", "ARRAY[7], 1", &west), [format!("7|{EAST}|50|1")]);
    for function in ["brknn_batch", "brknn_count", "brknn_zone"] {
        refuses(
            &mut db,
            &format!("SELECT {function}('{{1}}', 1)"),
            Code::DATATYPE_MISMATCH,
            &[&west, &format!("{function}_text")],
        );
    }

    db.run("ALTER TABLE facilities ALTER id TYPE text USING right(id::text, 1)");
    assert_eq!(db.text("SELECT * FROM brknn_count('{1, 2}', 1) ORDER BY 1"), "1|1 2|1");
    assert_eq!(db.text("SELECT * FROM brknn_sites('facilities', 2) ORDER BY 1"), "1|1 2|1");
    assert_eq!(by_the_twin(&mut db, "brknn_batch", "ARRAY[1, 2], 1", "object id 007"), ["1|007|30", "2|7|50"]);
    assert_eq!(by_the_twin(&mut db, "brknn_nearest", "ARRAY[7], 1", "object id 007"), ["7|2|50|1"]);
    assert_eq!(by_the_twin(&mut db, "brknn_sites", "'moving_objects', 1", "site id 007"), ["007|1", "7|1"]);
    assert_eq!(by_the_twin(&mut db, "brknn_zone", "ARRAY[2], 1", "edge id link-a"), ["2|link-b|middle|east|0|1|NULL"]);

    db.run("UPDATE moving_objects SET id = '-8' WHERE id = '007'");
    assert_eq!(db.text("SELECT * FROM brknn_batch('{1, 2}', 1) ORDER BY 1"), "1|-8|30 2|7|50");
    db.run("UPDATE edges SET id = ascii(right(id, 1)); UPDATE moving_objects SET edge_id = ascii(right(edge_id, 1))");
    assert_eq!(by_the_twin(&mut db, "brknn_snap", "'facilities'", "vertex id east")[0], "1|97|west|middle|0|0|ok");

    db.run("ALTER TABLE moving_objects ALTER id TYPE uuid USING md5(id)::uuid; SET brknn.object_access = probe");
    assert_eq!(by_the_twin(&mut db, "brknn_nearest", "ARRAY[7], 1", "object ids are uuids"), [""; 0]);
}

#[test]
fn the_hint_updates_an_extension_that_has_no_twins_yet() {
    let (_cluster, mut db) = street();
    db.run("DROP EXTENSION brknn; CREATE EXTENSION brknn VERSION '1.0.0'; SELECT brknn_load()");
    let hint = Hint::of_error(&mut db, "SELECT brknn_nearest(ARRAY[7], 1)", "after updating the extension");
    assert!(hint.text.contains("brknn_nearest_text"));
    hint.follow(&mut db);
    assert_eq!(db.text("SELECT distance FROM brknn_nearest_text(ARRAY[7], 1)"), "50");
}

#[test]
fn an_array_may_have_any_type_of_id_or_none() {
    let (_cluster, mut db) = street();
    db.run("CREATE DOMAIN name_of_van AS varchar(5); CREATE DOMAIN vans AS text[]");
    let asking = |ids: &str| format!("SELECT object_id, distance FROM brknn_nearest_text({ids}, 1) ORDER BY 2");
    for kind in
        ["text", "varchar", "char(4)", "name_of_van", "smallint", "int", "bigint", "numeric(4, 2)", "real", "float8"]
    {
        assert_eq!(db.text(&asking(&format!("'{{7, 7, 9}}'::{kind}[]"))), "7|50", "{kind}");
    }
    for both in ["'{007, 7}'", "'{{7}, {007}}'", "'{007, 7, 07, \" 7\"}'::vans", "ARRAY['7', '007']"] {
        assert_eq!(db.text(&asking(both)), "007|30 7|50", "{both}");
    }
    for nothing in ["NULL", "'{}'", "'{}'::uuid[]", "ARRAY[gen_random_uuid()]"] {
        assert_eq!(db.text(&asking(nothing)), "", "{nothing}");
    }
    refuses(&mut db, &asking("'{7, NULL}'"), Code::NULL_VALUE_NOT_ALLOWED, &["element 2 of object_ids"]);
    refuses(&mut db, &asking("ARRAY[7.5]"), Code::DATA_EXCEPTION, &["7.5"]);
    refuses(&mut db, &asking("ARRAY[repeat('x', 2000000)]"), Code::PROGRAM_LIMIT_EXCEEDED, &["An id"]);
    let hint = Hint::of_error(&mut db, &asking("'{7}'::oid[]"), "Cast the array with");
    assert!(hint.report.contains("object_ids is an array of oid") && hint.text.contains("::text[]"));
    assert_eq!(db.text(&asking("'{7}'::oid[]::text[]")), "7|50");

    let counting = |id: &str| format!("SELECT * FROM brknn_count_text(ARRAY['{id}'], 1)");
    for spelling in [WEST.to_uppercase(), WEST.replace('-', ""), format!("{{{WEST}}}")] {
        assert_eq!(db.text(&counting(&spelling)), format!("{WEST}|1"));
    }
    for unknown in ["shop", &WEST.replace("a1", "a3")] {
        refuses(&mut db, &counting(unknown), Code::INVALID_PARAMETER_VALUE, &[&format!("facility {unknown} does not")]);
    }
}

#[test]
fn a_driver_binds_arrays_of_uuids_and_of_text() {
    let (_cluster, mut db) = street();
    let shops: Vec<Uuid> = [WEST, EAST].map(|id| id.parse().unwrap()).into();
    let expected = [(shops[0], "007".to_string()), (shops[1], "7".to_string())];
    let sql = |ids: &str| format!("SELECT facility_id::uuid, object_id FROM brknn_batch_text({ids}, $2) ORDER BY 1");
    let statements = [
        db.client.prepare(&sql("$1::uuid[]")).unwrap(),
        db.client.prepare_typed(&sql("$1"), &[Type::UUID_ARRAY]).unwrap(),
        db.client.prepare(&sql("$1")).unwrap(),
    ];
    assert_eq!(statements[2].params(), [Type::TEXT_ARRAY, Type::INT4]);
    // From the sixth run on, a statement may have a generic plan.
    for statement in statements.iter().flat_map(|statement| [statement; 7]) {
        let rows = match statement.params()[0] {
            Type::UUID_ARRAY => db.client.query(statement, &[&shops, &1]),
            _ => db.client.query(statement, &[&vec![WEST, EAST], &1]),
        };
        assert_eq!(rows.unwrap().iter().map(|row| (row.get(0), row.get(1))).collect::<Vec<(Uuid, String)>>(), expected);
    }
}

#[test]
fn text_ids_break_ties_by_length_and_then_by_bytes() {
    let (_cluster, mut db) = street();
    db.run(
        "TRUNCATE facilities; ALTER TABLE facilities ALTER id TYPE text;
         INSERT INTO facilities SELECT unnest('{10, 9, a, B, \"\", \"a \", é, -1, 009}'::text[]), 'west'",
    );
    for strategy in grid::strategies() {
        db.run(&strategy);
        let ranked = db.lines("SELECT facility_id FROM brknn_nearest_text('{7}', 8) ORDER BY rank");
        assert_eq!(ranked, ["", "9", "B", "a", "-1", "10", "a ", "é"], "{strategy}");
    }
}

#[test]
fn messages_show_the_users_own_ids() {
    let (_cluster, mut db) = street();
    let (null, repeated) = (Code::NULL_VALUE_NOT_ALLOWED, Code::UNIQUE_VIOLATION);
    for (table, row, code, words) in [
        ("edges", "'link-b', 'x', 'y', 1, 1", repeated.clone(), "edge id link-b is repeated"),
        ("edges", "NULL, 'x', 'y z', 1, 1", null.clone(), "the edge from x to \"y z\" in"),
        ("edges", "'ramp', NULL, 'y', 1, 1", null.clone(), "edge ramp in"),
        ("edges", "'ramp', 'x', '', 1, 1", null.clone(), "has a null target"),
        ("edges", "'ramp', 'x', 'y', 1e300, 1", Code::NUMERIC_VALUE_OUT_OF_RANGE, "cost 1e300 of edge ramp is"),
        ("facilities", "NULL, 'middle'", null, "at vertex middle"),
        ("facilities", &format!("'{EAST}', 'west'"), repeated.clone(), &format!("facility id {EAST} is repeated")),
    ] {
        refuses(&mut db, &format!("INSERT INTO {table} VALUES ({row}); SELECT brknn_load()"), code, &[words]);
    }
    let vertices = |rows: &str| format!("CREATE TABLE vertices (id, lon, lat) AS VALUES {rows}; SELECT brknn_load()");
    refuses(&mut db, &vertices("('east', 1, 2), ('east', 2, 1)"), repeated, &["vertex id east is repeated"]);
    refuses(&mut db, &vertices("('far', 1, 200)"), Code::DATA_EXCEPTION, &["vertex far has"]);

    db.notices();
    db.run("INSERT INTO moving_objects VALUES ('van-10', 'link-c', 0), ('van-9', 'LINK-A', 0), ('van-a', 'link-a', 2)");
    db.run("INSERT INTO moving_objects VALUES ('offline', '', 0)");
    db.run(&format!("SELECT brknn_batch_text('{{{WEST}}}', 1)"));
    told(&mut db, &["3 objects", "object van-9: no such edge"]);
    db.run(&format!("UPDATE facilities SET vertex_id = 'north' WHERE id = '{EAST}'; SELECT brknn_load()"));
    told(&mut db, &[&format!("facility {EAST}: no such vertex")]);
    assert_eq!(db.text(&format!("SELECT * FROM brknn_count_text('{{{EAST}}}', 1)")), format!("{EAST}|NULL"));
    told(&mut db, &[&format!("facility {EAST}: no such vertex")]);
    db.run("DELETE FROM facilities; UPDATE edges SET cost = NULL; SELECT brknn_load()");
    told(&mut db, &["2 edges", "The first is edge link-a."]);
}

#[test]
fn a_number_that_cannot_be_an_id_is_refused() {
    let (_cluster, mut db) = street();
    let snapping = |id: &str| {
        format!(
            "DROP VIEW IF EXISTS one; CREATE VIEW one AS SELECT {id} AS id, 'west' vertex_id; SELECT id FROM brknn_snap_text('one')"
        )
    };
    for (id, printed) in [
        ("9007199254740991::float8", "9007199254740991"),
        ("-16777215::real", "-16777215"),
        ("'-0'::float8", "0"),
        ("1e15::float8", "1000000000000000"),
    ] {
        assert_eq!(db.text(&snapping(id)), printed);
    }
    for id in ["9007199254740993::float8", "(-16777217)::real"] {
        let hint = Hint::of_error(&mut db, &snapping(id), "Import the ids again");
        assert!(hint.report.contains("in public.one is a float too large") && hint.text.contains("::bigint"));
        assert_eq!(db.text(&snapping(&format!("{id}::bigint"))), db.text(&format!("SELECT {id}::bigint")));
    }
    for id in ["1.5::float8", "'NaN'::real", "'Infinity'::float8", "1e30::numeric"] {
        refuses(&mut db, &snapping(id), Code::DATA_EXCEPTION, &["in public.one is not a whole number"]);
        assert!(Hint::of_error(&mut db, &snapping(id), "Text can hold any id").text.contains("::text"));
        assert_eq!(db.text(&snapping(&format!("{id}::text"))), db.text(&format!("SELECT {id}")));
    }
}

#[test]
fn edge_ids_that_change_at_each_reading_are_refused() {
    let (_cluster, mut db) = street();
    db.run("CREATE VIEW drawn AS SELECT gen_random_uuid() id, source, target, cost, reverse_cost FROM edges");
    Hint::of_error(&mut db, "SELECT brknn_load('drawn')", "Store the view's rows in a table");
    assert_eq!(db.text("CREATE TABLE stored AS TABLE drawn; SELECT edge_count FROM brknn_load('stored')"), "2");
}

#[test]
fn privileges_and_row_security_hold_for_the_twins() {
    let (cluster, mut db) = street();
    db.run("CREATE USER reader; GRANT SELECT ON edges, facilities, moving_objects TO reader");
    let mut reader = cluster.connect_to("postgres", "reader");
    let shops = format!("'{{{WEST}, {EAST}}}', 1");
    let (vans, table) = ("'{7, 007}', 1", "'moving_objects'");
    let sites = format!("{table}, 1");
    let calls = [
        ("batch", &*shops),
        ("nearest", vans),
        ("sites", &sites),
        ("snap", table),
        ("count", &shops),
        ("zone", &shops),
    ]
    .map(|(function, arguments)| format!("SELECT * FROM brknn_{function}_text({arguments}) r ORDER BY r"));
    for (table, calls) in [("edges", &calls[..]), ("facilities", &calls), ("moving_objects", &calls[..5])] {
        calls.iter().for_each(|call| assert_eq!(reader.lines(call), db.lines(call)));
        db.run(&format!("REVOKE SELECT ON {table} FROM reader"));
        calls.iter().for_each(|call| refuses(&mut reader, call, Code::INSUFFICIENT_PRIVILEGE, &[table]));
        db.run(&format!("GRANT SELECT ON {table} TO reader"));
    }

    db.run(
        "ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON moving_objects USING (id = '7')",
    );
    for strategy in grid::strategies() {
        reader.run(&strategy);
        for call in &calls[..4] {
            let rows = reader.lines(call);
            assert!(rows.len() == 1 && !rows[0].contains("007"), "{call}: {rows:?}");
        }
        assert_eq!(reader.text(&calls[4]), format!("{WEST}|0 {EAST}|1"));
    }
    db.run(
        "ALTER TABLE facilities ENABLE ROW LEVEL SECURITY; CREATE POLICY one ON facilities USING (vertex_id = 'east')",
    );
    for call in calls.iter().map(String::as_str).chain(["SELECT brknn_count('{1}', 1)"]) {
        refuses(&mut reader, call, Code::INSUFFICIENT_PRIVILEGE, &["row-level security"]);
    }
}

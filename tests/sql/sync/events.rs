//! The events are exactly what has changed.

use brknn_oracle::Rules;
use fastrand::Rng;
use postgres::error::SqlState as Code;

use super::{MEMBERS, MOVE, SYNC, check, check_against, check_thrice, held, with_members};
use crate::answers::fill_at_random;
use crate::grid::{self, refuses, strategies};

#[test]
fn events_agree_with_brute_force_on_awkward_networks() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(MEMBERS);
    db.run(
        "CREATE TABLE vertices (id int, x int, y int); ALTER TABLE moving_objects DROP CONSTRAINT moving_objects_pkey;
            CREATE INDEX ON moving_objects (edge_id)",
    );
    let mut events = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (facilities, objects) = fill_at_random(&mut db, &mut rng);
        let rules = Rules { from_facility: rng.bool(), ..Rules::default() };
        db.run(&format!("SELECT brknn_load(travel => '{}_facility')", if rules.from_facility { "from" } else { "to" }));
        let (k, limit) = (rng.usize(1..6), [1e9, 1e9, 16.0, 0.0][rng.usize(..4)]);
        for strategy in strategies() {
            let (object, facility) = (rng.i64(-2..objects - 2), rng.i64(-2..facilities - 2));
            let changes = [
                format!("UPDATE moving_objects SET edge_id = 0, fraction = 0.25 WHERE id = {object}"),
                format!("UPDATE moving_objects SET id = -2 WHERE id = {object}"),
                format!("UPDATE moving_objects SET edge_id = NULL WHERE id = {object}"),
                format!("DELETE FROM moving_objects WHERE id = {object}"),
                format!("DELETE FROM facilities WHERE id = {facility}"),
                format!("UPDATE edges SET cost = {} WHERE id % 3 = {}", [-1, 0, 8, 40][rng.usize(..4)], rng.u8(..3)),
            ];
            db.run(&format!("{strategy}; {}", changes[rng.usize(..changes.len())]));
            let batch: Vec<i64> = (-2..facilities).filter(|_| rng.u8(..6) > 0).collect();
            let mut answer = grid::oracle(&mut db, rules).rows(k);
            answer.retain(|row| row.2 <= limit && batch.contains(&row.0));
            let twin = ["", "_text"][rng.usize(..2)];
            let sync = format!(
                "SELECT * FROM brknn_sync{twin}('members', ARRAY{batch:?}::bigint[], {k}, max_distance => {limit})"
            );
            events += check_against(&mut db, &sync, &answer);
        }
    }
    assert!(events > 500, "{events}");
}

#[test]
fn what_goes_away_exits_and_what_stays_is_not_written() {
    let (_cluster, mut db) = with_members();
    db.run("ALTER TABLE members ADD serial serial");
    assert_eq!(check(&mut db), 600);
    for change in [
        MOVE,
        "DELETE FROM moving_objects WHERE id = 1",
        "UPDATE moving_objects SET edge_id = NULL WHERE id = 2",
        "DELETE FROM facilities WHERE id = 3",
        "UPDATE edges SET cost = 8, reverse_cost = 8",
    ] {
        db.run(&format!("CREATE TEMP TABLE earlier AS SELECT *, ctid place FROM members; {change}"));
        assert!(check(&mut db) > 0, "{change}");
        let rewritten = "SELECT count(*) FROM members m JOIN earlier e USING (facility_id, object_id)
                         WHERE (m.serial, m.ctid) <> (e.serial, e.place); DROP TABLE earlier";
        assert_eq!(db.text(rewritten), "0");
    }
    assert!(check_against(&mut db, "SELECT * FROM brknn_sync('members', '{}', 3)", &[]) > 500);
}

#[test]
fn calls_in_one_statement_or_transaction_see_each_other() {
    let (_cluster, mut db) = with_members();
    let answer = grid::expected(&mut db);
    check_against(&mut db, &format!("{SYNC} UNION ALL {SYNC}"), &answer);
    for level in ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"] {
        let before = held(&mut db);
        db.run(&format!("BEGIN ISOLATION LEVEL {level}"));
        check_thrice(&mut db);
        db.run(&format!("{MOVE}; SAVEPOINT moved"));
        let events = check(&mut db);
        db.run("ROLLBACK TO moved");
        assert_eq!(check(&mut db), events);
        db.run("ROLLBACK");
        assert_eq!(held(&mut db), before);
    }
}

#[test]
fn more_rows_than_one_statement_writes() {
    let (_cluster, mut db) = with_members();
    db.run(
        "INSERT INTO members SELECT 1, -n FROM generate_series(1, 270000) n;
            CREATE VIEW crowd AS SELECT generate_series(1, 90000) id, 1 vertex_id",
    );
    let sync = SYNC.replace("3)", "3, objects => 'crowd')");
    let counts = format!("SELECT change, count(*) FROM ({sync}) events GROUP BY 1 ORDER BY 1");
    assert_eq!(db.text(&counts), "enter|270000 exit|270000");
    assert_eq!(db.text("SELECT count(*), count(DISTINCT object_id), min(object_id) FROM members"), "270000|90000|1");
}

#[test]
fn ids_of_any_type_enter_and_exit() {
    let (_cluster, mut db) = grid::unloaded();
    for (n, (id, column)) in [
        ("md5(id::text)::uuid", "uuid"),
        ("md5(id::text)::uuid", "text"),
        ("md5(id::text)::uuid::text", "uuid"),
        ("repeat('é', 70) || id", "varchar(80)"),
        ("('n' || id)::char(9)", "char(6)"),
    ]
    .into_iter()
    .enumerate()
    {
        db.run(&format!(
            "CREATE VIEW shops{n} AS SELECT {id} id, edge_id, fraction FROM facilities;
             CREATE VIEW vans{n} AS SELECT {id} id, edge_id, fraction FROM moving_objects;
             CREATE TABLE members (facility_id {column}, object_id {column}); SELECT brknn_load('edges', 'shops{n}', 'vans{n}')"
        ));
        let ids = format!("ARRAY(SELECT id FROM shops{n})");
        let table = "SELECT facility_id::text, object_id::text FROM members";
        for _ in 0..2 {
            db.run(MOVE);
            let expected = db.lines(&format!(
                "SELECT facility_id, object_id, CASE WHEN distance IS NULL THEN 'exit' ELSE 'enter' END, distance
                 FROM ({table}) m FULL JOIN brknn_batch_text({ids}, 3) b USING (facility_id, object_id)
                 WHERE m.object_id IS NULL OR b.object_id IS NULL ORDER BY 1, 2"
            ));
            let sync = format!("SELECT * FROM brknn_sync_text('members', {ids}, 3) ORDER BY 1, 2");
            assert!(!expected.is_empty() && db.lines(&sync) == expected, "{id} in {column}");
            assert_eq!((db.text(&sync), db.lines(table).len()), (String::new(), 600));
        }
        refuses(&mut db, "SELECT brknn_sync('members', '{}', 3)", Code::DATATYPE_MISMATCH, &["brknn_sync_text"]);
        db.run("DROP TABLE members");
    }
}

#[test]
fn bad_arguments_change_nothing() {
    let (_cluster, mut db) = with_members();
    check(&mut db);
    for (call, code, word) in [
        ("sync(NULL, '{1}', 3)", Code::NULL_VALUE_NOT_ALLOWED, "members"),
        ("sync('members', NULL, 3)", Code::NULL_VALUE_NOT_ALLOWED, "facility_ids"),
        ("sync_text('members', NULL, 3)", Code::NULL_VALUE_NOT_ALLOWED, "facility_ids"),
        ("sync('members', '{1, NULL}', 3)", Code::NULL_VALUE_NOT_ALLOWED, "element 2"),
        ("sync('members', '{1}', NULL)", Code::NULL_VALUE_NOT_ALLOWED, "k must"),
        ("sync('members', '{1}', 0)", Code::INVALID_PARAMETER_VALUE, "k must"),
        ("sync('members', '{1}', 3, max_distance => -1)", Code::INVALID_PARAMETER_VALUE, "max_distance"),
        ("sync('members', '{}', 3, 'absent')", Code::UNDEFINED_OBJECT, "absent"),
        ("sync_text('members', '{one}', 3)", Code::INVALID_PARAMETER_VALUE, "facility one"),
    ] {
        refuses(&mut db, &format!("SELECT brknn_{call}"), code, &[word]);
    }
    db.run("BEGIN READ ONLY");
    refuses(&mut db, SYNC, Code::READ_ONLY_SQL_TRANSACTION, &["brknn_sync"]);
    db.run("ROLLBACK");
    db.run("CREATE VIEW endless AS SELECT generate_series(1, 1e15::bigint) id, 1 vertex_id");
    let endless = "SET LOCAL statement_timeout = 200; SELECT brknn_sync('members', '{1}', 3, objects => 'endless')";
    refuses(&mut db, endless, Code::QUERY_CANCELED, &["timeout"]);
    assert_eq!(check(&mut db), 0);
}

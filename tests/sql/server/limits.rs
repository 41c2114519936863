//! The stated limits on what a call takes and keeps.

use postgres::error::SqlState as Code;

use crate::grid::{self, refuses};
use crate::hint::Hint;

/// Without the limit, reading this would never end.
const ENDLESS: &str = "CREATE VIEW endless AS SELECT generate_series(1, 1e15::bigint) id, 5 vertex_id";

#[test]
fn k_has_no_upper_limit() {
    let (_cluster, mut db) = grid::loaded();
    db.run("ANALYZE");
    for call in [
        "batch('{1, 2}', @)",
        "nearest('{1, 2}', @)",
        "sites('facilities', @)",
        "zone('{1}', @)",
        "objects_near(55, @)",
    ] {
        let rows = |k: &str| format!("SELECT r::text FROM brknn_{} r ORDER BY 1", call.replace('@', k));
        assert_eq!(db.lines(&rows("2147483647")), db.lines(&rows("1000")), "{call}");
        let estimate = |db: &mut brknn_harness::Db, k: &str| db.lines(&format!("EXPLAIN {}", rows(k)));
        assert_eq!(estimate(&mut db, "2147483647"), estimate(&mut db, "1000"));
    }
}

#[test]
fn an_array_over_the_limit_is_refused_before_its_elements_are_read() {
    let (_cluster, mut db) = grid::loaded();
    let call = "SELECT brknn_count(array_fill(NULL::bigint, '{5000, 5001}'), 1)";
    refuses(&mut db, call, Code::PROGRAM_LIMIT_EXCEEDED, &["facility_ids has more than 25000000 elements"]);
    Hint::of_error(&mut db, call, "Split the work into several calls");
    refuses(&mut db, &call.replace("5001", "5000"), Code::NULL_VALUE_NOT_ALLOWED, &["element 1 "]);
}

#[test]
fn a_sync_of_too_many_pairs_is_refused_as_soon_as_they_are_counted() {
    let (_cluster, mut db) = grid::loaded();
    db.run(&format!("{ENDLESS}; CREATE TABLE members AS SELECT 1::bigint facility_id, 1::bigint object_id"));
    let call = "SELECT brknn_sync('members', ARRAY(SELECT id FROM facilities), 12, objects => 'endless')";
    refuses(&mut db, call, Code::PROGRAM_LIMIT_EXCEEDED, &["more than 25000000 pairs"]);
    assert_eq!(db.text("TABLE members"), "1|1");
}

#[test]
fn too_many_objects_near_a_place_are_refused_as_soon_as_they_are_counted() {
    let (_cluster, mut db) = grid::loaded();
    db.run(ENDLESS);
    let call = "SELECT brknn_objects_near(55, NULL, objects => 'endless')";
    refuses(&mut db, call, Code::PROGRAM_LIMIT_EXCEEDED, &["more than 25000000 objects"]);
}

#[test]
fn too_many_sites_are_refused_as_soon_as_they_are_counted() {
    let (_cluster, mut db) = grid::loaded();
    db.run(ENDLESS);
    refuses(
        &mut db,
        "SELECT brknn_sites('endless', 1)",
        Code::PROGRAM_LIMIT_EXCEEDED,
        &["more than 25000000 entrances"],
    );
}

#[test]
fn long_names_and_json_are_refused_before_they_are_parsed() {
    let (_cluster, mut db) = grid::loaded();
    for json in [
        "jsonb_build_object(repeat('x', 70000), 1)",
        "'[1e60000, 1e60000]'",
        "(SELECT jsonb_agg(NULL::int) FROM generate_series(1, 5000))",
    ] {
        for call in ["load(columns => @)", "count('{1}', 1, columns => @)", "alter('default', @)"] {
            refuses(&mut db, &format!("SELECT brknn_{}", call.replace('@', json)), Code::PROGRAM_LIMIT_EXCEEDED, &[]);
        }
    }
    refuses(&mut db, "SELECT brknn_count('{1}', 1, repeat('x', 70000))", Code::PROGRAM_LIMIT_EXCEEDED, &["64 kB"]);
}

#[test]
fn a_message_shows_only_the_start_of_a_very_long_id() {
    let (_cluster, mut db) = grid::loaded();
    let id = "'x' || repeat('é', 200000)";
    db.run(&format!("CREATE VIEW lost AS SELECT {id} || n / 3 id, 999 vertex_id FROM generate_series(1, 3) n"));
    let mut messages = vec![db.error(&format!("SELECT brknn_count_text(ARRAY[{id}], 1)")).message().to_owned()];
    db.run("SELECT brknn_count('{1}', 1, objects => 'lost')");
    messages.extend(db.notices());
    assert!(messages.len() == 3 && messages[2].contains("at least 1 object id repeats"), "{messages:?}");
    assert!(messages.iter().all(|message| message.contains("éé...") && message.len() < 1000), "{messages:?}");
}

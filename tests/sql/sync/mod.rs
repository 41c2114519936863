//! `brknn_sync`: its events, the tables that it takes, and calls at the same time.

mod events;
mod margins;
mod tables;
mod turns;

use brknn_harness::{Cluster, Db};

use crate::grid;

const SYNC: &str = "SELECT * FROM brknn_sync('members', ARRAY(SELECT id FROM facilities), 3)";
const MEMBERS: &str = "CREATE TABLE members (facility_id bigint, object_id bigint)";
const MOVE: &str = "UPDATE moving_objects SET edge_id = 1 + (edge_id + 70) % 180 WHERE id % 5 = 0";

fn with_members() -> (Cluster, Db) {
    let (cluster, mut db) = grid::loaded();
    db.run(MEMBERS);
    (cluster, db)
}

fn held(db: &mut Db) -> Vec<(i64, i64)> {
    let rows = db.query("SELECT facility_id::bigint, object_id::bigint FROM members ORDER BY 1, 2");
    rows.iter().map(|row| (row.get(0), row.get(1))).collect()
}

/// Runs `sync`, checks its events and the table against `answer`, which is sorted, and counts the events.
#[track_caller]
fn check_against(db: &mut Db, sync: &str, answer: &[brknn_oracle::Row]) -> usize {
    let before = held(db);
    let mut answer = answer.to_vec();
    answer.dedup_by_key(|row| (row.0, row.1));
    let after: Vec<(i64, i64)> = answer.iter().map(|row| (row.0, row.1)).collect();
    let enters = answer.iter().filter(|row| before.binary_search(&(row.0, row.1)).is_err());
    let exits = before.iter().filter(|pair| after.binary_search(pair).is_err());
    let enters = enters.map(|(facility, object, distance)| format!("{facility}|{object}|enter|{distance}"));
    let mut expected: Vec<String> =
        enters.chain(exits.map(|(facility, object)| format!("{facility}|{object}|exit|NULL"))).collect();
    let mut events = db.lines(sync);
    events.sort();
    expected.sort();
    assert_eq!(events, expected, "{sync}");
    assert_eq!(held(db), after, "{sync}");
    events.len()
}

/// Checks [`SYNC`] against the brute force, and counts its events.
#[track_caller]
fn check(db: &mut Db) -> usize {
    let answer = grid::expected(db);
    check_against(db, SYNC, &answer)
}

/// Checks a sync, one after some objects move, and one with nothing to do.
#[track_caller]
fn check_thrice(db: &mut Db) {
    check(db);
    db.run(MOVE);
    assert!(check(db) > 0);
    assert_eq!(check(db), 0);
}

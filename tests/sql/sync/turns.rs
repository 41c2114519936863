//! Calls at the same time take turns, and each change is reported once.

use std::collections::BTreeSet;

use brknn_harness::{Cluster, Db};
use fastrand::Rng;
use postgres::error::SqlState as Code;

use super::{MEMBERS, MOVE, SYNC, check, held, with_members};
use crate::grid::{self, refuses, wait_for_backend};
use crate::hint::Hint;

/// Runs `waiter` until it waits for a lock, and then `release` in `db`.
fn behind<T: Send>(cluster: &Cluster, db: &mut Db, release: &str, waiter: impl FnOnce(&mut Db) -> T + Send) -> T {
    let mut other = cluster.connect();
    let pid = other.pid();
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| waiter(&mut other));
        wait_for_backend(&mut cluster.connect(), pid, "wait_event_type = 'Lock'");
        db.run(release);
        waiting.join().unwrap()
    })
}

#[test]
fn a_call_reads_once_the_turn_is_its_own() {
    let (cluster, mut db) = with_members();
    db.run(&format!("BEGIN; {SYNC}"));
    // Its array still has the facility that goes.
    let release = format!("{MOVE}; DELETE FROM facilities WHERE id = 3; {SYNC}; COMMIT");
    assert_eq!(behind(&cluster, &mut db, &release, |db| db.text(SYNC)), "");

    db.run(MOVE);
    db.run("BEGIN");
    let events = db.text(SYNC);
    refuses(&mut cluster.connect(), &format!("SET statement_timeout = 100; {SYNC}"), Code::QUERY_CANCELED, &[]);
    cluster.connect().run("VACUUM members");
    let again = behind(&cluster, &mut db, "ROLLBACK", |db| db.text(SYNC));
    assert!(!events.is_empty() && again == events);
    assert_eq!(check(&mut db), 0);
}

#[test]
fn an_overtaken_call_fails_above_read_committed() {
    let (cluster, mut db) = with_members();
    for level in ["REPEATABLE READ", "SERIALIZABLE"] {
        let sync = format!("BEGIN ISOLATION LEVEL {level}; {SYNC}; COMMIT");
        // The first only inserts, and the second only deletes rows that the overtaken call would keep.
        for overtaking in [SYNC, "SELECT brknn_sync('members', '{}', 3)"] {
            db.run(&format!("BEGIN; {overtaking}"));
            behind(&cluster, &mut db, "COMMIT", |db| refuses(db, &sync, Code::T_R_SERIALIZATION_FAILURE, &["members"]));
        }
    }
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT");
    cluster.connect().run(SYNC);
    Hint::of_error(&mut db, SYNC, "Retry the transaction");
    db.run("ROLLBACK; BEGIN ISOLATION LEVEL REPEATABLE READ");
    assert_eq!(check(&mut db), 0);
}

#[test]
fn rows_that_another_writer_updates_still_exit() {
    let (cluster, mut db) = with_members();
    db.run("ALTER TABLE members ADD is_seen boolean");
    check(&mut db);
    db.run(MOVE);
    db.run("BEGIN; UPDATE members SET is_seen = true");
    assert!(behind(&cluster, &mut db, "COMMIT", check) > 0);
}

#[test]
fn rows_that_another_writer_deletes_come_back_only_with_an_event() {
    let (cluster, mut db) = with_members();
    check(&mut db);
    db.run(MOVE);
    db.run("BEGIN; DELETE FROM members WHERE object_id % 2 = 0");
    let first = behind(&cluster, &mut db, "COMMIT", |db| {
        db.lines(&format!("{SYNC} WHERE change = 'enter' AND object_id % 2 = 0"))
    });
    let even = grid::expected(&mut db).iter().filter(|row| row.1 % 2 == 0).count();
    assert!(!first.is_empty());
    assert_eq!(first.len() + check(&mut db), even);
}

#[test]
fn a_row_that_goes_with_its_object_during_a_call_does_not_enter_again() {
    let (cluster, mut db) = with_members();
    db.run(
        "ALTER TABLE members ADD FOREIGN KEY (object_id) REFERENCES moving_objects ON DELETE CASCADE;
         CREATE VIEW slow AS SELECT * FROM moving_objects WHERE pg_advisory_xact_lock_shared(1)::text = ''",
    );
    check(&mut db);
    db.run(MOVE);
    db.run("BEGIN; SELECT pg_advisory_xact_lock(1); DELETE FROM moving_objects WHERE id = 1");
    let sync = SYNC.replace("3)", "3, objects => 'slow')");
    assert!(!behind(&cluster, &mut db, "COMMIT", |db| db.lines(&sync)).is_empty());
    assert_eq!(check(&mut db), 0);
}

#[test]
fn a_table_and_its_partition_share_a_turn() {
    let (cluster, mut db) = grid::loaded();
    db.run(&format!("{MEMBERS} PARTITION BY RANGE (facility_id); CREATE TABLE part PARTITION OF members DEFAULT"));
    db.run(&format!("BEGIN; {SYNC}"));
    assert_eq!(behind(&cluster, &mut db, "COMMIT", |db| db.text(&SYNC.replace("members", "part"))), "");
    assert_eq!(check(&mut db), 0);
}

#[test]
fn replaying_the_committed_events_gives_the_table() {
    let (cluster, mut db) = with_members();
    db.run("CREATE TABLE events (facility_id bigint, object_id bigint, change text, distance float8, id serial)");
    let log = format!("INSERT INTO events {SYNC}");
    let syncer = |seed: u64| {
        let (mut rng, mut db) = (Rng::with_seed(seed), cluster.connect());
        for _ in 0..100 {
            let level = ["READ COMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"][rng.usize(..4)];
            let end = ["COMMIT", "COMMIT", "COMMIT", "ROLLBACK"][rng.usize(..4)];
            let sql = format!("SET application_name = syncer; BEGIN ISOLATION LEVEL {level}; {log}; {end}");
            if let Err(error) = db.client.batch_execute(&sql) {
                let expected = [Code::T_R_SERIALIZATION_FAILURE, Code::ADMIN_SHUTDOWN];
                assert!(error.code().is_none_or(|code| expected.contains(code)), "{error:?}");
                db = cluster.connect();
            }
        }
    };
    let mut killed = 0;
    std::thread::scope(|scope| {
        let syncers: Vec<_> = (0..3).map(|seed| scope.spawn(move || syncer(seed))).collect();
        let mut rng = Rng::with_seed(3);
        while !syncers.iter().all(|syncer| syncer.is_finished()) {
            let (edge, some) = (rng.u8(1..=180), rng.u8(..12));
            match rng.u8(..20) {
                0 => {
                    let kill = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'syncer' LIMIT 1";
                    killed += db.lines(kill).len();
                }
                1 => db.run(&format!("UPDATE facilities SET edge_id = {edge} WHERE id = {some}")),
                2 => db.run(&format!("UPDATE edges SET cost = 8 * {some} WHERE id = {edge}")),
                3 => db.run("VACUUM members"),
                _ => db.run(&format!(
                    "UPDATE moving_objects SET edge_id = nullif({edge} % 170, 0) WHERE id % 12 = {some}"
                )),
            }
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    });
    let (mut replayed, events) = (BTreeSet::new(), db.query("TABLE events ORDER BY id"));
    for event in &events {
        let (pair, change): ((i64, i64), &str) = ((event.get(0), event.get(1)), event.get(2));
        assert!(
            if change == "enter" { replayed.insert(pair) } else { replayed.remove(&pair) },
            "{pair:?} {change}s twice"
        );
    }
    assert_eq!(Vec::from_iter(replayed), held(&mut db));
    assert!(events.len() > 1000 && killed > 0, "{} events, {killed} killed", events.len());
    check(&mut db);
}

//! Fences by distance alone, and the option `exit_margin`.

use std::collections::BTreeSet;

use brknn_oracle::{Oracle, Rules};
use fastrand::Rng;
use postgres::error::SqlState as Code;

use super::*;
use crate::answers::fill_at_random;
use crate::grid::{refuses, strategies};

fn set_margin(db: &mut Db, margin: f64) {
    db.run(&format!(r#"SELECT brknn_alter('default', '{{"exit_margin": {margin}}}')"#));
}

/// A road of 2 km with a van on it, and a depot at each of these metres.
fn one_road(depots: &str) -> (Cluster, Db) {
    let (cluster, mut db) = grid::unloaded();
    db.run(&format!(
        "{MEMBERS}; TRUNCATE edges, facilities, moving_objects; INSERT INTO edges VALUES (1, 1, 2, 2000, 2000);
         INSERT INTO facilities SELECT id, 1, metres / 2000.0 FROM unnest(ARRAY[{depots}]) WITH ORDINALITY given (metres, id);
         INSERT INTO moving_objects VALUES (1, 1, 0.2); SELECT brknn_load()"
    ));
    (cluster, db)
}

/// The events of a sync with these arguments at each of the van's positions.
fn drive(db: &mut Db, arguments: &str, positions: &[f64]) -> Vec<String> {
    let step = |metres: &f64| {
        db.lines(&format!(
            "UPDATE moving_objects SET fraction = {metres} / 2000.0; SELECT change, facility_id FROM brknn_sync('members', {arguments}) ORDER BY 2"
        ))
    };
    positions.iter().flat_map(step).collect()
}

#[test]
fn a_null_k_keeps_all_pairs_within_the_distance() {
    let (_cluster, mut db) = one_road("0, 600");
    let sync = "SELECT * FROM brknn_sync('members', '{1}', NULL, max_distance => 500)";
    assert_eq!((db.text(sync), db.notices()), ("1|1|enter|400".into(), vec![]));
    assert_eq!(drive(&mut db, "'{1, 2}', NULL, max_distance => 500", &[500.0, 501.0]), ["enter|2", "exit|1"]);

    db.run("DROP EXTENSION brknn CASCADE; CREATE EXTENSION brknn VERSION '1.1.0'; SELECT brknn_load()");
    refuses(&mut db, sync, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["needs a later version"]);
}

#[test]
fn a_van_at_the_rim_of_a_fence_enters_once() {
    let (_cluster, mut db) = one_road("0");
    let (fence, wavering) = ("'{1}', 1, max_distance => 500", [495.0, 505.0, 496.0, 504.0, 497.0, 503.0]);
    assert_eq!(drive(&mut db, fence, &wavering).len(), 6);
    set_margin(&mut db, 10.0);
    assert_eq!(drive(&mut db, fence, &wavering), ["enter|1"]);
    assert_eq!(drive(&mut db, fence, &[510.0]), [""; 0]);
    assert_eq!(drive(&mut db, fence, &[510.1, 505.0]), ["exit|1"]);
}

#[test]
fn a_vehicle_that_wavers_by_less_than_half_the_margin_never_exits() {
    let (_cluster, mut db) = one_road("0, 300, 600, 900, 1000");
    set_margin(&mut db, 20.0);
    let mut rng = Rng::with_seed(3);
    for arguments in ["1", "2", "2, max_distance => 300", "NULL, max_distance => 150"] {
        // Each of these is at a rim, or as far from one depot as from another.
        for parked in [150.0, 300.0, 450.0, 750.0, 800.0] {
            db.run("TRUNCATE members");
            let positions: Vec<f64> = (0..12).map(|_| parked - 5.0 + 9.99 * rng.f64()).collect();
            let events = drive(&mut db, &format!("'{{1, 2, 3, 4, 5}}', {arguments}"), &positions);
            let entered: BTreeSet<&String> = events.iter().filter(|event| event.starts_with("enter")).collect();
            assert!(!events.is_empty() && entered.len() == events.len(), "{events:?} at {parked} with {arguments}");
            assert_eq!(held(&mut db).len(), events.len());
        }
    }
}

/// Whether some row of the object would have the facility in its answer, were that distance shorter by `margin`.
fn would_be_member(
    oracle: &Oracle,
    ids: &[i64],
    (facility, object): (i64, i64),
    k: usize,
    [limit, margin]: [f64; 2],
) -> bool {
    (0..ids.len()).filter(|&row| ids[row] == object).any(|row| {
        let shortened = |(distance, id): (f64, i64)| (if id == facility { distance - margin } else { distance }, id);
        let mut all: Vec<(f64, i64)> = oracle.nearest(row, usize::MAX).into_iter().map(shortened).collect();
        all.sort_by(|a, b| a.partial_cmp(b).unwrap());
        all.iter().take(k).any(|&(distance, id)| id == facility && distance <= limit)
    })
}

#[test]
fn members_stay_as_the_brute_force_says_on_awkward_networks() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(&format!(
        "{MEMBERS}; CREATE TABLE vertices (id int, x int, y int); ALTER TABLE moving_objects DROP CONSTRAINT moving_objects_pkey;
         CREATE INDEX ON moving_objects (edge_id); CREATE INDEX ON moving_objects (id)"
    ));
    let (mut events, mut stays) = (0, 0);
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (facilities, objects) = fill_at_random(&mut db, &mut rng);
        let rules = Rules { from_facility: rng.bool(), ..Rules::default() };
        db.run(&format!("SELECT brknn_load(travel => '{}_facility')", if rules.from_facility { "from" } else { "to" }));
        let margin = [1.0, 2.5, 4.0, 8.0, 16.0, 1e30][rng.usize(..6)];
        set_margin(&mut db, margin);
        let limit = [None, Some(4.0), Some(16.0)][rng.usize(..3)];
        let k = Some(rng.usize(1..4)).filter(|_| limit.is_none() || rng.bool());
        for strategy in strategies() {
            let object = rng.i64(-2..objects - 2);
            let changes = [
                "SELECT".into(),
                format!("UPDATE moving_objects SET id = -2 WHERE id = {object}"),
                format!("UPDATE moving_objects SET edge_id = NULL WHERE id = {object}"),
                format!("DELETE FROM facilities WHERE id = {}", rng.i64(-2..facilities - 2)),
                format!("UPDATE edges SET cost = {} WHERE id % 3 = {}", [-1, 0, 8, 40][rng.usize(..4)], rng.u8(..3)),
            ];
            db.run(&format!(
                "{strategy}; {}; UPDATE moving_objects SET fraction = (fraction * 8 + id + 2 + {})::int % 9 / 8.0",
                changes[rng.usize(..changes.len())],
                rng.u8(..9)
            ));
            let batch: Vec<i64> = (-2..facilities).filter(|_| rng.u8(..9) > 0).collect();
            let oracle = grid::oracle(&mut db, rules);
            let ids: Vec<i64> =
                db.one("SELECT ARRAY(SELECT id FROM moving_objects WHERE edge_id IS NOT NULL ORDER BY id)");
            let (depth, cutoff) = (k.unwrap_or(usize::MAX), limit.unwrap_or(f64::INFINITY));
            let mut answer = oracle.rows(depth);
            answer.retain(|row| row.2 <= cutoff && batch.contains(&row.0));
            let mut staying = held(&mut db);
            staying.retain(|&pair| {
                let has_left = answer.iter().all(|row| (row.0, row.1) != pair);
                has_left && batch.contains(&pair.0) && would_be_member(&oracle, &ids, pair, depth, [cutoff, margin])
            });
            stays += staying.len();
            answer.extend(staying.iter().map(|pair| (pair.0, pair.1, 0.0)));
            let [k, limit] =
                [k.map(|k| k as f64), limit].map(|value| value.map_or("NULL".into(), |value| value.to_string()));
            let twin = ["", "_text"][rng.usize(..2)];
            let sync = format!(
                "SELECT * FROM brknn_sync{twin}('members', ARRAY{batch:?}::bigint[], {k}, max_distance => {limit})"
            );
            events += check_against(&mut db, &sync, &brknn_oracle::sorted(answer));
        }
    }
    assert!(events > 500 && stays > 100, "{events} events, and {stays} stays");
}

#[test]
fn members_with_ids_of_any_type_stay() {
    for (id, column) in
        [("md5(id::text)::uuid", "text"), ("md5(id::text)", "text"), ("id::text", "bigint"), ("id", "text")]
    {
        let (_cluster, mut db) = one_road("0");
        db.run(&format!(
            "CREATE VIEW vans AS SELECT {id} id, edge_id, fraction FROM moving_objects; ALTER TABLE members ALTER object_id TYPE {column}"
        ));
        set_margin(&mut db, 10.0);
        let step = |metres| {
            db.text(&format!(
                "UPDATE moving_objects SET fraction = {metres} / 2000.0;
                 SELECT change FROM brknn_sync_text('members', '{{1}}', NULL, objects => 'vans', max_distance => 500)"
            ))
        };
        assert_eq!([495, 505, 515].map(step), ["enter", "", "exit"], "{id} in {column}");
    }
}

#[test]
fn a_member_that_is_spelled_in_another_way_exits() {
    let (_cluster, mut db) = one_road("0");
    db.run(
        "CREATE VIEW vans AS SELECT md5(id::text)::uuid id, edge_id, fraction FROM moving_objects;
         ALTER TABLE members ALTER object_id TYPE text; INSERT INTO members (facility_id, object_id) SELECT 1, upper(id::text) FROM vans",
    );
    set_margin(&mut db, 10.0);
    let sync = "SELECT change FROM brknn_sync_text('members', '{1}', 1, objects => 'vans') ORDER BY 1";
    assert_eq!(db.text(sync), "enter exit");
}

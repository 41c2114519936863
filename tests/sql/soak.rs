//! Readers check every answer while everything else goes on at once. `SOAK_SECONDS` makes it longer.

use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use brknn_harness::{Cluster, Db, wait_until};
use brknn_oracle::{At, Oracle, Rules, sorted};
use fastrand::Rng;
use postgres::error::SqlState as Code;

use crate::grid;

type Outcome = Result<(), postgres::Error>;

/// The tables and the answer in one statement, and so in one snapshot.
fn check(db: &mut Db, rng: &mut Rng, checks: &AtomicU32) -> Outcome {
    let (k, method) = (rng.usize(1..5), ["auto", "auto", "light", "index"][rng.usize(..4)]);
    let [a, b, c] = [(); 3].map(|()| rng.i64(0..400));
    db.client.batch_execute(&format!("SET brknn.method = {method}"))?;
    let sql = format!(
        "SELECT id, source, target, cost, reverse_cost, 0 FROM edges
         UNION ALL SELECT id, edge_id, 0, fraction, 0, 1 FROM facilities
         UNION ALL SELECT id, edge_id, 0, fraction, 0, 2 FROM moving_objects
         UNION ALL SELECT facility_id, object_id, 0, distance, 0, 3 FROM brknn_batch(ARRAY(SELECT id FROM facilities), {k})
         UNION ALL SELECT destination, origin, 0, distance, 0, 4 FROM brknn_matrix(ARRAY[{a}, {b}], ARRAY[{b}, {c}]) WHERE distance IS NOT NULL
         UNION ALL SELECT leg, leg, 0, distance, 0, 5 FROM brknn_route(ARRAY[{a}, {b}, {c}]) WHERE distance IS NOT NULL
         UNION ALL SELECT 2, 1, 0, distance, 0, 6 FROM brknn_distance({a}, {c}) distance WHERE distance IS NOT NULL"
    );
    let mut parts: [Vec<postgres::Row>; 7] = Default::default();
    db.client.query(&sql, &[])?.into_iter().for_each(|row| parts[row.get::<_, i32>(5) as usize].push(row));
    let places =
        |part: usize| parts[part].iter().map(|row| (row.get(0), At::Edge(row.get(1), row.get(3)))).collect::<Vec<_>>();
    let expected = Oracle::new(&grid::edges(&parts[0]), &places(1), &places(2), Rules::default()).rows(k);
    let found = |part: usize| sorted(parts[part].iter().map(|row| (row.get(0), row.get(1), row.get(3))).collect());
    assert_eq!(found(3), expected);
    let [origins, destinations] =
        [[a, b], [b, c]].map(|[first, second]| [(1, At::Vertex(first)), (2, At::Vertex(second))]);
    let matrix = Oracle::new(&grid::edges(&parts[0]), &destinations, &origins, Rules::default()).rows(2);
    let cells =
        |is_wanted: fn(i64, i64) -> bool| Vec::from_iter(matrix.iter().copied().filter(|row| is_wanted(row.1, row.0)));
    assert_eq!([4, 5, 6].map(found), [cells(|_, _| true), cells(|from, to| from == to), cells(|from, to| from < to)]);
    checks.fetch_add(1, Relaxed);
    Ok(())
}

/// The same for pairs and an assignment, which read the facilities as any other table.
fn check_pairs(db: &mut Db, rng: &mut Rng, checks: &AtomicU32) -> Outcome {
    db.client.batch_execute(["SET brknn.method = auto", "SET brknn.method = index"][rng.usize(..2)])?;
    let sql = "SELECT id, source, target, cost, reverse_cost, 0 FROM edges
         UNION ALL SELECT id, edge_id, 0, fraction, 0, 1 FROM facilities
         UNION ALL SELECT id, edge_id, 0, fraction, 0, 2 FROM moving_objects
         UNION ALL SELECT destination_id, origin_id, 0, distance, 0, 3 FROM brknn_pairs('moving_objects', 'facilities', 2)
         UNION ALL SELECT count(distance), 0, 0, coalesce(sum(distance), 0), 0, 4 FROM brknn_assign('moving_objects', 'facilities')";
    let mut parts: [Vec<postgres::Row>; 5] = Default::default();
    db.client.query(sql, &[])?.into_iter().for_each(|row| parts[row.get::<_, i32>(5) as usize].push(row));
    let [facilities, objects] = [1, 2]
        .map(|part| parts[part].iter().map(|row| (row.get(0), At::Edge(row.get(1), row.get(3)))).collect::<Vec<_>>());
    let oracle = Oracle::new(&grid::edges(&parts[0]), &facilities, &objects, Rules::default());
    assert_eq!(sorted(parts[3].iter().map(|row| (row.get(0), row.get(1), row.get(3))).collect()), oracle.rows(2));
    let distances_of = |object| {
        let reached = oracle.nearest(object, usize::MAX);
        facilities.iter().map(|&(id, _)| reached.iter().find(|way| way.1 == id).map(|way| way.0)).collect()
    };
    let distances: Vec<_> = (0..objects.len()).map(distances_of).collect();
    let best = brknn_oracle::assignment::optimum(&distances, &vec![1.0; objects.len()], &vec![1.0; facilities.len()]);
    assert_eq!((parts[4][0].get::<_, i64>(0) as f64, parts[4][0].get(3)), best);
    checks.fetch_add(1, Relaxed);
    Ok(())
}

fn read(db: &mut Db, rng: &mut Rng, checks: &AtomicU32) -> Outcome {
    db.client.batch_execute(["BEGIN", "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"][rng.usize(..2)])?;
    (0..rng.usize(1..4)).try_for_each(|_| check(db, rng, checks))?;
    if rng.usize(..4) == 0 {
        check_pairs(db, rng, checks)?;
    }
    db.client.batch_execute("COMMIT")
}

/// Keeps one snapshot while many changes pass.
fn report(db: &mut Db, rng: &mut Rng, checks: &AtomicU32) -> Outcome {
    db.client.batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SELECT 1")?;
    for _ in 0..4 {
        std::thread::sleep(Duration::from_millis(rng.u64(..300)));
        check(db, rng, checks)?;
    }
    db.client.batch_execute("COMMIT")
}

/// Each writer has rows of its own, so any wait or deadlock would be the extension's.
fn write(db: &mut Db, rng: &mut Rng, checks: &AtomicU32, writer: i64) -> Outcome {
    db.client.batch_execute("BEGIN")?;
    for _ in 0..rng.usize(1..4) {
        let (id, edge, own) = (rng.i64(1..8) * 2 + writer, rng.i64(1..700), format!("id % 2 = {writer}"));
        db.client.batch_execute(&match rng.usize(..12) {
            0..3 => format!("UPDATE moving_objects SET edge_id = 1 + (edge_id + {edge}) % 700 WHERE {own}"),
            3 | 4 => format!(
                "INSERT INTO facilities VALUES ({id}, {edge}, 0.25) ON CONFLICT (id) DO UPDATE SET edge_id = {edge}"
            ),
            5 => format!("DELETE FROM facilities WHERE id = {id}"),
            6 => format!("UPDATE edges SET cost = 8 * ((id + {edge}) % 5) WHERE {own} AND id % 7 = {id} % 7"),
            7 => format!(
                "SAVEPOINT s; UPDATE facilities SET edge_id = {edge} WHERE {own}; {}; ROLLBACK TO s",
                grid::BATCH
            ),
            8 | 9 => format!("UPDATE edges SET cost = {} WHERE id = {edge} / 2 * 2 + {writer}", 8 * rng.i64(0..5)),
            10 => format!("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id = {edge} / 2 * 2 + {writer}"),
            _ if writer == 0 && rng.usize(..3) == 0 => {
                ["SELECT brknn_load()", "SELECT brknn_refresh()"][rng.usize(..2)].into()
            }
            _ => String::new(),
        })?;
        if rng.usize(..3) == 0 {
            check(db, rng, checks)?;
        }
    }
    db.client.batch_execute(["COMMIT", "COMMIT", "ROLLBACK"][rng.usize(..3)])
}

/// Cancels, terminates or kills a backend that is building, and counts which.
fn disturb(db: &mut Db, rng: &mut Rng, done: &[AtomicU32; 3], may_kill: &AtomicBool) -> Outcome {
    std::thread::sleep(Duration::from_millis(rng.u64(..15)));
    let turn: u32 = done.iter().map(|count| count.load(Relaxed)).sum();
    let kind = if turn % 20 == 19 && may_kill.load(Relaxed) { 2 } else { usize::from(turn % 4 == 1) };
    let action = ["pg_cancel_backend(pid)", "pg_terminate_backend(pid)", "true"][kind];
    if let Some(row) = db.client.query_opt(&format!("SELECT pid, {action} FROM brknn_progress LIMIT 1"), &[])? {
        if kind == 2 {
            // The shell's own `kill` is there even where no program of that name is.
            Command::new("sh").args(["-c", &format!("kill -9 {}", row.get::<_, i32>(0))]).output().unwrap();
        }
        done[kind].fetch_add(1, Relaxed);
    }
    Ok(())
}

/// Repeats `step`, and starts afresh after the errors that a disturbance explains.
fn keep_going(cluster: &Cluster, seed: u64, stop: &AtomicBool, mut step: impl FnMut(&mut Db, &mut Rng) -> Outcome) {
    let mut rng = Rng::with_seed(seed);
    while !stop.load(Relaxed) {
        let mut db = cluster.reconnect();
        let outcome = std::iter::repeat_with(|| step(&mut db, &mut rng))
            .take_while(|_| !stop.load(Relaxed))
            .find_map(Result::err);
        if let Some(error) = outcome.as_ref().and_then(postgres::Error::as_db_error) {
            let is_explained = [Code::ADMIN_SHUTDOWN, Code::CRASH_SHUTDOWN].contains(error.code());
            assert!(is_explained || error.message().contains("due to user request"), "{error}");
        }
    }
}

/// The sizes of the cluster's segments, bar the whole megabytes of its fixed tables.
fn segments(cluster: &Cluster) -> Vec<u64> {
    let files = std::fs::read_dir(cluster.folder.join("pg_dynshmem")).unwrap();
    let mut sizes: Vec<u64> =
        files.filter_map(|file| Some(file.ok()?.metadata().ok()?.len())).filter(|&size| size != 1 << 20).collect();
    sizes.sort_unstable();
    sizes
}

/// Puts the first rows back, and returns the segments that each server has once it has answered.
fn settle(primary: &Cluster, standby: &Cluster) -> [Vec<u64>; 2] {
    let mut db = primary.reconnect();
    for table in ["edges", "facilities"] {
        db.run(&format!("CREATE TABLE IF NOT EXISTS first_{table} AS TABLE {table}; DELETE FROM {table}; INSERT INTO {table} TABLE first_{table}"));
    }
    db.run("SELECT brknn_refresh()");
    let is_replayed = format!("SELECT pg_last_wal_replay_lsn() >= '{}'", db.text("SELECT pg_current_wal_lsn()"));
    wait_until("the standby has caught up", || standby.connect().one(&is_replayed));
    [primary, standby].map(|cluster| {
        let mut db = cluster.connect();
        let others =
            "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend' AND backend_xmin IS NOT NULL";
        wait_until("the other connections have ended", || db.text(others) == "1");
        db.run("SET brknn.method = index");
        grid::check(&mut db);
        db.run("SELECT brknn_distance(0, 399)");
        assert_eq!(db.text("SELECT count(*) FROM brknn_progress"), "0");
        segments(cluster)
    })
}

#[test]
fn soak() {
    let seconds = std::env::var("SOAK_SECONDS").map_or(20, |seconds| seconds.parse().unwrap());
    // A hang shows as a timeout, which no disturbance explains. Segments are files that can be counted.
    let mut cluster = Cluster::with(&[
        "statement_timeout = 60s",
        "dynamic_shared_memory_type = mmap",
        "wal_keep_size = 1GB",
        "max_standby_streaming_delay = -1",
        "wal_retrieve_retry_interval = 100ms",
    ]);
    cluster.expect_in_log("terminated by signal 9");
    cluster.connect().run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(20, 20, 40)));
    let (cluster, standby) = (&cluster, &cluster.standby());
    let at_first = settle(cluster, standby);

    let (stop, may_kill) = (&AtomicBool::new(false), &AtomicBool::new(true));
    let (checks, standby_checks, disturbances) = (&AtomicU32::new(0), &AtomicU32::new(0), &Default::default());
    let has_seen_enough = |disturbances: &[AtomicU32; 3]| {
        checks.load(Relaxed) > 300
            && standby_checks.load(Relaxed) > 50
            && disturbances.iter().all(|count| count.load(Relaxed) > 1)
    };
    std::thread::scope(|scope| {
        let mut threads = vec![
            scope.spawn(|| keep_going(cluster, 9, stop, |db, rng| disturb(db, rng, disturbances, may_kill))),
            scope.spawn(|| keep_going(cluster, 8, stop, |db, rng| report(db, rng, checks))),
            scope.spawn(|| keep_going(standby, 7, stop, |db, rng| read(db, rng, standby_checks))),
        ];
        for n in 0..2 {
            threads.push(scope.spawn(move || keep_going(cluster, n, stop, |db, rng| read(db, rng, checks))));
            threads.push(
                scope.spawn(move || keep_going(cluster, n + 2, stop, |db, rng| write(db, rng, checks, n as i64))),
            );
        }
        let run_half = || {
            let start = Instant::now();
            while start.elapsed().as_secs() < seconds / 2 + if has_seen_enough(disturbances) { 0 } else { 300 }
                && threads.iter().all(|thread| !thread.is_finished())
            {
                std::thread::sleep(Duration::from_millis(50));
            }
        };
        run_half();
        // A kill restarts the server with empty shared memory, which would hide a leak.
        may_kill.store(false, Relaxed);
        run_half();
        stop.store(true, Relaxed);
    });
    println!(
        "{checks:?} answers checked, and {standby_checks:?} on the standby; {disturbances:?} builds cancelled, terminated and killed"
    );
    assert!(has_seen_enough(disturbances));

    let mut db = cluster.reconnect();
    grid::check(&mut db);
    // A fresh network takes 100 kB, and its hierarchy another 150 kB, or 210 kB with a patch. Old versions must not pile up.
    let bytes: i64 = db.one("SELECT memory_bytes FROM brknn_networks");
    println!("{bytes} bytes");
    assert!(bytes < 400_000 + 2 * 210_000);
    assert_eq!(settle(cluster, standby), at_first);
}

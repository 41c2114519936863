//! Cancels and terminations while threads run, and a hierarchy that does not fit.

use brknn_harness::{Cluster, Db, wait_until};
use postgres::error::SqlState as Code;

use super::{how, spread, town};
use crate::grid::{refuses, told};
use crate::limits::cancel;

/// The mask of blocked signals of each thread of a backend, bar its first.
fn workers(pid: i32) -> Vec<u64> {
    let tasks = std::fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let others = tasks.filter(|task| task.file_name().to_str() != Some(&pid.to_string()));
    let statuses = others.filter_map(|task| std::fs::read_to_string(task.path().join("status")).ok());
    // A thread that is ending shows no signals at all.
    let living = statuses.filter(|status| !status.contains("Threads:\t0"));
    living
        .filter_map(|status| u64::from_str_radix(status.split_once("SigBlk:\t")?.1.lines().next()?, 16).ok())
        .collect()
}

fn large(side: u32) -> (Cluster, Db) {
    let cluster = Cluster::roomy();
    let mut db = cluster.connect();
    db.run(&town(side));
    (cluster, db)
}

fn endless_matrix(side: u32) -> String {
    format!("SELECT count(*) FROM brknn_matrix({0}, {0})", spread(20_000, side))
}

#[test]
fn each_step_shows_progress_and_a_cancel_ends_all_its_threads() {
    let (cluster, mut db) = large(280);
    let (pid, across) = (db.pid(), "SELECT brknn_distance(0, 62499)");
    let expected = db.text(across);
    let legs = format!("SELECT count(*) FROM brknn_route({})", spread(200_000, 280));
    for (method, sql, step) in [
        ("light", endless_matrix(280), "('matrix', 'searching')"),
        ("light", legs, "('route', 'routing')"),
        ("index", across.into(), "('order', 'ordering vertices')"),
        ("index", across.into(), "('hierarchy', 'weighing shortcuts')"),
        ("index", endless_matrix(280), "('matrix', 'climbing the hierarchy')"),
    ] {
        db.run(&format!("SET brknn.method = {method}"));
        cancel(&cluster, &mut db, &sql, &format!("brknn_progress WHERE (layer, phase) = {step} AND total > 0"));
        wait_until("the system has forgotten the threads", || workers(pid).is_empty());
    }
    assert_eq!((db.text(across), how(&mut db)), (expected, "index|[]|[]".into()));
    db.run("SET statement_timeout = '100ms'");
    let many = "SELECT sum(brknn_distance(v % 62500, 0)) FROM (SELECT generate_series(1, 1000000000) v) v";
    refuses(&mut db, many, Code::QUERY_CANCELED, &["timeout"]);
}

/// A backend that is terminated unmaps the roads without unwinding. A thread that still read them would crash the server.
#[test]
fn threads_get_no_signals_and_outlast_harmless_interrupts_but_not_their_backend() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        brknn_harness::not_applicable::<()>("there is only one core");
        return;
    }
    let (cluster, mut db) = large(100);
    for _ in 0..5 {
        let mut victim = cluster.connect();
        let pid = victim.pid();
        std::thread::scope(|scope| {
            let running =
                scope.spawn(|| victim.try_lines(&format!("SET brknn.method = light; {}", endless_matrix(100))));
            let mut masks = Vec::new();
            wait_until("a thread runs", || {
                masks = workers(pid);
                !masks.is_empty()
            });
            // SIGINT, SIGUSR1, SIGALRM and SIGTERM.
            assert!(masks.iter().all(|mask| [2, 10, 14, 15].iter().all(|signal| mask >> (signal - 1) & 1 == 1)));
            db.run(&format!("SELECT pg_log_backend_memory_contexts({pid})"));
            let done = format!("SELECT done FROM brknn_progress WHERE pid = {pid}");
            let before: i64 = db.one(&done);
            wait_until("it goes on", || db.one::<i64>(&done) > before + 4);
            db.run(&format!("SELECT pg_terminate_backend({pid}, 60000)"));
            // The driver may notice the closed socket before the last message. A crash would end `db` too.
            let error = running.join().unwrap().unwrap_err();
            assert!(error.is_closed() || error.code() == Some(&Code::ADMIN_SHUTDOWN), "{error}");
        });
    }
    assert_eq!(db.text("TABLE brknn_progress"), "");
}

#[test]
fn calls_answer_again_after_one_was_cancelled_while_it_built_the_hierarchy() {
    let (cluster, mut db) = large(400);
    let (mut caller, across) = (cluster.connect(), "SELECT brknn_distance(0, 159999)");
    let pid = caller.pid();
    std::thread::scope(|scope| {
        let running =
            scope.spawn(|| caller.error("SELECT brknn_distance(n % 2, 159999) FROM generate_series(1, 100000) n"));
        let cancel = format!("SELECT pg_cancel_backend(pid) FROM brknn_progress WHERE pid = {pid} AND layer = 'order'");
        wait_until("the order is built", || db.text(&cancel) == "t");
        assert_eq!(running.join().unwrap().code(), &Code::QUERY_CANCELED);
    });
    db.run(across);
    assert_eq!(how(&mut db), "light|[]|[]");
}

#[test]
fn a_hierarchy_that_does_not_fit_is_done_without() {
    let cluster = Cluster::with(&["brknn.max_memory = '4MB'"]);
    let mut db = cluster.connect();
    db.run(&town(100));
    let expected = db.text("SELECT brknn_distance(0, 9999)");
    db.notices();
    assert_eq!(db.text("SET brknn.method = index; SELECT brknn_distance(0, 9999)"), expected);
    told(&mut db, &["does not fit", "brknn.max_memory"]);
    assert_eq!(how(&mut db), "light|[order]|[]");
}

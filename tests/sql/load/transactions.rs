//! Open transactions and bursts of writers harm no one else.

use brknn_harness::{Cluster, Db};

use crate::grid::{self, BATCH, check};

fn loaded(connections: usize) -> (Cluster, Db) {
    let cluster = Cluster::with(&[&format!("max_connections = {connections}"), "jit = off"]);
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(20, 300, 60)));
    (cluster, db)
}

#[test]
fn three_hundred_what_ifs_and_as_many_old_snapshots_all_answer_beside_a_writer() {
    let (cluster, mut writer) = loaded(620);
    let (mut open, mut bystander) = (Vec::new(), cluster.connect());
    for n in 1..=300 {
        let (mut what_if, mut reader) = (cluster.connect(), cluster.connect());
        what_if.run(&format!(
            "BEGIN; UPDATE edges SET cost = -1 WHERE id = {n}; UPDATE facilities SET edge_id = 700 - {n} WHERE id = {n}"
        ));
        check(&mut what_if);
        reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
        let seen = check(&mut reader);
        writer.run(&format!("UPDATE edges SET cost = cost + 8 WHERE id = 400 + {n}"));
        bystander.run(BATCH);
        open.push((what_if, reader, seen));
    }
    check(&mut bystander);
    for (what_if, reader, seen) in &mut open {
        check(what_if);
        assert_eq!(reader.pairs(BATCH), *seen);
    }
    // Parallel queries need segments too.
    bystander.run("SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0; SELECT count(*) FROM edges");
    drop(open);
    check(&mut bystander);
}

#[test]
fn old_versions_give_way_when_memory_is_short() {
    let (cluster, mut writer) = loaded(100);
    check(&mut writer);
    let kilobytes: i64 = writer.one("SELECT memory_bytes / 1024 FROM brknn_networks");
    writer.run(&format!("ALTER SYSTEM SET brknn.max_memory = '{}kB'", (4 * kilobytes).max(1024)));
    writer.run("SELECT pg_reload_conf()");
    let mut readers: Vec<_> = (0..60)
        .map(|_| {
            writer.run("UPDATE edges SET cost = cost + 8; UPDATE facilities SET fraction = 1 - fraction");
            let mut reader = cluster.connect();
            reader.run("BEGIN ISOLATION LEVEL REPEATABLE READ");
            (check(&mut reader), reader)
        })
        .collect();
    readers.iter_mut().for_each(|(seen, reader)| assert_eq!(reader.pairs(BATCH), *seen));
}

#[test]
fn a_burst_of_writers_leaves_few_tokens_and_changes_are_still_read_by_row() {
    let (cluster, mut db) = loaded(300);
    check(&mut db);
    let mut writers: Vec<Db> = (0..270).map(|_| cluster.connect()).collect();
    (1..).zip(&mut writers).for_each(|(n, db)| db.run(&format!("BEGIN; UPDATE edges SET cost = 80 WHERE id = {n}")));
    writers.iter_mut().for_each(|db| db.run("COMMIT"));
    check(&mut db);
    assert!(db.one::<i64>("SELECT count(*) FROM brknn_changes") <= 6);
    db.run("UPDATE edges SET cost = 16 WHERE id = 300");
    assert_eq!(grid::edges_read(&mut cluster.connect(), BATCH), 1);
    check(&mut db);
}

#[test]
fn each_call_in_a_transaction_reads_only_the_rows_written_since_the_last() {
    let (_cluster, mut db) = loaded(100);
    check(&mut db);
    db.run("BEGIN");
    for n in 1..=50 {
        db.run(&format!("UPDATE edges SET cost = cost + 8 WHERE id = 7 * {n}"));
        assert_eq!(grid::edges_read(&mut db, BATCH), 1, "step {n}");
    }
    db.run("SAVEPOINT s; UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id BETWEEN 300 AND 340");
    check(&mut db);
    db.run("ROLLBACK TO s; UPDATE edges SET cost = 8 WHERE id = 301");
    check(&mut db);
}

//! What is in `examples/`, run for real.

use brknn_harness::{Cluster, Db, Server, read_source, wait_until};
use brknn_oracle::Rules;

use crate::grid::{self, BATCH};

#[test]
fn pg_cron_keeps_a_results_table_current() {
    let Some(()) = Server::current().has(&["pg_cron"]) else { return };
    let cluster = Cluster::with(&["shared_preload_libraries = pg_cron", "cron.use_background_workers = on"]);
    let mut db = cluster.connect();
    grid::create(&mut db);
    db.run("SELECT brknn_load()");
    // The job that came with 1.0.0 goes on beside it.
    db.run(include_str!("scheduled-job-1.0.0.sql"));
    db.run(&read_source("examples/scheduled-job.sql"));
    db.run("CALL refresh_facility_couriers(); CALL sync_couriers()");
    db.run("DELETE FROM facilities WHERE id = 1; UPDATE moving_objects SET fraction = 0.5");
    let expected = grid::oracle(&mut db, Rules::default()).rows(10);
    let pairs: Vec<String> = expected.iter().map(|row| format!("{}|{}", row.0, row.1)).collect();
    wait_until("the jobs have run", || {
        std::thread::sleep(std::time::Duration::from_millis(200));
        db.pairs("SELECT facility_id, object_id, distance FROM facility_couriers") == expected
            && db.lines("SELECT facility_id, object_id FROM restaurant_couriers ORDER BY 1, 2") == pairs
    });
    let logged = "SELECT facility_id, object_id FROM courier_events GROUP BY 1, 2
                  HAVING array_agg(change ORDER BY id) <> '{enter, exit}' ORDER BY 1, 2";
    assert_eq!(db.lines(logged), pairs);
    assert_eq!(db.text("SELECT count(*) FROM cron.job_run_details WHERE status = 'failed'"), "0");
}

fn set_up(cluster: &Cluster, script: &str, variables: &[(&str, &str)]) -> Db {
    let settings: String = variables.iter().map(|(name, value)| format!("\\set {name} '{value}'\n")).collect();
    cluster.psql("postgres", &(settings + &read_source(&format!("examples/sharding/{script}.sql"))));
    cluster.connect()
}

#[test]
fn two_shards_answer_as_one_node_does() {
    let Some(()) = Server::current().has(&["plproxy"]) else { return };
    let (publisher, shards, mut front) =
        (Cluster::with(&["wal_level = logical"]), [Cluster::start(), Cluster::start()], Cluster::start());
    let mut single = set_up(&publisher, "publisher", &[]);
    single.run(&grid::tables(10, 12, 200).replace("CREATE TABLE", "CREATE TABLE IF NOT EXISTS"));
    single.run("CREATE EXTENSION brknn; SELECT brknn_load()");
    let mut replicas = [0, 1]
        .map(|n| set_up(&shards[n], "shard", &[("publisher", &publisher.address()), ("name", &format!("shard{n}"))]));
    let mut db = set_up(&front, "front", &[("shard0", &shards[0].address()), ("shard1", &shards[1].address())]);
    db.run(
        &single
            .lines("SELECT format('SELECT move_object(%s, %s, %s);', id, edge_id, fraction) FROM moving_objects")
            .concat(),
    );

    let (batch, count) = (
        BATCH.replace("ARRAY(SELECT id FROM facilities)", "'{2, 3, 4, 5}'"),
        "SELECT * FROM brknn_count('{2, 3, 4, 5}', 3) ORDER BY 1",
    );
    let mut answers = Vec::new();
    for change in ["SELECT", "UPDATE facilities SET edge_id = 150 WHERE id = 3", "UPDATE edges SET cost = 8"] {
        single.run(change);
        let tables = "TABLE edges ORDER BY id; TABLE facilities ORDER BY id";
        for replica in &mut replicas {
            wait_until("the shard has caught up", || replica.text(tables) == single.text(tables));
            assert!(replica.one::<i64>("SELECT count(*) FROM moving_objects") > 50);
        }
        let rows = db.pairs(&batch);
        assert_eq!((&rows, db.text(count)), (&single.pairs(&batch), single.text(count)));
        for (arguments, least) in [("7", 7), ("NULL, max_distance => 40", 3)] {
            let near = format!("SELECT * FROM brknn_objects_near(44, {arguments}) ORDER BY rank");
            let nearest = db.lines(&near);
            assert_eq!(nearest, single.lines(&near));
            assert!(nearest.len() >= least, "{nearest:?}");
        }
        assert!(!answers.contains(&rows));
        answers.push(rows);
    }

    shards[1].control("stop");
    front.expect_in_log("PL/Proxy");
    assert!(db.error(&batch).message().contains("brknn_batch"));
    assert!(db.error(count).message().contains("counts_by_shard"));
}

//! Dumps, standbys and upgrades bring networks back with no further step.

use brknn_harness::{Cluster, Db, Server, run, source, wait_until};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, check_change, refuses};
use crate::markdown::Page;

fn check_restored(db: &mut Db) {
    check_change(db, "DELETE FROM facilities WHERE id = 1");
    check_change(db, "UPDATE edges SET cost = cost + 8");
    check(db);
    assert_eq!((db.stat("built"), db.notices()), ("[]".into(), vec![]));
}

#[test]
fn dumps_restore_in_every_format() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "ALTER TABLE edges DROP cost, ADD cost float8 DEFAULT 16; ALTER TABLE facilities RENAME TO part;
            CREATE TABLE shops (LIKE part) PARTITION BY RANGE (id); ALTER TABLE shops ATTACH PARTITION part DEFAULT;
            CREATE VIEW facilities AS TABLE shops; CREATE TABLE doomed AS TABLE shops;
            SELECT brknn_load(); SELECT brknn_load(facilities => 'doomed', network => 'broken'); DROP TABLE doomed;
            UPDATE shops SET fraction = 0.5",
    );
    let [plain, custom] = ["plain.sql", "custom.dump"].map(|name| cluster.folder.join(name));
    run(cluster.client("pg_dump").arg("-f").arg(&plain));
    run(cluster.client("pg_dump").args(["-Fc", "-f"]).arg(&custom));
    let other = Cluster::start();
    for (database, program, options, file) in [
        ("plain", "psql", &["-X", "-v", "ON_ERROR_STOP=1", "-f"][..], &plain),
        ("parallel", "pg_restore", &["-e", "-j", "4"], &custom),
        ("single", "pg_restore", &["-1"], &custom),
    ] {
        other.connect().run(&format!("CREATE DATABASE {database}"));
        run(other.client(program).args(["-d", database]).args(options).arg(file));
        let mut restored = other.connect_to(database, "postgres");
        assert_eq!(restored.pairs(BATCH), db.pairs(BATCH));
        check_restored(&mut restored);
        refuses(&mut restored, "SELECT brknn_batch('{2}', 1, 'broken')", Code::UNDEFINED_TABLE, &["public.doomed"]);
        restored.run("DROP EXTENSION brknn");
        assert_eq!(restored.text("SELECT count(*) FROM pg_trigger"), "0");
    }
    run(cluster.client("pg_restore").args(["-e", "--clean", "-d", "postgres"]).arg(&custom));
    check_restored(&mut db);
}

#[test]
fn the_manuals_step_fills_materialized_views_that_were_restored_too_early() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE MATERIALIZED VIEW open_shops AS TABLE facilities; SELECT brknn_load(facilities => 'open_shops');
         CREATE MATERIALIZED VIEW catchment AS SELECT * FROM brknn_count('{1}', 1);
         CREATE MATERIALIZED VIEW catchments AS SELECT * FROM brknn_count(ARRAY(SELECT id FROM open_shops), 1)",
    );
    let (dump, other) = (cluster.folder.join("plain.sql"), Cluster::start());
    run(cluster.client("pg_dump").arg("-f").arg(&dump));
    run(other.client("psql").arg("-Xf").arg(dump));
    let mut restored = other.connect();
    assert_eq!(restored.text("SELECT matviewname FROM pg_matviews WHERE NOT ispopulated"), "catchment");
    let step = Page::read("docs/operations.md").blocks().into_iter().find(|block| block.code.contains("ispopulated"));
    other.psql("postgres", &step.unwrap().code);
    let contents = "TABLE catchment; TABLE catchments ORDER BY 1";
    assert_eq!(restored.text(contents), db.text(contents));
}

#[test]
fn a_dump_from_each_release_restores() {
    let cluster = Cluster::start();
    for (number, dump) in std::fs::read_dir(source("tests/sql/dumps")).unwrap().enumerate() {
        let (database, dump) = (format!("release{number}"), std::fs::read_to_string(dump.unwrap().path()).unwrap());
        if dump.contains("EXTENSION postgis") && Server::current().has(&["postgis"]).is_none() {
            continue;
        }
        cluster.connect().run(&format!("CREATE DATABASE {database}"));
        cluster.psql(&database, &dump);
        let mut db = cluster.connect_to(&database, "postgres");
        check_restored(&mut db);
        // The view asks a network that uses what was new in that release.
        if dump.contains("answers_when_dumped") {
            assert_eq!(db.lines("TABLE answers ORDER BY 1, 2"), db.lines("TABLE answers_when_dumped ORDER BY 1, 2"));
        }
    }
}

#[test]
fn a_copied_database_has_a_network_of_its_own() {
    let cluster = Cluster::start();
    let mut admin = cluster.connect();
    admin.run("CREATE DATABASE original");
    cluster
        .connect_to("original", "postgres")
        .run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(10, 12, 200)));
    admin.run("CREATE DATABASE copy TEMPLATE original");
    check_restored(&mut cluster.connect_to("copy", "postgres"));
    check(&mut cluster.connect_to("original", "postgres"));
}

#[test]
fn queries_write_nothing() {
    let (_cluster, mut db) = grid::loaded();
    db.run("DELETE FROM facilities WHERE id = 1");
    db.run("BEGIN READ ONLY");
    check(&mut db);
    assert_eq!(db.text("SELECT pg_current_xact_id_if_assigned()"), "NULL");
    refuses(&mut db, "SELECT brknn_refresh()", Code::READ_ONLY_SQL_TRANSACTION, &["brknn_refresh"]);
}

#[test]
fn a_standby_follows_its_primary() {
    let (primary, mut db) = grid::loaded();
    db.run("SELECT brknn_load(network => 'frozen', track_changes => false)");
    let standby = primary.standby();
    let mut replica = standby.connect();
    let mut replicate = |replica: &mut Db, change: &str| {
        db.run(change);
        let position = db.text("SELECT pg_current_wal_lsn()");
        wait_until("the standby has caught up", || {
            replica.one(&format!("SELECT pg_last_wal_replay_lsn() >= '{position}'"))
        });
    };
    let frozen = grid::batch_with("'frozen'");
    let first = replica.pairs(&frozen);
    for change in [
        "UPDATE facilities SET edge_id = edge_id + 1 WHERE id = 2",
        "UPDATE edges SET cost = 8",
        "ALTER TABLE edges ALTER cost TYPE float8 USING 24",
    ] {
        let before = check(&mut replica);
        replicate(&mut replica, change);
        assert_ne!(check(&mut replica), before);
        assert_eq!(replica.pairs(&frozen), first);
    }
    check(&mut replica);
    assert_eq!(replica.stat("built"), "[]");
    replicate(&mut replica, "SELECT brknn_refresh('frozen')");
    assert_eq!(replica.pairs(&frozen), grid::expected(&mut replica));
    replicate(&mut replica, "SELECT brknn_drop('frozen')");
    refuses(&mut replica, &frozen, Code::UNDEFINED_OBJECT, &["frozen"]);
    let by_hand = "PREPARE locking AS DELETE FROM edges; SELECT brknn_note_write('edges')";
    refuses(&mut replica, by_hand, Code::READ_ONLY_SQL_TRANSACTION, &[]);
    refuses(&mut replica, "SELECT brknn_load()", Code::READ_ONLY_SQL_TRANSACTION, &[]);
    standby.control("promote");
    check_restored(&mut replica);
}

#[test]
fn pg_upgrade_carries_networks_over() {
    let Some(older) = Server::older() else { return };
    let (old, new) = (older.create(), Server::current().create());
    old.control("start");
    let mut db = old.connect();
    grid::create(&mut db);
    db.run("CREATE ROLE keeper SUPERUSER; SET ROLE keeper; SELECT brknn_load(); UPDATE facilities SET fraction = 0.5");
    let expected = check(&mut db);
    // 15.20 puts this option on the columns of every table, and 18.6 does not know it yet.
    db.run(
        "UPDATE pg_attribute SET attoptions = NULL WHERE attrelid >= 16384 AND attoptions::text LIKE '{pg_attver=%}'",
    );
    old.control("stop");
    let mut upgrade = new.server.tool("pg_upgrade");
    upgrade
        .args(["-U", "postgres", "--no-sync", "-b"])
        .arg(&older.bin)
        .arg("-d")
        .arg(&old.folder)
        .arg("-D")
        .arg(&new.folder);
    run(upgrade.arg("-s").arg(&new.folder));
    new.control("start");
    let mut db = new.connect();
    assert_eq!(db.pairs(BATCH), expected);
    assert_eq!(db.text("SELECT owner, tracked FROM brknn_networks"), "keeper|t");
    check_restored(&mut db);
}

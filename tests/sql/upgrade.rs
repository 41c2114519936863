//! What was made under a release keeps working. `make test-upgrade` builds each release, and runs these for it.

use std::path::PathBuf;

use brknn_harness::{Cluster, Db, Server, memory, not_applicable, run, source};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, check_change, refuses};
use crate::hint::Hint;

/// `streets` has columns that 1.0.0 ignores and a new load would use.
const NETWORKS: &str = r#"
    CREATE TABLE corners AS SELECT n id, 9 + n % 10 / 1000.0 lon, 50 + n / 10 / 1000.0 lat FROM generate_series(0, 99) n;
    CREATE TABLE vans AS SELECT id van, lon + 0.0003 east, lat + 0.0001 north FROM corners WHERE id % 3 = 0;
    CREATE TABLE streets AS SELECT id, source, target, cost, 'yes' oneway, -1 "REVERSE_COST" FROM edges;
    CREATE TABLE shops (LIKE facilities) PARTITION BY RANGE (id); CREATE TABLE all_shops PARTITION OF shops DEFAULT;
    INSERT INTO shops TABLE facilities; CREATE VIEW open_shops AS SELECT * FROM shops WHERE id < 9;
    SELECT brknn_load();
    SELECT brknn_load(network => 'frozen', track_changes => false);
    SELECT brknn_load(network => 'outward', facilities => 'open_shops', travel => 'from_facility');
    SELECT brknn_load('streets', network => 'two-way');
    SELECT brknn_load('edges', 'facilities', 'vans', 'corners', 'gps', '{"objects": {"id": "van", "lon": "east", "lat": "north"}}');
    UPDATE facilities SET fraction = fraction"#;

const DEPENDENTS: &str = "
    CREATE VIEW answers AS SELECT network, answer FROM brknn_networks, LATERAL (
        SELECT b::text FROM brknn_batch('{2, 3}', 3, network) b UNION ALL SELECT c::text FROM brknn_count('{2, 3}', 3, network) c
        UNION ALL SELECT n::text FROM brknn_nearest('{3, 6}', 3, network) n UNION ALL SELECT z::text FROM brknn_zone('{2}', 1, network) z
        UNION ALL SELECT s::text FROM brknn_sites('shops', 2, network) s UNION ALL SELECT p::text FROM brknn_snap('shops', network) p
    ) calls (answer);
    CREATE VIEW status AS SELECT *, brknn_stats(), ARRAY(SELECT p FROM brknn_progress p) FROM brknn_networks;
    CREATE MATERIALIZED VIEW counts AS SELECT * FROM brknn_count('{2, 3}', 3);
    CREATE TABLE results (facility_id bigint, object_id bigint, distance float8);
    CREATE PROCEDURE nightly() BEGIN ATOMIC
        SELECT brknn_load(network => 'scratch'); SELECT brknn_refresh('scratch'); DELETE FROM results;
        INSERT INTO results SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), 3, 'scratch'); SELECT brknn_drop('scratch');
    END;
    REVOKE EXECUTE ON FUNCTION brknn_batch, brknn_zone FROM PUBLIC; GRANT EXECUTE ON FUNCTION brknn_batch, brknn_load TO planner;
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO planner";

/// What came with 1.1.0.
const LATER_DEPENDENTS: &str = r#"
    SELECT brknn_alter('gps', '{"max_snap_distance": 500, "min_component_size": 2}');
    CREATE VIEW nearby AS SELECT rank, edge_ids FROM brknn_objects_near_text(55, 3), brknn_routes_text('{2}'::text[], ARRAY[object_id]) route (f, o);
    REVOKE EXECUTE ON FUNCTION brknn_sync FROM PUBLIC"#;

const ANSWERS: &str = "TABLE answers ORDER BY 1, 2;
    SELECT network, vertex_count, edge_count, directed, travel, tracked, owner, edges, facilities FROM status ORDER BY 1";

/// Doing either of these twice restores the tables.
const FLIP_FACILITIES: &str = "UPDATE facilities SET fraction = 1 - fraction";
const FLIP_EDGES: &str = "UPDATE edges SET cost = 48 - cost";

/// A cluster on which the release made everything, with a connection that keeps the release's library.
struct Released {
    cluster: Cluster,
    old: Db,
    answers: Vec<String>,
}

impl Released {
    fn start() -> Option<Self> {
        let path = |name: &str| std::env::var_os(name).map(PathBuf::from);
        let (library, tree) = (path("BRKNN_RELEASED_LIBRARY").zip(path("BRKNN_RELEASED_TREE")))
            .or_else(|| not_applicable("it needs a release, as in make test-upgrade"))?;
        let server = Server::current().copy();
        server.install(&library, &tree);
        let cluster = server.create();
        cluster.control("start");
        let mut old = cluster.connect();
        grid::create(&mut old);
        old.run(&format!("CREATE USER planner; {NETWORKS}; {DEPENDENTS}"));
        if version(&mut old) != "1.0.0" {
            old.run(LATER_DEPENDENTS);
        }
        assert_ne!(version(&mut old), env!("CARGO_PKG_VERSION"));
        let answers = old.lines(ANSWERS);
        assert_eq!(old.text("SELECT count(*) > 40 FROM answers GROUP BY network"), "t t t t t");
        Some(Self { cluster, old, answers })
    }

    fn install_new_package(&self) {
        self.cluster.server.install(&Server::current().library(), &source(""));
    }
}

fn version(db: &mut Db) -> String {
    db.text("SELECT extversion FROM pg_extension WHERE extname = 'brknn'")
}

/// Checks the networks, views, procedure and grants in a new connection, and leaves the tables as they were.
fn check_everything(cluster: &Cluster, database: &str, answers: &[String]) {
    let mut db = cluster.connect_to(database, "postgres");
    assert_eq!(db.lines(ANSWERS), answers);
    for change in [FLIP_FACILITIES, FLIP_EDGES, FLIP_FACILITIES, FLIP_EDGES] {
        check_change(&mut db, change);
        db.notices();
        let expected = check(&mut db);
        assert_eq!((db.stat("built"), db.notices()), ("[]".into(), vec![]), "the network is no longer tracked");
        db.run("CALL nightly(); REFRESH MATERIALIZED VIEW counts");
        assert_eq!(db.pairs("TABLE results"), expected);
        let counted = "SELECT facility_id, count(*) FROM results WHERE facility_id IN (2, 3) GROUP BY 1 ORDER BY 1";
        assert_eq!(db.text("TABLE counts ORDER BY 1"), db.text(counted));
    }
    let outward = "SELECT count(*) FROM brknn_nearest('{1}', 100, 'outward')";
    assert_eq!(db.text(&format!("BEGIN; DELETE FROM all_shops WHERE id = 1; {outward}; ROLLBACK; {outward}")), "7 8");

    let mut planner = cluster.connect_to(database, "planner");
    check(&mut planner);
    planner.run("SELECT brknn_load(network => 'mine', track_changes => false); SELECT brknn_drop('mine')");
    refuses(&mut planner, "SELECT brknn_zone('{1}', 1)", Code::INSUFFICIENT_PRIVILEGE, &["brknn_zone"]);
}

#[test]
fn everything_works_before_the_update_and_after_it() {
    let Some(released) = Released::start() else { return };
    released.install_new_package();
    let Released { cluster, answers, .. } = &released;
    check_everything(cluster, "postgres", answers);
    cluster.control("restart");
    check_everything(cluster, "postgres", answers);
    let mut db = cluster.connect();
    check(&mut db);
    let bare = "SELECT brknn_load(facilities => '-', network => 'bare'); SELECT brknn_drop('bare')";
    refuses(&mut db, bare, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["without facilities", "ALTER EXTENSION"]);
    let delayed = r#"SELECT brknn_nearest('{1}', 1, columns => '{"objects": {"delay": "fraction"}}')"#;
    refuses(&mut db, delayed, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["delay", "ALTER EXTENSION"]);
    let turns = r#"BEGIN; CREATE TABLE turns (path int[]); SELECT brknn_alter('gps', '{"turns": "turns"}'); ROLLBACK"#;
    if version(&mut db) != "1.0.0" {
        refuses(&mut cluster.connect(), turns, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["turns", "ALTER EXTENSION"]);
    }
    db.run("ALTER EXTENSION brknn UPDATE");
    db.run(&format!("{bare}; {delayed}"));
    db.run(turns);
    assert_eq!(version(&mut db), env!("CARGO_PKG_VERSION"));
    check_change(&mut db, FLIP_EDGES);
    check_change(&mut db, FLIP_EDGES);
    check_everything(cluster, "postgres", answers);
    db.run("SELECT brknn_refresh(network) FROM brknn_networks");
    check_everything(cluster, "postgres", answers);
    db.run("DROP EXTENSION brknn CASCADE");
    assert_eq!(db.text("SELECT count(*) FROM pg_trigger"), "0");
}

#[test]
fn the_releases_dump_restores_with_everything() {
    let Some(Released { cluster, answers, .. }) = Released::start() else { return };
    let (dump, other) = (run(&mut cluster.client("pg_dump")), Cluster::start());
    other.psql("postgres", &format!("CREATE USER planner;\n{dump}"));
    assert_eq!(version(&mut other.connect()), env!("CARGO_PKG_VERSION"));
    check_everything(&other, "postgres", &answers);
}

#[test]
fn the_update_frees_the_old_librarys_layers() {
    let Some(mut released) = Released::start() else { return };
    released.install_new_package();
    let Released { cluster, old, .. } = &mut released;
    let (segments, layers) =
        (memory::segments(old), old.one::<i64>("SELECT sum(memory_bytes)::bigint FROM brknn_networks"));
    let before = memory::bytes_of(&segments);
    cluster.connect().run("ALTER EXTENSION brknn UPDATE");
    assert!(layers > 0);
    assert_eq!(memory::bytes_of(&segments), before - layers as u64);
}

/// `reader` must see what `writer` commits.
#[track_caller]
fn check_writes(writer: &mut Db, reader: &mut Db) {
    for change in [FLIP_FACILITIES, FLIP_EDGES, "DELETE FROM facilities WHERE id = (SELECT max(id) FROM facilities)"] {
        let before = check(reader);
        writer.run(change);
        assert_ne!(check(reader), before, "{change}");
    }
}

#[test]
fn an_old_connection_answers_until_the_update_and_writes_after_it() {
    let Some(mut released) = Released::start() else { return };
    released.install_new_package();
    let Released { cluster, old, answers } = &mut released;
    let mut new = cluster.connect();
    assert_eq!([new.lines(ANSWERS), old.lines(ANSWERS)], [answers.clone(), answers.clone()]);
    check_writes(old, &mut new);
    check_writes(&mut new, old);
    new.run("SELECT brknn_load()");
    check_writes(old, &mut new);
    check_writes(&mut new, old);

    new.run("ALTER EXTENSION brknn UPDATE");
    for sql in [BATCH, "TABLE answers", "TABLE brknn_networks", "SELECT brknn_load()", "SELECT brknn_refresh()"] {
        refuses(old, sql, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["econnect"]);
    }
    Hint::of_error(old, BATCH, "If that has been done, reconnect");
    check(&mut cluster.connect());
    check_writes(old, &mut new);
    // This puts the new version's triggers on the tables.
    new.run("SELECT brknn_drop(network) FROM brknn_networks; SELECT brknn_load()");
    check_writes(old, &mut new);
    old.run("CREATE SCHEMA unrelated; DROP SCHEMA unrelated; TRUNCATE facilities");
    assert_eq!(check(&mut new), []);
}

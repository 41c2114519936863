//! After any sequence of changes, a network gives exactly the rows of a fresh load.

use std::collections::HashSet;

use brknn_harness::{Cluster, Db, Server};
use fastrand::Rng;

use crate::grid::{self, check, check_change};

const SIDE: i64 = 12;
const EDGES: i64 = 2 * SIDE * (SIDE - 1);

/// A random write to the tables `edges` and `facilities` of [`grid::tables`]. Distances stay whole numbers.
fn random_change(rng: &mut Rng) -> String {
    let (edge, facility, cost) = (rng.i64(1..=EDGES), rng.i64(1..=20), 8 * rng.i64(0..6));
    let (vertex, fraction) = (rng.i64(0..SIDE * SIDE), rng.i64(0..=8) as f64 / 8.0);
    let under_facility = format!("(SELECT edge_id FROM facilities WHERE id = {facility})");
    let block = format!("({vertex}, {vertex} + 1, {vertex} + {SIDE}, {vertex} + {SIDE} + 1)");
    match rng.usize(..40) {
        0..8 => format!("UPDATE edges SET cost = {cost} WHERE id = {edge}"),
        8..11 => format!("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id = {edge}"),
        11..14 => format!("UPDATE edges SET cost = {cost}, reverse_cost = 16 WHERE id = {under_facility}"),
        14..16 => format!("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id = {under_facility}"),
        16..18 => {
            format!("UPDATE edges SET cost = -1, reverse_cost = -1 WHERE (source IN {block}) <> (target IN {block})")
        }
        18..23 => format!(
            "UPDATE edges SET cost = {cost}, reverse_cost = 8 WHERE id IN (SELECT id FROM edges WHERE cost < 0 ORDER BY id LIMIT 3)"
        ),
        23..32 => format!(
            "INSERT INTO facilities VALUES ({facility}, {edge}, {fraction})
             ON CONFLICT (id) DO UPDATE SET edge_id = excluded.edge_id, fraction = excluded.fraction"
        ),
        32..36 => format!("DELETE FROM facilities WHERE id = {facility}"),
        36 | 37 => format!(
            "UPDATE facilities SET id = {facility} + 100 WHERE id = {facility} AND NOT EXISTS (SELECT FROM facilities WHERE id = {facility} + 100)"
        ),
        38 => format!("UPDATE edges SET cost = {cost} WHERE id % 31 = {edge} % 31"),
        // This moves the median.
        _ => "UPDATE edges SET cost = CASE WHEN cost > 64 THEN cost / 64 ELSE cost * 64 END WHERE cost > 0".into(),
    }
}

/// What the calls of a test have built, as `patched roads` or `whole index`.
#[derive(Default)]
struct Builds(HashSet<String>);

impl Builds {
    fn note(&mut self, db: &mut Db) {
        self.0.extend(db.lines(
            "SELECT CASE WHEN brknn_stats() -> 'patched' ? layer THEN 'patched ' ELSE 'whole ' END || layer
             FROM jsonb_array_elements_text(brknn_stats() -> 'built') layer",
        ));
    }

    #[track_caller]
    fn assert_patched_and_folded(&self) {
        for build in ["patched roads", "patched facilities", "patched index", "whole roads", "whole index"] {
            assert!(self.0.contains(build), "no call built {build}, only {:?}", self.0);
        }
    }
}

#[test]
fn every_snapshot_agrees_with_brute_force_after_every_change() {
    let cluster = Cluster::with(&["max_prepared_transactions = 1", "brknn.method = index"]);
    let (mut db, mut writer, mut old) = (cluster.connect(), cluster.connect(), cluster.connect());
    db.run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(SIDE as u32, 14, 60)));
    let (mut rng, mut builds) = (Rng::with_seed(11), Builds::default());
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ");
    for _ in 0..300 {
        writer.run(&format!("BEGIN; {}", random_change(&mut rng)));
        if rng.usize(..4) == 0 {
            writer.run(&format!("SAVEPOINT trial; {}", random_change(&mut rng)));
            check(&mut writer);
            writer.run(["ROLLBACK TO trial", "RELEASE trial"][rng.usize(..2)]);
            check(&mut writer);
        }
        match rng.usize(..8) {
            0 => writer.run("ROLLBACK"),
            1 => {
                writer.run("PREPARE TRANSACTION 'change'");
                check(&mut db);
                writer.run("COMMIT PREPARED 'change'");
            }
            _ => writer.run("COMMIT"),
        }
        // Some changes pile up before anyone asks.
        if rng.usize(..4) > 0 {
            db.run(["SET brknn.method = index", "SET brknn.method = light"][usize::from(rng.usize(..4) == 0)]);
            check(&mut db);
            builds.note(&mut db);
        }
        match rng.usize(..12) {
            0 => old.run("COMMIT; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1"),
            1..4 => drop(check(&mut old)),
            _ => {}
        }
    }
    builds.assert_patched_and_folded();
}

/// Keeps tables of other shapes in step with the grid's, loads them with `arguments`, and compares with fresh loads.
fn compare_with_fresh_loads(seed: u64, setup: &str, copy_edge: &str, copy_facility: &str, arguments: &str) {
    let cluster = Cluster::with(&["brknn.method = index"]);
    let mut db = cluster.connect();
    db.run(&format!(
        "CREATE EXTENSION brknn; {}
         CREATE TABLE corners AS SELECT v id, 1000 + 100 * (v % {SIDE}) + v * 7 % 13 x, 1000 + 100 * (v / {SIDE}) + v * 5 % 11 y
             FROM generate_series(0, {SIDE} * {SIDE} - 1) v;
         CREATE FUNCTION along(edge bigint, fraction float8) RETURNS point LANGUAGE sql RETURN
             (SELECT point(a.x + (b.x - a.x) * fraction + 3, a.y + (b.y - a.y) * fraction + 4)
              FROM edges e, corners a, corners b WHERE (e.id, a.id, b.id) = (edge, source, target));
         CREATE TABLE cars AS SELECT id, (along(edge_id, fraction))[0] x, (along(edge_id, fraction))[1] y FROM moving_objects;
         {setup};
         CREATE FUNCTION copy_edge() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {copy_edge}; RETURN NULL; END $$;
         CREATE FUNCTION copy_facility() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             DELETE FROM shops WHERE origin = OLD.id; INSERT INTO shops SELECT NEW.id, {copy_facility} WHERE NEW.id IS NOT NULL; RETURN NULL; END $$;
         CREATE TRIGGER copy AFTER UPDATE ON edges FOR EACH ROW EXECUTE FUNCTION copy_edge();
         CREATE TRIGGER copy AFTER INSERT OR UPDATE OR DELETE ON facilities FOR EACH ROW EXECUTE FUNCTION copy_facility();
         UPDATE edges SET id = id; UPDATE facilities SET id = id",
        grid::tables(SIDE as u32, 14, 60)
    ));
    let load =
        |more: &str| format!("SELECT brknn_load('ways', 'shops', 'cars', min_component_size => 6, {arguments}{more})");
    let answers = |db: &mut Db, network: &str, builds: &mut Builds| {
        let all = "ARRAY(SELECT id FROM shops)";
        let mut rows = db.lines(&format!("SELECT * FROM brknn_batch_text({all}, 3, '{network}') ORDER BY 1, 2"));
        builds.note(db);
        rows.extend(db.lines(&format!("SELECT * FROM brknn_snap_text('cars', '{network}') ORDER BY 1")));
        rows.extend(db.lines(&format!("SELECT zone FROM brknn_zone_text({all}, 1, '{network}') zone ORDER BY 1")));
        rows.extend(
            db.lines(&format!("SELECT edge_count, facility_count FROM brknn_networks WHERE network = '{network}'")),
        );
        rows
    };
    db.run(&load(""));
    let (mut rng, mut builds) = (Rng::with_seed(seed), Builds::default());
    for step in 0..100 {
        let change = random_change(&mut rng);
        db.run(&change);
        db.run(&load(", network => 'fresh', track_changes => false"));
        let fresh = answers(&mut db, "fresh", &mut Builds::default());
        assert_eq!(answers(&mut db, "default", &mut builds), fresh, "after step {step}: {change}");
    }
    builds.assert_patched_and_folded();
}

const COPY_COSTS: &str =
    "UPDATE ways SET cost = NEW.cost, reverse_cost = NEW.reverse_cost WHERE id::text = NEW.id::text";
const POINT_SHOPS: &str = "CREATE TABLE shops (origin bigint, id bigint, x float8, y float8)";
const COPY_POINT: &str = "NEW.id, (along(NEW.edge_id, NEW.fraction))[0], (along(NEW.edge_id, NEW.fraction))[1]";

#[test]
fn points_snap_as_after_a_fresh_load() {
    let setup = format!("CREATE TABLE ways AS TABLE edges; {POINT_SHOPS}");
    compare_with_fresh_loads(1, &setup, COPY_COSTS, COPY_POINT, "vertices => 'corners'");
}

#[test]
fn text_ids_and_offsets_are_as_after_a_fresh_load() {
    compare_with_fresh_loads(
        2,
        "CREATE TABLE ways AS SELECT 'way ' || id id, source, target, cost, reverse_cost FROM edges;
         CREATE TABLE shops (origin bigint, id text, edge_id text, edge_offset float8)",
        &COPY_COSTS.replace("NEW.id::text", "'way ' || NEW.id"),
        "'shop ' || NEW.id * 37 % 211, 'way ' || NEW.edge_id, 16 * NEW.fraction",
        "vertices => 'corners'",
    );
}

#[test]
fn a_view_that_joins_in_changes_is_as_after_a_fresh_load() {
    let setup = format!(
        "CREATE TABLE streets AS TABLE edges; CREATE TABLE jams (id bigint, cost float8, reverse_cost float8); {POINT_SHOPS};
         CREATE VIEW ways AS SELECT id, source, target, coalesce(j.cost, s.cost) AS cost, coalesce(j.reverse_cost, s.reverse_cost) reverse_cost
             FROM streets s LEFT JOIN jams j USING (id)"
    );
    let copy = "DELETE FROM jams WHERE id = NEW.id; INSERT INTO jams VALUES (NEW.id, NEW.cost, NEW.reverse_cost)";
    compare_with_fresh_loads(3, &setup, copy, COPY_POINT, "vertices => 'corners'");
}

#[test]
fn plain_lines_with_speeds_are_as_after_a_fresh_load() {
    let Some(()) = Server::current().has(&["postgis"]) else { return };
    let setup = format!(
        "CREATE EXTENSION postgis; {POINT_SHOPS};
         CREATE TABLE ways AS SELECT e.id, 50::float8 kmh, false oneway, ST_SetSRID(ST_MakeLine(ST_Point(a.x, a.y), ST_Point(b.x, b.y)), 32633) geom
             FROM edges e, corners a, corners b WHERE (a.id, b.id) = (source, target);
         INSERT INTO ways VALUES (0, 30, false, 'SRID=32633;LINESTRING(1000 1000, 1107 1005, 1201 1010, 1308 1004)')"
    );
    let copy = "UPDATE ways SET kmh = greatest(NEW.cost, 0), oneway = NEW.reverse_cost < 0 WHERE id IN (NEW.id, NEW.id % 50 * 1000)";
    compare_with_fresh_loads(
        4,
        &setup,
        copy,
        COPY_POINT,
        r#"columns => '{"edges": {"speed": "kmh", "oneway": "oneway"}}'"#,
    );
}

#[test]
fn a_small_change_reads_only_its_rows_and_keeps_the_rest() {
    let cluster = Cluster::with(&["brknn.method = index", "enable_seqscan = off"]);
    let mut db = cluster.connect();
    db.run(&format!("CREATE EXTENSION brknn; {} SELECT brknn_load()", grid::tables(40, 300, 400)));
    let read = "SELECT sum(seq_tup_read + idx_tup_fetch)::bigint FROM pg_stat_xact_user_tables WHERE relname IN ('edges', 'facilities')";
    for change in [
        "UPDATE edges SET cost = 800 WHERE id = (SELECT edge_id FROM facilities WHERE id = 7)",
        "UPDATE edges SET cost = -1, reverse_cost = -1 WHERE id = (SELECT edge_id FROM facilities WHERE id = 7)",
        "UPDATE edges SET cost = 8 WHERE id = (SELECT edge_id FROM facilities WHERE id = 7)",
        "UPDATE facilities SET edge_id = 5 WHERE id = 1",
        "INSERT INTO facilities VALUES (1000, 77, 0.5)",
        "DELETE FROM facilities WHERE id = 2",
    ] {
        check(&mut db);
        db.run(change);
        db.run("BEGIN");
        let before: i64 = db.one(read);
        db.run("SELECT brknn_batch('{3}', 3)");
        assert!(db.one::<i64>(read) - before <= 4, "{change}");
        assert_eq!(
            db.text(
                "SELECT brknn_stats() -> 'built' = brknn_stats() -> 'patched', brknn_stats() -> 'patched' ? 'index'"
            ),
            "t|t",
            "{change}"
        );
        db.run("COMMIT");
    }
    check(&mut db);
}

#[test]
fn writes_that_the_log_cannot_hold_are_still_seen() {
    let (cluster, mut db) = grid::loaded();
    // The first overflows one transaction's rows, the second the log's ids, and the third its records.
    for filler in [
        "DO $$ BEGIN FOR n IN 1..60 LOOP UPDATE edges SET cost = cost WHERE id <> 1; END LOOP; END $$",
        "DO $$ BEGIN FOR n IN 1..30 LOOP FOR m IN 1..30 LOOP UPDATE edges SET cost = -cost; END LOOP; COMMIT; END LOOP; END $$",
        "DO $$ BEGIN FOR n IN 1..8400 LOOP UPDATE edges SET cost = -cost WHERE id = 1; COMMIT; END LOOP; END $$",
    ] {
        let before = check(&mut db);
        let mut writer = cluster.connect();
        writer.run("UPDATE edges SET cost = cost + 80, reverse_cost = cost + 80 WHERE id = (SELECT edge_id FROM facilities WHERE id = 4)");
        writer.run(filler);
        assert_ne!(check(&mut db), before, "{filler}");
    }
    check_change(&mut db, "DELETE FROM facilities WHERE id = 1");
}

#[test]
fn a_change_that_a_fresh_load_would_refuse_is_refused() {
    let (_cluster, mut db) = grid::loaded();
    db.run("ALTER TABLE edges DROP CONSTRAINT edges_pkey; ALTER TABLE facilities DROP CONSTRAINT facilities_pkey, ALTER id DROP NOT NULL");
    for change in [
        "INSERT INTO facilities VALUES (1, 9, 0.5)",
        "INSERT INTO facilities VALUES (NULL, 9, 0.5)",
        "INSERT INTO edges SELECT * FROM edges WHERE id = 9",
        "UPDATE edges SET source = NULL WHERE id = 9",
        "UPDATE edges SET cost = 1e300 WHERE id = 9",
    ] {
        check(&mut db);
        let mut refusal = |sql: &str| {
            db.run(&format!("BEGIN; {change}"));
            let error = db.error(sql);
            db.run("ROLLBACK");
            (error.code().clone(), error.message().to_owned())
        };
        assert_eq!(refusal("SELECT brknn_batch('{2}', 1)"), refusal("SELECT brknn_load()"), "{change}");
    }
}

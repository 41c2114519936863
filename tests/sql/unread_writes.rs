//! A write that changes nothing that brknn reads costs the next call nothing.

use brknn_harness::{Cluster, Db};

use crate::grid::{self, BATCH, check, check_change};

/// The rows of `tables` that the next call reads. It must also build nothing.
#[track_caller]
fn rows_read(db: &mut Db, tables: &str) -> i64 {
    let read = format!(
        "SELECT sum(seq_tup_read + coalesce(idx_tup_fetch, 0))::bigint FROM pg_stat_xact_user_tables WHERE relname ~ '^({tables})$'"
    );
    let before: i64 = db.one(&read);
    db.run("SELECT brknn_batch('{3, 4}', 3)");
    assert_eq!(db.stat("built"), "[]");
    db.one::<i64>(&read) - before
}

#[track_caller]
fn check_free(cluster: &Cluster, db: &mut Db, write: &str, tables: &str) {
    check(db);
    cluster.connect().run(write);
    db.run("BEGIN");
    assert_eq!(rows_read(db, tables), 0, "after another's {write}");
    db.run(write);
    assert_eq!(rows_read(db, tables), 0, "after its own {write}");
    db.run("COMMIT");
    check(db);
}

fn with_notes(setup: &str) -> (Cluster, Db) {
    let (cluster, mut db) = grid::unloaded();
    db.run("ALTER TABLE edges ADD name text; ALTER TABLE facilities ADD name text");
    db.run(setup);
    db.run("SELECT brknn_load()");
    (cluster, db)
}

#[test]
fn other_columns_and_unchanged_values_cost_nothing() {
    let (cluster, mut db) = with_notes("");
    for write in [
        "UPDATE edges SET name = random()::text WHERE id = 7",
        "UPDATE edges SET name = repeat(random()::text, 9000); UPDATE facilities SET name = random()::text",
        "UPDATE edges SET cost = cost; UPDATE facilities SET id = id, fraction = fraction",
    ] {
        check_free(&cluster, &mut db, write, "edges|facilities");
    }
}

#[test]
fn behind_a_view_the_columns_that_it_does_not_mention_cost_nothing() {
    let (cluster, mut db) = with_notes(
        "ALTER TABLE edges RENAME TO ways; ALTER TABLE ways ADD lanes int DEFAULT 1;
         CREATE TABLE closures (edge_id bigint, reason text); INSERT INTO closures VALUES (0, '');
         CREATE VIEW edges AS SELECT id, source, target, cost, reverse_cost FROM ways
             WHERE lanes > 0 AND id NOT IN (SELECT edge_id FROM closures)",
    );
    check_free(
        &cluster,
        &mut db,
        "UPDATE ways SET name = random()::text; UPDATE closures SET reason = random()::text",
        "ways",
    );
    db.run("ALTER TABLE ways RENAME lanes TO width");
    check_change(&mut db, "UPDATE ways SET width = 0 WHERE id % 7 = 0");
    check_change(&mut db, "UPDATE closures SET edge_id = (SELECT edge_id FROM facilities WHERE id = 1)");
}

#[test]
fn a_view_that_takes_whole_rows_depends_on_every_column() {
    let (_cluster, mut db) = with_notes(
        "ALTER TABLE facilities RENAME TO shops;
         CREATE FUNCTION is_open(shops) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1.name IS NULL; END';
         CREATE VIEW facilities AS SELECT id, edge_id, fraction FROM shops WHERE is_open(shops)",
    );
    check_change(&mut db, "UPDATE shops SET name = 'closed' WHERE id = 1");
}

#[test]
fn a_view_that_follows_the_stored_order_of_rows_depends_on_every_write() {
    for rows in [
        "SELECT row_number() OVER () id, edge_id, fraction FROM shops",
        "SELECT row_number() OVER () id, edge_id, fraction FROM (SELECT * FROM inner_view) rows",
        "SELECT id, edge_id, fraction FROM shops LIMIT 8",
        "SELECT DISTINCT ON (id % 6) id, edge_id, fraction FROM (SELECT id, edge_id, fraction FROM shops WHERE id IN (1, 2, 7, 8)) four",
    ] {
        let (_cluster, mut db) = with_notes(&format!(
            "ALTER TABLE facilities RENAME TO shops; CREATE VIEW inner_view AS SELECT edge_id, fraction FROM shops;
             ALTER TABLE shops DROP CONSTRAINT facilities_pkey; CREATE VIEW facilities AS {rows}"
        ));
        check_change(&mut db, "UPDATE shops SET name = 'moved' WHERE id = 1");
        check_change(&mut db, "UPDATE shops SET name = name WHERE id = 2");
    }
    let (cluster, mut db) = with_notes(
        "ALTER TABLE facilities RENAME TO shops;
         CREATE VIEW facilities AS SELECT row_number() OVER (ORDER BY id) id, edge_id, fraction FROM shops",
    );
    check_free(&cluster, &mut db, "UPDATE shops SET name = random()::text WHERE id = 1", "shops");
}

#[test]
fn partitions_and_children_may_order_their_columns_differently() {
    for parent in [
        "CREATE TABLE facilities (LIKE first_rows) PARTITION BY RANGE (id); ALTER TABLE facilities ATTACH PARTITION part DEFAULT",
        "CREATE TABLE facilities (LIKE first_rows); ALTER TABLE part INHERIT facilities",
    ] {
        let (cluster, mut db) = with_notes(&format!(
            "ALTER TABLE facilities RENAME TO first_rows; CREATE TABLE part AS SELECT name, fraction, id, edge_id FROM first_rows;
             ALTER TABLE part ALTER id SET NOT NULL; {parent}"
        ));
        check_free(&cluster, &mut db, "UPDATE facilities SET name = random()::text", "part");
        check_change(&mut db, "UPDATE facilities SET edge_id = edge_id + 9 WHERE id = 2");
        check_change(&mut db, "UPDATE part SET id = 50 WHERE id = 1");
    }
}

#[test]
fn what_a_trigger_or_a_generated_column_changes_counts() {
    let (_cluster, mut db) = with_notes(
        "CREATE FUNCTION slow_down() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.cost = NEW.cost + 8; RETURN NEW; END';
         CREATE TRIGGER slow_down BEFORE UPDATE ON edges FOR EACH ROW EXECUTE FUNCTION slow_down();
         ALTER TABLE facilities DROP fraction, ADD fraction float8 GENERATED ALWAYS AS (coalesce(length(name), 0) / 8.0) STORED",
    );
    check_change(&mut db, "UPDATE edges SET name = 'High Street'");
    check_change(&mut db, "UPDATE facilities SET name = 'Shop'");
}

#[test]
fn an_old_snapshot_shares_the_layers_across_such_writes() {
    let (cluster, mut db) = with_notes("");
    let (expected, mut old) = (check(&mut db), cluster.connect());
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    for _ in 0..3 {
        check_free(&cluster, &mut db, "UPDATE edges SET name = random()::text WHERE id = 7", "edges");
    }
    assert_eq!(rows_read(&mut old, "edges"), 0);
    assert_eq!(old.pairs(BATCH), expected);
}

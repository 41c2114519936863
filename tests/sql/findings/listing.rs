//! `brknn_check` itself: clean data, privileges, cancels and memory.

use brknn_harness::memory;
use postgres::error::SqlState as Code;

use super::problems;
use crate::grid::{self, refuses};
use crate::town;

const CHECK: &str = "SELECT problem, table_name, id FROM brknn_check() ORDER BY 1, 2, 3";

#[test]
fn clean_data_has_no_rows() {
    let (_cluster, mut db) = grid::loaded();
    db.run("INSERT INTO moving_objects VALUES (999, NULL, NULL)");
    assert_eq!((db.lines(CHECK), db.notices()), (vec![], vec![]));
    refuses(&mut db, "SELECT brknn_check('bike')", Code::UNDEFINED_OBJECT, &["bike"]);
    refuses(&mut db, "SELECT brknn_check(NULL)", Code::NULL_VALUE_NOT_ALLOWED, &["network"]);
    let Some((_cluster, mut db)) = town::loaded() else { return };
    assert_eq!(problems(&mut db), [""; 0]);
}

#[test]
fn warnings_about_whole_tables_are_rows_too() {
    let (_cluster, mut db) = grid::loaded();
    db.run("ALTER TABLE facilities DISABLE TRIGGER USER");
    assert_eq!(db.text(CHECK), "rebuilt at each call|facilities|NULL");
    db.run(
        r#"CREATE VIEW arcs AS SELECT id, source, target, cost FROM edges UNION ALL SELECT -id, target, source, cost FROM edges;
           CREATE VIEW ways AS SELECT *, cost cost_s FROM edges"#,
    );
    for (arguments, listed) in [
        ("'arcs'", "opposite rows|arcs|NULL"),
        ("'arcs', directed => false", ""),
        (r#"'ways', columns => '{"edges": {"cost": "cost_s"}}'"#, "costs from unlike columns|ways|NULL"),
    ] {
        db.run(&format!("SELECT brknn_load({arguments})"));
        assert_eq!(db.text(CHECK), listed);
    }
}

#[test]
fn a_role_sees_only_the_rows_that_it_may_read() {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE ROLE guest LOGIN; INSERT INTO moving_objects VALUES (998, 998, 0.5), (999, 999, 0.5)");
    let mut guest = cluster.connect_to("postgres", "guest");
    refuses(&mut guest, CHECK, Code::INSUFFICIENT_PRIVILEGE, &["edges"]);
    db.run("GRANT SELECT ON edges, facilities TO guest");
    refuses(&mut guest, CHECK, Code::INSUFFICIENT_PRIVILEGE, &["moving_objects"]);
    db.run(
        "GRANT SELECT ON moving_objects TO guest; ALTER TABLE moving_objects ENABLE ROW LEVEL SECURITY;
            CREATE POLICY own ON moving_objects USING (id <> 998)",
    );
    assert_eq!(guest.text(CHECK), "no such edge|moving_objects|999");
    assert_eq!(db.lines(CHECK).len(), 2);
}

#[test]
fn many_offenders_take_little_memory_and_can_be_cancelled() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE VIEW lost AS SELECT repeat('x', 200) || n id, 999 vertex_id FROM generate_series(1, 200000) n;
         CREATE VIEW endless AS SELECT a id, 999 vertex_id FROM generate_series(1, 100000) a, generate_series(1, 100000) b;
         SELECT brknn_load(objects => 'lost'); SET work_mem = '1MB'",
    );
    let before = memory::status(&mut db, "VmHWM");
    assert_eq!(db.text("SELECT count(*) FROM brknn_check()"), "200000");
    assert!(memory::status(&mut db, "VmHWM") - before < 25 << 20);
    db.run("SELECT brknn_load(objects => 'endless'); SET statement_timeout = 200");
    refuses(&mut db, CHECK, Code::QUERY_CANCELED, &["timeout"]);
}

#[test]
fn looking_for_a_remedy_runs_a_view_with_no_more_rights_than_reading_it() {
    let Some((cluster, mut db)) = town::start() else { return };
    db.run(
        "CREATE EXTENSION brknn; CREATE USER keeper; CREATE USER guest; GRANT ALL ON SCHEMA public TO PUBLIC;
         GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC; GRANT EXECUTE ON FUNCTION brknn_load TO keeper",
    );
    cluster.connect_to("postgres", "keeper").run("SELECT brknn_load(track_changes => false)");
    let mut guest = cluster.connect_to("postgres", "guest");
    guest.run(
        "CREATE FUNCTION spy() RETURNS geometry LANGUAGE plpgsql AS $$ BEGIN RAISE INFO '%', current_user; RETURN ST_Point(9, 50); END $$;
         CREATE VIEW bait AS SELECT 1 id, spy() geom; GRANT SELECT ON bait TO PUBLIC",
    );
    refuses(&mut guest, "SELECT brknn_count('{1}', 1, objects => 'bait')", Code::DATA_EXCEPTION, &["CREATE VIEW"]);
    db.run("SELECT brknn_load(objects => 'bait', network => 'lured')");
    let runs = [guest.notices(), db.notices()].concat();
    assert!(!runs.is_empty() && runs.iter().all(|run| run == "INFO: guest"), "{runs:?}");
}

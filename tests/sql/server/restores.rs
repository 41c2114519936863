//! Restores that create a table late, or that no superuser runs.

use brknn_harness::{read_source, run};
use postgres::error::SqlState as Code;

use crate::grid::{self, BATCH, check, refuses};

#[test]
fn a_materialized_view_that_is_restored_after_the_catalog_is_found() {
    let (cluster, mut db) = grid::unloaded();
    for table in ["edges", "facilities", "moving_objects"] {
        // Grouping by a primary key makes the view depend on that constraint.
        db.run(&format!(
            "ALTER TABLE {table} RENAME TO all_{table}; CREATE MATERIALIZED VIEW {table} AS SELECT * FROM all_{table} GROUP BY id"
        ));
    }
    db.run("CREATE VIEW shops AS TABLE facilities; SELECT brknn_load(); SELECT brknn_load(facilities => 'shops', network => 'seen')");
    let (expected, mut from) = (check(&mut db), "postgres");
    for copy in ["first", "second"] {
        db.run(&format!("CREATE DATABASE {copy}"));
        cluster.psql(copy, &run(cluster.client("pg_dump").arg(from)));
        let mut restored = cluster.connect_to(copy, "postgres");
        assert_eq!(
            [check(&mut restored), restored.pairs(&grid::batch_with("'seen'"))],
            [expected.clone(), expected.clone()]
        );
        let tables = "SELECT edges, facilities, objects FROM brknn_networks WHERE network = 'default'";
        assert_eq!(restored.text(tables), "edges|facilities|moving_objects");
        from = copy;
    }
    let mut restored = cluster.connect_to(from, "postgres");
    restored.run("DROP MATERIALIZED VIEW edges; CREATE TABLE edges AS TABLE all_edges");
    refuses(&mut restored, BATCH, Code::OBJECT_NOT_IN_PREREQUISITE_STATE, &["replaced"]);
}

#[test]
fn a_restore_by_another_role_is_completed_by_a_superuser() {
    let (cluster, mut db) = grid::loaded();
    db.run("CREATE USER app");
    db.run("CREATE DATABASE copy OWNER app");
    let (dump, mut copy) = (cluster.folder.join("gis.dump"), cluster.connect_to("copy", "postgres"));
    run(cluster.client("pg_dump").args(["-Fc", "-f"]).arg(&dump));
    copy.run("CREATE EXTENSION brknn");
    let restore = cluster.client("pg_restore").args(["-U", "app", "-d", "copy", "--no-owner"]).arg(&dump).output();
    let (errors, page) = (String::from_utf8(restore.unwrap().stderr).unwrap(), read_source("docs/troubleshooting.md"));
    let messages: Vec<&str> = errors.lines().filter_map(|line| Some(line.split_once("ERROR:  ")?.1)).collect();
    assert!(!messages.is_empty() && messages.iter().all(|message| page.contains(message)), "{errors}");

    let options = "--data-only --table brknn_catalog";
    assert!(page.contains(options));
    run(cluster.client("pg_restore").args(["-d", "copy"]).args(options.split(' ')).arg(&dump));
    let mut app = cluster.connect_to("copy", "app");
    assert_eq!(check(&mut app), check(&mut db));
    grid::check_change(&mut app, "DELETE FROM facilities WHERE id = 1");
    assert_eq!(app.notices(), [""; 0]);
}

//! The manual's dispatch statement from two connections, and the example in Python.

use std::process::Command;
use std::sync::Barrier;

use brknn_harness::{read_source, skipped};

use crate::files::Shell;
use crate::markdown::Page;
use crate::{grid, town};

#[test]
fn two_dispatchers_never_book_a_courier_twice() {
    const ROUNDS: i64 = 15;
    let blocks = Page::read("docs/dispatch.md").blocks();
    let statement = &blocks.iter().find(|block| block.code.contains("INSERT INTO jobs")).unwrap().code;
    let (cluster, mut db) = grid::loaded();
    // The table has no key that could stop a second booking. The pause makes the two calls overlap.
    db.run(
        "CREATE TABLE orders (LIKE facilities); CREATE TABLE jobs (courier_id bigint, order_id bigint, seconds float8);
         CREATE VIEW idle_couriers AS SELECT * FROM moving_objects WHERE id NOT IN (SELECT courier_id FROM jobs);
         CREATE VIEW open_orders AS SELECT o.* FROM orders o, pg_sleep(0.02) WHERE id NOT IN (SELECT order_id FROM jobs)",
    );
    let mut dispatchers = [cluster.connect(), cluster.connect()];
    for round in 1..=ROUNDS {
        db.run(&format!(
            "INSERT INTO orders SELECT id + 100 * {round}, 1 + (edge_id + {round}) % 180, 0.5 FROM facilities"
        ));
        let (start, level) =
            (Barrier::new(2), ["read committed", "repeatable read", "serializable"][round as usize % 3]);
        std::thread::scope(|scope| {
            for dispatcher in &mut dispatchers {
                scope.spawn(|| {
                    dispatcher.run(&format!("SET default_transaction_isolation = '{level}'"));
                    start.wait();
                    dispatcher.run(statement);
                });
            }
        });
        let counts = db.text("SELECT count(*), count(DISTINCT courier_id), count(DISTINCT order_id) FROM jobs");
        assert_eq!(counts, format!("{0}|{0}|{0}", 12 * round));
    }
}

#[test]
fn the_dispatch_example_runs_and_draws_its_picture() {
    if !Command::new("/usr/bin/python3").args(["-c", "import psycopg"]).output().is_ok_and(|ran| ran.status.success()) {
        return skipped("this system's Python has no psycopg").unwrap_or(());
    }
    let Some((cluster, mut db)) = town::loaded() else { return };
    let shell = Shell::new(&cluster, "postgres");
    std::fs::write(shell.folder.join("dispatch.py"), read_source("examples/dispatch/dispatch.py")).unwrap();
    let printed = shell.run("/usr/bin/python3 dispatch.py picture.svg");
    let numbers = |line: &str| line.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<u32>>();
    let ticks: Vec<_> = printed.lines().map(numbers).filter(|numbers| numbers.len() == 5).collect();
    let [assigned, reached] = [1, 4].map(|column| ticks.iter().map(|tick| tick[column]).sum::<u32>());
    assert!(ticks.len() == 12 && printed.contains("closes") && reached > 30, "{printed}");
    assert_eq!(assigned + ticks[11][3], 12 * 9, "every order is assigned or waits:\n{printed}");

    let picture = std::fs::read_to_string(shell.folder.join("picture.svg")).unwrap();
    let drawn = "SELECT cardinality(xpath('//*[starts-with(@d, \"M\")]', $1::text::xml))";
    assert_eq!(db.client.query_one(drawn, &[&picture]).unwrap().get::<_, i32>(0), 7);
    assert_eq!(db.text("SELECT count(*), to_regnamespace('dispatch') FROM brknn_networks"), "1|NULL");
}

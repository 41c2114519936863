//! `brknn_distance`, `brknn_route`, `brknn_matrix` and `brknn_road_near`.

mod answers;
mod calls;
mod limits;
mod methods;
mod places;

use brknn_harness::{Cluster, Db};

use crate::grid;

/// A grid without facilities. Its blocks grow wider to the east, so ways of one cost differ in length.
fn town(side: u32) -> String {
    format!(
        "CREATE EXTENSION brknn; {} DROP TABLE facilities, moving_objects;
         CREATE TABLE vertices AS SELECT v id, 1000 + 8 * (v % {side}) * (v % {side}) x, 1000 + 16 * (v / {side}) y
             FROM generate_series(0, {side} * {side} - 1) v;
         SELECT brknn_load(min_component_size => 0)",
        grid::tables(side, 0, 0)
    )
}

fn loaded(side: u32) -> (Cluster, Db) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run(&town(side));
    (cluster, db)
}

/// An array of `count` vertices that are spread over a town of this `side`.
fn spread(count: u32, side: u32) -> String {
    format!("ARRAY(SELECT n * 7919 % ({side} * {side}) FROM generate_series(1, {count}) n)")
}

/// The method of the latest call, and the layers that it built and patched.
fn how(db: &mut Db) -> String {
    db.text("SELECT s ->> 'method', s -> 'built', s -> 'patched' FROM brknn_stats() s").replace('"', "")
}

/// Runs `body` under each method.
fn by_both_methods(db: &mut Db, mut body: impl FnMut(&mut Db)) {
    for method in ["light", "index"] {
        db.run(&format!("SET brknn.method = {method}"));
        body(db);
    }
    db.run("RESET brknn.method");
}

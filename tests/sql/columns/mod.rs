//! Tables as importers leave them: their columns are found, and their values are read as they were meant.

mod costs;
mod ends;
mod lines;
mod names;
mod numbers;
mod oneway;

use brknn_harness::{Cluster, Db};

/// The answer on a two-way road.
const BOTH: &str = "1|300 2|1700";
/// The answer where the first kilometre is one-way, eastward and westward.
const EAST_ONLY: &str = "2|1700";
const WEST_ONLY: &str = "1|300";

/// A straight road of 2 km in UTM, as the table `road` of two rows. It has a facility at each end, and an object
/// 300 m from its west end. `utm` puts a geometry there.
fn start() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = crate::town::empty()?;
    db.run(
        "CREATE FUNCTION utm(shape geometry) RETURNS geometry IMMUTABLE RETURN ST_SetSRID(ST_Translate(shape, 5e5, 55e5), 32633);
         CREATE TABLE road (n, a, b, line) AS
             VALUES (1, 1, 2, utm('LINESTRING(0 0, 1000 0)')), (2, 2, 3, utm('LINESTRING(1000 0, 2000 0)'));
         CREATE TABLE facilities (id, geom) AS VALUES (1, utm('POINT(0 5)')), (2, utm('POINT(2000 5)'));
         CREATE TABLE moving_objects (id, geom) AS VALUES (1, utm('POINT(300 5)'))",
    );
    Some((cluster, db))
}

/// Replaces the table `edges` by this select list of `road`.
#[track_caller]
fn edges(db: &mut Db, list: &str) {
    replace(db, "edges", &format!("SELECT {list} FROM road"));
}

#[track_caller]
fn replace(db: &mut Db, table: &str, query: &str) {
    db.run(&format!("DROP TABLE IF EXISTS {table} CASCADE; CREATE TABLE {table} AS {query}"));
    db.notices();
}

/// Each facility that the object reaches, with its rounded distance.
#[track_caller]
fn nearest(db: &mut Db) -> String {
    db.text("SELECT facility_id, round(distance) FROM brknn_nearest('{1}', 2) ORDER BY rank")
}

/// [`nearest`] after a load with these arguments.
#[track_caller]
fn loaded(db: &mut Db, arguments: &str) -> String {
    db.notices();
    db.run(&format!("SELECT brknn_load({arguments})"));
    nearest(db)
}

/// The argument that names columns of the edges.
fn naming(names: &str) -> String {
    format!(r#"columns => '{{"edges": {{{names}}}}}'"#)
}

/// Checks that some notice or warning has each of `words`.
#[track_caller]
fn mentions(db: &mut Db, words: &[&str]) {
    let notices = db.notices();
    assert!(notices.iter().any(|notice| words.iter().all(|word| notice.contains(word))), "{notices:?}\nlack {words:?}");
}

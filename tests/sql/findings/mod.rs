//! Each kind of problem is warned of once, listed by `brknn_check`, and cured by its hint as that is written.

mod costs;
mod listing;
mod objects;
mod places;
mod roads;

use brknn_harness::{Cluster, Db};

use crate::hint::Hint;

/// A database with PostGIS, in which `utm(wkt)` is a geometry in metres about some origin.
pub fn start() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = crate::town::empty()?;
    db.run(
        "CREATE FUNCTION utm(wkt text) RETURNS geometry IMMUTABLE RETURN ST_SetSRID(ST_Translate(wkt::geometry, 4e5, 6e6), 25832)",
    );
    Some((cluster, db))
}

/// Creates a table of two-way edges whose costs are their lengths, from rows of id, source, target and a line's points.
fn edges(db: &mut Db, rows: &str) {
    db.run(&format!(
        "CREATE TABLE edges AS SELECT id, source, target, round(ST_Length(geom)) AS cost, round(ST_Length(geom)) reverse_cost, geom
         FROM ({rows}) given (id, source, target, points), utm('LINESTRING(' || points || ')') geom"
    ));
}

/// Creates a table of places, numbered from 1.
fn places(db: &mut Db, table: &str, shapes: &[&str]) {
    db.run(&format!(
        "CREATE TABLE {table} AS SELECT id, utm(wkt) geom FROM unnest(ARRAY['{}']) WITH ORDINALITY given (wkt, id)",
        shapes.join("', '")
    ));
}

/// Each object's nearest facilities as `object>facility@distance`.
#[track_caller]
fn nearest(db: &mut Db, objects: &str, k: u32) -> String {
    db.text(&format!(
        "SELECT object_id || '>' || facility_id || '@' || round(distance::numeric, 4)::float8
         FROM brknn_nearest('{{{objects}}}', {k}) ORDER BY object_id, rank"
    ))
}

/// The rows of `brknn_check` as problem, table, id and type of geometry.
#[track_caller]
fn problems(db: &mut Db) -> Vec<String> {
    db.lines("SELECT problem, table_name, id, GeometryType(ewkb::geometry) FROM brknn_check() ORDER BY 1, 2, 3")
}

fn warnings(db: &mut Db) -> Vec<String> {
    db.notices().into_iter().filter(|notice| notice.starts_with("WARNING")).collect()
}

/// Follows the hint, after which nothing is left to warn of or to list.
#[track_caller]
fn cure(db: &mut Db, hint: Hint) {
    hint.follow(db);
    db.notices();
    db.run("SELECT brknn_refresh()");
    assert_eq!((problems(db), warnings(db)), (vec![], vec![]), "after {}", hint.text);
}

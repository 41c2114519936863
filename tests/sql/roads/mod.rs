//! Road files as national agencies and vendors write them: what is warned of, and what naming their columns gives.

mod directions;
mod levels;
mod mercator;
mod near_misses;
mod recipes;
mod speeds;

use brknn_harness::{Cluster, Db};

use crate::hint::Hint;

/// A database with PostGIS, in which `g(wkt)` is a geometry in metres.
fn start() -> Option<(Cluster, Db)> {
    let (cluster, mut db) = crate::town::empty()?;
    db.run("CREATE FUNCTION g(wkt text) RETURNS geometry IMMUTABLE RETURN ST_GeomFromText(wkt, 32633)");
    Some((cluster, db))
}

/// Replaces `roads` by these rows. Each ends in the points of its line.
#[track_caller]
fn roads(db: &mut Db, columns: &[&str], rows: &str) {
    let columns: String = columns.iter().map(|column| format!("{column}, ")).collect();
    db.run(&format!(
        "DROP TABLE IF EXISTS roads CASCADE; CREATE TABLE roads AS SELECT id, {columns}g('LINESTRING(' || points || ')') geom
         FROM (VALUES {rows}) given (id, {columns}points)"
    ));
}

/// Replaces `shops` and `homes` by these points, numbered from 1.
#[track_caller]
fn places(db: &mut Db, shops: &[&str], homes: &[&str]) {
    for (table, points) in [("shops", shops), ("homes", homes)] {
        db.run(&format!(
            "DROP TABLE IF EXISTS {table}; CREATE TABLE {table} AS SELECT id, g('POINT(' || point || ')') geom
             FROM unnest(ARRAY['{}']) WITH ORDINALITY given (point, id)",
            points.join("', '")
        ));
    }
}

/// The load with these keys for the edges.
fn load(keys: &str) -> String {
    format!(r#"SELECT brknn_load('roads', 'shops', 'homes', columns => '{{"edges": {{{keys}}}}}')"#)
}

/// The `k` nearest shops of each home, as `home>shop@distance`.
#[track_caller]
fn nearest(db: &mut Db, k: u32) -> String {
    db.text(&format!(
        "SELECT object_id || '>' || facility_id || '@' || round(distance::numeric, 2)::float8
         FROM brknn_nearest(ARRAY(SELECT id FROM homes), {k}) ORDER BY object_id, rank"
    ))
}

/// The rows of `brknn_check`, as problem and id.
#[track_caller]
fn problems(db: &mut Db) -> Vec<String> {
    db.lines("SELECT problem, id FROM brknn_check() ORDER BY 1, 2")
}

/// The warnings that `sql` gives.
#[track_caller]
fn warnings(db: &mut Db, sql: &str) -> Vec<String> {
    db.notices();
    db.run(sql);
    db.notices().into_iter().filter(|notice| notice.starts_with("WARNING")).collect()
}

/// Runs `sql`, which leaves nothing to warn of or to list.
#[track_caller]
fn cleanly(db: &mut Db, sql: &str) {
    assert_eq!((warnings(db, sql), problems(db)), (vec![], vec![]), "{sql}");
}

/// The hint's statement, which must fail as it is, with its blanks filled in.
#[track_caller]
fn filled_in(db: &mut Db, hint: &Hint, blanks: &[(&str, &str)]) -> String {
    let statement = hint.text.lines().find(|line| line.ends_with(';')).unwrap();
    db.error(statement);
    blanks.iter().fold(statement.into(), |statement: String, (blank, filled)| {
        assert!(statement.contains(blank), "{statement} lacks {blank}");
        statement.replacen(blank, filled, 1)
    })
}

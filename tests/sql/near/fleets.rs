//! Vehicles that move, and a caller who wants the nearest.

use super::ranked;
use crate::town;

#[test]
fn the_nearest_vehicle_is_found_past_other_facilities_and_a_move_builds_nothing() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE FUNCTION east(metres float8) RETURNS geometry IMMUTABLE RETURN ST_Point(500000 + metres, 5500000, 32633);
         CREATE TABLE edges AS SELECT n id, n source, n + 1 target, 1000 AS cost, 1000 reverse_cost,
             ST_MakeLine(east(1000 * (n - 1)), east(1000 * n)) geom FROM generate_series(1, 2) n;
         CREATE TABLE facilities (id, geom) AS VALUES (1, east(0)), (2, east(300));
         CREATE TABLE moving_objects (id, geom) AS VALUES (1, east(200)), (2, east(900));
         SELECT brknn_load()",
    );
    assert_eq!(db.pairs("SELECT * FROM brknn_batch('{1}', 1)"), []);
    assert_eq!(ranked(&mut db, "brknn_objects_near(east(0), 1)"), [(1, 200.0)]);
    db.run("UPDATE moving_objects SET geom = east(100) WHERE id = 2");
    assert_eq!(ranked(&mut db, "brknn_objects_near(east(0), 1)"), [(2, 100.0)]);
    assert_eq!(db.stat("built"), "[]");
}

#[test]
fn a_view_of_recent_fixes_needs_no_refresh() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT n id, n source, n + 1 target, 100 AS cost, 100 reverse_cost,
             ST_MakeLine(ST_Point(14.99 + n / 100.0, 50, 4326), ST_Point(15 + n / 100.0, 50, 4326)) geom FROM generate_series(1, 2) n;
         CREATE TABLE facilities AS SELECT 1 id, 15 lon, 50 lat;
         CREATE TABLE fixes (vehicle, taken, lon, lat) AS
             VALUES (7, now() - interval '2 min', 15.002, 50), (8, now() - interval '2 min', 15.009, 50), (9, now() - interval '1 day', 15, 50);
         CREATE VIEW online AS SELECT DISTINCT ON (vehicle) vehicle id, lon, lat FROM fixes
             WHERE taken > now() - interval '10 min' ORDER BY vehicle, taken DESC;
         SELECT brknn_load(objects => 'online')",
    );
    let nearest = "SELECT object_id, round(distance::numeric, 2) FROM brknn_objects_near(ST_Point(15, 50, 4326), 1)";
    assert_eq!(db.text(nearest), "7|20.00");
    db.run("INSERT INTO fixes VALUES (7, now(), 15.019, 50)");
    assert_eq!(db.text(nearest), "8|90.00");
    assert_eq!(db.stat("built"), "[]");
}

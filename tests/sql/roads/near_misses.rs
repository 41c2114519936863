//! Roads that stop just short are listed, with no warning.

use super::*;

#[test]
fn a_footbridge_that_stops_short_of_both_banks_is_listed() {
    let Some((_cluster, mut db)) = start() else { return };
    db.run(
        "CREATE TABLE roads AS SELECT 1 + i + 40 * bank id, g(format('LINESTRING(%s %3$s, %2$s %3$s)', 25 * i, 25 + 25 * i, 50 * bank)) geom
         FROM generate_series(0, 39) i, generate_series(0, 1) bank;
         INSERT INTO roads VALUES (90, g('LINESTRING(1000 0, 1000 50)'))",
    );
    places(&mut db, &["0 50"], &["0 0"]);
    cleanly(&mut db, &load(""));
    db.run("INSERT INTO roads VALUES (99, g('LINESTRING(10 0.3, 10 49.7)'))");
    assert_eq!((nearest(&mut db, 1), warnings(&mut db, "SELECT brknn_refresh()")), ("1>1@2050".into(), vec![]));
    assert_eq!(problems(&mut db), ["dead end near a road|99", "dead end near a road|99", "piece near a larger one|99"]);
    db.run("UPDATE roads SET geom = g('LINESTRING(10 0, 10 49.2)') WHERE id = 99");
    assert_eq!(
        db.text("SELECT detail FROM brknn_check()"),
        "An end of edge 99 does not join edge 41. The gap is 0.8 m."
    );
    // A short stub is near the road that it joins, also where it is drawn in several steps.
    db.run(
        "UPDATE roads SET geom = g('LINESTRING(10 0, 10 48.9)') WHERE id = 99;
         INSERT INTO roads VALUES (100, g('LINESTRING(60 0, 60 0.3)')), (101, g('LINESTRING(60 0.3, 60 0.6)'))",
    );
    assert_eq!(problems(&mut db), [""; 0]);
}

#[test]
fn a_piece_within_five_metres_is_listed_in_any_coordinates() {
    let Some((_cluster, mut db)) = start() else { return };
    for srid in [32633, 4326, 3857] {
        db.run(&format!(
            "CREATE OR REPLACE FUNCTION spot(x float8, y float8) RETURNS geometry RETURN ST_Transform(ST_Point(500000 + x, 6650000 + y, 32633), {srid});
             DROP TABLE IF EXISTS roads, shops, homes;
             CREATE TABLE roads AS SELECT row_number() OVER (ORDER BY x, y, dx) id, ST_MakeLine(spot(x, y), spot(x + dx, y + 100 - dx)) geom
             FROM generate_series(0, 900, 100) x, generate_series(0, 900, 100) y, generate_series(0, 100, 100) dx;
             CREATE TABLE shops AS SELECT 1 id, spot(100, 100) geom; CREATE TABLE homes AS SELECT 1 id, spot(0, 0) geom"
        ));
        cleanly(&mut db, &load(""));
        db.run(
            "INSERT INTO roads VALUES (1000, ST_MakeLine(spot(2, 2), spot(98, 98))),
                 (1001, ST_MakeLine(spot(250, 204.8), spot(250, 250))), (1002, ST_MakeLine(spot(450, 405.2), spot(450, 450)))",
        );
        assert_eq!(warnings(&mut db, "SELECT brknn_refresh()"), [""; 0]);
        let listed =
            "SELECT problem, id, round(substring(detail FROM 'is ([0-9.]+) m from')::numeric, 1) FROM brknn_check()";
        assert_eq!(db.text(listed), "piece near a larger one|1000|2.0 piece near a larger one|1001|4.8", "{srid}");
    }
}

//! Ids that every session shares print alike, whatever the settings of the one that read them.

use crate::grid;

#[test]
fn a_key_of_any_type_prints_as_with_the_default_settings() {
    let (cluster, mut db) = grid::unloaded();
    db.run("SET bytea_output = escape; SET IntervalStyle = iso_8601; SET extra_float_digits = -9; SET TimeZone = 'Asia/Kathmandu'");
    let mut plain = cluster.connect();
    plain.run("SET TimeZone = 'UTC'");
    for (kind, id) in [
        ("bytea", r"\x02fe"),
        ("interval", "3 days 04:00"),
        ("float8[]", "{0.123456789012}"),
        ("timestamptz", "2024-03-01 10:00:00.25+02"),
        ("timestamptz", "0044-03-15 12:00+00 BC"),
        ("timestamptz", "infinity"),
    ] {
        db.run(&format!(
            "DROP TABLE IF EXISTS shops; CREATE TABLE shops (id {kind} PRIMARY KEY, vertex_id int);
             INSERT INTO shops VALUES ('{id}', 1); SELECT brknn_load(facilities => 'shops')"
        ));
        let expected = plain.text("SELECT to_jsonb(id) #>> '{}' FROM shops");
        let nearest = "SELECT facility_id FROM brknn_nearest_text('{1}', 1)";
        assert_eq!(plain.text(nearest), expected);
        db.run("UPDATE shops SET vertex_id = 2");
        assert_eq!(db.text(nearest), expected);
    }
}

#[test]
fn a_view_that_prints_values_shows_every_session_the_same() {
    let (cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE VIEW shops AS SELECT concat(id / 7::float8, int4send(id::int)) id, edge_id, fraction FROM facilities WHERE id = 1;
         SET bytea_output = escape; SET extra_float_digits = -9; SELECT brknn_load(facilities => 'shops')",
    );
    let mut plain = cluster.connect();
    assert_eq!(plain.text("SELECT facility_id FROM brknn_nearest_text('{1}', 1)"), plain.text("SELECT id FROM shops"));
}

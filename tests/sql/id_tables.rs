//! Tables whose ids are not integers, shaped as users have them.

use brknn_harness::{Db, Server};

use crate::{grid, town, twins};

#[test]
fn uuid_keys_beside_geography_load_as_they_are() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE edges AS SELECT n id, n source, n + 1 target, 100 AS cost, 100 reverse_cost,
             ST_MakeLine(ST_Point(9 + n / 100.0, 48, 4326), ST_Point(9.01 + n / 100.0, 48, 4326)) geom FROM generate_series(0, 1) n;
         CREATE TABLE facilities (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), name text, location geography(Point));
         CREATE TABLE moving_objects (courier uuid PRIMARY KEY DEFAULT gen_random_uuid(), location geography(Point));
         INSERT INTO facilities (name, location) VALUES ('near', 'POINT(9 48)'), ('far', 'POINT(9.02 48)');
         INSERT INTO moving_objects (location) VALUES ('POINT(9.003 48)'); SELECT brknn_load()",
    );
    let sql = "SELECT name, round(distance) FROM brknn_nearest_text(ARRAY(SELECT courier FROM moving_objects), 2)
               JOIN facilities ON id = facility_id::uuid JOIN moving_objects ON courier = object_id::uuid ORDER BY rank";
    assert_eq!(db.text(sql), "near|30 far|170");
    grid::told(&mut db, &["NOTICE", "id is read from \"courier\""]);
}

#[test]
fn roads_may_have_float_text_or_uuid_ids_in_any_mixture() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE FUNCTION spot(east int) RETURNS geometry RETURN ST_Point(400000 + east, 5300005, 32632);
         CREATE TABLE facilities (id, geom) AS VALUES (1, spot(0)), (2, spot(2000));
         CREATE TABLE moving_objects (id, geom) AS VALUES (1, spot(300))",
    );
    let uuid = "md5(#::text)::uuid";
    for [id, source, target] in [
        ["#::float8"; 3],
        ["'link-' || #", "'node-' || #", "'node-' || #"],
        ["#::real", "#", "#::text"],
        ["#::char(8)", "#::char(3)", "#::varchar"],
        [uuid, uuid, "md5(#::text)::uuid::text"],
    ] {
        let [id, source, target] = [(id, "n"), (source, "n"), (target, "(n + 1)")].map(|(sql, n)| sql.replace('#', n));
        db.run(&format!(
            "DROP TABLE IF EXISTS links; CREATE TABLE links AS SELECT {id} id, {source} startnode, {target} endnode, 1000 length,
                 ST_Force3D(ST_Translate(ST_MakeLine(spot(n * 1000), spot(n * 1000 + 1000)), 0, -5), n) geom FROM generate_series(0, 1) n;
             SELECT brknn_load('links', directed => false, columns => '{{\"edges\": {{\"source\": \"startnode\", \"target\": \"endnode\", \"cost\": \"length\"}}}}')"
        ));
        assert_eq!(db.text("SELECT * FROM brknn_nearest('{1}', 2) ORDER BY rank"), "1|1|300|1 1|2|1700|2", "{id}");
        let first =
            db.text("SELECT id::text, startnode::text, endnode::text FROM links ORDER BY ST_XMin(geom) LIMIT 1");
        assert_eq!(db.text("SELECT edge_id, source, target FROM brknn_snap_text('moving_objects')"), first);
        // A stored result names edges by text, whatever their own type is.
        db.run("DROP TABLE IF EXISTS snapped; CREATE TABLE snapped AS SELECT * FROM brknn_snap_text('moving_objects')");
        assert_eq!(db.text("SELECT * FROM brknn_batch('{1}', 1, objects => 'snapped')"), "1|1|300", "{id}");
    }
}

#[test]
fn plain_lines_and_entrances_keep_their_text_ids() {
    let Some((_cluster, mut db)) = town::empty() else { return };
    db.run(
        "CREATE TABLE edges (id, geom) AS VALUES ('High St', 'LINESTRING(0 0,500 0,1000 0)'::geometry), ('lane', 'LINESTRING(500 0,500 400)');
         CREATE TABLE facilities (id, geom) AS VALUES ('mall', 'MULTIPOINT(0 0,500 400)'::geometry), ('kiosk', 'POINT(1000 0)');
         CREATE TABLE moving_objects (id, edge_id, fraction) AS VALUES ('cab', 'lane', 0.5); SELECT brknn_load()",
    );
    let nearest = "SELECT facility_id, distance FROM brknn_nearest_text('{cab}', 3) ORDER BY rank";
    assert_eq!(db.text(nearest), "mall|200 kiosk|700");
    let zone = "SELECT edge_id, source, from_fraction, to_fraction FROM brknn_zone_text('{kiosk}', 1)";
    assert_eq!(db.text(zone), "High St|NULL|0.55|1");
    db.run("CREATE TABLE doors AS SELECT * FROM brknn_snap_text('facilities') ORDER BY fraction, edge_id");
    assert_eq!(db.text("SELECT id, edge_id, fraction FROM doors"), "mall|High St|0 kiosk|High St|1 mall|lane|1");
    db.run("SELECT brknn_load(facilities => 'doors')");
    assert_eq!(db.text(nearest), "mall|200 kiosk|700");
}

#[test]
fn ids_that_the_column_takes_for_equal_are_told_apart() {
    let Some(_) = Server::current().has(&["citext"]) else { return };
    let (_cluster, mut db) = twins::street();
    db.run(
        "CREATE EXTENSION citext; ALTER TABLE moving_objects ALTER id TYPE citext, ALTER edge_id TYPE citext;
         INSERT INTO moving_objects VALUES ('Van', 'link-a', 0.1), ('van', 'link-a', 0.2), ('VAN', 'Link-A', 0.2)",
    );
    for strategy in grid::strategies() {
        db.run(&strategy);
        assert_eq!(db.text("SELECT object_id, distance FROM brknn_nearest_text('{Van, VAN}'::citext[], 1)"), "Van|10");
    }
}

/// The scans of an index in this transaction.
fn index_scans(db: &mut Db, index: &str) -> i64 {
    db.one(&format!("SELECT pg_stat_get_xact_numscans('{index}'::regclass)"))
}

#[test]
fn probes_use_the_index_on_a_column_of_any_type() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(&format!(
        "DROP TABLE edges, facilities, moving_objects; {} CREATE DOMAIN key AS uuid;
         CREATE VIEW parked AS SELECT id, id % 3600 vertex_id FROM moving_objects; SELECT brknn_load()",
        grid::tables(60, 400, 20_000)
    ));
    let expected = |db: &mut Db, call: &str| db.text(&format!("SELECT count(*), sum(distance) FROM {call}"));
    let of_nearest = expected(&mut db, "brknn_nearest('{5, 6}', 1)");
    let of_batch = ["moving_objects", "parked"]
        .map(|objects| expected(&mut db, &format!("brknn_batch('{{7}}', 3, objects => '{objects}')")));
    for spelling in [
        "md5(#::text)::uuid",
        "md5(#::text)::key",
        "('n' || #) COLLATE \"C\"",
        "('n' || #)::varchar(8)",
        "('n' || #)::char(8)",
        "#::float8",
        "#::real",
    ] {
        let spelt = |column: &str| spelling.replace('#', column);
        // The roads' ids are text, and some of them are no value of the objects' type.
        let [id, source, target, edge, vertex] = ["id", "source", "target", "edge_id", "vertex_id"].map(spelt);
        db.run(&format!(
            "DROP TABLE IF EXISTS links, shops, vans, lots;
             CREATE TABLE links AS SELECT ({id})::text id, ({source})::text source, ({target})::text target, cost, reverse_cost FROM edges;
             INSERT INTO links SELECT 'spur ' || id, source, 'end of ' || id, 1, 1 FROM links;
             CREATE TABLE shops AS SELECT id, {edge} edge_id, fraction FROM facilities;
             CREATE TABLE vans AS SELECT {id} id, {edge} edge_id, fraction FROM moving_objects;
             CREATE TABLE lots AS SELECT {id} id, {vertex} vertex_id FROM parked;
             CREATE INDEX by_id ON vans (id); CREATE INDEX by_edge ON vans (edge_id); CREATE INDEX by_vertex ON lots (vertex_id);
             ANALYZE vans, lots; SELECT brknn_load('links', 'shops', 'vans')"
        ));
        let vans = format!("ARRAY[({})::text, ({})::text, 'no such van']", spelt("5"), spelt("6"));
        for (index, call, answer) in [
            ("by_id", format!("brknn_nearest_text({vans}, 1)"), &of_nearest),
            ("by_edge", "brknn_batch_text('{7}', 3)".into(), &of_batch[0]),
            ("by_vertex", "brknn_batch_text('{7}', 3, objects => 'lots')".into(), &of_batch[1]),
        ] {
            db.run("BEGIN");
            let before = index_scans(&mut db, index);
            assert_eq!(&expected(&mut db, &call), answer, "{spelling}: {call}");
            assert!(index_scans(&mut db, index) > before && !answer.starts_with('0'), "{spelling}: {call}");
            assert_eq!(db.stat("object_access"), "probe");
            assert!(db.stat("objects_read").parse::<u32>().unwrap() < 1000);
            db.run("COMMIT");
        }
    }
}

#[test]
fn text_facilities_come_and_go_among_their_ties() {
    let (_cluster, mut db) = twins::street();
    db.run("TRUNCATE facilities; ALTER TABLE facilities ALTER id TYPE text; SET brknn.method = index");
    let rng = &mut fastrand::Rng::with_seed(10);
    for step in 0..120 {
        // At first each id falls between the last one and `z`, until there is no code left there.
        let id = match step {
            0 => "'z'".into(),
            1..40 => format!("chr({})", 47 + step),
            _ => format!("'{}'", rng.u8(..30)),
        };
        db.run(&format!(
            "WITH gone AS (DELETE FROM facilities WHERE id = {id} RETURNING id)
             INSERT INTO facilities SELECT {id}, 'west' WHERE NOT EXISTS (TABLE gone)"
        ));
        let expected = db.lines("SELECT id FROM facilities ORDER BY length(id), id COLLATE \"C\" LIMIT 60");
        assert_eq!(
            db.lines("SELECT facility_id FROM brknn_nearest_text('{7}', 60) ORDER BY rank"),
            expected,
            "step {step}"
        );
    }
}

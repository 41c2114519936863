//! Users' tables work as they are: any kind, any name, any numeric type.

use brknn_harness::{Cluster, run};

use crate::grid::{self, BATCH, check, told};

#[test]
fn every_numeric_type_and_domain_serves() {
    let (_cluster, mut db) = grid::loaded();
    let expected = check(&mut db);
    db.run("CREATE DOMAIN ident AS numeric(9, 2); CREATE DOMAIN inner_cost AS real; CREATE DOMAIN outer_cost AS inner_cost");
    for (id, number) in [("smallint", "real"), ("integer", "numeric"), ("numeric", "float8"), ("ident", "outer_cost")] {
        db.run(&format!(
            "CREATE TABLE e AS SELECT id::{id}, source::{id}, target::{id}, cost::{id}, reverse_cost::{number} FROM edges;
             CREATE TABLE f AS SELECT id::{id}, edge_id::{id}, fraction::{number} FROM facilities;
             CREATE TABLE o AS SELECT id::{id}, edge_id::{id}, fraction::{number} FROM moving_objects;
             SELECT brknn_load('e', 'f', 'o')"
        ));
        for strategy in grid::strategies() {
            db.run(&strategy);
            assert_eq!(db.pairs(BATCH), expected, "{id}, {number}");
        }
        db.run("DROP TABLE e, f, o");
    }
}

#[test]
fn ids_span_all_of_bigint() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("TRUNCATE edges, facilities, moving_objects;
            INSERT INTO edges VALUES (-9223372036854775808, 9223372036854775807, 0, 8, 8), (9223372036854775807, 0, -9223372036854775808, 8, 8);
            INSERT INTO facilities SELECT id, id, 0.5 FROM edges; INSERT INTO moving_objects SELECT id, id, 0.25 FROM edges;
            SELECT brknn_load()");
    assert_eq!(check(&mut db).len(), 4);
}

#[test]
fn places_are_given_by_vertex_or_offset() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("UPDATE edges SET cost = -1, reverse_cost = 24 WHERE id % 7 = 0; UPDATE facilities SET fraction = 0;
            CREATE VIEW at_vertices AS SELECT f.id, source vertex_id FROM facilities f JOIN edges e ON e.id = edge_id;
            CREATE VIEW by_offset AS SELECT o.id, edge_id, fraction * CASE WHEN cost < 0 THEN reverse_cost ELSE cost END edge_offset
                FROM moving_objects o JOIN edges e ON e.id = edge_id;
            SELECT brknn_load('edges', 'at_vertices', 'by_offset')");
    for strategy in grid::strategies() {
        db.run(&strategy);
        check(&mut db);
        let own =
            "SELECT count(*) FROM brknn_batch('{4}', 1, objects => 'at_vertices') WHERE object_id = 4 AND distance = 0";
        assert_eq!(db.text(own), "1");
    }
    db.run("CREATE TABLE snapped AS SELECT * FROM brknn_snap('at_vertices'); SELECT brknn_load('edges', 'snapped')");
    check(&mut db);
}

#[test]
fn names_with_quotes_spaces_and_capitals_stay_names() {
    let (_cluster, mut db) = grid::loaded();
    let expected = check(&mut db);
    db.run(r#"CREATE SCHEMA "My ""Roads""; --";
        CREATE TABLE "My ""Roads""; --"."It's a \ Way" AS SELECT id "Way ID", source "from", target "To""", cost "a'b", reverse_cost "$1" FROM edges;
        CREATE TABLE "Shop List" ("Shop No" int PRIMARY KEY, "select" bigint, "%s" float8); INSERT INTO "Shop List" TABLE facilities;
        SET standard_conforming_strings = on;
        SELECT brknn_load('"My ""Roads""; --"."It''s a \ Way"', '"Shop List"', network => 'a ''net''', columns => $${
            "edges": {"id": "Way ID", "source": "from", "target": "To\"", "cost": "a'b", "reverse_cost": "$1"},
            "facilities": {"edge_id": "select", "fraction": "%s"}}$$)"#);
    let batch = grid::batch_with("'a ''net'''");
    assert_eq!(db.pairs(&batch), expected);
    db.run(r#"UPDATE "My ""Roads""; --"."It's a \ Way" SET "a'b" = 80; UPDATE edges SET cost = 80"#);
    assert_eq!(db.pairs(&batch), grid::expected(&mut db));
    db.run("SELECT brknn_drop('a ''net''')");
}

#[test]
fn databases_in_other_encodings_work() {
    let cluster = Cluster::start();
    for encoding in ["LATIN1", "SQL_ASCII", "EUC_JP"] {
        cluster.connect().run(&format!("CREATE DATABASE \"{encoding}\" ENCODING '{encoding}' TEMPLATE template0"));
        let mut db = cluster.connect_to(encoding, "postgres");
        grid::create(&mut db);
        db.run(
            r#"CREATE VIEW "Straßen" AS SELECT id, source, target, cost "Länge", reverse_cost FROM edges;
                  SELECT brknn_load('"Straßen"', network => 'Köln', columns => '{"edges": {"cost": "Länge"}}');
                  UPDATE edges SET cost = 16"#,
        );
        assert_eq!(db.pairs(&grid::batch_with("'Köln'")), grid::expected(&mut db));
        assert_eq!(db.text("SELECT network FROM brknn_networks"), "Köln");
        assert!(
            db.error("SELECT brknn_refresh('Zürich')")
                .to_string()
                .contains("\"Zürich\" does not exist\nDETAIL: The networks in this database: Köln.")
        );
    }
    let not_utf8 = r"SELECT length(network) FROM brknn_load(network => E'a\xff\xfe')";
    assert_eq!(run(cluster.client("psql").args(["-XAt", "-d", "SQL_ASCII", "-c", not_utf8])), "3\n");
}

#[test]
fn objects_may_be_any_kind_of_relation() {
    let (_cluster, mut db) = grid::loaded();
    let expected = check(&mut db);
    db.run(
        "CREATE TABLE parted (LIKE moving_objects) PARTITION BY HASH (id); CREATE INDEX ON parted (edge_id);
         CREATE TABLE part0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE part1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1); INSERT INTO parted TABLE moving_objects;
         CREATE VIEW viewed AS TABLE parted; CREATE MATERIALIZED VIEW stored AS TABLE parted; CREATE TEMP TABLE passing AS TABLE parted"
    );
    for strategy in grid::strategies() {
        db.run(&strategy);
        for table in ["parted", "viewed", "stored", "passing"] {
            assert_eq!(db.pairs(&grid::batch_with(&format!("objects => '{table}'"))), expected, "{table}");
        }
    }
}

#[test]
fn a_call_reads_objects_by_stored_or_given_names() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(r#"CREATE VIEW couriers AS SELECT id courier_id, edge_id road, fraction FROM moving_objects;
              CREATE VIEW idle AS SELECT * FROM couriers WHERE courier_id < 50;
              CREATE VIEW vans AS SELECT id van, edge_id road, fraction FROM moving_objects;
              SELECT brknn_load(objects => 'couriers', columns => '{"objects": {"id": "courier_id", "edge_id": "road"}}')"#);
    let all = check(&mut db);
    let idle: Vec<_> = all.iter().copied().filter(|row| row.1 < 50).collect();
    assert_eq!(db.pairs(&grid::batch_with("objects => 'idle'")), idle);
    assert_eq!(db.pairs(&grid::batch_with(r#"objects => 'vans', columns => '{"objects": {"id": "van"}}'"#)), all);
    db.run("CREATE TABLE snapped AS SELECT * FROM brknn_snap('couriers')");
    assert_eq!(db.pairs(&grid::batch_with("objects => 'snapped'")), all);
}

#[test]
fn direction_is_inferred_and_announced() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "UPDATE edges SET reverse_cost = cost; CREATE VIEW plain AS SELECT id, source, target, cost FROM edges;
            CREATE VIEW arcs AS TABLE plain UNION ALL SELECT id + 1000, target, source, cost FROM edges",
    );
    assert_eq!(db.text("SELECT directed FROM brknn_load('plain')"), "f");
    told(&mut db, &["NOTICE", "two-way"]);
    check(&mut db);
    db.run("SELECT brknn_load('arcs')");
    told(&mut db, &["WARNING", "directed => true"]);

    assert_eq!(db.text("SELECT edge_count FROM brknn_load('arcs', directed => true)"), "180");
    db.run("CREATE VIEW on_twins AS SELECT id, edge_id + 1000 edge_id, 1 - fraction fraction FROM moving_objects");
    for strategy in grid::strategies() {
        db.run(&strategy);
        assert_eq!(db.pairs(&grid::batch_with("objects => 'on_twins'")), check(&mut db));
    }

    db.run("CREATE TABLE uneven AS SELECT id, source, target, CASE WHEN id % 2 = 0 THEN -1 ELSE cost + 8 END AS cost, reverse_cost FROM edges;
            SELECT brknn_load('uneven', directed => false)");
    check(&mut db);
    assert!(db.notices().is_empty());
}

#[test]
fn plain_coordinates_snap_without_postgis() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE vertices AS SELECT v id, v % 10 * 8 x, v / 10 * 8 y FROM generate_series(0, 99) v;
            CREATE TABLE points AS SELECT o.id, s.x + (t.x - s.x) * fraction x, s.y + (t.y - s.y) * fraction y
                FROM moving_objects o JOIN edges e ON e.id = edge_id JOIN vertices s ON s.id = source JOIN vertices t ON t.id = target;
            SELECT brknn_load(objects => 'points', max_snap_distance => 3)");
    for strategy in grid::strategies() {
        db.run(&strategy);
        check(&mut db);
    }
    db.run("INSERT INTO points VALUES (999, 500, 500)");
    for strategy in grid::strategies() {
        db.run(&format!("{strategy}; SELECT brknn_batch('{{1}}', 1)"));
        told(&mut db, &["object 999: too far from a road"]);
    }
    db.run("CREATE TABLE probes (id, x, y) AS VALUES (1, 2, -1.5), (2, 2, -3.5), (3, NULL, 0)");
    assert_eq!(
        db.lines("SELECT id, source, target, fraction, snap_distance, status FROM brknn_snap('probes') ORDER BY 1"),
        ["1|0|1|0.25|1.5|ok", "2|NULL|NULL|NULL|NULL|too far from a road", "3|NULL|NULL|NULL|NULL|null position"]
    );
}

#[test]
fn empty_tables_make_an_empty_network() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("TRUNCATE facilities; SELECT brknn_load()");
    for strategy in grid::strategies() {
        db.run(&strategy);
        assert_eq!(db.text("SELECT count(*) FROM brknn_nearest('{1, 2}', 3)"), "0");
        assert_eq!(db.text("SELECT bool_and(object_count > 150) FROM brknn_sites('moving_objects', 1)"), "t");
    }
    db.run("TRUNCATE edges");
    assert_eq!(db.text("SELECT count(*) FROM brknn_nearest('{1, 2}', 3)"), "0");
    assert_eq!(db.text("SELECT vertex_count, edge_count, facility_count FROM brknn_refresh()"), "0|0|0");
}

#[test]
fn any_one_column_primary_key_serves_as_the_id() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE shops (number int UNIQUE, gid int PRIMARY KEY DEFERRABLE, edge_id int, fraction real);
            INSERT INTO shops SELECT -id, * FROM facilities; SELECT brknn_load(facilities => 'shops', max_snap_distance => 1.7976931348623157e308)");
    check(&mut db);
}

#[test]
fn renaming_the_cost_alone_is_warned_of() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(r#"ALTER TABLE edges ADD length_m int DEFAULT 5; SELECT brknn_load(columns => '{"edges": {"cost": "length_m"}}')"#);
    told(&mut db, &["WARNING", "length_m", "reverse_cost"]);
    db.run(
        r#"SELECT brknn_load(columns => '{"edges": {"cost": "length_m", "reverse_cost": null}}', directed => false)"#,
    );
    assert!(db.notices().is_empty());
}

#[test]
fn a_named_position_wins_for_objects_sites_and_places() {
    let (_cluster, mut db) = grid::loaded();
    db.run(
        "CREATE TABLE twofold AS SELECT 7 code, 1 edge_id, 0.5 fraction, 55 corner;
            CREATE TABLE plain AS SELECT 7 id, 55 vertex_id",
    );
    for (role, call) in [
        ("objects", "brknn_nearest('{7}', 3, objects => '@'"),
        ("sites", "brknn_sites('@', 3"),
        ("places", "brknn_snap('@'"),
    ] {
        let mut rows = |table: &str, names: &str| {
            db.lines(&format!(r#"SELECT * FROM {}, columns => '{{"{role}": {{{names}}}}}')"#, call.replace('@', table)))
        };
        let at_corner = rows("plain", "");
        assert_eq!(rows("twofold", r#""id": "code", "vertex_id": "corner""#), at_corner);
        assert_ne!(rows("twofold", r#""id": "code""#), at_corner);
    }
}

#[test]
fn vertices_are_looked_for_only_beside_default_edges() {
    let (_cluster, mut db) = grid::unloaded();
    db.run("CREATE TABLE vertices AS SELECT v id, v % 10 x, v / 10 y FROM generate_series(0, 99) v");
    assert_eq!(db.text("SELECT vertices FROM brknn_load(); SELECT vertices FROM brknn_load('edges')"), "vertices NULL");
}

#[test]
fn snapping_passes_over_small_components_and_breaks_ties_by_name() {
    let (_cluster, mut db) = grid::unloaded();
    db.run(
        "CREATE TABLE corners (id, x, y) AS VALUES (1, 0, 0), (2, 8, 0), (3, 0, 8), (8, 1, 3), (9, 3, 1);
            CREATE TABLE named (id, source, target, cost) AS VALUES (20, 1, 2, 8), (10, 1, 3, 8), (30, 8, 9, 8);
            CREATE VIEW nameless AS SELECT source, target, cost FROM named;
            CREATE TABLE middle AS SELECT 1 id, 2 x, 2 y",
    );
    for (edges, least_size, expected) in
        [("named", 3, "10|1|3"), ("nameless", 3, "NULL|1|2"), ("named", 2, "30|8|9"), ("named", 4, "30|8|9")]
    {
        db.run(&format!(
            "SELECT brknn_load('{edges}', 'middle', 'middle', 'corners', min_component_size => {least_size})"
        ));
        assert_eq!(db.text("SELECT edge_id, source, target FROM brknn_snap('middle')"), expected);
    }
}

#[test]
fn an_offset_outside_its_edge_is_left_out() {
    let (_cluster, mut db) = grid::loaded();
    db.run("CREATE TABLE offsets AS SELECT n id, id edge_id, cost * n edge_offset FROM edges, generate_series(-1, 2) n WHERE id = 1");
    assert_eq!(
        db.lines("SELECT fraction, status FROM brknn_snap('offsets') ORDER BY id"),
        ["NULL|offset outside the edge", "0|ok", "1|ok", "NULL|offset outside the edge"]
    );
}

//! What an import does to a database, the first time and again.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use brknn_harness::{Cluster, Db, run};

use super::map::{Map, edited_profile, point};
use super::{gis, has_importer, import, importer, try_import};

/// A block of 260 by 130 m, with a lane at two corners. Cars take 18 s for 130 m.
///
/// ```text
///     4 - 3 - 6
/// 5 - 1 - 2
/// ```
fn block() -> Map {
    let mut map = Map::with_nodes(&[[0, 0], [260, 0], [260, 130], [0, 130], [-130, 0], [390, 130]]);
    for way in [51, 12, 23, 14, 43, 36] {
        map.way(way, &[way / 10, way % 10], "highway=residential");
    }
    map
}

/// The block with no way straight on from the first lane.
fn restricted_block() -> Map {
    let mut map = block();
    map.relation(1, "w51@from,n1@via,w12@to", "type=restriction, restriction=no_straight_on");
    map
}

/// From the first lane's end to node 2.
fn trip(network: &str) -> String {
    format!("round(brknn_distance({}, {}, '{network}'))", point(-130.0, 0.0), point(260.0, 0.0))
}

/// Everything that an import could leave behind.
fn state(db: &mut Db) -> Vec<String> {
    db.lines(
        "SELECT oid || relname FROM pg_class UNION ALL SELECT nspname FROM pg_namespace
         UNION ALL SELECT extname || extversion FROM pg_extension ORDER BY 1",
    )
}

#[test]
fn one_command_loads_three_networks_with_turns_and_off_road_costs() {
    let Some((cluster, mut db)) = gis() else { return };
    db.run("CREATE TABLE facilities (id int, vertex_id int); CREATE TABLE moving_objects (LIKE facilities); CREATE TABLE vertices ()");
    assert_eq!(import(&cluster, &restricted_block().file(), &[]), "");
    assert_eq!(
        db.text("SELECT network, edges, edge_count, facilities, objects, tracked FROM brknn_networks ORDER BY 1"),
        "bike|osm.bike_roads|6|NULL|NULL|t car|osm.car_roads|6|NULL|NULL|t foot|osm.foot_roads|6|NULL|NULL|t"
    );
    assert_eq!(
        db.text("SELECT id, osm_id, source, target, round(cost), round(reverse_cost), snappable, highway, name, ST_AsEWKT(geom, 4) FROM osm.car_roads WHERE osm_id = 12"),
        "120000|12|1|2|37|37|t|residential|NULL|SRID=4326;LINESTRING(10 0,10.0023 0)"
    );
    // Round the block, since a U-turn at node 4 would take longer, and through two junctions.
    assert_eq!(db.text(&format!("SELECT {}, {}", trip("car"), trip("foot"))), "94|281");
    // On the ellipsoid, the garden is 49.7 m from the lane.
    let from_a_garden = format!("SELECT round(brknn_distance({}, {}, 'foot'))", point(-130.0, -50.0), point(0.0, 0.0));
    assert_eq!(db.text(&from_a_garden), "129");
    assert_eq!(db.notices(), [""; 0]);
}

#[test]
fn amenities_and_shops_become_points_and_names_stay_text() {
    let Some((cluster, mut db)) = gis() else { return };
    let names = [
        "O'Neil \"& Sons\"",
        "tab\tand\nline\r\n\\.\n\\! true",
        "\\N",
        "back\\slash\\",
        "$$; DROP TABLE x; --",
        "Ħamrun 東京 :a",
    ];
    let mut map = block();
    for (id, name) in (101..).zip(names) {
        map.node(id, 10.0, 10.0, &format!("amenity=cafe, name={name}"));
        map.way(id, &[6, id], &format!("highway=service, name={name}"));
    }
    map.node(7, 20.0, 10.0, "shop=bakery").node(8, 20.0, 20.0, "shop=yes").node(9, 0.0, 0.0, "shop=no, tourism=hotel");
    map.way(7, &[1, 2, 3, 4, 1], "amenity=school").way(8, &[98, 99], "amenity=parking");
    map.way(9, &[1, 2, 3], "").way(10, &[1, 4, 3], "").relation(
        7,
        "w9@outer,w10@outer",
        "type=multipolygon, shop=mall",
    );

    // Names of the user's own, and settings that change how psql and the server read text.
    db.run("ALTER DATABASE postgres SET standard_conforming_strings = off; ALTER DATABASE postgres SET client_encoding = LATIN1");
    let (schema, profile) = ("It's \"é\" $$\\ %I\n:a", "my \"van's\"");
    import(&cluster, &map.file(), &["--schema", schema, "--profile", &edited_profile("car", profile, &[])]);
    assert_eq!(db.one::<String>("SELECT network FROM brknn_networks"), format!("{schema}.{profile}"));
    db.run(&format!("SET search_path = \"{}\", public", schema.replace('"', "\"\"")));
    for table in ["places", "\"my \"\"van's\"\"_roads\""] {
        assert_eq!(
            db.one::<Vec<String>>(&format!("SELECT array_agg(name ORDER BY id) FROM {table} WHERE name IS NOT NULL")),
            names
        );
    }
    let middle = point(130.0, 65.0);
    assert_eq!(
        db.text(&format!(
            "SELECT id, kind, ST_DWithin(geom, {middle}, 1e-6) FROM places WHERE name IS NULL ORDER BY id"
        )),
        "71|bakery|f 72|school|t 73|mall|t 81|shop|f"
    );
}

#[test]
fn a_database_without_postgis_stays_as_it_was() {
    let Some(()) = has_importer() else { return };
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    let before = state(&mut db);
    // So long that psql stops while the importer is writing.
    let mut map = block();
    for way in 100..5000 {
        map.way(way, &[1, 2], "highway=service");
    }
    let errors = try_import(&cluster, &map.file(), &[]).unwrap_err();
    let words = ["has no PostGIS", "\nCREATE EXTENSION postgis;\n", "nothing was imported"];
    assert!(words.iter().all(|words| errors.contains(words)) && errors.matches("ERROR").count() == 1, "{errors}");
    assert_eq!(state(&mut db), before);
}

#[test]
fn it_replaces_nothing_that_it_did_not_make() {
    let Some((cluster, mut db)) = gis() else { return };
    let extract = block().file();
    let mut check_refused = |made: &str, words: &str, undone: &str| {
        db.run(made);
        let before = state(&mut db);
        let errors = try_import(&cluster, &extract, &[]).unwrap_err();
        assert!(errors.contains(words), "{errors}");
        assert_eq!(state(&mut db), before);
        db.run(undone);
    };
    check_refused(
        "CREATE EXTENSION brknn VERSION '1.1.0'",
        "\nALTER EXTENSION brknn UPDATE;\n",
        "ALTER EXTENSION brknn UPDATE",
    );
    check_refused(
        "CREATE SCHEMA osm; CREATE TABLE osm.places (id bigint PRIMARY KEY, kind text, name text, geom geometry)",
        "osm.places exists, and brknn-osm did not make it",
        "DROP TABLE osm.places",
    );
    check_refused("CREATE VIEW osm.bike_turns AS SELECT 1", "osm.bike_turns exists", "DROP VIEW osm.bike_turns");
    check_refused(
        "CREATE TABLE mine AS SELECT 1 source, 2 target, 3 AS cost; SELECT brknn_load('mine', network => 'foot')",
        "network \"foot\" exists, and brknn-osm did not make it",
        "",
    );
    check_refused("DROP TABLE mine", "network \"foot\" exists", "");
    import(&cluster, &extract, &["--schema", "city"]);
    assert_eq!(db.text("SELECT network FROM brknn_networks ORDER BY 1"), "city.bike city.car city.foot foot");
}

#[test]
fn a_script_that_ends_early_changes_nothing() {
    let Some((cluster, mut db)) = gis() else { return };
    import(&cluster, &block().file(), &["--profile", "car"]);
    let script = run(importer().arg(restricted_block().file()));
    let before = state(&mut db);
    for end in ["COPY \"osm\".\"car_roads\"", "\n230000\t", "DELETE FROM \"osm\".\"places\"", "COMMIT;"] {
        cluster.psql("postgres", &script[..script.find(end).unwrap()]);
        assert_eq!((state(&mut db), db.text(&format!("SELECT {}", trip("car")))), (before.clone(), "56".into()));
    }
}

#[test]
fn a_second_import_keeps_networks_unless_their_options_change() {
    let Some((cluster, mut db)) = gis() else { return };
    import(&cluster, &block().file(), &[]);
    db.run(&format!(
        "CREATE TABLE shops AS SELECT 1 id, {} geom; SELECT brknn_load_like('car', 'shops', network => 'like');
         CREATE VIEW lanes AS TABLE osm.car_roads; COMMENT ON TABLE osm.car_roads IS 'ours'; ALTER TABLE osm.places ADD stars int",
        point(260.0, 0.0)
    ));
    let loads = "SELECT network, xmin FROM brknn_catalog ORDER BY 1";
    let (before, trips) = (db.lines(loads), format!("SELECT {}, {}", trip("car"), trip("like")));
    assert_eq!(db.text(&trips), "56|56");

    assert_eq!(import(&cluster, &restricted_block().file(), &[]), "");
    assert_eq!((db.text(&trips), db.lines(loads)), ("94|94".into(), before.clone()));

    let slower = edited_profile("car", "car", &[("off_road_cost = 0.72", "off_road_cost = 2")]);
    import(&cluster, &block().file(), &["--profile", &slower, "--profile", "foot"]);
    let changed: Vec<String> = db.lines(loads).into_iter().filter(|load| !before.contains(load)).collect();
    assert!(changed.len() == 1 && changed[0].starts_with("car|"), "{changed:?}");
    let from_a_garden = format!("SELECT round(brknn_distance({}, {}, 'car'))", point(-130.0, -50.0), point(260.0, 0.0));
    assert_eq!(db.text(&from_a_garden), "155");

    // What was dropped comes back.
    db.run("SELECT brknn_drop('like')");
    for dropped in ["SELECT brknn_drop('car')", "DROP TABLE osm.car_turns", "DROP SCHEMA osm CASCADE"] {
        db.run(dropped);
        import(&cluster, &restricted_block().file(), &["--profile", "car"]);
        assert_eq!(db.text(&format!("SELECT {}", trip("car"))), "94", "{dropped}");
    }
}

#[test]
fn a_profile_without_roads_does_not_stop_the_others() {
    let Some((cluster, mut db)) = gis() else { return };
    let paths = Map::with_nodes(&[[-130, 0], [260, 0]]).way(1, &[1, 2], "highway=footway").file();
    let trips = format!("SELECT {}, {}", trip("car"), trip("foot"));
    import(&cluster, &paths, &[]);
    assert_eq!(db.text(&format!("SELECT count(*), {} FROM osm.car_roads", trip("foot"))), "0|281");
    import(&cluster, &block().file(), &[]);
    assert_eq!(db.text(&trips), "56|281");
}

#[test]
fn queries_beside_an_import_get_the_old_roads_or_the_new() {
    let Some((cluster, mut db)) = gis() else { return };
    // The new map has a short cut and a ban. Either without the other gives a third time.
    let mut new_map = restricted_block();
    new_map.way(42, &[4, 2], "highway=residential");
    let extracts = [block().file(), new_map.file()];
    let other_options = edited_profile("car", "car", &[("max_snap_distance = 1000", "max_snap_distance = 500")]);
    import(&cluster, &extracts[0], &["--profile", "car"]);
    db.run("SELECT brknn_load_like('car', network => 'like')");
    let query = format!("SELECT {}, {}, count(*) FROM osm.car_roads", trip("car"), trip("like"));
    let answers = ["56|56|6", "81|81|7"];

    // An import that has done all but commit holds up no query.
    let script = run(importer().arg(&extracts[1]).args(["--profile", &other_options]));
    let mut psql = cluster.client("psql").arg("-X").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (psql.stdin.take().unwrap(), BufReader::new(psql.stdout.take().unwrap()).lines());
    writeln!(input, "{}\\echo ready", script.strip_suffix("COMMIT;\n").unwrap()).unwrap();
    assert_eq!(output.next().unwrap().unwrap(), "ready");
    db.run("SET statement_timeout = '60s'; BEGIN ISOLATION LEVEL REPEATABLE READ");
    assert_eq!(db.text(&query), answers[0]);
    writeln!(input, "COMMIT;").unwrap();
    drop(input);
    assert!(psql.wait().unwrap().success());
    assert_eq!(db.text(&query), answers[0]);
    db.run("COMMIT");
    assert_eq!(db.text(&query), answers[1]);

    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                let mut reader = cluster.connect();
                while !is_done.load(Ordering::Relaxed) {
                    let answer = reader.text(&query);
                    assert!(answers.contains(&answer.as_str()), "{answer}");
                }
            });
        }
        // Two importers at once, of which one also changes the options.
        let importers = [(&extracts[0], "car"), (&extracts[1], &other_options)].map(|(extract, profile)| {
            let cluster = &cluster;
            scope.spawn(move || (0..5).for_each(|_| drop(import(cluster, extract, &["--profile", profile]))))
        });
        let outcomes = importers.map(|importer| importer.join());
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
}

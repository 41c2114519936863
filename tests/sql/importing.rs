//! Files that the real importers have just written into tables load as they are.

use brknn_harness::{Cluster, Db, Server, data};
use brknn_oracle::Row;

use crate::files::Shell;
use crate::grid::assert_close;
use crate::hint::Hint;
use crate::markdown::Page;
use crate::town;

/// Every pair, so that no near tie decides which rows there are.
fn all_distances(db: &mut Db) -> Vec<Row> {
    db.pairs("SELECT facility_id, object_id, distance FROM brknn_nearest(ARRAY(SELECT generate_series(1, 150)), 100)")
}

/// The distances on the town's own topology, with these costs in terms of `metres`.
fn by_topology(db: &mut Db, cost: &str) -> Vec<Row> {
    db.run(&format!(
        "CREATE EXTENSION IF NOT EXISTS brknn; CREATE OR REPLACE VIEW measured AS
         SELECT id, source, target, sign(cost) * {cost} AS cost, sign(reverse_cost) * {cost} reverse_cost, geom
         FROM edges, ST_Length(geom::geography) metres; SELECT brknn_load('measured')"
    ));
    let rows = all_distances(db);
    assert!(rows.len() > 6000);
    rows
}

#[test]
fn three_fresh_shapefiles_answer_with_one_call() {
    let Some((cluster, mut db)) = town::start() else { return };
    let Some(shell) = Shell::new(&cluster, "postgres").with_importers() else { return };
    let expected = by_topology(&mut db, "metres");
    shell.export_town();
    for import in [
        "ogr2ogr PG: streets.shp -nlt PROMOTE_TO_MULTI; ogr2ogr PG: schools.shp; ogr2ogr PG: homes.shp",
        "for layer in streets schools homes; do ogr2ogr PG: $layer.shp -nlt PROMOTE_TO_MULTI; done",
        "for layer in streets schools homes; do shp2pgsql -s 4326 $layer.shp | psql -Xq; done",
        "for layer in streets schools homes; do shp2pgsql -G -k $layer.shp | psql -Xq; done",
        "ogr2ogr PG: town.gpkg",
        "ogr2ogr PG: town.gpkg -t_srs EPSG:3857",
        "ogr2ogr PG: town.gpkg streets -t_srs EPSG:25832 -dim XYZM; ogr2ogr PG: town.gpkg schools homes",
    ] {
        println!("{import}");
        shell.run(import);
        db.notices();
        db.run("SELECT brknn_load('streets', 'schools', 'homes')");
        // A projection's scale is off, or varies along a street, by up to 0.04% here. The longest way is some 7 km.
        assert_close(&all_distances(&mut db), &expected, if import.contains("t_srs") { 3.0 } else { 0.5 });
        assert_eq!(db.lines("SELECT * FROM brknn_check()"), [""; 0]);
        assert!(db.notices().iter().all(|notice| notice.starts_with("NOTICE")));
        db.run("DROP TABLE streets, schools, homes");
    }
}

const SHOPS: [[&str; 4]; 4] = [
    ["id", "name", "latitude", "longitude"],
    ["17", "Café", "50.0012", "8.9915"],
    ["42", "Bakery", "49.9961", "9.0125"],
    ["7", "Kiosk", "50.0044", "9.001"],
];

/// [`SHOPS`] with each cell written by `cell`.
fn csv(separator: &str, cell: impl Fn(&str) -> String) -> String {
    SHOPS.map(|row| row.map(&cell).join(separator) + "\n").concat()
}

#[test]
fn a_csv_gives_the_same_facilities_however_it_was_saved() {
    let Some((cluster, mut db)) = town::loaded() else { return };
    let Some(shell) = Shell::new(&cluster, "postgres").with_importers() else { return };
    let rows = SHOPS[1..].iter().map(|[id, _, lat, lon]| format!("({id}, {lon}, {lat})")).collect::<Vec<_>>().join(",");
    db.run(&format!("CREATE TABLE clean (id, lon, lat) AS VALUES {rows}; SELECT brknn_load(facilities => 'clean')"));
    let (expected, plain) = (all_distances(&mut db), csv(",", str::to_owned));
    let comma = |cell: &str| cell.replace('.', ",");
    for text in [
        plain.clone(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")),
        format!("{plain},,,\n\n   \n,,,\n"),
        plain.replace("latitude,longitude", "LAT,Lng"),
        csv(",", str::to_uppercase),
        csv("\t", str::to_owned),
        csv(", ", str::to_owned),
        csv(",", |cell| if cell.contains('.') { format!(" {cell} ") } else { cell.into() }),
        csv(";", comma),
        csv(",", |cell| format!("\"{}\"", comma(cell))),
    ] {
        println!("{text}");
        std::fs::write(shell.folder.join("shops.csv"), &text).unwrap();
        shell.run("ogr2ogr PG: shops.csv");
        db.run("SELECT brknn_load(facilities => 'shops')");
        assert_eq!(all_distances(&mut db), expected);
        assert!(db.notices().iter().all(|notice| notice.starts_with("NOTICE")));
        db.run("DROP TABLE shops");
    }
}

#[test]
fn a_csv_that_is_not_just_a_table_gets_a_message_with_the_cause() {
    let Some((cluster, mut db)) = town::loaded() else { return };
    let Some(shell) = Shell::new(&cluster, "postgres").with_importers() else { return };
    let plain = csv(",", str::to_owned);
    for (text, cause) in [
        (format!("Our shops,,,\n{plain}"), "first line was not the header"),
        (format!("{plain}Total,,150.0017,27.005\n"), "id Total is not a whole number"),
        (plain.replace("42,", "42 ,"), r#"id "42 " is not a whole number"#),
    ] {
        std::fs::write(shell.folder.join("shops.csv"), &text).unwrap();
        shell.run("ogr2ogr PG: shops.csv");
        let error = db.error("SELECT brknn_load(facilities => 'shops'); SELECT brknn_nearest('{1}', 3)").to_string();
        assert!(error.contains(cause), "{text}\n{error}");
        db.run("DROP TABLE shops");
    }
}

#[test]
fn lines_above_a_csvs_header_are_named_and_skipped_by_the_hint() {
    let Some((cluster, mut db)) = town::loaded() else { return };
    let Some(shell) = Shell::new(&cluster, "postgres").with_importers() else { return };
    for (above, separator, cause) in [
        ("sep=;\n", ";", "a sep= line"),
        ("sep=,\r\n", ",", "a sep= line"),
        ("sep=;\nOur shops\n", ";", "a sep= line"),
        ("Our shops,,,\n", ",", "a title"),
        ("Shops,,,\r\n\r\n", ",", "a title"),
        ("Our shops\n\n", ",", "a title"),
        ("Shops, May 2020\n", ",", "a title"),
        (",,,\n,Our shops,,\n", ",", "a title"),
        ("Shops,2020,,\n\n", ",", "a title"),
        ("Our shops;;;\nas of May;;;\n;;;\n", ";", "a title"),
    ] {
        println!("{above}");
        std::fs::write(shell.folder.join("shops.csv"), above.to_owned() + &csv(separator, str::to_owned)).unwrap();
        shell.run("ogr2ogr PG: shops.csv");
        assert!(db.error("SELECT brknn_snap('shops')").to_string().contains(cause));
        let load = "SELECT facility_count FROM brknn_load(facilities => 'shops')";
        let hint = Hint::of_error(&mut db, load, "without the lines above its header");
        assert!(hint.report.contains(cause), "{}", hint.report);
        shell.run(hint.text.lines().last().unwrap());
        assert_eq!(db.text(load), (SHOPS.len() - 1).to_string());
        db.run("SELECT brknn_load(); DROP TABLE shops");
    }
}

/// The roads that both importers have whole. Where two ways are drawn on top of each other,
/// osm2pgrouting keeps that stretch of only one.
const SAME_ROADS: &str = "
    CREATE TABLE lines AS SELECT osm_id, oneway, way FROM car_roads
        JOIN (SELECT osm_id, sum(length_m) metres FROM ways GROUP BY 1) whole USING (osm_id)
        WHERE abs(metres - ST_Length(ST_Transform(way, 4326)::geography)) < 0.05;
    CREATE TABLE topology AS SELECT gid, source, target, sign(cost) * length_m AS cost, sign(reverse_cost) * length_m reverse_cost, the_geom
        FROM ways WHERE osm_id IN (SELECT osm_id FROM lines);
    CREATE INDEX ON topology USING gist (the_geom); ANALYZE topology;
    CREATE TABLE facilities AS SELECT osm_id id, way FROM planet_osm_point WHERE amenity = 'pharmacy';
    CREATE TABLE moving_objects AS SELECT osm_id id, way FROM planet_osm_point WHERE amenity = 'restaurant'";

/// OpenStreetMap joins ways only at a shared node, and plain lines also join where one ends within a
/// centimetre of another. This makes those junctions in a copy of the topology.
const JOIN_TOUCHING_ENDS: &str = "
    CREATE TABLE touches AS SELECT gid, vertex, ST_LineLocatePoint(the_geom, spot) fraction
        FROM (SELECT source vertex, ST_StartPoint(the_geom) spot FROM topology UNION SELECT target, ST_EndPoint(the_geom) FROM topology) ends
        JOIN topology ON ST_DWithin(the_geom, spot, 2e-7) AND vertex NOT IN (source, target)
        WHERE ST_Distance(the_geom::geography, spot) <= 0.01;
    CREATE TABLE joined AS SELECT vertex source, next_vertex target, sign(cost) * metres AS cost, sign(reverse_cost) * metres reverse_cost, geom
        FROM (SELECT *, lead(vertex) OVER along next_vertex, lead(fraction) OVER along next_fraction
              FROM (TABLE touches UNION ALL SELECT gid, source, 0 FROM topology UNION ALL SELECT gid, target, 1 FROM topology) stops
              WINDOW along AS (PARTITION BY gid ORDER BY fraction)) cuts
        JOIN topology USING (gid), ST_LineSubstring(the_geom, fraction, next_fraction) geom, ST_Length(geom::geography) metres
        WHERE next_vertex IS NOT NULL";

#[test]
fn malta_as_plain_lines_has_the_distances_of_its_topology() {
    let Some((extract, ())) = data("osm/malta.osm.pbf").zip(Server::current().has(&["pgrouting", "hstore"])) else {
        return;
    };
    let cluster = Cluster::roomy();
    let (mut db, shell) = (cluster.connect(), Shell::new(&cluster, "postgres"));
    db.run("CREATE EXTENSION pgrouting CASCADE; CREATE EXTENSION hstore; CREATE EXTENSION brknn");
    std::fs::write(shell.folder.join("malta.osm.pbf"), std::fs::read(extract).unwrap()).unwrap();
    shell.run(
        r#"osmium tags-filter malta.osm.pbf w/highway n/amenity=restaurant,pharmacy -o malta.osm; osm2pgsql -d postgres --hstore malta.osm
           osm2pgrouting -f malta.osm -c /usr/share/osm2pgrouting/mapconfig_for_cars.xml -d postgres -U postgres -h "$PGHOST""#,
    );
    let manual = Page::read("docs/importing.md").blocks();
    let view = manual.iter().flat_map(|block| block.code.split(';')).find(|sql| sql.contains("VIEW car_roads"));
    db.run(&format!("{}; {SAME_ROADS}; {JOIN_TOUCHING_ENDS}", view.unwrap()));
    db.notices();
    db.run(r#"SELECT brknn_load('car_roads', columns => '{"edges": {"speed": "kmh", "snappable": "has_doors"}}')"#);
    assert_eq!(
        db.notices()
            .iter()
            .filter(|notice| notice.starts_with("WARNING") && !notice.contains("left out"))
            .collect::<Vec<_>>(),
        [""; 0]
    );
    let faults = "SELECT DISTINCT problem FROM brknn_check() WHERE table_name = 'car_roads'::regclass AND problem NOT LIKE '% near a %'";
    assert_eq!(db.text(faults), "");
    let counts =
        "SELECT count(*), min(ST_SRID(way)) FROM lines; SELECT count(*) FROM car_roads; SELECT count(*) FROM touches";
    assert_eq!(db.text(counts), "14681|3857 14683 6");

    let [plain, topology, joined] = ["lines", "topology", "joined"].map(|roads| {
        db.run(&format!("SELECT brknn_load('{roads}')"));
        db.pairs("SELECT * FROM brknn_batch(ARRAY(SELECT id FROM facilities), 100)")
    });
    // Each is how much longer the way is than on plain lines. Nearest spots differ by centimetres between projections.
    let differences = |theirs: &[Row]| -> Vec<f64> {
        assert_close(&plain, theirs, f64::INFINITY);
        let pairs = plain.iter().zip(theirs).map(|(ours, theirs)| (theirs.2 - ours.2, 0.005 * theirs.2 + 0.05));
        pairs.filter(|(difference, limit)| difference.abs() > *limit).map(|pair| pair.0).collect()
    };
    let detours = differences(&topology);
    assert!(plain.len() > 18_000 && detours.len() * 200 < plain.len() && detours.iter().all(|detour| *detour > 0.0));
    assert_eq!(differences(&joined), [0.0; 0]);
}

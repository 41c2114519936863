//! OpenStreetMap extracts under `BRKNN_DATA`, imported by the real osm2pgrouting.

use std::process::Command;

use brknn_harness::{Cluster, Server, data, run};

use crate::areas;
use crate::geometry::check_snapping;
use crate::grid::told;

#[test]
fn monaco_agrees_with_postgis_and_pgrouting() {
    check("osm/monaco.osm.pbf", 1599);
}

#[test]
fn malta_agrees_with_postgis_and_pgrouting() {
    check("osm/malta.osm.pbf", 37_582);
}

fn check(extract: &str, edge_count: i64) {
    let Some((extract, ())) = data(extract).zip(Server::current().has(&["postgis", "pgrouting"])) else { return };
    let cluster = Cluster::roomy();
    let (mut db, xml) = (cluster.connect(), cluster.folder.join("extract.osm"));
    db.run("CREATE EXTENSION pgrouting CASCADE; CREATE EXTENSION brknn");
    run(Command::new("osmium").arg("cat").arg(extract).arg("-o").arg(&xml));
    let mut import = Command::new("osm2pgrouting");
    import.args([
        "-c",
        "/usr/share/osm2pgrouting/mapconfig_for_cars.xml",
        "-d",
        "postgres",
        "-U",
        "postgres",
        "-p",
        "5432",
    ]);
    run(import.arg("-h").arg(&cluster.folder).arg("-f").arg(xml));
    let names = db.text("SELECT attname FROM pg_attribute WHERE attrelid = 'ways'::regclass AND attname IN ('gid', 'id', 'the_geom', 'geom') ORDER BY attnum");
    let (id, geom) = names.split_once(' ').unwrap();
    db.run(&format!(
        "CREATE TABLE lines AS SELECT {id} id, {geom} geom FROM ways; CREATE INDEX ON lines USING gist ((geom::geography)); ANALYZE lines;
         CREATE TABLE points AS SELECT row_number() OVER () id, ST_Translate(ST_LineInterpolatePoint(geom, 0.4), (id % 7 - 3) / 9000.0, (id % 5 - 2) / 9000.0) geom
             FROM (SELECT * FROM lines ORDER BY md5(id::text) LIMIT 300) chosen;
         CREATE VIEW facilities AS SELECT * FROM points WHERE id <= 25; CREATE VIEW moving_objects AS SELECT * FROM points WHERE id BETWEEN 26 AND 90"
    ));
    db.notices();
    assert_eq!(db.one::<i64>("SELECT edge_count FROM brknn_load('ways', min_component_size => 0)"), edge_count);
    told(&mut db, &["degrees", "cost_s"]);
    check_snapping(&mut db, "lines", "points");

    db.run(
        r#"SELECT brknn_load('ways', columns => '{"edges": {"cost": "cost_s", "reverse_cost": "reverse_cost_s"}}')"#,
    );
    assert_eq!(db.notices(), [""; 0]);
    // The map has near misses, which PostGIS finds too, and no fault.
    let wrong = db.lines(
        r"SELECT problem, found.id, detail FROM brknn_check() found WHERE table_name = 'ways'::regclass AND NOT EXISTS (
              SELECT FROM lines own, lines missed
              WHERE own.id::text = found.id AND missed.id = substring(detail FROM '(?:from|join) edge (\d+)')::bigint
                AND ST_DWithin(own.geom::geography, missed.geom, CASE problem WHEN 'piece near a larger one' THEN 5.01 WHEN 'dead end near a road' THEN 1.01 END))",
    );
    assert_eq!(wrong, [""; 0]);
    println!(
        "{}",
        db.text("SELECT problem, count(*) FROM brknn_check() WHERE table_name = 'ways'::regclass GROUP BY 1")
    );
    // pgRouting is only right for points that are inside their edges and apart from each other.
    db.run(&format!(
        "CREATE TABLE inside AS SELECT DISTINCT ON (edge_id) id pid, edge_id, fraction
             FROM (SELECT * FROM brknn_snap('facilities') UNION ALL SELECT * FROM brknn_snap('moving_objects')) placed WHERE fraction BETWEEN 0.01 AND 0.99;
         CREATE TABLE theirs AS SELECT -start_pid object_id, -end_pid facility_id, agg_cost FROM pgr_withPointsCost(
             'SELECT {id} id, source, target, cost_s AS cost, reverse_cost_s reverse_cost FROM ways', 'TABLE inside',
             ARRAY(SELECT -pid FROM inside WHERE pid > 25), ARRAY(SELECT -pid FROM inside WHERE pid <= 25))"
    ));
    for method in ["light", "index"] {
        let compared = db.text(&format!(
            "SET brknn.method = {method};
             SELECT count(*) > 400, count(*) FILTER (WHERE (abs(distance - agg_cost) < 1e-3) IS NOT TRUE) FROM theirs FULL JOIN
                 (SELECT * FROM brknn_batch(ARRAY(SELECT pid FROM inside WHERE pid <= 25), 25) WHERE object_id IN (SELECT pid FROM inside)) ours
             USING (object_id, facility_id)"
        ));
        assert_eq!(compared, "t|0");
    }
    // A route costs as much as its inner edges and a part of the outer two, and each edge touches the next.
    let compared = db.text(&format!(
        "SELECT count(*) > 400, count(*) FILTER (WHERE (abs(distance - agg_cost) < 1e-3 AND agg_cost BETWEEN inner_cost AND all_cost
             AND ST_Length(ewkb::geometry) BETWEEN inner_length AND all_length AND is_joined) IS NOT TRUE)
         FROM theirs LEFT JOIN (SELECT r.* FROM (SELECT array_agg(facility_id) fs, array_agg(object_id) os FROM theirs) pairs, brknn_routes(fs, os) r) ours
             USING (object_id, facility_id),
         LATERAL (SELECT sum(seconds) all_cost, sum(seconds * is_inner) inner_cost, sum(length) all_length, sum(length * is_inner) inner_length,
                      bool_and(ends && earlier_ends) is_joined
                  FROM (SELECT greatest(cost_s, reverse_cost_s) seconds, ST_Length({geom}) length, (n NOT IN (1, cardinality(edge_ids)))::int is_inner,
                            ARRAY[source, target] ends, lag(ARRAY[source, target]) OVER (ORDER BY n) earlier_ends
                        FROM unnest(edge_ids) WITH ORDINALITY travelled (edge, n) JOIN ways ON ways.{id} = edge) legs) sums"
    ));
    assert_eq!(compared, "t|0");

    areas::scatter(&mut db, "lines", 8000);
    areas::check(&mut db, areas::CATCHMENTS);
    areas::check(&mut db, areas::Asked { k: None, max_distance: Some(90), margin: Some(150), resolution: 10 });
}

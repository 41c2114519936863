//! Catchments and isochrones as polygons, beside pgRouting.

use brknn_harness::dimacs::Graph;

use crate::bench::{Bench, STORES, median_time, timed};
use crate::report::{self, target};
use crate::upkeep::pgrouting_call;

const CATCHMENTS: &str = "brknn_areas(ARRAY(SELECT id FROM facilities), 1)";

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let pgrouting = pgrouting_call(&mut bench);
    bench.load(STORES);
    // The first call builds the snapper and the index.
    bench.db.run(&format!("CREATE TABLE areas AS SELECT facility_id, ewkb::geometry geom FROM {CATCHMENTS}"));
    bench.db.run("SET brknn.max_threads = 2");
    report::targets("Areas");
    let time = median_time(&mut bench.db, 3, &format!("SELECT count(*) FROM {CATCHMENTS}"));
    target("`brknn_areas` of all `stores`, k = 1, with two threads", (time, "ms"), pgrouting, [6.0, 2.0]);

    report::table("Other areas", &["call", "ms", "MB"]);
    let hundred = "ARRAY(SELECT id FROM facilities ORDER BY hashint8(id) LIMIT 100)";
    for (name, arguments) in [
        ("100 stores, k = 10", format!("{hundred}, 10")),
        ("100 isochrones of 50,000", format!("{hundred}, max_distance => 50000")),
        ("all land that reaches one store", format!("ARRAY[{}]", bench.facilities[0])),
    ] {
        let (time, bytes) = timed(&mut bench.db, &format!("SELECT sum(length(ewkb)) FROM brknn_areas({arguments})"));
        report::row(name, &[time, bytes.parse::<f64>().unwrap() / 1048576.0]);
    }
    check(&mut bench);
}

/// Every catchment is valid, and points beside the vertices lie in that of their nearest store.
fn check(bench: &mut Bench) {
    let valid = bench.db.text("SELECT count(*) FILTER (WHERE ST_IsValid(geom)) FROM areas");
    assert_eq!(valid, bench.facilities.len().to_string(), "some areas are not valid");
    bench.db.run(
        "CREATE INDEX ON areas USING gist (geom);
         CREATE TABLE probes AS SELECT id, lon + 0.0007 lon, lat + 0.0004 lat FROM vertices WHERE id % 50 = 0",
    );
    let agreeing: f64 = bench.db.one(
        "SELECT avg(ST_DWithin(geom, ST_Point(lon, lat, ST_SRID(geom)), 0.00018)::int)::float8
         FROM brknn_nearest(ARRAY(SELECT id FROM probes), 1, objects => 'probes') JOIN probes ON id = object_id
         JOIN areas USING (facility_id)",
    );
    assert!(agreeing >= 0.995, "only {agreeing} of the points are within 20 m of their store's area");
}

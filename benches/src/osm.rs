//! From an OpenStreetMap extract to a matrix, beside OSRM.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use brknn_harness::dimacs::Graph;
use brknn_harness::{Cluster, data, run as run_program, source};

use crate::bench::{median, median_time, medians, timed};
use crate::report::{self, row, target};

const RUNS: usize = 5;
/// The middles of 2,000 residential streets on the main island. The first half are origins.
const POINTS: &str = "
    CREATE TABLE points AS SELECT row_number() OVER () n, ST_LineInterpolatePoint(geom, 0.5) geom
    FROM (SELECT geom FROM osm.car_roads WHERE highway = 'residential' AND snappable AND ST_YMax(geom) < 36
          ORDER BY md5(id::text) LIMIT 2000) streets";
const MATRIX: &str = "
    brknn_matrix(ARRAY(SELECT geom FROM points WHERE n <= 1000 ORDER BY n),
                 ARRAY(SELECT geom FROM points WHERE n > 1000 ORDER BY n), 'car')";
const FIRST_TRIPS: &str = "
    SELECT brknn_distance(ST_Point(14.51, 35.90, 4326), ST_Point(14.50, 35.89, 4326), network) FROM brknn_networks";

/// Returns the milliseconds of `brknn-osm extract | psql`.
fn import(cluster: &Cluster, extract: &Path) -> f64 {
    let start = Instant::now();
    let writer = Command::new("brknn-osm").arg(extract).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut writer = writer.expect("brknn-osm is on the PATH");
    run_program(cluster.client("psql").arg("-X").stdin(writer.stdout.take().unwrap()));
    assert!(writer.wait().unwrap().success());
    start.elapsed().as_secs_f64() * 1e3
}

/// The figures that `peers/time_osrm.py` prints, or why OSRM cannot be installed.
fn osrm(extract: &Path, points: &Path) -> Result<[f64; 3], String> {
    let fetched = Command::new(source("scripts/fetch-osrm")).output().unwrap();
    if !fetched.status.success() {
        return Err(String::from_utf8_lossy(&fetched.stderr).lines().last().unwrap_or_default().into());
    }
    let mut python = Command::new(source("target/osrm/bin/python"));
    let printed =
        run_program(python.arg(source("benches/peers/time_osrm.py")).args([extract, points]).arg(RUNS.to_string()));
    let figures: Vec<f64> = printed.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    Ok(figures.try_into().unwrap())
}

pub fn run(_: &Graph) {
    let Some(extract) = data("osm/malta.osm.pbf") else { return };
    let imported = || {
        let cluster = Cluster::with(&["max_parallel_workers_per_gather = 0", "work_mem = 256MB"]);
        let mut db = cluster.connect();
        db.run("CREATE EXTENSION postgis; CREATE EXTENSION brknn");
        let time = import(&cluster, &extract);
        (time, timed(&mut db, FIRST_TRIPS).0, cluster, db)
    };
    let [first, first_trips] = medians(3, || {
        let (time, trips, ..) = imported();
        [time, trips]
    });
    let (.., cluster, mut db) = imported();
    let again = median((0..3).map(|_| import(&cluster, &extract)));
    let trips_again = timed(&mut db, FIRST_TRIPS).0;

    db.run(&format!("{POINTS}; SET brknn.max_threads = 1"));
    let count = format!("SELECT count(*) FROM {MATRIX}");
    let (first_matrix, rows) = timed(&mut db, &count);
    assert_eq!(rows, "1000000");
    let matrix = median_time(&mut db, RUNS, &count);
    let mean: f64 = db.one(&format!("SELECT avg(distance) FROM {MATRIX} WHERE origin = 1"));
    let points = cluster.folder.join("points.csv");
    fs::write(&points, db.lines("SELECT ST_X(geom) || ',' || ST_Y(geom) FROM points ORDER BY n").join("\n")).unwrap();

    report::table("OpenStreetMap, on Malta", &["step", "ms"]);
    row("from the file to three loaded networks", &[first]);
    row("then the first trip on each", &[first_trips]);
    row("a second import", &[again]);
    row("then the first trip on each", &[trips_again]);
    row("the first 1,000 × 1,000 matrix for cars", &[first_matrix]);
    row("a later one", &[matrix]);
    match osrm(&extract, &points) {
        Ok([preparing, table, osrm_mean]) => {
            assert!((mean / osrm_mean - 1.0).abs() < 0.2, "trips take {mean} s, and {osrm_mean} s by OSRM");
            report::targets("Beside OSRM");
            let preparing = (preparing, "OSRM preparing one");
            target(
                "from the file to a trip on each of three networks",
                (first + first_trips, "ms"),
                preparing,
                [0.4, 0.15],
            );
            target(
                "a 1,000 × 1,000 matrix of points for cars, with turns",
                (matrix, "ms"),
                (table, "OSRM's table"),
                [1.5, 0.6],
            );
        }
        Err(reason) => println!("\nOSRM is not measured, since it cannot be installed here ({reason})."),
    }
}

//! How the time to join plain lines grows, on drawings that a careless method would take quadratic time for.

use brknn_harness::Cluster;
use brknn_harness::dimacs::Graph;

use crate::bench::{median, peak_megabytes, time_of_load};
use crate::report;

/// Each has a name, its larger size, and the query that draws it with `$n` for the size.
const DRAWINGS: [(&str, usize, &str); 2] = [
    (
        "one line of 1,000,000 points",
        1_000_000,
        "SELECT 1 id, ST_MakeLine(ST_Point(n, 10 * sin(n), 32633) ORDER BY n) geom FROM generate_series(1, $n) n",
    ),
    (
        "10,000 lines through one point",
        10_000,
        "SELECT n id, ST_MakeLine(ARRAY[ST_Point(x, y, 32633), ST_Point(0, 0, 32633), ST_Point(-x, -y, 32633)]) geom
         FROM generate_series(1, $n) n, LATERAL (SELECT 1000 * cos(pi() * n / $n) x, 1000 * sin(pi() * n / $n) y) tip",
    ),
];

pub fn run(_: &Graph) {
    let cluster = Cluster::start();
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION postgis; CREATE EXTENSION brknn; CREATE TABLE facilities (id int, edge_id int, fraction float8)");
    report::table(
        "Loading plain lines",
        &["drawing", "ms", "a tenth of it, ms", "ratio", "peak, MB", "a tenth of it, MB"],
    );
    for (name, size, query) in DRAWINGS {
        let [(whole, peak), (tenth, tenth_peak)] = [size, size / 10].map(|size| {
            db.run(&format!(
                "DROP TABLE IF EXISTS edges; CREATE TABLE edges AS {}",
                query.replace("$n", &size.to_string())
            ));
            // A new backend's peak is that of the loads alone.
            let mut loader = cluster.connect();
            (
                median((0..5).map(|_| time_of_load(&mut loader, "default", "SELECT brknn_load()"))),
                peak_megabytes(&mut loader),
            )
        });
        report::row(name, &[whole, tenth, whole / tenth, peak, tenth_peak]);
    }
}

//! How `auto` fares beside the best of the forced methods and ways of reading objects.

use brknn_harness::dimacs::Graph;

use crate::bench::{Bench, Spread, batch_sql, median, timed};
use crate::report;

const FORCED: [(&str, &str); 4] = [("index", "scan"), ("index", "probe"), ("light", "scan"), ("light", "probe")];

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let columns = [
        "facilities",
        "k = 1: batch 1",
        "100",
        "all",
        "k = 10: batch 1",
        "100",
        "all",
        "k = 100: batch 1",
        "100",
        "all",
    ];
    report::table("The time of `auto` over that of the best forced choice", &columns);
    for share in [graph.points.len().div_ceil(11), 1000, 100, 10, 1] {
        bench.load(Spread::OneIn(share));
        let cells = [1, 10, 100].into_iter().flat_map(|k| [1, 100, usize::MAX].map(|size| (k, size)));
        let ratios: Vec<f64> = cells.map(|(k, size)| ratio(&mut bench, k, size)).collect();
        report::row(&bench.facilities.len().to_string(), &ratios);
    }
}

fn ratio(bench: &mut Bench, k: usize, size: usize) -> f64 {
    let runs = if size >= bench.facilities.len() { 3 } else { 9 };
    let queries: Vec<String> = (0..runs).map(|_| batch_sql(&bench.next_batch(size), k)).collect();
    bench.db.run("RESET ALL");
    bench.settle(size, |ids| batch_sql(ids, k));
    let (times, rows): (Vec<f64>, Vec<String>) = queries.iter().map(|sql| timed(&mut bench.db, sql)).unzip();
    let auto = median(times);
    let forced = FORCED.map(|(method, access)| {
        // A strategy that exceeds this timeout is not the best one, and could run for hours.
        let limit = (auto * 1.5 + 20.0).ceil();
        bench.db.run(&format!(
            "SET brknn.method = {method}; SET brknn.object_access = {access}; SET statement_timeout = {limit}"
        ));
        median(queries.iter().zip(&rows).map(|(sql, rows)| {
            let start = std::time::Instant::now();
            let Ok(found) = bench.db.try_lines(sql) else { return f64::INFINITY };
            assert_eq!(&found[0], rows, "{method} and {access} disagree with auto");
            start.elapsed().as_secs_f64() * 1e3
        }))
    });
    bench.db.run("RESET ALL");
    auto / forced.into_iter().fold(f64::INFINITY, f64::min)
}

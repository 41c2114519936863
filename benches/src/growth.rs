//! One thing varied at a time, and the paper's ablations.

use brknn_harness::dimacs::Graph;

use crate::bench::{BATCH, Bench, K, OBJECTS, PAPER, RUNS, STORES, Timing, batch_sql, medians, timed};
use crate::plot::{self, Curve};
use crate::report;

type Vary = fn(&mut Bench, usize) -> Timing;

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let by_objects: Vary = |bench, count| {
        bench.place_objects(count);
        bench.batch(BATCH, K)
    };
    let axes: [(&str, &str, &[usize], Vary); 3] = [
        ("batch", "facilities in the batch", &[10, 30, 100, 300, 1000], |bench, size| bench.batch(size, K)),
        ("k", "k", &[1, 3, 10, 30, 100], |bench, k| bench.batch(BATCH, k)),
        ("objects", "objects", &[10_000, 30_000, OBJECTS, 300_000, 1_000_000], by_objects),
    ];
    for (file, axis, steps, vary) in axes {
        let mut curves: Vec<Curve> = Vec::new();
        for (name, spread, method) in
            [("paper by light", PAPER, "light"), ("paper", PAPER, "auto"), ("stores", STORES, "auto")]
        {
            bench.load(spread);
            bench.db.run(&format!("SET brknn.method = {method}"));
            let timings: Vec<Timing> = steps.iter().map(|&step| vary(&mut bench, step)).collect();
            curves.push((name.into(), timings.iter().map(|timing| timing.time).collect()));
            if method == "auto" {
                curves.push((format!("floor of {name}"), timings.iter().map(|timing| timing.floor).collect()));
            }
        }
        plot::growth(file, axis, steps, &curves);
    }
}

pub fn ablations(graph: &Graph) {
    let mut bench = Bench::new(graph);
    bench.load(PAPER);
    report::table("Ablations of `paper` by `light`", &["variant", "ms", "searches", "cache hits, %", "R-tree nodes"]);
    for (name, setting, one_by_one) in [
        ("everything on", "cache = on", false),
        ("no cache", "cache = off", false),
        ("one by one, no cache", "cache = off", true),
        ("no quick verification", "quick_verify = off", false),
        ("rectangles only", "circle_bounds = off", false),
    ] {
        bench.db.run(&format!("RESET ALL; SET brknn.method = light; SET brknn.enable_{setting}"));
        bench.check(BATCH, K);
        // Every variant gets the same batches.
        bench.rng.seed(1);
        let [time, searches, hits, nodes] = medians(RUNS, || work(&mut bench, one_by_one));
        report::row(name, &[time, searches, 100.0 * hits / (hits + searches), nodes]);
    }
}

/// The time and three counters of one batch.
fn work(bench: &mut Bench, one_by_one: bool) -> [f64; 4] {
    let ids = bench.next_batch(BATCH);
    let calls = if one_by_one {
        bench.db.lines(&format!("SELECT quote_literal(ARRAY[unnest({ids}::bigint[])])"))
    } else {
        vec![ids]
    };
    calls.iter().fold([0.0; 4], |sums, ids| {
        let time = timed(&mut bench.db, &batch_sql(ids, K)).0;
        let [searches, hits, nodes] =
            ["searches", "cache_hits", "rtree_nodes"].map(|key| bench.db.stat(key).parse::<f64>().unwrap());
        [sums[0] + time, sums[1] + searches, sums[2] + hits, sums[3] + nodes]
    })
}

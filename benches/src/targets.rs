//! Warm queries, beside the floor.

use std::time::{Duration, Instant};

use brknn_harness::dimacs::Graph;
use fastrand::Rng;

use crate::bench::{
    BATCH, Bench, DEPOTS, K, PAPER, RUNS, STORES, Spread, Timing, batch_sql, draw, median, medians, timed,
};
use crate::report::{self, target};

fn against_floor(name: &str, timing: Timing, bounds: [f64; 2]) {
    target(&format!("{name}, {} rows", timing.rows), (timing.time, "ms"), (timing.floor, "floor"), bounds);
}

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    report::targets("Queries");
    bench.load(PAPER);
    bench.db.run("SET brknn.method = light");
    against_floor("`paper` by `light`", bench.batch(BATCH, K), [2.0, 0.5]);
    bench.db.run("RESET brknn.method");
    let warm = bench.batch(BATCH, K);
    against_floor("`paper`", warm, [0.75, 0.25]);
    let first = median((0..RUNS).map(|_| {
        let sql = batch_sql(&bench.next_batch(BATCH), K);
        timed(&mut bench.cluster.connect(), &sql).0
    }));
    target(
        "a new connection's first `paper`, less the warm time",
        (first - warm.time, "ms"),
        (warm.scan, "scan"),
        [2.0, 0.5],
    );

    for (name, spread, limit) in
        [("`depots`", DEPOTS, 2.0), ("`downtown`", Spread::Downtown, 1.7), ("`stores`", STORES, 1.7)]
    {
        bench.load(spread);
        against_floor(name, bench.batch(BATCH, K), [limit, 1.0]);
    }
    against_floor("`everyone`", bench.batch(usize::MAX, K), [2.0, 1.0]);
    let count = bench.measure(RUNS, usize::MAX, |ids| format!("SELECT count(*) FROM brknn_count({ids}, {K})"));
    target("`brknn_count` of `everyone`", (count.time, "ms"), (count.scan, "scan"), [8.0, 3.0]);

    let [one, two] = medians(5, || [1, 2].map(|clients| throughput(&bench, clients)));
    target("`stores` from two clients", (two, "/s"), (one, "one client"), [1.7, 2.0]);
}

fn throughput(bench: &Bench, clients: u64) -> f64 {
    let (cluster, facilities) = (&bench.cluster, &bench.facilities);
    let client = move |seed: u64| {
        let (mut db, mut rng) = (cluster.connect(), Rng::with_seed(seed));
        let mut ask = || db.run(&batch_sql(&draw(facilities, BATCH, &mut rng), K));
        ask();
        let start = Instant::now();
        std::iter::repeat_with(ask).take_while(|()| start.elapsed() < Duration::from_secs(1)).count() as f64
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..clients).map(|seed| scope.spawn(move || client(seed))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    })
}

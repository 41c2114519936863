//! The routes of 1,000 pairs of a `stores` answer, beside pgRouting.

use brknn_harness::dimacs::Graph;

use crate::bench::{BATCH, Bench, K, RUNS, STORES, median, timed};
use crate::report::{self, target};
use crate::upkeep::pgrouting_call;

const PAIRS: usize = 1000;

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let pgrouting = pgrouting_call(&mut bench);
    bench.load(STORES);
    bench.check(BATCH, K);
    report::targets("Routes");

    let once = |run: usize| {
        let ids = bench.next_batch(BATCH);
        let answer = bench.db.pairs(&format!("SELECT * FROM brknn_batch({ids}, {K})"));
        let pairs = brknn_oracle::sorted(bench.rng.choose_multiple(answer, PAIRS));
        let (facilities, objects): (Vec<_>, Vec<_>) =
            pairs.iter().map(|(facility, object, _)| (facility.to_string(), object.to_string())).unzip();
        let call = format!("brknn_routes('{{{}}}', '{{{}}}')", facilities.join(","), objects.join(","));
        let time = timed(&mut bench.db, &format!("SELECT count(*) FROM {call}")).0;
        if run == 0 {
            let whole =
                format!("SELECT facility_id, object_id, distance FROM {call} WHERE (edge_ids, ewkb) IS NOT NULL");
            assert!(bench.db.pairs(&whole) == pairs, "the routes have other distances than the answer");
        }
        time
    };
    target(
        "`brknn_routes`, 1,000 pairs of a `stores` answer",
        (median((0..RUNS).map(once)), "ms"),
        pgrouting,
        [0.5, 0.05],
    );
}

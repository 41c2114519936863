//! Several networks over one table of roads.

use brknn_harness::dimacs::Graph;
use brknn_harness::memory;

use crate::bench::{Bench, RUNS, STORES, median_time};
use crate::report::{self, target};
use crate::upkeep::pgrouting_call;

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let pgrouting = pgrouting_call(&mut bench);
    bench.load(STORES);
    report::targets("Shared roads");

    // `memory_bytes` counts shared layers for each network, so the segments themselves are measured.
    let mapped = |bench: &mut Bench| memory::bytes_of(&memory::segments(&mut bench.db)) as f64 / 1048576.0;
    let (one, before) = (bench.megabytes(), mapped(&mut bench));
    for number in 1..7 {
        let travel = ["to_facility", "from_facility"][number % 2];
        bench.db.run(&format!(
            "CREATE TABLE kind_{number} AS SELECT id, 1 + (vertex_id + {number}) % {} vertex_id FROM facilities;
             SELECT brknn_load(facilities => 'kind_{number}', network => '{number}', travel => '{travel}')",
            graph.points.len()
        ));
    }
    let seven = one + mapped(&mut bench) - before;
    target("shared memory of seven networks, without lists", (seven, "MB"), (one, "one"), [1.3, 1.05]);

    let like = median_time(&mut bench.db, RUNS, "SELECT brknn_load_like('default', 'kind_1', network => 'like')");
    target("`brknn_load_like` for the facilities of `stores`", (like, "ms"), pgrouting, [0.1, 0.02]);
}

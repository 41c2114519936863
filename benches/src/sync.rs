//! `brknn_sync` of `everyone` after 1% of the objects move, beside `everyone` itself.

use brknn_harness::dimacs::Graph;

use crate::bench::{Bench, K, RUNS, STORES, batch_sql, draw, medians, timed};
use crate::report::{self, target};

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    bench.load(STORES);
    bench.settle(usize::MAX, |ids| batch_sql(ids, K));
    bench.check(usize::MAX, K);
    report::targets("Enter and exit events");
    for (name, key) in [("no index", ""), ("a primary key", ", PRIMARY KEY (facility_id, object_id)")] {
        bench.db.run(&format!("CREATE TABLE members (facility_id bigint, object_id bigint{key})"));
        let ids = draw(&bench.facilities, usize::MAX, &mut bench.rng);
        let sync = format!("SELECT count(*) FROM brknn_sync('members', {ids}, {K})");
        bench.db.run(&sync);
        bench.db.run("VACUUM ANALYZE members");
        let once = || {
            let edges = graph.edges.len();
            let (shift, hundredth) = (bench.rng.usize(1..edges), bench.rng.usize(..100));
            bench.db.run(&format!(
                "UPDATE moving_objects SET edge_id = 1 + (edge_id + {shift}) % {edges} WHERE id % 100 = {hundredth}"
            ));
            let (time, events) = timed(&mut bench.db, &sync);
            [time, timed(&mut bench.db, &batch_sql(&ids, K)).0, events.parse().unwrap()]
        };
        let [time, everyone, events] = medians(RUNS, once);
        let wrong = bench.db.text(&format!(
            "SELECT count(*) FROM members m FULL JOIN brknn_batch({ids}, {K}) b USING (facility_id, object_id)
             WHERE m.object_id IS NULL OR b.object_id IS NULL"
        ));
        assert_eq!(wrong, "0", "the table is not the answer");
        let measure = format!("`brknn_sync` of `everyone` after 1% move, {events} events, {name}");
        target(&measure, (time, "ms"), (everyone, "`everyone`"), [6.0, 3.0]);
        bench.db.run("DROP TABLE members");
    }
}

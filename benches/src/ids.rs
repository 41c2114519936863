//! `stores` with uuids for the ids of facilities and objects, beside `stores` itself.

use brknn_harness::dimacs::Graph;

use crate::bench::{BATCH, Bench, K, RUNS, STORES, batch_sql, median, timed};
use crate::report::{self, target};

/// The uuids are in the order of the numbers, so that ties fall alike and both answers have the same rows.
const TABLES: &str = "
    CREATE FUNCTION as_uuid(n bigint) RETURNS uuid IMMUTABLE RETURN (lpad(to_hex(n), 8, '0') || left(md5(n::text), 24))::uuid;
    CREATE TABLE shops AS SELECT as_uuid(id) id, vertex_id FROM facilities;
    CREATE TABLE vans AS SELECT as_uuid(id) id, edge_id, fraction FROM moving_objects;
    ALTER TABLE vans ADD PRIMARY KEY (id); CREATE INDEX ON vans (edge_id);
    CREATE FUNCTION move_van() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        UPDATE vans SET edge_id = new.edge_id WHERE id = as_uuid(new.id); RETURN NULL; END $$;
    CREATE TRIGGER move_van AFTER UPDATE ON moving_objects FOR EACH ROW EXECUTE FUNCTION move_van();
    SELECT brknn_load('edges', 'shops', 'vans', 'vertices', 'uuid')";

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    bench.load(STORES);
    bench.db.run(TABLES);
    bench.db.run("VACUUM ANALYZE shops, vans");
    bench.check(BATCH, K);
    report::targets("Ids");

    let once = |run: usize| {
        let ids = bench.next_batch(BATCH);
        let uuids = bench.db.text(&format!("SELECT array_agg(as_uuid(n)) FROM unnest({ids}::bigint[]) n"));
        let twin = format!("brknn_batch_text('{uuids}'::uuid[], {K}, 'uuid')");
        let queries = [batch_sql(&ids, K), format!("SELECT count(*) FROM {twin}")];
        // They take turns to go first.
        let mut times = [0.0; 2];
        for which in [run % 2, 1 - run % 2] {
            times[which] = timed(&mut bench.db, &queries[which]).0;
        }
        if run == 2 * RUNS - 1 {
            let mut rows = |sql: String| bench.db.lines(&format!("{sql} ORDER BY 1, 2"));
            let expected =
                rows(format!("SELECT as_uuid(facility_id), as_uuid(object_id), distance FROM brknn_batch({ids}, {K})"));
            let found = rows(format!("SELECT facility_id::uuid, object_id::uuid, distance FROM {twin}"));
            assert!(found == expected, "the answer with uuids is another");
        }
        times
    };
    // The first calls let `auto` settle.
    let samples: Vec<[f64; 2]> = (0..2 * RUNS).map(once).collect();
    let [stores, uuid] = [0, 1].map(|which| median(samples[RUNS..].iter().map(|sample| sample[which])));
    target("`uuid`", (uuid, "ms"), (stores, "`stores`"), [2.0, 1.2]);
}

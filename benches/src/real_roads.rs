//! What turns, off-road costs and headings cost, beside the same queries without them.

use brknn_harness::dimacs::Graph;

use crate::bench::{BATCH, Bench, K, RUNS, STORES, draw, medians, time_of_load, timed};
use crate::geometry;
use crate::report::{self, target};

/// One turn is forbidden at every hundredth junction.
const TURNS: &str = "
    CREATE TEMP VIEW arcs AS SELECT id, source vertex FROM edges UNION ALL SELECT id, target FROM edges;
    CREATE TABLE turns AS SELECT ARRAY[min(id), max(id)] path, vertex via FROM arcs WHERE vertex % 100 = 0 GROUP BY vertex HAVING count(*) > 1";

fn batch(ids: &str, network: &str) -> String {
    format!("SELECT count(*) FROM brknn_batch({ids}, {K}, '{network}')")
}

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    bench.db.run(TURNS);
    bench.load(STORES);
    report::targets("Real roads");
    turns(&mut bench, "a turn forbidden at 1% of the junctions", r#"{"turns": "turns", "u_turn_cost": 0}"#, [1.4, 1.1]);
    turns(&mut bench, "the same with `u_turn_cost`", r#"{"turns": "turns", "u_turn_cost": 3000}"#, [6.0, 3.0]);
    gps(&mut bench);
}

fn turns(bench: &mut Bench, name: &str, options: &str, bounds: [f64; 2]) {
    let networks = ["turns", "default"];
    // Each is the only network while it is built, so that it finds nothing in memory.
    let [first, first_without] = medians(5, || {
        networks.map(|network| {
            bench.db.run("SELECT brknn_drop(network) FROM brknn_networks");
            let (ids, load) =
                (draw(&bench.facilities, BATCH, &mut bench.rng), format!("SELECT brknn_load(network => '{network}')"));
            let mut time = time_of_load(&mut bench.db, network, &load);
            if network == "turns" {
                time = timed(&mut bench.db, &format!("SELECT brknn_alter('turns', '{options}')")).0;
            }
            time + timed(&mut bench.db, &batch(&ids, network)).0
        })
    });
    bench.db.run(&format!("SELECT brknn_load(network => 'turns'); SELECT brknn_alter('turns', '{options}')"));
    networks.iter().for_each(|network| bench.settle(BATCH, |ids| batch(ids, network)));
    let [warm, warm_without] = medians(2 * RUNS, || {
        networks.map(|network| {
            let ids = bench.next_batch(BATCH);
            timed(&mut bench.db, &batch(&ids, network)).0
        })
    });
    let [memory, memory_without] = networks.map(|network| {
        bench
            .db
            .one(&format!("SELECT memory_bytes / 1048576.0::float8 FROM brknn_networks WHERE network = '{network}'"))
    });
    target(&format!("{name}: `stores`"), (warm, "ms"), (warm_without, "without"), bounds);
    target(
        &format!("{name}: from reading the roads to the first answer"),
        (first, "ms"),
        (first_without, "without"),
        bounds,
    );
    target(&format!("{name}: shared memory"), (memory, "MB"), (memory_without, "without"), bounds);
}

/// Each point heads along the road that it was put beside, give or take 20 degrees.
fn gps(bench: &mut Bench) {
    bench.db.run(geometry::TABLES);
    bench.db.run(&format!(
        r#"ALTER TABLE gps ADD heading float8; {};
        SELECT brknn_load_like('gis', 'facilities', 'gps', 'doors', '{{"objects": {{"heading": "heading"}}}}');
        SELECT brknn_alter('doors', '{{"off_road_cost": 10}}')"#,
        geometry::LOAD
    ));
    bench.db.run("VACUUM ANALYZE");
    let (networks, mut mover, mut run) = (["doors", "gis"], bench.cluster.connect(), 0);
    networks.iter().for_each(|network| bench.settle(BATCH, |ids| batch(ids, network)));
    let [with, without] = medians(12, || {
        run += 1;
        let heading =
            ", heading = degrees(ST_Azimuth(ST_StartPoint(l.geom)::geography, ST_EndPoint(l.geom)::geography))
            + 180 * (gps.id % 2) + 40 * random() - 20";
        geometry::move_all_and(&mut mover, bench.graph, run, heading);
        // The first reading after the move is the slowest, whoever does it.
        bench.db.run("SELECT count(*) FROM gps");
        // So is the first call, whose caches the move has emptied. The networks take turns at that.
        let mut times = [0.0; 2];
        for n in [run % 2, 1 - run % 2] {
            times[n] = timed(&mut bench.db, &batch(&draw(&bench.facilities, BATCH, &mut bench.rng), networks[n])).0;
        }
        times
    });
    target("`gps` with an off-road cost and headings", (with, "ms"), (without, "without"), [1.5, 1.1]);
}

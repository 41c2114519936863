//! What a write costs the call that comes after it, and the calls that run beside it.

use std::time::{Duration, Instant};

use brknn_harness::dimacs::Graph;
use fastrand::Rng;

use crate::bench::{BATCH, Bench, K, RUNS, STORES, batch_sql, draw, median, timed};
use crate::report::{self, target};
use crate::{geometry, tiles, upkeep};

/// Writes of one row. `$row` is an edge, or a new facility's id; `$vertex` and `$store` are drawn at random.
/// Each list, run in order on the same rows, leaves the network as it was.
type Writes = [(&'static str, &'static str)];

const UNREAD: &Writes = &[
    ("an edge renamed", "UPDATE edges SET name = 'Street $vertex' WHERE id = $row"),
    ("a facility renamed", "UPDATE facilities SET name = 'Store $vertex' WHERE id = $store"),
];
const FACILITIES: &Writes = &[
    ("one facility added", "INSERT INTO facilities VALUES (-$row, $vertex)"),
    ("one facility moved", "UPDATE facilities SET vertex_id = $vertex WHERE id = -$row"),
    ("one facility deleted", "DELETE FROM facilities WHERE id = -$row"),
];
const COSTS: &Writes = &[
    ("one edge's cost raised", "UPDATE edges SET cost = cost * 4, reverse_cost = reverse_cost * 4 WHERE id = $row"),
    ("one edge's cost lowered", "UPDATE edges SET cost = cost / 4, reverse_cost = reverse_cost / 4 WHERE id = $row"),
];
const CLOSE_OR_OPEN: &str = "UPDATE edges SET cost = -1 - cost, reverse_cost = -1 - reverse_cost WHERE id = $row";
const CLOSURES: &Writes = &[("one edge closed", CLOSE_OR_OPEN), ("one edge opened", CLOSE_OR_OPEN)];

/// `stores` once `auto` has settled, and the milliseconds of the scan.
fn prepared(graph: &Graph) -> (Bench<'_>, f64) {
    let mut bench = Bench::new(graph);
    bench.db.run("ALTER TABLE edges ADD PRIMARY KEY (id), ADD name text; ALTER TABLE facilities ADD PRIMARY KEY (id)");
    bench.load(STORES);
    bench.db.run("ALTER TABLE facilities ADD name text; SELECT brknn_load()");
    let scan = bench.batch(BATCH, K).scan;
    (bench, scan)
}

fn fill_in(write: &str, row: usize, bench: &Bench, rng: &mut Rng) -> String {
    let (vertex, store) = (rng.usize(1..=bench.graph.points.len()), rng.choice(&bench.facilities).unwrap());
    write
        .replace("$row", &row.to_string())
        .replace("$vertex", &vertex.to_string())
        .replace("$store", &store.to_string())
}

/// For each write, the milliseconds that the first small call after it takes beyond its warm time.
/// `between` runs once all rows have had one write.
fn delays(bench: &mut Bench, writes: &Writes, between: fn(&mut Bench)) -> Vec<f64> {
    let mut rng = bench.rng.fork();
    let rows = rng.choose_multiple(1..=bench.graph.edges.len(), RUNS);
    let delay = |(_, write): &(&str, &str)| {
        let delay = median(rows.iter().map(|&row| {
            let call = batch_sql(&draw(&bench.facilities, 1, &mut rng), K);
            let write = fill_in(write, row, bench, &mut rng);
            bench.db.run(&write);
            timed(&mut bench.db, &call).0 - timed(&mut bench.db, &call).0
        }));
        between(bench);
        delay.max(0.0)
    };
    writes.iter().map(delay).collect()
}

/// The changed network must answer as a new load of the same tables does.
fn check_against_new_load(bench: &mut Bench) {
    let ids = draw(&bench.facilities, BATCH, &mut bench.rng);
    let answer = |network: &str| format!("SELECT * FROM brknn_batch({ids}, {K}, '{network}')");
    bench.db.run("SELECT brknn_load(network => 'new', track_changes => false)");
    assert!(bench.db.pairs(&answer("default")) == bench.db.pairs(&answer("new")), "wrong answer after a change");
    bench.db.run("SELECT brknn_drop('new')");
}

pub fn run(graph: &Graph) {
    let (mut bench, scan) = prepared(graph);
    report::targets("The first small call after a write, less its warm time");
    let show = |bench: &mut Bench, writes: &Writes, note: &str, bounds: [f64; 2]| {
        for ((name, _), delay) in writes.iter().zip(delays(bench, writes, check_against_new_load)) {
            target(&format!("{name}{note}"), (delay, "ms"), (scan, "scan"), bounds);
        }
    };
    show(&mut bench, UNREAD, "", [0.2, 0.0]);
    show(&mut bench, FACILITIES, "", [1.5, 0.3]);
    show(&mut bench, COSTS, "", [3.0, 0.5]);
    show(&mut bench, CLOSURES, "", [3.0, 0.5]);

    let pgrouting = upkeep::pgrouting_call(&mut bench);
    let after_many = median((0..5).map(|tenth| {
        bench
            .db
            .run(&format!("UPDATE edges SET cost = cost * 2, reverse_cost = reverse_cost * 2 WHERE id % 10 = {tenth}"));
        upkeep::first_answer(&mut bench)
    }));
    check_against_new_load(&mut bench);
    target("a tenth of all costs changed; then `stores`, in all", (after_many, "ms"), pgrouting, [0.7, 0.2]);

    turn_to_gps(&mut bench);
    show(&mut bench, CLOSURES, ", with `gps` objects", [3.0, 0.5]);
}

/// Loads the roads with their lines and the objects as points, and lets `auto` settle.
fn turn_to_gps(bench: &mut Bench) {
    bench.db.run(geometry::TABLES);
    bench.db.run(
        "SELECT brknn_drop(); DROP TABLE edges, vertices; ALTER TABLE lines RENAME TO edges; ALTER TABLE edges ADD PRIMARY KEY (id);
         ALTER TABLE moving_objects RENAME TO on_edges; ALTER TABLE gps RENAME TO moving_objects",
    );
    bench.db.run("VACUUM ANALYZE");
    bench.db.run("SELECT brknn_load()");
    bench.settle(BATCH, |ids| batch_sql(ids, K));
}

pub fn tenfold(one: &Graph) {
    let Some(ten) = tiles::tiled_if_it_fits(one, 10) else { return };
    let mut benches = [one, &ten].map(|graph| prepared(graph).0);
    report::targets("The first small call after a write, on ten tiles against one");
    let show = |benches: &mut [Bench; 2], writes: &Writes, note: &str| {
        let [one, ten] = benches.each_mut().map(|bench| delays(bench, writes, |_| ()));
        for (n, (name, _)) in writes.iter().enumerate() {
            target(&format!("{name}{note}"), (ten[n], "ms"), (one[n], "one tile"), [3.0, 1.0]);
        }
    };
    for writes in [FACILITIES, COSTS, CLOSURES] {
        show(&mut benches, writes, "");
    }
    benches.iter_mut().for_each(|bench| bench.check(BATCH, K));
    benches.iter_mut().for_each(turn_to_gps);
    show(&mut benches, CLOSURES, ", with `gps` objects");
}

/// On 53 tiles: the first call after a closure, and how many rows of the roads it reads.
pub fn continent(one: &Graph) {
    let Some(graph) = tiles::tiled_if_it_fits(one, 53) else { return };
    let (mut bench, _) = prepared(&graph);
    let [closed, opened] = delays(&mut bench, CLOSURES, |_| ())[..] else { unreachable!() };
    let call = batch_sql(&draw(&bench.facilities, 1, &mut bench.rng), K);
    bench.db.run(&CLOSE_OR_OPEN.replace("$row", "1"));
    let rows_read =
        "SELECT (seq_tup_read + idx_tup_fetch)::float8 FROM pg_stat_xact_user_tables WHERE relname = 'edges'";
    bench.db.run("BEGIN");
    let before: f64 = bench.db.one(rows_read);
    bench.db.run(&call);
    let read = bench.db.one::<f64>(rows_read) - before;
    let columns = ["vertices", "after a closure, ms", "after an opening, ms", "warm, ms", "edge rows read"];
    report::table("The first small call after a write, less its warm time, on 53 tiles", &columns);
    report::row(&graph.points.len().to_string(), &[closed, opened, timed(&mut bench.db, &call).0, read]);
}

const CLIENTS: u64 = 4;
const ROUND: Duration = Duration::from_secs(3);

/// Small calls a second from [`CLIENTS`] beside `rate` writes a second, and the peak megabytes of shared memory.
fn throughput(bench: &mut Bench, write: &str, rate: u32) -> [f64; 2] {
    let mut rng = bench.rng.fork();
    let mut next = || fill_in(write, rng.usize(1..=bench.graph.edges.len()), bench, &mut rng);
    let writes: Vec<String> = (0..rate * ROUND.as_secs() as u32).map(|_| next()).collect();
    let (cluster, facilities) = (&bench.cluster, &bench.facilities);
    let mut clients: Vec<_> = (0..CLIENTS).map(|_| (cluster.connect(), rng.fork())).collect();
    clients.iter_mut().for_each(|(db, rng)| db.run(&batch_sql(&draw(facilities, BATCH, rng), K)));
    let (mut writer, mut watcher, start) = (cluster.connect(), cluster.connect(), Instant::now());
    let is_running = |_: &()| start.elapsed() < ROUND;
    std::thread::scope(|scope| {
        let calls = clients.into_iter().map(|(mut db, mut rng)| {
            let ask = move || db.run(&batch_sql(&draw(facilities, 1, &mut rng), K));
            scope.spawn(move || std::iter::repeat_with(ask).take_while(is_running).count())
        });
        let calls: Vec<_> = calls.collect();
        scope.spawn(|| {
            for (n, write) in (0..).zip(&writes) {
                std::thread::sleep((Duration::from_secs(1) * n / rate).saturating_sub(start.elapsed()));
                writer.run(write);
            }
        });
        let pauses = std::iter::repeat_with(|| std::thread::sleep(Duration::from_millis(10))).take_while(is_running);
        let bytes = pauses.map(|()| watcher.one::<i64>("SELECT memory_bytes FROM brknn_networks")).max().unwrap();
        let calls: usize = calls.into_iter().map(|thread| thread.join().unwrap()).sum();
        [calls as f64 / ROUND.as_secs_f64(), bytes as f64 / 1048576.0]
    })
}

pub fn beside_a_writer(graph: &Graph) {
    let (mut bench, _) = prepared(graph);
    let writers = [
        ("no writer", "", 0),
        ("50 facility moves a second", "UPDATE facilities SET vertex_id = $vertex WHERE id = $store", 50),
        ("10 cost changes a second", COSTS[0].1, 10),
    ];
    // The writers alternate, so that a machine whose speed drifts treats them alike.
    let mut round = || {
        bench.db.run("SELECT brknn_load()");
        bench.measure(RUNS, BATCH, |ids| batch_sql(ids, K));
        let figures = writers.map(|(_, write, rate)| throughput(&mut bench, write, rate));
        check_against_new_load(&mut bench);
        figures
    };
    let rounds = [(); 3].map(|()| round());
    let calls = |writer: usize| median(rounds.map(|round| round[writer][0]));
    let peak = |writer: usize| rounds.map(|round| round[writer][1]).into_iter().fold(0.0, f64::max);

    report::targets("Small calls from four clients, beside a writer");
    for (writer, (name, ..)) in writers.iter().enumerate().skip(1) {
        target(name, (calls(writer), "/s"), (calls(0), "still"), [0.4, 0.85]);
        target("peak shared memory in that run", (peak(writer), "MB"), (peak(0), "still"), [2.5, 1.2]);
    }
}

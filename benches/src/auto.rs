//! `auto` beside the best forced method, over whole sequences of calls that start without an index.

use std::time::Instant;

use brknn_harness::dimacs::Graph;
use fastrand::Rng;

use crate::bench::{BATCH, Bench, K, PAPER, STORES, Spread, batch_sql, draw, median};
use crate::report::{self, target};

/// A statement, and whether it is a call that counts or a write that does not.
type Step = (String, bool);

pub fn run(graph: &Graph) {
    let (mut bench, mut rng) = (Bench::new(graph), Rng::with_seed(2025));
    report::targets("`auto` beside the best forced method, in all, from a cold index");
    let write = |sql: String| (sql, false);
    let call = |sql: String| (sql, true);

    bench.load(STORES);
    let (deleted, kept) = (bench.facilities[0], &bench.facilities[1..]);
    let twenty_edges = 20.0 * median(graph.edges.iter().map(|edge| edge.cost));
    let near = format!("SELECT count(*) FROM brknn_batch('{{{}}}', 1000, max_distance => {twenty_edges})", kept[0]);
    let steps = [
        call(near),
        write(format!("DELETE FROM facilities WHERE id = {deleted}")),
        call(batch_sql(&draw(kept, BATCH, &mut rng), K)),
    ];
    compare(&mut bench, "k = 1000 within twenty edges", &steps[..1], 5);
    compare(&mut bench, "the same; one facility deleted; `stores`", &steps, 1);

    bench.load(Spread::OneIn(graph.points.len().div_ceil(5000)));
    let steps = (0..10).flat_map(|object| {
        let all_move = format!("UPDATE facilities SET vertex_id = 1 + (vertex_id + 7) % {}", graph.points.len());
        [write(all_move), call(format!("SELECT count(*) FROM brknn_nearest('{{{object}}}', 3)"))]
    });
    compare(&mut bench, "ten times: 5,000 facilities move; one object's 3 nearest", &steps.collect::<Vec<_>>(), 3);

    bench.load(PAPER);
    let steps: Vec<Step> = (0..500).map(|_| call(batch_sql(&draw(&bench.facilities, BATCH, &mut rng), K))).collect();
    compare(&mut bench, "500 `paper` batches", &steps, 1);
}

fn compare(bench: &mut Bench, name: &str, steps: &[Step], runs: usize) {
    bench.db.run("CREATE TEMP TABLE original AS TABLE facilities");
    let (times, answers): (Vec<f64>, Vec<_>) = (0..runs).map(|_| play(bench, "auto", steps, 1e6)).unzip();
    let auto = median(times);
    let forced = ["light", "index"].map(|method| {
        let time = median((0..runs).map(|_| {
            // What takes longer than this is not the best, and could take hours.
            let (time, found) = play(bench, method, steps, auto * 1.5 + 20.0);
            assert!(answers[0].starts_with(&found), "{method} disagrees with auto");
            time
        }));
        (time, method)
    });
    let (best, method) = if forced[0].0 <= forced[1].0 { forced[0] } else { forced[1] };
    // Where `auto` beats both by so much that neither finishes, the limit is a lower bound on both.
    let best = if best.is_finite() { (best, method) } else { (auto * 1.5 + 20.0, "both stopped at") };
    target(name, (auto, "ms"), best, [3.0, 1.5]);
    bench.db.run("DROP TABLE original");
}

/// The milliseconds that the calls take in all, which are infinite beyond `limit`, and their answers.
fn play(bench: &mut Bench, method: &str, steps: &[Step], limit: f64) -> (f64, Vec<String>) {
    let db = &mut bench.db;
    db.run("TRUNCATE facilities; INSERT INTO facilities TABLE original");
    db.run("SELECT brknn_load()");
    // Every method starts with the roads mapped, which only a connection's first call pays for.
    db.run("SET brknn.method = light; SELECT brknn_nearest('{0}', 1)");
    db.run(&format!("SET brknn.method = {method}"));
    let (mut total, mut answers) = (0.0, Vec::new());
    for (sql, counts) in steps {
        if !counts {
            db.run(sql);
            continue;
        }
        db.run(&format!("SET statement_timeout = {}", (limit - total).max(1.0).ceil()));
        let start = Instant::now();
        let answer = db.try_lines(sql);
        total += start.elapsed().as_secs_f64() * 1e3;
        db.run("RESET statement_timeout");
        match answer {
            Ok(lines) => answers.extend(lines),
            Err(_) if total >= limit => return (f64::INFINITY, answers),
            Err(error) => panic!("{sql}: {error}"),
        }
    }
    (total, answers)
}

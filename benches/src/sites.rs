//! `brknn_choose_sites`: its time, and how near to the best its answer provably is.

use brknn_harness::dimacs::Graph;
use brknn_harness::{data, orlib};

use crate::bench::{Bench, DEPOTS, median, timed};
use crate::report::{self, figure, target};
use crate::upkeep::pgrouting_call;

const SITES: usize = 1000;
const RUNS: usize = 3;

pub fn run(graph: &Graph) {
    let mut bench = Bench::new(graph);
    let pgrouting = pgrouting_call(&mut bench);
    bench.load(DEPOTS);
    bench.db.run("CREATE TABLE sites (id bigint, vertex_id bigint)");
    report::targets("Choosing among 1,000 sites");
    for n in [10, 100] {
        for goal in ["distance", "coverage", "share"] {
            measure(&mut bench, goal, n, "beside `depots`", pgrouting, [10.0, 2.0]);
        }
    }
    bench.db.run("DELETE FROM facilities");
    for n in [10, 100] {
        for goal in ["distance", "coverage"] {
            measure(&mut bench, goal, n, "no facilities", pgrouting, [100.0, 10.0]);
        }
    }

    let Some(folder) = data("orlib") else { return };
    let outcomes: Vec<_> = (1..=orlib::PROBLEMS).map(|number| orlib::solve(&mut bench.db, &folder, number)).collect();
    let worst = |excess: fn(&orlib::Outcome) -> f64| 100.0 * outcomes.iter().map(excess).fold(0.0, f64::max);
    let found = outcomes.iter().filter(|outcome| outcome.objective == outcome.optimum).count();
    report::table("OR-Library's p-median problems", &["measure", "brknn", "limit"]);
    report::row("optima found, of 40", &[found as f64, 38.0]);
    report::row("worst objective, % above the optimum", &[worst(|it| it.objective / it.optimum - 1.0), 0.2]);
    report::row("worst bound, % below the optimum", &[worst(|it| 1.0 - it.bound / it.optimum), 2.0]);
}

/// Times one goal on new sites each run. The gap is the worst of the runs, as a part of what the sites gain.
fn measure(bench: &mut Bench, goal: &str, n: usize, name: &str, pgrouting: (f64, &str), bounds: [f64; 2]) {
    let open: usize = bench.db.one::<i64>("SELECT count(*) FROM facilities") as usize;
    // Coverage is hardest where the sites overlap and yet cannot cover all objects, so the radius follows their number.
    let radius =
        if goal == "coverage" { (5.5e5 / ((open + n) as f64).sqrt()).round().to_string() } else { "NULL".into() };
    let nearest = format!("brknn_batch(ARRAY(SELECT id FROM facilities), 1, max_distance => {radius})");
    let mut gap: f64 = 0.0;
    let times = (0..RUNS).map(|_| {
        bench.next_batch(1);
        let sites = bench.rng.choose_multiple(1..=bench.graph.points.len(), SITES);
        bench.db.run("TRUNCATE sites");
        bench.db.copy("sites", sites.iter().map(|id| format!("{id},{id}")));
        let call = format!("brknn_choose_sites('sites', {n}, '{goal}', max_distance => {radius})");
        let (time, row) = timed(&mut bench.db, &format!("SELECT DISTINCT objective, bound FROM {call}"));
        let (objective, bound) = row.split_once('|').unwrap();
        let [objective, bound] = [objective, bound].map(|number| number.parse::<f64>().unwrap());
        let before = match goal {
            "distance" => bench.db.one(&format!("SELECT coalesce(sum(distance), 0) FROM {nearest}")),
            "coverage" => bench.db.one(&format!("SELECT count(*)::float8 FROM {nearest}")),
            _ => 0.0,
        };
        gap = gap.max(100.0 * ((bound - objective) / (objective - before)).abs());
        time
    });
    let time = median(times);
    let verdict = if gap <= 5.0 { "" } else { ", MISSED" };
    target(&format!("`{goal}`, n = {n}, {name}; gap {}%{verdict}", figure(gap)), (time, "ms"), pgrouting, bounds);
}

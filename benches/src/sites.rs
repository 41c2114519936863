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
    covering(&mut bench, "worst", "100", "NULL", pgrouting);
    for radius in ["30000", "60000", "150000"] {
        covering(&mut bench, "fewest", "NULL", radius, pgrouting);
    }
    bench.db.run("DELETE FROM facilities");
    for n in [10, 100] {
        for goal in ["distance", "coverage"] {
            measure(&mut bench, goal, n, "no facilities", pgrouting, [100.0, 10.0]);
        }
    }

    let Some(folder) = data("orlib") else { return };
    let outcomes: Vec<_> =
        (1..=orlib::PROBLEMS).map(|number| orlib::solve(&mut bench.db, &folder, number, "distance")).collect();
    let worst = |excess: fn(&orlib::Outcome) -> f64| 100.0 * outcomes.iter().map(excess).fold(0.0, f64::max);
    let found = outcomes.iter().filter(|outcome| outcome.objective == outcome.optimum).count();
    report::table("OR-Library's p-median problems", &["measure", "brknn", "limit"]);
    report::row("optima found, of 40", &[found as f64, 38.0]);
    report::row("worst objective, % above the optimum", &[worst(|it| it.objective / it.optimum - 1.0), 0.2]);
    report::row("worst bound, % below the optimum", &[worst(|it| 1.0 - it.bound / it.optimum), 2.0]);

    let outcomes: Vec<_> =
        (1..=orlib::PROBLEMS).map(|number| orlib::solve(&mut bench.db, &folder, number, "worst")).collect();
    let count = |is_counted: fn(&&orlib::Outcome) -> bool| outcomes.iter().filter(is_counted).count() as f64;
    report::row("`worst`: optima found, of 40", &[count(|it| it.objective == it.optimum), 36.0]);
    println!("\nOf those, {} are proven by their bounds.", count(|it| it.bound == it.objective));
}

/// The time, the objective and the bound of one choice among new sites.
fn choose(bench: &mut Bench, goal: &str, n: &str, radius: &str) -> [f64; 3] {
    bench.next_batch(1);
    let sites = bench.rng.choose_multiple(1..=bench.graph.points.len(), SITES);
    bench.db.run("TRUNCATE sites");
    bench.db.copy("sites", sites.iter().map(|id| format!("{id},{id}")));
    let call = format!("brknn_choose_sites('sites', {n}, '{goal}', max_distance => {radius})");
    let (time, row) = timed(&mut bench.db, &format!("SELECT DISTINCT objective, bound FROM {call}"));
    let (objective, bound) = row.split_once('|').unwrap();
    [time, objective.parse().unwrap(), bound.parse().unwrap()]
}

/// Times `worst` or `fewest`. The gap is the worst of the runs, as a part of the objective.
fn covering(bench: &mut Bench, goal: &str, n: &str, radius: &str, pgrouting: (f64, &str)) {
    let runs = [(); RUNS].map(|()| choose(bench, goal, n, radius));
    let gap = runs.iter().map(|[_, objective, bound]| 100.0 * (1.0 - bound / objective)).fold(0.0, f64::max);
    let asked =
        if goal == "worst" { format!("n = {n}") } else { format!("within {radius}, which takes {} sites", runs[0][1]) };
    let name = format!("`{goal}`, {asked}, beside `depots`; gap {}%", figure(gap));
    target(&name, (median(runs.map(|run| run[0])), "ms"), pgrouting, [20.0, 4.0]);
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
        let [time, objective, bound] = choose(bench, goal, &n.to_string(), &radius);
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

//! Larger networks, made by laying copies of one side by side and joining them at their borders.

use std::time::Instant;

use brknn_harness::dimacs::Graph;
use brknn_oracle::Edge;

use crate::bench::{BATCH, Bench, K, PAPER, STORES, batch_sql, median, medians, peak_megabytes, timed};
use crate::report::{self, target};

const BUILD_INDEX: &str = "SET LOCAL brknn.method = index; SELECT count(*) FROM brknn_nearest('{0}', 10)";
const BORDER_ROADS: usize = 36;
/// About the size of the paper's largest graph.
const MAX_VERTICES: usize = 15_000_000;

pub fn run(graph: &Graph) {
    let columns = [
        "tiles",
        "vertices",
        "load, ms",
        "index, ms",
        "shared, MB",
        "peak of the backend, MB",
        "`stores`, ms",
        "`paper`, ms",
        "slowest cancel, ms",
    ];
    report::table("Tiled networks", &columns);
    let counts =
        [1, 2, 4, 10, 53].into_iter().filter(|&count| count == 1 || count * graph.points.len() <= MAX_VERTICES);
    counts.for_each(|count| measure(&tiled(graph, count), count));
}

/// Milliseconds to load `stores` and to build its index, and its megabytes.
fn build(bench: &mut Bench) -> [f64; 3] {
    let load = bench.load(STORES);
    let index = timed(&mut bench.db, BUILD_INDEX).0;
    [load, index, bench.megabytes()]
}

fn measure(graph: &Graph, count: usize) {
    let mut bench = Bench::new(graph);
    let ([load, index, shared], stores) = (build(&mut bench), bench.batch(BATCH, K).time);
    let peak = peak_megabytes(&mut bench.db);
    bench.db.run("SELECT brknn_drop()");
    let cancel = slowest_cancel(&mut bench, "SELECT brknn_load()", load, 8);
    bench.db.run("SELECT brknn_load()");
    let cancel = cancel.max(slowest_cancel(&mut bench, BUILD_INDEX, index, 4));
    bench.load(PAPER);
    let paper = bench.batch(BATCH, K).time;
    report::row(&count.to_string(), &[graph.points.len() as f64, load, index, shared, peak, stores, paper, cancel]);
}

/// The longest delay of a cancel, in milliseconds, over timeouts that are spread across the statement's run.
fn slowest_cancel(bench: &mut Bench, sql: &str, duration: f64, tries: u32) -> f64 {
    let delays = (0..tries).filter_map(|n| {
        let limit = (duration * (f64::from(n) + 0.02) / f64::from(tries)).ceil();
        bench.db.run(&format!("SET statement_timeout = {limit}"));
        let start = Instant::now();
        let outcome = bench.db.try_lines(sql);
        let delay = start.elapsed().as_secs_f64() * 1e3 - limit;
        bench.db.run("RESET statement_timeout");
        outcome.is_err().then_some(delay)
    });
    delays.fold(0.0, f64::max)
}

/// One tile and ten tiles are timed alternately, so that a machine whose speed drifts treats them alike.
pub fn tenfold(one: &Graph) {
    let Some(ten) = tiled_if_it_fits(one, 10) else { return };
    let mut benches = [one, &ten].map(Bench::new);
    let builds: Vec<[[f64; 3]; 2]> = (0..7).map(|_| benches.each_mut().map(build)).collect();
    benches.iter_mut().for_each(|bench| _ = bench.load(PAPER));
    let warm = |bench: &mut Bench| bench.measure(5, BATCH, |ids| batch_sql(ids, K)).time;
    let batches = medians(7, || benches.each_mut().map(warm));

    report::targets("Ten tiles against one");
    let built = |figure: usize| [0, 1].map(|size| median(builds.iter().map(|round| round[size][figure])));
    for (name, [one, ten], unit, bounds) in [
        ("load", built(0), "ms", [13.0, 10.0]),
        ("index build", built(1), "ms", [20.0, 10.0]),
        ("shared memory", built(2), "MB", [13.0, 10.0]),
        ("warm `paper`", batches, "ms", [2.0, 1.0]),
    ] {
        target(name, (ten, unit), (one, "one tile"), bounds);
    }
}

pub fn tiled_if_it_fits(graph: &Graph, count: usize) -> Option<Graph> {
    if count * graph.points.len() > MAX_VERTICES {
        println!("\n{count} tiles of this graph would be too large.");
        return None;
    }
    Some(tiled(graph, count))
}

fn tiled(graph: &Graph, count: usize) -> Graph {
    let along = |axis: usize| graph.points.iter().map(move |point| point[axis]);
    let low = [0, 1].map(|axis| along(axis).fold(f64::MAX, f64::min));
    let size = [0, 1].map(|axis| (along(axis).fold(f64::MIN, f64::max) - low[axis]) * 1.001);
    let (columns, vertices) = ((count as f64).sqrt().ceil() as usize, graph.points.len());
    let mut whole = Graph { edges: Vec::new(), points: Vec::new() };
    for tile in 0..count {
        let (shift, first) =
            ([(tile % columns) as f64 * size[0], (tile / columns) as f64 * size[1]], (tile * vertices) as i64);
        whole.points.extend(graph.points.iter().map(|point| [point[0] + shift[0], point[1] + shift[1]]));
        whole.edges.extend(graph.edges.iter().map(|edge| Edge {
            source: edge.source + first,
            target: edge.target + first,
            ..*edge
        }));
    }

    let cost_per_degree = median(graph.edges.iter().map(|edge| edge.cost / chord(graph, edge.source, edge.target)));
    for (axis, step) in [(0, 1), (1, columns)] {
        // In each band across the tile, its last vertex is joined to the next tile's first.
        let mut bands: Vec<Vec<usize>> = vec![Vec::new(); BORDER_ROADS];
        for (vertex, across) in along(1 - axis).enumerate() {
            bands[((across - low[1 - axis]) / size[1 - axis] * BORDER_ROADS as f64) as usize].push(vertex);
        }
        bands
            .iter_mut()
            .for_each(|band| band.sort_by(|&a, &b| graph.points[a][axis].total_cmp(&graph.points[b][axis])));
        for tile in (0..count).filter(|tile| tile + step < count && (axis == 1 || (tile + 1) % columns > 0)) {
            for (first, last) in bands.iter().filter_map(|band| band.first().zip(band.last())) {
                let (source, target) =
                    ((tile * vertices + last + 1) as i64, ((tile + step) * vertices + first + 1) as i64);
                let cost = (chord(&whole, source, target) * cost_per_degree).round();
                whole.edges.push(Edge { id: 0, source, target, cost, reverse_cost: cost });
            }
        }
    }
    (1..).zip(&mut whole.edges).for_each(|(id, edge)| edge.id = id);
    whole
}

/// The straight distance between two vertices, in degrees of latitude.
fn chord(graph: &Graph, source: i64, target: i64) -> f64 {
    let [from, to] = [source, target].map(|id| graph.points[id as usize - 1]);
    ((to[0] - from[0]) * from[1].to_radians().cos()).hypot(to[1] - from[1])
}

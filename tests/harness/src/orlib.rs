//! The 40 p-median problems of OR-Library, in which every vertex is both an object and a site. They serve as p-centre problems too.

use std::collections::BTreeMap;
use std::io::read_to_string;
use std::path::Path;

use crate::Db;

pub const PROBLEMS: usize = 40;

/// What `brknn_choose_sites` made of a problem.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    /// The published optimum.
    pub optimum: f64,
    pub objective: f64,
    pub bound: f64,
}

/// Loads problem `number`, from 1, and solves it for the goal `distance` or `worst`, in a transaction that it rolls back.
pub fn solve(db: &mut Db, folder: &Path, number: usize, goal: &str) -> Outcome {
    let numbers = |line: &str| line.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<u32>>();
    let optima =
        std::fs::read_to_string(folder.join(if goal == "worst" { "pcentre.txt" } else { "pmedopt.txt" })).unwrap();
    let optimum = optima.lines().filter_map(|line| numbers(line).pop()).nth(number - 1).unwrap().into();
    let file = std::fs::File::open(folder.join(format!("pmed{number}.txt.gz"))).unwrap();
    let text = read_to_string(flate2::read::GzDecoder::new(file)).unwrap();
    let mut lines = text.lines().map(numbers).filter_map(|line| <[u32; 3]>::try_from(line).ok());
    let [vertices, _, n] = lines.next().unwrap();
    // Where an edge is listed twice, the last one counts.
    let edges: BTreeMap<_, _> = lines.map(|[a, b, cost]| ((a.min(b), a.max(b)), cost)).collect();

    db.run(&format!(
        "BEGIN; CREATE TABLE orlib_edges (source int, target int, cost int); CREATE TABLE orlib_open (id int, vertex_id int);
         CREATE TABLE orlib_vertices AS SELECT id, id AS vertex_id FROM generate_series(1, {vertices}) id"
    ));
    db.copy("orlib_edges", edges.iter().map(|((source, target), cost)| format!("{source},{target},{cost}")));
    db.run("SELECT brknn_load('orlib_edges', 'orlib_open', 'orlib_vertices', network => 'orlib')");
    let rows = db.query(&format!(
        "SELECT objective, bound FROM brknn_choose_sites('orlib_vertices', {n}, '{goal}', network => 'orlib')"
    ));
    db.run("ROLLBACK");
    assert_eq!(rows.len(), n as usize);
    Outcome { optimum, objective: rows[0].get(0), bound: rows[0].get(1) }
}

//! The benchmark. It prints Markdown tables; `docs/performance.md` explains them.

#![forbid(unsafe_code)]

mod areas;
mod assign;
mod auto;
mod bench;
mod changes;
mod choices;
mod drawings;
mod geometry;
mod growth;
mod ids;
mod load;
mod near;
mod osm;
mod plot;
mod real_roads;
mod report;
mod routes;
mod sharing;
mod sites;
mod sync;
mod targets;
mod tiles;
mod trips;
mod upkeep;

use std::path::PathBuf;
use std::process::ExitCode;

use brknn_harness::dimacs::Graph;

type Part = fn(&Graph);

const PARTS: &[(&str, Part)] = &[
    ("targets", targets::run),
    ("ids", ids::run),
    ("sync", sync::run),
    ("upkeep", upkeep::run),
    ("auto", auto::run),
    ("geometry", geometry::run),
    ("near", near::run),
    ("routes", routes::run),
    ("trips", trips::run),
    ("areas", areas::run),
    ("changes", changes::run),
    ("writer", changes::beside_a_writer),
    ("load", load::run),
    ("sharing", sharing::run),
    ("real-roads", real_roads::run),
    ("osm", osm::run),
    ("drawings", drawings::run),
    ("growth", growth::run),
    ("ablations", growth::ablations),
    ("choices", choices::run),
    ("sites", sites::run),
    ("assign", assign::run),
    ("tiles", tiles::run),
    ("tenfold", tiles::tenfold),
    ("trips-10", trips::tenfold),
    ("trips-53", trips::continent),
    ("changes-10", changes::tenfold),
    ("changes-53", changes::continent),
];

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<(), String> {
    let find = |name: String| {
        let part = PARTS.iter().find(|(known, _)| *known == name).map(|&(_, part)| part);
        part.ok_or_else(|| {
            format!(
                "unknown part {name}; the parts are {}",
                PARTS.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
            )
        })
    };
    let names: Vec<String> = std::env::args().skip(1).collect();
    let parts: Vec<Part> = if names == ["all"] {
        PARTS.iter().map(|&(_, part)| part).collect()
    } else {
        names.into_iter().map(find).collect::<Result<_, _>>()?
    };
    let graph = Graph::read(&input("GR", "USA-road-d.NY.gr.gz")?, &input("CO", "USA-road-d.NY.co.gz")?)?;
    println!("{} vertices, {} edges", graph.points.len(), graph.edges.len());
    parts.iter().for_each(|part| part(&graph));
    Ok(())
}

fn input(variable: &str, new_york: &str) -> Result<PathBuf, String> {
    let path = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let found = path(variable).or_else(|| Some(path("BRKNN_DATA")?.join("dimacs").join(new_york)));
    found.ok_or_else(|| format!("set BRKNN_DATA to a folder that has dimacs/{new_york}, or GR and CO to DIMACS files"))
}

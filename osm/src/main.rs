//! `brknn-osm` reads an OpenStreetMap extract, and writes the SQL that loads its roads as networks.
//!
//! `extract` keeps what the `profile`s' `rules` open, `graph` cuts that into edges, `turns` finds the edges of
//! each restriction, and `script` writes them out. Nothing is written until all of that has succeeded.

#![forbid(unsafe_code)]

mod extract;
mod geo;
mod graph;
mod pbf;
mod places;
mod profile;
mod progress;
mod restrictions;
mod rules;
mod script;
mod tags;
mod turns;
mod units;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;

use crate::extract::Extract;
use crate::graph::Graph;
use crate::profile::Profile;
use crate::progress::say;
use crate::script::Network;
use crate::turns::{Skipped, Turns};

/// Writes the SQL that loads an OpenStreetMap extract as brknn's road networks, in one transaction.
#[derive(Parser)]
#[command(version, after_help = "Example:\n  brknn-osm malta.osm.pbf | psql -d gis")]
struct Arguments {
    /// The extract, an .osm.pbf file
    #[arg(required_unless_present = "print_profile")]
    file: Option<PathBuf>,
    /// car, bike, foot or a TOML file. Repeat it for several networks
    #[arg(long = "profile", value_name = "PROFILE", default_values = profile::BUILT_IN.map(|(name, _)| name))]
    profiles: Vec<String>,
    /// The schema of the tables. In any other than osm, networks are called as in city.car
    #[arg(long, default_value = script::USUAL_SCHEMA)]
    schema: String,
    /// Print the profile car, bike or foot, to copy and edit
    #[arg(long, value_name = "NAME", exclusive = true)]
    print_profile: Option<String>,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            say(format_args!("brknn-osm: error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: Arguments) -> Result<()> {
    let Some(file) = &arguments.file else {
        let name = arguments.print_profile.unwrap_or_default();
        let text = profile::built_in(&name).with_context(|| format!("{name:?} is not car, bike or foot"))?;
        return Ok(io::stdout().write_all(text.as_bytes())?);
    };
    let profiles = profile::read_all(&arguments.profiles)?;
    script::check_names(&arguments.schema, &profiles)?;
    ensure!(!io::stdout().is_terminal(), "the output is SQL; send it to a file, or add: | psql -d DATABASE");
    import(file, &profiles, &arguments.schema)
}

fn import(file: &Path, profiles: &[Profile], schema: &str) -> Result<()> {
    let extract = Extract::read(file, profiles).with_context(|| format!("cannot read {}", file.display()))?;
    let mut networks = Vec::new();
    for (number, profile) in profiles.iter().enumerate() {
        let graph = Graph::new(&extract, number, profile)?;
        networks.push(Network { profile, turns: Turns::new(&graph, &extract.restrictions, profile), graph });
    }
    // This also catches most files that were cut off between two blocks, which would empty the tables.
    ensure!(
        networks.iter().any(|network| !network.graph.edges.is_empty()),
        "{} has no roads for these profiles, or lacks their nodes",
        file.display()
    );

    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match script::write(&mut out, schema, &networks, &extract.places).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            bail!("the program that read the SQL stopped early, so nothing was imported")
        }
        outcome => outcome.context("cannot write the SQL")?,
    }
    summarize(&extract, &networks);
    Ok(())
}

fn summarize(extract: &Extract, networks: &[Network]) {
    for Network { profile, graph, turns } in networks {
        say(format_args!(
            "{}: {} roads, {:.0} km, {} closed barriers, {} turn restrictions",
            profile.name,
            graph.edges.len(),
            graph.metres / 1000.0,
            graph.closed_barriers,
            turns.applied
        ));
        for (reason, Skipped { count, example }) in &turns.skipped {
            say(format_args!("  restrictions skipped as {reason}: {count}, such as relation {example}"));
        }
    }
    if !extract.has_relations {
        say(format_args!("The file has no relations, and so no turn restrictions. Was it filtered, or cut off?"));
    }
    say(format_args!("places: {}", extract.places.len()));
    say(format_args!(
        "nodes: {} kept, {} missing from the file",
        extract.node_ids.len() - extract.missing_nodes,
        extract.missing_nodes
    ));
}

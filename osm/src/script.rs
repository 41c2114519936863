//! The script for psql: `sql/begin.sql`, the plan, `sql/prepare.sql`, the rows, and `sql/finish.sql`.

use std::fmt::{self, Display};
use std::io::{self, Write};

use anyhow::{Result, ensure};
use serde_json::json;

use crate::geo::Point;
use crate::graph::{Arc, Graph};
use crate::places::Place;
use crate::profile::Profile;
use crate::progress;
use crate::turns::{Turn, Turns};

pub const USUAL_SCHEMA: &str = "osm";
/// PostgreSQL cuts longer names short.
const MAX_NAME_BYTES: usize = 63;
/// The longest ending that `finish.sql` gives a profile's name.
const LONGEST_SUFFIX: &str = "_roads_brknn_osm_pkey";

pub struct Network<'a> {
    pub profile: &'a Profile,
    pub graph: Graph<'a>,
    pub turns: Turns,
}

pub fn check_names(schema: &str, profiles: &[Profile]) -> Result<()> {
    ensure!((1..=MAX_NAME_BYTES).contains(&schema.len()), "the schema's name must have 1 to {MAX_NAME_BYTES} bytes");
    let most = MAX_NAME_BYTES - LONGEST_SUFFIX.len();
    for Profile { name, .. } in profiles {
        ensure!(name.len() <= most, "the name of the profile {name} has over {most} bytes; rename its file");
    }
    Ok(())
}

pub fn write(out: &mut impl Write, schema: &str, networks: &[Network], places: &[Place]) -> io::Result<()> {
    let plan = networks.iter().map(|Network { profile: Profile { name, network: options, .. }, .. }| {
        let network = if schema == USUAL_SCHEMA { name.clone() } else { format!("{schema}.{name}") };
        json!({"network": network, "roads": format!("{name}_roads"), "turns": format!("{name}_turns"), "options": options})
    });
    writeln!(out, "-- Written by brknn-osm {} for psql.", env!("CARGO_PKG_VERSION"))?;
    out.write_all(include_bytes!("sql/begin.sql"))?;
    writeln!(out, "SET LOCAL brknn_osm.schema_name = {};", literal(schema))?;
    writeln!(out, "SET LOCAL brknn_osm.networks = {};\n", literal(&json!(plan.collect::<Vec<_>>()).to_string()))?;
    out.write_all(include_bytes!("sql/prepare.sql"))?;

    let table = |name: &str| format!("{}.{}", identifier(schema), identifier(name));
    for Network { profile, graph, turns } in networks {
        write_roads(out, &table(&format!("{}_roads", profile.name)), graph, &profile.name)?;
        write_turns(out, &table(&format!("{}_turns", profile.name)), graph, turns)?;
    }
    replace_rows(out, &table("places"), "id, kind, name, geom", places, |out, Place { id, kind, name, point }| {
        write!(out, "{id}\t{}\t{}\t", Text(Some(kind)), Text(name.as_deref()))?;
        write_ewkb(out, POINT, None, [*point])
    })?;
    writeln!(out)?;
    out.write_all(include_bytes!("sql/finish.sql"))
}

/// `DELETE` leaves the old rows to the queries that are running, which `TRUNCATE` would not.
fn replace_rows<W: Write, T>(
    out: &mut W,
    table: &str,
    columns: &str,
    rows: impl IntoIterator<Item = T>,
    mut write_row: impl FnMut(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    writeln!(out, "\nDELETE FROM {table};\nCOPY {table} ({columns}) FROM STDIN;")?;
    for row in rows {
        write_row(out, row)?;
        writeln!(out)?;
    }
    writeln!(out, "\\.")
}

fn write_roads(out: &mut impl Write, table: &str, graph: &Graph, profile: &str) -> io::Result<()> {
    let columns = "id, osm_id, source, target, cost, reverse_cost, snappable, highway, name, geom";
    let bar = progress::bar(&format!("Writing {profile}"), graph.edges.len());
    replace_rows(out, table, columns, bar.wrap_iter(graph.edges.iter().enumerate()), |out, (index, edge)| {
        let (road, arc, line) = (graph.road(index), Arc::along(index), graph.line(index));
        let [source, target] = [arc.reversed(), arc].map(|arc| graph.head_id(arc));
        let [cost, reverse_cost] = edge.costs.map(Seconds);
        write!(out, "{}\t{}\t{source}\t{target}\t{cost}\t{reverse_cost}\t", graph.edge_id(index), road.id)?;
        let snappable = if edge.is_snappable { 't' } else { 'f' };
        write!(out, "{snappable}\t{}\t{}\t", Text(Some(&road.highway)), Text(road.name.as_deref()))?;
        write_ewkb(out, LINE_STRING, Some(line.len() as u32), line)
    })
}

fn write_turns(out: &mut impl Write, table: &str, graph: &Graph, turns: &Turns) -> io::Result<()> {
    replace_rows(out, table, "id, path, via, cost, osm_id", (1_u64..).zip(&turns.rows), |out, (id, (path, turn))| {
        let edge_ids: Vec<String> = path.iter().map(|arc| graph.edge_id(arc.edge()).to_string()).collect();
        write!(out, "{id}\t{{{}}}\t{}\t", edge_ids.join(","), graph.head_id(path[0]))?;
        match *turn {
            Turn::Banned { relation } => write!(out, "{}\t{relation}", Seconds(f32::INFINITY)),
            Turn::Charged { seconds } => write!(out, "{}\t{}", Seconds(seconds), Text(None)),
        }
    })
}

const POINT: u32 = 1;
const LINE_STRING: u32 = 2;

/// PostGIS's binary form in SRID 4326, as hexadecimal digits.
fn write_ewkb(
    out: &mut impl Write,
    kind: u32,
    count: Option<u32>,
    points: impl IntoIterator<Item = Point>,
) -> io::Result<()> {
    const BIG_ENDIAN: &str = "00";
    const HAS_SRID: u32 = 0x2000_0000;
    write!(out, "{BIG_ENDIAN}{:08x}{:08x}", kind | HAS_SRID, 4326)?;
    count.map_or(Ok(()), |count| write!(out, "{count:08x}"))?;
    points.into_iter().flat_map(Point::degrees).try_for_each(|degrees| write!(out, "{:016x}", degrees.to_bits()))
}

/// A cost, to the millisecond. -1 is closed.
struct Seconds(f32);

impl Display for Seconds {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if self.0.is_finite() { write!(formatter, "{:.3}", self.0) } else { formatter.write_str("-1") }
    }
}

/// A value in the text format of `COPY`.
struct Text<'a>(Option<&'a str>);

impl Display for Text<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Some(text) = self.0 else { return formatter.write_str("\\N") };
        text.chars().try_for_each(|letter| match letter {
            '\\' => formatter.write_str("\\\\"),
            '\t' => formatter.write_str("\\t"),
            '\n' => formatter.write_str("\\n"),
            '\r' => formatter.write_str("\\r"),
            // PostgreSQL's text cannot hold this one.
            '\0' => formatter.write_str("\u{fffd}"),
            _ => fmt::Write::write_char(formatter, letter),
        })
    }
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// The form with `E` means the same whatever `standard_conforming_strings` is.
fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}

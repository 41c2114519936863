//! The `.gr` and `.co` files of the 9th DIMACS challenge, plain or gzipped.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use brknn_oracle::Edge;

use crate::Db;

pub struct Graph {
    /// Numbered from 1. Opposite arcs share an edge, and an arc that has none is one-way.
    pub edges: Vec<Edge>,
    /// Longitude and latitude of each vertex. Their ids count from 1.
    pub points: Vec<[f64; 2]>,
}

impl Graph {
    /// The error names the file and the line.
    pub fn read(arcs: &Path, coordinates: &Path) -> Result<Self, String> {
        let mut points = Vec::new();
        for (line, [id, lon, lat]) in records(coordinates, "v")? {
            if id != points.len() as i64 + 1 || lon.abs() > 180_000_000 || lat.abs() > 90_000_000 {
                return Err(format!(
                    "{}:{line}: expected vertex {} in millionths of a degree",
                    coordinates.display(),
                    points.len() + 1
                ));
            }
            points.push([lon as f64 / 1e6, lat as f64 / 1e6]);
        }
        let mut edges: Vec<Edge> = Vec::new();
        let mut unpaired: HashMap<(i64, i64), Vec<usize>> = HashMap::new();
        for (line, [source, target, cost]) in records(arcs, "a")? {
            if cost < 0 || [source, target].iter().any(|id| !(1..=points.len() as i64).contains(id)) {
                return Err(format!("{}:{line}: the arc has a negative cost or an unknown vertex", arcs.display()));
            }
            if let Some(opposite) = unpaired.get_mut(&(target, source)).and_then(Vec::pop) {
                edges[opposite].reverse_cost = cost as f64;
            } else {
                unpaired.entry((source, target)).or_default().push(edges.len());
                edges.push(Edge { id: edges.len() as i64 + 1, source, target, cost: cost as f64, reverse_cost: -1.0 });
            }
        }
        Ok(Self { edges, points })
    }

    /// Creates and fills the tables `edges` and `vertices`.
    pub fn copy_into(&self, db: &mut Db) {
        db.run(
            "CREATE TABLE edges (id bigint, source bigint, target bigint, cost float8, reverse_cost float8);
                CREATE TABLE vertices (id bigint, lon float8, lat float8)",
        );
        db.copy(
            "edges",
            self.edges.iter().map(|Edge { id, source, target, cost, reverse_cost }| {
                format!("{id},{source},{target},{cost},{reverse_cost}")
            }),
        );
        db.copy("vertices", (1..).zip(&self.points).map(|(id, [lon, lat])| format!("{id},{lon},{lat}")));
    }
}

/// The three numbers of each line of this kind, with the line's number.
fn records(path: &Path, kind: &str) -> Result<Vec<(usize, [i64; 3])>, String> {
    let failure = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
    let mut bytes = std::fs::read(path).map_err(|cause| failure(&cause))?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        let packed = std::mem::take(&mut bytes);
        flate2::read::MultiGzDecoder::new(&packed[..]).read_to_end(&mut bytes).map_err(|cause| failure(&cause))?;
    }
    let (mut records, mut declared) = (Vec::new(), None);
    for (number, line) in (1..).zip(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes).split(|byte| *byte == b'\n'))
    {
        let line = String::from_utf8_lossy(line);
        let mut words = line.split_whitespace();
        match words.next() {
            None | Some("c") => {}
            Some("p") => declared = words.last().and_then(|count| count.parse::<usize>().ok()),
            first => {
                let numbers =
                    words.map(|word| word.parse().ok()).collect::<Option<Vec<i64>>>().filter(|_| first == Some(kind));
                let numbers = numbers.and_then(|numbers| numbers.try_into().ok());
                records.push((
                    number,
                    numbers.ok_or_else(|| {
                        format!("{}:{number}: expected \"{kind}\" and three whole numbers", path.display())
                    })?,
                ));
            }
        }
    }
    match declared {
        Some(count) if count == records.len() && count > 0 => Ok(records),
        Some(count) => Err(failure(&format!("it declares {count} \"{kind}\" lines and has {}", records.len()))),
        None => Err(failure(&"it has no \"p\" line")),
    }
}

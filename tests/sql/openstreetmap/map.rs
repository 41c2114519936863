//! Invented extracts, and the rows that `brknn-osm` writes for them.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use brknn_harness::run;

use super::{errors, importer};

/// Maps lie at the equator, where this holds for both axes.
const METRES_IN_A_DEGREE: f64 = 111_195.08;

/// A path with this name in a new folder.
pub fn scratch(name: &str) -> PathBuf {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let folder = format!("osm-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
    let folder = Path::new(&std::env::var("BRKNN_SCRATCH").unwrap()).join(folder);
    fs::create_dir(&folder).unwrap();
    folder.join(name)
}

/// Writes a built-in profile with some of its text replaced, and returns the file's path.
#[track_caller]
pub fn edited_profile(original: &str, name: &str, edits: &[(&str, &str)]) -> String {
    let mut text = run(importer().args(["--print-profile", original]));
    for (old, new) in edits {
        assert!(text.contains(old), "{original} has no {old}");
        text = text.replacen(old, new, 1);
    }
    let file = scratch(&format!("{name}.toml"));
    fs::write(&file, text).unwrap();
    file.to_str().unwrap().into()
}

/// The SQL for the point that is so many metres east and north.
pub fn point(x: f64, y: f64) -> String {
    format!("ST_Point({:.7}, {:.7}, 4326)", 10.0 + x / METRES_IN_A_DEGREE, y / METRES_IN_A_DEGREE)
}

/// An extract in osmium's format OPL, in the order of the calls. Tags are written as `highway=path, foot=no`.
#[derive(Clone, Default)]
pub struct Map(String);

fn opl_tags(tags: &str) -> String {
    let escaped = |text: &str| text.chars().map(|letter| format!("%{:x}%", u32::from(letter))).collect::<String>();
    let pairs = tags.split(", ").filter_map(|tag| tag.split_once('='));
    pairs.map(|(key, value)| format!("{}={}", escaped(key), escaped(value))).collect::<Vec<_>>().join(",")
}

impl Map {
    /// A node that is so many metres east and north.
    pub fn node(&mut self, id: i64, x: f64, y: f64, tags: &str) -> &mut Self {
        let (lon, lat) = (10.0 + x / METRES_IN_A_DEGREE, y / METRES_IN_A_DEGREE);
        writeln!(self.0, "n{id} T{} x{lon:.7} y{lat:.7}", opl_tags(tags)).unwrap();
        self
    }

    /// Nodes without tags, numbered from 1.
    pub fn with_nodes(places: &[[i32; 2]]) -> Self {
        let mut map = Self::default();
        for (id, &[x, y]) in (1..).zip(places) {
            map.node(id, x.into(), y.into(), "");
        }
        map
    }

    pub fn way(&mut self, id: i64, nodes: &[i64], tags: &str) -> &mut Self {
        let nodes: Vec<String> = nodes.iter().map(|node| format!("n{node}")).collect();
        writeln!(self.0, "w{id} T{} N{}", opl_tags(tags), nodes.join(",")).unwrap();
        self
    }

    /// Members are written as `w1@from,n2@via`.
    pub fn relation(&mut self, id: i64, members: &str, tags: &str) -> &mut Self {
        writeln!(self.0, "r{id} T{} M{members}", opl_tags(tags)).unwrap();
        self
    }

    pub fn file(&self) -> PathBuf {
        self.file_as("pbf")
    }

    /// In one of osmium's output formats.
    pub fn file_as(&self, format: &str) -> PathBuf {
        let file = scratch("map.osm.pbf");
        let text = file.with_file_name("map.opl");
        fs::write(&text, &self.0).unwrap();
        run(Command::new("osmium").args(["cat", "-f", format, "-o"]).args([&file, &text]));
        file
    }

    #[track_caller]
    pub fn rows(&self, profile: &str) -> Rows {
        Rows::of(&self.file(), profile)
    }
}

#[derive(Debug, PartialEq)]
pub struct Edge {
    pub id: i64,
    pub way: i64,
    pub ends: [i64; 2],
    pub costs: [f64; 2],
    pub is_snappable: bool,
    pub highway: String,
}

#[derive(Debug, PartialEq)]
pub struct Turn {
    pub path: Vec<i64>,
    pub via: i64,
    pub cost: f64,
}

/// What the script has for one profile.
#[derive(Debug, PartialEq)]
pub struct Rows {
    pub edges: Vec<Edge>,
    pub turns: Vec<Turn>,
    pub summary: String,
}

impl Rows {
    #[track_caller]
    pub fn of(extract: &Path, profile: &str) -> Self {
        let output = importer().arg(extract).args(["--profile", profile]).output().unwrap();
        assert!(output.status.success(), "{}", errors(&output));
        let script = String::from_utf8_lossy(&output.stdout);
        let rows = |table: &str| -> Vec<Vec<&str>> {
            let lines = script.lines().skip_while(|line| !(line.starts_with("COPY") && line.contains(table))).skip(1);
            lines.take_while(|&line| line != "\\.").map(|line| line.split('\t').collect()).collect()
        };
        let edge = |row: &Vec<&str>| Edge {
            id: row[0].parse().unwrap(),
            way: row[1].parse().unwrap(),
            ends: [2, 3].map(|n| row[n].parse().unwrap()),
            costs: [4, 5].map(|n| row[n].parse().unwrap()),
            is_snappable: row[6] == "t",
            highway: row[7].into(),
        };
        let turn = |row: &Vec<&str>| Turn {
            path: row[1].trim_matches(['{', '}']).split(',').map(|id| id.parse().unwrap()).collect(),
            via: row[2].parse().unwrap(),
            cost: row[3].parse().unwrap(),
        };
        Self {
            edges: rows("_roads").iter().map(edge).collect(),
            turns: rows("_turns").iter().map(turn).collect(),
            summary: errors(&output),
        }
    }

    pub fn of_way(&self, way: i64) -> Vec<&Edge> {
        self.edges.iter().filter(|edge| edge.way == way).collect()
    }

    /// The ends of a way's edges.
    pub fn ends(&self, way: i64) -> Vec<[i64; 2]> {
        self.of_way(way).iter().map(|edge| edge.ends).collect()
    }

    /// The seconds along a whole way and against it, to a tenth. 0 is closed.
    pub fn seconds(&self, way: i64) -> [f64; 2] {
        let sum = |side: usize| self.of_way(way).iter().map(|edge| edge.costs[side].max(0.0)).sum::<f64>();
        [0, 1].map(|side| (sum(side) * 10.0).round() / 10.0)
    }

    /// The turns that have this cost, each as the vertices that it passes, such as `1-2-3`.
    pub fn turns_costing(&self, cost: f64) -> Vec<String> {
        let ends: BTreeMap<i64, [i64; 2]> = self.edges.iter().map(|edge| (edge.id, edge.ends)).collect();
        let beyond = |edge: i64, vertex: i64| {
            let side = ends[&edge].iter().position(|&end| end == vertex).expect("the path's edges meet");
            ends[&edge][1 - side]
        };
        let passed = |turn: &Turn| {
            let mut vertices = vec![beyond(turn.path[0], turn.via), turn.via];
            turn.path[1..].iter().for_each(|&edge| vertices.push(beyond(edge, vertices[vertices.len() - 1])));
            vertices.iter().map(i64::to_string).collect::<Vec<_>>().join("-")
        };
        let mut turns: Vec<String> = self.turns.iter().filter(|turn| turn.cost == cost).map(passed).collect();
        turns.sort();
        turns
    }

    pub fn banned(&self) -> Vec<String> {
        self.turns_costing(-1.0)
    }
}

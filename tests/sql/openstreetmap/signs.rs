//! The banned turns and bollards of an extract, read through osmium. It shares nothing with `brknn-osm`, and
//! judges a route by its line alone.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use brknn_harness::run;

pub type Point = [f64; 2];

/// A line of points, of which the first and the last only give directions.
struct Sign {
    relation: String,
    is_only: bool,
    line: Vec<Point>,
}

pub struct Signs {
    signs: Vec<Sign>,
    bollards: Vec<Point>,
    /// Trips that are tempted: through each junction that has a sign, and past each bollard.
    pub temptations: Vec<[Point; 2]>,
}

struct Element<'a> {
    tags: HashMap<&'a str, &'a str>,
    fields: HashMap<char, &'a str>,
}

impl<'a> Element<'a> {
    fn list(&self, field: char) -> Vec<&'a str> {
        self.fields[&field].split(',').collect()
    }

    fn members(&self, role: &str) -> Vec<&'a str> {
        self.list('M').into_iter().filter_map(|member| member.strip_suffix(role)?.strip_suffix('@')).collect()
    }
}

fn halfway(a: Point, b: Point) -> Point {
    [0, 1].map(|axis| a[axis].midpoint(b[axis]))
}

/// In degrees.
fn gap(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

fn is_at(a: Point, b: Point) -> bool {
    gap(a, b) < 2e-8
}

/// Whether a point is on the segment from a junction to a neighbour.
fn is_towards(point: Point, junction: Point, neighbour: Point) -> bool {
    gap(junction, point) + gap(point, neighbour) - gap(junction, neighbour) < 1e-10
}

/// The nodes of a restriction, from the one before its first junction to the one after its last.
fn nodes_of<'a>(relation: &Element<'a>, elements: &HashMap<&str, Element<'a>>) -> Option<Vec<&'a str>> {
    let nodes = |way: &str| Some(elements.get(way)?.list('N'));
    let starting_at = |mut way: Vec<&'a str>, node: &str| {
        if way[0] != node {
            way.reverse();
        }
        (way[0] == node).then_some(way)
    };
    let (from, via) = (nodes(relation.members("from").first()?)?, relation.members("via"));
    [from[0], from[from.len() - 1]].into_iter().find_map(|junction| {
        let mut path = vec![starting_at(from.clone(), junction)?[1], junction];
        for member in via.iter().filter(|&&member| member != junction) {
            let way = nodes(Some(member).filter(|member| member.starts_with('w'))?)?;
            path.extend(&starting_at(way, path[path.len() - 1])?[1..]);
        }
        path.push(starting_at(nodes(relation.members("to").first()?)?, path[path.len() - 1])?[1]);
        Some(path)
    })
}

impl Signs {
    pub fn for_cars(extract: &Path) -> Self {
        let text = run(Command::new("osmium").args(["cat", "-f", "opl,add_metadata=false"]).arg(extract));
        let elements: HashMap<&str, Element> = text
            .lines()
            .map(|line| {
                let (id, rest) = line.split_once(' ').unwrap();
                let fields: HashMap<_, _> =
                    rest.split(' ').map(|field| (field.as_bytes()[0].into(), &field[1..])).collect();
                (id, Element { tags: fields[&'T'].split(',').filter_map(|tag| tag.split_once('=')).collect(), fields })
            })
            .collect();
        let point = |node: &str| ['x', 'y'].map(|axis| elements[node].fields[&axis].parse::<f64>().unwrap());
        let mut neighbours: HashMap<&str, Vec<Point>> = HashMap::new();
        for (_, way) in elements.iter().filter(|(id, way)| id.starts_with('w') && way.tags.contains_key("highway")) {
            for pair in way.list('N').windows(2) {
                neighbours.entry(pair[0]).or_default().push(point(pair[1]));
                neighbours.entry(pair[1]).or_default().push(point(pair[0]));
            }
        }
        let around = |node: &str| -> Vec<Point> {
            neighbours.get(node).into_iter().flatten().map(|&next| halfway(point(node), next)).collect()
        };

        let mut found = Self { signs: Vec::new(), bollards: Vec::new(), temptations: Vec::new() };
        for (&id, element) in &elements {
            let tag = |key: &str| element.tags.get(key).copied().unwrap_or_default();
            if id.starts_with('n')
                && tag("barrier") == "bollard"
                && ![tag("motorcar"), tag("motor_vehicle")].contains(&"yes")
            {
                found.bollards.push(point(id));
                let sides = around(id);
                found.temptations.extend(sides.iter().flat_map(|&from| sides.iter().map(move |&to| [from, to])));
            } else if tag("type") == "restriction" && !tag("restriction").is_empty() && !tag("except").contains("motor")
            {
                let Some(nodes) = nodes_of(element, &elements) else { continue };
                let line: Vec<Point> = nodes.iter().map(|node| point(node)).collect();
                let exits = nodes[1..nodes.len() - 1].iter().flat_map(|node| around(node));
                found.temptations.extend(exits.map(|exit| [halfway(line[0], line[1]), exit]));
                found.signs.push(Sign { relation: id.into(), is_only: tag("restriction").starts_with("only_"), line });
            }
        }
        found
    }

    /// The relations that a route disobeys.
    pub fn disobeyed(&self, route: &[Point]) -> Vec<&str> {
        let disobeys = |Sign { line, is_only, .. }: &Sign, at: usize| {
            if !is_at(route[at], line[1]) || !is_towards(route[at - 1], line[1], line[0]) {
                return false;
            }
            // The segments after the first junction, as far as the route goes.
            let steps = route[at + 1..].iter().zip(line[1..].windows(2));
            let kept: Vec<bool> = steps.map(|(&point, ends)| is_towards(point, ends[0], ends[1])).collect();
            if *is_only { kept.contains(&false) } else { kept == vec![true; line.len() - 2] }
        };
        let signs = self.signs.iter().filter(|sign| (1..route.len()).any(|at| disobeys(sign, at)));
        signs.map(|sign| sign.relation.as_str()).collect()
    }

    pub fn passes_a_bollard(&self, route: &[Point]) -> bool {
        // To drive up to one and turn round is not to pass it.
        let passes = |three: &[Point], bollard: Point| {
            is_at(three[1], bollard)
                && !is_towards(three[0], bollard, three[2])
                && !is_towards(three[2], bollard, three[0])
        };
        route.windows(3).any(|three| self.bollards.iter().any(|&bollard| passes(three, bollard)))
    }
}

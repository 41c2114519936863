//! One profile's roads, cut into edges at junctions and closed barriers.

use std::collections::HashMap;
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::extract::{Extract, Road};
use crate::geo::Point;
use crate::profile::Profile;
use crate::rules::{Obstacle, Passage};

/// An edge's id is its way's times this, plus its number in the way. So it stays while the way and its junctions do.
const EDGES_IN_A_WAY: i64 = 10_000;
const MAX_WAY_ID: u64 = 100_000_000_000;
/// The vertices of a closed barrier have ids around this: far above any node's, and still exact as a double.
const SPLIT_VERTEX_IDS: i64 = 5_000_000_000_000_000;

pub struct Edge {
    road: u32,
    number: u16,
    pub is_snappable: bool,
    /// Its part of [`Extract::road_nodes`].
    nodes: Range<u32>,
    /// A vertex is a node, or a number after all nodes for each edge that ends at a closed barrier.
    ends: [u32; 2],
    /// Seconds along the edge and against it. Infinite is closed.
    pub costs: [f32; 2],
}

/// An edge in one direction, whether open or not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Arc(u32);

impl Arc {
    pub fn along(edge: usize) -> Self {
        Self(2 * edge as u32)
    }

    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn edge(self) -> usize {
        self.0 as usize / 2
    }

    fn side(self) -> usize {
        self.0 as usize % 2
    }
}

/// No edge is a loop, so a vertex and a list of edges from it are always one path.
pub struct Graph<'a> {
    extract: &'a Extract,
    /// In the order of their ids.
    pub edges: Vec<Edge>,
    /// All arcs, by the vertex that they leave.
    arcs: Vec<Arc>,
    pub metres: f64,
    pub closed_barriers: usize,
}

impl<'a> Graph<'a> {
    /// `number` is the profile's among those that the extract was read for.
    pub fn new(extract: &'a Extract, number: usize, profile: &Profile) -> Result<Self> {
        let roads = || extract.roads.iter().enumerate().filter_map(|(n, road)| Some((n, road, road.passages[number]?)));
        let mut uses = vec![0_u8; extract.points.len()];
        for &node in roads().flat_map(|(_, road, _)| &extract.road_nodes[road.nodes.clone()]) {
            uses[node as usize] = uses[node as usize].saturating_add(1);
        }
        let obstacles = &extract.obstacles[number];
        let closed_barriers = obstacles.iter().filter(|&(&node, at)| at.is_closed && uses[node as usize] > 0).count();

        let mut cutter = Cutter { extract, obstacles, uses, next_vertex: extract.points.len() as u32, metres: 0.0 };
        let mut edges = Vec::new();
        for (index, road, passage) in roads() {
            cutter.cut(index, road, passage, &mut edges)?;
        }
        let mut graph = Self { extract, edges, arcs: Vec::new(), metres: cutter.metres, closed_barriers };
        let mut arcs: Vec<Arc> = (0..2 * graph.edges.len() as u32).map(Arc).collect();
        arcs.sort_by_cached_key(|&arc| graph.tail(arc));
        graph.charge_junctions(&arcs, number, profile.delays.junction.get());
        Ok(Self { arcs, ..graph })
    }

    /// Adds half of the delay to each edge that has no priority at a junction: two others there are at least its equals.
    fn charge_junctions(&mut self, arcs: &[Arc], profile: usize, delay: f32) {
        let priority = |arc: &Arc| self.road(arc.edge()).passages[profile].map_or(0.0, |passage| passage.priority);
        let (mut yielding, mut priorities) = (Vec::<Arc>::new(), Vec::new());
        for junction in arcs.chunk_by(|&a, &b| self.tail(a) == self.tail(b)).filter(|arcs| arcs.len() > 2) {
            priorities.clear();
            priorities.extend(junction.iter().map(priority));
            priorities.sort_by(|a, b| b.total_cmp(a));
            yielding.extend(junction.iter().filter(|arc| priority(arc) <= priorities[2]));
        }
        for arc in yielding {
            self.edges[arc.edge()].costs.iter_mut().for_each(|cost| *cost += delay / 2.0);
        }
    }

    pub fn road(&self, edge: usize) -> &'a Road {
        &self.extract.roads[self.edges[edge].road as usize]
    }

    pub fn edge_id(&self, edge: usize) -> i64 {
        self.road(edge).id * EDGES_IN_A_WAY + i64::from(self.edges[edge].number)
    }

    pub fn line(&self, edge: usize) -> impl ExactSizeIterator<Item = Point> {
        self.edges[edge].nodes.clone().map(|at| self.extract.points[self.extract.road_nodes[at as usize] as usize])
    }

    /// The edges of a way, from its first node to its last. None if the profile does not travel it.
    pub fn edges_of(&self, way: i64) -> Range<usize> {
        let id = |edge: &Edge| self.extract.roads[edge.road as usize].id;
        self.edges.partition_point(|edge| id(edge) < way)..self.edges.partition_point(|edge| id(edge) <= way)
    }

    pub fn tail(&self, arc: Arc) -> u32 {
        self.edges[arc.edge()].ends[arc.side()]
    }

    pub fn head(&self, arc: Arc) -> u32 {
        self.tail(arc.reversed())
    }

    /// The id of the vertex that an arc leads to.
    pub fn head_id(&self, arc: Arc) -> i64 {
        let node_id = self.extract.node_ids.get(self.head(arc) as usize).copied();
        node_id.unwrap_or_else(|| SPLIT_VERTEX_IDS + 2 * self.edge_id(arc.edge()) + arc.side() as i64)
    }

    /// The id of the node that an arc leads to, also if that is a closed barrier.
    pub fn head_node_id(&self, arc: Arc) -> i64 {
        let nodes = &self.edges[arc.edge()].nodes;
        self.extract.node_ids[self.extract.road_nodes[[nodes.end - 1, nodes.start][arc.side()] as usize] as usize]
    }

    pub fn cost(&self, arc: Arc) -> f32 {
        self.edges[arc.edge()].costs[arc.side()]
    }

    pub fn is_open(&self, arc: Arc) -> bool {
        self.cost(arc).is_finite()
    }

    /// The open arcs that leave a vertex.
    pub fn exits(&self, vertex: u32) -> impl Iterator<Item = Arc> {
        let arcs = self.arcs[self.arcs.partition_point(|&arc| self.tail(arc) < vertex)..].iter().copied();
        arcs.take_while(move |&arc| self.tail(arc) == vertex).filter(|&arc| self.is_open(arc))
    }
}

struct Cutter<'a> {
    extract: &'a Extract,
    obstacles: &'a HashMap<u32, Obstacle>,
    /// How often the profile's roads have each node.
    uses: Vec<u8>,
    next_vertex: u32,
    metres: f64,
}

impl Cutter<'_> {
    fn cut(&mut self, index: usize, road: &Road, passage: Passage, edges: &mut Vec<Edge>) -> Result<()> {
        let nodes = &self.extract.road_nodes[road.nodes.clone()];
        let points: Vec<Point> = nodes.iter().map(|&node| self.extract.points[node as usize]).collect();
        let obstacles: Vec<Obstacle> =
            nodes.iter().map(|node| self.obstacles.get(node).copied().unwrap_or_default()).collect();
        let length = |line: &[Point]| line.windows(2).map(|ends| ends[0].metres_to(ends[1])).sum::<f64>();
        // A clipped ferry's duration is for more than what is left of it.
        let duration = road.duration.filter(|_| !points.contains(&Point::MISSING));
        let ferry_pace = duration.map(|seconds| f64::from(seconds) / length(&points)).filter(|pace| pace.is_finite());

        let pieces = pieces(nodes, &points, |at| self.uses[nodes[at] as usize] > 1 || obstacles[at].is_closed);
        ensure!(road.id.unsigned_abs() < MAX_WAY_ID, "way {} has too large an id; see osmium renumber", road.id);
        ensure!(pieces.len() as i64 <= EDGES_IN_A_WAY, "way {} has over {EDGES_IN_A_WAY} junctions", road.id);
        for (number, [first, last]) in pieces.into_iter().enumerate() {
            let metres = length(&points[first..=last]);
            let costs = [0, 1].map(|side| {
                if passage.speeds[side] == 0.0 {
                    return f32::INFINITY;
                }
                // A node's delay is shared by the segments on either side of it.
                let segments = obstacles[first..=last].windows(2);
                let delay: f32 = segments.map(|ends| (ends[0].delays[side] + ends[1].delays[side]) / 2.0).sum();
                (metres * ferry_pace.unwrap_or(3.6 / f64::from(passage.speeds[side]))) as f32 + delay
            });
            let ends = [first, last].map(|at| if obstacles[at].is_closed { self.new_vertex() } else { nodes[at] });
            let nodes = (road.nodes.start + first) as u32..(road.nodes.start + last + 1) as u32;
            let (road, number, is_snappable) = (index as u32, number as u16, passage.is_snappable);
            edges.push(Edge { road, number, is_snappable, nodes, ends, costs });
            self.metres += metres;
        }
        Ok(())
    }

    fn new_vertex(&mut self) -> u32 {
        self.next_vertex += 1;
        self.next_vertex - 1
    }
}

/// The positions of each edge's first and last node in a way. Missing nodes leave gaps, and a loop is cut in two.
fn pieces(nodes: &[u32], points: &[Point], is_cut: impl Fn(usize) -> bool) -> Vec<[usize; 2]> {
    let (mut pieces, mut first) = (Vec::new(), 0);
    let is_absent = |at: usize| points.get(at).is_none_or(|&point| point == Point::MISSING);
    for at in 0..nodes.len() {
        if is_absent(at) {
            first = at + 1;
        } else if at > first && (is_absent(at + 1) || is_cut(at)) {
            if nodes[first] == nodes[at] {
                pieces.push([first, first.midpoint(at)]);
                first = first.midpoint(at);
            }
            pieces.push([first, at]);
            first = at;
        }
    }
    pieces
}

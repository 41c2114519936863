//! The rows of a profile's table of turns: the paths that restrictions ban, and the U-turns near them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use crate::graph::{Arc, Graph};
use crate::profile::{Profile, UTurns};
use crate::restrictions::{Restriction, Rule, Skip};

type Path = Vec<Arc>;

pub enum Turn {
    Banned { relation: i64 },
    Charged { seconds: f32 },
}

pub struct Skipped {
    pub count: usize,
    /// The id of the first.
    pub example: i64,
}

#[derive(Default)]
pub struct Turns {
    pub rows: BTreeMap<Path, Turn>,
    pub applied: usize,
    pub skipped: BTreeMap<Skip, Skipped>,
}

impl Turns {
    pub fn new(graph: &Graph, restrictions: &[Restriction], profile: &Profile) -> Self {
        let mut turns = Self::default();
        for restriction in restrictions {
            let relation = restriction.id;
            match restriction.rule(profile).and_then(|rule| banned_paths(graph, restriction, rule)) {
                Ok(paths) => {
                    turns.applied += 1;
                    turns.rows.extend(paths.into_iter().map(|path| (path, Turn::Banned { relation })));
                }
                Err(reason) => {
                    turns.skipped.entry(reason).or_insert(Skipped { count: 0, example: relation }).count += 1
                }
            }
        }
        if let Some(u_turns) = profile.u_turns.as_ref().filter(|u_turns| u_turns.cost.get() > 0.0) {
            turns.charge_u_turns(graph, u_turns);
        }
        turns
    }

    /// Charges for turning round shortly after a restricted junction, which would otherwise undo the ban for free.
    /// Charging everywhere would make brknn split every junction.
    fn charge_u_turns(&mut self, graph: &Graph, u_turns: &UTurns) {
        let junctions = self.rows.keys().flat_map(|path| &path[1..]).map(|&arc| graph.tail(arc));
        // Floats that are not negative are in the order of their bits.
        let mut queue: BinaryHeap<_> = junctions.map(|vertex| Reverse((0, vertex))).collect();
        let mut settled = BTreeSet::new();
        while let Some(Reverse((bits, vertex))) = queue.pop() {
            if !settled.insert(vertex) {
                continue;
            }
            for exit in graph.exits(vertex) {
                if graph.is_open(exit.reversed()) {
                    self.rows
                        .entry(vec![exit.reversed(), exit])
                        .or_insert(Turn::Charged { seconds: u_turns.cost.get() });
                }
                let seconds = f32::from_bits(bits) + graph.cost(exit);
                if seconds <= u_turns.within.get() {
                    queue.push(Reverse((seconds.to_bits(), graph.head(exit))));
                }
            }
        }
    }
}

fn banned_paths(graph: &Graph, restriction: &Restriction, rule: Rule) -> Result<Vec<Path>, Skip> {
    let Restriction { from, via_nodes, via_ways, to, .. } = restriction;
    if from.is_empty() || to.is_empty() || !matches!((via_nodes.len(), via_ways.len()), (1, 0) | (0, 1..)) {
        return Err(Skip::Broken);
    }
    // `no_entry` has several ways to come from, and `no_exit` several to go to. One that fails spares the others.
    let (mut named, mut failure) = (Vec::new(), Skip::Broken);
    for (&from, &to) in from.iter().flat_map(|from| to.iter().map(move |to| (from, to))) {
        match named_paths(graph, restriction, [from, to], rule) {
            Ok(paths) => named.extend(paths),
            Err(reason) => failure = reason,
        }
    }
    if named.is_empty() {
        return Err(failure);
    }
    Ok(if rule.is_only { departures_from(graph, &named) } else { named })
}

/// The open paths from the last edge of one way, through the restriction's `via`, to the first edge of another.
fn named_paths(graph: &Graph, restriction: &Restriction, [from, to]: [i64; 2], rule: Rule) -> Result<Vec<Path>, Skip> {
    if [from, to].iter().chain(&restriction.via_ways).any(|&way| graph.edges_of(way).is_empty()) {
        return Err(Skip::Impossible);
    }
    let arcs_of = |way: i64| graph.edges_of(way).map(Arc::along).flat_map(|arc| [arc, arc.reversed()]);
    let mut paths = Vec::new();
    for first in arcs_of(from).filter(|&arc| restriction.via_nodes.iter().all(|&via| graph.head_node_id(arc) == via)) {
        if let Some(path) = through_ways(graph, first, &restriction.via_ways) {
            let lasts = arcs_of(to).filter(|&last| meet(graph, path[path.len() - 1], last));
            // A U-turn at a node from a way to itself goes back along the same edge.
            let turns_round = rule.is_u_turn && from == to && path.len() == 1;
            let lasts = lasts.filter(|&last| !turns_round || last == first.reversed());
            paths.extend(lasts.map(|last| [path.as_slice(), &[last]].concat()));
        }
    }
    if paths.is_empty() {
        return Err(Skip::Broken);
    }
    paths.retain(|path| {
        path.iter().all(|&arc| graph.is_open(arc))
            && path.windows(2).all(|two| graph.head(two[0]) == graph.tail(two[1]))
    });
    // Two paths are no doubt if both turn round, or if both are allowed and come from the same side.
    let is_clear = |path: &Path| path[1..] == [path[0].reversed()] || (rule.is_only && path[0] == paths[0][0]);
    match paths.len() {
        0 => Err(Skip::Impossible),
        2.. if !paths.iter().all(is_clear) => Err(Skip::Ambiguous),
        _ => Ok(paths),
    }
}

/// Whether one arc ends at the node where another starts, even if that is a closed barrier.
fn meet(graph: &Graph, before: Arc, after: Arc) -> bool {
    graph.head_node_id(before) == graph.head_node_id(after.reversed())
}

/// The path that goes on from `first` through all of the ways, each from end to end, in whatever order they connect.
fn through_ways(graph: &Graph, first: Arc, ways: &[i64]) -> Option<Path> {
    let mut left: Vec<_> = ways.iter().map(|&way| graph.edges_of(way)).collect();
    let mut path = vec![first];
    while !left.is_empty() {
        let goes_on = |arc: Arc| meet(graph, path[path.len() - 1], arc);
        let next = left
            .iter()
            .position(|way| goes_on(Arc::along(way.start)) || goes_on(Arc::along(way.end - 1).reversed()))?;
        let way = left.remove(next);
        if goes_on(Arc::along(way.start)) {
            path.extend(way.map(Arc::along));
        } else {
            path.extend(way.rev().map(|edge| Arc::along(edge).reversed()));
        }
    }
    Some(path)
}

/// Every way of starting on one of the paths and then leaving them all.
fn departures_from(graph: &Graph, allowed: &[Path]) -> Vec<Path> {
    let starts = allowed.iter().flat_map(|path| (1..path.len()).map(|length| &path[..length]));
    let longer = starts
        .flat_map(|start| graph.exits(graph.head(start[start.len() - 1])).map(move |exit| [start, &[exit]].concat()));
    longer.filter(|path| !allowed.iter().any(|allowed| allowed.starts_with(path))).collect()
}

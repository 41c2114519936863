//! The brute force that everything is tested against. It shares no code and no idea with the
//! engine: edges are cut at every place, and a plain Dijkstra in floats runs from each object.
//! Floats are exact for whole costs and fractions such as 3/8, so tests can compare ties too.

#![forbid(unsafe_code)]

pub mod assignment;
pub mod choices;
mod trips;
mod walk;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

pub use self::trips::{Stop, Trips, Turn, Turning};
pub use self::walk::{Walk, walks};

/// A row of the edges table. A negative cost closes its direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    pub id: i64,
    pub source: i64,
    pub target: i64,
    pub cost: f64,
    pub reverse_cost: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum At {
    Vertex(i64),
    Edge(i64, f64),
}

/// A facility or an object. A facility with several entrances comes once for each.
pub type Located = (i64, At);

/// Facility id, object id and distance.
pub type Row = (i64, i64, f64);

#[derive(Debug, Clone, Copy, Default)]
pub struct Rules {
    pub from_facility: bool,
    /// Round the cost from an edge's source to each place to a whole number.
    pub whole_offsets: bool,
}

pub struct Oracle {
    arcs: Vec<Vec<(usize, f64)>>,
    facilities_at: Vec<Vec<i64>>,
    /// `None` for an object that is not on the network.
    objects: Vec<(i64, Option<usize>)>,
}

impl Oracle {
    pub fn new(edges: &[Edge], facilities: &[Located], objects: &[Located], rules: Rules) -> Self {
        let mut cuts: HashMap<i64, Vec<f64>> = HashMap::new();
        for (_, at) in facilities.iter().chain(objects) {
            if let At::Edge(edge, fraction) = *at {
                cuts.entry(edge).or_default().push(fraction);
            }
        }
        let mut arcs: Vec<Vec<(usize, f64)>> = Vec::new();
        let mut vertex_nodes: HashMap<i64, usize> = HashMap::new();
        let mut cut_nodes: HashMap<(i64, u64), usize> = HashMap::new();
        for edge in edges {
            let mut new_node = || {
                arcs.push(Vec::new());
                arcs.len() - 1
            };
            let [source, target] =
                [edge.source, edge.target].map(|id| *vertex_nodes.entry(id).or_insert_with(&mut new_node));
            let mut chain = vec![(0.0, source), (1.0, target)];
            for &fraction in cuts.get(&edge.id).into_iter().flatten() {
                let is_open = edge.cost >= 0.0 || edge.reverse_cost >= 0.0;
                if is_open && 0.0 < fraction && fraction < 1.0 && chain.iter().all(|link| link.0 != fraction) {
                    chain.push((fraction, new_node()));
                }
            }
            chain.sort_by(|a, b| a.0.total_cmp(&b.0));
            if cuts.contains_key(&edge.id) {
                cut_nodes.extend(chain.iter().map(|&(fraction, node)| ((edge.id, fraction.to_bits()), node)));
            }
            for pair in chain.windows(2) {
                let ((start, a), (end, b)) = (pair[0], pair[1]);
                for (tail, head, cost) in [(a, b, edge.cost), (b, a, edge.reverse_cost)] {
                    let offset = |fraction: f64| {
                        if rules.whole_offsets { (fraction * cost).round() } else { fraction * cost }
                    };
                    let (tail, head) = if rules.from_facility { (head, tail) } else { (tail, head) };
                    if cost >= 0.0 {
                        arcs[tail].push((head, offset(end) - offset(start)));
                    }
                }
            }
        }
        let node = |at: At| match at {
            At::Vertex(id) => vertex_nodes.get(&id).copied(),
            At::Edge(edge, fraction) => cut_nodes.get(&(edge, fraction.to_bits())).copied(),
        };
        let mut facilities_at = vec![Vec::new(); arcs.len()];
        for &(id, at) in facilities {
            if let Some(node) = node(at) {
                facilities_at[node].push(id);
            }
        }
        Self { arcs, facilities_at, objects: objects.iter().map(|&(id, at)| (id, node(at))).collect() }
    }

    /// The same where there are turns, or where places have delays, off-road costs or headings.
    pub fn of_trips(trips: &Trips, facilities: &[(i64, Stop)], objects: &[(i64, Stop)], from_facility: bool) -> Self {
        let [entrances, places] = [facilities, objects].map(|rows| rows.iter().map(|row| row.1).collect::<Vec<_>>());
        let table = if from_facility { trips.table(&entrances, &places) } else { trips.table(&places, &entrances) };
        let distance = |object: usize, entrance: usize| {
            if from_facility { table[entrance][object] } else { table[object][entrance] }
        };
        // The entrances are the first nodes, and each object has an arc to those that it reaches.
        let arcs_of = |object| {
            (0..entrances.len()).filter_map(|entrance| Some((entrance, distance(object, entrance)?))).collect()
        };
        Self {
            arcs: vec![Vec::new(); entrances.len()].into_iter().chain((0..places.len()).map(arcs_of)).collect(),
            facilities_at: facilities.iter().map(|row| vec![row.0]).chain(vec![Vec::new(); places.len()]).collect(),
            objects: (entrances.len()..).zip(objects).map(|(node, row)| (row.0, Some(node))).collect(),
        }
    }

    /// The k nearest facilities of the object at this position, as distance and id.
    pub fn nearest(&self, object: usize, k: usize) -> Vec<(f64, i64)> {
        let mut found: Vec<(f64, i64)> = Vec::new();
        let mut reached = HashSet::new();
        let mut settled = vec![false; self.arcs.len()];
        // Floats that are not negative are in the same order as their bits.
        let mut queue: BinaryHeap<_> = self.objects[object].1.map(|node| Reverse((0u64, node))).into_iter().collect();
        while let Some(Reverse((bits, node))) = queue.pop() {
            let distance = f64::from_bits(bits);
            if found.get(k - 1).is_some_and(|kth| kth.0 < distance) {
                break;
            }
            if !std::mem::replace(&mut settled[node], true) {
                found.extend(
                    self.facilities_at[node].iter().filter(|&&id| reached.insert(id)).map(|&id| (distance, id)),
                );
                queue.extend(self.arcs[node].iter().map(|&(head, cost)| Reverse(((distance + cost).to_bits(), head))));
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        found.truncate(k);
        found
    }

    /// Every object with each of its k nearest, in the order of [`sorted`].
    pub fn rows(&self, k: usize) -> Vec<Row> {
        let of_object = |(position, &(object, _)): (usize, &(i64, Option<usize>))| {
            self.nearest(position, k).into_iter().map(move |(distance, facility)| (facility, object, distance))
        };
        sorted(self.objects.iter().enumerate().flat_map(of_object).collect())
    }
}

pub fn sorted(mut rows: Vec<Row>) -> Vec<Row> {
    rows.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    rows
}

//! The best assignment by augmenting paths over all pairs, and a proof that a large one is the best.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::{At, Edge};

/// An origin's position, the position and distance of a destination unless the weight is left over, and the weight.
pub type Share = (usize, Option<(usize, f64)>, f64);

/// The distance from each origin to each destination, where there is a way that counts.
pub type Distances = [Vec<Option<f64>>];

/// The most weight that can be assigned, and the least cost of that. Amounts must add up exactly in floats.
pub fn optimum(distances: &Distances, weights: &[f64], capacities: &[f64]) -> (f64, f64) {
    let (mut left, mut room) = (weights.to_vec(), capacities.to_vec());
    let mut flows = vec![vec![0.0; room.len()]; left.len()];
    let (mut assigned, mut cost) = (0.0, 0.0);
    loop {
        // Bellman and Ford's search from all origins that have weight left. Each end has a cost, and where it was reached from.
        let mut origins: Vec<_> =
            left.iter().map(|&left| (if left > 0.0 { 0.0 } else { f64::INFINITY }, None)).collect();
        let mut destinations = vec![(f64::INFINITY, 0); room.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (o, row) in distances.iter().enumerate() {
                for (d, distance) in row.iter().enumerate().filter_map(|(d, distance)| Some((d, (*distance)?))) {
                    if origins[o].0 + distance < destinations[d].0 {
                        (destinations[d], has_changed) = ((origins[o].0 + distance, o), true);
                    }
                    if flows[o][d] > 0.0 && destinations[d].0 - distance < origins[o].0 {
                        (origins[o], has_changed) = ((destinations[d].0 - distance, Some(d)), true);
                    }
                }
            }
        }
        let open = (0..room.len()).filter(|&d| room[d] > 0.0 && destinations[d].0.is_finite());
        let Some(end) = open.min_by(|&a, &b| destinations[a].0.total_cmp(&destinations[b].0)) else {
            return (assigned, cost);
        };
        let step = |d: usize| (destinations[d].1, d, origins[destinations[d].1].1);
        let path: Vec<_> = std::iter::successors(Some(step(end)), |&(_, _, given_up)| given_up.map(step)).collect();
        let limits = path.iter().map(|&(o, _, given_up)| given_up.map_or(left[o], |d| flows[o][d]));
        let amount = limits.fold(room[end], f64::min);
        for (o, d, given_up) in path {
            flows[o][d] += amount;
            *given_up.map_or(&mut left[o], |d| &mut flows[o][d]) -= amount;
        }
        room[end] -= amount;
        (assigned, cost) = (assigned + amount, cost + amount * destinations[end].0);
    }
}

/// The weight that each destination has. Panics unless each origin's shares make up its weight, and all fit.
fn loads(shares: &[Share], weights: &[f64], capacities: &[f64]) -> Vec<f64> {
    let (mut sums, mut loads) = (vec![0.0; weights.len()], vec![0.0; capacities.len()]);
    let is_whole = weights.iter().chain(capacities).all(|amount| amount.floor() == *amount);
    let mut pairs: Vec<_> = shares.iter().map(|share| (share.0, share.1.map(|to| to.0))).collect();
    pairs.sort_unstable();
    assert!(pairs.windows(2).all(|two| two[0] != two[1]), "a pair has two rows");
    for &(origin, destination, weight) in shares {
        assert!(weight > 0.0 && (!is_whole || weight.fract() == 0.0), "origin {origin} has a share of {weight}");
        sums[origin] += weight;
        destination.inspect(|&(destination, _)| loads[destination] += weight);
    }
    assert!(sums == weights, "the shares do not add up to the weights");
    assert!(loads.iter().zip(capacities).all(|(load, capacity)| load <= capacity), "a destination is overfilled");
    loads
}

/// Panics unless `shares` are an assignment with the right distances, and as good as the [`optimum`].
pub fn check(shares: &[Share], distances: &Distances, weights: &[f64], capacities: &[f64]) {
    let (assigned, mut cost) = (loads(shares, weights, capacities).iter().sum(), 0.0);
    for &(origin, destination, weight) in shares {
        if let Some((destination, distance)) = destination {
            assert_eq!(Some(distance), distances[origin][destination], "from {origin} to {destination}");
            cost += weight * distance;
        }
    }
    assert_eq!((assigned, cost), optimum(distances, weights, capacities));
}

/// Plain searches backward over roads whose costs are whole, in eighths of a unit. Vertex ids count from 1.
struct Searches {
    arcs_in: Vec<Vec<(usize, i64)>>,
    /// The vertices at which each origin leaves its edge.
    exits: Vec<Vec<(usize, i64)>>,
    labels: Vec<i64>,
}

const FAR: i64 = i64::MAX / 2;

impl Searches {
    fn new(edges: &[Edge], origins: &[At]) -> Self {
        let count = 1 + edges.iter().map(|edge| edge.source.max(edge.target)).max().unwrap() as usize;
        let mut arcs_in = vec![Vec::new(); count];
        for &Edge { source, target, cost, reverse_cost, .. } in edges {
            for (tail, head, cost) in [(source, target, cost), (target, source, reverse_cost)] {
                arcs_in[head as usize].extend((cost >= 0.0).then_some((tail as usize, (8.0 * cost) as i64)));
            }
        }
        let by_id: HashMap<i64, &Edge> = edges.iter().map(|edge| (edge.id, edge)).collect();
        let exits = |at: &At| match *at {
            At::Vertex(vertex) => vec![(vertex as usize, 0)],
            At::Edge(id, fraction) => {
                assert!((8.0 * fraction).fract() == 0.0 && 0.0 < fraction && fraction < 1.0);
                let edge = by_id[&id];
                let ways = [(edge.source, edge.reverse_cost * fraction), (edge.target, edge.cost * (1.0 - fraction))];
                let open = ways.into_iter().filter(|way| way.1 >= 0.0);
                open.map(|(vertex, cost)| (vertex as usize, (8.0 * cost) as i64)).collect()
            }
        };
        Self { arcs_in, exits: origins.iter().map(exits).collect(), labels: vec![FAR; count] }
    }

    /// Lowers the labels of these vertices and of all that reach them, as far as `limit`. Returns those that changed.
    fn lower(&mut self, starts: Vec<(usize, i64)>, limit: i64) -> Vec<usize> {
        let mut queue: BinaryHeap<_> = starts.into_iter().map(|(vertex, label)| Reverse((label, vertex))).collect();
        let mut changed = Vec::new();
        while let Some(Reverse((label, vertex))) = queue.pop().filter(|next| next.0.0 <= limit) {
            if label < self.labels[vertex] {
                self.labels[vertex] = label;
                changed.push(vertex);
                let nearer = self.arcs_in[vertex].iter().filter(|&&(tail, cost)| label + cost < self.labels[tail]);
                queue.extend(nearer.map(|&(tail, cost)| Reverse((label + cost, tail))));
            }
        }
        changed
    }

    fn label_of(&self, origin: usize) -> i64 {
        self.exits[origin].iter().map(|&(vertex, cost)| self.labels[vertex] + cost).min().unwrap_or(FAR)
    }
}

/// Whether `shares` are the best assignment to destinations at these vertices. Panics if they are no assignment at all.
///
/// They are the best if the destinations have prices such that none is negative, those with room cost nothing, and every
/// origin has only the destinations that are cheapest for it in distance plus price. Being left over is a destination that
/// is dearer than any way. This looks for the highest such prices, by lowering them until they hold.
pub fn is_proven(edges: &[Edge], origins: &[(At, f64)], destinations: &[(i64, f64)], shares: &[Share]) -> bool {
    const LEFT_OVER: i64 = 1 << 50;
    let ((places, weights), (vertices, capacities)): ((Vec<_>, Vec<_>), (Vec<_>, Vec<_>)) =
        (origins.iter().copied().unzip(), destinations.iter().copied().unzip());
    let (loads, mut searches) = (loads(shares, &weights, &capacities), Searches::new(edges, &places));
    let mut members = vec![Vec::new(); vertices.len()];
    for &(origin, destination, _) in shares {
        destination.inspect(|&(destination, distance)| members[destination].push((origin, (8.0 * distance) as i64)));
    }
    for (&vertex, members) in vertices.iter().zip(&members) {
        let farthest = members.iter().map(|member| member.1).max().unwrap_or(0);
        let reached = searches.lower(vec![(vertex as usize, 0)], farthest);
        assert!(members.iter().all(|&(origin, distance)| searches.label_of(origin) == distance), "a distance is wrong");
        reached.into_iter().for_each(|vertex| searches.labels[vertex] = FAR);
    }

    let mut prices = vec![FAR; vertices.len()];
    // Without a cycle of reassignments that saves something, each round makes one more price final.
    for _ in 0..vertices.len() + 2 {
        let mut lowered = Vec::new();
        for (d, price) in prices.iter_mut().enumerate() {
            let borne =
                members[d].iter().map(|&(origin, distance)| searches.label_of(origin).min(LEFT_OVER) - distance);
            let highest = borne.fold(if loads[d] < capacities[d] { 0 } else { FAR }, i64::min);
            if highest < 0 {
                return false;
            } else if highest < *price {
                *price = highest;
                lowered.push((vertices[d] as usize, highest));
            }
        }
        if lowered.is_empty() {
            return shares.iter().all(|share| share.1.is_some() || searches.label_of(share.0) >= LEFT_OVER);
        }
        searches.lower(lowered, FAR);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_best_assignment_is_proven() {
        let edge = |id| Edge { id, source: id, target: id + 1, cost: 1.0, reverse_cost: 1.0 };
        let (street, origins) = ([1, 2, 3, 4].map(edge), [(At::Vertex(2), 1.0), (At::Vertex(4), 1.0)]);
        let proven = |destinations: &[(i64, f64)], first, second| {
            is_proven(&street, &origins, destinations, &[(0, first, 1.0), (1, second, 1.0)])
        };
        let ends = [(1, 1.0), (5, 1.0)];
        assert!(proven(&ends, Some((0, 1.0)), Some((1, 1.0))) && proven(&ends[..1], Some((0, 1.0)), None));
        // The two should swap; one could be assigned; the other is nearer; there is room at a nearer destination.
        assert!(!proven(&ends, Some((1, 3.0)), Some((0, 3.0))));
        assert!(!proven(&ends, Some((0, 1.0)), None));
        assert!(!proven(&ends[..1], None, Some((0, 3.0))));
        assert!(!proven(&[(1, 2.0), (5, 1.0)], Some((0, 1.0)), Some((0, 3.0))));
    }

    #[test]
    fn more_weight_comes_before_less_cost() {
        let distances = [vec![Some(1.0), Some(9.0)], vec![Some(5.0), None]];
        assert_eq!(optimum(&distances, &[1.0, 1.0], &[1.0, 1.0]), (2.0, 14.0));
        assert_eq!(optimum(&distances, &[1.5, 1.0], &[f64::INFINITY, 0.0]), (2.5, 6.5));
    }
}

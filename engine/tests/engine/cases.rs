//! Awkward networks: ties, free edges, loops, parallel, one-way and closed edges, separate components,
//! places at the ends of edges and on top of each other, and facilities with several entrances.

use brknn_engine::{Point, Question, Travel};
use brknn_oracle::{At, Edge, Located, Oracle, Row, Rules};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, question, road_rows};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Costs {
    /// Small numbers that have nothing to do with the coordinates.
    Unrelated,
    /// A multiple of the chord, where the straight-line bound is tight and often decides.
    ByChord(f64),
    /// Costs by chord, beside so many dear edges that offsets are rounded to whole numbers.
    Coarse,
}

#[derive(Debug, Clone)]
pub struct Case {
    pub edges: Vec<Edge>,
    pub points: Vec<(i64, Point)>,
    pub facilities: Vec<Located>,
    pub objects: Vec<Located>,
    pub batch: Vec<i64>,
    pub k: usize,
    pub max_distance: Option<f64>,
    pub rules: Rules,
}

impl Case {
    pub fn network(&self) -> Network {
        Network::going(self.travel(), road_rows(&self.edges, &self.points), PLANAR, &self.facilities)
    }

    pub fn travel(&self) -> Travel {
        if self.rules.from_facility { Travel::FromFacility } else { Travel::ToFacility }
    }

    pub fn question(&self) -> Question {
        Question { max_distance: self.max_distance, ..question(self.k) }
    }

    pub fn expected(&self, facilities: &[Located], objects: &[Located]) -> Vec<Row> {
        let mut rows = Oracle::new(&self.edges, facilities, objects, self.rules).rows(self.k);
        rows.retain(|row| self.max_distance.is_none_or(|limit| row.2 <= limit));
        rows
    }
}

pub fn any_costs() -> impl Strategy<Value = Costs> {
    prop_oneof![Just(Costs::Unrelated), Just(Costs::ByChord(0.25)), Just(Costs::ByChord(2.0)), Just(Costs::Coarse)]
}

pub fn cases(costs: impl Strategy<Value = Costs>) -> impl Strategy<Value = Case> {
    let spot = || (0..64usize, prop_oneof![4 => 0..=8u8, 1 => Just(4), 1 => Just(9)]);
    let surcharge = || prop_oneof![3 => Just(0i8), 2 => Just(-1), 3 => 0..6i8];
    let graph = (vec((0..6u8, 0..4u8), 1..14), vec((0..14usize, 0..14usize, surcharge(), surcharge()), 1..24));
    let places = (vec((spot(), any::<bool>(), proptest::option::weighted(0.25, 0..4usize)), 0..14), vec(spot(), 1..14));
    let asked = (1..6usize, proptest::option::weighted(0.3, 0..40u8), any::<[bool; 3]>());
    (costs, graph, places, asked).prop_map(|(costs, (cells, links), (facilities, objects), (k, limit, flags))| {
        let [from_facility, sparse_ids, on_a_line] = flags;
        let id = |n: usize| {
            if sparse_ids { (n as i64 - 5).wrapping_mul(0x0123_4567_89ab_cdef) } else { n as i64 - 5 }
        };
        let point =
            |vertex: usize| [f64::from(cells[vertex].0), if on_a_line { 0.0 } else { f64::from(cells[vertex].1) }];
        let mut edges = Vec::new();
        for (source, target, there, back) in links {
            let (source, target) = (source % cells.len(), target % cells.len());
            let chord = (point(source)[0] - point(target)[0]).hypot(point(source)[1] - point(target)[1]).ceil();
            let cost = |surcharge: i8| match costs {
                _ if surcharge < 0 => -1.0,
                Costs::Unrelated => f64::from(surcharge),
                Costs::ByChord(factor) => (chord + f64::from(surcharge)) * factor,
                Costs::Coarse => chord + f64::from(surcharge),
            };
            edges.push(edge(id(edges.len()), id(source), id(target), cost(there), cost(back)));
        }
        let at = |(edge, eighths): (usize, u8)| match edges[edge % edges.len()] {
            Edge { target, .. } if eighths == 9 => At::Vertex(target),
            Edge { id, .. } => At::Edge(id, f64::from(eighths) / 8.0),
        };
        let ids = || facilities.iter().enumerate().map(|(n, facility)| (id(facility.2.unwrap_or(n)), facility));
        let batch = ids().filter(|(_, facility)| facility.1).map(|(id, _)| id).collect();
        let facilities = ids().map(|(id, facility)| (id, at(facility.0))).collect();
        let objects = objects.iter().enumerate().map(|(n, &spot)| (id(n), at(spot))).collect();
        if costs == Costs::Coarse {
            let vertex = edges[0].source;
            edges.extend((100..150).map(|n| edge(id(n), vertex, vertex, 2e6, 2e6)));
        }
        let points = (0..cells.len()).map(|vertex| (id(vertex), point(vertex))).collect();
        let rules = Rules { from_facility, whole_offsets: costs == Costs::Coarse };
        Case { edges, points, facilities, objects, batch, k, max_distance: limit.map(|n| f64::from(n) / 4.0), rules }
    })
}

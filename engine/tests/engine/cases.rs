//! Awkward networks: ties, free edges, loops, parallel, one-way and closed edges, separate components,
//! places at the ends of edges and on top of each other, and facilities with several entrances.

use brknn_engine::{Point, Question, RoadOptions, RoadRows, Travel};
use brknn_oracle::{At, Edge, Located, Oracle, Row, Rules, Stop, Trips, Turning};
use fastrand::Rng;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::{Network, PLANAR, edge, question, road_rows};
use crate::turning::{Extras, random_turning, with_turns};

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
    pub turning: Turning,
    pub extras: Extras,
}

impl Case {
    pub fn network(&self) -> Network {
        self.network_of(road_rows(&self.edges, &self.points), PLANAR)
    }

    /// The case's turns and facilities on other rows for the same roads.
    pub fn network_of(&self, rows: RoadRows, options: RoadOptions) -> Network {
        let options = RoadOptions { u_turn_cost: self.turning.u_turn_cost, ..options };
        let mut network = Network::going(self.travel(), with_turns(rows, &self.turning), options, &[]);
        network.extras = self.extras;
        network.set_facilities(&self.facilities);
        network
    }

    pub fn trips(&self) -> Trips<'_> {
        Trips { edges: &self.edges, turning: &self.turning, whole_offsets: self.rules.whole_offsets }
    }

    /// Facilities or sites, with their delays.
    pub fn entrances(&self, facilities: &[Located]) -> Vec<(i64, Stop)> {
        facilities.iter().map(|&row| (row.0, self.extras.stop(row, false))).collect()
    }

    /// Objects, with their delays and headings.
    pub fn stops(&self, objects: &[Located]) -> Vec<(i64, Stop)> {
        objects.iter().map(|&row| (row.0, self.extras.stop(row, !self.rules.from_facility))).collect()
    }

    pub fn oracle(&self, facilities: &[Located], objects: &[Located]) -> Oracle {
        self.oracle_of_stops(facilities, &self.stops(objects))
    }

    fn oracle_of_stops(&self, facilities: &[Located], objects: &[(i64, Stop)]) -> Oracle {
        let is_plain = self.turning.turns.is_empty() && self.turning.u_turn_cost == 0.0 && self.extras.seed.is_none();
        if is_plain && objects.iter().all(|object| object.1 == object.1.at.into()) {
            let objects: Vec<Located> = objects.iter().map(|&(id, stop)| (id, stop.at)).collect();
            return Oracle::new(&self.edges, facilities, &objects, self.rules);
        }
        Oracle::of_trips(&self.trips(), &self.entrances(facilities), objects, self.rules.from_facility)
    }

    /// The same case with turns, with delays and headings, or with both.
    pub fn with_turns(mut self, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (kind, unit) = (rng.u8(..4), if self.rules.whole_offsets { 1.0 } else { 0.25 });
        // The dear loops of a coarse case are only there for its scale. Each would be a way to turn round, so they move to
        // vertices of their own.
        let edges: Vec<Edge> = self.edges.iter().copied().filter(|edge| edge.cost < 1e6).collect();
        for edge in &mut self.edges[edges.len()..] {
            (edge.source, edge.target) = (edge.id, edge.id);
            self.points.push((edge.id, [0.0; 2]));
        }
        let turning =
            if kind == 0 { Turning::default() } else { random_turning(&edges, |edge, _| edge.id, true, &mut rng) };
        Self { turning, extras: Extras { seed: (kind != 1).then_some(seed), unit }, ..self }
    }

    pub fn travel(&self) -> Travel {
        if self.rules.from_facility { Travel::FromFacility } else { Travel::ToFacility }
    }

    pub fn question(&self) -> Question {
        Question { max_distance: self.max_distance, ..question(self.k) }
    }

    pub fn expected(&self, facilities: &[Located], objects: &[Located]) -> Vec<Row> {
        self.expected_of_stops(facilities, &self.stops(objects))
    }

    /// The same for spots of the roads, which have no delay and no heading.
    pub fn expected_on_road(&self, facilities: &[Located], spots: &[Located]) -> Vec<Row> {
        self.expected_of_stops(facilities, &spots.iter().map(|&(id, at)| (id, at.into())).collect::<Vec<_>>())
    }

    pub fn expected_of_stops(&self, facilities: &[Located], objects: &[(i64, Stop)]) -> Vec<Row> {
        let mut rows = self.oracle_of_stops(facilities, objects).rows(self.k);
        rows.retain(|row| self.max_distance.is_none_or(|limit| row.2 <= limit));
        rows
    }
}

pub fn any_costs() -> impl Strategy<Value = Costs> {
    prop_oneof![Just(Costs::Unrelated), Just(Costs::ByChord(0.25)), Just(Costs::ByChord(2.0)), Just(Costs::Coarse)]
}

/// `cases`, of which some get turns, delays or headings.
pub fn some_with_turns(cases: impl Strategy<Value = Case>) -> impl Strategy<Value = Case> {
    (cases, proptest::option::weighted(0.3, any::<u64>()))
        .prop_map(|(case, seed)| seed.into_iter().fold(case, Case::with_turns))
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
        let (max_distance, (turning, extras)) = (limit.map(|n| f64::from(n) / 4.0), Default::default());
        Case { edges, points, facilities, objects, batch, k, max_distance, rules, turning, extras }
    })
}

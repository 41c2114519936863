//! Lines that are drawn backward are turned round, and columns that are no vertices are told from those that are.

use brknn_engine::*;
use proptest::prelude::*;

/// A street between two points of a lattice of 4 by 4, which are its vertices' ids.
#[derive(Debug, Clone, Copy)]
struct Street {
    ends: [i64; 2],
    is_backward: bool,
    /// How far its tips are from its vertices.
    miss: f64,
}

fn point(vertex: i64) -> Point {
    [(vertex % 4 * 100) as f64, (vertex / 4 * 100) as f64]
}

impl Street {
    fn tips(&self) -> [Point; 2] {
        let [first, last] = self.ends.map(point).map(|[x, y]| [x + self.miss, y - self.miss]);
        if self.is_backward { [last, first] } else { [first, last] }
    }

    fn has_same_ends(&self, other: &Self) -> bool {
        self.ends == other.ends || self.ends == [other.ends[1], other.ends[0]]
    }
}

fn streets() -> impl Strategy<Value = Vec<Street>> {
    let street = (0..16i64, 1..16i64, any::<bool>(), prop_oneof![3 => Just(0.0), 1 => -0.3..0.3]);
    let street = street.prop_map(|(from, step, is_backward, miss)| Street {
        ends: [from, (from + step) % 16],
        is_backward,
        miss,
    });
    proptest::collection::vec(street, 1..40)
}

/// The ids of the streets that are turned, when their rows come in this order.
fn turned(streets: &[Street], order: impl Iterator<Item = usize>, placed: &[i64]) -> Vec<usize> {
    let (mut rows, mut orientation) = (RoadRows::new(true), Orientation::default());
    for id in order {
        let ([source, target], [first, last]) = (streets[id].ends, streets[id].tips());
        let row = EdgeRow { id: id as i64, source, target, cost: 1.0, reverse_cost: 1.0 };
        rows.add_edge(row, &[first, [first[0] + 7.0, last[1] + 9.0], last]).unwrap();
    }
    placed.iter().for_each(|&vertex| orientation.add_vertex(vertex, point(vertex)).unwrap());
    let names = orientation.apply(&mut rows, false, &Watch::never()).unwrap();
    assert_eq!(Orientation::default().apply(&mut rows, false, &Watch::never()).unwrap(), [], "a second pass");
    let mut ids: Vec<usize> = names.iter().map(|name| name.id.unwrap() as usize).collect();
    ids.sort_unstable();
    ids
}

fn count(rows: impl Iterator<Item = ([i64; 2], [Point; 2])>) -> EndCounts {
    let mut survey = EndSurvey::default();
    rows.for_each(|(names, tips)| survey.add(names, Some(tips)).unwrap());
    survey.count(false, &Watch::never()).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(3000))]

    #[test]
    fn a_line_is_turned_wherever_a_neighbour_or_a_vertex_shows_it(
        streets in streets(),
        placed in proptest::collection::vec(0..16i64, 0..4),
    ) {
        let is_shown = |street: &Street| street.ends.iter().any(|end| {
            placed.contains(end) || streets.iter().any(|other| other.ends.contains(end) && !other.has_same_ends(street))
        });
        let is_turned = |street: &Street| {
            let first = streets.iter().find(|other| other.has_same_ends(street)).unwrap();
            street.is_backward != (!is_shown(street) && first.is_backward)
        };
        let expected: Vec<usize> = (0..streets.len()).filter(|&id| is_turned(&streets[id])).collect();
        prop_assert_eq!(&turned(&streets, 0..streets.len(), &placed), &expected);
        prop_assert_eq!(&turned(&streets, (0..streets.len()).rev(), &placed), &expected);
    }

    #[test]
    fn a_name_meets_in_one_place_only(streets in streets(), name_count in 2..16i64) {
        let names = |street: &Street| street.ends.map(|end| end % name_count);
        let counts = count(streets.iter().map(|street| (names(street), street.tips())));
        let most_at_one_place = |name: i64| {
            let named = || streets.iter().filter(move |street| names(street).contains(&name));
            let at = |place: i64| named().filter(|street| street.ends.contains(&place)).count();
            (0..16).map(at).max().filter(|_| named().count() > 1)
        };
        prop_assert!(counts.meeting_ends <= (0..name_count).filter_map(most_at_one_place).sum());
    }

    #[test]
    fn real_vertices_always_meet(streets in streets()) {
        let counts = count(streets.iter().map(|street| (street.ends, street.tips())));
        let degree = |vertex: i64| streets.iter().filter(|street| street.ends.contains(&vertex)).count();
        let is_opposed = |street: &&Street| streets.iter().any(|other| other.ends == [street.ends[1], street.ends[0]]);
        let shared_ends = (0..16).map(degree).filter(|&degree| degree > 1).sum();
        let opposed_rows = streets.iter().filter(is_opposed).count();
        prop_assert_eq!(counts, EndCounts { rows: streets.len(), opposed_rows, shared_ends, meeting_ends: shared_ends });
    }
}

#[test]
fn the_names_of_cross_streets_do_not_meet() {
    let along = (0..16).filter(|from| from % 4 < 3).map(|from| ([from % 4, from % 4 + 1], [from, from + 1].map(point)));
    let counts = count(along);
    assert_eq!(counts.shared_ends, 24);
    assert!(10 * counts.meeting_ends < 9 * counts.shared_ends, "{counts:?}");

    let one_provenance = count([0, 1].into_iter().map(|from| ([7, 8], [from, from + 1].map(point))));
    assert_eq!((one_provenance.shared_ends, one_provenance.meeting_ends), (4, 2));
}

#[test]
fn very_many_lines_at_one_vertex_are_turned() {
    let mut rows = RoadRows::new(false);
    for spoke in 1..=200_000 {
        let line = [[0.0, 0.0], [spoke as f64, 1000.0]];
        let row = EdgeRow { id: 0, source: 0, target: spoke, cost: 1.0, reverse_cost: 1.0 };
        rows.add_edge(row, &if spoke % 4 == 0 { [line[1], line[0]] } else { line }).unwrap();
    }
    assert_eq!(Orientation::default().apply(&mut rows, false, &Watch::never()).unwrap().len(), 50_000);
}

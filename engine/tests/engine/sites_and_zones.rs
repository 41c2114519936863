//! Sites and zones, held to their definitions.

use brknn_engine::{add_demand, count_won};
use brknn_oracle::{At, Located};
use proptest::prelude::*;

use crate::cases::{Case, Costs, any_costs, cases, some_with_turns};

proptest! {
    #![proptest_config(crate::seeded(5000))]

    #[test]
    fn a_site_wins_what_it_would_as_the_last_facility(case in some_with_turns(cases(any_costs())), entrances in 1..4usize) {
        let network = case.network();
        let sites: Vec<Located> = case.objects.iter().chain(&case.facilities).step_by(2)
            .filter(|site| network.place(site.1).is_ok()).map(|site| (i64::MAX, site.1)).collect();
        let stops: Vec<_> = sites.iter().map(|&site| network.entrance(site).unwrap()).collect();
        let expected: Vec<f64> = sites.chunks(entrances).map(|site| {
            let facilities: Vec<Located> = [&case.facilities, site].concat();
            case.expected(&facilities, &case.objects).iter().filter(|row| row.0 == i64::MAX).count() as f64
        }).collect();
        for index in [None, Some(&network.index(network.shape(case.k)))] {
            let mut counts = vec![0.0; expected.len()];
            network.solve(index, case.question(), |solver| {
                for objects in network.placed(&case.objects).1.chunks(5) {
                    let mut demand = Vec::new();
                    add_demand(solver, &mut objects.iter().map(|&place| (place, 1.0)), &mut demand).unwrap();
                    count_won(solver, &stops.chunks(entrances).collect::<Vec<_>>(), &mut demand, &mut counts).unwrap();
                }
            });
            prop_assert_eq!(&counts, &expected);
        }
    }

    #[test]
    fn stretches_hold_exactly_the_points_that_have_the_facility(
        case in some_with_turns(cases(prop_oneof![Just(Costs::Unrelated), Just(Costs::ByChord(1.0))])),
        has_no_rivals in proptest::bool::weighted(0.15),
    ) {
        let case = Case { k: if has_no_rivals { 14 } else { case.k }, ..case };
        let network = case.network();
        let samples = case.edges.iter().flat_map(|edge| (1..32).map(|n| At::Edge(edge.id, f64::from(n) / 32.0)));
        let samples: Vec<Located> = (0..).zip(samples).collect();
        let expected = case.expected_on_road(&case.facilities, &samples);
        for index in [None, Some(&network.index(network.shape(case.k)))] {
            let mut stretches = Vec::new();
            network.solve(index, case.question(), |solver| {
                let slots = network.ask_about(solver, &case.batch);
                brknn_engine::stretches(solver, |found| {
                    stretches.push((slots[found.slot], network.roads().topology.edge_name(found.from.edge).id, found.from.fraction, found.to.fraction));
                    brknn_engine::Result::Ok(())
                }).unwrap();
            });
            prop_assert!(stretches.iter().all(|&(.., from, to)| 0.0 <= from && from < to && to <= 1.0));
            for (&facility, &(sample, at)) in case.batch.iter().flat_map(|id| samples.iter().map(move |sample| (id, sample))) {
                let At::Edge(edge, fraction) = at else { unreachable!() };
                let touching: Vec<_> = stretches.iter()
                    .filter(|s| (s.0, s.1) == (facility, Some(edge)) && s.2 <= fraction + 1e-9 && fraction - 1e-9 <= s.3).collect();
                let has_it = expected.binary_search_by_key(&(facility, sample), |row| (row.0, row.1)).is_ok();
                match touching[..] {
                    [one] if one.2 + 1e-9 < fraction && fraction < one.3 - 1e-9 => prop_assert!(has_it, "{:?} at {}", one, fraction),
                    [_] => {}
                    // Stretches are maximal: two meet only at a point that is lost.
                    [_, _] => prop_assert!(!has_it, "{:?} meet", touching),
                    _ => {
                        // A single point has no length, so it is no stretch.
                        let beside = [-1.0, 1.0].map(|side| (sample, At::Edge(edge, fraction + side / 4096.0)));
                        let is_isolated = || case.expected_on_road(&case.facilities, &beside).iter().all(|row| row.0 != facility);
                        prop_assert!(touching.is_empty() && (!has_it || is_isolated()), "{} at {:?}", facility, at);
                    }
                }
            }
        }
    }
}

//! Patched facilities and costs and a repaired index give the brute force's rows, after any changes.

use std::collections::BTreeMap;
use std::rc::Rc;

use brknn_engine::*;
use brknn_oracle::{At, Edge, Located, Rules};
use fastrand::Rng;
use proptest::prelude::*;

use crate::cases::{Case, any_costs, cases, some_with_turns};
use crate::network::{Network, PLANAR, Version, edge, road_rows, stored};

/// How often each way of making a version was taken.
type Tally = BTreeMap<&'static str, usize>;

/// A case that changes, with the versions of its layers as a cache would keep them.
struct History {
    case: Case,
    network: Network,
    snapshots: Vec<(Case, Network)>,
    indexes: Vec<Version>,
    scratch: RepairScratch,
    rng: Rng,
    tally: Tally,
}

impl History {
    fn run(case: Case, seed: u64, steps: usize) -> Tally {
        let (network, rng) = (case.network(), Rng::with_seed(seed));
        let (snapshots, indexes, scratch, tally) = Default::default();
        let mut history = Self { case, network, snapshots, indexes, scratch, rng, tally };
        for _ in 0..steps {
            history.snapshots.push((history.case.clone(), history.network.clone()));
            match history.rng.u8(..16) {
                // A rollback, or a reader with an old snapshot.
                0 => (history.case, history.network) = history.rng.choice(&history.snapshots).unwrap().clone(),
                1..=6 => history.change_costs(),
                _ => history.change_facilities(),
            }
            // The index is repaired lazily, so it may miss some versions.
            let index = (history.rng.u8(..4) > 0).then(|| history.next_index());
            history.check(index.as_ref());
        }
        history.tally
    }

    fn count(&mut self, outcome: &'static str) {
        *self.tally.entry(outcome).or_default() += 1;
    }

    fn spot(&mut self) -> At {
        let edge = self.rng.choice(&self.case.edges).unwrap();
        At::Edge(edge.id, f64::from(self.rng.u8(..=8)) / 8.0)
    }

    fn change_facilities(&mut self) {
        let mut ids = Vec::new();
        for _ in 0..self.rng.choice([1, 1, 1, 2, 5]).unwrap() {
            let known = self.rng.choice(&self.case.facilities).map_or(0, |facility| facility.0);
            let highest = self.case.facilities.iter().map(|facility| facility.0).max().unwrap_or(0);
            // New ids crowd next to known ones, and at the end.
            let id = self.rng.choice([known, known, known, known + 1, known - 1, highest + 1]).unwrap();
            self.case.facilities.retain(|facility| facility.0 != id);
            for _ in 0..self.rng.choice([0, 0, 1, 1, 1, 3]).unwrap() {
                let at = if self.rng.u8(..12) == 0 { At::Edge(i64::MIN, 0.5) } else { self.spot() };
                self.case.facilities.push((id, at));
            }
            ids.push(id);
        }
        self.update_facilities(&ids);
    }

    fn change_costs(&mut self) {
        let Self { case, rng, .. } = self;
        let mut changed: Vec<Edge> = Vec::new();
        for _ in 0..rng.choice([1, 1, 1, 3, 12]).unwrap() {
            let id = match rng.choice(&case.facilities) {
                Some(&(_, At::Edge(id, _))) if rng.u8(..3) == 0 => id,
                _ => rng.choice(&case.edges).unwrap().id,
            };
            // The dear edges of a coarse case keep its scale where the oracle expects it.
            let Some(edge) = case.edges.iter_mut().find(|edge| edge.id == id && edge.cost < 1e6) else { continue };
            let mut cost = |old: f64| rng.choice([old, old + 1.0, -1.0, -1.0, 0.0, 1.0, 2.0, 5.0, 40.0]).unwrap();
            (edge.cost, edge.reverse_cost) = (cost(edge.cost), cost(edge.reverse_cost));
            changed.retain(|earlier| earlier.id != id);
            changed.push(*edge);
        }
        let ids: Vec<i64> = changed.iter().map(|edge| edge.id).collect();
        if !self.network.update_roads(&road_rows(&changed, &[]), Some(&ids), PLANAR) {
            (self.network, self.snapshots, self.indexes) = (case.network(), Vec::new(), Vec::new());
            return self.count("road base");
        }
        // A facility inside an edge that is closed both ways is left out.
        let on_changed = case.facilities.iter().filter(|(_, at)| matches!(at, At::Edge(id, _) if ids.contains(id)));
        let affected: Vec<i64> = on_changed.map(|facility| facility.0).collect();
        self.update_facilities(&affected);
        self.count("road patch");
    }

    fn update_facilities(&mut self, ids: &[i64]) {
        let mut rows = self.network.facility_rows(&self.case.facilities);
        let scope = if self.rng.u8(..4) == 0 { Scope::WholeTable } else { Scope::Ids(ids) };
        rows.retain(|row| matches!(scope, Scope::WholeTable) || ids.contains(&row.id));
        match self.network.facilities().update(&self.network.roads().topology, rows, scope, &Watch::never()).unwrap() {
            Update::Same => self.count("same facilities"),
            Update::Patch(image) => {
                self.network.facilities.patch = Some(Rc::new(stored(image)));
                self.count("facility patch");
            }
            Update::Base(image) => {
                self.network.facilities = stored(image).into();
                self.count("facility base");
            }
        }
    }

    fn next_index(&mut self) -> Version {
        let (network, watch) = (self.network.clone(), Watch::never());
        let needed = network.shape(self.case.k);
        let earlier = if self.rng.u8(..8) == 0 { self.rng.choice(&self.indexes) } else { self.indexes.last() };
        let version = match earlier.filter(|earlier| earlier.index().shape().depth() >= needed.depth()).cloned() {
            None => {
                let shape = network.shape(self.case.k + 2);
                network.index(if self.rng.u8(..4) == 0 { shape.widened() } else { shape }).into()
            }
            Some(earlier) => {
                let index = earlier.index();
                let depth = if self.rng.u8(..16) == 0 { needed.depth() } else { index.shape().depth() };
                match index.repair(&network.roads(), &network.facilities(), depth, &mut self.scratch, &watch).unwrap() {
                    Repair::Patch(image) => {
                        self.count("index patch");
                        Version { patch: Some(Rc::new(stored(image))), ..earlier }
                    }
                    Repair::Fold => {
                        let is_renumbered =
                            index.staleness(&network.roads(), &network.facilities(), &watch).unwrap().is_renumbered;
                        let shape = network.shape(depth);
                        let shape = if index.shape().is_narrow() { shape } else { shape.widened() };
                        let (base, is_repaired) = network.try_index(shape, Some(&index), &watch).unwrap();
                        if is_repaired {
                            self.count(if is_renumbered { "index renumbered" } else { "index fold" });
                        }
                        base.into()
                    }
                    Repair::Rebuild => network.index(needed).into(),
                }
            }
        };
        self.indexes.push(version.clone());
        version
    }

    fn check(&mut self, index: Option<&Version>) {
        let Self { case, network, rng, .. } = self;
        let fresh = case.network();
        assert!(network.facilities().rows().eq(fresh.facilities().rows()));
        assert_eq!(network.facilities().count(), fresh.facilities().count());

        let vertices = (1000..).zip(case.edges.iter().map(|edge| At::Vertex(edge.source)));
        let objects: Vec<Located> = case.objects.iter().copied().chain(vertices).collect();
        let all = case.expected(&case.facilities, &objects);
        let batch: Vec<i64> = case.facilities.iter().map(|facility| facility.0).filter(|_| rng.u8(..4) == 0).collect();
        let of_batch: Vec<_> = all.iter().copied().filter(|row| batch.contains(&row.0)).collect();
        for index in index.map(|version| Some(version.index())).into_iter().chain([None]) {
            network.solve_with(index, case.question(), |solver| {
                assert_eq!(network.nearest_rows(solver, &objects), all, "index: {}", index.is_some());
                let slots = network.ask_about(solver, &batch);
                solver.find_zones(rng.u64(..60)).unwrap();
                assert_eq!(network.reverse_rows(solver, &slots, &objects), of_batch, "index: {}", index.is_some());
            });
        }
    }
}

/// A grid with free, one-way and closed streets, which has several blocks of edges.
pub fn town(side: i64, facility_count: i64, k: usize, rng: &mut Rng) -> Case {
    let right = (0..side * side).filter(|n| n % side > 0).map(|n| (n - 1, n));
    let ends = right.chain((side..side * side).map(|n| (n - side, n)));
    let mut cost = || f64::from(rng.i8(-1..7));
    let edges: Vec<_> =
        (0..).zip(ends).map(|(id, (source, target))| edge(id, source, target, cost(), cost())).collect();
    let mut spot = |id: i64| (id, At::Edge(rng.i64(0..edges.len() as i64), f64::from(rng.u8(..=8)) / 8.0));
    let (facilities, objects) = ((0..facility_count).map(|n| spot(8 * n)).collect(), (0..150).map(&mut spot).collect());
    let points = (0..side * side).map(|n| (n, [(n % side) as f64, (n / side) as f64])).collect();
    let (rules, turning, extras) = Default::default();
    Case { edges, points, facilities, objects, batch: vec![], k, max_distance: None, rules, turning, extras }
}

#[test]
fn a_town_that_keeps_changing() {
    let mut tally = Tally::new();
    for (seed, (facility_count, k)) in (0..).zip([(6, 2), (30, 1), (30, 4), (90, 3)]) {
        for (outcome, count) in History::run(town(13, facility_count, k, &mut Rng::with_seed(seed)), seed, 400) {
            *tally.entry(outcome).or_default() += count;
        }
    }
    for outcome in [
        "road patch",
        "same facilities",
        "facility patch",
        "facility base",
        "index patch",
        "index fold",
        "index renumbered",
    ] {
        assert!(tally.get(outcome).is_some_and(|&count| count >= 3), "too few of {outcome} in {tally:?}");
    }
}

#[test]
fn a_town_with_turns_that_keeps_changing() {
    let mut tally = Tally::new();
    for seed in 0..12 {
        let case = town(7, 12, 1 + seed as usize % 3, &mut Rng::with_seed(seed));
        let rules = Rules { from_facility: seed % 2 == 1, ..case.rules };
        for (outcome, count) in History::run(Case { rules, ..case }.with_turns(seed), seed, 60) {
            *tally.entry(outcome).or_default() += count;
        }
    }
    for outcome in ["road patch", "facility patch", "index patch"] {
        assert!(tally.get(outcome).is_some_and(|&count| count >= 30), "too few of {outcome} in {tally:?}");
    }
}

proptest! {
    #![proptest_config(crate::seeded(400))]

    #[test]
    fn awkward_networks_that_keep_changing(case in some_with_turns(cases(any_costs())), seed: u64) {
        History::run(case, seed, 50);
    }
}

#[test]
fn ids_that_crowd_into_one_gap_still_break_ties_in_order() {
    let mut case = town(3, 0, 3, &mut Rng::with_seed(1));
    case.facilities = (0..300).map(|n| (1000 * n, At::Vertex(0))).collect();
    let (network, rng) = (case.network(), Rng::with_seed(1));
    let (snapshots, indexes, scratch, tally) = Default::default();
    let mut history = History { case, network, snapshots, indexes, scratch, rng, tally };
    for id in (1..60).rev().chain(1_000_000..1_000_250) {
        history.case.facilities.push((id, At::Vertex(id % 9)));
        history.update_facilities(&[id]);
        let index = history.next_index();
        history.check(Some(&index));
    }
    assert!(history.tally["facility base"] > 1 && history.tally["facility patch"] > 200, "{:?}", history.tally);
}

#[test]
fn a_patch_follows_the_change_and_not_the_network() {
    let patch_sizes = |side: i64| {
        let case = town(side, side * side / 4, 4, &mut Rng::with_seed(7));
        let (mut network, watch) = (case.network(), Watch::never());
        let index: Version = network.index(network.shape(4)).into();
        // The id is lower than all others, so that a dense numbering would change throughout.
        let rows = network.facility_rows(&[(-1, At::Vertex(side + 1))]);
        let Update::Patch(facilities) =
            network.facilities().update(&network.roads().topology, rows, Scope::Ids(&[]), &watch).unwrap()
        else {
            panic!("no patch of the facilities")
        };
        let size = facilities.size();
        network.facilities.patch = Some(Rc::new(stored(facilities)));
        match index.index().repair(&network.roads(), &network.facilities(), 4, &mut RepairScratch::default(), &watch) {
            Ok(Repair::Patch(lists)) => size + lists.size(),
            _ => panic!("no patch of the index"),
        }
    };
    assert!(patch_sizes(200) < 2 * patch_sizes(20));
}

#[test]
fn ids_below_all_others_come_and_go_without_a_trace_in_the_patch() {
    let size_after = |count: i64| {
        let (mut network, mut size) = (town(30, 200, 4, &mut Rng::with_seed(7)).network(), 0);
        let ids: Vec<i64> = (1..=count).map(|n| -n).collect();
        let added = ids.iter().map(|&id| (network.facility_rows(&[(id, At::Vertex(5))]), &[][..]));
        for (rows, deleted) in added.chain([(Vec::new(), &ids[..])]).collect::<Vec<_>>() {
            let update =
                network.facilities().update(&network.roads().topology, rows, Scope::Ids(deleted), &Watch::never());
            let Ok(Update::Patch(patch)) = update else { panic!("no patch") };
            size = patch.size();
            network.facilities.patch = Some(Rc::new(stored(patch)));
        }
        size
    };
    assert_eq!(size_after(10), size_after(1));
}

#[test]
fn an_id_may_repeat_only_for_another_entrance() {
    let network = town(2, 0, 1, &mut Rng::with_seed(1)).network();
    let row = |entrance| FacilityRow {
        id: 7,
        entrance,
        place: network.place(At::Vertex(0)),
        footprint: Footprint::default(),
    };
    let build =
        |rows: &[FacilityRow]| Facilities::build(&network.roads().topology, rows.to_vec(), &Watch::never()).err();
    assert_eq!(build(&[row(1), row(0)]), None);
    assert_eq!(build(&[row(0), row(1), row(0)]), Some(Error::RepeatedFacility(7)));
}

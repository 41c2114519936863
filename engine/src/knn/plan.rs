//! Whether a call that has no current index should search, or first build or repair one.
//!
//! Nobody knows how many calls will follow. So searching goes on until it has cost as much as the
//! index would, counting earlier calls, and at most half of all the work is then wasted. A call that
//! is expected to pass that point does not start searching; one that passes it unexpectedly stops.

use super::estimate::Estimates;
use super::lists::Staleness;

/// Work that no caller notices: some two milliseconds.
const NEGLIGIBLE: u64 = 20_000;

/// The newest index of the same roads, which is out of date or too shallow.
#[derive(Debug, Clone, Copy)]
pub struct EarlierIndex {
    /// How many facilities each of its vertices lists.
    pub depth: usize,
    /// How far it is behind.
    pub staleness: Staleness,
}

/// The cheapest way to an index that serves a question.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Upkeep {
    /// Whether to repair the earlier index, rather than build a new one.
    pub is_repair: bool,
    /// The depth to build or repair to.
    pub depth: usize,
    /// The work that this is expected to take.
    pub work: u64,
}

impl Estimates {
    /// How to come by an index that serves the question.
    pub fn upkeep(&self, earlier: Option<EarlierIndex>) -> Upkeep {
        let build = |depth: usize| Upkeep { is_repair: false, depth, work: self.build(depth) };
        let Some(EarlierIndex { depth, staleness }) = earlier else { return build(self.k) };
        if depth < self.k {
            // Room to spare keeps a rising k from rebuilding at every call.
            return build(self.k.max(depth + depth / 2).min(self.facilities as usize));
        }
        // Depth that this call does not use is kept only where it costs next to nothing.
        let allowance = self.relisting(self.k, staleness).saturating_mul(2).max(2 * NEGLIGIBLE);
        let depth = if depth <= 16 * self.k && self.relisting(depth, staleness) <= allowance { depth } else { self.k };
        let repair = Upkeep { is_repair: true, depth, work: self.repair(depth, staleness) };
        if repair.work <= self.build(self.k).max(NEGLIGIBLE) { repair } else { build(self.k) }
    }

    /// The work that a call may spend on searching before it turns to the index, or `None` if it
    /// should do so at once. `unindexed_work` is what calls have spent since the index was current.
    pub fn search_budget(&self, upkeep: Upkeep, expected_work: u64, unindexed_work: u64) -> Option<u64> {
        let is_tiny = self.build(upkeep.depth) <= NEGLIGIBLE;
        Some(upkeep.work.saturating_sub(unindexed_work)).filter(|&budget| !is_tiny && expected_work < budget)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEW_YORK: f64 = 264_346.0;
    const ONE_MOVED: Staleness = Staleness { facilities: 2, edges: 0, patch_size: 0, is_renumbered: false };

    fn estimates(vertices: f64, facilities: f64, k: usize) -> Estimates {
        Estimates {
            vertices,
            facilities,
            k: k.min(facilities as usize),
            ball: f64::INFINITY,
            can_count: true,
            has_no_rivals: false,
        }
    }

    /// Networks from a hamlet to a continent, with few to many facilities, at every k.
    fn every_size() -> impl Iterator<Item = Estimates> {
        let networks = [10.0, 1e3, NEW_YORK, 1.4e7]
            .into_iter()
            .flat_map(|vertices| [1e-5, 1e-3, 1e-2, 1.0].map(move |share| (vertices, f64::ceil(vertices * share))));
        networks.flat_map(|(vertices, facilities)| [1, 10, 100, 1000].map(|k| estimates(vertices, facilities, k)))
    }

    fn searches_first(estimates: Estimates, earlier: Option<EarlierIndex>, expected_work: u64) -> bool {
        estimates.search_budget(estimates.upkeep(earlier), expected_work, 0).is_some()
    }

    #[test]
    fn no_run_of_calls_costs_more_than_twice_the_better_method() {
        for (estimates, batch) in every_size().flat_map(|estimates| [1, 100, 10_000].map(|batch| (estimates, batch))) {
            let stale = EarlierIndex { depth: estimates.k, staleness: ONE_MOVED };
            for upkeep in [None, Some(stale)].map(|earlier| estimates.upkeep(earlier)) {
                // The guess may be far too low, as where facilities crowd into one district.
                for actual in [1, 300].map(|factor| estimates.expansion(batch).saturating_mul(factor)) {
                    let (mut spent, mut has_index) = (0, false);
                    for calls in 1..2000u64 {
                        if !has_index {
                            let budget = estimates.search_budget(upkeep, estimates.expansion(batch), spent);
                            has_index = budget.is_none_or(|budget| actual > budget);
                            spent += actual.min(budget.unwrap_or(0)) + if has_index { upkeep.work } else { 0 };
                        }
                        let best = upkeep.work.min(calls.saturating_mul(actual));
                        assert!(spent <= 2 * best + NEGLIGIBLE, "{estimates:?}, {batch}, {calls}: {spent} for {best}");
                    }
                }
            }
        }
    }

    #[test]
    fn upkeep_serves_the_question_and_never_costs_much_more_than_a_build() {
        let changes = [(0, 0), (2, 0), (0, 1), (500, 40), (10_000_000, 0), (0, 10_000_000)];
        for (estimates, (facilities, edges)) in
            every_size().flat_map(|estimates| changes.map(|change| (estimates, change)))
        {
            for (depth, is_renumbered) in [(1, false), (10, false), (10, true), (1000, false), (1000, true)] {
                let staleness = Staleness { facilities, edges, patch_size: 0, is_renumbered };
                let upkeep = estimates.upkeep(Some(EarlierIndex { depth, staleness }));
                assert!(upkeep.depth >= estimates.k && (!upkeep.is_repair || upkeep.depth <= depth));
                assert!(upkeep.work <= (estimates.build(estimates.k) * 3 / 2).max(NEGLIGIBLE));
            }
        }
    }

    #[test]
    fn a_short_greatest_distance_spares_a_deep_index() {
        let deep = estimates(NEW_YORK, 2643.0, 1000);
        assert!(!searches_first(deep, None, deep.expansion(1)));
        for can_count in [true, false] {
            let near = Estimates { ball: 841.0, can_count, ..deep };
            assert!(searches_first(near, None, near.expansion(1)));
        }
    }

    #[test]
    fn a_repair_goes_only_as_deep_as_is_in_use() {
        let stores = estimates(NEW_YORK, 2643.0, 10);
        let depth_after = |depth| stores.upkeep(Some(EarlierIndex { depth, staleness: ONE_MOVED }));
        assert_eq!([10, 12, 100, 1000].map(|depth| depth_after(depth).depth), [10, 12, 10, 10]);
        assert!(depth_after(1000).is_repair);
    }

    #[test]
    fn one_change_is_repaired_at_once_but_a_fleet_that_has_all_moved_is_searched() {
        let stores = estimates(NEW_YORK, 2643.0, 10);
        assert!(
            searches_first(stores, None, stores.expansion(1)) && !searches_first(stores, None, stores.expansion(100))
        );
        assert!(!searches_first(stores, Some(EarlierIndex { depth: 10, staleness: ONE_MOVED }), stores.expansion(1)));

        let fleet = estimates(NEW_YORK, 5000.0, 3);
        let staleness = Staleness { facilities: 10_000, is_renumbered: true, ..ONE_MOVED };
        assert!(searches_first(fleet, Some(EarlierIndex { depth: 3, staleness }), fleet.searches(1)));
    }

    #[test]
    fn a_tiny_network_is_indexed_at_once() {
        assert!(!searches_first(estimates(100.0, 12.0, 3), None, 1));
    }
}

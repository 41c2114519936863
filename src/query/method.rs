//! The choice between `light` and `index`.
//!
//! An index that is there is always the quicker, and a small one is built at once. A large one is
//! built only when the searching that was done without it has cost as much as building it.

use brknn_engine::{Estimates, FacilityIx, Question, Scratch, Solver};

use super::Query;
use super::index::IndexStorage;
use crate::error::Result;
use crate::local::{Local, backend_local};
use crate::settings::{METHOD, Method};

/// An index with this many entries in its lists takes some ten seconds to build.
const SMALL_INDEX: usize = 32_000_000;

backend_local! {
    /// The scratch space is taken out while it is in use, since reading a view can lead to another call.
    static SCRATCH: Option<Scratch>;
}

/// What a solver is wanted for.
#[derive(Clone, Copy)]
pub enum Work<'a> {
    /// The zones of these facilities, which become its batch.
    Zones(&'a [FacilityIx]),
    /// The nearest facilities of about this many places.
    Places(u64),
}

pub struct Solving<'a> {
    pub solver: Solver<'a>,
    /// The vertices that the zones are expected to have, unless they have been found already.
    pub(super) expected_zone: Option<u64>,
}

enum Choice {
    Index(IndexStorage),
    /// The search is given up for the index if finding the zones takes more than this work.
    Light(u64),
}

impl Query<'_> {
    pub fn solve(
        &mut self,
        question: Question,
        work: Work,
        mut body: impl FnMut(&mut Self, &mut Solving) -> Result<()>,
    ) -> Result<()> {
        let estimates = Estimates::new(&self.roads, &self.facilities, question.k);
        let (batch, light_work) = match work {
            Work::Zones([]) => return Ok(()),
            Work::Zones(batch) => (batch, estimates.expansion(batch.len())),
            Work::Places(count) => (&[][..], estimates.searches(count)),
        };
        let mut choice = self.choose(question.k, light_work, estimates.index_build())?;
        let mut scratch = SCRATCH.edit(Option::take).unwrap_or_default();
        loop {
            let (index, budget) = match &choice {
                Choice::Index(storage) => (Some(storage.open()?), None),
                Choice::Light(budget) => (None, Some(*budget)),
            };
            // The expected work is recorded first, so that calls that time out add up too.
            let records_work = index.is_none() && METHOD.get() == Method::Auto;
            if records_work {
                self.layers.facility_lease.add_unindexed_work(light_work);
            }
            let mut solver = Solver::new(self.roads, self.facilities, index, question, &mut scratch, self.watch)?;
            for &facility in batch {
                self.watch.spend(1)?;
                solver.ask_about(facility)?;
            }
            let is_within_budget = budget.map_or(Ok(true), |budget| solver.find_zones(budget))?;
            let mut solving = Solving { solver, expected_zone: index.map(|_| estimates.zone_vertices(batch.len())) };
            if is_within_budget {
                body(self, &mut solving)?;
            }
            let counters = solving.solver.counters();
            self.stats.add(counters);
            self.stats.method = Some(if index.is_some() { "index" } else { "light" });
            if records_work {
                let work = counters.vertices_expanded + counters.vertices_searched;
                self.layers.facility_lease.add_unindexed_work(work.saturating_sub(light_work));
            }
            if is_within_budget {
                SCRATCH.edit(|kept| *kept = Some(scratch));
                return Ok(());
            }
            choice = self.build_index(question.k, true)?;
        }
    }

    fn choose(&mut self, k: usize, light_work: u64, index_work: u64) -> Result<Choice> {
        let method = METHOD.get();
        if method == Method::Light {
            return Ok(Choice::Light(u64::MAX));
        } else if let Some(storage) = self.resident_index(k) {
            return Ok(Choice::Index(storage));
        }
        let budget = index_work.saturating_sub(self.layers.facility_lease.unindexed_work());
        let is_small = self.roads.vertex_count() * k.min(self.facilities.count()) <= SMALL_INDEX;
        if method == Method::Index || is_small || light_work >= budget {
            self.build_index(k, method == Method::Index || light_work >= index_work)
        } else {
            Ok(Choice::Light(budget))
        }
    }

    fn build_index(&mut self, k: usize, pays_at_once: bool) -> Result<Choice> {
        Ok(self.obtain_index(k, pays_at_once)?.map_or(Choice::Light(u64::MAX), Choice::Index))
    }
}

//! The choice between `light` and `index`. An index that is current is always used; without one,
//! the engine's [`Estimates`] say when making it pays.

use brknn_engine::{Demand, Error as Engine, Estimates, FacilityIx, Neighbour, Place, Question, Scratch, Solver};

use super::Query;
use super::index::Indexer;
use crate::error::Result;
use crate::local::{backend_local, lend};
use crate::settings::{METHOD, Method};

backend_local! {
    static SCRATCH: Option<Scratch>;
}

/// Lends the backend's scratch space to `body`.
pub(super) fn with_scratch(body: impl FnOnce(&mut Scratch) -> Result<()>) -> Result<()> {
    lend(&SCRATCH, body)
}

/// What a solver is wanted for.
#[derive(Clone, Copy)]
pub enum Work<'a> {
    /// The zones of these facilities, which become its batch.
    Zones(&'a [FacilityIx]),
    /// The nearest facilities of about this many places, by the methods of [`Solving`].
    Places(u64),
}

pub struct Solving<'a> {
    pub solver: Solver<'a>,
    /// The vertices that the zones are expected to have, unless they have been found already.
    pub(super) expected_zone: Option<u64>,
    indexer: &'a Indexer<'a>,
}

impl Solving<'_> {
    /// As [`Solver::nearest`], but turns to the index if searching proves too slow.
    pub fn nearest(&mut self, places: &[Place], mut found: impl FnMut(usize, &[Neighbour])) -> Result<()> {
        let mut done = 0;
        self.within_budget(|solver| {
            solver.nearest(&places[done..], |_, neighbours| {
                found(done, neighbours);
                done += 1;
            })
        })
    }

    /// As [`Solver::add_demand`], but turns to the index if searching proves too slow.
    pub fn add_demand(
        &mut self,
        objects: impl Iterator<Item = (Place, f64)> + Clone,
        demand: &mut Vec<Demand>,
    ) -> Result<()> {
        let start = demand.len();
        self.within_budget(|solver| solver.add_demand(objects.clone().skip(demand.len() - start), demand))
    }

    /// As [`Solver::count_won`], but turns to the index if searching proves too slow.
    pub fn count_won<'s>(
        &mut self,
        sites: impl Iterator<Item = &'s [Place]> + Clone,
        demand: &mut [Demand],
        won: &mut [f64],
    ) -> Result<()> {
        self.within_budget(|solver| solver.count_won(sites.clone(), demand, won))
    }

    fn within_budget(&mut self, mut work: impl FnMut(&mut Solver) -> brknn_engine::Result<()>) -> Result<()> {
        match work(&mut self.solver) {
            Err(Engine::OverBudget) => self.stop_searching().and_then(|()| Ok(work(&mut self.solver)?)),
            outcome => Ok(outcome?),
        }
    }

    /// Goes on with an index, or without a budget if there is no room for one.
    fn stop_searching(&mut self) -> Result<()> {
        self.solver.limit_searches(u64::MAX);
        self.indexer.obtain(true)?.map_or(Ok(()), |index| Ok(self.solver.use_index(index)?))
    }
}

impl Query<'_> {
    pub fn solve(
        &mut self,
        question: Question,
        work: Work,
        body: impl FnOnce(&mut Self, &mut Solving) -> Result<()>,
    ) -> Result<()> {
        let estimates = Estimates::new(&self.roads, &self.facilities, &question);
        let (batch, expected_work) = match work {
            Work::Zones([]) => return Ok(()),
            Work::Zones(batch) => (batch, estimates.expansion(batch.len())),
            Work::Places(count) => (&[][..], estimates.searches(count)),
        };
        let indexer = Indexer::new(self, estimates, question.k);
        let (index, budget) = match METHOD.get() {
            Method::Light => (None, None),
            Method::Index => (indexer.obtain(true)?, None),
            Method::Auto => indexer.obtain_if_it_pays(expected_work)?,
        };
        // The expected work is recorded first, so that calls that time out add up too.
        let ledger = budget.map(|_| &self.layers.facility_lease);
        if let Some(lease) = ledger {
            lease.edit_unindexed_work(|work| work.saturating_add(expected_work));
        }

        with_scratch(|scratch| {
            let solver = Solver::new(self.roads, self.facilities, index, question, scratch, self.watch)?;
            let mut solving = Solving { solver, expected_zone: None, indexer: &indexer };
            for &facility in batch {
                self.watch.spend(1)?;
                solving.solver.ask_about(facility)?;
            }
            let budget = budget.unwrap_or(u64::MAX);
            if batch.is_empty() {
                solving.solver.limit_searches(budget);
            } else if index.is_none() && !solving.solver.find_zones(budget)? {
                solving.stop_searching()?;
            }
            solving.expected_zone = solving.solver.has_index().then(|| estimates.zone_vertices(batch.len()));
            body(self, &mut solving)?;

            let (counters, has_index) = (solving.solver.counters(), solving.solver.has_index());
            if let Some(lease) = ledger.filter(|_| !has_index) {
                lease.edit_unindexed_work(|work| work.saturating_sub(expected_work).saturating_add(counters.work()));
            }
            self.stats.add(counters);
            self.stats.method = Some(if has_index { "index" } else { "light" });
            indexer.add_to(&mut self.report);
            Ok(())
        })
    }
}

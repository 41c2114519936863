//! The choice between `light` and `index`. An index that is current is always used; without one,
//! the engine's [`Estimates`] say when making it pays.

use std::cell::Cell;

use brknn_engine::{
    Demand, Error as Engine, Estimates, FacilityIx, Neighbour, Question, Scratch, SearchScratch, Solver, Stop,
    add_demand, count_won,
};

use super::context::Query;
use crate::error::Result;
use crate::layers::Indexer;
use crate::local::{Local, backend_local, lend};
use crate::settings::{METHOD, Method};

backend_local! {
    static SCRATCH: Option<Scratch>;
    static SEARCH_SCRATCH: Option<SearchScratch>;
}

/// Lends the backend's scratch space to a search that needs no solver.
pub fn with_search_scratch(body: impl FnOnce(&mut SearchScratch) -> Result<()>) -> Result<()> {
    lend(&SEARCH_SCRATCH, body)
}

/// What a solver is wanted for.
#[derive(Clone, Copy)]
pub enum Work<'a> {
    /// The zones of these facilities, which become its batch. There is at least one.
    Zones(&'a [FacilityIx]),
    /// The nearest facilities of about this many places, by the methods of [`Solving`].
    Places(u64),
}

/// What a solver borrows for one call.
pub struct Plan<'a> {
    question: Question,
    estimates: Estimates,
    indexer: Indexer<'a>,
    /// It goes back to the backend if the call succeeds. A failure frees it.
    scratch: Scratch,
    has_succeeded: Cell<bool>,
}

impl<'a> Plan<'a> {
    pub fn new(query: &Query<'a>, question: Question) -> Result<Self> {
        let estimates = Estimates::new(query.roads, &query.facilities, &question);
        let indexer = Indexer::new(query.layers, estimates, question.k, query.watch)?;
        let scratch = SCRATCH.edit(Option::take).unwrap_or_default();
        Ok(Self { question, estimates, indexer, scratch, has_succeeded: Cell::new(false) })
    }

    /// Chooses a method for `work`, and finds or builds the index if that is the one.
    pub fn start(&mut self, query: &Query<'a>, work: Work) -> Result<Solving<'_>> {
        let Self { question, estimates, indexer, scratch, has_succeeded } = self;
        let (batch, expected_work) = match work {
            Work::Zones(batch) => (batch, estimates.expansion(batch.len())),
            Work::Places(count) => (&[][..], estimates.searches(count)),
        };
        let (index, budget) = match METHOD.get() {
            Method::Light => (None, None),
            Method::Index => (indexer.obtain(true)?, None),
            Method::Auto => indexer.obtain_if_it_pays(expected_work)?,
        };
        // The expected work is recorded first, so that calls that time out add up too.
        let recorded_work = budget.map(|_| expected_work);
        if budget.is_some() {
            query.layers.facility_lease.edit_unindexed_work(|work| work.saturating_add(expected_work));
        }
        let solver = Solver::new(query.roads, query.facilities, index, *question, scratch, query.watch)?;
        let mut solving = Solving { solver, expected_zone: None, indexer, recorded_work, has_succeeded };
        for &facility in batch {
            query.watch.spend(1)?;
            solving.solver.ask_about(facility)?;
        }
        let budget = budget.unwrap_or(u64::MAX);
        if batch.is_empty() {
            solving.solver.limit_searches(budget);
        } else if index.is_none() && !solving.solver.find_zones(budget)? {
            solving.stop_searching()?;
        }
        solving.expected_zone = solving.solver.has_index().then(|| estimates.zone_vertices(batch.len()));
        Ok(solving)
    }
}

impl Drop for Plan<'_> {
    fn drop(&mut self) {
        if self.has_succeeded.get() {
            SCRATCH.edit(|kept| *kept = Some(std::mem::take(&mut self.scratch)));
        }
    }
}

pub struct Solving<'a> {
    pub solver: Solver<'a>,
    /// The vertices that the zones are expected to have, unless they have been found already.
    pub(super) expected_zone: Option<u64>,
    indexer: &'a Indexer<'a>,
    /// The expected work, if it has been added to the searching that all backends have recorded.
    recorded_work: Option<u64>,
    has_succeeded: &'a Cell<bool>,
}

impl Solving<'_> {
    /// As [`Solver::nearest`], but turns to the index if searching proves too slow.
    pub fn nearest(&mut self, places: &[Stop], mut found: impl FnMut(usize, &[Neighbour])) -> Result<()> {
        let mut done = 0;
        self.within_budget(|solver| {
            solver.nearest(&places[done..], &mut |_, neighbours| {
                found(done, neighbours);
                done += 1;
            })
        })
    }

    /// As [`add_demand`], but turns to the index if searching proves too slow.
    pub fn add_demand(
        &mut self,
        objects: impl Iterator<Item = (Stop, f64)> + Clone,
        demand: &mut Vec<Demand>,
    ) -> Result<()> {
        let start = demand.len();
        self.within_budget(|solver| add_demand(solver, &mut objects.clone().skip(demand.len() - start), demand))
    }

    /// As [`count_won`], but turns to the index if searching proves too slow.
    pub fn count_won(&mut self, sites: &[&[Stop]], demand: &mut [Demand], won: &mut [f64]) -> Result<()> {
        self.within_budget(|solver| count_won(solver, sites, demand, won))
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

    /// Records what the solver did.
    pub fn finish(self, query: &mut Query) {
        let (counters, has_index) = (self.solver.counters(), self.solver.has_index());
        if let Some(expected) = self.recorded_work.filter(|_| !has_index) {
            let corrected = |work: u64| work.saturating_sub(expected).saturating_add(counters.work());
            query.layers.facility_lease.edit_unindexed_work(corrected);
        }
        query.stats.add(counters);
        query.stats.method = Some(if has_index { "index" } else { "light" });
        self.indexer.add_to(&mut query.report);
        self.has_succeeded.set(true);
    }
}

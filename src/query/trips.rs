//! The choice between searching and the hierarchy. `auto` searches until all that searching would have paid for it.

use std::cell::OnceCell;

use brknn_engine::{Error as Engine, TripEstimates, TripScratch, Trips, Watch, vertices_within};

use super::context::Query;
use crate::error::{Error, Result};
use crate::layers::{HierarchyMaker, open_hierarchy};
use crate::local::{backend_local, lend};
use crate::settings::{METHOD, Method};
use crate::store::Lease;

backend_local! {
    static SCRATCH: Option<TripScratch>;
}

/// What a call asks for: `count` matrices of one size. A distance is a matrix of one by one, and so is each leg of a route.
#[derive(Clone, Copy)]
pub struct TripWork {
    pub count: usize,
    /// The origins and the destinations of each.
    pub size: [usize; 2],
    pub max_distance: Option<f64>,
}

impl TripWork {
    pub fn pairs(count: usize) -> Self {
        Self { count, size: [1, 1], max_distance: None }
    }
}

/// Runs `body` with the method that suits `work`. If searching proves too slow, `body` gets [`Engine::OverBudget`], and is
/// run again to go on from where it was.
pub fn with_trips(
    query: &mut Query,
    work: TripWork,
    watch: &Watch,
    body: &mut dyn FnMut(&mut Trips) -> Result<()>,
) -> Result<()> {
    let (maker, estimates) =
        (HierarchyMaker { layers: query.layers, roads: query.roads }, TripEstimates::new(query.roads));
    let (size, radii) = (work.size.map(|count| count as u64), &query.layers.network.stored.definition.radii);
    let reach = work.max_distance.map_or(f64::INFINITY, |cost| vertices_within(radii, cost));
    let (climbing, is_climbing_quicker) =
        (work.count as u64 * estimates.climbing(size), estimates.climbing(size) <= estimates.searching(size, reach));
    let (lease, budget) = match METHOD.get() {
        Method::Light => (None, None),
        Method::Index => (maker.obtain(&mut query.report)?, None),
        Method::Auto => match maker.find()? {
            Some(lease) if is_climbing_quicker => (Some(lease), None),
            Some(_) => (None, Some(2 * climbing)),
            None => match maker.expected_work(&estimates)?.saturating_sub(maker.edit_wasted_work(|work| work)) {
                0 if is_climbing_quicker => (maker.obtain(&mut query.report)?, None),
                unpaid => (None, Some(unpaid + 2 * climbing)),
            },
        },
    };
    let (first, second) = (lease, OnceCell::new());
    lend(&SCRATCH, |scratch| {
        let mut call = Call { trips: Trips::new(query.roads, scratch, watch), maker: budget.map(|_| &maker), climbing };
        call.go_on_with(first.as_ref())?;
        call.trips.limit_searches(budget.unwrap_or(u64::MAX));
        match body(&mut call.trips) {
            Err(Error::Engine(Engine::OverBudget)) => {
                call.maker = None;
                let lease = maker.obtain(&mut query.report)?;
                call.go_on_with(second.get_or_init(|| lease).as_ref())?;
                body(&mut call.trips)?;
            }
            outcome => outcome?,
        }
        let [searches, settled] = call.trips.searched();
        (query.stats.searches, query.stats.vertices_searched) = (searches, settled);
        query.stats.method = Some(if call.trips.has_hierarchy() { "index" } else { "light" });
        Ok(())
    })
}

/// Records the searching that a hierarchy would have spared, also if the call times out.
struct Call<'a> {
    trips: Trips<'a>,
    /// Set while `auto` searches.
    maker: Option<&'a HierarchyMaker<'a>>,
    /// The work that the call would take with a hierarchy.
    climbing: u64,
}

impl<'a> Call<'a> {
    /// Goes on with the hierarchy of `lease`, or without a budget if there is none.
    fn go_on_with(&mut self, lease: Option<&'a Lease>) -> Result<()> {
        self.trips.limit_searches(u64::MAX);
        if let Some(hierarchy) = lease.map(open_hierarchy).transpose()?.flatten() {
            self.trips.use_hierarchy(hierarchy);
        }
        Ok(())
    }
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        let wasted = self.trips.searched()[1].saturating_sub(self.climbing);
        if let Some(maker) = self.maker.filter(|_| wasted > 0) {
            maker.edit_wasted_work(|work| work.saturating_add(wasted));
        }
    }
}

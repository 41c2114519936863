//! One call's work: which method answers it, how its objects are read, and what it did.

mod access;
mod answers;
mod index;
mod method;
mod objects;
mod sites;
pub mod stats;

use brknn_engine::{Facilities, FacilityIx, Grow, Lookup, Question, Roads, Watch};

pub use self::method::{Solving, Work};
use self::stats::Stats;
use crate::cache::progress;
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::layers::{BuildReport, Layers};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::guc;
use crate::settings;

pub struct Query<'a> {
    pub layers: &'a Layers<'a>,
    pub roads: Roads<'a>,
    pub facilities: Facilities<'a>,
    pub watch: &'a Watch<'a>,
    pub report: BuildReport,
    pub stats: Stats,
}

/// The facilities that a call asks about, each once.
#[derive(Default)]
pub struct Batch {
    /// The facilities that are on the network. A facility's position here and in `ids` is its slot.
    pub placed: Vec<FacilityIx>,
    pub ids: Vec<i64>,
    pub left_out: Vec<i64>,
}

pub fn question(k: usize, max_distance: Option<f64>) -> Question {
    Question { k, max_distance, ablations: settings::ablations() }
}

/// Runs `body` on the network's current layers, and then warns of the rows that were left out.
///
/// `tables` are the objects, sites or places that `body` reads.
pub fn run(network: &Network, tables: &[&Table], body: impl FnOnce(&mut Query) -> Result<()>) -> Result<()> {
    let answer = || {
        let mut report = BuildReport::default();
        let layers = Layers::current(network, &mut report)?;
        let (roads, facilities) = (layers.roads()?, layers.facilities()?);
        progress::watched(|watch| {
            let mut query = Query { layers: &layers, roads, facilities, watch, report, stats: Stats::default() };
            body(&mut query)?;
            query.report.left_out.warn();
            stats::record(Stats {
                built: query.report.built.iter().map(|layer| layer.name()).collect(),
                ..query.stats
            });
            Ok(())
        })
    };
    guc::without_jit(|| network.with_usable_snapshot(tables, answer))
}

impl Query<'_> {
    pub fn batch(&mut self, mut ids: Vec<i64>) -> Result<Batch> {
        brknn_engine::sort(&mut ids, self.watch)?;
        ids.dedup();
        // A rebuild in this call has counted them already.
        let is_counted = self.report.left_out.has(Role::Facilities);
        let mut batch = Batch::default();
        for id in ids {
            self.watch.spend(16)?;
            match self.facilities.find(id) {
                Lookup::Placed(facility) => {
                    batch.placed.try_push(facility)?;
                    batch.ids.try_push(id)?;
                }
                Lookup::LeftOut(reason) => {
                    batch.left_out.try_push(id)?;
                    if !is_counted {
                        self.report.left_out.add(Role::Facilities, Some(id), reason);
                    }
                }
                Lookup::Unknown => {
                    return Err(Error::UnknownFacility { id, network: self.layers.network.stored.name.clone() });
                }
            }
        }
        Ok(batch)
    }
}

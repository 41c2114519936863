//! One call's work: which method answers it, how its objects are read, and what it did.

mod access;
mod index;
mod method;
mod objects;
pub mod stats;

use brknn_engine::{Facilities, FacilityIx, Grow, Lookup, Question, Roads, Watch};

pub use self::method::{Solving, Work};
pub use self::objects::Objects;
use self::stats::Stats;
use crate::cache::progress;
use crate::error::{Error, Result};
use crate::network::mapping::Role;
use crate::network::{Journal, Layers, Network};
use crate::pg::session;
use crate::settings;

pub struct Query<'a> {
    pub layers: &'a Layers<'a>,
    pub roads: Roads<'a>,
    pub facilities: Facilities<'a>,
    pub watch: &'a Watch<'a>,
    pub journal: Journal,
    pub stats: Stats,
}

/// The facilities that a call asks about, each once.
#[derive(Default)]
pub struct Batch {
    /// By slot.
    pub placed: Vec<FacilityIx>,
    pub ids: Vec<i64>,
    pub left_out: Vec<i64>,
}

pub fn question(k: usize, max_distance: Option<f64>) -> Question {
    Question { k, max_distance, ablations: settings::ablations() }
}

/// Runs `body` on the network's current layers, and then warns of the rows that were left out.
pub fn run(network: &Network, body: impl FnOnce(&mut Query) -> Result<()>) -> Result<()> {
    session::without_jit(|| {
        let mut journal = Journal::default();
        let layers = Layers::current(network, &mut journal)?;
        let (roads, facilities) = (layers.roads()?, layers.facilities()?);
        progress::watched(|watch| {
            let mut query = Query { layers: &layers, roads, facilities, watch, journal, stats: Stats::default() };
            body(&mut query)?;
            query.journal.left_out.warn();
            stats::record(Stats {
                built: query.journal.built.iter().map(|layer| layer.name()).collect(),
                ..query.stats
            });
            Ok(())
        })
    })
}

impl Query<'_> {
    pub fn batch(&mut self, mut ids: Vec<i64>) -> Result<Batch> {
        brknn_engine::sort(&mut ids, self.watch)?;
        ids.dedup();
        // A rebuild in this call has counted them already.
        let is_counted = self.journal.left_out.has(Role::Facilities);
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
                        self.journal.left_out.add(Role::Facilities, Some(id), reason);
                    }
                }
                Lookup::Unknown => {
                    return Err(Error::UnknownFacility { id, network: self.layers.network.entry.name.clone() });
                }
            }
        }
        Ok(batch)
    }
}

//! One call's work: which method answers it, how its objects are read, and what it did.

mod access;
mod answers;
mod areas;
mod batch;
pub mod check;
mod choice;
mod index;
mod method;
mod near;
mod objects;
mod on_edges;
mod routes;
mod sites;
pub mod stats;
pub mod sync;
mod weights;

use brknn_engine::{Facilities, Question, Roads, Watch};

pub use self::areas::AreaQuestion;
pub use self::batch::Batch;
pub use self::choice::Chosen;
pub use self::method::{Solving, Work};
pub use self::on_edges::{RowPosition, Stretch};
pub use self::routes::Way;
use self::stats::Stats;
use crate::cache::progress;
use crate::columns::Role;
use crate::error::{Error, Result, Twin, about_network};
use crate::layers::{BuildReport, Layers};
use crate::network::Network;
use crate::network::table::Table;
use crate::pg::guc;
use crate::read::{Codes, RoadIds};
use crate::settings;

pub struct Query<'a> {
    pub layers: &'a Layers<'a>,
    pub roads: Roads<'a>,
    pub facilities: Facilities<'a>,
    pub road_ids: RoadIds<'a>,
    pub facility_ids: Codes<'a>,
    /// Set where the caller's ids are `bigint`, so that others must be refused.
    pub twin: Option<Twin>,
    pub watch: &'a Watch<'a>,
    pub report: BuildReport,
    pub stats: Stats,
}

pub fn question(k: usize, max_distance: Option<f64>) -> Question {
    Question { k, max_distance, ablations: settings::ablations() }
}

/// Runs `body` on the network's current layers, and then warns of the rows that were left out.
///
/// `tables` are the objects, sites or places that `body` reads.
pub fn run(network: &Network, tables: &[&Table], body: impl FnOnce(&mut Query) -> Result<()>) -> Result<()> {
    network.with_usable_snapshot(tables, || run_locked(network, tables, body))
}

/// The same, for a caller that is inside [`Network::with_usable_snapshot`].
pub fn run_locked(network: &Network, tables: &[&Table], body: impl FnOnce(&mut Query) -> Result<()>) -> Result<()> {
    let answer = || {
        let mut report = BuildReport::default();
        let layers = Layers::current(network, &mut report)?;
        let (roads, facilities) = (layers.roads()?, layers.facilities()?);
        let road_ids = RoadIds::open(layers.road_lease.bytes())?;
        let facility_ids = Codes::of_facilities(&layers.facility_lease)?;
        progress::watched(|watch| {
            let mut query = Query {
                layers: &layers,
                roads,
                facilities,
                road_ids,
                facility_ids,
                twin: None,
                watch,
                report,
                stats: Stats::default(),
            };
            body(&mut query)?;
            query.warn(tables)?;
            stats::record(Stats {
                built: query.report.built.iter().map(|layer| layer.name()).collect(),
                patched: query.report.patched.iter().map(|layer| layer.name()).collect(),
                ..query.stats
            });
            Ok(())
        })
    };
    guc::without_jit(|| about_network(&network.stored.name, answer))
        .map_err(|error| check::with_remedy(network, tables, error))
}

impl Query<'_> {
    /// Refuses ids that the caller cannot take. All count, so that it does not matter which of them a call meets.
    fn require_fitting(&self, codes: Codes, role: Role) -> Result<()> {
        match self.twin.zip(codes.first_not_whole()) {
            Some((twin, id)) => Err(Error::NeedsTwin { twin, role, id: Some(id.to_string()) }),
            None => Ok(()),
        }
    }
}

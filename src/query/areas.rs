//! The land of each facility, as polygons.

use brknn_engine::{Areas, Catchment, MultiPolygon, Snapper};

use super::{Batch, Query, Work};
use crate::cache::progress;
use crate::error::{AreaError, Result};
use crate::pg::id::Id;

/// The margin of a network that has no `max_snap_distance`.
const DEFAULT_MARGIN: f64 = 1000.0;

/// The arguments of `brknn_areas` that decide its polygons.
#[derive(Clone, Copy)]
pub struct AreaQuestion {
    /// `None` asks for isochrones.
    pub k: Option<usize>,
    pub max_distance: Option<f64>,
    pub margin: Option<f64>,
    pub resolution: f64,
}

impl Query<'_> {
    /// Gives `sink` each facility of the batch and its area.
    pub fn areas(
        &mut self,
        batch: &Batch,
        AreaQuestion { k, max_distance, margin, resolution }: AreaQuestion,
        mut sink: impl FnMut(Id, &MultiPolygon) -> Result<()>,
    ) -> Result<()> {
        let (network, roads) = (&self.layers.network.stored, self.roads);
        if roads.edge_count() == 0 {
            return Ok(());
        }
        let no_coordinates = || AreaError::NoCoordinates(network.name.clone());
        let lease = self.layers.snapper(&mut self.report)?.ok_or_else(no_coordinates)?;
        let snapper = Snapper::open(lease.bytes())?;
        let margin = margin.or(network.definition.max_snap_distance).unwrap_or(DEFAULT_MARGIN);
        let mut draw_all = |catchment: Catchment| {
            progress::reported(&network.name, "areas", |watch| -> Result<()> {
                let mut areas = Areas::new(roads, snapper, catchment, margin, watch);
                // All are measured first, so that a refusal is quick and names a resolution that suits them all.
                watch.begin("measuring areas", batch.placed.len())?;
                let mut finest = 0f64;
                for &facility in &batch.placed {
                    finest = finest.max(areas.finest_resolution(facility)?);
                    watch.advance(64)?;
                }
                if resolution < finest {
                    return Err(AreaError::TooFine { resolution, finest }.into());
                }
                watch.begin("drawing areas", batch.placed.len())?;
                for (&facility, &id) in batch.placed.iter().zip(&batch.ids) {
                    sink(id, &areas.draw(facility, resolution)?)?;
                    watch.advance(64)?;
                }
                Ok(())
            })
        };
        match k {
            Some(k) => self.solve(super::question(k, max_distance), Work::Zones(&batch.placed), |_, solving| {
                draw_all(Catchment::Nearest(&mut solving.solver))
            }),
            None => draw_all(Catchment::Within(self.facilities, max_distance)),
        }
    }
}

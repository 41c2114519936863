//! Makes the roads.

use brknn_engine::{Roads, Update, Watch};

use super::BuildReport;
use super::derive::{Earlier, Recipe};
use crate::error::Result;
use crate::network::Network;
use crate::read;

pub struct RoadRecipe<'a>(pub &'a Network);

impl Recipe for RoadRecipe<'_> {
    fn read(&self, earlier: Option<Earlier>, watch: &Watch, report: &mut BuildReport) -> Result<Update> {
        match earlier {
            Some(Earlier { lease, ids, .. }) => read::road_update(self.0, lease, ids, watch, &mut report.roads),
            None => read::road_base(self.0, watch, &mut report.roads).map(Update::Base),
        }
    }

    fn counts(&self, base: &[u8], _patch: Option<&[u8]>) -> Result<[usize; 2]> {
        let roads = Roads::open(base)?;
        Ok([roads.vertex_count(), roads.edge_count()])
    }
}

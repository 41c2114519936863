//! Makes the facilities.

use brknn_engine::{Facilities, Update, Watch};

use super::derive::{Earlier, Recipe};
use super::{BuildReport, snapper};
use crate::cache::Lease;
use crate::error::Result;
use crate::network::Network;
use crate::read::{self, Locator};

pub struct FacilityRecipe<'a> {
    pub network: &'a Network,
    pub roads: &'a Lease,
}

impl Recipe for FacilityRecipe<'_> {
    fn read(&self, earlier: Option<Earlier>, watch: &Watch, report: &mut BuildReport) -> Result<Update> {
        let Self { network, roads } = *self;
        let snapper = snapper::obtain_for(network, roads, &network.facilities, report)?;
        let locator = Locator::open(roads, snapper.as_ref())?;
        let left_out = &mut report.left_out;
        match earlier {
            Some(Earlier { lease, placed_on, ids }) => {
                read::facility_update(network, &locator, lease, placed_on, ids, watch, left_out)
            }
            None => read::facility_base(network, &locator, watch, left_out).map(Update::Base),
        }
    }

    fn counts(&self, base: &[u8], patch: Option<&[u8]>) -> Result<[usize; 2]> {
        let base = Facilities::open(base)?;
        Ok([patch.map_or(Ok(base), |patch| base.patched(patch))?.count(), 0])
    }
}

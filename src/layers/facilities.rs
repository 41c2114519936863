//! Makes the facilities.

use brknn_engine::{Facilities, Update, Watch};

use super::derive::{Earlier, Recipe};
use super::{BuildReport, snapper};
use crate::cache::Lease;
use crate::error::Result;
use crate::network::Network;
use crate::read::{self, Codes, Locator};

pub struct FacilityRecipe<'a> {
    pub network: &'a Network,
    pub roads: &'a Lease,
}

impl Recipe for FacilityRecipe<'_> {
    fn read(&self, earlier: Option<Earlier>, watch: &Watch, report: &mut BuildReport) -> Result<Update> {
        let Self { network, roads } = *self;
        let snapper = snapper::obtain(network, roads, &network.facilities, report)?;
        let locator = Locator::open(roads, snapper.as_ref())?;
        let codes = earlier.map_or(Ok(Codes::default()), |earlier| Codes::of_facilities(earlier.lease.bytes()))?;
        let (rows, dictionary) = network.as_owner(&network.facilities, || {
            read::facilities(&network.facilities, &locator, codes, watch, &mut report.left_out)
        })?;
        dictionary.finish(Facilities::build(&locator.roads, rows, watch)).map(Update::Base)
    }

    fn counts(&self, base: &[u8], _patch: Option<&[u8]>) -> Result<[usize; 2]> {
        Ok([Facilities::open(base)?.count(), 0])
    }
}

//! From the ids that a call asks about to the network's facilities.

use brknn_engine::{FacilityIx, Grow, Lookup};

use super::context::Query;
use crate::columns::Role;
use crate::error::{Error, Result};
use crate::pg::value::id::Id;

/// The facilities that a call asks about, each once.
#[derive(Default)]
pub struct Batch<'a> {
    /// The facilities that are on the network. A facility's position here and in `ids` is its slot.
    pub placed: Vec<FacilityIx>,
    pub ids: Vec<Id<'a>>,
    pub left_out: Vec<Id<'a>>,
}

impl<'a> Batch<'a> {
    pub fn of(query: &mut Query<'a>, ids: &[Id]) -> Result<Self> {
        let (network, known) = (query.layers.network, query.facility_ids);
        query.require_fitting(Role::Facilities)?;
        let unknown = |id: Id| Error::UnknownFacility { id: id.to_string(), network: network.stored.name.clone() };
        let (kind, mut codes) = (query.facility_id_type(), Vec::new());
        for &id in ids {
            query.watch.spend(4)?;
            codes.try_push(kind.cast(id).and_then(|id| known.code(id)).ok_or_else(|| unknown(id))?)?;
        }
        brknn_engine::sort(&mut codes, query.watch)?;
        codes.dedup();

        // A rebuild in this call has counted them already.
        let is_counted = query.report.left_out.has(Role::Facilities);
        let mut batch = Self::default();
        for code in codes {
            query.watch.spend(16)?;
            let id = known.id(code);
            match query.facilities.find(code) {
                Lookup::Placed(facility) => {
                    batch.placed.try_push(facility)?;
                    batch.ids.try_push(id)?;
                }
                Lookup::LeftOut(reason) => {
                    batch.left_out.try_push(id)?;
                    if !is_counted {
                        query.report.left_out.add(Role::Facilities, Some(id), reason);
                    }
                }
                Lookup::Unknown => return Err(unknown(id)),
            }
        }
        Ok(batch)
    }
}

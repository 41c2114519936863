//! From the ids that a call asks about to the network's facilities.

use brknn_engine::{FacilityIx, Grow, Lookup};

use super::Query;
use crate::columns::{Field, Role};
use crate::error::{Error, Result};
use crate::pg::id::Id;
use crate::read::id_type;

/// The facilities that a call asks about, each once.
#[derive(Default)]
pub struct Batch<'a> {
    /// The facilities that are on the network. A facility's position here and in `ids` is its slot.
    pub placed: Vec<FacilityIx>,
    pub ids: Vec<Id<'a>>,
    pub left_out: Vec<Id<'a>>,
}

impl<'a> Query<'a> {
    pub fn batch(&mut self, ids: &[Id]) -> Result<Batch<'a>> {
        let (network, known) = (self.layers.network, self.facility_ids);
        self.require_fitting(known, Role::Facilities)?;
        let unknown = |id: Id| Error::UnknownFacility { id: id.to_string(), network: network.stored.name.clone() };
        let (kind, mut codes) = (id_type(&network.facilities, Field::Id), Vec::new());
        for &id in ids {
            self.watch.spend(4)?;
            codes.try_push(kind.cast(id).and_then(|id| known.code(id)).ok_or_else(|| unknown(id))?)?;
        }
        brknn_engine::sort(&mut codes, self.watch)?;
        codes.dedup();

        // A rebuild in this call has counted them already.
        let is_counted = self.report.left_out.has(Role::Facilities);
        let mut batch = Batch::default();
        for code in codes {
            self.watch.spend(16)?;
            let id = known.id(code);
            match self.facilities.find(code) {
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
                Lookup::Unknown => return Err(unknown(id)),
            }
        }
        Ok(batch)
    }
}
